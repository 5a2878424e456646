// Password checks and logons, through gateway and core.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { memoryOf } from '../test/harness/processes.js';
import { startSlapd } from '../test/harness/slapd.js';
import type { Result } from './load-process.js';
import { LOGON_USERS, populationLdif } from './population.js';
import { judge, median, round, show } from './report.js';
import { initSite, startFreeRadius, startLoad, startRelay, startRig, type Load } from './rig.js';

const ROUNDS = 7;
const ROUND = { seconds: 0.75, keep: true };
const WARM_UP = { seconds: 3, keep: true };
/** Every user once. */
const EACH_USER = { calls: LOGON_USERS, seconds: 600 };

/** The loads take turns, so that a busy spell on the machine falls on all alike. Gives the median of each figure. */
async function compare<Name extends string>(loads: Record<Name, Load>): Promise<Record<Name, Result>> {
  const entries = Object.entries<Load>(loads).map(([name, load]) => ({ name, load, results: [] as Result[] }));
  for (const { load } of entries) await load.run(WARM_UP);
  for (let turn = 0; turn < ROUNDS; turn++)
    for (const { load, results } of entries) results.push(await load.run(ROUND));
  const medians = entries.map(({ name, load, results }) => {
    load.stop();
    const keys = Object.keys(results[0]!) as (keyof Result)[];
    const result = Object.fromEntries(keys.map((key) => [key, round(median(results.map((each) => each[key])))]));
    showResult(name, result as unknown as Result);
    return [name, result];
  });
  return Object.fromEntries(medians) as Record<Name, Result>;
}

function showResult(label: string, { perSecond, p50, p99 }: Result): void {
  show(label, `${round(perSecond)} a second`, `p50 ${round(p50)} ms`, `p99 ${round(p99)} ms`);
}

export async function check(): Promise<object> {
  const rig = await startRig(await initSite(populationLdif(LOGON_USERS)));
  const [radius, relay] = [await startFreeRadius(rig.site), await startRelay(rig.site)];
  const loads = {
    ours: startLoad('check', rig),
    freeradius: startLoad('radius', { ...rig, port: radius.port }),
    floor: startLoad('relay', { ...rig, port: relay.port }),
  };
  await loads.ours.run(EACH_USER);
  const { ours, freeradius, floor } = await compare(loads);
  radius.stop();
  relay.stop();
  await rig.stop();
  judge('rate, against FreeRADIUS', ours.perSecond / freeradius.perSecond, 'at least', 1.2);
  judge('p99, against FreeRADIUS', ours.p99 / freeradius.p99, 'at most', 1);
  return {
    check: { ours: ours.perSecond, freeradius: freeradius.perSecond, floor: floor.perSecond },
    checkP99Ms: { ours: ours.p99, freeradius: freeradius.p99, floor: floor.p99 },
  };
}

export async function logon(): Promise<object> {
  const rig = await startRig(await initSite(populationLdif(LOGON_USERS)));
  const loads = { checks: startLoad('check', rig), logons: startLoad('logon', rig) };
  const alone = await loads.logons.run({ ...EACH_USER, calls: 50, connections: 1 });
  const first = await loads.logons.run({ ...EACH_USER, calls: LOGON_USERS - 50 });
  showResult('first logons, one at a time', alone);
  showResult('first logons', first);
  const { checks, logons } = await compare(loads);
  await rig.stop();
  judge('logons, against checks', logons.perSecond / checks.perSecond, 'at least', 0.8);
  return {
    logon: {
      firstMs: round(alone.p50),
      first: round(first.perSecond),
      logons: logons.perSecond,
      checks: checks.perSecond,
    },
  };
}

export async function slapd(): Promise<object> {
  const ldif = populationLdif(LOGON_USERS);
  const server = await startSlapd({ ldif });
  const made = await initSite('');
  const file = join(made.site, 'core.json');
  writeFileSync(file, JSON.stringify({ ...JSON.parse(readFileSync(file, 'utf8')), directory: server.settings }));
  const rigs = [await startRig(made), await startRig(await initSite(ldif))] as const;
  const { slapd, embedded } = await compare({
    slapd: startLoad('check', rigs[0]),
    embedded: startLoad('check', rigs[1]),
  });
  for (const rig of rigs) await rig.stop();
  await server.close();
  return { slapd: { slapd: slapd.perSecond, embedded: embedded.perSecond, p99Ms: slapd.p99 } };
}

export async function memory(): Promise<object> {
  const rig = await startRig(await initSite(populationLdif(LOGON_USERS)));
  const load = startLoad('check', rig);
  const samples = { gateway: [] as number[], core: [] as number[] };
  for (let tenth = 0; tenth < 10; tenth++) {
    await load.run({ connections: 1000, calls: 100_000, seconds: 600, keep: true });
    samples.gateway.push(memoryOf(rig.gateway).now);
    samples.core.push(memoryOf(rig.core).now);
  }
  load.stop();
  await rig.stop();
  for (const [name, megabytes] of Object.entries(samples)) {
    show(`${name}, MB after each 100,000 checks`, megabytes.join(' '));
    judge(
      `${name}, second half against first`,
      Math.max(...megabytes.slice(5)) / Math.max(...megabytes.slice(0, 5)),
      'at most',
      1.1,
    );
  }
  return { memoryMb: samples };
}
