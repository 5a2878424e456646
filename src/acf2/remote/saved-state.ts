// What must outlive a crash. It is kept in the mirror's database, so that it changes in one commit with the records.
import { FanoutError } from '../../support/errors.js';
import type { Acf2Connection } from '../embedded/database/connection.js';
import type { DisableBit } from '../model/commands.js';
import type { OwedActivation } from './activations.js';
import type { DateDispute } from './date-order.js';
import type { PendingChange } from './pending-changes.js';
import type { HostTask } from './tasks.js';

const FORMAT = 1;
/** Released databases have their keys under this word, so it stays whatever the adapter is. */
const KEY_PREFIX = 'zosmf';

/** The name of each kind is part of its stored keys, and so never changes. */
interface RemoteStateKinds {
  readonly format: number;
  /** Set once a record of the host has been copied in. */
  readonly mirrored: true;
  /** The Receiver's unfinished work. */
  readonly tasks: readonly HostTask[];
  /** By logonid: the bits that one of our jobs has been told to set. */
  readonly claim: readonly DisableBit[];
  /** By logonid and subject: the changes that logons have queued. */
  readonly errand: PendingChange;
  /** By card: a NEWXREF or REBUILD that has not been seen to run since its records were changed. */
  readonly owed: OwedActivation;
  readonly dateDispute: DateDispute;
  /** By logonid: its EXPIRE or ACTIVE may have been read in the wrong order. */
  readonly misdated: true;
}

/** JSON values by kind and name. An adapter may keep its own here, under kinds that RemoteState does not use. */
export class SavedState<Kinds> {
  constructor(readonly connection: Acf2Connection) {}

  get<K extends keyof Kinds & string>(kind: K, name: string): Kinds[K] | undefined {
    const [value] = this.connection.column('SELECT value FROM receiver_values WHERE key = ?', stateKey(kind, name));
    return value === undefined ? undefined : (JSON.parse(value) as Kinds[K]);
  }

  all<K extends keyof Kinds & string>(kind: K): (readonly [name: string, value: Kinds[K]])[] {
    const prefix = stateKey(kind, '');
    const sql = `SELECT key, value FROM receiver_values WHERE key >= @prefix AND key < @prefix || '~' ORDER BY key`;
    return this.connection
      .all<Record<'key' | 'value', string>>(sql, { prefix })
      .map(({ key, value }) => [key.slice(prefix.length), JSON.parse(value) as Kinds[K]]);
  }

  /** Inside a write. Undefined removes the value. */
  set<K extends keyof Kinds & string>(kind: K, name: string, value: Kinds[K] | undefined): void {
    const key = stateKey(kind, name);
    if (value === undefined) this.connection.run('DELETE FROM receiver_values WHERE key = ?', key);
    else this.connection.run('REPLACE INTO receiver_values VALUES (?, ?)', key, JSON.stringify(value));
  }

  /** The same, in a transaction of its own. */
  write<K extends keyof Kinds & string>(kind: K, name: string, value: Kinds[K] | undefined): Promise<void> {
    return this.connection.write(() => this.set(kind, name, value));
  }
}

export class RemoteState extends SavedState<RemoteStateKinds> {
  /** Whether the database holds any of a real host's records. */
  get isMirror(): boolean {
    return this.get('mirrored', '') !== undefined;
  }

  checkFormat(adapterName: string): void {
    const format = this.get('format', '');
    if (format === undefined) return this.connection.writeNow(() => this.set('format', '', FORMAT));
    if (format === FORMAT) return;
    throw new FanoutError(`The mirror's ${adapterName} records have format ${format}; this release knows ${FORMAT}.`, {
      mend: 'Upgrade fanout, or restore the logonid database from a backup.',
    });
  }
}

export function stateKey(kind: string, name: string): string {
  return `${KEY_PREFIX} ${kind} ${name}`;
}
