// The passwords that wait in memory to be hashed, and the pace at which they are.
//
// The oldest goes first, on a few threads of low priority. While logons are busy the threads rest, since even at a low
// priority scrypt empties the processor's caches. Once the oldest has waited long, the resting and the low priority end, so
// that no load can hold the hashes up for ever.
import { availableParallelism } from 'node:os';
import { within } from '../../../support/async.js';
import { messageOf } from '../../../support/errors.js';
import { LogThrottle } from '../../../support/log-throttle.js';
import type { HashOptions } from '../../../support/passwords.js';
import { HOUR_MS, MINUTE_MS, sleep } from '../../../support/time.js';
import type { DropCause, HashBacklog } from '../../model/host.js';
import type { DatabaseContext } from './context.js';

const MAX_WAITING = 100_000;
const MAX_WAIT_MS = HOUR_MS;
const OVERDUE_MS = 5 * MINUTE_MS;
const THREADS = Math.min(2, availableParallelism());
/** Logons are busy if this many came during one hash, and at this rate. */
const BUSY_LOGONS = 2;
const BUSY_LOGONS_PER_MS = 0.05;
const REST_MS = 1000;
/** How long somebody who needs a hash waits for a thread of low priority that has begun it. */
const PATIENCE_MS = 250;

const DROPPED: Readonly<Record<DropCause, string>> = {
  full: 'Too many passwords wait to be hashed, so new ones are dropped',
  expired: 'Passwords that have waited an hour to be hashed are dropped',
  stopped: 'The passwords that still wait to be hashed are dropped',
};

export interface WaitingPassword {
  readonly ticket: string;
  readonly logonid: string;
  readonly owner: string | undefined;
  readonly password: string;
}

interface HeldPassword extends WaitingPassword {
  readonly since: number;
  attempt: Promise<boolean> | undefined;
}

/** Hashes and writes one password. Resolves to false if that must be tried again. */
export type PasswordWriter = (waiting: WaitingPassword, options: HashOptions) => Promise<boolean>;

export class WaitingPasswords {
  readonly #context: DatabaseContext;
  readonly #write: PasswordWriter;
  /** By ticket, the oldest first. */
  readonly #held = new Map<string, HeldPassword>();
  readonly #dropped: Record<DropCause, number> = { full: 0, expired: 0, stopped: 0 };
  readonly #warnings: LogThrottle<DropCause | 'failed'>;
  readonly #closing = new AbortController();
  #threads = 0;
  #finishing = 0;
  #logons = 0;

  constructor(context: DatabaseContext, write: PasswordWriter) {
    this.#context = context;
    this.#write = write;
    this.#warnings = new LogThrottle(context.clock, { windowMs: MINUTE_MS });
  }

