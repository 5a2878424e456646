// Turns an event into a plan: typed ACF commands, changes to the ledger, and the result to report.
import type { PreparedPassword } from '../../../acf2/model/commands.js';
import type { HostView, UnitPlan } from '../../../acf2/model/host.js';
import type { LinkKind } from '../../../acf2/model/links.js';
import { upperCase } from '../../../acf2/model/names.js';
import { quoted } from '../../../acf2/model/values.js';
import type { EventKind, EventResult, ProvisioningEvent } from '../../../protocol/messages.js';
import { FanoutError } from '../../../support/errors.js';
import { describeAdoption } from '../../ownership/adoption.js';
import { dropHeldAdoptions, isInPlace, Ledger, type KnownObject } from '../../ownership/ledger.js';
import { exists, obstacleTo, type Obstacle } from '../../ownership/standing.js';
import { updateAccess } from './access.js';
import { syncGrants } from './grants.js';
import { announcedGroup, deleteGroup, noteGroup, placeGroup } from './groups.js';
import { reachable, type PlanningContext, type Placement, type PlanningRules } from './naming.js';
import * as users from './users.js';

const MAX_REMARKS = 10;

export interface EventDisposition {
  readonly result: EventResult;
  readonly reason?: string | undefined;
  /** The logonid or role that stands for the object. */
  readonly association?: string | undefined;
  /** Why it was excluded. */
  readonly cause?: Obstacle['cause'] | undefined;
}

export interface EventPlan extends UnitPlan {
  readonly verdict: EventDisposition;
}

export interface PlanEventOptions {
  readonly password?: PreparedPassword | 'unusable' | undefined;
  /** Whether a script does the work, so that only the ledger changes. */
  readonly replaced?: boolean;
}

export function isKnownKind(kind: ProvisioningEvent['kind']): kind is EventKind {
  return kind !== 'unknown';
}

/** Whether the event's object is a user, with a logonid, or a group, with a role. */
export function subjectOf(kind: EventKind): LinkKind {
  return kind.endsWith('Group') && kind !== 'addToGroup' && kind !== 'removeFromGroup' ? 'role' : 'logonid';
}

/** Throws if the event cannot be applied. */
export function planEvent(
  rules: PlanningRules,
  view: HostView,
  event: ProvisioningEvent,
  handling: PlanEventOptions = {},
): EventPlan {
  const { kind } = event;
  if (!isKnownKind(kind)) throw new FanoutError('This release does not know this kind of event. Upgrade fanout.');
  if (event.object === '') throw new FanoutError('The event names no object.');
  const ledger = new Ledger(view);
  const context = { ...rules, ledger };
  const before = ledger.entry(event.object);
  if (before && before.kind !== subjectOf(kind)) {
    throw new FanoutError(
      `The event does not fit its object, which is a ${before.kind === 'role' ? 'group' : 'user'}.`,
    );
  }
  let placement: Placement | undefined;
  if (kind === 'addUser') placement = users.addUser(context, event, before);
  else if (kind === 'addGroup') placement = placeGroup(context, before, announcedGroup(event, before));
  else if (before) placement = handleKnown(context, event, kind, before, handling);
  else if (kind === 'deleteUser' || kind === 'deletePendingUser')
    ledger.state.push(...dropHeldAdoptions(view, event.object));
  const verdict = placement ? placedVerdict(context, before, placement) : verdictFor(context, event, kind, before);
  return {
    commands: [...ledger.clearance, ...(handling.replaced ? [] : ledger.commands)],
    state: ledger.state,
    verdict,
  };
}

/** Another try for an object whose name has come free, whose adoption has been approved, or whose group has changed. */
export function planRetry(
  rules: PlanningRules,
  view: HostView,
  id: string,
): UnitPlan & { readonly placed?: KnownObject; readonly regranted?: KnownObject } {
  const ledger = new Ledger(view);
  const context = { ...rules, ledger };
  const entry = ledger.entry(id);
  const isAdopted = ledger.takeAdopted(id);
  ledger.clearDue(id);
  if (!entry || entry.deletePending || entry.absent || (isInPlace(entry) && !isAdopted)) {
    if (entry?.kind === 'logonid') syncGrants(context, entry);
    const { commands, state } = ledger;
    const cause = { by: 'upkeep', why: 'a group has gone, come back or been renamed', object: id } as const;
    return entry && commands.length > 0 ? { commands, state, cause, regranted: entry } : { commands, state };
  }
  const { entry: after, obstacle } =
    entry.kind === 'role'
      ? placeGroup(context, entry, entry)
      : users.placeUser(context, entry, entry, { fields: isAdopted });
  const why = `${quoted(entry.name)} had waited for its name, or for an approval`;
  const cause = { by: 'upkeep', why, object: id } as const;
  const plan = { commands: [...ledger.clearance, ...ledger.commands], state: ledger.state, cause };
  return obstacle ? plan : { ...plan, placed: after };
}

