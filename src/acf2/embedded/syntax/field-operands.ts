// Reads operands such as NAME(x), NOTSO and EXPIRE(12/31/30) as typed field values.
import type { AcfFields, FieldValue } from '../../model/commands.js';
import { datePattern, parseDate, type DateOrder } from '../../model/dates.js';
import type { AcfField, FieldTable } from '../../model/fields.js';
import { syntaxError } from '../../model/messages.js';
import { checkFields, fieldNamed, isList, listOf, valueError } from '../../model/values.js';
import { listValue, textValue, type Operand } from './operands.js';

/** What a CHANGE does with the values that it gives for a list. */
export type ListMode = 'ADD' | 'REP' | 'DEL';

export function readFields(table: FieldTable, operands: readonly Operand[], order: DateOrder): AcfFields {
  const fields: Record<string, FieldValue> = {};
  for (const operand of operands) {
    const negated = !table.has(operand.name) && operand.name.startsWith('NO') && table.has(operand.name.slice(2));
    const name = negated ? operand.name.slice(2) : operand.name;
    const field = fieldNamed(table, name);
    if (negated && field.type !== 'bit') throw valueError(name, `no NO prefix: clear it with ${name}()`);
    if (name in fields) throw syntaxError(`${name} is given twice.`);
    fields[name] = field.type === 'bit' ? (operand.value ?? !negated) : readValue(operand, field, order);
  }
  return checkFields(table, fields);
}

function readValue(operand: Operand, field: AcfField, order: DateOrder): FieldValue {
  if (field.type === 'character' && field.values !== undefined) return listValue(operand);
  const text = textValue(operand);
  if (field.type === 'binary' && /^(\d+|\d{1,3}(,\d{3})+)$/.test(text)) return Number(text.replaceAll(',', ''));
  if (field.type !== 'date') return text;
  if (/^(0|00\/00\/00)?$/.test(text)) return '';
  const date = parseDate(text, order);
  if (date === undefined) throw valueError(operand.name, `a date written ${datePattern(order)}`);
  return date;
}

/** `changes`, with each list made whole from the current one. Empty parentheses clear a list in any mode. */
export function resolveLists(current: AcfFields, changes: AcfFields, mode: ListMode): AcfFields {
  const resolve = (name: string, value: FieldValue): FieldValue => {
    if (!isList(value) || value.length === 0 || mode === 'REP') return value;
    const others = listOf(current[name]).filter((item) => !value.includes(item));
    return mode === 'ADD' ? [...others, ...value] : others;
  };
  return Object.fromEntries(Object.entries(changes).map(([name, value]) => [name, resolve(name, value)]));
}
