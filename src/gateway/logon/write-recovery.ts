import type { Acf2Host } from '../../acf2/model/host.js';
import { SerialQueue } from '../../support/async.js';
import { every, type Clock, type Timer } from '../../support/time.js';
import type { SystemEntry } from './system-entry.js';

const RETRY_MS = 2000;

/** After a write has failed, keeps trying the security database, and has the logons catch up once it works. */
export class WriteRecovery {
  readonly #host: Acf2Host;
  readonly #systemEntry: SystemEntry;
  readonly #queue = new SerialQueue();
  readonly #timer: Timer;

  constructor(host: Acf2Host, systemEntry: SystemEntry, clock: Clock) {
    this.#host = host;
    this.#systemEntry = systemEntry;
    this.#timer = every(clock, RETRY_MS, () => void (this.#queue.isIdle && this.run()), { background: true });
  }

  /** Never rejects. The gateway's health shows a fault that lasts. */
  run(): Promise<void> {
    return this.#queue
      .run(async () => {
        await this.#host.retryWriting();
        await this.#systemEntry.catchUp();
      })
      .catch(() => undefined);
  }

  close(): Promise<void> {
    this.#timer.cancel();
    return this.#queue.settled();
  }
}
