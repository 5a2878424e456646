// Revoking a core, and replacing the CA.
import { execFileSync } from 'node:child_process';
import { appendFileSync, cpSync, readFileSync, writeFileSync } from 'node:fs';
import { describe, expect, it, onTestFinished } from 'vitest';
import { openClient } from '../../../src/client/open.js';
import { Admin } from '../../../src/core/admin/admin.js';
import { formatKey } from '../../../src/protocol/keys.js';
import { parseCertificates } from '../../../src/support/certificates.js';
import { silentLog } from '../../../src/support/log.js';
import { Site } from '../../../src/support/site.js';
import { AccessList } from '../../../src/transport/access.js';
import { createRequest } from '../../../src/transport/authority.js';
import { loadCredentials } from '../../../src/transport/credentials.js';
import { listen } from '../../../src/transport/listener.js';
import { isIssuedBy } from '../../../src/transport/trust.js';
import { webSite } from '../../harness/admin.js';
import { age, identityIn, serialAt } from '../../harness/certificates.js';
import { fanout } from '../../harness/cli.js';
import { runCore } from '../../harness/core.js';
import { describeWithPrograms } from '../../harness/outside.js';
import { pki } from '../../harness/pki.js';
import { scratch } from '../../harness/scratch.js';
import { eventually } from '../../harness/wait.js';
import { ACTOR, addCore, addStatements, enrol, logOn, PASSWORD, runGateway, startHome, useCores } from './sites.js';

const certificates = (site: Site, ...args: string[]) => fanout(['--site', site.root, 'admin', 'certificates', ...args]);
const authoritiesOf = (site: Site) => parseCertificates(readFileSync(site.credentials('core').ca));
const isUnder = (authority, site: Site, role) =>
  expect(isIssuedBy(parseCertificates(readFileSync(site.credentials(role).cert))[0], authority)).toBe(true);

describe('a revoked core', () => {
  it('is left by logons and by the Receiver, and whoever has its key is refused after a restart too', async () => {
    const home = await startHome({ gateway: false });
    const second = await addCore(home, 'CORE2');
    const { site } = await enrol(home, 'SYSB');
    const stolen = loadCredentials(second.site.credentials('core'));
    // It is silent about its revocation, as a thief would be, so the gateway must learn of it from the other core.
    const platform = await home.core.model.platforms.get('SYSB');
    const asked: string[] = [];
    const thief = await listen({
      ...{ host: '127.0.0.1', port: second.port, credentials: stolen, log: silentLog },
      access: new AccessList('platform', [{ name: 'SYSB', addresses: ['127.0.0.1'], key: platform.key }]),
      handle: ({ type }) => (asked.push(type), new Promise(() => {})),
      limits: { drainMs: 100 },
    });
    onTestFinished(() => thief.close());
    useCores(site, second.port, home.port);
    const first = await runGateway(site);
    await first.coresAre('up', 'up');
    await eventually(() => expect(asked).toContain('attach'));

    const { stdout } = await certificates(home.site, 'revoke', '--core', 'core2');
    expect(stdout).toMatch(new RegExp(`CORE2 +core +revoked +${stolen.identity.serial}`));
    await first.coresAre('down', 'up');
    expect(await first.gateway.firstSync).toBe(true);
    expect([await logOn(site), thief.sessions]).toEqual(['directory', []]);

    await first.gateway.close();
    await home.stopCore();
    asked.length = 0;
    const again = await runGateway(site);
    await again.coresAre('down', 'down');
    expect(again.gateway.status().cores[0].trouble).toContain('is revoked');
    expect([await logOn(site), asked]).toEqual(['local', []]);
  });

  it('tells of it itself, serves nobody, does not renew, and is back once an administrator renews it', async () => {
    const { site, admin, core, gateway, port, key, stopCore } = await startHome();
    const [old, platform] = [identityIn(site, 'core'), loadCredentials(site.credentials('platform'))];
    expect(await logOn(site)).toBe('directory');
    await admin.certificates.revoke(old.serial);
    await eventually(() => expect(gateway!.status().cores[0].trouble).toContain('is revoked'));
    expect(core.health.report().problems).toContain('certs/core.pem is revoked.');
    expect(await logOn(site)).toBe('local');
    const unaware = openClient({ servers: [{ host: '127.0.0.1', port }], tls: platform, key: formatKey(key) });
    expect((await unaware.checkPassword('ALICE', PASSWORD).finally(() => unaware.close())).name).toBe('AS_NOAGENT');

    // That makes its certificate due, and a core does what is due before it has started.
    await admin.certificates.authority.beginRollover();
    await stopCore();
    await runCore(site, { web: false });
    expect(identityIn(site, 'core')).toEqual(old);
    expect((await certificates(site, 'renew-core')).stdout).toMatch(
      /platform.pem is left as it is.*\n.*client.pem is left/,
    );
    await eventually(async () => expect(await logOn(site)).toBe('directory'));
  });

  it("cannot be revoked without the CA's key, and nothing is changed", async () => {
    const home = await startHome({ gateway: false });
    const { site } = await addCore(home, 'CORE2');
    const there = new Admin({ site, model: home.core.model, audit: silentLog }, ACTOR).certificates;
    await expect(there.revokeCore('CORE1')).rejects.toThrow('CRT001E');
    await expect(home.admin.certificates.revokeCore('CORE9')).rejects.toThrow('no core named');
    expect((await there.list()).filter(({ state }) => state === 'revoked')).toEqual([]);
  });
});

