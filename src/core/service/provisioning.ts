// The core's side of a Receiver's requests.
import { setImmediate as breathe } from 'node:timers/promises';
import { refusal } from '../../protocol/connection.js';
import type { Message, Reply } from '../../protocol/messages.js';
import { ReturnCode } from '../../protocol/return-codes.js';
import type { Log } from '../../support/log.js';
import type { ProtocolSession } from '../../transport/session.js';
import { readyEvents, toBatch, type EventBatch } from '../journal/delivery.js';
import { bodyOf, eventBytes, takeWhatFits, toEvent } from '../journal/events.js';
import { recordResults, type SettledEvent } from '../journal/parking.js';
import { continueFullSync, isFilled, POPULATION_BATCH, readPopulation } from '../journal/population.js';
import type { PasswordVault } from '../journal/vault.js';
import type { Platform } from '../model/platforms.js';
import type { CoreStore } from '../store/store.js';
import type { Cursors } from './cursors.js';
import { LeaseLostError, type HeldLease, type Leases } from './leases.js';

export type ProvisioningRequest = Message<'attach' | 'getEvents' | 'putResults' | 'renew' | 'detach' | 'getPopulation'>;

export interface ProvisioningServiceOptions {
  readonly store: CoreStore;
  readonly leases: Leases;
  readonly vault: PasswordVault;
  readonly cursors: Cursors;
  readonly leaseSeconds: number;
  readonly log: Log;
  readonly audit: Log;
}

const OK = { type: 'result', code: ReturnCode.AS_OK } as const;
/** A waiting request looks this often at whether its connection is closing. */
const CLOSE_CHECK_MS = 1000;
/** A standby Receiver asks every few seconds, for as long as it runs. */
const REFUSAL_LOG_MS = 600_000;
const MAX_LOGGED_LENGTH = 200;

export class ProvisioningService {
  readonly #parts: ProvisioningServiceOptions;
  readonly #waiting = new Set<() => void>();
  readonly #refusedAt = new Map<number, number>();
  #wakings = 0;

  constructor(parts: ProvisioningServiceOptions) {
    this.#parts = parts;
  }

  /** A journal or a lease may have changed, or the core is stopping. */
  wake(): void {
    this.#wakings++;
    for (const resume of this.#waiting) resume();
  }

  async serve(platform: Platform, session: ProtocolSession, request: ProvisioningRequest): Promise<Reply> {
    try {
      if (request.type === 'attach') return await this.#attach(platform, session, request);
      if (request.type === 'getPopulation') return await this.#population(platform, request);
      return await this.#parts.leases.use(platform, session, request.lease, (hold) => this.#underLease(hold, request));
    } catch (error) {
      if (error instanceof LeaseLostError) return refusal('LEASE_LOST');
      throw error;
    }
  }

  async #underLease(
    hold: HeldLease,
    request: Message<'getEvents' | 'putResults' | 'renew' | 'detach'>,
  ): Promise<Reply> {
    const { store, leases } = this.#parts;
    if (request.type === 'getEvents') return this.#events(hold, request);
    if (request.type === 'putResults') await this.#results(hold, request);
    else if (request.type === 'renew') await leases.confirm(store, hold);
    else await leases.detach(hold);
    return OK;
  }

  async #attach(platform: Platform, session: ProtocolSession, request: Message<'attach'>): Promise<Reply> {
    const { leases, leaseSeconds, log, audit } = this.#parts;
    const fullSync = request.fullSync ?? false;
    const attachment = await leases.attach(platform, session, request.receiver, fullSync);
    const fields = {
      platform: platform.name,
      address: session.peer.address,
      receiver: request.receiver.slice(0, MAX_LOGGED_LENGTH),
    };
    if ('heldBy' in attachment) {
      const text = `The Receiver ${attachment.heldBy} is active for ${platform.name}`;
      if (performance.now() - (this.#refusedAt.get(platform.id) ?? -Infinity) > REFUSAL_LOG_MS) {
        this.#refusedAt.set(platform.id, performance.now());
        log.warn({ id: 'EJS0038W', ...fields }, `${text}, so ${fields.receiver} has to wait`);
      }
      return refusal('LEASE_HELD', text);
    }
    const { hold, series, cleared } = attachment;
    this.#refusedAt.delete(platform.id);
    const text = `The Receiver ${fields.receiver} has the lease of ${platform.name}${fullSync ? ', for a Full Sync' : ''}`;
    for (const to of [log, audit]) to.info({ id: 'FOC030I', ...fields, lease: hold.lease, fullSync }, text);
    if (cleared > 0) audit.info({ id: 'EJS0044I', ...fields, cleared }, 'A Full Sync has cleared the parked events');
    return { type: 'lease', lease: hold.lease, seconds: leaseSeconds, journal: series };
  }

