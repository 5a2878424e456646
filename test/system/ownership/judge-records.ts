// Judges ACF2's listings and the list of links against the model, which then takes up each change that was allowed.
import { MODEL } from './history.js';
import { count, demand } from './invariants.js';
import type { Acf2Record, Identity, Logonid, Model, Role } from './model.js';
import type { Rig } from './rig.js';

interface Listed {
  name: string;
  mark?: string;
  fields: Record<string, unknown>;
}

const BUILT_IN = ['ASCLIENT', 'SECADM'];
const isMark = (entry: string) => /^M\d+$/.test(entry);
const entriesOf = ({ fields }: Listed) => (fields.INCLUDE ?? []) as string[];

export const describe = (record: Acf2Record) =>
  `the ${record.kind} ${record.name} of ${record.owner?.fullName ?? 'the host'}`;

export async function judgeRecords(model: Model, rig: Rig) {
  const records = await rig.acf('SET TERSE', 'SET LID', 'LIST LIKE(-)', 'SET VERBOSE', 'SET X(ROL)', 'LIST LIKE(-)');
  const listed = (type: string) => records.filter((each) => each.type === type && !BUILT_IN.includes(each.key));
  const logonids = listed('LID').map(({ key, fields }): Listed => ({
    name: key,
    fields,
    mark: fields.PHONE as string,
  }));
  const roles = listed('ROL').map(({ key, fields }): Listed => {
    return { name: key, fields, mark: entriesOf({ name: key, fields }).find(isMark) };
  });
  const found = new Map<Acf2Record, Listed>();
  for (const record of model.platform.records) {
    const [first, second] = [...logonids, ...roles].filter(({ mark }) => mark === record.mark);
    demand(1, !second, `${describe(record)} has been copied to ${second?.name}`);
    if (first) found.set(record, first);
    if (record.owner?.ended) record.erasable = true;
  }

  // Every change of owner is judged by how things stood before any of them.
  const owners = [...found].map(([record, { name }]) => [record, judgeOwner(model, rig, record, name)] as const);
  const lost = model.platform.records.filter((record) => !found.has(record));
  for (const record of lost) judgeLoss(model, record);
  const groups = new Map(owners.map(([record, owner]) => [record, [record.owner, owner]]));
  for (const [record, owner] of owners) if (owner !== record.owner) model.setOwner(record, owner);
  for (const record of lost) model.forget(record);

  for (const [record, now] of found) if (record.kind === 'logonid') judgeLogonid(model, record, now);
  for (const now of logonids.filter(({ mark }) => !mark)) await takeUpLogonid(model, rig, now);
  for (const now of roles.filter(({ mark }) => !mark)) found.set(await takeUpRole(model, rig, now), now);
  for (const [record, now] of found) if (record.kind === 'role') judgeRole(model, record, now, groups.get(record));
}

/** Gives the owner that the record has now, if it may have that one. */
export function judgeOwner(model: Model, rig: Rig, record: Acf2Record, name = record.name) {
  const owner = model.identity(rig.linkTo(record.kind, name));
  if (owner === record.owner) return owner;
  if (owner) {
    demand(record.owner ? 1 : 3, model.mayAdopt(record, owner), `${describe(record)} is given to ${owner.fullName}`);
    count(`${record.kind} adopted ${record.approved === owner.id ? 'with approval' : 'unasked'}`);
  } else {
    const hasGone = record.owner!.changed || model.core.get(record.owner!.id)?.state !== 'member';
    const isReplaced = model.platform.records.some((other) => other.approved === record.owner!.id);
    demand(1, (record.kind === 'role' && hasGone) || isReplaced, `${describe(record)} has lost its link`);
    count(`${record.kind} falls back to the host`);
  }
  return owner;
}

function judgeLoss(model: Model, record: Acf2Record) {
  // One run of the Receiver can both adopt a logonid and delete it.
  const wasAdopted = model.identities.some((identity) => identity.ended && model.mayAdopt(record, identity));
  const mayGo =
    record.kind === 'role'
      ? record.erasable && !record.adopted
      : (record.erasable || wasAdopted) && !model.isPrivileged(record);
  demand(3, mayGo, `${describe(record)} is gone`);
  count(`${record.kind} deleted for good`);
}

function judgeLogonid(model: Model, logonid: Logonid, { name, fields }: Listed) {
  const what = describe(logonid);
  const [fullName, showsSuspend] = [(fields.NAME ?? '') as string, fields.SUSPEND === true];
  for (const bit of logonid.bits) demand(3, fields[bit], `${what} has lost ${bit}`);
  if (model.isPrivileged(logonid)) logonid.mayStayBehind = true;
  if (!logonid.owner || model.isPrivileged(logonid)) {
    demand(3, name === logonid.name, `${what} is renamed ${name}`);
    demand(3, fullName === logonid.fullName, `${what} has the NAME ${fullName}`);
    demand(3, showsSuspend || !logonid.showsSuspend, `${what} has lost SUSPEND`);
    demand(4, logonid.owner || showsSuspend === logonid.showsSuspend, `${what} is suspended`);
  } else {
    demand(1, [logonid.fullName, logonid.owner.fullName].includes(fullName), `${what} has the NAME ${fullName}`);
    demand(1, name === logonid.name || logonid.owner.names.has(name) || /^\$?FO/.test(name), `${what} is now ${name}`);
    if (name !== logonid.name) count(name.startsWith('$') ? 'logonid set aside' : 'logonid renamed');
  }
  Object.assign(logonid, { name, fullName, showsSuspend });
}

