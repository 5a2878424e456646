// Does behind the logons what they have left to do, and reads again the logonids that they have used.
import { messageOf } from '../../support/errors.js';
import { isName } from '../model/names.js';
import type { HostStep } from './effects.js';
import type { PendingChange, PendingChangeQueue } from './pending-changes.js';
import type { JobRunner } from '../zosmf/job-runner.js';
import type { Mirror } from './mirror.js';
import { paceOf, type Pace, type ZosmfOptions } from '../zosmf/options.js';
import { inSlices, MAX_UNITS_AT_ONCE } from './planning.js';
import type { RecordId } from './listed-records.js';
import { unseal } from './host.js';
import { passwordStep, randomPassword } from './tasks.js';
import type { HostLock } from './host-lock.js';
import { HostSession } from './host-session.js';

export interface ErrandParts {
  readonly options: ZosmfOptions;
  readonly mirror: Mirror;
  readonly queue: PendingChangeQueue;
  readonly runner: JobRunner;
  readonly turns: HostLock;
  readonly closed: AbortSignal;
}

const MAX_REMEMBERED = 100_000;

export class BackgroundSync {
  readonly #parts: ErrandParts;
  readonly #pace: Pace;
  readonly #toRead = new Set<string>();
  readonly #askedAt = new Map<string, number>();
  readonly #readAt = new Map<string, number>();
  #timer: NodeJS.Timeout | undefined;
  #problem: string | undefined;

  constructor(parts: ErrandParts) {
    this.#parts = parts;
    this.#pace = paceOf(parts.options);
    parts.closed.addEventListener('abort', () => clearTimeout(this.#timer));
  }

  /** Starts the rounds, unless they have started. They keep no process alive. */
  start(): void {
    this.#timer ??= this.#schedule();
  }

  /** Has the logonid read in the next round, unless it was read lately. */
  refresh(logonid: string): void {
    const now = performance.now();
    if (now - (this.#askedAt.get(logonid) ?? -Infinity) < this.#pace.stale) return;
    if (this.#toRead.size >= MAX_UNITS_AT_ONCE || !isName(logonid)) return;
    if (this.#askedAt.size >= MAX_REMEMBERED) for (const times of [this.#askedAt, this.#readAt]) times.clear();
    this.#askedAt.set(logonid, now);
    this.#toRead.add(logonid);
  }

  wasReadLately(logonid: string): boolean {
    return performance.now() - (this.#readAt.get(logonid) ?? -Infinity) < this.#pace.stale;
  }

  due(): PendingChange[] {
    return this.#parts.queue.all().filter(({ due }) => due <= Date.now());
  }

  /** The errands that are due. The caller has the turn. */
  async run(visit: HostSession): Promise<void> {
    for (const errands of inSlices(this.due())) {
      await visit.read(errands.map(({ logonid }): RecordId => `LID ${logonid}`));
      const steps = errands.map((errand) => this.#stepFor(errand, visit));
      const failures = await visit.change(steps.filter((step) => step !== undefined));
      await this.#parts.queue.replace(
        errands.map((errand, index) => {
          const failure = steps[index] && failures.get(steps[index]);
          return [errand, failure === undefined ? undefined : this.#afterFailure(errand, failure)];
        }),
      );
    }
  }

  /** Undefined if there is nothing to do after all. */
  #stepFor(errand: PendingChange, { readings }: HostSession): HostStep | undefined {
    const { log, keyFile, sendPasswords } = this.#parts.options;
    const { logonid } = errand;
    const record: RecordId = `LID ${logonid}`;
    if (!readings.fields(record) && readings.problem(record) === undefined) return undefined;
    // The record may have been given back to the host, or to somebody else, since the logon.
    if (errand.owner !== undefined && errand.owner !== this.#parts.mirror.ownerOf(logonid)) return undefined;
    const takesAccessAway = errand.subject !== 'PASSWORD' && errand.on;
    if (readings.isPrivileged(logonid) && !errand.privileged && !takesAccessAway) {
      log.warn({ id: 'FOZ051W', logonid }, `${logonid} is privileged on the host, so its ${errand.subject} is left`);
      return undefined;
    }
    if (errand.subject !== 'PASSWORD') {
      return { kind: errand.on ? 'setGatewayBit' : 'liftGatewayBit', logonid, bit: errand.subject };
    }
    if (!sendPasswords) return undefined;
    const password = errand.sealed === undefined ? randomPassword() : unseal(keyFile, logonid, errand.sealed);
    if (password !== undefined) return passwordStep(logonid, password);
    log.error({ id: 'FOZ050E', logonid }, `The password of ${logonid} is not sent: ${keyFile} does not open it`);
    return undefined;
  }

  /** Only what keeps somebody out is tried again. A late lift could undo a later disabling. */
  #afterFailure(errand: PendingChange, failure: string): PendingChange | undefined {
    const { logonid, subject } = errand;
    this.#parts.options.log.error({ id: 'FOZ050E', logonid }, `The ${subject} of ${logonid} is unchanged. ${failure}`);
    const due = Date.now() + this.#pace.retry;
    if (errand.subject !== 'PASSWORD') return errand.on ? { ...errand, due } : undefined;
    // The host would not take the new password, so the old one must go.
    return errand.sealed === undefined ? undefined : { ...errand, sealed: undefined, due: 0 };
  }

  #schedule(): NodeJS.Timeout {
    return setTimeout(() => void this.#round(), this.#pace.errands).unref();
  }

  async #round(): Promise<void> {
    const { options, mirror, runner, turns, closed } = this.#parts;
    try {
      if (this.#toRead.size > 0 || this.due().length > 0 || runner.hasLeftovers) {
        await turns.take(closed, () => this.#visit(new HostSession(options, runner, mirror, { signal: closed })));
        if (this.#problem !== undefined) options.log.info({ id: 'FOZ053I' }, 'The host takes jobs again');
        this.#problem = undefined;
      }
    } catch (error) {
      if (closed.aborted) return;
      const problem = messageOf(error);
      if (problem !== this.#problem) options.log.error({ id: 'FOZ052E' }, `Work for the host waits. ${problem}`);
      this.#problem = problem;
    }
    if (!closed.aborted) this.#timer = this.#schedule();
  }

  async #visit(visit: HostSession): Promise<void> {
    const { runner, closed, options } = this.#parts;
    const names = [...this.#toRead];
    await runner.clearUp(closed);
    const due = this.due().slice(0, MAX_UNITS_AT_ONCE);
    await visit.read([...names, ...due.map(({ logonid }) => logonid)].map((name): RecordId => `LID ${name}`));
    for (const logonid of names) {
      this.#toRead.delete(logonid);
      const problem = visit.readings.problem(`LID ${logonid}`);
      if (problem === undefined) this.#readAt.set(logonid, performance.now());
      else options.log.warn({ id: 'FOZ054W', logonid }, problem);
    }
    await this.run(visit);
  }
}