function handleKnown(
  context: PlanningContext,
  event: ProvisioningEvent,
  kind: Exclude<EventKind, 'addUser' | 'addGroup'>,
  entry: KnownObject,
  { password }: PlanEventOptions,
): Placement | undefined {
  switch (kind) {
    case 'renameUser':
      return users.placeUser(context, entry, { ...entry, name: event.name });
    case 'renameGroup':
      return placeGroup(context, entry, { ...entry, name: event.name });
    case 'modifyUser':
      users.modifyUser(context, event, entry);
      break;
    case 'enableUser':
    case 'disableUser':
      updateAccess(context, entry, { disabled: kind === 'disableUser' });
      break;
    case 'deletePendingUser':
      updateAccess(context, entry, { deletePending: true });
      break;
    case 'deleteUser':
      users.deleteUser(context, entry);
      break;
    case 'addToGroup':
    case 'removeFromGroup':
      if (event.group === undefined) throw new FanoutError('The event names no group.');
      users.changeMembership(context, entry, event.group, kind === 'addToGroup');
      break;
    case 'replicatePassword':
      if (password) users.storePassword(context, entry, password);
      break;
    case 'deletePendingGroup':
      noteGroup(context, entry, { ...entry, deletePending: true });
      break;
    case 'deleteGroup':
      deleteGroup(context, entry);
      break;
    // ACF2 keeps no DN, and a role has no attributes.
    case 'moveUser':
    case 'moveGroup':
    case 'modifyGroup':
      break;
  }
  return undefined;
}

function placedVerdict(
  context: PlanningContext,
  before: KnownObject | undefined,
  { entry, source, obstacle }: Placement,
): EventDisposition {
  if (obstacle?.cause === 'protected' && isInPlace(entry)) return protectedVerdict(context, obstacle, entry);
  if (obstacle) {
    const left = entry.local !== undefined && !isInPlace(entry);
    const fate = entry.kind === 'role' ? 'keeps its name' : 'keeps its name, and cannot log on';
    return excluded(obstacle, left ? entry.local : undefined, left ? ` The ${entry.kind} ${entry.local} ${fate}.` : '');
  }
  const verdict = appliedVerdict(context, entry.local);
  const isAdopted = source === entry.local && before?.local !== entry.local;
  return isAdopted ? { ...verdict, reason: verdict.reason ?? `The ${entry.kind} existed, and is adopted.` } : verdict;
}

function verdictFor(
  context: PlanningContext,
  event: ProvisioningEvent,
  kind: EventKind,
  entry: KnownObject | undefined,
): EventDisposition {
  const { policy, ledger } = context;
  const subject = subjectOf(kind);
  const obstacle = obstacleTo(policy, ledger.view, subject, event.name);
  if (obstacle?.cause === 'protected' && entry && isInPlace(entry)) return protectedVerdict(context, obstacle, entry);
  if (obstacle) return excluded(obstacle, entry && reachable(context, entry));
  if (!entry && (kind === 'deleteUser' || kind === 'deleteGroup')) {
    // A delete whose AFTER script failed comes again, and the script needs the name, unless another has it by now.
    const local = upperCase(event.name);
    return { result: 'ignored', association: exists(ledger.view, subject, local) ? undefined : local };
  }
  if (!entry) return { result: 'ignored', reason: `No add has announced ${quoted(event.name)}.` };
  const adoption = entry.local === undefined ? ledger.view.adoption(subject, upperCase(entry.name)) : undefined;
  // With no cause, since the hold itself has drawn attention to it.
  if (adoption?.objectId === entry.id) return { result: 'excluded', reason: describeAdoption(adoption) };
  if (entry.local === undefined || !exists(ledger.view, subject, entry.local)) {
    return {
      result: 'ignored',
      reason: `It has no ${subject}. A Full Sync makes one, if the name is free.`,
      association: entry.local,
    };
  }
  const groupObstacle =
    event.group === undefined || ledger.commands.length > 0
      ? undefined
      : obstacleTo(policy, ledger.view, 'role', event.group);
  if (groupObstacle?.cause === 'listed') return excluded(groupObstacle, entry.local);
  // With no cause, since the group's own event has drawn attention to its name, and a script may have a use for it.
  if (groupObstacle) return { result: 'excluded', reason: groupObstacle.text, association: entry.local };
  const lack = event.group === undefined || ledger.commands.length > 0 ? undefined : whyNoRole(context, event.group);
  return lack ? { result: 'excluded', reason: lack, association: entry.local } : appliedVerdict(context, entry.local);
}

/** Why a group that the platform knows has no role in which a membership could show. */
function whyNoRole(context: PlanningContext, name: string): string | undefined {
  const { ledger } = context;
  const key = ledger.groupKeyFor(name);
  const group = key === undefined ? undefined : ledger.group(key);
  if (!group || reachable(context, group) !== undefined) return undefined;
  const adoption = ledger.view.adoption('role', upperCase(name));
  return adoption?.objectId === group.id ? describeAdoption(adoption) : `The group ${quoted(name)} has no role.`;
}

/** The directory may still take access away from a linked logonid that has a privilege. */
function protectedVerdict({ ledger }: PlanningContext, obstacle: Obstacle, { local }: KnownObject): EventDisposition {
  if (ledger.commands.length + ledger.warnings.length === 0) return excluded(obstacle, undefined);
  const reason = [obstacle.text, 'So the directory can only take access away from it.', ...ledger.warnings].join(' ');
  return { result: 'warning', reason, association: local, cause: obstacle.cause };
}

function excluded({ cause, text }: Obstacle, association: string | undefined, sequel = ''): EventDisposition {
  return { result: 'excluded', reason: text + sequel, association, cause };
}

/** A group's event can have one for each member. */
function remarksOf({ warnings }: Ledger): string {
  const more = warnings.length - MAX_REMARKS;
  return [...warnings.slice(0, MAX_REMARKS), ...(more > 0 ? [`There are ${more} more remarks.`] : [])].join(' ');
}

function appliedVerdict({ ledger }: PlanningContext, association: string | undefined): EventDisposition {
  if (ledger.warnings.length > 0) return { result: 'warning', reason: remarksOf(ledger), association };
  return { result: ledger.commands.length + ledger.state.length > 0 ? 'success' : 'ignored', association };
}
