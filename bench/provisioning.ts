// Full Syncs: their time, the gateway's memory, and what they do to logons.
import assert from 'node:assert/strict';
import { readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { memoryOf } from '../test/harness/processes.js';
import { scratch } from '../test/harness/scratch.js';
import { startSlapd } from '../test/harness/slapd.js';
import type { Job, Result } from './load-process.js';
import { groupOfUsers, LOGON_USERS, populationLdif, userName, usersLdif } from './population.js';
import { fanout } from './processes.js';
import { judge, round, show, timed } from './report.js';
import { initSite, startLoad, startRig, type Rig } from './rig.js';

/** Enough for the latency figures, and each costs a scrypt to set up. */
const ACTIVE_USERS = 100;
const SECOND_SYNC_DONE = /FOR004I[^]*FOR004I/;

function fileOf(text: string): string {
  const file = join(scratch(), 'input');
  writeFileSync(file, text);
  return file;
}

/** Asks ACF2 itself whether the last of the users arrived, with its roles. */
async function verify(site: string, lastUser: number, roles: RegExp): Promise<void> {
  const name = userName(lastUser);
  assert.match(await fanout(site, 'acf', fileOf(`LIST ${name}\nROLES ${name}\n`)).succeeds(), roles);
}

/** From a cold start: the core's first Trawl, and then a new platform's whole population. */
async function firstSync(ldif: string, users: number, roles: RegExp): Promise<Record<string, number>> {
  const { site } = await initSite(ldif);
  const core = fanout(site, 'core');
  const trawl = await timed(() => core.waitFor(/OBJ010I/));
  const gateway = fanout(site, 'gateway');
  const sync = await timed(() => gateway.waitFor(/FOR004I/));
  const figures = {
    trawl: round(trawl),
    sync: round(sync),
    gatewayMb: memoryOf(gateway).peak,
    coreMb: memoryOf(core).peak,
  };
  await gateway.stop();
  await core.stop();
  assert.match(readFileSync(join(site, 'logs', 'gateway.log'), 'utf8'), /events \(\d+ success\)/);
  await verify(site, users - 1, roles);
  show(
    `${users} users`,
    `Trawl ${figures.trawl} s`,
    `sync ${figures.sync} s`,
    `gateway ${figures.gatewayMb} MB`,
    `core ${figures.coreMb} MB`,
  );
  return figures;
}

export async function sync(): Promise<object> {
  const ldif = populationLdif(100_000);
  const small = await firstSync(populationLdif(10_000), 10_000, /GA9\b[^]*GB9\b[^]*GC9\b/);
  const large = await firstSync(ldif, 100_000, /GA99[^]*GB99[^]*GC99/);
  const server = await startSlapd({ durable: true });
  const file = fileOf(ldif);
  const ldapadd = round(await timed(() => server.tool('ldapadd', ['-f', file])));
  await server.close();
  show('ldapadd, the same 100000 users', `${ldapadd} s`);
  judge('Trawl and sync, against ldapadd', (large.trawl! + large.sync!) / ldapadd, 'at most', 1);
  judge('sync of 100,000, against 10,000', large.sync! / small.sync!, 'at most', 12);
  judge("the gateway's peak, MB", large.gatewayMb!, 'at most', 256);
  return { sync: { small, large, ldapadd } };
}

export async function group(): Promise<object> {
  const seconds: number[] = [];
  for (const members of [5000, 25_000, 50_000]) {
    const { trawl, sync } = await firstSync(usersLdif(members) + groupOfUsers('BIG', members), members, /BIG/);
    seconds.push(round(trawl! + sync!));
  }
  // Start-up time drops out of a difference. Linear time gives 1, and quadratic time 2.5.
  const slopes = [(seconds[1]! - seconds[0]!) / 20_000, (seconds[2]! - seconds[1]!) / 25_000];
  judge('time for a late member, against an early one', slopes[1]! / slopes[0]!, 'at most', 1.3);
  return { groupSeconds: seconds };
}

/** Gives logon figures before and during the sync of 100,000 more users. */
async function logonsDuringSync(job: Partial<Job>): Promise<{ idle: Result; during: Result }> {
  const rig = await startRig(await initSite(usersLdif(ACTIVE_USERS)));
  const load = startLoad('logon', rig);
  const each = { ...job, users: ACTIVE_USERS };
  await load.run({ users: ACTIVE_USERS, calls: 20_000, seconds: 600 });
  const idle = await load.run({ ...each, seconds: 8 });
  await startSync(rig);
  const during = await load.run({ ...each, seconds: 8 });
  load.stop();
  assert.doesNotMatch(rig.gateway.output(), SECOND_SYNC_DONE, 'The sync ended before the logons did');
  await rig.gateway.waitFor(SECOND_SYNC_DONE);
  await rig.stop();
  await verify(rig.site, LOGON_USERS + 99_999, /GC99/);
  for (const [label, { perSecond, p50, p99, max }] of Object.entries({ idle, 'during the sync': during })) {
    show(label, `${round(perSecond)} a second`, `p50 ${round(p50)} ms`, `p99 ${round(p99)} ms`, `max ${round(max)} ms`);
  }
  return { idle, during };
}

/** Adds the users while the gateway runs no Receiver. Then it starts one. */
async function startSync({ site, core }: Rig): Promise<void> {
  const [member, aside] = [join(site, 'ASAMCONF'), join(site, 'ASAMCONF.off')];
  renameSync(member, aside);
  await fanout(site, 'modify', 'CONFIG 00').succeeds();
  await fanout(site, 'admin', 'directory', 'import', fileOf(populationLdif(100_000, LOGON_USERS))).succeeds();
  await fanout(site, 'admin', 'trawl', 'start').succeeds();
  await core.waitFor(/OBJ010I[^]*OBJ010I/);
  renameSync(aside, member);
  await fanout(site, 'modify', 'CONFIG 00').succeeds();
}

export async function busy(): Promise<object> {
  const flatOut = await logonsDuringSync({});
  judge('rate against idle, flat out', flatOut.during.perSecond / flatOut.idle.perSecond, 'at least', 0.5);
  judge('p99 against idle, flat out', flatOut.during.p99 / flatOut.idle.p99, 'at most', 10);
  const paced = await logonsDuringSync({ perSecond: 500 });
  judge('p99 against idle, 500 a second', paced.during.p99 / paced.idle.p99, 'at most', 10);
  return { busy: { flatOut, paced } };
}
