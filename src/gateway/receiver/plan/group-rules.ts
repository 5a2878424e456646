// What ACF2.GROUP.SET and ACF2.GROUP.MODEL say of a user who is in some groups. Nothing here reads a record.
import { renderProblem } from '../../../acf2/model/cards.js';
import type { AcfFields } from '../../../acf2/model/commands.js';
import { POWER_BITS, type FieldTable } from '../../../acf2/model/fields.js';
import { upperCase } from '../../../acf2/model/names.js';
import { checkFields } from '../../../acf2/model/values.js';
import type { GroupField, GroupRule, MemberSettings } from '../../../config/settings.js';
import { mappingProblem, typedValue } from './mapping.js';

export function groupFields(settings: MemberSettings, table: FieldTable, groups: readonly string[]): AcfFields {
  const usable = rulesFor(settings.acf2GroupFields, groups).filter((rule) => !groupFieldProblem(settings, table, rule));
  // The first rule for a field wins.
  return usable.reduceRight<AcfFields>((all, rule) => ({ ...all, ...checkFields(table, fieldOf(table, rule)) }), {});
}

export function modelFor(settings: MemberSettings, groups: readonly string[]): string | undefined {
  return rulesFor(settings.acf2GroupModels, groups)[0]?.model ?? settings.acf2Model;
}

export function setsFields({ acf2GroupFields }: MemberSettings, group: string | undefined): boolean {
  return group !== undefined && rulesFor(acf2GroupFields, [group]).length > 0;
}

/** Why the statement has no effect, or undefined if it has. */
export function groupFieldProblem(settings: MemberSettings, table: FieldTable, rule: GroupField): string | undefined {
  const { field: name, value } = rule;
  const field = table.get(name);
  if (POWER_BITS.includes(name)) return 'it is a privilege';
  if (name === 'SUSPEND' || name === 'CANCEL') return 'it bars a logonid';
  if (field?.type === 'bit' && field.group !== 'PASSWORD')
    return value === undefined ? undefined : 'a bit takes no value';
  const problem = mappingProblem(table, name);
  if (problem !== undefined || !field) return problem;
  if (field.personal) return "it is each user's own";
  if (field.type === 'character' && field.values !== undefined) return 'it holds a list';
  if (settings.acf2Map.some((mapping) => mapping.field === name)) return 'ACF2.MAP fills it';
  if (value === undefined || value.trim() === '') return 'it needs a value';
  const command = { kind: 'changeLogonid', logonid: settings.acf2Logonid, fields: fieldOf(table, rule) } as const;
  return renderProblem(command, { codePage: settings.codePage, fieldTable: table });
}

function fieldOf(table: FieldTable, { field, value }: GroupField): AcfFields {
  return { [field]: value === undefined ? true : typedValue(table.get(field)!, [value]) };
}

/** The settings have them with the strongest first. */
function rulesFor<Rule extends GroupRule>(rules: readonly Rule[], groups: readonly string[]): Rule[] {
  if (rules.length === 0) return [];
  const names = new Set(groups.map(upperCase));
  return rules.filter(({ group }) => names.has(group));
}
