// What the platform knows of each directory object. It is kept in the security database, and changes with it.
import type { AcfCommand, AcfFields, FieldValue } from '../../acf2/model/commands.js';
import type { HostView, StateChange } from '../../acf2/model/host.js';
import { UNKNOWN_OWNER, type Adoption, type LinkBar, type LinkKind } from '../../acf2/model/links.js';
import { upperCase } from '../../acf2/model/names.js';

const DUE = 'due ';

/** Objects with no logonid or role are known too, since a rename that brings them into reach says nothing else. */
export interface KnownObject {
  readonly id: string;
  readonly kind: LinkKind;
  /** The directory's name for it, exactly. */
  readonly name: string;
  /** The logonid or role that stands for it. After a rename that could not be followed, that is not `name`. */
  readonly local: string | undefined;
  readonly disabled: boolean;
  readonly deletePending: boolean;
  /** The id of the event that announced it. A group that leaves and comes back has none of its old members. */
  readonly since: number;
  /** A user's groups, each as `groupKey` gives it. */
  readonly groups: readonly string[];
  /** The groups whose role the directory has put the user in. Every other entry in a role is the host's. */
  readonly given: readonly string[];
  /** The logonid fields that a user's attributes give. */
  readonly fields: AcfFields;
  /** A Full Sync lacked it, though no event has said that it left. */
  readonly absent?: true | undefined;
  /** It has changed its name, and has no record of the new one yet. */
  readonly renamed?: true | undefined;
  /** Whether a group's role existed before it. The first release kept no note of that. */
  readonly adopted?: boolean | undefined;
}

/** By field, each value that a group has given a logonid, and the host's own that it replaced. */
export type Grants = Readonly<Record<string, { readonly value: FieldValue; readonly replaced: FieldValue }>>;

/** A KnownObject as it is stored. There is one for each user, so it is an array, which saves the field names. */
type StoredObject = [
  kind: LinkKind,
  name: string,
  since: number,
  disabled: boolean,
  deletePending: boolean,
  groups: readonly string[],
  fields: AcfFields,
  /** `given` is left out where it equals `groups`. */
  rest?: Partial<Pick<KnownObject, 'given' | 'absent' | 'renamed' | 'adopted'>>,
];

/** One unit's reads and writes. Reads show the database as it was before the unit. */
export class Ledger {
  readonly commands: AcfCommand[] = [];
  /** Commands that move another object's record out of the way. They run first, and also where a script replaces the event's own. */
  readonly clearance: AcfCommand[] = [];
  readonly state: StateChange[] = [];
  readonly warnings: string[] = [];

  constructor(readonly view: HostView) {}

  entry(id: string): KnownObject | undefined {
    const link = this.view.linkOf(id);
    const note = link?.note ?? this.view.noteOf(id) ?? this.view.recall(key('object', id));
    // A logon has linked it, and no event has told more.
    if (note === undefined) return link && { ...newObject(id, link.kind, link.name), local: link.name };
    const [kind, name, since, disabled, deletePending, groups, fields, rest] = JSON.parse(note) as StoredObject;
    return {
      id,
      kind,
      name,
      local: link?.name,
      since,
      disabled,
      deletePending,
      groups,
      given: groups,
      fields,
      ...rest,
    };
  }

  /** The object that the record follows. */
  holderOf(kind: LinkKind, local: string): KnownObject | undefined {
    const link = this.view.linkTo(kind, local);
    return link && !link.kept ? this.entry(link.objectId) : undefined;
  }

  save(before: KnownObject | undefined, object: KnownObject): void {
    const after = { ...object, renamed: isRenamed(before, object) || undefined };
    const { id, kind, local } = after;
    const [note, bar] = [noteOf(after), barOf(after)];
    if (before && before.local === local && noteOf(before) === note) {
      if (local === undefined || this.view.linkOf(id)?.bar === bar) return;
    }
    if (local === undefined) this.state.push({ kind: 'unlink', objectId: id });
    else this.state.push({ kind: 'link', link: { objectId: id, kind, name: local, note, bar } });
    const unlinked = key('object', id);
    if (local === undefined) this.remember(unlinked, note);
    else if (before && this.view.recall(unlinked) !== undefined) this.remember(unlinked, undefined);

    const hasLeft = after.deletePending || after.absent;
    const isStale = ({ name, state }: Adoption): boolean =>
      name !== upperCase(after.name) || name === local || (state === 'held' && hasLeft === true);
    this.#dropAdoptions(this.view.adoptionsOf(id).filter(isStale));
  }

