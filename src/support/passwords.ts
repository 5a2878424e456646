import { hash, randomBytes, scrypt, timingSafeEqual } from 'node:crypto';
import { availableParallelism } from 'node:os';
import { BackgroundScrypt, HAS_THREAD_PRIORITY } from './background-scrypt.js';
import { HashQueue, type HashPriority, type QueueLimits } from './hash-queue.js';

export { HasherBusyError } from './hash-queue.js';

// Each hash names its own cost, so this can rise without invalidating stored ones.
const COST = { N: 16_384, r: 8, p: 1 };
const FORMAT = /^\$scrypt\$ln=(\d{1,2}),r=(\d{1,2}),p=(\d{1,2})\$([\w+/]+)\$([\w+/]+)$/;
const HASH_BYTES = 32;
const MAX_MEMORY = 256 << 20;

export interface HasherLimits extends Partial<QueueLimits> {
  readonly remembered?: number;
  /** Of new hashes. No setting reaches it: see `throwawayHasher`. */
  readonly cost?: typeof COST;
}

export interface HashOptions {
  /** Nobody waits for it, so it passes the queue by and runs at a low priority. The caller asks for few at once. */
  readonly background?: boolean;
}

/**
 * Makes and checks scrypt hashes off the event loop, in a bounded queue. It remembers a keyed digest of the password
 * behind each hash that it has made or matched, so that later checks of that hash, right or wrong, cost no scrypt.
 */
export class PasswordHasher {
  readonly #queue: HashQueue;
  readonly #background: BackgroundScrypt | undefined;
  readonly #remembered: number;
  readonly #cost: typeof COST;
  readonly #digestKey = randomBytes(16).toString('hex');
  readonly #digests = new Map<string, string>();
  /** Hashes that have been checked, and not yet matched. Further checks of these wait behind all others. */
  readonly #tried = new Set<string>();

  constructor({ remembered = 200_000, cost = COST, ...limits }: HasherLimits = {}) {
    // Node's pool has four threads, and name look-ups and file reads need one of them.
    const running = Math.min(3, availableParallelism());
    this.#queue = new HashQueue({ running, waiting: 256, waitMs: 10_000, ...limits });
    this.#remembered = remembered;
    this.#cost = cost;
    // A cheap hash costs less than starting a thread.
    this.#background = HAS_THREAD_PRIORITY && cost.N >= COST.N ? new BackgroundScrypt() : undefined;
  }

  async hash(password: string, { background }: HashOptions = {}): Promise<string> {
    const salt = randomBytes(16);
    const cost = this.#cost;
    const derived = await this.#derive(background ? 'background' : 'store', password, salt, cost);
    const stored = `$scrypt$ln=${Math.log2(cost.N)},r=${cost.r},p=${cost.p}$${base64(salt)}$${base64(derived)}`;
    this.#remember(stored, password);
    return stored;
  }

  /** The verdict if it needs no scrypt, else undefined. */
  recall(stored: string, password: string): boolean | undefined {
    const digest = this.#digests.get(stored);
    // The digest is keyed, so the time that this comparison takes tells a caller nothing.
    return digest === undefined ? undefined : digest === this.#digest(stored, password);
  }

  /** In a time that does not tell where they differ. */
  areEqual(password: string, other: string): boolean {
    return this.#digest('', password) === this.#digest('', other);
  }

  /** A `stored` value that is not one of our hashes matches nothing. */
  async verify(stored: string, password: string, { background }: HashOptions = {}): Promise<boolean> {
    const recalled = this.recall(stored, password);
    if (recalled !== undefined) return recalled;
    const [, ln, r, p, salt, expected] = FORMAT.exec(stored) ?? [];
    if (salt === undefined || expected === undefined) return false;
    const cost = { N: 2 ** Number(ln), r: Number(r), p: Number(p) };
    const lane = background ? 'background' : this.#tried.has(stored) ? 'guess' : 'check';
    if (this.#tried.size >= this.#remembered) this.#tried.clear();
    this.#tried.add(stored);
    const derived = await this.#derive(lane, password, Buffer.from(salt, 'base64'), cost);
    const wanted = Buffer.from(expected, 'base64');
    if (wanted.length !== derived.length || !timingSafeEqual(wanted, derived)) return false;
    this.#remember(stored, password);
    return true;
  }

  #digest(stored: string, password: string): string {
    return hash('sha256', `${this.#digestKey}${stored.slice(-16)}${password}`, 'base64');
  }

  #remember(stored: string, password: string): void {
    this.#tried.delete(stored);
    this.#digests.set(stored, this.#digest(stored, password));
    for (const oldest of this.#digests.keys()) {
      if (this.#digests.size <= this.#remembered) break;
      this.#digests.delete(oldest);
    }
  }

  #derive(lane: HashPriority | 'background', password: string, salt: Buffer, cost: typeof COST): Promise<Buffer> {
    // scrypt's HMAC pads a short password with zeros, so without an end mark "a" and "a\0" would match.
    const input = `${password}\x01`;
    const options = { ...cost, maxmem: MAX_MEMORY };
    const work = (): Promise<Buffer> =>
      new Promise((resolve, reject) =>
        scrypt(input, salt, HASH_BYTES, options, (error, key) => (error ? reject(error) : resolve(key))),
      );
    if (lane !== 'background') return this.#queue.run(lane, work);
    // A thread may fail to start where memory is short.
    return this.#background?.derive(input, salt, HASH_BYTES, options).catch(work) ?? work();
  }
}

/**
 * For a site that is removed after one test run or replay, and whose passwords are in its files in the clear anyway. It
 * is real scrypt at a sixteenth of the cost, which is the lowest that the embedded directory accepts.
 */
export function throwawayHasher(): PasswordHasher {
  return new PasswordHasher({ cost: { ...COST, N: COST.N / 16 } });
}

function base64(bytes: Buffer): string {
  return bytes.toString('base64').replace(/=+$/, '');
}
