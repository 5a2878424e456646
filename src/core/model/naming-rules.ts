// How a Platform Set names its users and groups. census/naming.ts applies the rules.
import { printable } from '../../support/errors.js';
import { isName, nameProblem, upperCase } from '../../support/logonid-names.js';
import { isReadable } from '../directory/model/attributes.js';
import type { EntryKind } from '../directory/model/directory.js';
import { storable } from '../store/keys.js';
import type { SetRow } from '../store/schema.js';
import { checkField, ModelError } from './checks.js';

export interface NamingRule {
  /** Without one, the set's naming attribute for users and groups alike, if it has that. */
  readonly attribute: string | null;
  /** Whether an entry with no value of the attribute goes by its name in the directory. If not, it is not in the set. */
  readonly fallback: boolean;
  /** Put before a name that starts with a digit, as no logonid or role can. */
  readonly prefix: string | null;
}

/** It is tied to the group's id, so that it follows a rename and never passes to a namesake. */
export interface RoleMapping {
  readonly role: string;
  readonly object: string;
  /** As it was when the group was mapped. */
  readonly dn: string;
}

export const DISTRIBUTION_GROUP_CHOICES = ['none', 'existing', 'all'] as const;

export interface NamingRules {
  readonly userNaming: NamingRule;
  readonly groupNaming: NamingRule;
  readonly roleMap: readonly RoleMapping[];
  /** Which of Active Directory's mailing lists are roles, beside the mapped ones. `existing`: those that the set has. */
  readonly distributionGroups: (typeof DISTRIBUTION_GROUP_CHOICES)[number];
}

export interface NamingChanges extends Partial<Pick<NamingRules, 'roleMap' | 'distributionGroups'>> {
  readonly userNaming?: Partial<NamingRule>;
  readonly groupNaming?: Partial<NamingRule>;
}

const PLAIN_RULE: NamingRule = { attribute: null, fallback: true, prefix: null };
export const DEFAULT_RULES: NamingRules = {
  userNaming: PLAIN_RULE,
  groupNaming: PLAIN_RULE,
  roleMap: [],
  distributionGroups: 'none',
};

export function rulesOf({ naming_rules: stored }: Pick<SetRow, 'naming_rules'>): NamingRules {
  return { ...DEFAULT_RULES, ...(JSON.parse(stored) as Partial<NamingRules>) };
}

/** The rule for one kind, with the set's common naming attribute filled in. */
export function ruleFor(kind: EntryKind, rules: NamingRules, common: string | null): NamingRule {
  const rule = kind === 'user' ? rules.userNaming : rules.groupNaming;
  return { ...rule, attribute: rule.attribute ?? common };
}

/** The rules after the changes. Refuses those that cannot work. */
export function changeRules(old: NamingRules, changes: NamingChanges, common: string | null): NamingRules {
  const { roleMap = old.roleMap, distributionGroups = old.distributionGroups } = changes;
  const rules = {
    userNaming: changeRule('user', old.userNaming, changes.userNaming),
    groupNaming: changeRule('group', old.groupNaming, changes.groupNaming),
    roleMap: checkField('role', () => checkRoleMap(roleMap)),
    distributionGroups,
  };
  checkAttribute('namingAttribute', common);
  if (!DISTRIBUTION_GROUP_CHOICES.includes(distributionGroups)) {
    const text = 'The distribution groups that become roles are none, existing or all.';
    throw new ModelError('invalid', text).inField('distributionGroups');
  }
  const users = ruleFor('user', rules, common);
  if (users.attribute === null && !users.fallback) {
    const mend = 'Give users a naming attribute, or let them fall back on their names in the directory.';
    throw new ModelError('invalid', 'No user would have a name.', mend).inField('userFallback');
  }
  return rules;
}

function changeRule(kind: EntryKind, old: NamingRule, changes: Partial<NamingRule> = {}): NamingRule {
  const { attribute = old.attribute, fallback = old.fallback, prefix = old.prefix } = changes;
  checkAttribute(`${kind}Attribute`, attribute);
  if (prefix !== null && !isName(`${upperCase(prefix)}0`)) {
    const mend = 'Use 1 to 7 of A-Z, 0-9, #, $ and @, and do not start with a digit.';
    throw new ModelError('invalid', `${quoted(prefix)} cannot be a prefix.`, mend).inField(`${kind}Prefix`);
  }
  return { attribute, fallback, prefix: prefix && upperCase(prefix) };
}

function checkAttribute(field: string, attribute: string | null): void {
  if (attribute === null || isReadable(attribute)) return;
  const mend = 'Give the plain name of an attribute that holds no password.';
  throw new ModelError('invalid', `${quoted(attribute)} cannot be a naming attribute.`, mend).inField(field);
}

function checkRoleMap(roleMap: readonly RoleMapping[]): RoleMapping[] {
  const byRole = new Map<string, RoleMapping>();
  for (const { object, dn, role: given } of roleMap) {
    const role = upperCase(given);
    const problem = nameProblem(role);
    if (problem !== undefined) throw new ModelError('invalid', `${quoted(given)} cannot name a role: ${problem}.`);
    const taken = byRole.get(role);
    if (taken) {
      const mend = 'A role stands for one group. Unmap it first, or nest one group in the other.';
      throw new ModelError('conflict', `The role ${role} is mapped to ${printable(taken.dn)} already.`, mend);
    }
    byRole.set(role, { role, object, dn: storable(dn) });
  }
  return [...byRole.values()].sort((a, b) => (a.role < b.role ? -1 : 1));
}

function quoted(text: string): string {
  return `"${printable(text.slice(0, 80))}"`;
}
