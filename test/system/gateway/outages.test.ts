// A gateway and two cores, in front of a real slapd and PostgreSQL that hang and stop. They run on a clock that the test
// moves. A logon that ends while it stands still has waited for no time-out.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as pause } from 'node:timers/promises';
import { connect as connectTls, createServer } from 'node:tls';
import pg from 'pg';
import { afterAll, beforeAll, expect, it, onTestFinished, vi } from 'vitest';
import { loadCoreSettings, type CoreSettingsInput } from '../../../src/core/settings/settings.js';
import { startGateway } from '../../../src/gateway/gateway.js';
import { openSiteClient } from '../../../src/gateway/operator/site-client.js';
import { silentLog } from '../../../src/support/log.js';
import { bind } from '../../../src/support/ports.js';
import { makeCoreSite, runCore, standardModel } from '../../harness/core.js';
import { usePostgres } from '../../harness/databases.js';
import { makeGatewaySite } from '../../harness/gateway.js';
import { describeWithPrograms } from '../../harness/outside.js';
import { POSTGRES_PROGRAMS } from '../../harness/postgres.js';
import { BASE, personLdif, SLAPD_PROGRAMS, startSlapd, type Slapd } from '../../harness/slapd.js';
import { VirtualClock } from '../../harness/virtual-clock.js';
import { eventually } from '../../harness/wait.js';
import { Proxy } from '../faults/rig/proxy.js';

const PASSWORD = 'Sample-word1';
const STEP_MS = 50;

