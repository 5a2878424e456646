import { X509Certificate } from 'node:crypto';
import { rmSync } from 'node:fs';
import { expect, it } from 'vitest';
import { formatKey } from '../../../src/protocol/keys.js';
import { PASSWORD, send, webSite } from '../../harness/admin.js';
import { addPlatform } from '../../harness/core.js';
import { pki } from '../../harness/pki.js';
import { request, enrol } from '../../harness/enrol.js';

it('gives a token only the names of its platform, and does not use it up on a faulty request', async () => {
  const { admin, model, port, core, changes } = await webSite();
  await addPlatform(model, 'SYSB', 'DEFAULT', { addresses: ['192.0.2.9'] });
  const { token, id } = await admin.tokens.create('SYSB');
  expect(await enrol(port, { proof: { token }, platform: 'SYSA' })).toMatchObject({
    status: 409,
    error: expect.stringMatching(/CRT006E/),
  });
  expect(await enrol(port, { proof: { token }, request: 'none' })).toMatchObject({ status: 400 });
  const granted = await enrol(port, { proof: { token }, peerRequest: request, role: 'core', name: 'LOCAL' });
  expect(granted).toMatchObject({ key: formatKey(pki.key), port: core.port, addressListed: false });
  const [own, peer] = [new X509Certificate(granted.certificate), new X509Certificate(granted.peerCertificate)];
  expect([own.subject, peer.subject]).toEqual(['OU=platform\nCN=SYSB', 'OU=client\nCN=SYSB/LOCAL']);
  expect([own.ca, own.subjectAltName]).toEqual([false, undefined]);
  expect(await changes('FOW152I')).toMatchObject([{ actor: `token ${id} of owner`, from: '127.0.0.1' }]);
});

it('refuses a token that has expired or was cancelled, or whose platform or maker has gone', async () => {
  const { admin, model, port } = await webSite();
  await addPlatform(model, 'SYSB', 'DEFAULT');
  const refused = async ({ token }: { token: string }) =>
    expect((await enrol(port, { proof: { token } })).status).toBe(401);
  const [cancelled, orphan] = [await admin.tokens.create('SYSA'), await admin.tokens.create('SYSB')];
  await admin.tokens.cancel(cancelled.id);
  await admin.platforms.remove('SYSB');
  await addPlatform(model, 'SYSB', 'DEFAULT');
  await Promise.all([cancelled, orphan].map(refused));
  const old = await admin.tokens.create('SYSA');
  await model.store.write(({ db }) =>
    db
      .updateTable('tokens')
      .set({ expires_at: Date.now() - 1 })
      .execute(),
  );
  await refused(old);
  await admin.administrators.add('owner', PASSWORD);
  const leftBehind = await admin.tokens.create('SYSA');
  await admin.administrators.remove('owner');
  await refused(leftBehind);
});

it("takes an administrator's password, and says why it cannot serve", async () => {
  const { port, site } = await webSite();
  const proof = { administrator: 'admin', password: PASSWORD };
  expect(await enrol(port, { proof, platform: 'sysa' })).toMatchObject({
    status: 200,
    platform: 'SYSA',
    addressListed: true,
  });
  expect((await enrol(port, { proof: { ...proof, password: 'no' }, platform: 'SYSZ' })).status).toBe(401);
  expect((await enrol(port, { proof, platform: 'SYSZ' })).status).toBe(404);
  const garbled = await send(port, '/enrol/v1', { body: `{"password": ${PASSWORD}` });
  expect([garbled.status, garbled.text.includes('sample')]).toEqual([400, false]);
  rmSync(site.caKey);
  expect(await enrol(port, { proof, platform: 'SYSA' })).toMatchObject({
    status: 503,
    error: expect.stringMatching(/CRT001E/),
  });
});
