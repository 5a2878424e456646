// A lease on the platform's journal, over one connection.
import type { Fence } from '../../../acf2/model/host.js';
import type { EventOutcome, Message, ReplyTo, Request } from '../../../protocol/messages.js';
import { returnCodeName } from '../../../protocol/return-codes.js';
import { unlessAborted } from '../../../support/async.js';
import { FanoutError } from '../../../support/errors.js';
import { every, type Clock, type Timer } from '../../../support/time.js';
import type { ProtocolSession } from '../../../transport/session.js';

/** A reply is decoded in one go, during which logons wait. */
export const BATCH_EVENTS = 250;
const ANSWER_MS = 10_000;
const DETACH_MS = 1000;
const MAX_REASON_BYTES = 400;
/** Well inside a frame. */
const MAX_RESULTS_BYTES = 50_000;
const BYTES_PER_RESULT = 40;

export class JournalLease {
  readonly fence: Fence;
  /** Whether the ATTACH asked for the whole population. */
  readonly isForFullSync: boolean;
  readonly #session: ProtocolSession;
  readonly #ended = new AbortController();
  readonly #renewer: Timer;
  #isWaiting = false;

  /** Undefined if `stop` comes first. Rejects with a RequestError, whose code may be LEASE_HELD. */
  static async attach(
    session: ProtocolSession,
    receiver: string,
    fullSync: boolean,
    stop: AbortSignal,
    clock: Clock,
  ): Promise<JournalLease | undefined> {
    const grant = await unlessAborted(
      session.request({ type: 'attach', receiver, fullSync: fullSync || undefined }),
      stop,
    );
    return grant && new JournalLease(session, grant, fullSync, clock);
  }

  private constructor(
    session: ProtocolSession,
    { lease, seconds, journal }: Message<'lease'>,
    fullSync: boolean,
    clock: Clock,
  ) {
    this.isForFullSync = fullSync;
    this.fence = { scope: journal, lease };
    this.#session = session;
    this.#renewer = every(clock, (Math.max(seconds, 1) * 1000) / 3, () => this.#renew());
  }

  /** Aborts, with the cause as its reason, once the lease can no longer be counted on. */
  get signal(): AbortSignal {
    return this.#ended.signal;
  }

  async getEvents(waitMs: number): Promise<Message<'events'>> {
    const request = { type: 'getEvents', lease: this.fence.lease, max: BATCH_EVENTS } as const;
    this.#isWaiting = true;
    try {
      return await this.#request({ ...request, waitMs: waitMs || undefined }, waitMs + ANSWER_MS);
    } finally {
      this.#isWaiting = false;
    }
  }

  async putResults(outcomes: readonly EventOutcome[]): Promise<void> {
    let results: EventOutcome[] = [];
    let bytes = 0;
    for (const [index, outcome] of outcomes.entries()) {
      const { reason } = outcome;
      const text = reason === undefined ? undefined : Buffer.from(reason).toString('utf8', 0, MAX_REASON_BYTES);
      results.push(text === reason ? outcome : { ...outcome, reason: text });
      bytes += BYTES_PER_RESULT + Buffer.byteLength(text ?? '');
      if (bytes < MAX_RESULTS_BYTES && index < outcomes.length - 1) continue;
      const { code } = await this.#request({ type: 'putResults', lease: this.fence.lease, results });
      if (code !== 0) throw new FanoutError(`The core answered the results with ${returnCodeName(code)}`);
      results = [];
      bytes = 0;
    }
  }

  /** Gives the lease back, unless it is lost. If that fails, it ends with the connection. */
  async release(): Promise<void> {
    await this.#request({ type: 'detach', lease: this.fence.lease }, DETACH_MS).catch(() => undefined);
    this.#end(new FanoutError('The lease was given back'));
  }

  /** A GET_EVENTS that is waiting at the core keeps the lease alive by itself. */
  #renew(): void {
    if (!this.#isWaiting) this.#request({ type: 'renew', lease: this.fence.lease }).catch(() => undefined);
  }

  async #request<R extends Request>(request: R, timeoutMs = ANSWER_MS): Promise<ReplyTo<R['type']>> {
    this.signal.throwIfAborted();
    try {
      return await this.#session.request(request, timeoutMs);
    } catch (error) {
      this.#end(error);
      throw error;
    }
  }

  #end(cause: unknown): void {
    this.#renewer.cancel();
    this.#ended.abort(cause);
  }
}
