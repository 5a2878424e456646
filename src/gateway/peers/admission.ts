// Shares the gateway among its peers, so that a flood from one takes only a part of the cores' and the hasher's queues.
import { systemClock, type Clock } from '../../support/time.js';

export interface PeerConnection {
  readonly peer: { readonly name: string };
  readonly hasEnded: boolean;
}

export interface AdmissionLimits {
  /** Requests being worked on, for one peer and for one of its connections. */
  readonly perPeer: number;
  readonly perConnection: number;
  /** The weight of the requests that wait for their turn, for one peer, and how long each may. */
  readonly waiting: number;
  readonly waitMs: number;
}

export const DEFAULT_ADMISSION_LIMITS: AdmissionLimits = {
  perPeer: 64,
  perConnection: 32,
  waiting: 8192,
  waitMs: 10_000,
};

interface WaitingRequest {
  readonly since: number;
  readonly weight: number;
  readonly resolve: (admitted: boolean) => void;
}

interface PeerShare {
  running: number;
  waiting: number;
  /** The connections that have requests waiting, in the order of their next turns. */
  readonly queue: Set<ConnectionShare>;
}

interface ConnectionShare {
  readonly caller: PeerConnection;
  readonly share: PeerShare;
  readonly waiters: WaitingRequest[];
  running: number;
}

export class Admission {
  readonly #limits: AdmissionLimits;
  readonly #clock: Clock;
  readonly #peers = new Map<string, PeerShare>();
  readonly #connections = new WeakMap<PeerConnection, ConnectionShare>();

  constructor(limits = DEFAULT_ADMISSION_LIMITS, clock: Clock = systemClock) {
    this.#clock = clock;
    this.#limits = limits;
  }

  /** Whether the request may be worked on. After a yes, `leave` must follow. */
  enter(caller: PeerConnection, request: object = {}): boolean | Promise<boolean> {
    const connection = this.#shareOf(caller);
    const { share, waiters } = connection;
    if (share.running < this.#limits.perPeer && connection.running < this.#limits.perConnection) {
      share.running++;
      connection.running++;
      return true;
    }
    // A connection that asks one thing at a time is not the flood, so it always gets a place.
    if (share.waiting >= this.#limits.waiting && waiters.length > 0) return false;
    const weight = weightOf(request);
    share.waiting += weight;
    share.queue.add(connection);
    return new Promise((resolve) => waiters.push({ since: this.#clock.monotonic(), weight, resolve }));
  }

  leave(caller: PeerConnection): void {
    const connection = this.#shareOf(caller);
    const { share } = connection;
    share.running--;
    connection.running--;
    if (share.waiting === 0) return;
    for (const next of share.queue) {
      if (next.running < this.#limits.perConnection && this.#admitOne(next)) return;
    }
  }

  /** Turns away the requests that nobody waits for any more, and admits the first of the rest. */
  #admitOne(connection: ConnectionShare): boolean {
    const { share, waiters, caller } = connection;
    const oldest = this.#clock.monotonic() - this.#limits.waitMs;
    let admitted = false;
    while (!admitted && waiters.length > 0) {
      const waiter = waiters.shift()!;
      share.waiting -= waiter.weight;
      admitted = !caller.hasEnded && waiter.since >= oldest;
      waiter.resolve(admitted);
    }
    share.queue.delete(connection);
    if (waiters.length > 0) share.queue.add(connection);
    if (admitted) {
      share.running++;
      connection.running++;
    }
    return admitted;
  }

  #shareOf(caller: PeerConnection): ConnectionShare {
    const known = this.#connections.get(caller);
    if (known) return known;
    const name = caller.peer.name.toUpperCase();
    const share = this.#peers.get(name) ?? { running: 0, waiting: 0, queue: new Set<ConnectionShare>() };
    const connection = { caller, share, waiters: [], running: 0 };
    this.#peers.set(name, share);
    this.#connections.set(caller, connection);
    return connection;
  }
}

/** One, and one more for each KiB of text, so that the queue is bounded in bytes too. */
function weightOf(request: object): number {
  const lengths = Object.values(request).map((value) => (typeof value === 'string' ? value.length : 0));
  return 1 + Math.floor(lengths.reduce((sum, length) => sum + length, 0) / 1024);
}
