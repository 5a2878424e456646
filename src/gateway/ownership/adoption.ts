// Adoption links a directory object to a record that exists. It is one decision, whether the Receiver or a logon asks.
import { POWER_BITS } from '../../acf2/model/fields.js';
import type { HostView, StateChange } from '../../acf2/model/host.js';
import { UNKNOWN_OWNER, type Adoption, type LinkKind } from '../../acf2/model/links.js';
import { isName, upperCase } from '../../acf2/model/names.js';
import { quoted } from '../../acf2/model/values.js';
import { isFirstSyncOver, lastModels } from './milestones.js';
import { arePlainlyTwoPeople } from './person-names.js';
import type { OwnershipPolicy } from './policy.js';
import { isManaged, isNamedExactly, protectionOf } from './standing.js';

/** An object, and the record that has its name. */
export interface AdoptionCandidate extends Pick<Adoption, 'kind' | 'name' | 'objectId' | 'objectName' | 'fullName'> {
  /** Whether the object came to the name from another. */
  readonly renamed: boolean;
  /** The NAME that ACF2.MAP gives the user, if that is not the full name. */
  readonly mappedName?: string | undefined;
}

/** Undefined if the object may have the record now. Otherwise the hold or the refusal. */
export function objectionToAdoption(
  policy: OwnershipPolicy,
  view: HostView,
  candidate: AdoptionCandidate,
): Adoption | undefined {
  const { kind, name, objectId, objectName, fullName } = candidate;
  const hold = (cause: Adoption['cause'], reason: string): Adoption => {
    return { kind, name, objectId, objectName, fullName, state: 'held', cause, reason };
  };
  const earlier = view.adoption(kind, name);
  const isAboutThis = earlier !== undefined && isSameObject(earlier.objectId, objectId);
  if (isAboutThis && earlier.state === 'refused') return earlier;

  const link = view.linkTo(kind, name);
  if (link && link.objectId !== UNKNOWN_OWNER) return hold('taken', 'It is linked to another directory object.');
  if (candidate.renamed || (isAboutThis && earlier.cause === 'renamed')) {
    return hold('renamed', `The ${kind === 'role' ? 'group' : 'user'} was renamed to this name.`);
  }
  if (isNamedExactly(policy, kind, name)) return undefined;

  const isLeftToLogon = kind === 'logonid' && !isManaged(policy, view, name);
  // It has logged on by name alone, and nobody but a logon will ever say whose it is.
  if (link && isLeftToLogon) return undefined;
  const flaw = kind === 'logonid' ? flawOfLogonid(policy, view, candidate) : flawOfRole(policy, view, name);
  if (flaw !== undefined) return hold('notPlain', `It ${flaw}.`);
  if (policy.adopt === 'NEVER' && !link)
    return hold('notAutomatic', 'ACF2.ADOPT NEVER is in force, or ASAMCONF has errors.');
  if (link || policy.adopt === 'ALWAYS' || isLeftToLogon || !isFirstSyncOver(view)) return undefined;
  return hold('notAutomatic', "It existed already, and the platform's first Full Sync is over.");
}

/** Whether an adoption that is held would go through now, as after a change to a member or to the record. */
export function isFreeToAdopt(policy: OwnershipPolicy, view: HostView, adoption: Adoption): boolean {
  return objectionToAdoption(policy, view, { ...adoption, renamed: false }) === undefined;
}

/** Empty if it is on record already. */
export function recordObjection(view: HostView, adoption: Adoption): StateChange[] {
  const { kind: record, name } = adoption;
  const earlier = view.adoption(record, name);
  const facts = ['objectId', 'objectName', 'fullName', 'state', 'reason'] as const;
  const changes: StateChange[] = facts.every((fact) => earlier?.[fact] === adoption[fact])
    ? []
    : [{ kind: 'putAdoption', adoption }];
  // Whoever has logged on to it by name alone was not its owner after all.
  if (view.linkTo(record, name)?.objectId === UNKNOWN_OWNER) changes.push({ kind: 'endLink', record, name });
  return changes;
}

export function describeAdoption({ kind, name, objectName, fullName, state, reason }: Adoption): string {
  const who = `${quoted(objectName)}${fullName === undefined ? '' : ` (${quoted(fullName)})`}`;
  return `The adoption of ${kind} ${name} by ${who} is ${state}. ${reason}`;
}

/** The person whom the host has on a record. */
export function fullNameOnHost(view: HostView, kind: LinkKind, name: string): string | undefined {
  const fullName = kind === 'logonid' ? view.logonid(name)?.fields.NAME : undefined;
  return typeof fullName === 'string' ? fullName : undefined;
}

function isSameObject(a: string, b: string): boolean {
  return a === b || a === UNKNOWN_OWNER || b === UNKNOWN_OWNER;
}

/** Why it is not plain, as a clause. */
function flawOfLogonid(policy: OwnershipPolicy, view: HostView, candidate: AdoptionCandidate): string | undefined {
  const { name, fullName, mappedName } = candidate;
  const power = powerOf(policy, view, name);
  if (power !== undefined) return power;
  // A name that only repeats the logonid says nothing about the person.
  const tells = (text: string | undefined): text is string => text !== undefined && upperCase(text) !== name;
  const onHost = fullNameOnHost(view, 'logonid', name);
  if (!tells(onHost) || !tells(fullName) || onHost === mappedName) return undefined;
  return arePlainlyTwoPeople(onHost, fullName)
    ? `has the NAME ${quoted(onHost)}, which is another person's`
    : undefined;
}

function powerOf(policy: OwnershipPolicy, view: HostView, logonid: string): string | undefined {
  const fields = view.logonid(logonid)?.fields ?? {};
  const powers = POWER_BITS.filter((bit) => fields[bit] === true);
  if (powers.length > 0) return `has ${powers.join(' and ')}`;
  return lastModels(view).includes(logonid) ? 'is the model' : protectionOf(policy, view, logonid);
}

function flawOfRole(policy: OwnershipPolicy, view: HostView, role: string): string | undefined {
  if (view.isGroupOfRoles(role)) return 'is a group of roles';
  const members = view.membersOf(role);
  const mask = members.find((member) => !isName(member));
  if (mask !== undefined) return `has the mask ${mask} among its members`;
  // Every member is looked at, so that a real host lists them all in one job.
  const [flaw] = members.flatMap((member) => {
    const power = powerOf(policy, view, member);
    return power === undefined ? [] : `has the member ${member}, which ${power}`;
  });
  return flaw;
}
