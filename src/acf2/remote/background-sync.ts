// Sends the host the suspensions and passwords that logons have queued, and lists again the logonids that logons have used.
// It also sends each NEWXREF and REBUILD that is owed.
import { messageOf } from '../../support/errors.js';
import { LastingFault } from '../../support/log-throttle.js';
import { formatMessage, type CodedMessage } from '../../support/message-ids.js';
import type { Timer } from '../../support/time.js';
import { isName } from '../model/names.js';
import { randomPassword } from '../model/random-password.js';
import type { RemoteContext } from './context.js';
import type { HostStep } from './effects.js';
import type { PendingChange } from './pending-changes.js';
import { inSlices, MAX_UNITS_AT_ONCE } from './planning.js';
import type { RecordId } from './listed-records.js';
import { passwordStep } from './tasks.js';
import { HostSession } from './host-session.js';

const MAX_REMEMBERED = 100_000;

export class BackgroundSync {
  readonly #context: RemoteContext;
  readonly #toRead = new Set<string>();
  readonly #askedAt = new Map<string, number>();
  readonly #readAt = new Map<string, number>();
  readonly #fault = new LastingFault();
  #timer: Timer | undefined;

  constructor(context: RemoteContext) {
    this.#context = context;
    context.closed.addEventListener('abort', () => this.#timer?.cancel());
  }

  /** Starts the rounds, unless they have started. They keep no process alive. */
  start(): void {
    this.#timer ??= this.#schedule();
  }

  /** Has the logonid read in the next round, unless it was read lately. */
  refresh(logonid: string): void {
    const now = this.#context.clock.monotonic();
    if (now - (this.#askedAt.get(logonid) ?? -Infinity) < this.#context.timings.staleMs) return;
    if (this.#toRead.size >= MAX_UNITS_AT_ONCE || !isName(logonid)) return;
    if (this.#askedAt.size >= MAX_REMEMBERED) for (const times of [this.#askedAt, this.#readAt]) times.clear();
    this.#askedAt.set(logonid, now);
    this.#toRead.add(logonid);
  }

  wasReadLately(logonid: string): boolean {
    return this.#context.clock.monotonic() - (this.#readAt.get(logonid) ?? -Infinity) < this.#context.timings.staleMs;
  }

  #dueChanges(): PendingChange[] {
    return this.#context.queue.all().filter(({ due }) => due <= this.#context.clock.now());
  }

  /** The caller holds the HostLock. */
  async sendDueChanges(session: HostSession): Promise<void> {
    for (const changes of inSlices(this.#dueChanges())) {
      await session.read(changes.map(({ logonid }): RecordId => `LID ${logonid}`));
      const steps = changes.map((change) => this.#stepFor(change, session));
      const failures = await session.change(steps.filter((step) => step !== undefined));
      await this.#context.queue.replace(
        changes.map((change, index) => {
          const failure = steps[index] && failures.get(steps[index]);
          return [change, failure === undefined ? undefined : this.#afterFailure(change, failure)];
        }),
      );
    }
  }

  /** For a Receiver, which may end before any round. It never rejects: what stays owed is left to the rounds. */
  async sendOwedActivations(signal: AbortSignal): Promise<void> {
    const { activations, lock } = this.#context;
    try {
      if (activations.cards().length > 0) this.start();
      if (activations.isDue) await lock.run(signal, () => new HostSession(this.#context, { signal }).activate());
    } catch (error) {
      if (!signal.aborted) this.#noteFault(error);
    }
  }

  /** Undefined if there is nothing to do after all. */
  #stepFor(change: PendingChange, { listed }: HostSession): HostStep | undefined {
    const { log, keyFile, sendPasswords } = this.#context.options;
    const { logonid } = change;
    const record: RecordId = `LID ${logonid}`;
    if (!listed.fields(record) && listed.problem(record) === undefined) return undefined;
    // The record may have been given back to the host, or to somebody else, since the logon.
    if (change.owner !== undefined && change.owner !== this.#context.mirror.ownerOf(logonid)) return undefined;
    const takesAccessAway = change.subject !== 'PASSWORD' && change.on;
    if (listed.isPrivileged(logonid) && !change.privileged && !takesAccessAway) {
      log.warn({ id: 'FOZ051W', logonid }, `${logonid} is privileged on the host, so its ${change.subject} is left`);
      return undefined;
    }
    if (change.subject !== 'PASSWORD') {
      return { kind: change.on ? 'setGatewayBit' : 'liftGatewayBit', logonid, bit: change.subject };
    }
    if (!sendPasswords) return undefined;
    const password =
      change.sealed === undefined ? randomPassword() : this.#context.queue.unsealPassword(logonid, change.sealed);
    if (password !== undefined) return passwordStep(logonid, password);
    log.error({ id: 'FOZ050E', logonid }, `The password of ${logonid} is not sent: ${keyFile} does not open it`);
    return undefined;
  }

  /** Only what keeps somebody out is tried again. A late lift could undo a later disabling. */
  #afterFailure(change: PendingChange, failure: CodedMessage): PendingChange | undefined {
    const { logonid, subject } = change;
    this.#context.options.log.error(
      { id: 'FOZ050E', logonid },
      `The ${subject} of ${logonid} is unchanged. ${formatMessage(failure)}`,
    );
    const due = this.#context.clock.now() + this.#context.timings.retryMs;
    if (change.subject !== 'PASSWORD') return change.on ? { ...change, due } : undefined;
    // The host would not take the new password, so the old one must go.
    return { ...change, sealed: undefined, due: change.sealed === undefined ? due : 0 };
  }

  #schedule(): Timer {
    const { clock, timings } = this.#context;
    return clock.after(timings.syncIntervalMs, () => void this.#round(), { background: true });
  }

  async #round(): Promise<void> {
    const { options, adapter, lock, closed, activations } = this.#context;
    try {
      if (this.#toRead.size > 0 || activations.isDue || this.#dueChanges().length > 0 || adapter.hasLeftoverJobs?.()) {
        await lock.run(closed, () => this.#readAndSend(new HostSession(this.#context, { signal: closed })));
        if (this.#fault.end()) options.log.info({ id: 'FOZ053I' }, 'The host takes jobs again');
      }
    } catch (error) {
      if (closed.aborted) return;
      this.#noteFault(error);
    }
    if (!closed.aborted) this.#timer = this.#schedule();
  }

  #noteFault(error: unknown): void {
    const problem = messageOf(error);
    if (!this.#fault.begin(problem)) return;
    this.#context.options.log.error({ id: 'FOZ052E' }, `Work for the host waits. ${problem}`);
  }

  async #readAndSend(session: HostSession): Promise<void> {
    const { adapter, closed, options } = this.#context;
    const names = [...this.#toRead];
    await adapter.purgeLeftoverJobs?.(closed);
    const due = this.#dueChanges().slice(0, MAX_UNITS_AT_ONCE);
    await session.read([...names, ...due.map(({ logonid }) => logonid)].map((name): RecordId => `LID ${name}`));
    for (const logonid of names) {
      this.#toRead.delete(logonid);
      const problem = session.listed.problem(`LID ${logonid}`);
      if (problem === undefined) this.#readAt.set(logonid, this.#context.clock.monotonic());
      else options.log.warn({ id: 'FOZ054W', logonid }, problem);
    }
    await this.sendDueChanges(session);
    await session.activate();
  }
}
