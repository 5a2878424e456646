// Finds out in the background that PostgreSQL has hung or is cut off, and then fails every query at once.
import { Socket } from 'node:net';
import pg from 'pg';
import { OutageWatch } from '../../support/outage-watch.js';
import { systemClock } from '../../support/time.js';
import { PostgresClient } from './postgres-client.js';

const PROBE_MS = 4000;
const SILENCE_MS = 30_000;
/** It takes the locks that a logon's look-up takes, so a table that somebody keeps locked is an outage too. */
const PROBE = 'SELECT FROM core_state, platform_sets, placements LIMIT 0';
/** A probe that has been given up must not go on waiting for a lock at the server. */
const PROBE_SESSION = `SET statement_timeout = ${2 * PROBE_MS}`;

export class PostgresWatch {
  readonly #config: pg.ClientConfig;
  readonly #sockets = new Set<Socket>();
  #watch: OutageWatch | undefined;
  #prober: { readonly client: pg.Client; readonly socket: Socket } | undefined;

  constructor(config: pg.ClientConfig) {
    this.#config = config;
  }

  get fault(): string | undefined {
    return this.#watch?.fault;
  }

  /** For a connection of the pool. pg's own query_timeout would put it back there with its transaction still open. */
  newSocket(): Socket {
    const socket = new Socket();
    this.#sockets.add(socket.once('close', () => this.#sockets.delete(socket)));
    return socket.setTimeout(SILENCE_MS, () => socket.destroy(new Error('the server has stopped answering')));
  }

  start(): void {
    this.#watch ??= new OutageWatch({
      // The one that pg's own time-outs run on.
      clock: systemClock,
      silenceMs: PROBE_MS,
      probe: (signal) => this.#probe(signal),
      onDown: (reason) => this.#sockets.forEach((socket) => socket.destroy(new Error(reason))),
    });
  }

  /** The next probe makes a new connection. A server may go on answering the old ones, and take no more. */
  redial(): void {
    this.#prober?.socket.destroy();
    this.#prober = undefined;
  }

  close(): void {
    this.#watch?.close();
    void this.#prober?.client.end();
    this.#prober?.socket.unref();
  }

  async #probe(signal: AbortSignal): Promise<void> {
    signal.addEventListener('abort', () => this.redial());
    try {
      await (this.#prober?.client ?? (await this.#dial())).query(PROBE);
    } catch (error) {
      this.redial();
      // A server that says no, as for too many connections, keeps nobody waiting, and may still serve the pool.
      if (!(error instanceof pg.DatabaseError)) throw error;
    }
  }

  async #dial(): Promise<pg.Client> {
    const socket = new Socket();
    const client = new PostgresClient({ ...this.#config, stream: () => socket }).on('error', () => undefined);
    this.#prober = { client, socket };
    await client.connect();
    await client.query(PROBE_SESSION);
    return client;
  }
}
