// The Receiver's work while it holds one lease: fetch events, apply them, report the results, and again.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { FencedError, type ProvisioningHost } from '../../../acf2/model/host.js';
import type { MemberSettings } from '../../../config/settings.js';
import { unlessAborted } from '../../../support/async.js';
import { FanoutError, messageOf } from '../../../support/errors.js';
import type { LogonPriority } from '../../../support/logon-priority.js';
import { sleep, type Clock } from '../../../support/time.js';
import type { OwnershipPolicy } from '../../ownership/policy.js';
import { Applier } from './applier.js';
import type { JournalLease } from './lease.js';
import type { ReceiverLog } from './receiver-log.js';
import type { ScriptRunner } from '../scripts/runner.js';

const WAIT_MS = 5000;
/** A core need not wait when it has no event, and we must not spin on one that does not. */
const MIN_WAIT_MS = 100;
/** A core that gives an event this often in a row, though it has the result, is of no use. */
const MAX_REPEATS = 20;

/** The security database failed, so another core would not help. */
export class SecurityHostError extends FanoutError {}

export interface ProcessEventsOptions {
  readonly settings: MemberSettings;
  readonly policy: OwnershipPolicy;
  readonly host: ProvisioningHost;
  readonly scripts: ScriptRunner;
  readonly report: ReceiverLog;
  readonly clock: Clock;
  readonly priority: LogonPriority;
  readonly platform: string;
  readonly lease: JournalLease;
  /** Ends the work in good order: what has been applied is still reported. */
  readonly stop: AbortSignal;
  /** Whether to stay once the journal is drained. */
  readonly persistent: boolean;
  /** Called whenever results have been taken, or the journal is found drained. */
  readonly onProgress: (progress: { readonly pending: number; readonly drained: boolean }) => void;
}

/** Rejects if the lease, the connection or the host fails. */
export async function processEvents(options: ProcessEventsOptions): Promise<void> {
  const { lease, stop } = options;
  const ended = new AbortController();
  const end = (): void => ended.abort();
  for (const signal of [stop, lease.signal]) signal.addEventListener('abort', end);
  try {
    await loop(options, ended.signal);
  } catch (error) {
    // A host gives up its batch when the lease ends, and is not at fault then.
    throw lease.signal.aborted ? lease.signal.reason : error;
  } finally {
    stop.removeEventListener('abort', end);
  }
}

async function loop(options: ProcessEventsOptions, signal: AbortSignal): Promise<void> {
  const { settings, policy, host, scripts, report, platform, lease, stop, persistent, onProgress, clock } = options;
  const onRetried = report.addRetried.bind(report);
  const onUpkeep = report.addUpkeep.bind(report);
  const applier = new Applier({
    settings,
    policy,
    host,
    fence: lease.fence,
    scripts,
    signal,
    onRetried,
    onUpkeep,
    clock,
  });
  await onHost(applier.open({ fullSync: lease.isForFullSync }));
  let waitMs = 0;
  let firstId: number | undefined;
  let repeats = 0;
  while (!stop.aborted) {
    const asked = clock.monotonic();
    const reply = await unlessAborted(lease.getEvents(waitMs), stop);
    if (!reply) return;
    const { events, pending = 0 } = reply;
    repeats = events.length > 0 && events[0]?.id === firstId ? repeats + 1 : 0;
    firstId = events[0]?.id;
    if (repeats >= MAX_REPEATS) throw new FanoutError(`It keeps giving event ${firstId}, whose result it has`);

    if (events.length > 0) {
      const handled = await options.priority.step(async () => {
        const applied = await onHost(applier.apply(events));
        // The commit and the audit each take a while, so logons get a turn between them.
        await nextTurn();
        for (const each of applied) report.add(platform, each);
        report.flush();
        return applied;
      });
      await lease.putResults(
        handled.map(({ event, result, reason, association }) => ({ id: event.id, result, reason, association })),
      );
      report.progress(pending);
      if (handled.some(({ repeated, result }) => !repeated && result !== 'error'))
        onProgress({ pending, drained: false });
      if (pending > 0) await options.priority.pause(signal);
    } else if (pending === 0) {
      await onHost(applier.afterDrain());
      onProgress({ pending, drained: true });
      if (!persistent) return;
    }
    const rest = MIN_WAIT_MS - (clock.monotonic() - asked);
    if (events.length === 0 && waitMs > 0 && rest > 0) await sleep(clock, rest, { signal: stop });
    waitMs = events.length === 0 ? WAIT_MS : 0;
  }
}

async function onHost<Value>(work: Promise<Value>): Promise<Value> {
  try {
    return await work;
  } catch (cause) {
    if (cause instanceof FencedError) throw cause;
    throw new SecurityHostError(messageOf(cause), {
      cause,
      mend: cause instanceof FanoutError ? cause.mend : undefined,
    });
  }
}
