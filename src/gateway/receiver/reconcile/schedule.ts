// The RECONCILE statement: reconciles inside the gateway, one run at a time.
import { statSync } from 'node:fs';
import type { ReconcileTimes } from '../../../config/settings.js';
import { messageOf } from '../../../support/errors.js';
import type { Log } from '../../../support/log.js';
import { MINUTE_MS, sleep, systemClock, type Clock } from '../../../support/time.js';
import { isClean, type ReconciliationReport } from './findings.js';
import { summaryOf } from './output.js';
import { publishReport, type PublishOptions } from './publish.js';
import { reconcile, type ComparisonOptions } from './reconcile.js';
import { reportPath } from './saved-report.js';

/** A run that is overdue at the start gives the Receiver this long to catch up. */
const START_DELAY_MS = MINUTE_MS;
const RETRY_MS = 15 * MINUTE_MS;

export interface ScheduleOptions {
  readonly times: ReconcileTimes;
  /** When the last report was made, in milliseconds since 1970. */
  readonly lastAt: number | undefined;
  readonly run: () => Promise<ReconciliationReport>;
  readonly signal: AbortSignal;
  readonly log: Log;
  readonly clock: Clock;
}

/** Gives the function that stops it, even in the middle of a run. */
export function startReconciling(
  options: Omit<ComparisonOptions & PublishOptions, 'signal'>,
  times: ReconcileTimes,
): () => Promise<void> {
  const { site, log, clock = systemClock } = options;
  const stop = new AbortController();
  const { signal } = stop;
  const run = async (): Promise<ReconciliationReport> => {
    const { report } = await reconcile({ ...options, signal });
    await publishReport({ ...options, signal }, report);
    return report;
  };
  const lastAt = statSync(reportPath(site), { throwIfNoEntry: false })?.mtimeMs;
  const running = runOnSchedule({ times, lastAt, run, signal, log, clock });
  return () => {
    stop.abort();
    return running;
  };
}

/** Ends when the signal aborts, and never rejects. */
export async function runOnSchedule({ times, lastAt, run, signal, log, clock }: ScheduleOptions): Promise<void> {
  const earliest = Math.min(START_DELAY_MS, waitFrom(times, clock.now()));
  // A restart neither repeats a run nor loses one. With no report yet, a time of day is waited for.
  const last = Math.min(clock.now(), lastAt ?? ('everyMs' in times ? -Infinity : clock.now()));
  let due = Math.max(clock.now() + earliest, last + waitFrom(times, last));
  while (!signal.aborted) {
    if (clock.now() < due) {
      // In short sleeps, since the time of day can jump.
      await sleep(clock, Math.min(MINUTE_MS, due - clock.now()), { signal, background: true });
      continue;
    }
    try {
      const report = await run();
      const { id, text } = summaryOf(report);
      log[isClean(report) ? 'info' : 'warn']({ id, ...report.counts }, text);
      due = clock.now() + waitFrom(times, clock.now());
    } catch (error) {
      if (signal.aborted) return;
      log.error({ id: 'FOR042E' }, `The reconciliation has failed, and will be tried again. ${messageOf(error)}`);
      due = clock.now() + Math.min(RETRY_MS, waitFrom(times, clock.now()));
    }
  }
}

/** How long after a run that ended at `moment` the next one is due. */
function waitFrom(times: ReconcileTimes, moment: number): number {
  if ('everyMs' in times) return times.everyMs;
  const day = new Date(moment);
  const onDay = (offset: number): number =>
    new Date(day.getFullYear(), day.getMonth(), day.getDate() + offset, times.hour, times.minute).getTime();
  return (onDay(0) > moment ? onDay(0) : onDay(1)) - moment;
}
