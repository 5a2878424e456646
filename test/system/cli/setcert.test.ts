import { X509Certificate } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:https';
import { join } from 'node:path';
import { beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { Admin } from '../../../src/core/admin/admin.js';
import { startGateway } from '../../../src/gateway/gateway.js';
import { openSiteClient } from '../../../src/gateway/operator/site-client.js';
import { silentLog } from '../../../src/support/log.js';
import { bind, freePorts } from '../../../src/support/ports.js';
import { Site } from '../../../src/support/site.js';
import { loadCredentials, type Pems } from '../../../src/transport/credentials.js';
import { fanout } from '../../harness/cli.js';
import { captureLog } from '../../harness/log.js';
import { foreignPki, pki } from '../../harness/pki.js';
import { scratch } from '../../harness/scratch.js';
import { runningSite } from '../../harness/running-site.js';
import { eventually } from '../../harness/wait.js';

const setcert = (site: Site, args: string[], input = '') =>
  fanout(['--site', site.root, 'setcert', ...args], { input });
const newSite = () => new Site(join(scratch(), 'platform'));
const serialOf = (site: Site) => loadCredentials(site.credentials('platform')).identity.serial;

describe('with a running core', () => {
  let home: Awaited<ReturnType<typeof runningSite>>;
  let admin: Admin;
  let trust: string[];
  beforeAll(async () => {
    home = await runningSite({ web: true, gateway: false, samplePassword: () => 'Sample-pw1' });
    admin = new Admin({ site: home.site, model: home.core.model, audit: silentLog }, { name: 'owner', from: 'a test' });
    trust = ['--fingerprint', admin.certificates.fingerprint()];
  });

  it('makes a site that serves logons, renews it as it runs, and cuts it off by revoking or by its address', async () => {
    const name = 'SYS #2';
    await admin.platforms.add({ name, set: 'DEFAULT', addresses: ['127.0.0.1'], codePage: 'IBM1140' });
    const site = newSite();
    const { token } = await admin.tokens.create(name);
    const where = ['--core', `127.0.0.1:${home.port}`, '--gateway-port', String(await freePorts(1))];
    const first = await setcert(site, [...where, ...trust, '--token', '--json'], `${token}\r\n`);
    expect(JSON.parse(first.stdout)).toMatchObject({ platform: name, newSite: true, warnings: [] });
    expect([site.root, site.credentials('platform').key].map((path) => statSync(path).mode & 0o077)).toEqual([0, 0]);

    const { log, entries: logged } = captureLog();
    const gateway = await startGateway({ site, log, audit: silentLog });
    onTestFinished(() => gateway.close());
    expect(await gateway.firstSync).toBe(true);
    const peer = await openSiteClient(site);
    onTestFinished(() => peer.close());
    expect(await peer.logon('ALICE', 'Sample-pw1')).toMatchObject({ ok: true, decidedBy: 'directory' });
    const becomes = (state: string, answer: string) =>
      eventually(async () => {
        expect((await admin.overview()).platforms.find((platform) => platform.name === name)?.state).toBe(state);
        expect((await peer.checkPassword('ALICE', 'Sample-pw1')).name).toMatch(new RegExp(answer));
      });
    await becomes('connected', 'AS_OK');

    const old = serialOf(site);
    await admin.certificates.revoke(old);
    await becomes('not connected', 'AS_BADCLIENT');

    // The members and certs/ca.pem now give the core, the platform and the fingerprint.
    const renewal = await setcert(site, ['--admin', 'admin'], home.adminPassword);
    expect(renewal).toMatchObject({ status: 0, stderr: '' });
    expect(serialOf(site)).not.toBe(old);
    await becomes('connected', 'AS_OK');
    expect(logged.filter(({ id }) => id === 'FOT010I')).toHaveLength(1);

    await admin.platforms.change(name, { addresses: ['192.0.2.1'] });
    await becomes('not connected', 'AS_BADCLIENT');

    const again = await setcert(site, ['--token'], token);
    expect(again).toMatchObject({ status: 1, stderr: expect.stringMatching(/CRT002E.*wrong, used or expired/) });
    expect(renewal.stdout).toContain(serialOf(site));
  });

  it("takes all it needs from a host's members, tries each core, and changes no member", async () => {
    await admin.platforms.add({ name: 'SYSC', set: 'DEFAULT' });
    const site = newSite();
    const asamconf = `PROVISIONING 127.0.0.1 PORT ${await freePorts()}\nPROVISIONING 127.0.0.1 PORT ${home.port}
KEY 0123456789ABCDEF\nPLATFORMNAME sysc\nADMINUSER admin\nADMINPASSWORD ${home.adminPassword}\n`;
    mkdirSync(site.ascparms, { recursive: true });
    writeFileSync(site.asamconf, asamconf);
    writeFileSync(
      join(site.ascparms, 'ASCPRM00'),
      `KEY ${await admin.platforms.showKey('SYSC')}\nPEER APP ADDRESS ::1\n`,
    );
    const { status, stdout, stderr } = await setcert(site, trust);
    expect([status, stderr.match(/^FOW\w+/gm)]).toEqual([0, ['FOW020E', 'FOW022W', 'FOW023W', 'FOW024W', 'FOW025W']]);
    expect(stderr).toContain('add to ASCPRM00: PEER SYSC/LOCAL ADDRESS');
    expect(stdout + stderr).not.toContain(home.adminPassword);
    expect(readFileSync(site.asamconf, 'utf8')).toBe(asamconf);
    expect(existsSync(Site.open(site.root).database('acf2'))).toBe(true);
  });

  it("renews the peer certificate of a core's own site under its name, and keeps the CA", async () => {
    const peer = () => loadCredentials(home.site.credentials('client')).identity;
    const before = [peer().serial, serialOf(home.site)];
    const renewal = await setcert(home.site, ['--admin', 'admin'], home.adminPassword);
    expect(renewal).toMatchObject({
      status: 0,
      stderr: '',
      stdout: expect.stringMatching(/platform.pem and .*client.pem/),
    });
    expect([peer().name, ...[peer().serial, serialOf(home.site)].filter((now) => before.includes(now))]).toEqual([
      'LOCAL',
    ]);
    expect((await setcert(home.site, ['--fingerprint', 'A'.repeat(64)])).stderr).toContain('FOW026E');
  });
});

describe('sends no secret, and leaves no folder,', () => {
  async function enrolAt(credentials: Pems, caText: string, trust = true) {
    const requests: string[] = [];
    const server = createServer(credentials, (request, response) => {
      requests.push(`${request.method} ${request.url}`);
      response.end(caText);
    });
    const port = await bind(server, '127.0.0.1', 0);
    onTestFinished(() => void server.close());
    const site = newSite();
    const fingerprint = trust ? ['--fingerprint', new X509Certificate(pki.authority.cert).fingerprint256] : [];
    const result = await setcert(
      site,
      ['--core', '127.0.0.1', '--web-port', String(port), '--token', ...fingerprint],
      'secret',
    );
    expect(requests).toEqual(trust ? ['GET /ca.pem'] : []);
    expect(existsSync(site.root)).toBe(false);
    return `${result.status} ${result.stderr}`;
  }

  it('with no fingerprint', async () => {
    expect(await enrolAt(pki.core, pki.authority.cert, false)).toMatch(/^2 .*CRT003E/);
  });

  it('to the core of another site, whichever CA it shows', async () => {
    expect(await enrolAt(foreignPki.core, foreignPki.authority.cert)).toMatch(/^1 .*FOW021E.*another fingerprint/);
    expect(await enrolAt(foreignPki.core, pki.authority.cert + foreignPki.authority.cert)).toMatch(
      /^1 .*FOW021E.*does not verify/,
    );
  });

  it('to a platform of the right site', async () => {
    expect(await enrolAt(pki.platform, pki.authority.cert)).toMatch(/^1 .*FOW021E.*is a platform's/);
  });
});
