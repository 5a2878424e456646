import type { Log } from '../support/log.js';
import type { MessageId } from '../support/message-ids.js';
import type { AccessDenial } from './access.js';

export type RefusalCause = AccessDenial['cause'] | 'protocol';

export interface RefusedConnection {
  readonly cause: RefusalCause;
  readonly address: string;
  readonly holder?: string;
  readonly text: string;
  readonly keyExpired?: boolean;
}

const IDS: Readonly<Record<RefusalCause, MessageId>> = {
  address: 'AGT006W',
  key: 'AGT005E',
  certificate: 'FOT001W',
  limit: 'FOT002W',
  protocol: 'FOT003W',
};
const WINDOW_MS = 10_000;
const ENTRIES_PER_SOURCE = 50;
const MAX_SOURCES = 200;

/** Logs and audits each refusal with its cause. In a flood it counts them instead, so that the disk does not fill. */
export class RefusalLog {
  readonly #log: Log;
  readonly #audit: Log;
  readonly #counts = new Map<string, number>();
  #window: NodeJS.Timeout | undefined;

  constructor(log: Log, audit: Log) {
    this.#log = log;
    this.#audit = audit;
  }

  add({ cause, address, holder, text, keyExpired }: RefusedConnection): void {
    this.#window ??= setTimeout(() => this.flush(), WINDOW_MS).unref();
    const own = `${address} (${cause})`;
    const source = this.#counts.has(own) || this.#counts.size < MAX_SOURCES ? own : 'other addresses';
    const count = (this.#counts.get(source) ?? 0) + 1;
    this.#counts.set(source, count);
    if (count > ENTRIES_PER_SOURCE) return;
    const message = `Refused ${holder === undefined ? '' : `${holder} at `}${own}: ${text}`;
    this.#log.warn({ id: keyExpired ? 'AGT007E' : IDS[cause], cause, address, holder }, message);
    this.#audit.warn({ id: 'AUDA002W', cause, address, holder }, message);
  }

  flush(): void {
    for (const [source, count] of this.#counts) {
      if (count <= ENTRIES_PER_SOURCE) continue;
      const more = count - ENTRIES_PER_SOURCE;
      for (const log of [this.#log, this.#audit])
        log.warn({ id: 'FOT004W', more }, `Refused ${source} ${more} more times`);
    }
    this.#counts.clear();
    clearTimeout(this.#window);
    this.#window = undefined;
  }
}
