// Brings the placements of one batch of entries, all of one kind, into line with the Census, in one transaction.
//
// In each Platform Set, an entry that is covered and not excluded asks for a name (naming.ts). It gets that
// name unless another entry of its kind has it; within a batch, the lower id wins. One that cannot have its name
// becomes a naming exception, and keeps its old name if it had one. When a name is freed, those who wanted it are
// queued again. A placement that is no longer covered is only marked as leaving, since the deletion guard has yet to be
// asked. Last, the changed placements are stored with their events, and entries that nothing needs are dropped from the
// Census.
import { isName, upperCase } from '../../support/logonid-names.js';
import type { EntryKind } from '../directory/model/directory.js';
import { publish } from '../journal/append.js';
import { groupNames, membershipsOf, type PlacementEvent } from '../journal/events.js';
import { describeException } from '../model/census.js';
import { nameKey, storable } from '../store/keys.js';
import type { CensusRow, ExceptionReason, ExceptionRow, LeavingState, PlacementRow } from '../store/schema.js';
import { groupBy, type Tables } from '../store/store.js';
import { eventsBetween } from './placement-events.js';
import { keepGoneGroupMembers, readGoneGroups, type GoneGroups } from './gone-groups.js';
import { cancelDepartures } from './deletion-guard.js';
import { groupsOfUsers, type GroupOfMember } from './group-members.js';
import { askedName, keepsPlace, MAX_DN_LENGTH, type NameCandidate, type WantedName } from './naming.js';
import { belongsInCensus, type CensusAttributes, type PlannedSet } from './plan.js';
import type { CensusRun } from './run.js';
import { addTasks } from './tasks.js';

/** Added to the id of a user's placement, which puts it after every group's. */
const FIRST_USER_ID = 2 ** 44;

interface PlacementCandidate extends NameCandidate {
  readonly groups: readonly GroupOfMember[];
}

export class PlacementBatch {
  readonly #run: CensusRun;
  readonly #tx: Tables;
  readonly #kind: EntryKind;
  readonly #leaving: LeavingState;
  readonly #changes: { set: PlannedSet; old: PlacementRow | undefined; next: PlacementRow }[] = [];
  readonly #exceptions: ExceptionRow[] = [];
  /** The entries that have a placement. */
  readonly #placed = new Set<number>();
  #goneGroups: GoneGroups = new Map();
  #nextId = 0;

  /** What is no longer covered is only marked, as `leaving`. departures.ts removes it. */
  constructor(run: CensusRun, tx: Tables, kind: EntryKind, leaving: LeavingState) {
    this.#run = run;
    this.#tx = tx;
    this.#kind = kind;
    this.#leaving = leaving;
  }

