// Which PROVISIONING core the Receiver tries next, how long it waits first, and what it says of those that failed.
import type { HostAndPort, MemberSettings } from '../../../config/settings.js';
import { FanoutError, messageOf } from '../../../support/errors.js';
import type { Log } from '../../../support/log.js';
import { endpoint } from '../../../support/ports.js';
import { DialError } from '../../../transport/errors.js';
import { SecurityHostError } from './process-events.js';

/** The least time between two attempts, which CLI-5 sets at a tenth of a second. */
export const MIN_PAUSE_MS = 120;
/** After this many rounds in which no core has greeted us, the pause grows to AUTHPROBE's. */
const MAX_QUICK_ROUNDS = 3;

/** Goes round the cores in file order. */
export class Failover {
  readonly #settings: MemberSettings;
  readonly #log: Log;
  readonly #runsOnce: boolean;
  /** What has gone wrong at each core since one last served. */
  readonly #failures = new Map<HostAndPort, string>();
  #index = 0;
  #hasProgressed = false;
  #attemptsWithoutProgress = 0;
  #attemptsWithoutGreeting = 0;

  /** A Receiver that `runsOnce` gives up when each core has failed in turn. Any other tries for ever. */
  constructor(settings: MemberSettings, log: Log, runsOnce: boolean) {
    this.#settings = settings;
    this.#log = log;
    this.#runsOnce = runsOnce;
  }

  /** The one to try now. */
  get core(): HostAndPort {
    return this.#settings.provisioning[this.#index]!;
  }

  startAtFirst(): void {
    this.#index = this.#attemptsWithoutProgress = this.#attemptsWithoutGreeting = 0;
    this.#hasProgressed = false;
  }

  noteProgress(): void {
    this.#hasProgressed = true;
    this.#failures.clear();
  }

  /** Moves on to the next core, and says how long to wait first. Throws if it is time to give up. */
  noteFailure(error: unknown): { readonly problem: string; readonly pauseMs: number } {
    const { provisioning: cores, authProbeMs } = this.#settings;
    const { core } = this;
    const isHostError = error instanceof SecurityHostError;
    if (this.#runsOnce && isHostError) throw error;
    const problem = isHostError ? error.message : describeFailure(core, error);
    this.#attemptsWithoutProgress = this.#hasProgressed ? 0 : this.#attemptsWithoutProgress + 1;
    this.#attemptsWithoutGreeting = error instanceof DialError ? this.#attemptsWithoutGreeting + 1 : 0;
    const isNews = this.#failures.get(core) !== problem;
    this.#failures.set(core, problem);
    if (this.#runsOnce && this.#attemptsWithoutProgress >= cores.length) throw noCoreError(this.#failures.values());

    if (isNews && isHostError) this.#log.error({ id: 'FOR012E' }, `The Receiver cannot apply events. ${problem}`);
    else if (isNews) this.#log.warn({ id: 'FOR011W' }, `The Receiver is not served by ${problem}`);
    this.#hasProgressed = false;
    this.#index = (this.#index + 1) % cores.length;
    const areAllDown = this.#index === 0 && this.#attemptsWithoutGreeting >= MAX_QUICK_ROUNDS * cores.length;
    return { problem, pauseMs: Math.max(MIN_PAUSE_MS, isHostError || areAllDown ? authProbeMs : 0) };
  }
}

export function describeFailure({ host, port }: HostAndPort, error: unknown): string {
  const text = messageOf(error).replace(/\.$/, '');
  return error instanceof DialError ? text : `${endpoint(host, port)}: ${text}`;
}

export function noCoreError(failures: Iterable<string>): FanoutError {
  return new FanoutError(
    { id: 'FOR010E', text: `No core could serve the Receiver. ${[...failures].join('. ')}.` },
    {
      mend: 'Start a core with "fanout core", or check PROVISIONING, KEY and the platform\'s certificate.',
    },
  );
}
