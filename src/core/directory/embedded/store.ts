// The embedded directory's tables. Several processes may have the file open at once.
import { codeOf, messageOf } from '../../../support/errors.js';
import {
  dataVersionOf,
  migrate,
  openSqlite,
  retryWhileBusy,
  StatementCache,
  withoutBlocking,
  type Sqlite,
} from '../../../support/sqlite.js';
import type { Clock } from '../../../support/time.js';
import { firstValue } from '../model/attributes.js';
import { DirectoryError, DirectoryUnavailableError, type EntryKind } from '../model/directory.js';
import {
  foldValue,
  isDotted,
  InvalidDnError,
  matchesDotted,
  normaliseDn,
  parseDn,
  parseDotted,
} from '../../../support/dn.js';

const SCHEMA = [
  `CREATE TABLE directory (instance TEXT NOT NULL, revision INTEGER NOT NULL) STRICT;
   INSERT INTO directory VALUES (lower(hex(randomblob(8))), 0);
   CREATE TABLE entries (
     key INTEGER PRIMARY KEY AUTOINCREMENT,
     id TEXT NOT NULL UNIQUE,
     dn TEXT NOT NULL,
     path TEXT NOT NULL UNIQUE,
     leaf TEXT NOT NULL,
     uid TEXT,
     kind TEXT,
     revision INTEGER NOT NULL UNIQUE,
     password TEXT,
     history TEXT NOT NULL,
     attributes TEXT NOT NULL
   ) STRICT;
   CREATE INDEX entries_by_leaf ON entries (leaf);
   CREATE INDEX entries_by_uid ON entries (uid);
   CREATE TABLE links (
     entry INTEGER NOT NULL REFERENCES entries ON DELETE CASCADE,
     attribute TEXT NOT NULL,
     target TEXT NOT NULL,
     detail TEXT NOT NULL,
     value TEXT NOT NULL,
     PRIMARY KEY (entry, attribute, target, detail)
   ) STRICT, WITHOUT ROWID;
   CREATE INDEX links_by_target ON links (target);
   CREATE TABLE tombstones (id TEXT PRIMARY KEY, revision INTEGER NOT NULL UNIQUE) STRICT;`,
  // The revision of the latest tombstone that has been dropped.
  'ALTER TABLE directory ADD COLUMN forgotten INTEGER NOT NULL DEFAULT 0;',
];

/** A tombstone is kept for this many changes. A core that is further behind than that needs a Trawl. */
const TOMBSTONE_REVISIONS = 100_000;
const WRITE_WAIT_MS = 30_000;
/** SQLite waits by blocking the thread, so a read waits only briefly. */
const READ_WAIT_MS = 25;

interface DirectoryPosition {
  readonly instance: string;
  readonly revision: number;
  readonly forgotten: number;
}

export interface StoredEntry {
  /** Undefined until the entry is first saved. */
  key: number | undefined;
  readonly id: string;
  dn: string;
  kind: EntryKind | undefined;
  readonly revision: number;
  password: string | undefined;
  /** Earlier password hashes, the latest first. */
  history: readonly string[];
  /** Keyed in lower case. Those that name other entries are in the links table instead. */
  readonly attributes: Map<string, readonly string[]>;
}

export type SavedEntry = StoredEntry & { key: number };

interface EntryRow {
  key: number;
  id: string;
  dn: string;
  kind: EntryKind | null;
  revision: number;
  password: string | null;
  history: string;
  attributes: string;
}

/** The normalised DN from the top down, so that everything below an entry has its path as a prefix. */
export function pathOf(dn: string): string {
  const normal = normaliseDn(dn);
  return normal === '' ? '' : `${normal.split(',').reverse().join(',')},`;
}

/** What a memberUid points at. It cannot be mistaken for a path, which ends in a comma. */
export function uidTarget(uid: string): string {
  return `uid ${foldValue(uid)} `;
}

export class EmbeddedStore {
  readonly #database: Sqlite;
  readonly #statements: StatementCache;
  readonly #dataVersion: () => number;
  #revision = 0;
  #commits = 0;

