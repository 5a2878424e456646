// The core's side of a Receiver's requests.
import { setMaxListeners } from 'node:events';
import { setImmediate } from 'node:timers/promises';
import { refusal } from '../../protocol/connection.js';
import type { Message, Reply } from '../../protocol/messages.js';
import { ReturnCode } from '../../protocol/return-codes.js';
import { LogThrottle } from '../../support/log-throttle.js';
import type { Log } from '../../support/log.js';
import type { LogonPriority } from '../../support/logon-priority.js';
import { sleep, type Clock } from '../../support/time.js';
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
  readonly priority: LogonPriority;
  readonly log: Log;
  readonly audit: Log;
  readonly clock: Clock;
}

const OK = { type: 'result', code: ReturnCode.AS_OK } as const;
/** A waiting request looks this often at whether its connection is closing. */
const CLOSE_CHECK_MS = 1000;
/** A standby Receiver is refused every few seconds, for as long as it runs. That is logged this often. */
const REFUSAL_LOG_MS = 600_000;
const MAX_LOGGED_LENGTH = 200;

export class ProvisioningService {
  readonly #options: ProvisioningServiceOptions;
  /** By platform. */
  readonly #refusalLog: LogThrottle<number>;
  /** Aborted and replaced at each `wake`. */
  #wakeUp = newWakeUp();

  constructor(options: ProvisioningServiceOptions) {
    this.#options = options;
    this.#refusalLog = new LogThrottle(options.clock, { windowMs: REFUSAL_LOG_MS });
  }

  /** Has each GET_EVENTS that is waiting look again: a journal or a lease may have changed, or the core is stopping. */
  wake(): void {
    this.#wakeUp.abort();
    this.#wakeUp = newWakeUp();
  }

  async serve(platform: Platform, session: ProtocolSession, request: ProvisioningRequest): Promise<Reply> {
    try {
      if (request.type === 'attach') return await this.#attach(platform, session, request);
      if (request.type === 'getPopulation') return await this.#population(platform, request);
      return await this.#options.leases.use(platform, session, request.lease, (held) =>
        this.#underLease(held, request),
      );
    } catch (error) {
      if (error instanceof LeaseLostError) return refusal('LEASE_LOST');
      throw error;
    }
  }

  async #underLease(
    held: HeldLease,
    request: Message<'getEvents' | 'putResults' | 'renew' | 'detach'>,
  ): Promise<Reply> {
    const { store, leases, priority } = this.#options;
    if (request.type === 'getEvents') return this.#events(held, request);
    if (request.type === 'putResults') await priority.step(() => this.#results(held, request));
    else if (request.type === 'renew') await leases.confirm(store, held);
    else await leases.detach(held);
    return OK;
  }

  async #attach(platform: Platform, session: ProtocolSession, request: Message<'attach'>): Promise<Reply> {
    const { leases, leaseSeconds, log, audit } = this.#options;
    const fullSync = request.fullSync ?? false;
    const attachment = await leases.attach(platform, session, request.receiver, fullSync);
    const fields = {
      platform: platform.name,
      address: session.peer.address,
      receiver: request.receiver.slice(0, MAX_LOGGED_LENGTH),
    };
    if ('heldBy' in attachment) {
      const text = `The Receiver ${attachment.heldBy} is active for ${platform.name}`;
      if (this.#refusalLog.allows(platform.id)) {
        log.warn({ id: 'EJS0038W', ...fields }, `${text}, so ${fields.receiver} has to wait`);
      }
      return refusal('LEASE_HELD', text);
    }
    const { held, series, cleared } = attachment;
    this.#refusalLog.forget(platform.id);
    const text = `The Receiver ${fields.receiver} has the lease of ${platform.name}${fullSync ? ', for a Full Sync' : ''}`;
    for (const to of [log, audit]) to.info({ id: 'FOC030I', ...fields, lease: held.lease, fullSync }, text);
    if (cleared > 0) audit.info({ id: 'EJS0044I', ...fields, cleared }, 'A Full Sync has cleared the parked events');
    return { type: 'lease', lease: held.lease, seconds: leaseSeconds, journal: series };
  }

  async #events(held: HeldLease, { max, waitMs = 0 }: Message<'getEvents'>): Promise<Reply> {
    if (max === 0) return refusal('MALFORMED', 'max is 0 (PRV-11)');
    const { clock, priority } = this.#options;
    const deadline = clock.monotonic() + waitMs;
    const mayWait = (): boolean => held.session.isOpen && clock.monotonic() < deadline;
    await priority.pause();
    for (;;) {
      // Taken before the journal is read, so that a change during the read is not missed.
      const { signal } = this.#wakeUp;
      const batch = await priority.step(() => this.#nextBatch(held, Math.min(max, POPULATION_BATCH)));
      if (batch.events.length > 0 || !mayWait()) return { type: 'events', ...batch };
      while (mayWait() && !signal.aborted)
        await sleep(clock, Math.min(deadline - clock.monotonic(), CLOSE_CHECK_MS), { signal });
    }
  }

  /** During a Full Sync, the journal is topped up from the Platform Set whenever it has too few events ready. */
  async #nextBatch(held: HeldLease, max: number): Promise<EventBatch> {
    const { store, leases, vault } = this.#options;
    const { id, setId } = held.platform;
    for (let prepared = false; ; prepared = true) {
      const journal = await leases.confirm(store, held);
      const rows = await readyEvents(store, id, max + 1);
      const enough = rows.length >= (prepared ? 1 : max);
      if (enough || journal.sync_position === null || !(await isFilled(store, setId)))
        return toBatch(store, vault, journal, rows, max);
      await store.write((tx) => continueFullSync(tx, id, setId));
      await setImmediate();
    }
  }

  async #results(held: HeldLease, { results }: Message<'putResults'>): Promise<void> {
    const { store, leases, clock } = this.#options;
    const { id, name } = held.platform;
    const settled = await store.write(async (tx) => {
      await leases.confirm(tx, held);
      await tx.db.updateTable('journals').set({ delivered_at: clock.now() }).where('platform', '=', id).execute();
      return recordResults(tx, id, results);
    });
    this.#report(name, settled);
  }

  #report(platform: string, settled: readonly SettledEvent[]): void {
    const { log, audit } = this.#options;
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
    const { store, cursors } = this.#options;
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

function newWakeUp(): AbortController {
  const controller = new AbortController();
  // Every platform's Receiver may be waiting on it.
  setMaxListeners(0, controller.signal);
  return controller;
}
