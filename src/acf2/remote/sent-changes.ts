// Feeds the record of changes from a real host, which cannot commit together with our database.
//
// Before a job goes out, each of its steps is saved with the old values that the host has just listed. The next listing of
// the step's record shows what it did, and one commit then turns the saved step into an entry. As a rule that listing
// ends the same job. After a crash or a lost answer it is a later one, so no change is lost.
import type { Clock } from '../../support/time.js';
import { entriesIn, fieldsIn, settableFields } from '../embedded/database/change-capture.js';
import type { Acf2Store } from '../embedded/database/store.js';
import { describeCommand } from '../model/cards.js';
import { differences, hasEffect, someEntries } from '../model/changes.js';
import type { ChangeCause, ChangedType, ChangeEntry, ChangeSpan, RecordEffect, EntryLists } from '../model/changes.js';
import type { AcfFields } from '../model/commands.js';
import { isName } from '../model/names.js';
import { isInsert, type HostStep } from './effects.js';
import { ALL_ROLES, recordOf, type ListedRecords, type RecordId } from './listed-records.js';
import { SavedState } from './saved-state.js';

/** It is saved as JSON, so its keys never change. */
export interface SentStep extends Omit<ChangeEntry, 'records'> {
  readonly record: RecordId;
  readonly type: ChangedType;
  readonly key: string;
  readonly action: RecordEffect['action'];
  readonly before?: AcfFields | undefined;
  /** The fields that a CHANGE names. Somebody else may change others at the same time. */
  readonly named: readonly string[];
  readonly adds?: EntryLists | undefined;
  readonly removes?: EntryLists | undefined;
  /** The profile that a DELETE of a logonid takes with it. */
  readonly profile?: AcfFields | undefined;
  readonly password?: 'set' | 'sent' | undefined;
}

const ASSIGNED: Readonly<Record<string, string>> = { AUTOUID: 'UID', AUTOGID: 'GID' };

export class SentChanges {
  readonly #store: Acf2Store;
  readonly #clock: Clock;
  readonly #state: SavedState<{ readonly sent: readonly SentStep[] }>;
  /** The steps of the job under way. They are the last of those that are saved. */
  #current: readonly HostStep[] = [];

  constructor(store: Acf2Store, clock: Clock) {
    this.#store = store;
    this.#clock = clock;
    this.#state = new SavedState(store.connection);
  }

  /** The steps whose records the host has not listed since. */
  unconfirmed(): readonly SentStep[] {
    return this.#state.get('sent', '') ?? [];
  }

  beforeJob<Step extends HostStep>(
    steps: readonly Step[],
    causeOf: (step: Step) => ChangeCause,
    describe: (step: Step) => string = describeCommand,
  ): Promise<void> {
    this.#current = steps;
    return this.#update((saved) => [
      ...saved,
      ...steps.map((step) => this.#sentStep(step, causeOf(step), describe(step))),
    ]);
  }

  async noteJob(job: string): Promise<void> {
    if (this.#current.length === 0) return;
    await this.#update((saved) => saved.map((sent, at) => (this.#stepAt(saved, at) ? { ...sent, job } : sent)));
  }

  /** After each job. `failures` has those of its steps that the host has not confirmed. */
  async settle(listed: ListedRecords, failures?: Pick<ReadonlySet<HostStep>, 'has'>): Promise<void> {
    if (this.unconfirmed().length === 0) return;
    await this.#update((saved) =>
      saved.filter((sent, index) => {
        if (listed.problem(sent.record) !== undefined) return true;
        const step = this.#stepAt(saved, index);
        const password = sent.password && step ? (failures?.has(step) ? undefined : 'set') : sent.password;
        const records = this.#effectsOf({ ...sent, password }).filter(hasEffect);
        const { at, cause, commands, job } = sent;
        if (records.length > 0) this.#store.changes.append({ at, cause, commands, onHost: true, job, records });
        return false;
      }),
    );
    this.#current = [];
  }

  #stepAt(saved: readonly SentStep[], index: number): HostStep | undefined {
    return this.#current[index - (saved.length - this.#current.length)];
  }

  #update(change: (saved: readonly SentStep[]) => readonly SentStep[]): Promise<void> {
    return this.#store.connection.write(() => {
      const steps = change(this.unconfirmed());
      this.#state.set('sent', '', steps.length > 0 ? steps : undefined);
    });
  }

  #sentStep(step: HostStep, cause: ChangeCause, command: string): SentStep {
    const store = this.#store;
    const [type, key]: [ChangedType, string] =
      'logonid' in step ? ['LID', step.logonid] : 'role' in step ? ['ROL', step.role] : [step.type, step.key];
    const named = 'fields' in step ? Object.keys(step.fields) : 'bit' in step ? [step.bit] : [];
    const members = (present: boolean): EntryLists | undefined =>
      someEntries({ INCLUDE: 'members' in step ? step.members : [] }, (entry, list) => {
        return store.hasRoleEntry(key, list, entry) === present;
      });
    const allEntries = step.kind === 'deleteRole' ? someEntries(entriesIn(store, key), () => true) : undefined;
    return {
      at: this.#clock.now(),
      cause,
      commands: [command],
      record: recordOf(step),
      type,
      key,
      action: isInsert(step) ? 'insert' : step.kind.startsWith('delete') ? 'delete' : 'change',
      before: fieldsIn(store, type, key),
      named: named.map((name) => ASSIGNED[name] ?? name),
      adds: step.kind === 'addRoleMembers' ? members(false) : undefined,
      removes: step.kind === 'removeRoleMembers' ? members(true) : allEntries,
      profile: step.kind === 'deleteLogonid' ? fieldsIn(store, 'USER', key) : undefined,
      password: step.kind === 'storePassword' ? 'sent' : undefined,
    };
  }

  /** By the mirror, which the listing has just brought into line. */
  #effectsOf({ type, key, action, before, named, adds, removes, profile, password }: SentStep): RecordEffect[] {
    const store = this.#store;
    const now = fieldsIn(store, type, key);
    if (action === 'delete') {
      if (now || !before) return [];
      const deleted = { key, action, after: {} };
      const cascade = profile ? [{ type: 'USER', ...deleted, before: profile } as const] : [];
      return [...cascade, { type, ...deleted, before, removed: removes }];
    }
    if (!now) return [];
    if (action === 'insert') {
      const added = type === 'ROL' ? someEntries(entriesIn(store, key), () => true) : undefined;
      return [{ type, key, action, before: {}, after: type === 'LID' ? settableFields(now) : now, added }];
    }
    const own = (fields: AcfFields): AcfFields =>
      Object.fromEntries(Object.entries(fields).filter(([name]) => named.includes(name)));
    const added = someEntries(adds, (entry, list) => store.hasRoleEntry(key, list, entry));
    const removed = someEntries(removes, (entry, list) => !store.hasRoleEntry(key, list, entry));
    return [{ type, key, action, ...differences(own(before ?? {}), own(now)), added, removed, password }];
  }
}

/** The host's records on which an undo of the span rests. */
export function recordsToList(store: Acf2Store, span: ChangeSpan): RecordId[] {
  const records = new Set<RecordId>();
  for (const { type, key, action, removed } of [...store.changes.list(span)].flatMap((entry) => entry.records)) {
    if (type === 'LID' || type === 'USER' || type === 'GROUP') records.add(`${type} ${key}`);
    if (type === 'LID' && action !== 'change') records.add(`USER ${key}`);
    if (type === 'ROL') records.add(ALL_ROLES);
    for (const member of removed?.INCLUDE?.filter(isName) ?? []) records.add(`LID ${member}`);
  }
  return [...records];
}
