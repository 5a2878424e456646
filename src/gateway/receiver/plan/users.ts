// What each event does to a user's logonid. An event touches only what it speaks of.
import { isDeepStrictEqual } from 'node:util';
import type { FieldValue, AcfFields, PreparedPassword } from '../../../acf2/model/commands.js';
import { quoted } from '../../../acf2/model/values.js';
import type { ProvisioningEvent } from '../../../protocol/messages.js';
import { FanoutError } from '../../../support/errors.js';
import { fullNameOf } from '../../../support/full-name.js';
import { newObject, type KnownObject } from '../../ownership/ledger.js';
import { setAccess, setBits } from './access.js';
import { grantedFields, groupNamesOf, syncGrants, syncKeptGrants, syncOwnGrants } from './grants.js';
import { modelFor, setsFields } from './group-rules.js';
import { mapAttributes, unmappedValue, withheldBits } from './mapping.js';
import { roleMemberOf, syncRoles } from './memberships.js';
import { place, reachable, type PlanningContext, type Placement } from './naming.js';

export function addUser(
  context: PlanningContext,
  event: ProvisioningEvent,
  before: KnownObject | undefined,
): Placement {
  const named = event.groups.flatMap((name) => groupNamed(context, name) ?? []);
  const user: KnownObject = {
    ...newObject(event.object, 'logonid', event.name),
    local: before?.local,
    since: before?.since ?? event.id,
    disabled: event.disabled === true,
    groups: [...new Set(event.allGroups ? named : [...(before?.groups ?? []), ...named])],
    given: before?.given ?? [],
    fields: mappedFields(context, event, before),
  };
  return placeUser(context, before, user, { fields: true, fullName: fullNameOf(event.name, event.attributes) });
}

/** What an add states afresh. A rename does not, and so keeps what was set by hand. */
interface Restated {
  readonly fields?: boolean;
  readonly fullName?: string | undefined;
}

/** Gives the user the logonid of its name, by making, adopting or renaming one. */
export function placeUser(
  context: PlanningContext,
  before: KnownObject | undefined,
  wanted: KnownObject,
  restated: Restated = {},
): Placement {
  const placement = place(context, before, wanted, restated.fullName);
  const { entry: user, source, obstacle } = placement;
  const { ledger } = context;
  const { local: logonid } = user;
  const groups = [...user.groups, ...(before?.groups ?? []), ...user.given];
  const justKept = before?.local === source ? undefined : before?.local;
  syncKeptGrants(context, user, justKept);
  if (logonid === undefined || (source === undefined && obstacle)) {
    syncOwnGrants(context, user);
    setAccess(context, user);
    ledger.save(before, syncRoles(context, user, roleMemberOf(context, user), groups));
    return placement;
  }

  if (source === undefined) insertLogonid(context, user, logonid);
  else {
    const restates = restated.fields === true || source !== before?.local;
    if (restates) changeFields(context, user, logonid, source, before?.fields ?? {});
    changeGrants(context, user, logonid, source, restates);
  }
  setBits(context, user, logonid, source);

  // The role entries under a name that another object held have gone with its logonid.
  const isVacated = source === undefined && ledger.clearance.length > 0;
  const roles = isVacated ? [] : ledger.view.rolesOf(source ?? logonid);
  if (source === undefined && !before && roles.length > 0) {
    ledger.warnings.push(`The new logonid ${logonid} was in these roles before it was made: ${roles.join(', ')}.`);
  }
  ledger.save(before, syncRoles(context, user, { logonid, roles, mayJoin: true }, groups));
  return placement;
}

export function modifyUser(context: PlanningContext, event: ProvisioningEvent, user: KnownObject): void {
  const fields = mappedFields(context, event, user);
  context.ledger.save(user, { ...user, fields });
  const logonid = reachable(context, user);
  if (logonid !== undefined) changeFields(context, { ...user, fields }, logonid, logonid, user.fields);
}

/** A logonid that the directory may not delete stays the user's, and barred, until an administrator sees to it. */
export function deleteUser(context: PlanningContext, before: KnownObject): void {
  const { ledger } = context;
  const user = { ...before, groups: [], deletePending: true };
  const logonid = reachable(context, user);
  const rest = logonid === undefined ? user : { ...user, local: undefined, given: [] };
  syncRoles(context, rest, roleMemberOf(context, rest), [...before.groups, ...before.given]);
  syncGrants(context, rest);
  setAccess(context, rest);
  ledger.forget(user);
  if (user.local === undefined) return;
  // It takes effect only if the logonid is still there afterwards, as it may be where a script does the work.
  ledger.keep(user, user.local);
  ledger.release('logonid', user.local);
  if (logonid === undefined) return;
  ledger.noteGrants(logonid, {});
  // Every role, managed or not: an entry left behind would pass to the next holder of the name.
  for (const role of ledger.view.rolesOf(logonid)) {
    ledger.commands.push({ kind: 'removeRoleMembers', role, members: [logonid] });
  }
  ledger.commands.push({ kind: 'deleteLogonid', logonid });
}