  forget({ id }: KnownObject): void {
    this.state.push({ kind: 'unlink', objectId: id });
    this.remember(key('object', id), undefined);
    this.#dropAdoptions(this.view.adoptionsOf(id));
  }

  /** The record cannot follow the object any further, but stays its own. */
  keep(object: KnownObject, name: string): void {
    const { id: objectId, kind } = object;
    if (kind === 'logonid') this.state.push({ kind: 'endStoredPassword', logonid: name });
    this.state.push({ kind: 'link', link: { objectId, kind, name, bar: accessBarOf(object), kept: true } });
  }

  /** Makes the link outside any event. The Receiver's next pass gives the record its fields, roles and access. */
  adopt({ kind, name, objectId, objectName }: Pick<Adoption, 'kind' | 'name' | 'objectId' | 'objectName'>): void {
    const before = this.entry(objectId);
    const owner = this.view.linkTo(kind, name)?.objectId ?? UNKNOWN_OWNER;
    if (owner !== UNKNOWN_OWNER && owner !== objectId) this.state.push({ kind: 'endLink', record: kind, name });
    this.state.push({ kind: 'dropAdoption', record: kind, name });
    // All that an adopted logonid has is the host's.
    if (kind === 'logonid' && owner !== objectId) this.noteGrants(name, {});
    if (!before) {
      this.state.push({ kind: 'link', link: { objectId, kind, name, kept: objectId === UNKNOWN_OWNER || undefined } });
      return;
    }
    if (before.local !== undefined) this.keep(before, before.local);
    const named = upperCase(before.name) === name ? before : { ...before, name: objectName };
    this.save(before, { ...named, local: name, adopted: kind === 'role' || undefined });
    this.remember(key('adopted', objectId), 'yes');
    this.makeDue(objectId);
  }

  /** Whether `adopt` has linked it since the Receiver last handled it. */
  takeAdopted(id: string): boolean {
    const isAdopted = this.view.recall(key('adopted', id)) !== undefined;
    if (isAdopted) this.remember(key('adopted', id), undefined);
    return isAdopted;
  }

  /** Events name a user's groups, and names change, so memberships are kept by the group's key. */
  groupKeyFor(name: string): string | undefined {
    return this.view.recall(key('group', name));
  }

  group(wanted: string): KnownObject | undefined {
    const group = this.entry(wanted.slice(wanted.indexOf(' ') + 1));
    return group && groupKey(group) === wanted ? group : undefined;
  }

  nameGroup(group: KnownObject, oldName: string | undefined, name: string | undefined): void {
    const own = groupKey(group);
    if (oldName !== undefined && oldName !== name && this.groupKeyFor(oldName) === own) {
      this.remember(key('group', oldName), undefined);
    }
    if (name !== undefined && this.groupKeyFor(name) !== own) this.remember(key('group', name), own);
  }

  grantsOn(logonid: string): Grants {
    return JSON.parse(this.view.recall(key('grants', logonid)) ?? '{}') as Grants;
  }

  noteGrants(logonid: string, grants: Grants): void {
    const name = key('grants', logonid);
    const note = Object.keys(grants).length > 0 ? JSON.stringify(grants) : undefined;
    const isWritten = this.state.some((change) => change.kind === 'remember' && change.key === name);
    if (isWritten || this.view.recall(name) !== note) this.remember(name, note);
  }

  /** Notes who belongs to a group that has no role, for the day that it gets one. */
  noteMember(group: string, user: string, isMember: boolean): void {
    const name = key('member', group, user);
    if ((this.view.recall(name) !== undefined) !== isMember) this.remember(name, isMember ? user : undefined);
  }

  takeMembers(group: string): readonly string[] {
    return this.#take('member', group);
  }

  /** Notes that an object waits for a name that another holds. */
  wait(id: string, kind: LinkKind, local: string): void {
    this.remember(key('waiting', kind, local, id), id);
  }

