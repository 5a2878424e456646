// Gives an object the logonid or role of its name, as far as the rules of ownership allow.
import type { AcfCommand } from '../../../acf2/model/commands.js';
import type { HostView } from '../../../acf2/model/host.js';
import { UNKNOWN_OWNER, type LinkKind } from '../../../acf2/model/links.js';
import { isName, upperCase } from '../../../acf2/model/names.js';
import type { MemberSettings } from '../../../config/settings.js';
import { describeAdoption, objectionToAdoption, recordObjection } from '../../ownership/adoption.js';
import { isInPlace, isRenamed, type KnownObject, type Ledger } from '../../ownership/ledger.js';
import type { OwnershipPolicy } from '../../ownership/policy.js';
import { exists, obstacleTo, reachOf, type Obstacle } from '../../ownership/standing.js';

const HOLDING_PREFIX = '$FO';
const HOLDING_KEY = 'holding';
/** The objects whose rename is held wait for this, as others wait for a name. No logonid can be called so. */
const RENAMES_ALLOWED = '(renames)';

export interface PlanningRules {
  readonly settings: MemberSettings;
  readonly policy: OwnershipPolicy;
  readonly journal: string;
  /** Whether no logonid may change its name. */
  readonly holdsRenames?: boolean;
}

export interface PlanningContext extends PlanningRules {
  readonly ledger: Ledger;
}

export interface Placement {
  readonly entry: KnownObject;
  /**
   * The name under which the view shows the entry's record, which is the old one after a rename. Undefined if the
   * record has yet to be made, or may not be changed.
   */
  readonly source?: string | undefined;
  readonly obstacle?: Obstacle | undefined;
}

/** The entry's logonid or role, if it exists and provisioning may change it. */
export function reachable({ policy, ledger }: PlanningContext, { kind, local }: KnownObject): string | undefined {
  return local !== undefined && reachOf(policy, ledger.view, kind, local) === 'change' ? local : undefined;
}

/**
 * Moves the entry's record to its name, or claims that name for a record that the caller then makes or adopts.
 * `fullName` is the one that an add gives.
 */
export function place(
  context: PlanningContext,
  before: KnownObject | undefined,
  entry: KnownObject,
  fullName?: string,
): Placement {
  const { policy, ledger } = context;
  const { view } = ledger;
  const { kind, name } = entry;
  const wanted = upperCase(name);
  const own = reachable(context, entry);
  const ruledOut = obstacleTo(policy, view, kind, name);
  if (isInPlace(entry)) return { entry, source: own, obstacle: ruledOut };

  if (entry.local !== undefined) ledger.release(kind, entry.local);
  if (entry.local !== undefined && own === undefined) ledger.keep(entry, entry.local);
  const stay = (obstacle: Obstacle): Placement => ({ entry: { ...entry, local: own }, source: own, obstacle });
  if (ruledOut && (ruledOut.cause !== 'protected' || !exists(view, kind, wanted))) return stay(ruledOut);
  if (own !== undefined && !canMove(view, kind, own)) {
    return stay({ cause: 'protected', text: `Role ${own} has masks or EXCLUDE entries, which a rename would lose.` });
  }

  const placed = { ...entry, local: wanted };
  const link = view.linkTo(kind, wanted);
  const holder = ledger.holderOf(kind, wanted);
  const isLinked = link !== undefined && link.objectId !== UNKNOWN_OWNER;
  // No event will free the name, so an administrator has to see a hold.
  const staysPut = holder ? holder.absent === true : link?.objectId !== entry.id;
  const adopted = { entry: placed, source: ruledOut ? undefined : wanted, obstacle: ruledOut };
  const holdsRenames = context.holdsRenames === true && kind === 'logonid';
  if (holder && !ruledOut && (holder.deletePending || !isInPlace(holder)) && canMove(view, kind, wanted)) {
    if (holdsRenames) {
      // One who has no logonid to rename can have the name as soon as its last holder's is deleted.
      if (own === undefined) ledger.wait(entry.id, kind, wanted);
      return stay(holdRename(ledger, entry, `Moving the logonid ${wanted} of the name's last holder aside`));
    }
    setAside(context, holder, wanted);
  } else if (link?.objectId === entry.id && own === undefined) {
    return adopted;
  } else if (isLinked && ((own !== undefined && !staysPut) || !exists(view, kind, wanted))) {
    ledger.wait(entry.id, kind, wanted);
    return stay(ruledOut ?? { cause: 'taken', text: `The ${kind} ${wanted} stands for another directory object.` });
  } else if (exists(view, kind, wanted)) {
    if (isLinked) ledger.wait(entry.id, kind, wanted);
    const obstacle = obstacleToAdoption(context, before, entry, fullName);
    return obstacle ? stay(obstacle) : adopted;
  }
  if (own !== undefined && holdsRenames) return stay(holdRename(ledger, entry, `Renaming ${own} to ${wanted}`));
  if (own !== undefined) ledger.commands.push(...renameCommands(ledger.view, kind, own, wanted));
  return { entry: placed, source: own };
}

