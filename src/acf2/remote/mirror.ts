// The local copy of the host's records. They change only as the host's own listings show.
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Clock } from '../../support/time.js';
import { currentDate } from '../embedded/database/context.js';
import type { DisableBit, AcfFields, ProfileType } from '../model/commands.js';
import type { Author, RoleList, Acf2Store } from '../embedded/database/store.js';
import { withChanges } from '../model/values.js';
import { pendingChangeName, SUBJECTS } from './pending-changes.js';
import type { ListedRole } from './listing.js';
import { RemoteState } from './saved-state.js';

/** These describe the copy of the password that is kept here, and the wrong tries at it. */
const LOCAL_FIELD = /^(?:PSWD-(?:VIO|INV|DAT|TIM|TOD|MIX)|PWP-(?:VIO|DATE|TOD))$/;

export class Mirror {
  readonly state: RemoteState;
  readonly #serviceLogonid: string;
  readonly #clock: Clock;
  #misdated = { epoch: -1, logonids: new Set<string>() };

  constructor(
    readonly store: Acf2Store,
    serviceLogonid: string,
    clock: Clock,
  ) {
    this.state = new RemoteState(store.connection);
    // What counts is what the host confirms: see sent-changes.ts.
    store.changes.capturesWrites = false;
    this.#serviceLogonid = serviceLogonid;
    this.#clock = clock;
  }

  /** The bits that the gateway set, as of the last listing. */
  gatewayBits(logonid: string): readonly DisableBit[] {
    return this.store.logonid(logonid)?.gatewayBits ?? [];
  }

  ownerOf(logonid: string): string | undefined {
    return this.store.links.linkTo('logonid', logonid)?.objectId;
  }

  /** Every logon asks, so the answer is kept until the database changes. */
  isMisdated(logonid: string): boolean {
    const epoch = this.store.connection.epoch();
    if (epoch !== this.#misdated.epoch) {
      this.#misdated = { epoch, logonids: new Set(this.state.all('misdated').map(([name]) => name)) };
    }
    return this.#misdated.logonids.has(logonid);
  }

  /** Inside a write. The mark stays until the logonid is listed under a date order that is not disputed. */
  markIfMisdated(name: string, fields = this.store.logonid(name)?.fields): void {
    const hasDates = fields !== undefined && ('EXPIRE' in fields || 'ACTIVE' in fields);
    this.state.set('misdated', name, (hasDates && this.state.get('dateDispute', '') !== undefined) || undefined);
  }

  /** Before a job sets these bits: if its answer is lost, they must still be known for ours. */
  claim(claims: readonly (readonly [logonid: string, bit: DisableBit])[]): Promise<void> {
    return this.store.connection.write(() => {
      for (const [logonid, bit] of claims) {
        this.state.set('claim', logonid, [...new Set([...(this.state.get('claim', logonid) ?? []), bit])]);
      }
    });
  }

  /** Runs each in a transaction of its own, so that logons go on between them. The last makes them all durable. */
  async update(changes: readonly (() => void)[]): Promise<void> {
    if (changes.length > 0 && !this.state.isMirror) await this.state.write('mirrored', '', true);
    for (const [index, change] of changes.entries()) {
      await this.store.connection.write(change, { durable: index === changes.length - 1 });
      await nextTurn();
    }
  }

  putLogonid(name: string, listed: AcfFields | undefined): void {
    const { store, state } = this;
    if (isAnotherRecord(store.logonid(name)?.fields, listed)) this.putLogonid(name, undefined);
    // CSWHO names whoever last set either bit. If that is anyone else, an administrator has taken them over.
    const isOurs = (bit: DisableBit): boolean => listed?.[bit] === true && listed.CSWHO === this.#serviceLogonid;
    const gatewayBits = (state.get('claim', name) ?? []).filter(isOurs);
    state.set('claim', name, gatewayBits.length > 0 ? gatewayBits : undefined);
    this.markIfMisdated(name, listed ?? {});
    if (!listed) {
      // What waited for it must not fall on the next holder of the name.
      for (const subject of SUBJECTS) state.set('errand', pendingChangeName(name, subject), undefined);
      store.deleteLogonid(name);
      return store.deleteRecord('USER', name);
    }
    const before = store.logonid(name);
    const fields = Object.fromEntries([
      ...Object.entries(listed).filter(([field]) => !LOCAL_FIELD.test(field)),
      ...Object.entries(before?.fields ?? {}).filter(([field]) => LOCAL_FIELD.test(field)),
    ]);
    store.putLogonid({ name, fields: withChanges({}, fields), gatewayBits, secrets: before?.secrets ?? {} });
  }

  putProfile(type: ProfileType, key: string, listed: AcfFields | undefined): void {
    if (listed) this.store.putRecord(type, key, listed, this.#author());
    else this.store.deleteRecord(type, key);
  }

  roleNames(): string[] {
    return this.store.records('ROL').map(({ key }) => key);
  }

  putRole(name: string, listed: ListedRole | undefined): void {
    const { store } = this;
    if (!listed) return store.deleteRecord('ROL', name);
    const entries =
      this.#putEntries(name, 'INCLUDE', listed.include) + this.#putEntries(name, 'EXCLUDE', listed.exclude);
    store.putRecord('ROL', name, withChanges({}, { ENTRIES: entries, GROUP: listed.isGroup }), this.#author());
  }

  /** Gives their number. */
  #putEntries(role: string, list: RoleList, entries: readonly string[]): number {
    const { store } = this;
    const [before, after] = [new Set(store.roleEntries(role, list)), new Set(entries)];
    for (const entry of before) if (!after.has(entry)) store.setRoleEntry(role, list, entry, false);
    for (const entry of after) if (!before.has(entry)) store.setRoleEntry(role, list, entry, true);
    return after.size;
  }

  #author(): Author {
    return { logonid: this.#serviceLogonid, now: currentDate(this.#clock) };
  }
}

/**
 * Whether the logonid was deleted and inserted again between two listings. Only the minute of its creation is compared,
 * since a change of date order or of summer time must not end every link.
 */
function isAnotherRecord(before: AcfFields | undefined, listed: AcfFields | undefined): boolean {
  const [was, is] = [before, listed].map((fields) => /:(\d\d)/.exec(String(fields?.['CRE-TOD']))?.[1]);
  return was !== undefined && is !== undefined && was !== is;
}
