// Forwards entries to a syslog collector. Whoever logs only adds to a queue, and so never waits for the network.
//
// Syslog has no acknowledgement, and a connection that is about to break still takes messages. So a message counts as
// delivered only when its connection has outlived it by a second or two. Otherwise it is sent again on the next one.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { unlessAborted, within } from '../async.js';
import { messageOf } from '../errors.js';
import { LastingFault } from '../log-throttle.js';
import type { Log } from '../log.js';
import { endpoint } from '../ports.js';
import type { Site } from '../site.js';
import { Backoff, every, sleep, type Clock } from '../time.js';
import type { SyslogSettings } from './settings.js';
import { connectToSyslog, syslogPort, type SyslogConnection } from './syslog-connection.js';
import { syslogMessage } from './syslog-message.js';

/** Of messages that wait, and of those not yet counted as delivered. Later ones are dropped, and counted. */
const MAX_QUEUE_BYTES = 16 << 20;
const MAX_BATCH_MESSAGES = 128;
const SETTLE_MS = 1000;
/** For a connection to open, and for it to take a batch. */
const STALL_MS = 10_000;
const CLOSE_WAIT_MS = 2000;

export class SyslogForwarder {
  readonly #site: Site;
  readonly #log: Log;
  readonly #clock: Clock;
  readonly #backoff: Backoff;
  readonly #fault = new LastingFault();
  readonly #closing = new AbortController();
  readonly #running: Promise<void>;
  #settings: SyslogSettings;
  /** Ends the present connection. */
  #ended = new AbortController();
  /** Oldest first. The first `#sent` have been sent on the present connection. */
  readonly #queue: string[] = [];
  #sent = 0;
  #bytes = 0;
  #dropped = 0;
  #wake: (() => void) | undefined;

  constructor(site: Site, settings: SyslogSettings, log: Log, clock: Clock) {
    this.#site = site;
    this.#settings = settings;
    this.#log = log;
    this.#clock = clock;
    this.#backoff = new Backoff(clock, { firstMs: 250, maxMs: 10_000 });
    this.#running = this.#run();
  }

  /** Why entries do not reach the collector, while that is so. */
  get problem(): string | undefined {
    const text = this.#fault.text ?? (this.#dropped > 0 ? `${this.#collector} is too slow.` : undefined);
    return text && `${text} Entries waiting: ${this.#queue.length - this.#sent}, dropped: ${this.#dropped}`;
  }

  get #collector(): string {
    return `The syslog collector ${endpoint(this.#settings.host, syslogPort(this.#settings))}`;
  }

  add(appName: string, line: string): void {
    if (this.#bytes >= MAX_QUEUE_BYTES) return void this.#dropped++;
    const message = syslogMessage(this.#settings.facility, appName, line);
    this.#queue.push(message);
    this.#bytes += message.length;
    this.#wake?.();
  }

  /** What waits goes to the new collector. */
  use(settings: SyslogSettings): void {
    if (JSON.stringify(settings) === JSON.stringify(this.#settings)) return;
    this.#settings = settings;
    this.#ended.abort(null);
  }

  /** Makes one short try to send what waits. */
  async close(): Promise<void> {
    this.#closing.abort();
    this.#wake?.();
    await within(this.#clock, CLOSE_WAIT_MS, this.#running, () => this.#ended.abort(new Error('it is too slow')));
    await this.#running;
    const lost = this.#dropped + this.#queue.length - this.#sent;
    if (lost > 0)
      this.#log.warn({ id: 'FOT062W', lost }, `${this.#collector} lacks entries that were not sent: ${lost}`);
  }

  async #run(): Promise<void> {
    const closing = this.#closing.signal;
    for (;;) {
      // A command that logs nothing makes no connection.
      while (this.#queue.length === 0 && !closing.aborted) await this.#nextMessage();
      if (this.#queue.length === 0) return;
      const ended = (this.#ended = new AbortController());
      const isSent = await unlessAborted(this.#connectAndSend(ended), ended.signal).catch((error: unknown) =>
        ended.abort(error),
      );
      if (isSent) return ended.abort();
      const cause: unknown = ended.signal.reason;
      this.#sent = 0;
      // A collector may close a connection that is idle, and a change of settings gives no cause.
      if (cause !== null && this.#queue.length > 0) this.#reportFailure(cause);
      if (closing.aborted) return;
      if (cause !== null) await sleep(this.#clock, this.#backoff.fail(), { signal: closing });
    }
  }

  /** Resolves once all is sent after `close`. */
  async #connectAndSend(ended: AbortController): Promise<true> {
    const { signal } = ended;
    const connection = await this.#inTime(connectToSyslog(this.#site, this.#settings, ended), ended);
    signal.throwIfAborted();
    let settling = 0;
    const timer = every(this.#clock, SETTLE_MS, () => {
      if (settling > 0) this.#settle(settling);
      settling = this.#sent;
    });
    signal.addEventListener('abort', () => timer.cancel());
    while (this.#sent < this.#queue.length || !this.#closing.signal.aborted) {
      if (this.#sent === this.#queue.length) await this.#nextMessage();
      // Logons get their turn, and the entries of that turn join the batch.
      await nextTurn();
      signal.throwIfAborted();
      await this.#sendBatch(connection, ended);
    }
    // All has been sent, so the end of the connection is no failure now.
    this.#queue.length = this.#sent = 0;
    timer.cancel();
    await connection.end();
    return true;
  }

  async #sendBatch(connection: SyslogConnection, ended: AbortController): Promise<void> {
    const batch = this.#queue.slice(this.#sent, this.#sent + MAX_BATCH_MESSAGES);
    if (batch.length === 0) return;
    await this.#inTime(connection.send(batch), ended);
    ended.signal.throwIfAborted();
    this.#sent += batch.length;
  }

  #inTime<Value>(work: Promise<Value>, ended: AbortController): Promise<Value> {
    const giveUp = (): void => ended.abort(new Error(`it has not responded for ${STALL_MS / 1000} seconds`));
    const timer = this.#clock.after(STALL_MS, giveUp, { background: true });
    return work.finally(() => timer.cancel());
  }

  #nextMessage(): Promise<void> {
    return new Promise((resolve) => (this.#wake = resolve));
  }

  #settle(count: number): void {
    for (const message of this.#queue.splice(0, count)) this.#bytes -= message.length;
    this.#sent -= count;
    this.#backoff.reset();
    const dropped = this.#dropped;
    if (dropped > 0 && this.#bytes > MAX_QUEUE_BYTES / 2) return;
    this.#dropped = 0;
    if (!this.#fault.end() && dropped === 0) return;
    const text = `${this.#collector} takes entries again. Entries that it lacks: ${dropped}`;
    this.#log.warn({ id: 'FOT061W', lost: dropped }, text);
  }

  #reportFailure(cause: unknown): void {
    const text = `${this.#collector} cannot be reached: ${messageOf(cause).trim().replace(/\.$/, '')}.`;
    const wasFailing = this.#fault.text !== undefined;
    this.#fault.begin(text);
    if (!wasFailing) this.#log.warn({ id: 'FOT060W' }, text);
  }
}