export function changeMembership(context: PlanningContext, before: KnownObject, name: string, joins: boolean): void {
  const key = groupNamed(context, name);
  if (key === undefined) return;
  const others = before.groups.filter((other) => other !== key);
  const groups = before.groups.includes(key) === joins ? before.groups : joins ? [...others, key] : others;
  context.ledger.save(before, syncRoles(context, { ...before, groups }, roleMemberOf(context, before), [key]));
  if (setsFields(context.settings, name)) syncGrants(context, { ...before, groups });
}

export function storePassword(
  context: PlanningContext,
  user: KnownObject,
  password: PreparedPassword | 'unusable',
): void {
  const { ledger } = context;
  const logonid = reachable(context, user);
  if (logonid === undefined) {
    // Whatever copy it has is stale now, and must not come back into use if the logonid loses its privilege.
    if (user.local !== undefined) ledger.state.push({ kind: 'endStoredPassword', logonid: user.local });
  } else if (password === 'unusable') ledger.commands.push({ kind: 'erasePassword', logonid });
  else ledger.commands.push({ kind: 'storePassword', logonid, password });
}

export function mappedFields(
  { settings, ledger }: PlanningContext,
  event: ProvisioningEvent,
  before: KnownObject | undefined,
): AcfFields {
  const { fields, warnings } = mapAttributes(settings, ledger.view.fieldTable(), event, before?.fields ?? {});
  ledger.warnings.push(...warnings);
  return fields;
}

function insertLogonid(context: PlanningContext, user: KnownObject, logonid: string): void {
  const { settings, ledger } = context;
  const using = modelFor(settings, groupNamesOf(context, user));
  const inherited = using === undefined ? {} : ledger.view.logonid(using)?.fields;
  if (!inherited) throw new FanoutError(`The model logonid ${using} does not exist.`);
  const granted = grantedFields(context, user, { logonid, fields: inherited, grants: {} }, 'restore');
  const withheld = Object.fromEntries(withheldBits(ledger.view, using).map((bit) => [bit, false]));
  ledger.commands.push({ kind: 'insertLogonid', logonid, using, fields: { ...user.fields, ...granted, ...withheld } });
}

/** The view shows the logonid as `source`. All that one has when it is adopted is the host's. */
function changeGrants(
  context: PlanningContext,
  user: KnownObject,
  logonid: string,
  source: string,
  restates: boolean,
): void {
  const { ledger } = context;
  const grants = ledger.view.linkTo('logonid', source)?.objectId === user.id ? ledger.grantsOn(source) : {};
  if (source !== logonid) ledger.noteGrants(source, {});
  const holder = { logonid, fields: ledger.view.logonid(source)!.fields, grants };
  const fields = grantedFields(context, user, holder, restates ? 'restore' : 'follow');
  if (Object.keys(fields).length > 0) ledger.commands.push({ kind: 'changeLogonid', logonid, fields });
}

/** Clears only what the directory once gave, so that values set by hand stay. */
function changeFields(
  context: PlanningContext,
  user: KnownObject,
  logonid: string,
  source: string,
  was: AcfFields,
): void {
  const { settings, ledger } = context;
  const { view } = ledger;
  const now = user.fields;
  const model = modelFor(settings, groupNamesOf(context, user));
  const present = view.logonid(source)!.fields;
  const gone = Object.keys(was).filter((name) => !(name in now));
  const wanted = [...gone.map((name) => [name, unmappedValue(view, model, name)] as const), ...Object.entries(now)];
  const differs = ([name, value]: readonly [string, FieldValue]): boolean =>
    view.fieldTable().has(name) && !isDeepStrictEqual(present[name] ?? '', value || '');
  const changes = wanted.filter(differs);
  if (changes.length > 0) ledger.commands.push({ kind: 'changeLogonid', logonid, fields: Object.fromEntries(changes) });
}

function groupNamed({ ledger }: PlanningContext, name: string): string | undefined {
  const id = ledger.groupKeyFor(name);
  if (id === undefined) ledger.warnings.push(`No addGroup has announced the group ${quoted(name)}.`);
  return id;
}
