// Triggers in the servers' databases record each write in the transaction that makes it. So unlike a log, the record
// is exact after any crash, and shows a second application even where that changes nothing.
import Database from 'better-sqlite3';
import { logEntries } from '../../../harness/log-files.js';
import type { Journalled, Logonid } from '../judges/population.js';
import type { Rig } from './rig.js';

const TRIGGERS = {
  directory: `CREATE TABLE witness (dn);
    CREATE TRIGGER witness AFTER UPDATE ON entries WHEN new.password IS NOT old.password
      BEGIN INSERT INTO witness VALUES (new.dn); END`,
  core: `CREATE TABLE witness (id, object, kind);
    CREATE TRIGGER witness AFTER INSERT ON events
      BEGIN INSERT INTO witness VALUES (new.id, new.object, new.body ->> 'kind'); END`,
  acf2: `CREATE TABLE witness (id);
    CREATE TRIGGER witness_first AFTER INSERT ON objects WHEN new.event_id IS NOT NULL
      BEGIN INSERT INTO witness VALUES (new.event_id); END;
    CREATE TRIGGER witness_later AFTER UPDATE OF event_id ON objects
      BEGIN INSERT INTO witness VALUES (new.event_id); END`,
};

export type DatabaseName = keyof typeof TRIGGERS;
const DATABASES = Object.keys(TRIGGERS) as DatabaseName[];

export class Witness {
  constructor(
    readonly rig: Pick<Rig, 'core' | 'gateway'>,
    readonly databases = DATABASES,
  ) {
    for (const name of databases) this.use(name, (database) => database.exec(TRIGGERS[name]));
  }

  /** No connection is kept, so that after a kill it is the server that recovers its database. */
  use<Result>(name: DatabaseName, work: (database: Database.Database) => Result) {
    const database = this.open(name);
    try {
      return work(database);
    } finally {
      database.close();
    }
  }

  open(name: DatabaseName) {
    return new Database(this.rig[name === 'acf2' ? 'gateway' : 'core'].site.database(name), { timeout: 30_000 });
  }

  passwordWrites(user: string) {
    return this.#column('directory', `SELECT dn FROM witness WHERE dn LIKE 'uid=${user},%'`).length;
  }

  journalled() {
    return this.use('core', (database) => database.prepare<[], Journalled>('SELECT * FROM witness').all());
  }

  applied() {
    return this.#column<number>('acf2', 'SELECT id FROM witness');
  }

  /** Events whose result the core does not have, or has parked. */
  backlog() {
    return this.#column('core', 'SELECT id FROM events').length;
  }

  logonids(): Logonid[] {
    const sql = `SELECT json_object('name', name, 'fullName', fields ->> 'NAME',
        'suspended', json(iif(fields ->> 'SUSPEND', 'true', 'false')),
        'roles', (SELECT json_group_array(role) FROM role_entries WHERE member = name))
      FROM logonids`;
    return this.#column('acf2', sql).map((row) => JSON.parse(row));
  }

  damage() {
    const orphans = 'SELECT member FROM role_entries WHERE member NOT IN (SELECT name FROM logonids)';
    return [
      ...this.databases.flatMap((name) =>
        this.#column(name, 'PRAGMA integrity_check').flatMap((line) => (line === 'ok' ? [] : `${name}.db: ${line}`)),
      ),
      ...this.#column('acf2', orphans).map((name) => `${name} has no logonid, and is still in a role`),
    ];
  }

  audit(part: 'core' | 'gateway'): Record<string, unknown>[] {
    return logEntries(this.rig[part].site.log(`${part}-audit`));
  }

  #column<Value = string>(name: DatabaseName, sql: string) {
    return this.use(name, (database) => database.prepare(sql).pluck().all() as Value[]);
  }
}
