// Reads and writes links and adoptions. It sees to it that a record has one owner, and that a password ends with its link.
import { FanoutError } from '../../../support/errors.js';
import { PRIVILEGED_BITS } from '../../model/fields.js';
import { UNKNOWN_OWNER, type Adoption, type OwnerLink, type LinkChange, type LinkKind } from '../../model/links.js';
import { roleKey } from '../../model/sysids.js';
import type { Acf2Connection } from './connection.js';
import { hasSecret, withOrigins } from './secrets.js';
import type { Secret, Acf2Store } from './store.js';

const LINKS = 'SELECT object_id AS objectId, kind, name, note, bar FROM objects WHERE kind IS NOT NULL';
const KEPT_LINKS = 'SELECT object_id AS objectId, kind, name, bar FROM kept_links';
const ADOPTIONS = `SELECT kind, name, object_id AS objectId, object_name AS objectName, full_name AS fullName,
  state, cause, reason FROM adoptions`;
const PUT_LINK = `INSERT INTO objects (object_id, kind, name, note, bar) VALUES (?, ?, ?, ?, ?)
  ON CONFLICT (object_id) DO UPDATE
  SET kind = excluded.kind, name = excluded.name, note = coalesce(excluded.note, note), bar = excluded.bar`;
const RECORD = 'kind = ? AND name = ?';

export class LinkTables {
  readonly #store: Acf2Store;
  readonly #connection: Acf2Connection;

  constructor(store: Acf2Store, connection: Acf2Connection) {
    this.#store = store;
    this.#connection = connection;
  }

  linkOf(objectId: string): OwnerLink | undefined {
    return this.#rows<OwnerLink>(`${LINKS} AND object_id = ?`, objectId)[0];
  }

  linkTo(kind: LinkKind, name: string): OwnerLink | undefined {
    return this.#rows<OwnerLink>(`${LINKS} AND ${RECORD}`, kind, name)[0] ?? this.#kept(RECORD, kind, name)[0];
  }

  links(after: string, limit: number): OwnerLink[] {
    return this.#rows(`${LINKS} AND object_id > ? ORDER BY object_id LIMIT ?`, after, limit);
  }

  keptLinks(objectId?: string): OwnerLink[] {
    return objectId === undefined ? this.#kept('true') : this.#kept('object_id = ?', objectId);
  }

  noteOf(objectId: string): string | undefined {
    return this.#connection.column('SELECT note FROM objects WHERE object_id = ? AND note IS NOT NULL', objectId)[0];
  }

