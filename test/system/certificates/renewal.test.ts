import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { describe, expect, it, onTestFinished } from 'vitest';
import { startCore } from '../../../src/core/core.js';
import { loadCoreSettings, writeCoreSettings } from '../../../src/core/settings/settings.js';
import { DEFAULT_CODE_PAGE } from '../../../src/protocol/ebcdic.js';
import { silentLog } from '../../../src/support/log.js';
import { freePorts } from '../../../src/support/ports.js';
import { DAY_MS } from '../../../src/support/time.js';
import { createRequest } from '../../../src/transport/authority.js';
import { loadCredentials } from '../../../src/transport/credentials.js';
import { dial } from '../../../src/transport/dial.js';
import { requestRenewal } from '../../../src/transport/renewal.js';
import { age, identityIn, serialAt, withDaysLeft } from '../../harness/certificates.js';
import { fanout } from '../../harness/cli.js';
import { runCore } from '../../harness/core.js';
import { pki } from '../../harness/pki.js';
import { eventually } from '../../harness/wait.js';
import { releasedSite } from '../../released/site.js';
import { addCore, addStatements, enrol, logOn, runGateway, startHome, useCores } from './sites.js';

const isFresh = (site, role) => expect(identityIn(site, role).notAfter).toBeGreaterThan(Date.now() + 800 * DAY_MS);

describe('certificates renew by themselves', () => {
  it('in a running site: at the core, the web, the gateway, RadSec and client.pem, with their names and hosts', async () => {
    const radsec = await freePorts(1);
    const statements = `RADIUS.TLS 127.0.0.1 PORT ${radsec}\nRADIUS.CLIENT LOCAL ADDRESS 127.0.0.1 TLS`;
    const { site, port, gateway, admin } = await startHome({ prepare: (made) => addStatements(made.site, statements) });
    const roles = ['core', 'platform', 'client'] as const;
    const aged = await Promise.all(roles.map((role) => age(site, role, 270)));
    await eventually(async () => {
      for (const role of roles) isFresh(site, role);
      const [core, platform, client] = roles.map((role) => loadCredentials(site.credentials(role)));
      const shown = [
        [port, platform],
        [port + 2, { ca: core.ca }],
        [port + 1, client],
        [radsec, client],
      ] as const;
      const serials = [core, core, platform, platform].map(({ identity }) => identity.serial);
      expect(await Promise.all(shown.map(([at, pems]) => serialAt(at, pems)))).toEqual(serials);
    });
    for (const [at, role] of roles.entries()) {
      expect(identityIn(site, role).name).toBe(aged[at].identity.name);
      expect(readFileSync(site.credentials(role).key, 'utf8')).not.toContain(aged[at].key);
    }
    expect(await logOn(site)).toBe('directory');
    await eventually(() => expect(gateway!.status().problems).toEqual([]));
    expect((await admin.searchChanges({ text: 'renewal in place of' })).items).toHaveLength(3);
  });

  it("on other machines, through a core that lacks the CA's key, and for a Receiver with no gateway", async () => {
    const home = await startHome({ gateway: false });
    const second = await addCore(home, 'CORE2');
    const [{ site }, { site: receiverSite }] = [await enrol(home, 'SYSB'), await enrol(home, 'SYSC')];
    await age(second.site, 'core', -5, { home: home.site });
    for (const role of ['platform', 'client'] as const) await age(site, role, 200, { home: home.site });
    await age(receiverSite, 'platform', 200, { home: home.site });
    await runCore(second.site, { web: false });
    useCores(site, second.port);
    await runGateway(site);
    await eventually(() => [isFresh(second.site, 'core'), isFresh(site, 'platform'), isFresh(site, 'client')]);
    await eventually(async () => expect(await logOn(site)).toBe('directory'));
    await eventually(async () =>
      expect(await home.core.model.store.db.selectFrom('renewals').selectAll().execute()).toEqual([]),
    );

    expect(await fanout(['--site', receiverSite.root, 'receiver', '-r'])).toMatchObject({ status: 0 });
    isFresh(receiverSite, 'platform');
  });

  it('in a site of the first release, though they expired while it was stopped', async () => {
    const site = await releasedSite();
    writeFileSync(site.caKey, pki.authority.key);
    for (const role of ['core', 'platform', 'client'] as const) await age(site, role, -10);
    const core = await startCore({ site, log: silentLog, audit: silentLog, web: false });
    onTestFinished(() => core.close());
    const { coresAre } = await runGateway(site);
    await coresAre('up');
    await eventually(() => ['core', 'platform', 'client'].forEach((role) => isFresh(site, role)));
  });
});

