// A site's own logonid fields and its UID string. A real site assembles these into its field definition record (FDR).
import type { AcfFields } from './commands.js';
import { binary, DISPLAY_GROUPS, type AcfField, type FieldTable } from './fields.js';
import { AcfError } from './messages.js';
import { listOf, numberOf, textOf, valueError } from './values.js';

/** The definition that lists the parts of the UID string. */
export const UID_RECORD = '@UID';
export const MAX_UID_LENGTH = 24;
const NAME_LENGTH = 8;

export const UID_FIELDS: FieldTable = new Map([['FIELDS', { type: 'character', length: 8, values: MAX_UID_LENGTH }]]);

export const DEFINITION_FIELDS: FieldTable = new Map<string, AcfField>([
  ['TYPE', { type: 'character', length: 9 }],
  ['LENGTH', binary(255, 1)],
  ['GROUP', binary(DISPLAY_GROUPS.length - 1)],
  ['VALUES', binary(255, 2)],
  ['MIXED', { type: 'bit' }],
]);

/** The field that a definition describes. Throws AcfError if it describes none. */
export function siteField(definition: AcfFields): AcfField {
  const group = DISPLAY_GROUPS[numberOf(definition.GROUP)];
  const type = textOf(definition.TYPE);
  const length = (most: number): number => {
    const given = numberOf(definition.LENGTH);
    if (given < 1 || given > most) throw valueError(`TYPE(${type})`, `a LENGTH from 1 to ${most}`);
    return given;
  };
  if (type === 'CHAR' || type === 'CHARACTER') {
    const values = numberOf(definition.VALUES) || undefined;
    return { type: 'character', length: length(255), mixedCase: definition.MIXED === true, values, group };
  }
  if (definition.VALUES || definition.MIXED) throw valueError(`TYPE(${type})`, 'neither VALUES nor MIXED');
  if (type === 'BINARY') return { type: 'binary', max: 256 ** length(4) - 1, group };
  if (type === 'HEX') return { type: 'hex', length: length(8), group };
  if (type === 'BIT') return { type: 'bit', group };
  if (type === 'DATE') return { type: 'date', group };
  throw valueError('TYPE', 'BIT, CHAR, BINARY, DATE or HEX');
}

/** The fields that make up the UID string, each with its width. Throws AcfError if they cannot. */
export function uidLayout(table: FieldTable, definition: AcfFields | undefined): (readonly [string, number])[] {
  const names = listOf(definition?.FIELDS);
  const layout = (names.length > 0 ? names : ['LID']).map((name) => {
    const field = table.get(name);
    if (name === 'LID' || field?.type === 'name') return [name, NAME_LENGTH] as const;
    if (field?.type === 'character' && field.values === undefined) return [name, field.length] as const;
    throw new AcfError({
      id: 'FOA029E',
      text: `${name} cannot be in the UID string: it is not a single character field.`,
    });
  });
  const length = layout.reduce((sum, [, width]) => sum + width, 0);
  if (length <= MAX_UID_LENGTH) return layout;
  throw new AcfError({
    id: 'FOA029E',
    text: `The UID string would have ${length} characters; the most is ${MAX_UID_LENGTH}.`,
  });
}

export function uidString(layout: readonly (readonly [string, number])[], logonid: string, fields: AcfFields): string {
  const parts = layout.map(([name, width]) => (name === 'LID' ? logonid : textOf(fields[name])).padEnd(width));
  return parts.join('').trimEnd();
}