  leaversWithoutGatewayBit(): string[] {
    return this.#connection.column(
      `SELECT name FROM logonids WHERE gateway_bits = '[]' AND name IN (
         SELECT name FROM objects WHERE bar IS NOT NULL UNION SELECT name FROM kept_links WHERE bar IS NOT NULL)`,
    );
  }

  adoption(kind: LinkKind, name: string): Adoption | undefined {
    return this.#rows<Adoption>(`${ADOPTIONS} WHERE ${RECORD}`, kind, name)[0];
  }

  adoptionsOf(objectId: string): Adoption[] {
    return this.#rows(`${ADOPTIONS} WHERE object_id = ?`, objectId);
  }

  adoptions(state?: Adoption['state']): Adoption[] {
    if (state === undefined) return this.#rows(`${ADOPTIONS} WHERE state <> 'lapsed' ORDER BY kind, name`);
    return this.#rows(`${ADOPTIONS} WHERE state = ? ORDER BY kind, name`, state);
  }

  held(after: Pick<Adoption, 'kind' | 'name'> | undefined, limit: number): Adoption[] {
    const sql = `${ADOPTIONS} WHERE state = 'held' AND (kind, name) > (?, ?) ORDER BY kind, name LIMIT ?`;
    return this.#rows(sql, after?.kind ?? '', after?.name ?? '', limit);
  }

  countHeld(): number {
    return this.#connection.column<number>(`SELECT count(*) FROM adoptions WHERE state = 'held'`)[0] ?? 0;
  }

  /** Ends the link and lapses the adoption, so that a later record of this name does not inherit an owner. */
  recordDeleted(kind: LinkKind, name: string): void {
    this.#end(kind, name);
    this.#connection.run(`UPDATE adoptions SET state = 'lapsed' WHERE ${RECORD}`, kind, name);
  }

  change(change: LinkChange): void {
    const connection = this.#connection;
    switch (change.kind) {
      case 'link':
        return this.#link(change.link);
      case 'unlink':
        this.#endLinkOf(change.objectId);
        connection.run('UPDATE objects SET note = NULL WHERE object_id = ?', change.objectId);
        return;
      case 'endLink':
        return this.#end(change.record, change.name);
      case 'bar':
        for (const table of ['objects', 'kept_links']) {
          connection.run(`UPDATE ${table} SET bar = ? WHERE ${RECORD}`, change.bar ?? null, 'logonid', change.logonid);
        }
        return;
      case 'endStoredPassword':
        return this.#endPassword(change.logonid);
      case 'putAdoption': {
        const { kind, name, objectId, objectName, fullName = null, state, cause, reason } = change.adoption;
        const values = [kind, name, objectId, objectName, fullName, state, cause, reason];
        connection.run('REPLACE INTO adoptions VALUES (?, ?, ?, ?, ?, ?, ?, ?)', ...values);
        return;
      }
      case 'dropAdoption':
        connection.run(`DELETE FROM adoptions WHERE ${RECORD}`, change.record, change.name);
    }
  }

  #link({ objectId, kind, name, note, bar, kept }: OwnerLink): void {
    const present = this.linkTo(kind, name);
    if (present?.objectId === UNKNOWN_OWNER) {
      // The unknown owner now has an id, so the stored password is marked as that object's.
      const reown = (secret: Secret): Secret =>
        secret.owner === UNKNOWN_OWNER ? { ...secret, owner: objectId } : secret;
      if (kind === 'logonid') this.#changeOrigins(name, reown);
    } else if (present && present.objectId !== objectId) {
      throw new FanoutError(`The ${kind} ${name} stands for another directory object.`);
    }
    if (!present && kind === 'logonid') this.#markHostsPasswords(name);
    if (present && (present.kept || kept)) this.#remove(kind, name);
    if (!kept) {
      if (!present || present.kept) this.#endLinkOf(objectId);
      this.#connection.run(PUT_LINK, objectId, kind, name, note ?? null, bar ?? null);
    } else if (
      kind === 'logonid' ? this.#store.logonid(name) : this.#store.record('ROL', roleKey(name, this.#store.sysid()))
    ) {
      this.#connection.run('INSERT INTO kept_links VALUES (?, ?, ?, ?)', kind, name, objectId, bar ?? null);
    }
  }

  /** A logonid that is adopted with a privilege goes on being judged by ACF2, by the password that it has. */
  #markHostsPasswords(logonid: string): void {
    const record = this.#store.logonid(logonid);
    if (!record || !hasSecret(record) || PRIVILEGED_BITS.some((bit) => record.fields[bit] === true)) return;
    this.#changeOrigins(logonid, (secret) =>
      secret.owner === undefined ? { ...secret, beforeAdoption: true } : secret,
    );
  }

  #endLinkOf(objectId: string): void {
    const link = this.linkOf(objectId);
    if (link) this.#end(link.kind, link.name);
  }

  #end(kind: LinkKind, name: string): void {
    if (this.#remove(kind, name) && kind === 'logonid') this.#endPassword(name);
  }

  #remove(kind: LinkKind, name: string): boolean {
    const run = (sql: string): number => this.#connection.run(`${sql} WHERE ${RECORD}`, kind, name);
    return run('UPDATE objects SET kind = NULL, name = NULL, bar = NULL') + run('DELETE FROM kept_links') > 0;
  }

  #endPassword(logonid: string): void {
    this.#changeOrigins(logonid, (secret) =>
      secret.directory ? { ...secret, directory: { ...secret.directory, ended: true } } : secret,
    );
  }

  #changeOrigins(logonid: string, change: (secret: Secret) => Secret): void {
    const record = this.#store.logonid(logonid);
    if (record) this.#store.putLogonid(withOrigins(record, change));
  }

  #kept(where: string, ...values: string[]): OwnerLink[] {
    const links = this.#rows<OwnerLink>(`${KEPT_LINKS} WHERE ${where} ORDER BY kind, name`, ...values);
    return links.map((link) => ({ ...link, kept: true }));
  }

  /** A NULL column is left out. */
  #rows<Row>(sql: string, ...values: unknown[]): Row[] {
    return this.#connection
      .all<object>(sql, ...values)
      .map((row) => Object.fromEntries(Object.entries(row).filter(([, value]) => value !== null)) as Row);
  }
}