describe('a roll-over', () => {
  it(
    'costs no logon of an application that knows only the old CA, and ends when every holder has moved',
    { timeout: 600_000 },
    async () => {
      const home = await startHome({ prepare: ({ site }) => addStatements(site, 'PEER PAYAPP ADDRESS 127.0.0.1') });
      const { site, admin, port, key } = home;
      const second = await addCore(home, 'CORE2');
      cpSync(site.caKey, second.site.caKey);
      await runCore(second.site, { web: false });
      const [remote, stopped] = [(await enrol(home, 'SYSB')).site, (await enrol(home, 'SYSC')).site];
      useCores(remote, second.port);
      await runGateway(remote);
      const made = await createRequest('PAYAPP');
      const { pem } = await admin.certificates.issue(made.request, { role: 'client', name: 'PAYAPP' });
      const tls = { ca: admin.certificates.ca(), cert: pem, key: made.key };
      const connect = () => openClient({ servers: [{ host: '127.0.0.1', port: port + 1 }], tls, key: formatKey(key) });
      const application = connect();
      onTestFinished(() => application.close());
      const outcomes = new Set<string>();
      const logon = async (client = application) => {
        const { name, decidedBy } = await client.logon('ALICE', PASSWORD);
        outcomes.add(`${name} ${decidedBy}`);
      };
      const waitingFor = async (...holders: string[]) => {
        await logon();
        expect((await admin.certificates.authority.status()).rollover?.waitingFor).toEqual(holders);
      };

      await logon();
      const oldKey = readFileSync(site.caKey, 'utf8');
      expect(await certificates(site, 'rollover', 'begin')).toMatchObject({ status: 0 });
      await expect(admin.certificates.authority.beginRollover()).rejects.toThrow('under way already');
      expect(readFileSync(site.caKey, 'utf8')).not.toContain(oldKey);
      await eventually(() => waitingFor('client PAYAPP', 'platform SYSC', 'client SYSC/LOCAL'));
      const refused = await certificates(site, 'rollover', 'finish');
      expect(refused).toMatchObject({ status: 1, stderr: expect.stringMatching(/FOW183E.*PAYAPP, platform SYSC/) });

      const [authority] = authoritiesOf(site);
      await eventually(async () => {
        expect(await serialAt(port + 2, { ca: tls.ca })).toBe(identityIn(site, 'core').serial);
        expect(await serialAt(port + 1, tls)).toBe(identityIn(site, 'platform').serial);
        for (const role of ['platform', 'client']) for (const at of [site, remote]) isUnder(authority, at, role);
        for (const at of [site, second.site]) isUnder(authority, at, 'core');
      });
      const newcomer = connect();
      await logon(newcomer).finally(() => newcomer.close());
      expect(authoritiesOf((await enrol(home, 'SYSD')).site), 'A new platform trusts both').toHaveLength(2);
      await runGateway(stopped);
      await eventually(() => waitingFor('client PAYAPP'));
      await eventually(() => ['platform', 'client'].forEach((role) => isUnder(authority, stopped, role)));
      expect([...outcomes]).toEqual(['AS_OK directory']);

      expect(await certificates(site, 'rollover', 'finish', '--force')).toMatchObject({ status: 0 });
      await eventually(async () => {
        for (const at of [site, second.site, remote, stopped]) expect(authoritiesOf(at).join()).toBe(`${authority}`);
        expect((await application.logon('ALICE', PASSWORD)).ok, 'Its open connection is ended too').toBe(false);
        for (const at of [site, remote, stopped]) expect(await logOn(at)).toBe('directory');
      });
      const there = new Admin({ site: second.site, model: home.core.model, audit: silentLog }, ACTOR).certificates;
      await expect(there.issue(made.request, { role: 'client', name: 'APP' })).rejects.toThrow('CRT001E');
    },
  );

  it('is whole after a crash at either step, and a backup brings it all back', async () => {
    const home = await startHome({ gateway: false });
    const { site, admin } = home;
    await addCore(home, 'CORE2');
    await admin.certificates.revokeCore('CORE2');
    await eventually(() => expect(loadCredentials(site.credentials('core')).revoked).toHaveLength(1));
    // Before the commit: a new key lies in the file, and is the key of nothing.
    const [oldKey, oldCa] = [readFileSync(site.caKey, 'utf8'), admin.certificates.ca()];
    writeFileSync(site.caKey, pki.authority.key + oldKey);
    await admin.certificates.authority.beginRollover();
    const [newKey, [authority]] = [readFileSync(site.caKey, 'utf8'), authoritiesOf(site)];

    const [backup, restored] = [`${scratch()}/site.tar.gz`, new Site(`${scratch()}/site`)];
    expect(await fanout(['--site', site.root, 'backup', backup])).toMatchObject({ status: 0 });
    await home.stopCore();
    expect(await fanout(['--site', restored.root, 'restore', backup])).toMatchObject({ status: 0 });
    expect(loadCredentials(restored.credentials('core')).revoked).toHaveLength(1);
    // After the commit: the store has the new CA, and the files have not been brought into line.
    appendFileSync(restored.caKey, oldKey);
    writeFileSync(restored.credentials('core').ca, oldCa);
    await runCore(restored, { web: false });
    await runGateway(restored);
    await eventually(async () => {
      for (const role of ['core', 'platform', 'client']) isUnder(authority, restored, role);
      expect([readFileSync(restored.caKey, 'utf8'), await logOn(restored)]).toEqual([newKey, 'directory']);
    });
  });

  it('lets a platform that expired meanwhile enrol again by the fingerprint that it has', async () => {
    const home = await startHome({ gateway: false });
    const { site } = await enrol(home, 'SYSB');
    await age(site, 'platform', -1, { home: home.site });
    await home.admin.certificates.authority.beginRollover();
    const [authority] = authoritiesOf(home.site);
    await eventually(() => isUnder(authority, home.site, 'core'));
    expect((await enrol(home, 'SYSB', site)).warnings).toEqual([]);
    expect(authoritiesOf(site).join()).toBe(authoritiesOf(home.site).join());
    isUnder(authority, site, 'platform');
  });

  describeWithPrograms(['openssl'], 'to OpenSSL', () => {
    it('gives certificates that verify under the old CA, the new one and both', async () => {
      const { site, admin } = await startHome({ gateway: false });
      await admin.certificates.authority.beginRollover();
      const { pem } = await admin.certificates.issue((await createRequest('x')).request, {
        role: 'core',
        name: 'CORE2',
      });
      const [next, old] = authoritiesOf(site);
      const [cert, ca] = [site.path('issued.pem'), site.path('trusted.pem')];
      writeFileSync(cert, pem);
      for (const trusted of [[old], [next], [next, old], [old, next]]) {
        writeFileSync(ca, trusted.join(''));
        const args = ['verify', '-x509_strict', '-purpose', 'sslserver', '-CAfile', ca, '-untrusted', cert, cert];
        expect(execFileSync('openssl', args).toString()).toContain(': OK');
      }
    });
  });
});

it('the web interface revokes a core, and begins and ends a roll-over', async () => {
  const { admin, loggedIn } = await webSite({ settings: { certificates: { renew: false } } });
  const { serial } = await admin.certificates.issue((await createRequest('x')).request, {
    role: 'core',
    name: 'CORE2',
  });
  const browser = await loggedIn();
  const post = async (action: string, fields = {}) => (await browser.post(`/certificates/${action}`, fields)).status;
  const page = async () => (await browser.get('/certificates')).text;
  expect([await post('revoke', { serial }), await post('finish-rollover')]).toEqual([303, 409]);
  expect(await admin.certificates.list()).toMatchObject([{ serial, state: 'revoked' }]);
  expect(await page()).toContain('Begin a roll-over');
  expect(await post('begin-rollover')).toBe(303);
  expect(await page()).toMatch(/A roll-over began on[^]*Retire the old CA/);
  expect(await post('finish-rollover')).toBe(303);
  expect((await admin.certificates.authority.status()).rollover).toBeNull();
});
