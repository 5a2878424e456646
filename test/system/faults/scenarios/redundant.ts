import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../../../src/support/errors.js';
import { POSTGRES_PROGRAMS } from '../../../harness/postgres.js';
import { findProgram } from '../../../harness/programs.js';
import { SLAPD_PROGRAMS } from '../../../harness/slapd.js';
import { judgeSpells, MAX_OUT_MS } from '../judges/availability.js';
import { describeRound, FAULTS_PER_CYCLE, planRounds, REPLICAS, SHORT_PLAN } from '../redundant/plan.js';
import type { Fault, Round } from '../redundant/plan.js';
import { startRedundantSite, type RedundantSite } from '../redundant/site.js';
import { POPULATION, RedundantWorkload } from '../redundant/workload.js';
import { comesTrue, until, type Chance, type Scenario, type Trial } from '../trial.js';

/** "The first few seconds" of an outage. One that nobody announces takes time-outs to find, and RADIUS announces none. */
const FINDING_MS = { announced: 2000, silent: 6000 };
/** After those, a fault is held until each user has got in with a logon that began this much later. */
const STEADY_MS = 300;
/** Or this long, where not every user can get in. */
const BOTH_OUT_MS = 2000;
const MAX_HOLD_MS = 2 * MAX_OUT_MS;
/** A server that was down is dialled each second. A fault that came sooner would be a second one. */
const REDIAL_MS = 1000;
const QUICK_MS = 100;

interface RunningRig {
  readonly name: string;
  readonly site: RedundantSite;
  readonly workload: RedundantWorkload;
  readonly chance: Chance;
}

export const redundant: Scenario = {
  name: 'redundant',
  summary: 'two cores, PostgreSQL, two slapd and two gateways: each killed, hung and cut off, in turn and in pairs',
  obstacle() {
    const missing = [...SLAPD_PROGRAMS, ...POSTGRES_PROGRAMS].filter((program) => !findProgram(program));
    if (missing.length > 0) return `not installed: ${missing.join(', ')}`;
    return process.platform === 'linux' ? undefined : 'it needs Linux';
  },
  async run(trial) {
    const { faults = FAULTS_PER_CYCLE, rigs: count = 1 } = trial.options;
    const rounds = trial.short ? [...SHORT_PLAN] : planRounds(faults, trial.chance('plan'));
    const total = rounds.flat().length;
    const rigs: RunningRig[] = [];
    // One after another, so that no start takes the processor from a logon that is timed.
    while (rigs.length < count) rigs.push(await startRig(trial, `rig ${rigs.length + 1}`));
    const steadyMs: number[] = [];
    const began = performance.now();
    const work = async (rig: RunningRig) => {
      let label = rig.name;
      try {
        for (let round; (round = rounds.shift());) {
          label = `${rig.name}, ${describeRound(round)}, at ${new Date().toISOString().slice(11, 19)}`;
          const { findings, story } = await runRound(trial, rig, round, steadyMs);
          const minutes = ((performance.now() - began) / 60_000).toFixed(1);
          trial.say(`${trial.figures['faults injected']} of ${total} in ${minutes} min. ${label}: ${story}`);
          trial.fail(...findings.map((text) => `${label}: ${text}`));
        }
        label = `${rig.name}, in the end`;
        trial.fail(...(await rig.workload.finish()).map((text) => `${label}: ${text}`));
      } catch (error) {
        trial.fail(...[...rig.workload.takeFindings(), messageOf(error)].map((text) => `${label}: ${text}`));
      }
    };
    await Promise.all(rigs.map(work));
    noteTimes(trial, steadyMs);
  },
};

async function startRig(trial: Trial, name: string): Promise<RunningRig> {
  const site = await startRedundantSite(trial, POPULATION);
  const { logs } = trial.options;
  trial.cleanups.push(() => {
    for (const server of logs ? [...site.cores, ...site.gateways] : [])
      cpSync(server.site.path('logs'), join(logs!, name, server.name), { recursive: true });
  });
  const workload = new RedundantWorkload(trial, site, name);
  await workload.start();
  return { name, site, workload, chance: trial.chance(name) };
}