  /** The objects that wait for the name are due for another try. */
  release(kind: LinkKind, local: string): void {
    for (const id of this.#take('waiting', kind, local)) this.makeDue(id);
  }

  /** The Receiver will try again to give it a record, even after a crash. */
  makeDue(id: string): void {
    this.remember(DUE + id, id);
  }

  clearDue(id: string): void {
    this.remember(DUE + id, undefined);
  }

  remember(name: string, value: string | undefined): void {
    this.state.push({ kind: 'remember', key: name, value });
  }

  #dropAdoptions(adoptions: readonly Adoption[]): void {
    for (const { kind: record, name } of adoptions) this.state.push({ kind: 'dropAdoption', record, name });
  }

  #take(...list: string[]): readonly string[] {
    const ids = this.view.recallAll(key(...list));
    for (const id of ids) this.remember(key(...list, id), undefined);
    return ids;
  }
}

export function newObject(id: string, kind: LinkKind, name: string): KnownObject {
  const access = { disabled: false, deletePending: false };
  return { id, kind, name, local: undefined, since: 0, ...access, groups: [], given: [], fields: {} };
}

export function groupKey({ since, id }: KnownObject): string {
  return `${since} ${id}`;
}

/** For a user who has gone. A logon may have held an adoption before any event announced them. */
export function dropHeldAdoptions(view: HostView, id: string): StateChange[] {
  const held = view.adoptionsOf(id).filter(({ state }) => state === 'held');
  return held.map(({ kind: record, name }) => ({ kind: 'dropAdoption', record, name }));
}

export function dueObjects(view: HostView): readonly string[] {
  return view.recallAll(DUE);
}

/** The keys of the notes that can outlive the object or the logonid that they are about. */
export function noteKeys(view: HostView): string[] {
  return ['waiting', 'member', 'adopted', 'grants'].flatMap((list) => view.recallKeys(key(list)));
}

/** Each such key ends in an object's id, or for grants in a logonid. */
export function isStaleNote(view: HostView, noteKey: string): boolean {
  const parts = noteKey.match(/"(?:[^"\\]|\\.)*"/g)!.map((part) => JSON.parse(part) as string);
  const subject = parts.at(-1)!;
  return parts[0] === 'grants' ? !view.linkTo('logonid', subject) : isForgotten(view, subject);
}

/** Whether the platform has no entry, record or adoption of the object. */
export function isForgotten(view: HostView, id: string): boolean {
  return !new Ledger(view).entry(id) && view.keptLinks(id).length === 0 && view.adoptionsOf(id).length === 0;
}

/** Whether the object's record, if it has one, carries the name that the directory gives it now. */
export function isInPlace({ name, local }: KnownObject): boolean {
  return local === upperCase(name);
}

export function isRenamed(before: KnownObject | undefined, after: KnownObject): boolean {
  if (!before || isInPlace(after)) return false;
  return before.renamed === true || upperCase(before.name) !== upperCase(after.name);
}

/** Whether the platform has known the object under another name than this. */
export function mayBeRenamed(view: HostView, id: string, local: string): boolean {
  const known = new Ledger(view).entry(id);
  if (known && (known.renamed || known.local !== undefined || upperCase(known.name) !== local)) return true;
  return view.adoptionsOf(id).some(({ name }) => name !== local);
}

/** Why the user may use none of their logonids. */
export function accessBarOf({ kind, deletePending, absent, disabled }: KnownObject): LinkBar | undefined {
  if (kind === 'role') return undefined;
  if (deletePending) return 'left';
  if (absent) return 'absent';
  return disabled ? 'disabled' : undefined;
}

/** The same for the logonid that follows the user, which must also have the user's name. */
export function barOf(user: KnownObject): LinkBar | undefined {
  const bar = accessBarOf(user);
  if (user.kind === 'role' || isInPlace(user)) return bar;
  return bar === 'disabled' ? 'renamed' : (bar ?? 'renamed');
}

function noteOf(object: KnownObject): string {
  const { kind, name, since, disabled, deletePending, groups, fields, absent, renamed, adopted } = object;
  const isAllGiven = object.given.length === groups.length && groups.every((group) => object.given.includes(group));
  const rest = { given: isAllGiven ? undefined : object.given, absent, renamed, adopted };
  const note: StoredObject = [kind, name, since, disabled, deletePending, groups, fields];
  return JSON.stringify(Object.values(rest).some((value) => value !== undefined) ? [...note, rest] : note);
}

/** Each part is quoted, so that no name can pass for the start of another's key. */
function key(...parts: string[]): string {
  return parts.map((part) => JSON.stringify(part)).join('');
}
