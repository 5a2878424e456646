import type { ErrorName } from '../protocol/errors.js';
import { LogThrottle } from '../support/log-throttle.js';
import type { Log } from '../support/log.js';
import type { MessageId } from '../support/message-ids.js';
import type { Clock, Timer } from '../support/time.js';
import type { AccessDenial } from './access.js';

export type RefusalCause = AccessDenial['cause'] | 'protocol';

export interface RefusedConnection {
  /** For the console, in place of the cause's own. */
  readonly id?: MessageId;
  readonly cause: RefusalCause;
  readonly address: string;
  readonly holder?: string;
  /** The name in a certificate that does not verify. */
  readonly claimedName?: string | undefined;
  readonly text: string;
  /** That of the ERROR frame, if it got as far as one. */
  readonly code?: ErrorName;
  readonly wasGreeted?: boolean;
}

const IDS: Readonly<Record<RefusalCause, MessageId>> = {
  address: 'AGT006W',
  key: 'AGT005E',
  certificate: 'FOT001W',
  limit: 'FOT002W',
  protocol: 'FOT003W',
};
const WINDOW_MS = 10_000;
const MAX_ENTRIES_PER_SOURCE = 50;
const MAX_SOURCES = 200;

/** Logs and audits each refusal with its cause. In a flood it counts them instead, so that the disk does not fill. */
export class RefusalLog {
  readonly #log: Log;
  readonly #audit: Log;
  readonly #clock: Clock;
  readonly #throttle: LogThrottle<string>;
  #window: Timer | undefined;

  constructor(log: Log, audit: Log, clock: Clock) {
    this.#log = log;
    this.#audit = audit;
    this.#clock = clock;
    this.#throttle = new LogThrottle(clock, { limit: MAX_ENTRIES_PER_SOURCE });
  }

  add({ id, cause, address, holder, text, code }: RefusedConnection): void {
    this.#window ??= this.#clock.after(WINDOW_MS, () => this.flush(), { background: true });
    const own = `${address} (${cause})`;
    const source = this.#throttle.has(own) || this.#throttle.size < MAX_SOURCES ? own : 'other addresses';
    if (!this.#throttle.allows(source)) return;
    const message = `Refused ${holder === undefined ? '' : `${holder} at `}${own}: ${text}`;
    this.#log.warn({ id: id ?? (code === 'KEY_EXPIRED' ? 'AGT007E' : IDS[cause]), cause, address, holder }, message);
    this.#audit.warn({ id: 'AUDA002W', cause, address, holder }, message);
  }

  flush(): void {
    for (const [source, more] of this.#throttle.reset()) {
      for (const log of [this.#log, this.#audit])
        log.warn({ id: 'FOT004W', more }, `Refused ${source} ${more} more times`);
    }
    this.#window?.cancel();
    this.#window = undefined;
  }
}