  async #events(hold: HeldLease, { max, waitMs = 0 }: Message<'getEvents'>): Promise<Reply> {
    if (max === 0) return refusal('MALFORMED', 'max is 0 (PRV-11)');
    const deadline = performance.now() + waitMs;
    const mayWait = (): boolean => hold.session.isOpen && performance.now() < deadline;
    for (;;) {
      const wakings = this.#wakings;
      const batch = await this.#nextBatch(hold, Math.min(max, POPULATION_BATCH));
      if (batch.events.length > 0 || !mayWait()) return { type: 'events', ...batch };
      while (mayWait() && wakings === this.#wakings)
        await this.#pause(Math.min(deadline - performance.now(), CLOSE_CHECK_MS));
    }
  }

  async #nextBatch(hold: HeldLease, max: number): Promise<EventBatch> {
    const { store, leases, vault } = this.#parts;
    const { id, setId } = hold.platform;
    for (let prepared = false; ; prepared = true) {
      const journal = await leases.confirm(store, hold);
      const rows = await readyEvents(store, id, max + 1);
      const enough = rows.length >= (prepared ? 1 : max);
      if (enough || journal.sync_position === null || !(await isFilled(store, setId)))
        return toBatch(store, vault, journal, rows, max);
      await store.write((tx) => continueFullSync(tx, id, setId));
      await breathe();
    }
  }

  #pause(ms: number): Promise<void> {
    return new Promise((resolve) => {
      const resume = (): void => {
        clearTimeout(timer);
        this.#waiting.delete(resume);
        resolve();
      };
      const timer = setTimeout(resume, ms);
      this.#waiting.add(resume);
    });
  }

  async #results(hold: HeldLease, { results }: Message<'putResults'>): Promise<void> {
    const { store, leases } = this.#parts;
    const { id, name } = hold.platform;
    const settled = await store.write(async (tx) => {
      await leases.confirm(tx, hold);
      await tx.db.updateTable('journals').set({ delivered_at: Date.now() }).where('platform', '=', id).execute();
      return recordResults(tx, id, results);
    });
    this.#report(name, settled);
  }

  #report(platform: string, settled: readonly SettledEvent[]): void {
    const { log, audit } = this.#parts;
    const failures: string[] = [];
    for (const { event, outcome } of settled) {
      const { kind, name, group } = bodyOf(event);
      const { result, reason, association } = outcome;
      const fields = { platform, event: event.id, kind, name, group, result, reason, association };
      if (result !== 'error') audit.info({ id: 'EJS0033I', ...fields }, 'The Receiver has reported a result');
      else {
        audit.warn({ id: 'EJS0049E', ...fields }, 'An event is parked');
        failures.push(
          `${kind} of ${name.slice(0, MAX_LOGGED_LENGTH)}: ${reason?.slice(0, MAX_LOGGED_LENGTH) ?? 'no reason was given'}`,
        );
      }
    }
    if (failures.length === 0) return;
    const others = failures.length > 1 ? ` (and ${failures.length - 1} more)` : '';
    log.warn({ id: 'EJS0049E', platform, parked: failures.length }, `${platform} has parked ${failures[0]}${others}`);
  }

  /** A position is the placement to go on with, and how many of its events have been given. */
  async #population({ setId }: Platform, { max, cursor }: Message<'getPopulation'>): Promise<Reply> {
    const { store, cursors } = this.#parts;
    const list = `population ${setId}`;
    const position = cursors.read(list, cursor);
    if (max === 0 || position === undefined)
      return refusal('MALFORMED', 'max is 0, or the cursor is not ours (PRV-19)');
    if (!(await isFilled(store, setId))) return refusal('BUSY', 'A Trawl has yet to fill the Platform Set');
    const [from = 0, given = 0] = position.split(' ').map(Number);
    const { members, more } = await readPopulation(store, setId, from - 1, Math.min(max, POPULATION_BATCH));
    const all = members
      .flatMap(({ placement, bodies }) => bodies.map((body, index) => ({ placement, body, index })))
      .filter(({ placement, index }) => placement.id !== from || index >= given);
    const events = takeWhatFits(
      all.slice(0, max).map(({ placement, body }, index) => toEvent(index + 1, placement.object, body)),
      eventBytes,
    );
    const next = all[events.length];
    const rest = next
      ? `${next.placement.id} ${next.index}`
      : more
        ? `${(members.at(-1)?.placement.id ?? 0) + 1} 0`
        : undefined;
    return { type: 'events', events, cursor: rest === undefined ? undefined : cursors.make(list, rest) };
  }
}
