// Logonids that were deleted with ARCHIVE. The records are kept as they were, and become subcommands when asked for.
import { DAY_MS } from '../../../support/time.js';
import type { AcfFields } from '../../model/commands.js';
import { timestampOf } from '../../model/dates.js';
import type { CertificateDivision } from '../../model/fields.js';
import type { Acf2Store, Author, StoredLogonid } from './store.js';

/** It is stored as JSON, so its keys never change. It holds no password and no hash. */
export interface ArchivedRecord {
  readonly type: 'LID' | 'USER' | CertificateDivision;
  readonly key: string;
  readonly fields: AcfFields;
}

export interface LogonidArchive {
  readonly number: number;
  readonly logonid: string;
  /** What INTO named, or '' if there was none. */
  readonly dataSet: string;
  readonly changedBy: string;
  readonly changedAt: string;
}

/** Inside a write, before the logonid is deleted. */
export function archiveLogonid(
  store: Acf2Store,
  { name, fields }: StoredLogonid,
  dataSet: string,
  author: Author,
): LogonidArchive {
  const profile = store.record('USER', name);
  const records: ArchivedRecord[] = [
    { type: 'LID', key: name, fields },
    ...(profile ? [{ type: 'USER', key: name, fields: profile.fields } as const] : []),
    ...store.certificateRecords(name).map(([type, record]) => ({ type, key: record.key, fields: record.fields })),
  ];
  const [changedBy, changedAt] = [author.logonid, timestampOf(author.now)];
  const sql = 'INSERT INTO archives VALUES (NULL, ?, ?, ?, ?, ?) RETURNING number';
  const [number] = store.connection.column<number>(sql, name, dataSet, changedBy, changedAt, JSON.stringify(records));
  if (store.archiveDays > 0) {
    // After the insert, so that no number is given twice.
    const oldest = timestampOf(new Date(author.now.getTime() - store.archiveDays * DAY_MS));
    store.connection.run('DELETE FROM archives WHERE changed_at < ?', oldest);
  }
  return { number: number!, logonid: name, dataSet, changedBy, changedAt };
}

/** Oldest first. */
export function listArchives({ connection }: Acf2Store): LogonidArchive[] {
  return connection.all<LogonidArchive>(
    `SELECT number, logonid, data_set AS dataSet, changed_by AS changedBy, changed_at AS changedAt
     FROM archives ORDER BY number`,
  );
}

export function archivedRecords({ connection }: Acf2Store, { number }: LogonidArchive): ArchivedRecord[] {
  return JSON.parse(connection.column('SELECT records FROM archives WHERE number = ?', number)[0]!) as ArchivedRecord[];
}
