// Finds the people whom a help desk may mean: by name, logonid, DN or id, and else by full name.
import { sql, type RawBuilder } from 'kysely';
import { tryNormaliseDn } from '../../../support/dn.js';
import { fullNameOf } from '../../../support/full-name.js';
import type { CensusAttributes } from '../../census/plan.js';
import type { DirectoryEntry, UserDirectory } from '../../directory/model/directory.js';
import type { EntryFilter } from '../../directory/model/filter.js';
import { dnKey, nameKey } from '../../store/keys.js';
import type { CensusRow } from '../../store/schema.js';
import type { Tables } from '../../store/store.js';

export interface Person {
  /** The directory's id. */
  readonly object: string;
  readonly name: string;
  readonly fullName: string | null;
  readonly dn: string;
}

export const MAX_MATCHES = 20;
const NAME_ATTRIBUTES = ['uid', 'cn', 'samaccountname', 'displayname', 'fullname'];
const FULL_NAME_ATTRIBUTES = ['cn', 'displayname', 'fullname', 'givenname', 'sn'];
/** The most rows that are read to find the matches among them. */
const MAX_CANDIDATES = 500;
const UUID = /^[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i;

/** Those who have or want this name, in the directory or in any set. */
export async function namedInCensus({ db }: Tables, text: string): Promise<Person[]> {
  const key = nameKey(text);
  const rows = await db
    .selectFrom('census')
    .selectAll()
    .where('kind', '=', 'user')
    .where((row) =>
      row.or([
        row('id', 'in', db.selectFrom('placements').select('entry').where('name_key', '=', key)),
        row('id', 'in', db.selectFrom('exceptions').select('entry').where('name_key', '=', key)),
        row('object', '=', key),
        row('dn_key', '=', dnKey(text)),
        sql<boolean>`lower(name) = ${key}`,
      ]),
    )
    .orderBy('id')
    .limit(MAX_MATCHES + 1)
    .execute();
  return rows.map(personInCensus);
}

/** Those in whose name or full name each word occurs. */
export async function resemblingInCensus({ db }: Tables, text: string): Promise<Person[]> {
  const words = wordsOfName(text);
  let query = db.selectFrom('census').selectAll().where('kind', '=', 'user');
  for (const word of words) query = query.where(mayContain(word));
  const rows = words.length === 0 ? [] : await query.orderBy('id').limit(MAX_CANDIDATES).execute();
  return rows.map(personInCensus).filter(({ name, fullName }) => {
    return words.every((word) => `${name} ${fullName ?? ''}`.toLowerCase().includes(word));
  });
}

/** In any order, so that "Lee, Ann" finds Ann Lee. */
export function hasFullName({ fullName }: Person, text: string): boolean {
  return fullName !== null && wordsOfName(fullName).sort().join() === wordsOfName(text).sort().join();
}

/** Also those whom no Search object covers. */
export async function namedInDirectory(directory: UserDirectory, text: string): Promise<Person[]> {
  const is = (attribute: string, value: string): EntryFilter => ({ kind: '=', attribute, value });
  const [given = '', ...surname] = text.split(/\s+/);
  const filters = NAME_ATTRIBUTES.map((attribute) => is(attribute, text));
  if (surname.length > 0) filters.push({ kind: 'and', filters: [is('givenname', given), is('sn', surname.join(' '))] });
  const ids = UUID.test(text) ? [text.toLowerCase()] : [...(await directory.queries.matching({ kind: 'or', filters }))];
  const entries = await Promise.all(
    ids.slice(0, MAX_MATCHES + 1).map((id) => directory.readById(id, FULL_NAME_ATTRIBUTES)),
  );
  if (text.includes('=') && tryNormaliseDn(text) !== undefined)
    entries.push(await directory.readByDn(text, FULL_NAME_ATTRIBUTES));
  return entries
    .filter((entry): entry is DirectoryEntry => entry?.kind === 'user')
    .map((entry) => personOf(entry.id, entry));
}

function personInCensus(row: CensusRow): Person {
  return personOf(row.object, { ...row, attributes: JSON.parse(row.attributes) as CensusAttributes });
}

function personOf(
  object: string,
  { name, dn, attributes }: Pick<DirectoryEntry, 'name' | 'dn' | 'attributes'>,
): Person {
  const values = Object.entries(attributes).flatMap(([attribute, all]) =>
    all.map((value) => ({ name: attribute, value })),
  );
  return { object, name, fullName: fullNameOf(name, values) ?? null, dn };
}

function wordsOfName(text: string): string[] {
  return text
    .toLowerCase()
    .split(/[\s,]+/)
    .filter(Boolean);
}

/** SQLite folds only A to Z, and JSON escapes some characters, so any other may stand for anything here. */
function mayContain(word: string): RawBuilder<boolean> {
  const pattern = `%${word.replace(/[^a-z0-9]+/g, '%')}%`;
  return sql`lower(name || ' ' || attributes) LIKE ${pattern}`;
}