async function takeUpLogonid(model: Model, rig: Rig, { name, fields }: Listed) {
  const owner = model.identities.find(({ fullName }) => fullName === fields.NAME);
  demand(1, owner && owner.id === rig.linkTo('logonid', name), `the new logonid ${name} is not ${fields.NAME}'s`);
  const logonid = model.newLogonid(name, owner!.fullName, owner);
  Object.assign(logonid, {
    showsSuspend: fields.SUSPEND === true,
    erasable: owner!.ended && !model.core.has(owner!.id),
  });
  await rig.acf('SET LID', `CHANGE ${name} PHONE(${logonid.mark})`);
  count('logonid provisioned');
}

async function takeUpRole(model: Model, rig: Rig, now: Listed) {
  const owner = model.identity(rig.linkTo('role', now.name));
  demand(1, owner, `the new role ${now.name} is no group's`);
  const role = model.newRole(now.name, owner);
  await rig.acf('SET X(ROL)', `CHANGE ${now.name} INCLUDE(${role.mark}) ADD`);
  count('role provisioned');
  return role;
}

/** `groups` are its owners before and after. */
function judgeRole(model: Model, role: Role, now: Listed, groups: (Identity | undefined)[] = []) {
  const what = describe(role);
  const members = new Set(entriesOf(now).flatMap((name) => (isMark(name) ? [] : (model.logonid(name)?.mark ?? name))));
  for (const member of role.localMembers) {
    // Where both records are the directory's, to take a user out of the group takes the logonid out of the role,
    // whoever put it in. Otherwise nobody who had a role before its adoption could ever be deprived of it.
    const user = model.logonids.find(({ mark }) => mark === member)?.owner;
    if (!members.has(member) && groups.some((group) => group && user?.memberships.get(group.id))) {
      role.localMembers.delete(member);
      continue;
    }
    // An entry that named nobody is known by its name, even once a logonid has that name.
    demand(3, members.has(member) || entriesOf(now).includes(member), `${what} has lost its local member ${member}`);
    if (role.wasLinked) count('local member kept in a linked role');
  }
  for (const logonid of model.logonids.filter(({ mark }) => members.has(mark) && !role.members.has(mark))) {
    // An entry that named nobody passes to whoever gets the name, as in ACF2.
    if (role.members.has(logonid.name)) continue;
    const mayJoin = role.wasLinked && logonid.wasLinked && !model.isPrivileged(logonid);
    demand(3, mayJoin, `${describe(logonid)} is put in ${what}`);
  }
  demand(3, role.wasLinked || now.name === role.name, `${what} is renamed ${now.name}`);
  Object.assign(role, { name: now.name, members });
}

/** No adoption waits that the rules make automatic. */
export function judgeHolds(model: Model, rig: Rig) {
  for (const { kind, name, object } of rig.holds()) {
    const record = kind === 'role' ? model.role(name) : model.logonid(name);
    const key = `${record?.mark} ${object}`;
    if (!record || model.knownHolds.has(key)) continue;
    model.knownHolds.add(key);
    const identity = model.identity(object)!;
    demand(4, !model.mustAdopt(record, identity), `${describe(record)} is held from ${identity.fullName}`);
    count(`${kind} held: ${record.owner ? "another's" : model.isPlain(record, identity) ? 'plain' : 'not plain'}`);
  }
}

/** With every event applied, each user in good standing has a logonid, or waits where an administrator can see it. */
export function judgeSettled(model: Model, rig: Rig) {
  // A real host's own logons see nothing but the bit.
  for (const logonid of model.logonids.filter(({ barred, name }) => barred && model.isManaged(name))) {
    demand(2, logonid.showsSuspend, `${describe(logonid)} is not suspended`);
  }
  if (model.awaitsFullSync) return;
  for (const person of model.identities.filter((each) => each.kind === 'logonid' && model.isInGoodStanding(each))) {
    const { name } = model.core.get(person.id)!;
    const logonid = model.logonid(name);
    if (!model.isManaged(name) || logonid?.owner === person) continue;
    demand(4, logonid, `${person.fullName} has no logonid ${name}`);
    const { owner, approved } = logonid!;
    const isInTheWay = `${describe(logonid!)} is in the way of ${person.fullName}`;
    demand(4, approved !== person.id, `${isInTheWay}, whose adoption was approved`);
    // After a restore the platform may have a record whose owner's deletion it will never hear of.
    const isUnheardOf = owner && model.wasRestored && model.core.get(owner.id)?.state !== 'member';
    demand(4, !owner || logonid!.mayStayBehind || isUnheardOf, isInTheWay);
    const isListed = rig.holds().some((hold) => hold.name === name && hold.object === person.id);
    demand(4, isListed || name === MODEL || logonid!.bits.has('AUDIT'), `${isInTheWay}, and no hold says so`);
  }
}