  async place(ids: readonly number[]): Promise<void> {
    const tx = this.#tx;
    const { plan } = this.#run;
    const rows = await tx.db.selectFrom('census').selectAll().where(tx.among('id', ids)).orderBy('id').execute();
    const entries = rows.filter(({ kind }) => kind === this.#kind);
    // A change of object class can make a user into a group.
    await addTasks(
      tx,
      rows.filter(({ kind }) => kind !== this.#kind),
    );
    const groupsOf = await groupsOfUsers(tx, this.#kind === 'user' ? entries : []);
    const candidates = entries.map((entry): PlacementCandidate => {
      // A group that is gone covers nobody and gains nobody, though new entries may have the DNs that it knew.
      const groups = groupsOf(entry).filter(({ gone }) => gone === 0);
      return {
        entry,
        groups,
        groupDns: groups.map((group) => group.dn_key),
        attributes: JSON.parse(entry.attributes) as CensusAttributes,
      };
    });
    const groupIds = new Set(candidates.flatMap(({ groups }) => groups.map(({ id }) => id)));
    const placements = await tx.db
      .selectFrom('placements')
      .selectAll()
      .where(tx.among('entry', [...ids, ...groupIds]))
      .execute();
    const bySet = groupBy(placements, (placement) => placement.set_id);
    for (const { entry } of placements) this.#placed.add(entry);
    if (this.#kind === 'user') this.#goneGroups = await readGoneGroups(tx, FIRST_USER_ID);
    this.#nextId = (await tx.takeIds(entries.length * plan.sets.length)) + (this.#kind === 'user' ? FIRST_USER_ID : 0);

    for (const set of plan.sets)
      await this.#placeIn(set, candidates, new Map(bySet.get(set.id)?.map((row) => [row.entry, row])));
    await this.#saveExceptions(entries);
    await this.#setJoinTimes();
    await keepGoneGroupMembers(tx, this.#goneGroups, entries, placements);
    await this.#saveChanges();
    await this.#dropFromCensus(
      candidates.filter(({ entry, groupDns }) => {
        return !this.#placed.has(entry.id) && (entry.gone === 1 || !belongsInCensus(plan, entry, groupDns));
      }),
    );
  }

  async #placeIn(
    set: PlannedSet,
    candidates: readonly PlacementCandidate[],
    placements: ReadonlyMap<number, PlacementRow>,
  ): Promise<void> {
    const wanted: { candidate: PlacementCandidate; naming: WantedName }[] = [];
    for (const candidate of candidates) {
      const { entry } = candidate;
      const old = placements.get(entry.id);
      const naming = askedName(this.#run.plan, set, candidate, old);
      if (naming && keepsPlace(naming, old)) {
        wanted.push({ candidate, naming });
        continue;
      }
      if (naming?.fault) this.#recordException(set, entry, naming.name, naming.fault);
      if (old?.delete_at === null) {
        const disabled = entry.disabled || old.disabled;
        this.#recordChange(set, old, { ...old, disabled, leaving: old.leaving ?? this.#leaving });
      }
    }
    const owners = await this.#nameOwners(
      set,
      wanted.map(({ naming }) => nameKey(naming.name)),
    );
    for (const { candidate, naming } of wanted) {
      const { entry } = candidate;
      const old = placements.get(entry.id);
      const key = nameKey(naming.name);
      const reason = naming.fault ?? ((owners.get(key) ?? entry.id) === entry.id ? undefined : 'duplicate');
      if (reason) this.#recordException(set, entry, naming.name, reason);
      else owners.set(key, entry.id);
      // It has the name all the same, since an application can check a password by any name.
      if (!reason && !isName(upperCase(naming.name))) this.#recordException(set, entry, naming.name, 'illegal');
      // One that cannot have its new name keeps its old one, and is kept up to date under that.
      const name = reason ? old?.name : naming.name;
      if (name !== undefined) this.#recordChange(set, old, this.#placement(set, candidate, name, placements));
    }
  }

  #placement(
    set: PlannedSet,
    { entry, groups, attributes }: PlacementCandidate,
    name: string,
    placements: ReadonlyMap<number, PlacementRow>,
  ): PlacementRow {
    const sent = this.#run.context.settings.attributes.flatMap((attribute) => {
      return (attributes[attribute.toLowerCase()] ?? []).map((value) => [attribute, value]);
    });
    const old = placements.get(entry.id);
    const listed = groups.flatMap(({ id }) => placements.get(id) ?? []).filter((group) => group.delete_at === null);
    // A platform must hear that a group went before the group loses its members.
    const kept = old ? membershipsOf(old).filter((id) => this.#goneGroups.has(id)) : [];
    const memberships = new Set([...listed.map(({ id }) => id), ...kept]);
    return {
      set_id: set.id,
      id: old?.id ?? this.#nextId++,
      entry: entry.id,
      object: entry.object,
      kind: entry.kind,
      name,
      name_key: nameKey(name),
      dn: old && entry.dn.length > MAX_DN_LENGTH ? old.dn : entry.dn,
      disabled: entry.disabled,
      attributes: JSON.stringify(sent),
      memberships: JSON.stringify([...memberships].sort((a, b) => a - b)),
      leaving: null,
      delete_at: null,
      approval: null,
      joined_at: old?.joined_at ?? 0,
    };
  }

  #recordException(set: PlannedSet, entry: CensusRow, name: string, reason: ExceptionReason): void {
    this.#exceptions.push({ entry: entry.id, set_id: set.id, name: storable(name), name_key: nameKey(name), reason });
  }

