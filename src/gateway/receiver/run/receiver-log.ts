// The audit trail, the counts and the progress of a Receiver.
import { quoted } from '../../../acf2/model/values.js';
import type { EventKind, EventResult, ProvisioningEvent } from '../../../protocol/messages.js';
import { LogThrottle } from '../../../support/log-throttle.js';
import type { Log } from '../../../support/log.js';
import type { MessageId } from '../../../support/message-ids.js';
import type { Clock } from '../../../support/time.js';
import type { HandledEvent, RetriedObject } from './applier.js';
import { isInPlace } from '../../ownership/ledger.js';
import { isKnownKind } from '../plan/handlers.js';
import type { UpkeepNotice } from './upkeep.js';

export type EventCounts = Record<EventResult, number>;

/** The vendor's AUDR numbers for success and for failure, and what the event is called. */
const AUDIT: Readonly<Record<EventKind, readonly [MessageId, MessageId, string]>> = {
  addUser: ['AUDR001I', 'AUDR016E', 'Add user'],
  modifyUser: ['AUDR002I', 'AUDR017E', 'Modify user'],
  deleteUser: ['AUDR003I', 'AUDR018E', 'Delete user'],
  enableUser: ['AUDR004I', 'AUDR019E', 'Enable user'],
  disableUser: ['AUDR005I', 'AUDR020E', 'Disable user'],
  renameUser: ['AUDR006I', 'AUDR021E', 'Rename user'],
  moveUser: ['AUDR007I', 'AUDR022E', 'Move user'],
  addToGroup: ['AUDR008I', 'AUDR023E', 'Add to group: user'],
  removeFromGroup: ['AUDR009I', 'AUDR024E', 'Remove from group: user'],
  addGroup: ['AUDR010I', 'AUDR025E', 'Add group'],
  modifyGroup: ['AUDR011I', 'AUDR026E', 'Modify group'],
  deleteGroup: ['AUDR012I', 'AUDR027E', 'Delete group'],
  renameGroup: ['AUDR013I', 'AUDR028E', 'Rename group'],
  moveGroup: ['AUDR014I', 'AUDR029E', 'Move group'],
  replicatePassword: ['AUDR015I', 'AUDR030E', 'Replicate password: user'],
  deletePendingUser: ['AUDR031I', 'AUDR033E', 'Delete pending: user'],
  deletePendingGroup: ['AUDR032I', 'AUDR034E', 'Delete pending: group'],
};
const UNKNOWN_KIND = ['FOR020E', 'FOR020E', 'Unknown event:'] as const;

const PROGRESS_MS = 5000;
/** Of each id, between two drains of the journal. The audit log has them all. */
const MAX_REMARKS = 20;

export function noCounts(): EventCounts {
  return { success: 0, ignored: 0, excluded: 0, warning: 0, error: 0 };
}

export function describeCounts(counts: EventCounts): string {
  const total = Object.values(counts).reduce((sum, count) => sum + count);
  const parts = Object.entries(counts).flatMap(([result, count]) => (count > 0 ? `${count} ${result}` : []));
  return `${total} ${total === 1 ? 'event' : 'events'}${total > 0 ? ` (${parts.join(', ')})` : ''}`;
}

export function describeEvent({ kind, name }: Pick<ProvisioningEvent, 'kind' | 'name'>): string {
  return `${auditOf(kind)[2]} ${quoted(name)}`;
}

/** Shows that a long run is moving. A short one stays silent. */
export class ProgressLog {
  readonly #log: Log;
  readonly #throttle: LogThrottle;

  constructor(log: Log, clock: Clock) {
    this.#throttle = new LogThrottle(clock, { windowMs: PROGRESS_MS });
    // This uses up the first window, so that a short run logs nothing.
    this.#throttle.allows();
    this.#log = log;
  }

  show(counts: EventCounts, pending?: number): void {
    if (!this.#throttle.allows()) return;
    const rest = pending === undefined ? '' : `; about ${pending} to go`;
    this.#log.info({ id: 'FOR003I', pending }, `So far ${describeCounts(counts)}${rest}`);
  }
}

export class ReceiverLog {
  readonly counts = noCounts();
  /** When an event last failed, on the monotonic clock. */
  lastErrorAt: number | undefined;
  readonly #log: Log;
  readonly #audit: Log;
  readonly #clock: Clock;
  readonly #remarks: LogThrottle<MessageId>;
  #sinceDrained = noCounts();
  #progress: ProgressLog | undefined;

