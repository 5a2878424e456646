// One client's recent replies (RFC 5080, 2.2.2), so that a retransmission is not judged again: one typing error would
// count several times towards a lockout.
//
// Replies are kept in two generations. Each 15 seconds the older is dropped whole, so a reply lasts 15 to 30 seconds,
// and expiry costs nothing for each one. A generation that fills up is turned over early, which bounds the memory.
import type { Clock } from '../../support/time.js';

const GENERATION_MS = 15_000;
const GENERATION_BYTES = 8 << 20;
/** About what an entry takes beside its reply. */
const ENTRY_BYTES = 200;

interface CachedReply {
  readonly fingerprint: string;
  /** As Latin-1 text, since a small buffer would keep the whole pool that it was cut from. */
  readonly reply: string;
}

/** A `key` names the sender's socket and the identifier. A new request under a key takes the place of the last. */
export class ReplyCache {
  readonly #clock: Clock;
  readonly #underWay = new Map<string, string>();
  #newer = new Map<string, CachedReply>();
  #older = new Map<string, CachedReply>();
  #newerSince: number;
  #newerBytes = 0;

  constructor(clock: Clock) {
    this.#clock = clock;
    this.#newerSince = clock.monotonic();
  }

  /** Gives the reply to send again, if there is one. After 'new', `end` must follow. */
  begin(key: string, fingerprint: string): Buffer | 'underWay' | 'new' {
    this.#age();
    if (this.#underWay.get(key) === fingerprint) return 'underWay';
    const cached = this.#newer.get(key) ?? this.#older.get(key);
    if (cached?.fingerprint === fingerprint) return Buffer.from(cached.reply, 'latin1');
    if (cached) for (const generation of [this.#newer, this.#older]) generation.delete(key);
    this.#underWay.set(key, fingerprint);
    return 'new';
  }

  /** With no reply nothing is kept, so a retransmission is judged afresh: the outage may be over. */
  end(key: string, fingerprint: string, reply: Buffer | undefined): void {
    if (this.#underWay.get(key) !== fingerprint) return;
    this.#underWay.delete(key);
    if (!reply) return;
    this.#age();
    this.#newer.set(key, { fingerprint, reply: reply.toString('latin1') });
    this.#newerBytes += ENTRY_BYTES + reply.length;
  }

  #age(): void {
    const now = this.#clock.monotonic();
    const age = now - this.#newerSince;
    if (age < GENERATION_MS && this.#newerBytes < GENERATION_BYTES) return;
    this.#older = age < 2 * GENERATION_MS ? this.#newer : new Map<string, CachedReply>();
    this.#newer = new Map();
    this.#newerSince = age < GENERATION_MS ? now : now - (age % GENERATION_MS);
    this.#newerBytes = 0;
  }
}