/** Makes the objects whose rename was held due for another try. */
export function releaseHeldRenames(ledger: Ledger): void {
  ledger.release('logonid', RENAMES_ALLOWED);
}

function holdRename(ledger: Ledger, { id }: KnownObject, what: string): Obstacle {
  ledger.wait(id, 'logonid', RENAMES_ALLOWED);
  const why = 'on a real host it is an INSERT and a DELETE, which destroys certificates and key rings';
  return { cause: 'protected', text: `${what} is held: ${why}. ACF2.RENAME ALLOW lets it through.` };
}

/** Asks whether the entry may have the record that has its name, and puts a hold on record. */
export function obstacleToAdoption(
  { policy, ledger }: PlanningContext,
  before: KnownObject | undefined,
  entry: KnownObject,
  announcedName: string | undefined,
): Obstacle | undefined {
  const { view } = ledger;
  const { id: objectId, kind, name: objectName } = entry;
  const name = upperCase(objectName);
  const earlier = view.adoption(kind, name);
  const mappedName = typeof entry.fields.NAME === 'string' ? entry.fields.NAME : undefined;
  const fullName = announcedName ?? (earlier?.objectId === objectId ? earlier.fullName : undefined) ?? mappedName;
  const renamed = entry.local !== undefined || isRenamed(before, entry);
  const candidate = { kind, name, objectId, objectName, fullName, mappedName, renamed };
  const objection = objectionToAdoption(policy, view, candidate);
  if (!objection) {
    if (earlier) ledger.state.push({ kind: 'dropAdoption', record: kind, name });
    return undefined;
  }
  ledger.state.push(...recordObjection(view, objection));
  return { cause: objection.state === 'refused' ? 'refused' : 'held', text: describeAdoption(objection) };
}

/** A role is renamed by inserting another, which can be given only plain members. */
function canMove(view: HostView, kind: LinkKind, name: string): boolean {
  if (kind === 'logonid') return true;
  return !view.isGroupOfRoles(name) && view.exclusionsOf(name).length === 0 && view.membersOf(name).every(isName);
}

/** The holder has no claim to the name any more, but may yet need its record: in a swap of names it soon does. */
function setAside({ settings, ledger }: PlanningContext, holder: KnownObject, local: string): void {
  const { kind } = holder;
  if (!exists(ledger.view, kind, local)) return ledger.save(holder, { ...holder, local: undefined });
  const holding = holdingName(ledger, kind);
  ledger.clearance.push(...renameCommands(ledger.view, kind, local, holding));
  if (kind === 'logonid') ledger.clearance.push({ kind: 'setGatewayBit', logonid: holding, bit: settings.acf2Disable });
  if (kind === 'logonid') ledger.noteGrants(holding, ledger.grantsOn(local));
  ledger.save(holder, { ...holder, local: holding });
  ledger.warnings.push(`The ${kind} ${local} of the name's last holder is now ${holding}.`);
}

function holdingName(ledger: Ledger, kind: LinkKind): string {
  for (let number = Number(ledger.view.recall(HOLDING_KEY) ?? 0) + 1; ; number++) {
    const name = HOLDING_PREFIX + upperCase(number.toString(36)).padStart(5, '0');
    if (exists(ledger.view, kind, name) || ledger.view.linkTo(kind, name)) continue;
    ledger.remember(HOLDING_KEY, String(number));
    return name;
  }
}

function renameCommands(view: HostView, kind: LinkKind, from: string, to: string): AcfCommand[] {
  if (kind === 'logonid') return renameLogonid(view, from, to);
  return [
    { kind: 'insertRole', role: to, members: view.membersOf(from) },
    { kind: 'deleteRole', role: from },
  ];
}

function renameLogonid(view: HostView, from: string, to: string): AcfCommand[] {
  const table = view.fieldTable();
  const { fields } = view.logonid(from)!;
  // On a real host a rename is an INSERT USING, which leaves these out.
  const personal = Object.entries(fields).filter(([name]) => table.get(name)?.personal && !table.get(name)?.kept);
  // Otherwise it would own the data sets of whoever gets the old name next.
  const prefix = fields.PREFIX === from ? { PREFIX: to } : undefined;
  const profile = view.profile('USER', from);
  return [
    { kind: 'renameLogonid', logonid: from, to, fields: { ...Object.fromEntries(personal), ...prefix } },
    ...(profile ? [{ kind: 'insertProfile', type: 'USER', key: to, fields: profile } as const] : []),
    ...view.rolesOf(from).flatMap((role): AcfCommand[] => [
      { kind: 'removeRoleMembers', role, members: [from] },
      { kind: 'addRoleMembers', role, members: [to] },
    ]),
  ];
}