  #recordChange(set: PlannedSet, old: PlacementRow | undefined, next: PlacementRow): void {
    this.#placed.add(next.entry);
    const same = old && (Object.keys(next) as (keyof PlacementRow)[]).every((column) => old[column] === next[column]);
    if (!same) this.#changes.push({ set, old, next });
  }

  /** Which entry has each of these names. A name that this batch frees is taken up by a later one. */
  async #nameOwners(set: PlannedSet, keys: readonly string[]): Promise<Map<string, number>> {
    const tx = this.#tx;
    const rows = await tx.db
      .selectFrom('placements')
      .select(['name_key', 'set_id', 'kind', 'entry'])
      .where(tx.among('name_key', keys))
      .execute();
    return new Map(
      rows.filter((row) => row.set_id === set.id && row.kind === this.#kind).map((row) => [row.name_key, row.entry]),
    );
  }

  /** For the deletion guard, which needs to know how large a set was. */
  async #setJoinTimes(): Promise<void> {
    const arrivals = this.#changes.filter(({ old }) => old?.delete_at !== null);
    for (const [set, own] of groupBy(arrivals, (change) => change.set)) {
      const now = set.fill === 'empty' ? 0 : await this.#tx.now();
      const objects = own.map(({ next }) => next.object);
      const returned = await cancelDepartures(this.#tx, set.id, objects);
      for (const { next } of own) next.joined_at = returned.get(next.object) ?? now;
    }
  }

  async #saveChanges(): Promise<void> {
    const [tx, run, changes] = [this.#tx, this.#run, this.#changes];
    await tx.put(
      'placements',
      changes.map(({ next }) => next),
    );
    const groups = await groupNames(
      tx,
      changes.flatMap(({ old, next }) => (old ? [old, next] : [next])),
    );
    const events: PlacementEvent[] = [];
    for (const { set, old, next } of changes) {
      const bodies = eventsBetween(old, next, groups);
      for (const body of bodies) events.push({ placement: next, body });
      const fields = { set: set.name, kind: next.kind, name: next.name, dn: next.dn };
      if (old?.delete_at !== null) {
        run.counts.added++;
        run.auditAfterCommit({
          fields: { id: next.kind === 'user' ? 'OBJ027I' : 'OBJ028I', ...fields },
          text: 'Added to a Platform Set',
        });
      } else if (bodies.length > 0) run.counts.changed++;
      if (old && old.name !== next.name)
        run.auditAfterCommit({ fields: { id: 'OBJ023I', ...fields, oldName: old.name }, text: 'Renamed' });
    }
    await publish(tx, events);
    const arrivals = changes.filter(({ old, next }) => next.kind === 'group' && old?.delete_at !== null);
    await addTasks(
      tx,
      arrivals.map(({ next }) => ({ id: next.entry, kind: 'members' })),
    );
    const freed = changes.flatMap(({ old, next }) => (old && old.name_key !== next.name_key ? [old.name_key] : []));
    await queueEntriesWantingNames(tx, freed);
    const { hasReplicas } = run.context.directory;
    if (
      freed.length > 0 ||
      // An arrival makes no cache wrong, but the names that a core keeps for an outage lack it.
      changes.some(({ old, next }) => next.kind === 'user' && old?.delete_at !== null) ||
      changes.some(({ old, next }) => old && (old.dn !== next.dn || (hasReplicas && old.disabled !== next.disabled)))
    )
      await tx.announce('name_revision');
  }

  async #saveExceptions(entries: readonly CensusRow[]): Promise<void> {
    const [tx, run] = [this.#tx, this.#run];
    const dns = new Map(entries.map(({ id, dn }) => [id, dn]));
    const before = await tx.db.deleteFrom('exceptions').where(tx.among('entry', dns.keys())).returningAll().execute();
    await tx.put('exceptions', this.#exceptions);
    const identify = (row: ExceptionRow): string => `${row.entry} ${row.set_id} ${row.reason} ${row.name_key}`;
    const without = (these: readonly ExceptionRow[], those: readonly ExceptionRow[]): ExceptionRow[] => {
      const others = new Set(those.map(identify));
      return these.filter((row) => !others.has(identify(row)));
    };
    const describe = ({ entry, set_id: setId, name, reason }: ExceptionRow): Record<string, string | undefined> => {
      return { set: run.plan.sets.find(({ id }) => id === setId)?.name, name, dn: dns.get(entry), reason };
    };
    for (const row of without(this.#exceptions, before)) {
      const fields = describe(row);
      const text = `${fields.dn} is a naming exception in ${fields.set}: ${describeException({ ...row, kind: this.#kind })}`;
      // A whole directory has many names that were never meant to be logonids.
      run.auditAfterCommit({ fields: { id: 'OBJ024I', ...fields }, text, warning: row.reason !== 'illegal' });
    }
    for (const row of without(before, this.#exceptions)) {
      run.auditAfterCommit({ fields: { id: 'OBJ020I', ...describe(row) }, text: 'A naming exception is resolved' });
    }
  }

  async #dropFromCensus(candidates: readonly PlacementCandidate[]): Promise<void> {
    if (candidates.length === 0) return;
    const tx = this.#tx;
    const entries = candidates.map(({ entry }) => entry);
    await tx.db
      .deleteFrom('census')
      .where(
        tx.among(
          'id',
          entries.map(({ id }) => id),
        ),
      )
      .execute();
    await addTasks(
      tx,
      entries.filter(({ kind }) => kind === 'group').map(({ id }) => ({ id, kind: 'forget' })),
    );
    for (const { kind, name, dn } of entries)
      this.#run.auditAfterCommit({ fields: { id: 'OBJ022I', kind, name, dn }, text: 'Removed from the Census' });
  }
}

/** For names that have just been freed. */
export async function queueEntriesWantingNames(tx: Tables, keys: readonly string[]): Promise<void> {
  if (keys.length === 0) return;
  const waiting = tx.db.selectFrom('exceptions').innerJoin('census', 'id', 'entry').select(['id', 'kind']).distinct();
  await addTasks(tx, await waiting.where(tx.among('name_key', keys)).execute());
}
