// Whether each group has its role, and whether the role's effective members are the group's.
import type { AcfCommand } from '../../../acf2/model/commands.js';
import { isName, upperCase } from '../../../acf2/model/names.js';
import { hasWildcard, memberTest } from '../../../acf2/model/roles.js';
import { quoted } from '../../../acf2/model/values.js';
import type { ProvisioningEvent } from '../../../protocol/messages.js';
import { whyLeftToHost } from '../../ownership/host-owned.js';
import { groupKey, Ledger } from '../../ownership/ledger.js';
import { obstacleTo, reachOf } from '../../ownership/standing.js';
import { aboutLogonid, ownerLinkOf, whyUnlinked, type ComparisonContext, type ComparisonStep } from './context.js';
import type { Finding } from './findings.js';

/** A role that is linked to a group. */
interface LinkedRole {
  readonly role: string;
  /** As the ledger notes the group in its members' entries. */
  readonly key: string;
  /** The ids of the group's users. Undefined if the group is gone. */
  readonly users: ReadonlySet<string> | undefined;
  readonly include: readonly string[];
  readonly isMember: (logonid: string) => boolean;
}

/** A large role takes a step for each member, so that logons get their turns. */
export function* roleSteps(context: ComparisonContext): Generator<ComparisonStep> {
  const { policy, view, inventory, directory } = context;
  for (const group of directory.groups.values()) {
    const name = view.linkOf(group.object)?.name ?? upperCase(group.name);
    yield { record: 'role', name, compare: () => compareGroup(context, group, name) };
  }
  for (const role of inventory.roles) {
    const link = view.linkTo('role', role);
    const entry = link && new Ledger(view).entry(link.objectId);
    if (!entry || inventory.problemWith('role', role) !== undefined) continue;
    if (reachOf(policy, view, 'role', role) !== 'change' || view.isGroupOfRoles(role)) continue;
    const group = directory.groups.get(entry.id);
    const include = view.membersOf(role);
    yield* memberSteps(context, {
      role,
      key: groupKey(entry),
      users: group && directory.membersOf(group),
      include,
      isMember: memberTest({ include, exclude: view.exclusionsOf(role) }),
    });
  }
}

function compareGroup(context: ComparisonContext, group: ProvisioningEvent, name: string): Finding[] {
  const { policy, view, inventory } = context;
  const facts = { record: 'role', name, directoryName: group.name } as const;
  const obstacle = obstacleTo(policy, view, 'role', name);
  if (obstacle) return obstacle.cause === 'listed' ? [] : [{ kind: 'missing', ...facts, detail: obstacle.text }];
  const problem = inventory.problemWith('role', name);
  if (problem !== undefined) return [{ kind: 'unknown', ...facts, detail: problem }];
  if (!view.hasRole(name)) {
    return [{ kind: 'missing', ...facts, detail: 'The group has no role.', commands: newRole(context, group, name) }];
  }
  if (!view.linkOf(group.object)) {
    return view.adoption('role', name)?.state === 'refused'
      ? [{ kind: 'host', ...facts, detail: 'Its adoption is refused.' }]
      : [{ kind: 'unlinked', ...facts, detail: whyUnlinked(view, 'role', name, group.object) }];
  }
  const expected = upperCase(group.name);
  const findings: Finding[] = [];
  if (name !== expected) {
    findings.push({ kind: 'renamed', ...facts, expected, detail: `Its group is now called ${quoted(group.name)}.` });
  }
  if (view.isGroupOfRoles(name)) {
    findings.push({ kind: 'unknown', ...facts, detail: 'It is a group of roles, so its members are not compared.' });
  }
  return findings;
}

/** A host may refuse a role with no INCLUDE. */
function newRole(
  { policy, view, inventory, directory }: ComparisonContext,
  group: ProvisioningEvent,
  role: string,
): AcfCommand[] {
  const members = [...directory.membersOf(group)]
    .flatMap((id) => view.linkOf(id)?.name ?? [])
    .filter((name) => inventory.problemWith('logonid', name) === undefined)
    .filter((name) => reachOf(policy, view, 'logonid', name) === 'change');
  return members.length > 0 ? [{ kind: 'insertRole', role, members: members.sort() }] : [];
}

function* memberSteps(context: ComparisonContext, linked: LinkedRole): Generator<ComparisonStep> {
  const { view, inventory } = context;
  const { users = [], include, isMember } = linked;
  const expected = new Set<string>();
  for (const id of users) {
    const name = view.linkOf(id)?.name;
    if (name === undefined) continue;
    expected.add(name);
    yield {
      record: 'logonid',
      name,
      compare: () => (isMember(name) ? [] : missingMember(context, linked, name)),
    };
  }
  const covered = include.some(hasWildcard) ? inventory.logonids.filter(isMember) : [];
  for (const name of new Set([...include, ...covered])) {
    if (expected.has(name) || hasWildcard(name) || !isMember(name)) continue;
    yield { record: 'logonid', name, compare: () => extraMember(context, linked, name) };
  }
}

function missingMember({ policy, view }: ComparisonContext, { role }: LinkedRole, name: string): Finding[] {
  const reach = reachOf(policy, view, 'logonid', name);
  if (reach === 'nothing') return [];
  const facts = { kind: 'missing-member', ...aboutLogonid(view, name), role } as const;
  const detail = `The user is in the group, and the logonid is not in ${role}.`;
  const [exclusion] = view.membership(role, name).excludedBy;
  if (exclusion !== undefined) return [{ ...facts, detail: `${detail} EXCLUDE(${exclusion}) keeps it out.` }];
  if (reach !== 'change') return [{ ...facts, detail: `${detail} The directory may only take access away from it.` }];
  return [{ ...facts, detail, commands: [{ kind: 'addRoleMembers', role, members: [name] }] }];
}

function extraMember(context: ComparisonContext, linked: LinkedRole, name: string): Finding[] {
  const { policy, view, directory } = context;
  const { role, key, users } = linked;
  const link = ownerLinkOf(view, name);
  const entry = link && new Ledger(view).entry(link.objectId);
  const user = link ? directory.users.get(link.objectId) : directory.usersByName.get(name);
  // When a group goes, its role loses only the members that the directory gave it.
  if (!users && !entry?.given.includes(key)) return [];
  // A member whose logonid is missing or not adopted is reported as that. A leaver keeps their roles until the deletion.
  if (users && (user ? users.has(user.object) : entry?.groups.includes(key))) return [];

  const facts = { ...aboutLogonid(view, name), directoryName: user?.name ?? entry?.name, role };
  const exists = view.logonid(name) !== undefined;
  const purpose = exists && !link ? whyLeftToHost(policy, view, name, user !== undefined) : undefined;
  if (purpose !== undefined) return [{ kind: 'host', ...facts, detail: `It is in ${role}. ${purpose}` }];
  const found = (why: string, commands?: AcfCommand[]): Finding[] => [
    { kind: 'extra-member', ...facts, detail: `It is in ${role}${why}.`, commands },
  ];
  const mask = view.membership(role, name).includedBy.find(hasWildcard);
  if (mask !== undefined) return found(` through INCLUDE(${mask}), and not in the group`);
  const removal: AcfCommand[] = isName(name) ? [{ kind: 'removeRoleMembers', role, members: [name] }] : [];
  if (!exists)
    return found(', though there is no such logonid. The next holder of the name would get the role', removal);
  if (!link || reachOf(policy, view, 'logonid', name) === 'nothing')
    return found(", and is not the directory's to change");
  return found(users ? ', and the user is not in the group' : ', whose group is gone', removal);
}
