import type { Socket } from 'node:net';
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

  /** Has every waiter look again. */
  wake(): void {
    for (const waiter of this.#waiters) waiter();
  }

  /** The first thing that `look` finds. Undefined if the connection ends or the time runs out before that. */
  until<T>(look: () => T | undefined, timeoutMs: number): Promise<T | undefined> {
    return new Promise((resolve) => {
      const finish = (found: T | undefined): void => {
        clearTimeout(timer);
        this.#waiters.delete(check);
        resolve(found);
      };
      const check = (): void => {
        const found = look();
        if (found !== undefined || this.ended) finish(found);
      };
      const timer = setTimeout(() => finish(undefined), Math.min(timeoutMs, 2 ** 31 - 1));
      this.#waiters.add(check);
      check();
    });
  }

  /** Closes our half, and gives the other end a moment to close its own. */
  async close(): Promise<void> {
    this.#socket.end();
    await this.until(() => undefined, LINGER_MS);
  }

  /** Drops the connection once what was sent has left. */
  drop(): void {
    this.#socket.destroySoon();
    setTimeout(() => this.#socket.destroy(), LINGER_MS).unref();
  }
}

export function missingText(wire: WaitableSocket, from: string, timeoutMs: number): string {
  return wire.ended ? `The ${from} closed the connection instead` : `It did not arrive within ${timeoutMs} ms`;
}

/** A clean close and a reset count alike, as they do in the spec. */
export async function playClose(
  stage: ReplayContext,
  wire: WaitableSocket,
  step: Numbered<CloseStep>,
  timeoutMs: number,
): Promise<boolean> {
  if (step.from === otherSide(stage.side)) {
    await wire.until(() => undefined, timeoutMs);
    if (!wire.ended)
      stage.report('missing', step, `The ${step.from} did not close the connection within ${timeoutMs} ms`);
    return wire.ended;
  }
  await wire.close();
  return true;
}
