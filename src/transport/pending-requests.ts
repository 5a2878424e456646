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

type Waiter = Pick<PendingRequest, 'resolve' | 'reject'>;

/** How many requests may wait for room among those in flight. */
const MAX_WAITING = 4096;

/** Our requests on one connection, from when they are made until their replies. Their deadlines share the session's one timer. */
export class PendingRequests {
  readonly #connection: Connection;
  readonly #inFlight = new IdTable<PendingRequest>();
  /** By id: those that have timed out. The connection counts them as in flight, which limits their number. */
  readonly #overdue = new Map<number, Waiter>();
  readonly #waiting = new Set<PendingRequest>();

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  get size(): number {
    return this.#inFlight.size + this.#waiting.size;
  }

  add(request: PendingRequest): void {
    if (this.#connection.canRequest) this.#send(request);
    else if (this.#waiting.size < MAX_WAITING) this.#waiting.add(request);
    else request.reject(new RequestError('Too many requests are waiting to be sent', 'busy', 'none'));
  }

  /** A reply that nobody waits for is the answer to a keep-alive PING. */
  settle(id: number, reply: Reply): void {
    const request = this.#inFlight.get(id) ?? this.#takeOverdue(id);
    this.#inFlight.delete(id);
    if (reply.type !== 'refusal') request?.resolve(reply);
    else {
      const code = errorName(reply.code);
      const effect = code === undefined || code === 'INTERNAL' ? 'unknown' : 'none';
      request?.reject(new RequestError(reply.text ?? `Refusal ${code ?? reply.code}`, 'refused', effect, code));
    }
    if (this.#waiting.size === 0) return;
    for (const next of this.#waiting) {
      if (!this.#connection.canRequest) break;
      this.#waiting.delete(next);
      this.#send(next);
    }
  }

  /** The tick in which a request was made does not count against it, so it never expires early. */
  advance(ms: number): void {
    const expired = (request: PendingRequest): boolean => {
      if (!request.isNew) request.leftMs -= ms;
      request.isNew = false;
      return request.leftMs <= 0;
    };
    for (const [id, request] of this.#inFlight.entries()) {
      if (!expired(request)) continue;
      this.#inFlight.delete(id);
      const lateReply = new Promise<Reply>((resolve, reject) => this.#overdue.set(id, { resolve, reject }));
      lateReply.catch(() => undefined);
      request.reject(new RequestError('No answer came in time', 'timeout', 'unknown', undefined, lateReply));
    }
    for (const request of this.#waiting) {
      if (!expired(request)) continue;
      this.#waiting.delete(request);
      request.reject(new RequestError('There was no room to send the request in time', 'timeout', 'none'));
    }
  }

  dropWaiting(text: string): void {
    for (const request of this.#waiting) request.reject(new RequestError(text, 'closed', 'none'));
    this.#waiting.clear();
  }

  dropAll(text: string): void {
    this.dropWaiting(text);
    for (const [id, request] of this.#inFlight.entries()) {
      this.#inFlight.delete(id);
      request.reject(new RequestError(text, 'closed', 'unknown'));
    }
    for (const id of this.#overdue.keys()) this.#takeOverdue(id)?.reject(new RequestError(text, 'closed', 'unknown'));
  }

  #takeOverdue(id: number): Waiter | undefined {
    const waiter = this.#overdue.get(id);
    this.#overdue.delete(id);
    return waiter;
  }

  #send(request: PendingRequest): void {
    try {
      this.#inFlight.add(this.#connection.request(request.message), request);
    } catch (error) {
      request.reject(error);
    }
  }
}
