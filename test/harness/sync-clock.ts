import { DEFAULT_REMOTE_TIMINGS } from '../../src/acf2/remote/options.js';
import type { TimerOptions } from '../../src/support/time.js';
import { VirtualClock } from './virtual-clock.js';

/** Virtual time for a RemoteHost. A wait of 0 ends by itself, so a job that is polled with no pause runs to its end. */
export class SyncClock extends VirtualClock {
  #onRoundEnd = () => {};

  override after(ms: number, callback: () => void, options?: TimerOptions) {
    // The host's only timer in the background is that of the next round, which is set as a round ends.
    if (options?.background) this.#onRoundEnd();
    if (ms > 0) return super.after(ms, callback);
    const immediate = setImmediate(callback);
    return { cancel: () => clearImmediate(immediate) };
  }

  /** Starts the next round of BackgroundSync, and resolves once it has ended. */
  async nextRound() {
    const ended = new Promise<void>((resolve) => (this.#onRoundEnd = resolve));
    await this.advance(DEFAULT_REMOTE_TIMINGS.syncIntervalMs);
    await ended;
  }
}
