import type { Socket } from 'node:net';
import type { BytesStep, Numbered } from '../fixture/format.js';
import type { ConnectionPlayer, ReplayContext } from './replay-context.js';
import { missingText, playClose, WaitableSocket } from './waitable-socket.js';

/** Beyond what the capture expects, no more than this is kept of what a peer sends. */
const MAX_UNUSED_BYTES = 1 << 20;

/** Plays one side of an opaque capture. The bytes must be the same, however the stream is cut. */
export class BytePlayer implements ConnectionPlayer {
  readonly #context: ReplayContext;
  readonly #connection: WaitableSocket;
  #inbox: Buffer[] = [];
  #waiting = 0;
  #taken = 0;

  constructor(context: ReplayContext, socket: Socket) {
    this.#context = context;
    const room = context.fixture.steps.reduce(
      (sum, step) => sum + ('hex' in step ? step.hex.length / 2 : 0),
      MAX_UNUSED_BYTES,
    );
    this.#connection = new WaitableSocket(socket, (chunk) => {
      if (this.#waiting > room) return;
      this.#inbox.push(chunk);
      this.#waiting += chunk.length;
    });
  }

  async play(step: Numbered, timeoutMs: number): Promise<boolean> {
    if ('close' in step) return playClose(this.#context, this.#connection, step, timeoutMs);
    if (!('hex' in step)) return true;
    if (step.from !== this.#context.side) return this.#expect(step, timeoutMs);
    this.#connection.send(Buffer.from(step.hex, 'hex'));
    return true;
  }

  async finish(conn: number | undefined, reportUnused: boolean): Promise<void> {
    await this.#connection.close();
    this.#connection.drop();
    if (!reportUnused || this.#waiting === 0) return;
    this.#context.problems.push({
      kind: 'unused',
      conn,
      text: `${this.#waiting} bytes arrived that the capture lacks`,
    });
  }

  async #expect(step: Numbered<BytesStep>, timeoutMs: number): Promise<boolean> {
    const expected = Buffer.from(step.hex, 'hex');
    const arrived = (): Buffer => Buffer.concat(this.#inbox, Math.min(this.#waiting, expected.length));
    const firstDifference = (): number => arrived().findIndex((byte, index) => byte !== expected[index]);
    await this.#connection.until(
      () => this.#waiting >= expected.length || firstDifference() >= 0 || undefined,
      timeoutMs,
    );
    const at = firstDifference();
    if (at >= 0) {
      const field = `byte ${at} (${this.#taken + at} of the stream)`;
      const difference = { field, expected: showByte(expected, at), actual: showByte(arrived(), at) };
      this.#context.report(
        'different',
        step,
        `${field}: expected ${difference.expected}, got ${difference.actual}`,
        difference,
      );
    } else if (this.#waiting < expected.length) {
      const why = missingText(this.#connection, step.from, timeoutMs);
      this.#context.report('missing', step, `${why}, after ${this.#waiting} of ${expected.length} bytes`);
    } else {
      this.#take(expected.length);
      return true;
    }
    return false;
  }

  #take(count: number): void {
    this.#waiting -= count;
    this.#taken += count;
    let left = count;
    while (left > 0 && this.#inbox[0]!.length <= left) left -= this.#inbox.shift()!.length;
    if (left > 0) this.#inbox[0] = this.#inbox[0]!.subarray(left);
  }
}

function showByte(bytes: Buffer, at: number): string {
  return `X'${bytes.toString('hex', at, at + 1).toUpperCase()}'`;
}
