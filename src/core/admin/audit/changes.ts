// Every change goes through here, so that none is made without a record of who made it and from where.
import { sql } from 'kysely';
import { printable } from '../../../support/errors.js';
import type { Log } from '../../../support/log.js';
import type { MessageId } from '../../../support/message-ids.js';
import type { Site } from '../../../support/site.js';
import { DAY_MS, systemClock, type Clock } from '../../../support/time.js';
import { checkPaging, pageOf, type ModelPage } from '../../model/census.js';
import { Model } from '../../model/model.js';
import type { ChangeRow } from '../../store/admin-rows.js';
import type { CoreStore, Tables } from '../../store/store.js';
import { mentions, type AuditFilter } from './filter.js';

export interface AdminActor {
  readonly name: string;
  /** An address, or a machine's command line. */
  readonly from: string;
}

export interface ChangeRecord {
  readonly time: number;
  /** The message id. */
  readonly id: string;
  readonly actor: string;
  readonly from: string;
  readonly text: string;
}

export type RecordChange = (id: MessageId, text: string) => void;

/** For an operation that needs the site's files as well as its store. An Admin is one. */
export interface AuditedSite {
  readonly site: Site;
  readonly changes: AuditedChanges;
}

export class AuditedChanges {
  readonly #audit: Log;

  constructor(
    readonly model: Model,
    readonly actor: AdminActor,
    audit: Log,
    readonly clock: Clock = systemClock,
  ) {
    this.#audit = audit;
  }

  /** The work and its records commit together. It must use only the model that it is given. */
  async make<T>(work: (model: Model, record: RecordChange) => Promise<T>): Promise<T> {
    const records: { id: MessageId; text: string }[] = [];
    const [actor, from] = [printable(this.actor.name), printable(this.actor.from)];
    const result = await this.model.store.together(async (store) => {
      const done = await work(new Model(store), (id, text) => records.push({ id, text: printable(text) }));
      for (const { id, text } of records) {
        const row = { id: await store.takeIds(), made_at: this.clock.now(), message: id, actor, origin: from, text };
        await store.put('changes', [row]);
      }
      return done;
    });
    for (const { id, text } of records) this.#audit.info({ id, actor, from }, text);
    this.#audit.flush();
    return result;
  }

  /** For what is done outside the store, and for the showing of a secret. */
  note(id: MessageId, text: string): Promise<void> {
    return this.make((_model, record) => Promise.resolve(record(id, text)));
  }
}

/** The latest first. A user or a platform must be the actor, or be named in the text. No change has an outcome. */
export async function searchChanges(
  { db }: Tables,
  filter: AuditFilter,
  ids?: readonly MessageId[],
): Promise<ModelPage<ChangeRecord>> {
  const { after, limit } = checkPaging(filter);
  const names = [filter.user, filter.platform].filter((name) => name !== undefined);
  if (filter.outcome) return { items: [], next: null };
  let query = db
    .selectFrom('changes')
    .selectAll()
    .orderBy('id', 'desc')
    .limit(limit + 1);
  if (ids) query = query.where('message', 'in', ids);
  if (filter.since !== undefined) query = query.where('made_at', '>=', filter.since);
  if (filter.until !== undefined) query = query.where('made_at', '<=', filter.until);
  for (const word of [...wordsOf(filter.text), ...names]) {
    const pattern = `%${printable(word).replace(/[!%_]/g, '!$&')}%`;
    query = query.where(
      sql<boolean>`lower(message || ' ' || actor || ' ' || origin || ' ' || text) LIKE lower(${pattern}) ESCAPE '!'`,
    );
  }
  const isAbout = ({ actor, text }: ChangeRow): boolean =>
    names.every((name) => (!ids && actor.toLowerCase() === name.toLowerCase()) || mentions(text, name));
  const rows: ChangeRow[] = [];
  for (let before = after; rows.length <= limit;) {
    const read = await (before > 0 ? query.where('id', '<', before) : query).execute();
    rows.push(...read.filter(isAbout));
    if (read.length <= limit) break;
    before = read.at(-1)!.id;
  }
  const { items, next } = pageOf(rows, limit, (row) => row.id);
  return {
    items: items.map(({ made_at: time, message: id, actor, origin: from, text }) => ({ time, id, actor, from, text })),
    next,
  };
}

/** Exclusions, ended waits, and changes to the embedded directory. */
const CHANGES_TO_USERS = ['FOW104I', 'FOW105I', 'FOW126I', 'FOW162I', 'FOW163I', 'FOW164I', 'FOW165I'] as const;

export async function changesToUser(
  tables: Tables,
  name: string,
  limit: number,
): Promise<{ at: number; text: string }[]> {
  const { items } = await searchChanges(tables, { user: name, limit }, CHANGES_TO_USERS);
  return items.map(({ time, text, actor }) => ({ at: time, text: `${text} (by ${actor})` }));
}

/** They are part of the audit trail, and are kept as long. With `keepDays` 0 that is for ever. */
export async function dropOldChanges(store: CoreStore, keepDays: number, audit: Log): Promise<void> {
  if (keepDays === 0) return;
  const { numDeletedRows } = await store.write(async (tx) => {
    const oldest = (await tx.now()) - keepDays * DAY_MS;
    return tx.db.deleteFrom('changes').where('made_at', '<', oldest).executeTakeFirst();
  });
  const count = Number(numDeletedRows);
  if (count > 0)
    audit.info({ id: 'FOC100I', count }, `Administrators' changes older than ${keepDays} days are dropped`);
}

const MAX_WORDS = 20;

export function wordsOf(text = ''): string[] {
  return text.split(/\s+/).filter(Boolean).slice(0, MAX_WORDS);
}

/** The settings of a new object, as the record of a change says them. */
export function describeSettings(settings: object): string {
  return Object.entries(settings)
    .map(([field, value]) => `${field} ${JSON.stringify(value)}`)
    .join('; ');
}

/** What differs between two states of an object, as the record of a change says it. */
export function describeDifferences<T extends object>(before: T, after: T): string {
  const changed = (Object.keys(after) as (keyof T & string)[])
    .map((field) => ({ field, was: JSON.stringify(before[field]), is: JSON.stringify(after[field]) }))
    .filter(({ was, is }) => was !== is);
  return changed.map(({ field, was, is }) => `${field} from ${was} to ${is}`).join('; ') || 'no difference';
}