async function runRound(trial: Trial, rig: RunningRig, round: Round, steadyMs: number[]) {
  const { site, workload } = rig;
  const { availability, timings } = workload;
  const isSingle = round.length === 1;
  await prepare(rig, round);
  availability.takeSpells(performance.now());
  for (const fault of round) await site.inject(fault);
  trial.count('faults injected', round.length);
  trial.count(isSingle ? 'single faults' : 'pairs of faults');
  for (const { kind } of round) trial.count(`faults of the kind: ${kind}`);
  trial.count(
    'rounds that began with a password change under way',
    Number(workload.regulars.some(({ isChanging }) => isChanging)),
  );

  const began = performance.now();
  const isSilent = round.some(({ part, kind }) => ['hang', 'black hole'].includes(kind) || part.startsWith('gateway'));
  const steadyFrom = began + (trial.short ? 0 : FINDING_MS[isSilent ? 'silent' : 'announced']);
  const areAllIn = () => availability.areAllInSince(steadyFrom + STEADY_MS);
  let wereAllIn = false;
  if (takesBoth(round)) await sleep(trial.short ? FINDING_MS.silent : steadyFrom - began + BOTH_OUT_MS);
  else wereAllIn = await comesTrue(areAllIn, trial.short ? {} : { limitMs: MAX_HOLD_MS });
  const ended = performance.now();
  await site.healAll();
  const healed = performance.now();
  await workload.settle();
  await until('every user to get in again', () => availability.areAllInSince(healed + REDIAL_MS));

  const spells = availability.takeSpells(performance.now());
  const steady = timings.splice(0).filter((logon) => logon.began >= steadyFrom && logon.began < ended);
  const times = steady.map((logon) => Math.round(logon.ended - logon.began));
  const findings = workload.takeFindings();
  if (isSingle && !wereAllIn) findings.push('not every user got in while it lasted');
  const story = `out for ${spells[0].ms} ms, then logons within ${Math.max(0, ...times)} ms. Held for ${seconds(ended - began)}, in step after ${seconds(performance.now() - healed)}`;
  if (trial.short) return { findings, story };
  steadyMs.push(...times);
  if (isSingle) findings.push(...judgeSpells(spells));
  trial.noteHighest(`longest that a user was kept out, ms: ${classOf(round)}`, spells[0].ms);
  trial.noteHighest('longest time to come into step, ms', performance.now() - healed);
  return { findings, story };
}

/** Chooses who goes where, and the moment. The gap between a change and its replication is too short for chance to find. */
async function prepare({ workload, chance }: RunningRig, round: Round) {
  const { regulars, personnel, replicas } = workload;
  const offset = chance.below(2);
  regulars.forEach(({ host }, index) => host.prefer((index + offset) % 2));
  workload.host.prefer(chance.below(2));
  const isStruck = (at: number) => round.some(({ part }) => part === REPLICAS[at]);
  const drawn = chance.below(2);
  const written = isStruck(drawn) && chance.below(2) === 0 ? 1 - drawn : drawn;
  await personnel.writeTo(replicas[written]);
  const changer = chance.pick(regulars);
  changer.wantsChange = true;
  await comesTrue(() => !changer.wantsChange, { limitMs: 1000, everyMs: 5 });
  await sleep(chance.below(200));
  if (!isStruck(written)) return;
  await personnel.act();
  await personnel.writeTo(undefined);
}

const typeOf = ({ part }: Fault) => part.replace(/ \d/, '');

/** Both cores, replicas or gateways. RADIUS, at least, then lets nobody in. */
const takesBoth = (round: Round) => round.length === 2 && typeOf(round[0]) === typeOf(round[1]);

function classOf(round: Round) {
  if (round.length === 1) return `one ${typeOf(round[0])}`;
  return takesBoth(round) ? 'both of a kind' : 'two different parts';
}

function noteTimes(trial: Trial, times: number[]) {
  if (times.length === 0) return;
  times.sort((a, b) => a - b);
  const what = 'logons after the first seconds of an outage';
  trial.note(what, times.length);
  trial.note(`${what} that took ${QUICK_MS} ms or more`, times.filter((ms) => ms >= QUICK_MS).length);
  for (const [name, share] of Object.entries({ median: 0.5, '99th percentile': 0.99, slowest: 1 }))
    trial.note(`${what}: ${name}, ms`, times[Math.ceil(share * times.length) - 1]);
}

const seconds = (ms: number) => `${(ms / 1000).toFixed(1)} s`;
