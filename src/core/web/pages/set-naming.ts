// The parts of a Platform Set's page that say how its users and groups are named.
import { html } from 'hono/html';
import type { EntryKind } from '../../directory/model/directory.js';
import { DEFAULT_RULES, type NamingRule, type NamingRules } from '../../model/naming-rules.js';
import type { MappedRole, PlatformSet, SetChanges } from '../../model/sets.js';
import { badge, code, panel, pathOf, section, type Content, type Html } from '../html/components.js';
import { button, form, type FormFields } from '../html/forms.js';
import { sortedTable } from '../html/sorting.js';
import { field, nameIn, type WebContext } from '../request/context.js';
import { changeOrAsk, IN_EFFECT, lookUpsFor } from './confirm-change.js';

const DISTRIBUTION_GROUPS: Readonly<Record<NamingRules['distributionGroups'], string>> = {
  none: 'Only those that are mapped',
  existing: 'Also those that are now',
  all: 'All',
};

export function namingFields(f: FormFields, set: PlatformSet | undefined): Content {
  const { userNaming, groupNaming, distributionGroups } = set ?? DEFAULT_RULES;
  return [
    f.text('namingAttribute', 'Alternate naming attribute', {
      value: set?.namingAttribute,
      hint: 'Optional. It names users and groups alike, unless they have an attribute of their own below.',
    }),
    ruleFields(f, 'user', userNaming),
    ruleFields(f, 'group', groupNaming),
    f.select('distributionGroups', 'Distribution groups that are roles', Object.entries(DISTRIBUTION_GROUPS), {
      value: distributionGroups,
      hint: "These are Active Directory's mailing lists.",
    }),
  ];
}

/** A form from before these fields existed leaves the rules as they are. */
export function postedNaming(c: WebContext): SetChanges {
  const rule = (kind: EntryKind): NamingRule => ({
    attribute: field(c, `${kind}Attribute`) || null,
    fallback: field(c, `${kind}Fallback`) !== 'no',
    prefix: field(c, `${kind}Prefix`) || null,
  });
  return {
    namingAttribute: field(c, 'namingAttribute') || null,
    ...(c.var.form.has('userAttribute') && { userNaming: rule('user') }),
    ...(c.var.form.has('groupAttribute') && { groupNaming: rule('group') }),
    // The model refuses any other choice.
    distributionGroups: (field(c, 'distributionGroups') || undefined) as SetChanges['distributionGroups'],
  };
}

export async function roleMapSection(c: WebContext, set: string): Promise<Html> {
  const path = pathOf('sets', set);
  const unmap = ({ role }: MappedRole): Content =>
    button(c, `${path}/unmap`, 'Unmap', { values: { role }, subject: role });
  return section(
    'Map from groups to roles',
    sortedTable(c, await c.var.admin.sets.roles(set), 'No group is mapped to a role.', [
      ['Role', ({ role }) => role, ({ role }) => role],
      ['Group', ({ dn }) => code(dn), ({ dn }) => dn],
      [
        'State',
        ({ inSet }) => (inSet ? badge('good', 'in the set') : badge('warn', 'not in the set')),
        ({ inSet }) => Number(inSet),
      ],
      ['Actions', unmap, undefined, 'actions'],
    ]),
    panel(
      form(c, `${path}/map`, 'Map the group', (f) => [
        f.text('group', 'Group', { required: true, hint: 'Its name or DN. A Search object of the set must cover it.' }),
        f.text('role', 'Role', { required: true, hint: '1 to 8 of A-Z, 0-9, #, $ and @, and no digit first.' }),
      ]),
    ),
  );
}

export async function mapGroup(c: WebContext): Promise<Response> {
  const { mapping, warnings } = await lookUpsFor(c).roleMapping(nameIn(c), field(c, 'group'), field(c, 'role'));
  return changeOrAsk(c, {
    change: ({ sets }) => sets.map(nameIn(c), mapping),
    warnings,
    cancelPath: pathOf('sets', nameIn(c)),
    outcome: ({ name }) => [pathOf('sets', name), `Mapped the group to ${mapping.role}. ${IN_EFFECT}`],
  });
}

export function unmapRole(c: WebContext): Promise<Response> {
  return changeOrAsk(c, {
    change: ({ sets }) => sets.unmap(nameIn(c), field(c, 'role')),
    cancelPath: pathOf('sets', nameIn(c)),
    outcome: ({ name }) => [pathOf('sets', name), `Unmapped ${field(c, 'role')}. ${IN_EFFECT}`],
  });
}

function ruleFields(f: FormFields, kind: EntryKind, { attribute, fallback, prefix }: NamingRule): Html {
  const [title, record] = kind === 'user' ? ['Names of users', 'logonid'] : ['Names of groups', 'role'];
  const without = [
    ['yes', 'Goes by its own name'],
    ['no', kind === 'user' ? 'Is left out' : 'Is left out, unless mapped'],
  ] as const;
  return html`<fieldset class="part">
    <legend>${title}</legend>
    ${f.text(`${kind}Attribute`, `Attribute with a ${kind}'s ${record}`, { value: attribute, hint: 'Optional.' })}
    ${f.select(`${kind}Fallback`, `A ${kind} with no value of it`, without, { value: fallback ? 'yes' : 'no' })}
    ${f.text(`${kind}Prefix`, `Prefix for numeric ${kind} ids`, {
      value: prefix,
      hint: `Optional. It is put before a name that starts with a digit, as no ${record} can.`,
    })}
  </fieldset>`;
}