describe('no renewal is given', () => {
  it("past a revocation, to a platform that is gone, or for a certificate that is not the asker's", async () => {
    const home = await startHome({ gateway: false });
    const { site, admin, port, key } = home;
    const connect = async (credentials) => {
      const session = await dial({
        host: '127.0.0.1',
        port,
        credentials,
        peerRole: 'core',
        key,
        codePage: DEFAULT_CODE_PAGE,
      });
      onTestFinished(() => session.destroy());
      return session;
    };
    const first = loadCredentials(site.credentials('platform'));
    const session = await connect(first);
    const renew = async (peer?) => {
      const { request, ...proven } = peer ? (await requestRenewal(peer)).asked : await createRequest('CORE1');
      return (await session.request({ type: 'renewCertificate', request, peer: peer && proven })).code;
    };
    const own = loadCredentials(site.credentials('client'));
    const others = [
      await age(site, 'client', 5, { name: 'PAYAPP' }),
      await age(site, 'client', 5, { name: 'SYSB/LOCAL' }),
    ];
    for (const peer of [...others, loadCredentials(site.credentials('core')), pki.client, { ...own, key: first.key }]) {
      expect(await renew(peer)).toBe(22);
    }
    expect([await renew(own), await renew(), await renew()]).toEqual([0, 0, 0]);

    const [one, other] = (await admin.certificates.list('SYSA')).filter(
      ({ serial }) => serial !== first.identity.serial,
    );
    await admin.certificates.revoke(one.serial);
    expect(await renew(), 'The earlier certificate is no way round').toBe(22);
    const { renewals } = await admin.certificates.revoke(first.identity.serial);
    expect(renewals).toMatchObject([{ serial: other.serial, state: 'revoked' }]);
    await session.ended;

    const unlisted = await age(site, 'platform', 5);
    await admin.platforms.remove('SYSA');
    await eventually(() => expect(connect(unlisted)).rejects.toThrow('may not list this machine'));
    const expired = await age(site, 'platform', -1);
    await eventually(() => expect(JSON.stringify(home.logged.entries)).toMatch(/FOT035W.*no platform named/));
    expect(identityIn(site, 'platform')).toEqual(expired.identity);
  });

  it("for a core's request in the store that its key has not signed", async () => {
    const { site, core } = await startHome({ gateway: false });
    const { store } = core.model;
    const { asked } = await requestRenewal({ ...loadCredentials(site.credentials('core')), key: pki.core.key });
    await store.put('renewals', [{ id: 'x', ...asked, asked_at: await store.now(), issued: null, refusal: null }]);
    await eventually(async () =>
      expect(await store.db.selectFrom('renewals').selectAll().execute()).toMatchObject([
        { issued: null, refusal: expect.stringContaining('not signed with its key') },
      ]),
    );
  });

  it('for a client.pem that the member revokes or an administrator issued, and setcert says so', async () => {
    const home = await startHome({ gateway: false });
    const { site } = home;
    for (const name of ['LOCAL', 'PAYAPP']) {
      const { identity } = await age(site, 'client', 20, { name });
      addStatements(site, name === 'LOCAL' ? `PEER LOCAL REVOKED ${identity.serial}` : 'PEER PAYAPP ADDRESS ::1');
      await age(site, 'platform', 200);
      const { gateway } = await runGateway(site);
      await eventually(() => isFresh(site, 'platform'));
      expect(gateway.status().problems).toContainEqual(expect.stringContaining(`${name} (certs/client.pem) expires`));
      await gateway.close();
      const { warnings, files } = await enrol(home, 'SYSA', site);
      expect(warnings).toMatchObject([{ id: 'FOW180W', text: expect.stringContaining('client.pem was not renewed') }]);
      expect([files, identityIn(site, 'client')]).toEqual([[site.credentials('platform').cert], identity]);
    }
  });

  it.each([
    ["with no CA's key", (site) => rmSync(site.caKey)],
    [
      'when it is turned off',
      (site) => writeCoreSettings(site, { ...loadCoreSettings(site), certificates: { renew: false } }),
    ],
  ])('%s, and the health of core and gateway says what is about to end', async (_what, change) => {
    const { core, gateway, site } = await startHome({
      async prepare(made) {
        for (const role of ['core', 'platform', 'client'] as const) await age(made.site, role, 20);
        change(made.site);
      },
    });
    const ending = (file) => expect.stringMatching(`\\(certs/${file}.pem\\) expires on`);
    expect(core.health.report()).toEqual({ health: 'degraded', problems: [ending('core')] });
    expect(gateway!.status().problems).toEqual([ending('platform'), ending('client')]);
    expect(await logOn(site)).toBe('directory');
  });
});