  constructor(
    path: string,
    readonly clock: Clock,
  ) {
    this.#database = openSqlite(path);
    try {
      migrate(this.#database, SCHEMA);
    } catch (error) {
      this.#database.close();
      throw error;
    }
    this.#database.pragma(`busy_timeout = ${READ_WAIT_MS}`);
    this.#statements = new StatementCache(this.#database);
    this.#dataVersion = dataVersionOf(this.#database);
  }

  /** Differs after any commit, by this process or another. */
  version(): number {
    return this.#dataVersion() + this.#commits;
  }

  all<T>(sql: string, ...parameters: unknown[]): T[] {
    return this.#statements.all<T>(sql, ...parameters);
  }

  run(sql: string, ...parameters: unknown[]): number {
    return this.#statements.run(sql, ...parameters);
  }

  /** `clause` follows WHERE. */
  entries(clause: string, ...parameters: unknown[]): SavedEntry[] {
    const columns = 'key, id, dn, kind, revision, password, history, attributes';
    return this.all<EntryRow>(`SELECT ${columns} FROM entries WHERE ${clause}`, ...parameters).map((row) => ({
      ...row,
      kind: row.kind ?? undefined,
      password: row.password ?? undefined,
      history: JSON.parse(row.history) as string[],
      attributes: new Map(JSON.parse(row.attributes) as [string, string[]][]),
    }));
  }

  byId(id: string): SavedEntry | undefined {
    return this.entries('id = ?', id)[0];
  }

  byPath(path: string): SavedEntry | undefined {
    return this.entries('path = ?', path)[0];
  }

  /** By a DN in either form. One that is malformed, or that fits two entries, finds none. */
  byName(name: string): SavedEntry | undefined {
    try {
      if (!isDotted(name)) return this.byPath(pathOf(name));
      const dotted = parseDotted(name);
      const leaves = this.entries('leaf = ?', foldValue(dotted[0]?.[0]?.value ?? ''));
      const found = leaves.filter((entry) => matchesDotted(dotted, entry.dn));
      return found.length === 1 ? found[0] : undefined;
    } catch (error) {
      if (error instanceof InvalidDnError) return undefined;
      throw error;
    }
  }

  hasBelow(path: string): boolean {
    return this.all('SELECT 1 FROM entries WHERE path > ? AND path < ? LIMIT 1', path, `${path}~`).length > 0;
  }

  position(): DirectoryPosition {
    return this.#statements.get<DirectoryPosition>('SELECT instance, revision, forgotten FROM directory')!;
  }

  /** Runs `read` on one state of the file. */
  snapshot<T>(read: () => T): T {
    return this.#database.transaction(read)();
  }

  /** Runs `change` as one durable transaction. If this fails, nothing has changed. */
  async write<T>(change: () => T): Promise<T> {
    const transaction = this.#database.transaction(() => {
      this.#revision = this.position().revision;
      this.#dropOldTombstones();
      const result = change();
      this.run('UPDATE directory SET revision = ?', this.#revision);
      return result;
    });
    try {
      return await retryWhileBusy(this.clock, WRITE_WAIT_MS, () => {
        const result = withoutBlocking(this.#database, () => transaction.immediate());
        this.#commits++;
        return result;
      });
    } catch (cause) {
      if (!codeOf(cause)?.startsWith('SQLITE_')) throw cause;
      throw new DirectoryUnavailableError(
        { id: 'FOD010E', text: `Cannot write ${this.#database.name}: ${messageOf(cause)}.` },
        { mend: 'Free some disk space, or wait for the import that is running to end.', cause },
      );
    }
  }

  save(entry: StoredEntry): SavedEntry {
    const uid = entry.kind === 'user' ? firstValue(entry.attributes, 'uid') : undefined;
    const values = [
      ...[entry.dn, pathOf(entry.dn), leafOf(entry.dn), uid ? uidTarget(uid) : null, entry.kind ?? null],
      ...[++this.#revision, entry.password ?? null, JSON.stringify(entry.history)],
      ...[JSON.stringify([...entry.attributes]), entry.id],
    ];
    const columns = 'dn, path, leaf, uid, kind, revision, password, history, attributes';
    if (entry.key !== undefined) {
      this.run(`UPDATE entries SET (${columns}) = (?, ?, ?, ?, ?, ?, ?, ?, ?) WHERE id = ?`, ...values);
      return { ...entry, key: entry.key };
    }
    this.run('DELETE FROM tombstones WHERE id = ?', entry.id);
    const insert = this.#statements.prepare(
      `INSERT INTO entries (${columns}, id) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)`,
    );
    return { ...entry, key: Number(insert.run(...values).lastInsertRowid) };
  }

  /** Has the next poll report the entries that link to `target`. */
  touchReferrers(target: string): void {
    for (const { entry } of this.all<{ entry: number }>('SELECT entry FROM links WHERE target = ?', target)) {
      this.run('UPDATE entries SET revision = ? WHERE key = ?', ++this.#revision, entry);
    }
  }

  remove(entry: SavedEntry): void {
    this.run('DELETE FROM entries WHERE key = ?', entry.key);
    this.run('INSERT INTO tombstones VALUES (?, ?)', entry.id, ++this.#revision);
  }

  #dropOldTombstones(): void {
    const sql = 'DELETE FROM tombstones WHERE revision <= ? RETURNING revision';
    const dropped = this.#statements.column<number>(sql, this.#revision - TOMBSTONE_REVISIONS);
    if (dropped.length > 0)
      this.run(
        'UPDATE directory SET forgotten = ?',
        dropped.reduce((a, b) => Math.max(a, b)),
      );
  }

  close(): void {
    this.#database.close();
  }
}

/** Whatever goes wrong is thrown as a `DirectoryError`. */
export async function readOrThrow<T>(action: () => T | Promise<T>): Promise<T> {
  try {
    return await action();
  } catch (error) {
    throw unreadable(error);
  }
}

export function unreadable(cause: unknown): DirectoryError {
  if (cause instanceof DirectoryError) return cause;
  return new DirectoryUnavailableError(
    { id: 'FOD010E', text: `Cannot read the embedded directory: ${messageOf(cause)}.` },
    { cause },
  );
}

function leafOf(dn: string): string {
  const plain = /^\w+=([\w.@$-]+),/.exec(dn)?.[1];
  return plain?.toLowerCase() ?? foldValue(parseDn(dn)[0]?.[0]?.value ?? '');
}
