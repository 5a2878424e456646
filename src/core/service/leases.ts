// One Receiver for each platform. The store has who holds the lease, which fences off every earlier holder on any
// core. The core that granted it watches its connection and its use.
import type { Log } from '../../support/log.js';
import type { ProtocolSession } from '../../transport/session.js';
import { journalOf } from '../journal/append.js';
import { startFullSync } from '../journal/population.js';
import type { Platform } from '../model/platforms.js';
import { isAlive } from '../store/presence.js';
import { storable } from '../store/keys.js';
import type { JournalRow } from '../store/schema.js';
import type { CoreStore, Tables } from '../store/store.js';

export interface HeldLease {
  readonly platform: Platform;
  readonly lease: number;
  readonly session: ProtocolSession;
  /** Requests that are using it now. */
  users: number;
  /** On the monotonic clock. */
  usedAt: number;
}

export type AttachResult =
  { readonly hold: HeldLease; readonly series: string; readonly cleared: number } | { readonly heldBy: string };

const MAX_RECEIVER_LENGTH = 200;

export class LeaseLostError extends Error {}

export class Leases {
  readonly #store: CoreStore;
  readonly #core: string;
  readonly #lastsMs: number;
  readonly #log: Log;
  readonly #holds = new Map<number, HeldLease>();
  /** Those that have ended here, while the store still shows them as held. */
  readonly #ended = new Set<HeldLease>();

  constructor(store: CoreStore, core: string, seconds: number, log: Log) {
    this.#store = store;
    this.#core = core;
    this.#lastsMs = seconds * 1000;
    this.#log = log;
  }

  async attach(
    platform: Platform,
    session: ProtocolSession,
    receiver: string,
    fullSync: boolean,
  ): Promise<AttachResult> {
    let hold: HeldLease | undefined;
    try {
      return await this.#store.write(async (tx) => {
        const journal = await journalOf(tx, platform.id);
        if (!journal) throw new LeaseLostError();
        if (journal.lease_receiver !== storable(receiver) && (await this.#isHeld(tx, journal)))
          return { heldBy: `${journal.lease_receiver?.slice(0, MAX_RECEIVER_LENGTH)} at ${journal.lease_address}` };
        // From the clock, so that the numbers go on rising even after a restore, or if the platform is created anew.
        const lease = Math.max(journal.lease + 1, await tx.now());
        const granted = {
          lease,
          lease_receiver: storable(receiver),
          lease_address: session.peer.address,
          lease_core: this.#core,
        };
        await tx.db.updateTable('journals').set(granted).where('platform', '=', platform.id).execute();
        await tx.announce('journal_revision');
        const cleared = fullSync ? await startFullSync(tx, platform.id) : 0;
        hold = { platform, lease, session, users: 0, usedAt: performance.now() };
        this.#holds.set(platform.id, hold);
        return { hold, series: journal.series, cleared };
      });
    } catch (error) {
      if (hold) this.#end(hold);
      throw error;
    }
  }

  /** Runs `work` as a use of the lease. Throws `LeaseLost` if this connection does not hold it. */
  async use<T>(
    platform: Platform,
    session: ProtocolSession,
    lease: number,
    work: (hold: HeldLease) => Promise<T>,
  ): Promise<T> {
    const hold = this.#holds.get(platform.id);
    if (hold?.lease !== lease || hold.session !== session) throw new LeaseLostError();
    hold.users++;
    try {
      return await work(hold);
    } finally {
      hold.users--;
      hold.usedAt = performance.now();
    }
  }

  /** The platform's journal. Throws `LeaseLost` if the lease has ended, here or through another core. */
  async confirm(tables: Tables, hold: HeldLease): Promise<JournalRow> {
    const journal = await journalOf(tables, hold.platform.id);
    if (journal?.lease !== hold.lease || this.#holds.get(hold.platform.id) !== hold) throw new LeaseLostError();
    return journal;
  }

  async detach(hold: HeldLease): Promise<void> {
    await this.confirm(this.#store, hold);
    this.#end(hold);
    await this.#release(hold);
  }

  /** Ends the leases that are unused or have lost their connection. */
  async review(): Promise<void> {
    for (const hold of this.#holds.values()) {
      const unused = hold.users === 0 && performance.now() - hold.usedAt >= this.#lastsMs;
      if (!unused && !hold.session.hasEnded) continue;
      const { name } = hold.platform;
      const cause = unused ? 'it was not used' : 'its connection closed';
      this.#log.info({ id: 'FOC031I', platform: name, lease: hold.lease }, `The lease of ${name} has ended: ${cause}`);
      this.#end(hold);
    }
    for (const hold of this.#ended) await this.#release(hold);
  }

  async #isHeld(tx: Tables, journal: JournalRow): Promise<boolean> {
    if (journal.lease_core !== this.#core) return isAlive(tx, journal.lease_core);
    const hold = this.#holds.get(journal.platform);
    return hold?.lease === journal.lease && !hold.session.hasEnded;
  }

  #end(hold: HeldLease): void {
    if (this.#holds.get(hold.platform.id) === hold) this.#holds.delete(hold.platform.id);
    this.#ended.add(hold);
  }

  async #release(hold: HeldLease): Promise<void> {
    await this.#store.write(async (tx) => {
      const free = tx.db.updateTable('journals').set({ lease_receiver: null, lease_core: null });
      await free.where('platform', '=', hold.platform.id).where('lease', '=', hold.lease).execute();
      await tx.announce('journal_revision');
    });
    this.#ended.delete(hold);
  }
}