it("health covers the CA files of the directory, syslog and z/OSMF, and a connected peer's certificate", async () => {
  const home = await startHome({ gateway: false });
  const { site } = home;
  writeFileSync(
    site.path('outside.pem'),
    (await pki.issue({ role: 'client', name: 'OUTSIDE', ...withDaysLeft(9) })).cert,
  );
  writeFileSync(site.path('password'), 'a password\n');
  const nobody = await freePorts(1);

  const second = await addCore(home, 'CORE2');
  const account = { bindDn: 'cn=core', bindPasswordFile: site.path('password'), caFile: site.path('outside.pem') };
  const directory = {
    type: 'ldap',
    preset: 'openldap',
    urls: [`ldaps://127.0.0.1:${nobody}`],
    baseDn: 'dc=x',
    ...account,
  };
  const syslog = { host: '127.0.0.1', port: nobody, transport: 'tls', caFile: account.caFile };
  writeCoreSettings(second.site, { ...loadCoreSettings(second.site), directory, logs: { syslog } });
  const { core } = await runCore(second.site, { web: false });
  for (const source of ['directory.caFile', 'logs.syslog.caFile']) {
    expect(core.health.report().problems).toContainEqual(expect.stringContaining(`OUTSIDE (${source}) expires on`));
  }

  const zosmf = `ZOSMF https://127.0.0.1:${nobody}\nZOSMF.USER FANOUT\nZOSMF.PASSWORDFILE password\nZOSMF.CA outside.pem\n`;
  writeFileSync(site.asamconf, readFileSync(site.asamconf, 'utf8') + zosmf);
  addStatements(site, 'PEER PAYAPP ADDRESS 127.0.0.1');
  const { gateway } = await runGateway(site);
  const credentials = await age(second.site, 'client', 12, { home: site, name: 'PAYAPP' });
  const to = { host: '127.0.0.1', port: gateway.port, key: home.key, codePage: DEFAULT_CODE_PAGE };
  const peer = await dial({ ...to, credentials, peerRole: 'platform' });
  onTestFinished(() => peer.destroy());
  for (const text of ['OUTSIDE (ZOSMF.CA) expires on', 'PAYAPP (a connected peer) expires on']) {
    expect(gateway.status().problems).toContainEqual(expect.stringContaining(text));
  }
  const { samples } = gateway.health.metrics().find(({ name }) => name === 'certificate_expiry_seconds')!;
  expect(samples.map(([{ source }, seconds]) => [source, Math.round(seconds / 86_400)])).toEqual([
    ['certs/platform.pem', 825],
    ['certs/ca.pem', 7300],
    ['certs/client.pem', 825],
    ['ZOSMF.CA', 9],
    ['a connected peer', 12],
  ]);
});
