import type { Connection } from '../protocol/connection.js';
import { errorName } from '../protocol/errors.js';
import { IdTable } from '../protocol/id-table.js';
import type { Reply, Request } from '../protocol/messages.js';
import { RequestError } from './errors.js';

interface PendingRequest {
  readonly message: Request;
  readonly resolve: (reply: Reply) => void;
  readonly reject: (error: unknown) => void;
  leftMs: number;
  /** Whether it began after the last tick. */
  isNew: boolean;
}

/** How many requests may wait for room among those in flight. */
const MAX_WAITING = 4096;

/** Our requests on one connection, from the call to the reply. Their deadlines share the session's one timer. */
export class PendingRequests {
  readonly #connection: Connection;
  readonly #inFlight = new IdTable<PendingRequest>();
  readonly #waiting = new Set<PendingRequest>();

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  get size(): number {
    return this.#inFlight.size + this.#waiting.size;
  }

  add(call: PendingRequest): void {
    if (this.#connection.canRequest) this.#send(call);
    else if (this.#waiting.size < MAX_WAITING) this.#waiting.add(call);
    else call.reject(new RequestError('Too many requests are waiting to be sent', 'busy', 'none'));
  }

  /** A reply with no call is the answer to a keep-alive PING, or has come too late. */
  settle(id: number, reply: Reply): void {
    const call = this.#inFlight.get(id);
    this.#inFlight.delete(id);
    if (reply.type !== 'refusal') call?.resolve(reply);
    else {
      const code = errorName(reply.code);
      const effect = code === undefined || code === 'INTERNAL' ? 'unknown' : 'none';
      call?.reject(new RequestError(reply.text ?? `Refusal ${code ?? reply.code}`, 'refused', effect, code));
    }
    if (this.#waiting.size === 0) return;
    for (const next of this.#waiting) {
      if (!this.#connection.canRequest) break;
      this.#waiting.delete(next);
      this.#send(next);
    }
  }

  /** The tick in which a call began does not count against it, so it never expires early. */
  advance(ms: number): void {
    const expired = (call: PendingRequest): boolean => {
      if (!call.isNew) call.leftMs -= ms;
      call.isNew = false;
      return call.leftMs <= 0;
    };
    for (const [id, call] of this.#inFlight.entries()) {
      if (!expired(call)) continue;
      this.#inFlight.delete(id);
      call.reject(new RequestError('No answer came in time', 'timeout', 'unknown'));
    }
    for (const call of this.#waiting) {
      if (!expired(call)) continue;
      this.#waiting.delete(call);
      call.reject(new RequestError('There was no room to send the request in time', 'timeout', 'none'));
    }
  }

  dropWaiting(text: string): void {
    for (const call of this.#waiting) call.reject(new RequestError(text, 'closed', 'none'));
    this.#waiting.clear();
  }

  dropAll(text: string): void {
    this.dropWaiting(text);
    for (const [id, call] of this.#inFlight.entries()) {
      this.#inFlight.delete(id);
      call.reject(new RequestError(text, 'closed', 'unknown'));
    }
  }

  #send(call: PendingRequest): void {
    try {
      this.#inFlight.add(this.#connection.request(call.message), call);
    } catch (error) {
      call.reject(error);
    }
  }
}
