// What must outlive a crash. It is kept in the mirror, so that it changes in one commit with the records.
import { FanoutError } from '../../support/errors.js';
import type { DisableBit } from '../model/commands.js';
import type { Acf2Connection } from '../embedded/database/connection.js';
import type { PendingChange } from './pending-changes.js';
import type { HostTask } from './tasks.js';

const FORMAT = 1;

interface Kinds {
  readonly format: number;
  /** Set once a record of the host has been taken in. */
  readonly mirrored: true;
  /** A hash of the service's credentials that z/OSMF has refused. */
  readonly refused: string;
  /** By job name: a job that may be on the host. `missed` is set once it has failed to show up in time. */
  readonly job: { readonly sentAt: number; readonly missed?: true };
  /** The Receiver's work in hand. */
  readonly tasks: readonly HostTask[];
  /** By logonid: the bits that one of our jobs has been told to set. */
  readonly claim: readonly DisableBit[];
  /** By logonid and subject. */
  readonly errand: PendingChange;
}

type Kind = keyof Kinds;

export class RemoteState {
  constructor(readonly connection: Acf2Connection) {}

  /** Whether the database holds any of a real host's records. */
  get isMirror(): boolean {
    return this.get('mirrored', '') !== undefined;
  }

  checkFormat(): void {
    const format = this.get('format', '');
    if (format === undefined) return this.connection.writeNow(() => this.set('format', '', FORMAT));
    if (format === FORMAT) return;
    throw new FanoutError(`The mirror's z/OSMF records have format ${format}; this release knows ${FORMAT}.`, {
      mend: 'Upgrade fanout, or restore the logonid database from a backup.',
    });
  }

  get<K extends Kind>(kind: K, name: string): Kinds[K] | undefined {
    const [value] = this.connection.column('SELECT value FROM receiver_values WHERE key = ?', stateKey(kind, name));
    return value === undefined ? undefined : (JSON.parse(value) as Kinds[K]);
  }

  all<K extends Kind>(kind: K): (readonly [name: string, note: Kinds[K]])[] {
    const prefix = stateKey(kind, '');
    const sql = `SELECT key, value FROM receiver_values WHERE key >= @prefix AND key < @prefix || '~' ORDER BY key`;
    return this.connection
      .all<Record<'key' | 'value', string>>(sql, { prefix })
      .map(({ key, value }) => [key.slice(prefix.length), JSON.parse(value) as Kinds[K]]);
  }

  /** Inside a write. Undefined removes the note. */
  set<K extends Kind>(kind: K, name: string, note: Kinds[K] | undefined): void {
    const key = stateKey(kind, name);
    if (note === undefined) this.connection.run('DELETE FROM receiver_values WHERE key = ?', key);
    else this.connection.run('REPLACE INTO receiver_values VALUES (?, ?)', key, JSON.stringify(note));
  }

  write<K extends Kind>(kind: K, name: string, note: Kinds[K] | undefined): Promise<void> {
    return this.connection.write(() => this.set(kind, name, note));
  }
}

export function stateKey(kind: Kind, name: string): string {
  return `zosmf ${kind} ${name}`;
}