  add({ ticket, logonid, owner, password }: WaitingPassword): void {
    const { clock, maxWaitingPasswords = MAX_WAITING } = this.#context;
    if (this.#closing.signal.aborted) return this.#countDropped('stopped', 1);
    if (this.#held.size >= maxWaitingPasswords) return this.#countDropped('full', 1);
    this.#held.set(ticket, { ticket, logonid, owner, password, since: clock.monotonic(), attempt: undefined });
    this.#startThreads();
  }

  passwordOf(ticket: string): string | undefined {
    const held = this.#held.get(ticket);
    return held && !this.#dropIfExpired(held) ? held.password : undefined;
  }

  /** For one whose place a newer fact has taken. */
  forget(ticket: string): void {
    this.#held.delete(ticket);
  }

  noteLogon(): void {
    this.#logons++;
  }

  backlog(): HashBacklog {
    return { waiting: this.#held.size, dropped: { ...this.#dropped } };
  }

  /** Hashes this one now. Never rejects: after a failure the password goes on waiting. */
  async settle(ticket: string): Promise<void> {
    const held = this.#held.get(ticket);
    if (held?.attempt) await within(this.#context.clock, PATIENCE_MS, held.attempt, () => false);
    if (held && this.#held.has(ticket) && !this.#dropIfExpired(held)) await this.#attempt(held, {});
    this.#startThreads();
  }

  async finish(limitMs = MAX_WAIT_MS): Promise<void> {
    if (this.#held.size === 0) return;
    const tickets = [...this.#held.keys()].reverse();
    const work = async (): Promise<void> => {
      while (tickets.length > 0) await this.settle(tickets.pop()!);
    };
    this.#finishing++;
    await within(this.#context.clock, limitMs, Promise.all(Array.from({ length: THREADS }, work)), () => undefined);
    tickets.length = 0;
    this.#finishing--;
    this.#startThreads();
  }

  close(): void {
    if (this.#held.size > 0) this.#countDropped('stopped', this.#held.size);
    this.#held.clear();
    this.#closing.abort();
  }

  #startThreads(): void {
    while (this.#threads < Math.min(THREADS, this.#held.size) && this.#finishing === 0) {
      const first = this.#next();
      if (!first) return;
      this.#threads++;
      void this.#work(first);
    }
  }

  async #work(first: HeldPassword): Promise<void> {
    for (let held: HeldPassword | undefined = first; held; held = this.#finishing > 0 ? undefined : this.#next()) {
      let wereBusy = this.#watchLogons();
      const isDone = await this.#attempt(held, { background: !this.#isOverdue(held) });
      if (!isDone) await this.#rest();
      // One that fails again and again must not hold up the rest.
      if (!isDone && this.#held.delete(held.ticket)) this.#held.set(held.ticket, held);
      while (wereBusy() && this.#canWait()) {
        wereBusy = this.#watchLogons();
        await this.#rest();
      }
    }
    this.#threads--;
  }

  /** Gives the function that tells whether logons have been busy since this call. */
  #watchLogons(): () => boolean {
    const { clock } = this.#context;
    const [began, before] = [clock.monotonic(), this.#logons];
    return () => this.#logons - before >= Math.max(BUSY_LOGONS, (clock.monotonic() - began) * BUSY_LOGONS_PER_MS);
  }

  #canWait(): boolean {
    const [oldest] = this.#held.values();
    return oldest !== undefined && !this.#isOverdue(oldest);
  }

  #isOverdue({ since }: HeldPassword): boolean {
    return this.#context.clock.monotonic() - since >= OVERDUE_MS;
  }

  async #rest(): Promise<void> {
    await sleep(this.#context.clock, REST_MS, { signal: this.#closing.signal, background: true });
  }

  #next(): HeldPassword | undefined {
    for (const held of this.#held.values()) if (!held.attempt && !this.#dropIfExpired(held)) return held;
    return undefined;
  }

  async #attempt(held: HeldPassword, options: HashOptions): Promise<boolean> {
    const attempt = (held.attempt = this.#write(held, options).catch((error: unknown) => {
      if (!this.#closing.signal.aborted && this.#warnings.allows('failed')) {
        const text = `The password of ${held.logonid} is not stored yet, and is tried again. ${messageOf(error)}`;
        this.#context.log.warn({ id: 'FOG071W', logonid: held.logonid }, text);
      }
      return false;
    }));
    const isDone = await attempt;
    if (held.attempt === attempt) held.attempt = undefined;
    if (isDone) this.#held.delete(held.ticket);
    return isDone;
  }

  #dropIfExpired({ ticket, since }: HeldPassword): boolean {
    if (this.#context.clock.monotonic() - since < MAX_WAIT_MS) return false;
    this.#held.delete(ticket);
    this.#countDropped('expired', 1);
    return true;
  }

  #countDropped(cause: DropCause, count: number): void {
    const dropped = (this.#dropped[cause] += count);
    if (!this.#warnings.allows(cause)) return;
    const text = `${DROPPED[cause]} (${dropped} so far). Their users have no stored password until their next logon`;
    this.#context.log.warn({ id: 'FOG070W', cause, dropped }, text);
  }
}
