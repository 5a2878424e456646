// Two cores, PostgreSQL, two slapd that replicate each other, and two gateways, with a relay on every link between them.
// Each gateway is a platform with its own embedded ACF2. The second has password replication. Time-outs are the defaults.
import { cpSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { openVault } from '../../../../src/core/journal/vault.js';
import { openModel } from '../../../../src/core/model/model.js';
import { writeCoreSettings } from '../../../../src/core/settings/settings.js';
import { copyToPostgres } from '../../../../src/core/store/copy.js';
import { formatKey } from '../../../../src/protocol/keys.js';
import { createSite } from '../../../../src/site/create/create-site.js';
import { freePorts } from '../../../../src/support/ports.js';
import { Site } from '../../../../src/support/site.js';
import { issueCredentials } from '../../../../src/transport/authority.js';
import { loadCredentials, saveCredentials } from '../../../../src/transport/credentials.js';
import { atEnd } from '../../../harness/cleanup.js';
import { person } from '../../../harness/ldif.js';
import { startPostgres } from '../../../harness/postgres.js';
import { SECRET } from '../../../harness/radius.js';
import { scratch } from '../../../harness/scratch.js';
import { startSlapd, type Slapd } from '../../../harness/slapd.js';
import { Proxy } from '../rig/proxy.js';
import { turnLockoutOff } from '../rig/rig.js';
import { Server } from '../rig/server.js';
import { until, type Trial } from '../trial.js';
import { CORES, GATEWAYS, REPLICAS, type Fault, type SitePart } from './plan.js';

export const PLATFORMS = ['SYSA', 'SYSB'];
const ROUTES = new URL('routes.mjs', import.meta.url).href;
/** With a lockout, a wrong password would write to its entry, and replicas that met again could undo a change for it. */
const POLICY = { pwdMaxFailure: 0, pwdInHistory: 0, pwdMinLength: 1, pwdMustChange: 'FALSE' };

interface PartControls {
  kill(): Promise<unknown>;
  start(): Promise<unknown>;
  freeze(frozen: boolean): unknown;
}

type OpenRelay = (from: SitePart | 'host', to: SitePart, port: number) => Promise<Proxy>;

export type RedundantSite = Awaited<ReturnType<typeof startRedundantSite>>;

/** For a run that is interrupted. */
const removeAtEnd = (folder: string) => atEnd(() => rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));
const portOf = ({ ldapsUrl }: Slapd) => Number(new URL(ldapsUrl).port);

/** Resolves once both platforms have had their first sync. */
export async function startRedundantSite(trial: Trial, ldif: string) {
  const root = scratch();
  const links: { ends: string[]; relay: Proxy }[] = [];
  const openRelay: OpenRelay = async (from, to, port) => {
    const relay = await new Proxy(port).open();
    trial.cleanups.push(() => relay.close());
    links.push({ ends: [from, to], relay });
    return relay;
  };
  const postgres = await startPostgres();
  removeAtEnd(postgres.folder);
  atEnd(() => postgres.freeze(false));
  trial.cleanups.push(() => (postgres.freeze(false), postgres.close()));
  const database = await postgres.createDatabase();
  const replicas = await startReplicas(trial, ldif, openRelay);
  const { site, key } = await makeModel(join(root, 'site'), database);
  const port = await freePorts(4);
  const copyFor = (part: SitePart) => {
    cpSync(site.root, join(root, part), { recursive: true });
    return new Site(join(root, part));
  };

  const caFile = join(root, 'directory-ca.pem');
  writeFileSync(caFile, replicas.map((replica) => readFileSync(replica.caFile, 'utf8')).join(''));
  const directory = { ...replicas[0].settings, urls: replicas.map(({ ldapsUrl }) => ldapsUrl), caFile };
  const cores: Server[] = [];
  for (const [index, name] of CORES.entries()) {
    const [own, routes] = [copyFor(name), {} as Record<number, number>];
    const toPostgres = await openRelay(name, 'PostgreSQL', postgres.port);
    for (const [at, replica] of replicas.entries())
      routes[portOf(replica)] = (await openRelay(name, REPLICAS[at], portOf(replica))).port;
    writeCoreSettings(own, {
      ...{ listen: { port: port + index }, web: { port: 0 }, directory, deletionGuard: { share: 1 } },
      database: { ...database, url: database.url.replace(`:${postgres.port}/`, `:${toPostgres.port}/`) },
    });
    cores.push(
      new Server(trial, 'core', own, { name, preload: ROUTES, env: { FAULT_ROUTES: JSON.stringify(routes) } }),
    );
  }

  const gateways: Server[] = [];
  /** Where a host finds each gateway. */
  const ports: { logon: number; radius: number }[] = [];
  for (const [index, name] of GATEWAYS.entries()) {
    const [own, listen] = [copyFor(name), port + 2 + index];
    const toCores = await Promise.all(CORES.map((core, at) => openRelay(name, core, port + at)));
    // The first gateway prefers the first core, and the second shares its logons between both.
    const dialled = toCores.map((relay, at) => ({ port: relay.port, pref: index === 0 ? at + 1 : 1 }));
    await makeGateway(own, PLATFORMS[index], key, listen, index === 0 ? dialled : dialled.toReversed());
    gateways.push(new Server(trial, 'gateway', own, { name }));
    ports.push({ logon: (await openRelay('host', name, listen)).port, radius: listen });
  }

  const servers = [...cores, ...gateways];
  trial.cleanups.push(async () => {
    await Promise.all(servers.map((server) => server.kill()));
    rmSync(root, { recursive: true, force: true, maxRetries: 5 });
  });
  await Promise.all(cores.map((core) => core.start()));
  await Promise.all(gateways.map((gateway) => gateway.start()));
  await until('the first sync', () => gateways.every(({ output }) => /FOR004I.* after [1-9]/.test(output)));

  const controls = new Map<string, PartControls>([
    ...servers.map((server) => [server.name, server] as const),
    ...replicas.map((replica, at) => [REPLICAS[at], { ...replica, kill: () => replica.stop('SIGKILL') }] as const),
    ['PostgreSQL', { ...postgres, kill: postgres.stop }],
  ]);
  const linksOf = (part: SitePart) => links.filter(({ ends }) => ends.includes(part));
  const faults = new Map<SitePart, Fault & { readonly since: number }>();
  return {
    ...{ cores, gateways, replicas, ports, key, faults },
    credentials: loadCredentials(site.credentials('client')),
    query: async (text: string) => (await postgres.query(database.url, text)).rows,

    async inject(fault: Fault) {
      const { part, kind } = fault;
      if (kind === 'kill') await controls.get(part)!.kill();
      else if (kind === 'hang') controls.get(part)!.freeze(true);
      else for (const { relay } of linksOf(part)) relay.inject(kind === 'reset' ? 'cut' : 'stalled');
      faults.set(part, { ...fault, since: performance.now() });
    },

    async healAll() {
      const healed = [...faults.values()];
      faults.clear();
      for (const { relay } of links) relay.heal();
      for (const { part, kind } of healed) if (kind === 'hang') controls.get(part)!.freeze(false);
      const killed = healed.filter(({ kind }) => kind === 'kill').map(({ part }) => part);
      // A core does not start without its database.
      if (killed.includes('PostgreSQL')) await postgres.start();
      await Promise.all(killed.filter((part) => part !== 'PostgreSQL').map((part) => controls.get(part)!.start()));
    },
  };
}

