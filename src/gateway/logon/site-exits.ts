// A site's own exits. They can refuse a logon or a new password, and can never allow one.
import type { SiteExit } from '../../config/settings.js';
import { ReturnCode } from '../../protocol/return-codes.js';
import { FanoutError, messageOf, printable } from '../../support/errors.js';
import type { Log } from '../../support/log.js';
import type { Site } from '../../support/site.js';
import type { Clock } from '../../support/time.js';
import type { LogonAttempt } from './context.js';
import { objection, type LogonRefusal } from './replies.js';
import { ExitWorker } from './exit-worker.js';

type ExitPoint = SiteExit['point'];

interface LoadedExit extends SiteExit {
  worker: ExitWorker;
}

const MAX_TEXT_LENGTH = 200;

export class SiteExits {
  readonly #exits: readonly LoadedExit[];
  readonly #log: Log;
  readonly #clock: Clock;
  #closed = false;

  private constructor(exits: readonly LoadedExit[], log: Log, clock: Clock) {
    this.#clock = clock;
    this.#exits = exits;
    this.#log = log;
  }

  /** A module that cannot be loaded is an error now, rather than a refusal of every logon later. */
  static async load(site: Site, exits: readonly SiteExit[], log: Log, clock: Clock): Promise<SiteExits> {
    const inSite = exits.map((exit) => ({ ...exit, path: site.path(exit.path) }));
    const loaded = inSite.map((exit) => ({ ...exit, worker: new ExitWorker(exit.path, clock) }));
    const siteExits = new SiteExits(loaded, log, clock);
    for (const { point, path, worker } of loaded) {
      await worker.loaded.catch((cause: unknown) => {
        siteExits.close();
        throw new FanoutError(`The ${point} exit ${path} cannot be loaded. ${printable(messageOf(cause))}.`, {
          mend: 'Correct the module, or remove its statement from the member.',
          cause,
        });
      });
    }
    return siteExits;
  }

  static none(log: Log, clock: Clock): SiteExits {
    return new SiteExits([], log, clock);
  }

  has(point: ExitPoint): boolean {
    return this.#exits.some((exit) => exit.point === point);
  }

  /** Calls the exits of this point in the member's order, until one refuses. */
  async call(point: ExitPoint, attempt: LogonAttempt): Promise<LogonRefusal | undefined> {
    for (const exit of this.#exits) {
      const veto = exit.point === point && (await this.#callOne(exit, attempt));
      if (veto) return veto;
    }
    return undefined;
  }

  close(): void {
    this.#closed = true;
    for (const { worker } of this.#exits) worker.retire();
  }

  async #callOne(exit: LoadedExit, attempt: LogonAttempt): Promise<LogonRefusal | undefined> {
    const { point, path, timeoutMs } = exit;
    if (!exit.worker.takesCalls) exit.worker = new ExitWorker(path, this.#clock);
    try {
      const answer = await exit.worker.call({ point, ...attempt }, timeoutMs);
      if (answer === 'continue') return undefined;
      return objection(ReturnCode.AS_INVALIDREQ, 'FOG120E', refusalText(answer));
    } catch (error) {
      const text = `The ${point} exit ${path} failed. ${messageOf(error)}`;
      this.#log.error({ id: 'FOG022E', logonid: attempt.logonid }, text);
      return objection(ReturnCode.AS_INVALIDREQ, 'FOG121E', `THE SITE'S ${point} EXIT FAILED`);
    } finally {
      if (this.#closed) exit.worker.retire();
    }
  }
}

function refusalText(answer: unknown): string {
  const text = typeof answer === 'object' && answer !== null && 'refuse' in answer ? answer.refuse : undefined;
  if (typeof text !== 'string' || text === '') throw new Error("It returned neither 'continue' nor { refuse: text }");
  return Buffer.from(printable(text).slice(0, MAX_TEXT_LENGTH)).toString();
}
