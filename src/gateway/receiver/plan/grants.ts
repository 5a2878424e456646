// Keeps the fields that groups set in step with a user's groups.
//
// The ledger notes each value that the directory gave a logonid, with the value that it replaced. When no group asks for it
// any more, the earlier value comes back, unless somebody has changed the field since. A value that the logonid had anyway is
// never noted, and so never taken away.
import { isSameValue } from '../../../acf2/model/changes.js';
import type { AcfFields, FieldValue } from '../../../acf2/model/commands.js';
import { groupKey, type Grants, type KnownObject } from '../../ownership/ledger.js';
import { allLinks } from '../../ownership/listing.js';
import { reachOf } from '../../ownership/standing.js';
import { groupFields, setsFields } from './group-rules.js';
import type { PlanningContext } from './naming.js';

/** A logonid as it stands. */
export interface GrantHolder {
  readonly logonid: string;
  readonly fields: AcfFields;
  readonly grants: Grants;
}

/** `restore` also sets again what somebody has changed by hand, as an add does. */
export type GrantMode = 'restore' | 'follow' | 'onlyLose';

/** The names of the user's groups, less those that are going. */
export function groupNamesOf({ ledger, settings }: PlanningContext, user: KnownObject): string[] {
  if (settings.acf2GroupFields.length + settings.acf2GroupModels.length === 0) return [];
  return user.groups.flatMap((key) => nameInForce(ledger.group(key)) ?? []);
}

/** Notes what the logonid is given, and gives the changes for the caller to make. */
export function grantedFields(
  context: PlanningContext,
  user: KnownObject,
  { logonid, fields, grants }: GrantHolder,
  mode: GrantMode,
): AcfFields {
  const { settings, ledger } = context;
  const table = ledger.view.fieldTable();
  const wanted = groupFields(settings, table, groupNamesOf(context, user));
  const changes: Record<string, FieldValue> = {};
  const after: Record<string, Grants[string]> = {};
  for (const name of Object.keys({ ...grants, ...wanted }).filter((each) => table.has(each))) {
    const grant = grants[name];
    const present = fields[name] ?? (table.get(name)!.type === 'bit' ? false : '');
    if (grant && mode !== 'restore' && isSameValue(grant.value, wanted[name])) {
      after[name] = grant;
      continue;
    }
    const hosts = grant && isSameValue(present, grant.value || '') ? grant.replaced : present;
    const value = mode === 'onlyLose' ? hosts : (wanted[name] ?? hosts);
    if (!isSameValue(value || '', present || '')) changes[name] = value;
    if (!isSameValue(value || '', hosts || '')) after[name] = { value, replaced: hosts };
  }
  ledger.noteGrants(logonid, after);
  return changes;
}

/** For the logonids of a user whose records stay where they are. */
export function syncGrants(context: PlanningContext, user: KnownObject): void {
  syncOwnGrants(context, user);
  syncKeptGrants(context, user);
}

export function syncOwnGrants(context: PlanningContext, user: KnownObject): void {
  if (user.local !== undefined) syncLogonid(context, user, user.local, 'follow');
}

/** The logonids that the user has only kept gain nothing, but lose with the user. `justKept` is not in the view yet. */
export function syncKeptGrants(context: PlanningContext, user: KnownObject, justKept?: string): void {
  const names = new Set([...context.ledger.view.keptLinks(user.id).map(({ name }) => name), justKept ?? []].flat());
  for (const name of names) if (name !== user.local) syncLogonid(context, user, name, 'onlyLose');
}

/** No event comes for the members of a group that goes, comes back or is renamed, so each is made due. */
export function reviewMembers(
  { settings, ledger }: PlanningContext,
  before: KnownObject | undefined,
  after: KnownObject | undefined,
): void {
  const names = [nameInForce(before), nameInForce(after)];
  if (!before || names[0] === names[1] || !names.some((name) => setsFields(settings, name))) return;
  const key = groupKey(before);
  for (const { kind, objectId } of allLinks(ledger.view)) {
    if (kind === 'logonid' && ledger.entry(objectId)?.groups.includes(key)) ledger.makeDue(objectId);
  }
}

function syncLogonid(context: PlanningContext, user: KnownObject, logonid: string, mode: GrantMode): void {
  const { settings, policy, ledger } = context;
  const grants = ledger.grantsOn(logonid);
  if (Object.keys(grants).length + settings.acf2GroupFields.length === 0) return;
  const reach = reachOf(policy, ledger.view, 'logonid', logonid);
  if (reach === 'nothing') return;
  const holder = { logonid, fields: ledger.view.logonid(logonid)!.fields, grants };
  const fields = grantedFields(context, user, holder, reach === 'change' ? mode : 'onlyLose');
  if (Object.keys(fields).length > 0) ledger.commands.push({ kind: 'changeLogonid', logonid, fields });
}

function nameInForce(group: KnownObject | undefined): string | undefined {
  return group && !group.deletePending && !group.absent ? group.name : undefined;
}
