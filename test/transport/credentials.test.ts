import { execFileSync } from 'node:child_process';
import { X509Certificate } from 'node:crypto';
import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { signRequest } from '../../src/transport/authority.js';
import { loadCredentials, saveCredentials, watchCredentials } from '../../src/transport/credentials.js';
import { identityOf } from '../../src/transport/identity.js';
import { captureLog } from '../harness/log.js';
import { describeWithPrograms } from '../harness/outside.js';
import { pki } from '../harness/pki.js';
import { scratch } from '../harness/scratch.js';
import { VirtualClock } from '../harness/virtual-clock.js';

const renewed = await pki.issue({ role: 'platform', name: 'SYSA' });

function saved() {
  const folder = scratch();
  const files = { ca: join(folder, 'ca.pem'), cert: join(folder, 'platform.pem'), key: join(folder, 'platform.key') };
  saveCredentials(files, pki.platform);
  return files;
}

describe('credentials', () => {
  it('load as they were saved, with a key that only its owner reads', () => {
    const files = saved();
    saveCredentials(files, renewed);
    expect(loadCredentials(files)).toEqual(renewed);
    expect(readFileSync(files.key, 'utf8')).toBe(renewed.key);
    expect(statSync(files.key).mode & 0o777).toBe(0o600);
  });

  it('load at each point where a renewal can be cut short', () => {
    const files = saved();
    writeFileSync(files.key, renewed.key + pki.platform.key);
    expect(loadCredentials(files)).toEqual(pki.platform);
    writeFileSync(files.cert, renewed.cert);
    expect(loadCredentials(files)).toEqual(renewed);
  });

  it.each([
    ['key', renewed.key, 'platform.key holds no unencrypted PEM key that matches'],
    ['cert', 'nonsense', 'platform.pem is not a PEM certificate'],
    ['cert', pki.authority.cert, 'platform.pem names no holder'],
    ['ca', '', 'ca.pem is not a PEM certificate'],
  ])('name the file at fault: %s', (part, content, text) => {
    const files = saved();
    writeFileSync(files[part], content);
    expect(() => loadCredentials(files)).toThrow(text);
  });

  it('are reloaded only once the pair is whole', async () => {
    const files = saved();
    const seen = [];
    const { log } = captureLog(({ id }) => seen.push(id));
    const clock = new VirtualClock();
    const stop = watchCredentials(files, pki.platform, log, (credentials) => seen.push(credentials), clock);
    writeFileSync(files.cert, renewed.cert);
    await clock.advance(2000);
    expect(seen).toEqual(['FOT011W']);
    writeFileSync(files.key, renewed.key);
    await clock.advance(2000);
    expect(seen).toEqual(['FOT011W', renewed, 'FOT010I']);
    stop();
  });

  it.each(['A,OU=core', 'A+OU=core', '#04', 'A\nOU=core', '"Å"\\'])('keep the name %j as text', async (name) => {
    expect((await pki.issue({ role: 'client', name })).identity).toMatchObject({ role: 'client', name });
  });
});

describeWithPrograms(['openssl'], 'with OpenSSL', () => {
  const request = (...args: string[]) =>
    execFileSync('openssl', ['req', '-new', '-nodes', '-keyout', join(scratch(), 'key'), ...args], {
      stdio: 'pipe',
    }).toString();
  const ec = ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:P-256'];

  it('our certificates pass a strict check', () => {
    const { ca, cert } = saved();
    const output = execFileSync('openssl', ['verify', '-x509_strict', '-purpose', 'sslserver', '-CAfile', ca, cert]);
    expect(output.toString()).toContain(': OK');
  });

  it('a request gets the role that was granted, not the one that it asks for', async () => {
    const asked = request('-newkey', 'rsa:2048', '-subj', '/OU=core/CN=CORE1');
    const cert = await signRequest(pki.authority, asked, { role: 'platform', name: 'SYSB' });
    expect(identityOf(new X509Certificate(cert))).toMatchObject({ role: 'platform', name: 'SYSB' });
  });

  it('a weak or unreadable request is refused', async () => {
    const grant = { role: 'platform', name: 'SYSB' } as const;
    await expect(signRequest(pki.authority, request('-newkey', 'rsa:1024', '-subj', '/CN=A'), grant)).rejects.toThrow(
      '2048',
    );
    await expect(signRequest(pki.authority, 'nonsense', grant)).rejects.toThrow('PKCS #10');
  });

  it.each(['/OU=platform/OU=core/CN=A', '/OU=core/CN=A/CN=B', '/OU=Core/CN=A', '/OU=core', '/CN=A'])(
    'the subject %s names nobody',
    (subject) => expect(identityOf(new X509Certificate(request(...ec, '-x509', '-subj', subject)))).toBeUndefined(),
  );
});
