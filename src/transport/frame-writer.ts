import type { Socket } from 'node:net';
import { HEADER_OFFSETS } from '../protocol/header.js';
import { categoryOf } from '../protocol/messages.js';

/**
 * With this much unread output, and as much of it replies, we stop reading, so that a peer that never reads cannot fill
 * our memory. Our own requests do not stop it: the other end may be waiting for us to take its replies to them.
 */
const HIGH_WATER_BYTES = 256 << 10;
/** Enough to share the cost of a write. With more, the other end would sit idle while we gather. */
const BATCH_FRAMES = 8;
/** Closing while input is unread sends a reset, which can wipe out our last frame before the peer has read it. */
const LINGER_MS = 1000;

/** Gathers the frames of one turn of the event loop into few writes, each of which is one TLS record and one system call. */
export class FrameWriter {
  readonly #socket: Socket;
  #frames: Buffer[] = [];
  #bytes = 0;
  /** Added since the other end last had taken everything. */
  #replyBytes = 0;
  #blocked = false;

  constructor(socket: Socket) {
    this.#socket = socket;
    socket.on('drain', () => {
      this.#blocked = false;
      socket.resume();
    });
  }

  /** Whether our output is backed up until the other end takes it. */
  get blocked(): boolean {
    return this.#blocked;
  }

  add(frame: Buffer): void {
    const isReply = categoryOf(frame.readUInt16BE(HEADER_OFFSETS.type)) === 'reply';
    if (this.#frames.push(frame) === 1) {
      // Replies to one socket read are sent together. A request waits until the other sockets have been read too,
      // since they may cause more requests.
      if (isReply) process.nextTick(this.#flush);
      else setImmediate(this.#flush);
      if (this.#socket.writableLength === 0) this.#replyBytes = 0;
    }
    if (isReply) this.#replyBytes += frame.length;
    this.#bytes += frame.length;
    if (this.#frames.length >= BATCH_FRAMES || this.#bytes > HIGH_WATER_BYTES) this.#flush();
  }

  /** Sends what is left, then closes. */
  end(): void {
    const socket = this.#socket;
    this.#flush();
    socket.end();
    socket.resume();
    const timer = setTimeout(() => socket.destroy(), LINGER_MS).unref();
    socket.once('close', () => clearTimeout(timer));
  }

  readonly #flush = (): void => {
    const frames = this.#frames;
    const socket = this.#socket;
    if (frames.length === 0) return;
    this.#frames = [];
    this.#bytes = 0;
    if (!socket.writable) return;
    socket.write(frames.length === 1 ? frames[0]! : Buffer.concat(frames));
    if (socket.writableLength > HIGH_WATER_BYTES) {
      this.#blocked = true;
      if (this.#replyBytes > HIGH_WATER_BYTES) socket.pause();
    }
  };
}
