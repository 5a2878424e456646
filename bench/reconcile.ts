// "fanout reconcile" through the stand-in z/OSMF, which runs in this process.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { endJobsAtOnce, largeSite, logonidOf } from '../test/harness/zosmf/large-site.js';
import { judge, round, show, timed } from './report.js';

const TICKS_PER_SECOND = 100;

/** The processor time of the child processes that have ended: cutime and cstime. */
function secondsOfEndedChildren(): number {
  const fields = readFileSync('/proc/self/stat', 'utf8').split(') ').at(-1)!.split(' ');
  return (Number(fields[13]) + Number(fields[14])) / TICKS_PER_SECOND;
}

function ownSeconds(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1e6;
}

async function measure(logonids: number): Promise<Record<'seconds' | 'processor' | 'standIn', number>> {
  const { standIn, fanout, core } = await largeSite(logonids);
  const pollAgain = endJobsAtOnce(standIn);
  await fanout('receiver', '-f').succeeds();
  pollAgain();
  await standIn.acf2.acf('INSERT OLD1', `DELETE ${logonidOf(logonids - 1)}`);

  const [children, own] = [secondsOfEndedChildren(), ownSeconds()];
  const running = fanout('reconcile');
  const seconds = round(await timed(() => running.done));
  const figures = {
    seconds,
    processor: round(secondsOfEndedChildren() - children),
    standIn: round(ownSeconds() - own),
  };
  assert.match(running.output(), /Differences: 2 \(1 orphan, 1 missing\)\. Unknown: 0\./);
  await core.stop();
  show(`${logonids} logonids`, `${seconds} s`, `processor ${figures.processor} s`, `stand-in ${figures.standIn} s`);
  return figures;
}

export async function reconcile(): Promise<object> {
  const [small, large] = [await measure(2000), await measure(20_000)];
  judge('seconds for 20,000', large.seconds, 'at most', 60);
  judge('20,000 against 2,000', large.seconds / small.seconds, 'at most', 12);
  judge("the same in the command's processor time", large.processor / small.processor, 'at most', 12);
  return { reconcile: { small, large } };
}