async function startReplicas(trial: Trial, ldif: string, openRelay: OpenRelay) {
  const relays = await Promise.all(REPLICAS.map((name, at) => openRelay(name, REPLICAS[1 - at], 0)));
  const replicas: Slapd[] = [];
  for (const [at, relay] of relays.entries()) {
    const mirror = { id: at + 1, url: `ldaps://127.0.0.1:${relay.port}` };
    const replica = await startSlapd({ ldif, policy: POLICY, sizeLimit: 500, syncprov: true, mirror });
    trial.cleanups.push(() => replica.close());
    removeAtEnd(replica.folder);
    relays[1 - at].target = portOf(replica);
    replicas.push(replica);
  }
  const entriesOf = async (replica: Slapd) => (await replica.slapcat()).match(/^dn:/gm)?.length;
  const entries = await entriesOf(replicas[0]);
  await until('the second replica to fill', async () => (await entriesOf(replicas[1])) === entries);
  return replicas;
}

async function makeModel(folder: string, database: Parameters<typeof copyToPostgres>[1]) {
  // The embedded directory is not used.
  const users = { bytes: Buffer.from(person('nobody')), source: 'nobody' };
  const { site, key } = await createSite({ folder, port: 0, users });
  await turnLockoutOff(site);
  const model = await openModel(site);
  const [{ set, addresses }] = await model.platforms.list();
  await model.platforms.create({ name: PLATFORMS[1], set, addresses, key, replicatePasswords: true });
  await openVault(site, model.store);
  await model.close();
  await copyToPostgres(site, database);
  return { site, key };
}

async function makeGateway(
  site: Site,
  name: string,
  key: Buffer,
  port: number,
  cores: { port: number; pref: number }[],
) {
  const authority = { cert: readFileSync(site.credentials('core').ca, 'utf8'), key: readFileSync(site.caKey, 'utf8') };
  saveCredentials(site.credentials('platform'), await issueCredentials(authority, { role: 'platform', name }));
  writeFileSync(site.path('certs', 'host.secret'), SECRET, { mode: 0o600 });
  const write = (path: string, ...lines: string[]) =>
    writeFileSync(path, [...lines, `KEY ${formatKey(key)}\n`].join('\n'));
  write(
    join(site.ascparms, 'ASCPRM00'),
    ...cores.map((core) => `AUTHENTICATION 127.0.0.1 PORT ${core.port} PREF ${core.pref}`),
    ...[`LISTEN 127.0.0.1 PORT ${port}`, 'PEER LOCAL ADDRESS 127.0.0.1', 'ACF2.DISABLE SUSPEND'],
    `RADIUS 127.0.0.1 PORT ${port}`,
    ...['RADIUS.CLIENT HOST ADDRESS 127.0.0.1', 'RADIUS.CLIENT HOST SECRETFILE certs/host.secret'],
  );
  const provisioning = cores.map((core) => `PROVISIONING 127.0.0.1 PORT ${core.port}`);
  write(site.asamconf, ...provisioning, `PLATFORMNAME ${name}`, 'RUNMODE PERSISTENT');
}