describeWithPrograms([...SLAPD_PROGRAMS, ...POSTGRES_PROGRAMS], 'in an outage', () => {
  const postgres = usePostgres();
  let slapd: Slapd;
  beforeAll(async () => {
    slapd = await startSlapd({ ldif: personLdif('bob', PASSWORD) + personLdif('ann', PASSWORD) });
  });
  afterAll(() => slapd?.close());

  /** Another way to the same server, which can be cut off. */
  async function relayToSlapd() {
    const proxy = await new Proxy(Number(new URL(slapd.ldapsUrl).port)).open();
    onTestFinished(() => proxy.close());
    return Object.assign(proxy, { url: `ldaps://127.0.0.1:${proxy.port}` });
  }

  /** Another way to the same server, on which the binds of DNs that match `hangs.dn` are never passed on. */
  async function relayThatDropsBinds() {
    const [cert, key] = ['ldap.pem', 'ldap.key'].map((name) => readFileSync(join(slapd.folder, name)));
    const hangs: { dn?: RegExp } = {};
    const relay = createServer({ cert, key }, (core) => {
      const server = connectTls({ host: '127.0.0.1', port: Number(new URL(slapd.ldapsUrl).port), ca: cert });
      for (const socket of [core, server]) socket.on('error', () => {}).on('close', () => (core.end(), server.end()));
      server.pipe(core).on('data', (request: Buffer) => {
        // A bind has the protocol's version, 3, just before the DN.
        const isBind = request.includes(Buffer.of(2, 1, 3, 4));
        if (!isBind || !hangs.dn?.test(request.toString())) server.write(request);
      });
    });
    onTestFinished(() => void relay.close());
    return { hangs, url: `ldaps://127.0.0.1:${await bind(relay, '127.0.0.1', 0)}` };
  }

  /** `urls` has a list for each core. BOB has logged on, and ANN has not. */
  async function start(urls: string[][], database?: CoreSettingsInput['database']) {
    const clock = new VirtualClock();
    const { site } = await makeCoreSite({
      database,
      settings: { directory: slapd.settings, pollSeconds: 1 },
      setUp: (made) => standardModel(made, BASE),
    });
    const cores: Awaited<ReturnType<typeof runCore>>['core'][] = [];
    for (const own of urls) {
      const settings = loadCoreSettings(site);
      Object.assign(settings.directory, { urls: own });
      const { core } = await runCore(site, { clock, settings, web: false });
      await core.ready;
      cores.push(core);
    }
    const platform = await makeGatewaySite();
    const statements = cores.map(({ port }) => `AUTHENTICATION 127.0.0.1 PORT ${port}`);
    platform.writeMember('00', '', { core: statements.join('\n'), times: '' });
    const gateway = await startGateway({ ...platform, log: silentLog, audit: silentLog, clock });
    const client = await openSiteClient(platform.site);
    const logon = async (user = 'BOB') => {
      const { code, decidedBy } = await client.logon(user, PASSWORD);
      return `${code} ${decidedBy}`;
    };
    async function passUntil(isSo: () => boolean | Promise<boolean>) {
      for (const end = performance.now() + 60_000; !(await isSo()); await clock.advance(STEP_MS)) {
        expect(performance.now()).toBeLessThan(end);
        await pause(STEP_MS / 5);
      }
    }
    async function passDuring<Value>(work: Promise<Value>) {
      let isDone = false;
      const done = work.finally(() => (isDone = true));
      await passUntil(() => isDone);
      return done;
    }
    onTestFinished(async () => {
      await client.close();
      await passDuring(Promise.all([gateway.close(), ...cores.map((core) => core.close())]));
    });
    const logons = async (user?: string) => new Set(await Promise.all(Array.from({ length: 20 }, () => logon(user))));
    const faults = () => cores.map((core) => core.directory.monitor!().fault);
    /** The gateway's and then each core's. */
    const problems = () =>
      Promise.all(
        [gateway, ...cores].map(({ health }) => health.refresh().then(() => health.report().problems.join())),
      );
    expect(await logon()).toBe('0 directory');
    await platform.host.finishHashing();
    return { clock, cores, gateway, logon, logons, faults, problems, passUntil, passDuring };
  }

  function freezeSlapd() {
    slapd.freeze(true);
    onTestFinished(() => void slapd.freeze(false));
  }

  it.each([1, 2, 4])(
    'of a hung slapd, %i cores with two URLs refuse nobody, and soon keep nobody waiting',
    async (count) => {
      const site = await start(Array.from({ length: count }, () => [slapd.ldapsUrl, slapd.startTlsUrl]));
      const began = site.clock.monotonic();
      freezeSlapd();
      expect(await site.passDuring(site.logons())).toEqual(new Set(['0 local']));
      await site.passUntil(() => site.faults().every(Boolean));
      expect(site.clock.monotonic() - began).toBeLessThan(6000);
      expect([await site.logons(), await site.logon('ANN')]).toEqual([new Set(['0 local']), '3 local']);
      slapd.freeze(false);
      await site.passUntil(() => !site.faults().some(Boolean));
      expect(await site.logons()).toEqual(new Set(['0 directory']));
    },
  );

  it('of a slapd that is killed, the cores find out with no logon, and find it back', async () => {
    const site = await start([[slapd.ldapsUrl], [slapd.startTlsUrl]]);
    await slapd.stop('SIGKILL');
    try {
      await site.passUntil(() => site.faults().every(Boolean));
      expect(await site.problems()).toEqual([
        expect.stringContaining('No core can reach the directory'),
        ...site.cores.map(() => expect.stringMatching(/The directory cannot be read: .*ECONNREFUSED/)),
      ]);
      expect(await site.logons()).toEqual(new Set(['0 local']));
    } finally {
      await slapd.start();
    }
    await site.passUntil(() => !site.faults().some(Boolean));
    expect(await site.logons()).toEqual(new Set(['0 directory']));
  });

  it('of the first replica, which is cut off, nobody waits for it again however long that lasts', async () => {
    const relay = await relayToSlapd();
    const site = await start([[relay.url, slapd.ldapsUrl]]);
    const areDown = () => site.cores[0].directory.monitor!().servers.map(({ fault }) => fault !== undefined);
    relay.inject('stalled');
    // Longer than a server that has failed is merely tried last.
    const end = site.clock.monotonic() + 35_000;
    await site.passUntil(() => site.clock.monotonic() > end && areDown().join() === 'true,false');
    const { samples } = site.cores[0].health.metrics().find(({ name }) => name === 'directory_server_up')!;
    expect(samples).toEqual([
      [{ url: relay.url }, 0],
      [{ url: slapd.ldapsUrl }, 1],
    ]);
    expect(await site.logons()).toEqual(new Set(['0 directory']));
  });

  it.each([
    ['every bind', /dc=/, false, '0 local'],
    ["users' binds", /uid=/, true, '0 directory'],
  ])(
    'of a server that answers reads and hangs on %s, nobody waits for it again',
    async (_, dn, hasReplica, outcome) => {
      const { hangs, url } = await relayThatDropsBinds();
      const site = await start([hasReplica ? [url, slapd.ldapsUrl] : [url]]);
      const fault = () => site.cores[0].directory.monitor!().servers[0].fault;
      hangs.dn = dn;
      await site.passDuring(Promise.all([site.logon(), hasReplica && site.logon('ANN')]));
      expect([fault(), await site.logons()]).toEqual(['binds get no answer within 3 s', new Set([outcome])]);
      hangs.dn = undefined;
      await site.passUntil(async () => (await site.logon()) === '0 directory' && fault() === undefined);
    },
  );

  it('of the directory for the keeper alone, the other core takes over the polling and the logons', async () => {
    const relay = await relayToSlapd();
    const site = await start([[relay.url], [slapd.ldapsUrl]]);
    const status = () => site.cores[1].model.status();
    relay.inject('stalled');
    await slapd.apply(personLdif('newcomer', PASSWORD));
    await site.passUntil(
      async () => (await status()).users === 3 && site.faults().map(Boolean).join() === 'true,false',
    );
    const keeper = (await status()).cores.find(({ keepsCensus }) => keepsCensus);
    expect(keeper?.name).toContain(`:${site.cores[1].port}`);
    expect(await site.logons()).toEqual(new Set(['0 directory']));
  });

  it.each(['has hung', 'has a table locked'])(
    'of a PostgreSQL that %s, no logon waits for a connection',
    async (fault) => {
      const database = await postgres().createSchema();
      const site = await start([[slapd.ldapsUrl], [slapd.ldapsUrl]], database);
      const locker = new pg.Client(database.url);
      await locker.connect();
      const mend = () => (postgres().freeze(false), locker.end());
      onTestFinished(mend);
      if (fault === 'has hung') postgres().freeze(true);
      else await locker.query('BEGIN; LOCK TABLE placements');
      // Only one of the cores has BOB's name in its cache. The other's look-up waits until it has found the outage.
      expect(new Set(await Promise.all([site.logon(), site.logon()]))).toEqual(new Set(['0 directory']));
      for (const core of site.cores)
        await eventually(() => expect(core.model.status()).rejects.toThrow('no answer within 4 s'));
      const connect = vi.spyOn(pg.Pool.prototype, 'connect');
      expect([await site.logons(), await site.logon('ANN')]).toEqual([new Set(['0 directory']), '3 local']);
      expect(connect).not.toHaveBeenCalled();
      connect.mockRestore();
      expect(await site.problems()).toEqual([
        expect.stringContaining('No core can reach'),
        ...site.cores.map(() => expect.stringMatching(/PostgreSQL at .* does not answer/)),
      ]);
      await mend();
      await eventually(async () => expect(await site.logon('ANN')).toBe('0 directory'));
    },
  );
});