  constructor(log: Log, audit: Log, clock: Clock) {
    this.#clock = clock;
    this.#remarks = new LogThrottle(clock, { limit: MAX_REMARKS });
    this.#log = log;
    this.#audit = audit;
  }

  add(platform: string, handled: HandledEvent): void {
    const { event, result, reason, association, cause, repeated } = handled;
    const { id: eventId, object, name, oldName, group } = event;
    this.counts[result]++;
    this.#sinceDrained[result]++;
    if (result === 'error') this.lastErrorAt = this.#clock.monotonic();
    const [success, failure] = auditOf(event.kind);
    const details = { platform, eventId, object, name, oldName, group, association, result, reason, repeated };
    const what = describeEvent(event);
    if (result === 'error') this.#audit.error({ id: failure, ...details }, what);
    else this.#audit.info({ id: success, ...details }, what);

    if (result === 'error') this.#remark('error', 'FOR020E', `${what} is parked. ${reason}`);
    else if (result === 'warning') this.#remark('warn', 'FOR021W', `${what}: ${reason}`);
    else if (cause === 'held') this.#remark('warn', 'FOR026W', `${reason} "fanout links" decides it`);
    else if (cause !== undefined && cause !== 'listed' && cause !== 'refused')
      this.#remark('warn', 'FOR022W', `${what} is excluded. ${reason}`);
  }

  /** The core forgets an event once it has the result, so the trail must have it first. */
  flush(): void {
    this.#audit.flush();
  }

  addRetried({ entry, failure, regranted }: RetriedObject): void {
    const { id: object, kind, name, local } = entry;
    if (regranted)
      return this.#audit.info({ id: 'FOR061I', object }, `${quoted(name)} has what its groups give it now`);
    const text = `${quoted(name)} has waited for its name, and`;
    for (const log of [this.#log, this.#audit]) {
      if (failure === undefined) log.info({ id: 'FOR023I', object }, `${text} now has the ${kind} ${local}`);
      else if (isInPlace(entry))
        log.error({ id: 'FOR062E', object }, `The ${kind} ${local} is not up to date. ${failure}`);
      else log.error({ id: 'FOR024E', object }, `${text} cannot take it. ${failure}`);
    }
  }

  addUpkeep(notice: UpkeepNotice): void {
    for (const log of [this.#log, this.#audit]) {
      if (notice.kind === 'absent') {
        const text = `The Full Sync lacked ${notice.count} of the users and groups that this platform has`;
        log.warn({ id: 'FOR027W', count: notice.count }, `${text}. Their logonids are barred, and nothing is deleted`);
      } else if (notice.kind === 'barredAgain') {
        log.warn(
          { id: 'FOR028W', logonid: notice.logonid },
          `${notice.logonid} is barred again: its user may not log on`,
        );
      } else
        log.error({ id: 'FOR029E', logonid: notice.logonid }, `${notice.logonid} cannot be barred. ${notice.reason}`);
    }
  }

  progress(pending: number): void {
    (this.#progress ??= new ProgressLog(this.#log, this.#clock)).show(this.#sinceDrained, pending);
  }

  /** An idle Receiver stays silent, unless this is the `first` time. */
  drained(first: boolean): void {
    if (first || this.#progress !== undefined) {
      this.#log.info({ id: 'FOR004I' }, `The journal is drained, after ${describeCounts(this.#sinceDrained)}`);
    }
    this.#sinceDrained = noCounts();
    this.#progress = undefined;
    this.#remarks.reset();
  }

  #remark(level: 'warn' | 'error', id: MessageId, text: string): void {
    if (this.#remarks.allows(id)) this.#log[level]({ id }, text);
    else if (this.#remarks.heldBack(id) === 1)
      this.#log.warn({ id: 'FOR025W' }, `More of ${id} are in the audit log only`);
  }
}

function auditOf(kind: ProvisioningEvent['kind']): readonly [MessageId, MessageId, string] {
  return isKnownKind(kind) ? AUDIT[kind] : UNKNOWN_KIND;
}
