import type { Socket } from 'node:net';
import { within } from '../../support/async.js';
import { systemClock } from '../../support/time.js';
import { otherSide, type CloseStep, type Numbered } from '../fixture/format.js';
import type { ReplayContext } from './replay-context.js';

/** How long the other end gets to close after we have, so that its last frames are seen. */
const LINGER_MS = 5000;

/** A live connection, which can be waited on. */
export class WaitableSocket {
  /** Whether the other end has closed, or the connection has broken. */
  ended = false;
  readonly #socket: Socket;
  readonly #waiters = new Set<() => void>();

  constructor(socket: Socket, onData: (chunk: Buffer) => void, onEnd: () => void = () => undefined) {
    this.#socket = socket;
    socket.allowHalfOpen = true;
    socket.on('data', (chunk: Buffer) => {
      onData(chunk);
      this.wake();
    });
    for (const event of ['end', 'close', 'error']) {
      socket.on(event, () => {
        if (!this.ended) onEnd();
        this.ended = true;
        this.wake();
      });
    }
    socket.resume();
  }

  send(bytes: Buffer): void {
    if (this.#socket.writable) this.#socket.write(bytes);
  }

  /** Makes every pending `until` check its condition again. */
  wake(): void {
    for (const waiter of this.#waiters) waiter();
  }

  /** The first value that `find` gives. Undefined if the connection ends or the time runs out before that. */
  until<T>(find: () => T | undefined, timeoutMs: number): Promise<T | undefined> {
    let resolve!: (found: T | undefined) => void;
    const outcome = new Promise<T | undefined>((settle) => (resolve = settle));
    const check = (): void => {
      const found = find();
      if (found === undefined && !this.ended) return;
      this.#waiters.delete(check);
      resolve(found);
    };
    this.#waiters.add(check);
    check();
    return within(systemClock, timeoutMs, outcome, () => void this.#waiters.delete(check));
  }

  /** Closes our half, and gives the other end a moment to close its own. */
  async close(): Promise<void> {
    this.#socket.end();
    await this.until(() => undefined, LINGER_MS);
  }

  /** Drops the connection once what was sent has left. */
  drop(): void {
    this.#socket.destroySoon();
    systemClock.after(LINGER_MS, () => this.#socket.destroy(), { background: true });
  }
}

export function missingText(connection: WaitableSocket, from: string, timeoutMs: number): string {
  return connection.ended ? `The ${from} closed the connection instead` : `It did not arrive within ${timeoutMs} ms`;
}

/** A clean close and a reset count alike, as they do in the spec. */
export async function playClose(
  context: ReplayContext,
  connection: WaitableSocket,
  step: Numbered<CloseStep>,
  timeoutMs: number,
): Promise<boolean> {
  if (step.from === otherSide(context.side)) {
    await connection.until(() => undefined, timeoutMs);
    if (!connection.ended)
      context.report('missing', step, `The ${step.from} did not close the connection within ${timeoutMs} ms`);
    return connection.ended;
  }
  await connection.close();
  return true;
}
