// Finds out in the background whether a server is down, so that no request has to wait to learn it.
//
// A server that has been quiet for a second is probed. It is down if a probe gets no answer in time, or if two fail in a
// row, and nothing else was heard from it meanwhile. A slow request never counts against it, since anybody can ask a slow
// question. Time is counted in ticks, so a pause of our own process is not taken for the server's silence.
import { messageOf } from './errors.js';
import { every, type Clock, type Timer } from './time.js';

export interface OutageWatchOptions {
  readonly clock: Clock;
  /** Asks a question that costs the server nothing. When the signal aborts, it drops its connection and rejects. */
  readonly probe: (signal: AbortSignal) => Promise<void>;
  /** How long a probe may go unanswered. */
  readonly silenceMs: number;
  readonly onDown: (reason: string) => void;
  readonly onUp?: () => void;
}

interface ProbeUnderWay {
  readonly giveUp: AbortController;
  waitedMs: number;
}

const TICK_MS = 250;
const QUIET_MS = 1000;
/** Between the probes of a server that is down, or may be. */
const RETRY_MS = 500;
/** The first may only have found that its connection had been closed. */
const MAX_FAILURES = 2;

export class OutageWatch {
  readonly #options: OutageWatchOptions;
  readonly #ticker: Timer;
  #fault: string | undefined;
  #probe: ProbeUnderWay | undefined;
  #signsOfLife = 0;
  #quietMs = 0;
  #failures = 0;
  #isClosed = false;

  constructor(options: OutageWatchOptions) {
    this.#options = options;
    this.#ticker = every(options.clock, TICK_MS, () => this.#tick(), { background: true });
  }

  /** Why the server is down, while it is. */
  get fault(): string | undefined {
    return this.#fault;
  }

  /** The server has answered something else. */
  heard(): void {
    this.#signsOfLife++;
    this.#quietMs = this.#failures = 0;
  }

  close(): void {
    this.#isClosed = true;
    this.#ticker.cancel();
    this.#probe?.giveUp.abort();
  }

  #tick(): void {
    if (this.#probe) {
      this.#probe.waitedMs += TICK_MS;
      if (this.#probe.waitedMs >= this.#options.silenceMs) this.#probe.giveUp.abort();
    } else if ((this.#quietMs += TICK_MS) >= (this.#failures > 0 ? RETRY_MS : QUIET_MS)) void this.#check();
  }

  async #check(): Promise<void> {
    const { probe, silenceMs, onUp } = this.#options;
    const [giveUp, signsBefore] = [new AbortController(), this.#signsOfLife];
    this.#probe = { giveUp, waitedMs: 0 };
    try {
      await probe(giveUp.signal);
      const wasDown = this.#fault !== undefined;
      this.#fault = undefined;
      this.#failures = 0;
      if (wasDown) onUp?.();
    } catch (error) {
      if (this.#isClosed || this.#signsOfLife !== signsBefore) return;
      this.#failures++;
      if (giveUp.signal.aborted) this.#markDown(`no answer within ${silenceMs / 1000} s`);
      else if (this.#failures >= MAX_FAILURES) this.#markDown(messageOf(error));
    } finally {
      this.#probe = undefined;
      this.#quietMs = 0;
    }
  }

  #markDown(reason: string): void {
    const isNews = this.#fault === undefined;
    this.#fault = reason;
    if (isNews) this.#options.onDown(reason);
  }
}
