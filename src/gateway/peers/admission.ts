// Shares the gateway among its peers, so that a flood from one takes only a part of the cores' and the hasher's queues.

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
  readonly #shares = new Map<string, PeerShare>();
  readonly #seats = new WeakMap<PeerConnection, ConnectionShare>();

  constructor(limits = DEFAULT_ADMISSION_LIMITS) {
    this.#limits = limits;
  }

  /** Whether the request may be worked on. After a yes, `leave` must follow. */
  enter(caller: PeerConnection, request: object = {}): boolean | Promise<boolean> {
    const seat = this.#seatOf(caller);
    const { share, waiters } = seat;
    if (share.running < this.#limits.perPeer && seat.running < this.#limits.perConnection) {
      share.running++;
      seat.running++;
      return true;
    }
    // A connection that asks one thing at a time is not the flood, so it always gets a place.
    if (share.waiting >= this.#limits.waiting && waiters.length > 0) return false;
    const weight = weightOf(request);
    share.waiting += weight;
    share.queue.add(seat);
    return new Promise((resolve) => waiters.push({ since: performance.now(), weight, resolve }));
  }

  leave(caller: PeerConnection): void {
    const seat = this.#seatOf(caller);
    const { share } = seat;
    share.running--;
    seat.running--;
    if (share.waiting === 0) return;
    for (const next of share.queue) {
      if (next.running < this.#limits.perConnection && this.#admitOne(next)) return;
    }
  }

  /** Turns away the requests that nobody waits for any more, and admits the first of the rest. */
  #admitOne(seat: ConnectionShare): boolean {
    const { share, waiters, caller } = seat;
    const oldest = performance.now() - this.#limits.waitMs;
    let admitted = false;
    while (!admitted && waiters.length > 0) {
      const waiter = waiters.shift()!;
      share.waiting -= waiter.weight;
      admitted = !caller.hasEnded && waiter.since >= oldest;
      waiter.resolve(admitted);
    }
    share.queue.delete(seat);
    if (waiters.length > 0) share.queue.add(seat);
    if (admitted) {
      share.running++;
      seat.running++;
    }
    return admitted;
  }

  #seatOf(caller: PeerConnection): ConnectionShare {
    const known = this.#seats.get(caller);
    if (known) return known;
    const name = caller.peer.name.toUpperCase();
    const share = this.#shares.get(name) ?? { running: 0, waiting: 0, queue: new Set<ConnectionShare>() };
    const seat = { caller, share, waiters: [], running: 0 };
    this.#shares.set(name, share);
    this.#seats.set(caller, seat);
    return seat;
  }
}

/** One, and one more for each KiB of text, so that the queue is bounded in bytes too. */
function weightOf(request: object): number {
  const lengths = Object.values(request).map((value) => (typeof value === 'string' ? value.length : 0));
  return 1 + Math.floor(lengths.reduce((sum, length) => sum + length, 0) / 1024);
}
