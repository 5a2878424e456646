// Reads a platform's next batch of events from its journal, and queues passwords for replication.
import type { ProvisioningEvent } from '../../protocol/messages.js';
import { formatMessage } from '../../support/message-ids.js';
import type { EventRow, JournalRow } from '../store/schema.js';
import type { CoreStore, Tables } from '../store/store.js';
import { append } from './append.js';
import { bodyOf, eventBytes, takeWhatFits, toEvent, type EventBody } from './events.js';
import { park } from './parking.js';
import type { PasswordVault } from './vault.js';

export interface EventBatch {
  readonly events: readonly ProvisioningEvent[];
  readonly pending: number;
}

const UNREADABLE = formatMessage({
  id: 'FOC006E',
  text: 'The password cannot be decrypted with the replication key of this core',
});

export function readyEvents({ db }: Tables, platform: number, limit: number): Promise<EventRow[]> {
  return db
    .selectFrom('events')
    .selectAll()
    .where('state', '=', 'ready')
    .where('platform', '=', platform)
    .orderBy('id')
    .limit(limit)
    .execute();
}

/** The first `max` of the rows, or as many as fit a frame. A password that cannot be read is parked. */
export async function toBatch(
  store: CoreStore,
  vault: PasswordVault,
  journal: JournalRow,
  rows: readonly EventRow[],
  max: number,
): Promise<EventBatch> {
  const readable: ProvisioningEvent[] = [];
  for (const row of rows.slice(0, max)) {
    const event = toEvent(row.id, row.object, bodyOf(row));
    const password = row.sealed_password === null ? null : vault.open(row.sealed_password, row.platform, row.object);
    if (password === undefined) {
      await store.write((tx) => park(tx, row.platform, [{ ...row, reason: UNREADABLE }]));
      break;
    }
    readable.push(password === null ? event : { ...event, password });
  }
  const events = takeWhatFits(readable, eventBytes);
  const next = rows[events.length];
  // Ids are consecutive, so the distance to the last one estimates the backlog without counting it.
  const ready = next ? Math.max(journal.last_event - next.id + 1, 1) : 0;
  return { events, pending: ready + (journal.sync_position === null ? 0 : Math.max(journal.sync_left, 1)) };
}

/** Queues a user's new password for each platform that has the user and is configured for replication. */
export async function replicatePassword(
  tx: Tables,
  vault: PasswordVault,
  object: string,
  password: string,
): Promise<void> {
  const targets = await tx.db
    .selectFrom('census')
    .innerJoin('placements', 'entry', 'census.id')
    .innerJoin('platforms', 'platforms.set_id', 'placements.set_id')
    .innerJoin('journals', 'platform', 'platforms.id')
    .select(['platform', 'reached', 'placements.id', 'placements.name'])
    .where('census.object', '=', object)
    .where('delete_at', 'is', null)
    .where('replicate_passwords', '=', 1)
    .execute();
  for (const { platform, reached, id, name } of targets) {
    const body: EventBody = { kind: 'replicatePassword', name };
    const sealed = vault.seal(password, platform, object);
    await append(tx, platform, [{ object, body: JSON.stringify(body), sealed_password: sealed, early: id > reached }]);
  }
}
