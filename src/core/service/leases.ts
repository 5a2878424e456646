// A lease lets one Receiver at a time take a platform's events. The store has the number of the latest lease, so an
// earlier one is refused on every core. The core that granted a lease ends it when it goes unused or its connection
// closes.
import type { Log } from '../../support/log.js';
import type { Clock } from '../../support/time.js';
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
  activeRequests: number;
  /** On the monotonic clock. */
  usedAt: number;
}

export type AttachResult =
  { readonly held: HeldLease; readonly series: string; readonly cleared: number } | { readonly heldBy: string };

export interface LeasesOptions {
  readonly store: CoreStore;
  /** This core's id. */
  readonly core: string;
  readonly leaseSeconds: number;
  readonly log: Log;
  readonly clock: Clock;
}

const MAX_RECEIVER_LENGTH = 200;

export class LeaseLostError extends Error {}

export class Leases {
  readonly #store: CoreStore;
  readonly #core: string;
  readonly #durationMs: number;
  readonly #log: Log;
  readonly #clock: Clock;
  /** By platform. */
  readonly #held = new Map<number, HeldLease>();
  /** Those that have ended here, while the store still shows them as held. */
  readonly #ended = new Set<HeldLease>();

  constructor({ store, core, leaseSeconds, log, clock }: LeasesOptions) {
    this.#store = store;
    this.#core = core;
    this.#durationMs = leaseSeconds * 1000;
    this.#log = log;
    this.#clock = clock;
  }

  async attach(
    platform: Platform,
    session: ProtocolSession,
    receiver: string,
    fullSync: boolean,
  ): Promise<AttachResult> {
    let held: HeldLease | undefined;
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
        held = { platform, lease, session, activeRequests: 0, usedAt: this.#clock.monotonic() };
        this.#held.set(platform.id, held);
        return { held, series: journal.series, cleared };
      });
    } catch (error) {
      if (held) this.#end(held);
      throw error;
    }
  }

  /** Runs `work` as a use of the lease. Throws `LeaseLostError` if this connection does not have it. */
  async use<T>(
    platform: Platform,
    session: ProtocolSession,
    lease: number,
    work: (held: HeldLease) => Promise<T>,
  ): Promise<T> {
    const held = this.#held.get(platform.id);
    if (held?.lease !== lease || held.session !== session) throw new LeaseLostError();
    held.activeRequests++;
    try {
      return await work(held);
    } finally {
      held.activeRequests--;
      held.usedAt = this.#clock.monotonic();
    }
  }

  /** The platform's journal. Throws `LeaseLostError` if the lease has ended, here or through another core. */
  async confirm(tables: Tables, held: HeldLease): Promise<JournalRow> {
    const journal = await journalOf(tables, held.platform.id);
    if (journal?.lease !== held.lease || this.#held.get(held.platform.id) !== held) throw new LeaseLostError();
    return journal;
  }

  async detach(held: HeldLease): Promise<void> {
    await this.confirm(this.#store, held);
    this.#end(held);
    await this.#release(held);
  }

  /** Ends the leases that are unused or have lost their connection. */
  async review(): Promise<void> {
    for (const held of this.#held.values()) {
      const unused = held.activeRequests === 0 && this.#clock.monotonic() - held.usedAt >= this.#durationMs;
      if (!unused && !held.session.hasEnded) continue;
      const { name } = held.platform;
      const cause = unused ? 'it was not used' : 'its connection closed';
      this.#log.info({ id: 'FOC031I', platform: name, lease: held.lease }, `The lease of ${name} has ended: ${cause}`);
      this.#end(held);
    }
    for (const held of this.#ended) await this.#release(held);
  }

  async #isHeld(tx: Tables, journal: JournalRow): Promise<boolean> {
    if (journal.lease_core !== this.#core) return isAlive(tx, journal.lease_core);
    const held = this.#held.get(journal.platform);
    return held?.lease === journal.lease && !held.session.hasEnded;
  }

  #end(held: HeldLease): void {
    if (this.#held.get(held.platform.id) === held) this.#held.delete(held.platform.id);
    this.#ended.add(held);
  }

  async #release(held: HeldLease): Promise<void> {
    await this.#store.write(async (tx) => {
      const free = tx.db.updateTable('journals').set({ lease_receiver: null, lease_core: null });
      await free.where('platform', '=', held.platform.id).where('lease', '=', held.lease).execute();
      await tx.announce('journal_revision');
    });
    this.#ended.delete(held);
  }
}
