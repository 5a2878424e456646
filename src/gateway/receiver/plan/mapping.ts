// Where a logonid's fields come from: the directory's attributes, and the model.
import type { AcfFields, FieldValue } from '../../../acf2/model/commands.js';
import { FULL_NAME_LENGTH, POWER_BITS, type AcfField, type FieldTable } from '../../../acf2/model/fields.js';
import type { HostView } from '../../../acf2/model/host.js';
import { AcfError } from '../../../acf2/model/messages.js';
import { checkFields, fitText, quoted } from '../../../acf2/model/values.js';
import type { MemberSettings } from '../../../config/settings.js';
import type { ProvisioningEvent } from '../../../protocol/messages.js';
import { fullNameOf, valuesOf } from '../../../support/full-name.js';

/** Sites suspend or cancel a model so that nobody logs on with it. */
const NOT_INHERITED = [...POWER_BITS, 'SUSPEND', 'CANCEL'];
/** PREFIX makes a logonid the owner of data sets. */
const GRANTING_FIELDS = ['PREFIX', 'SCPLIST', 'PROGRAM', 'MUSID', 'SEC-VIO'];

export const NO_SUCH_FIELD = 'a logonid has no such field';

export interface MappedAttributes {
  readonly fields: AcfFields;
  readonly warnings: readonly string[];
}

/** Why no directory value may go into this field, or undefined if one may. */
export function mappingProblem(table: FieldTable, name: string): string | undefined {
  const field = table.get(name);
  if (name === 'PASSWORD' || name === 'PWPHRASE' || field?.group === 'PASSWORD') return 'it concerns the password';
  if (!field) return NO_SUCH_FIELD;
  if (field.kept) return 'ACF2 keeps it itself';
  if (field.type === 'bit' || GRANTING_FIELDS.includes(name)) return 'it could grant a privilege';
  return undefined;
}

/** A value that does not fit its field gives a warning, and the field keeps what it had `before`. */
export function mapAttributes(
  settings: MemberSettings,
  table: FieldTable,
  event: Pick<ProvisioningEvent, 'name' | 'attributes'>,
  before: AcfFields,
): MappedAttributes {
  const fields: Record<string, FieldValue> = {};
  const warnings: string[] = [];
  const sources = new Map<string, readonly string[]>();
  for (const { attribute, field } of settings.acf2Map) {
    const values = valuesOf(event.attributes, attribute);
    if (values.length > 0 && !sources.has(field) && !mappingProblem(table, field)) sources.set(field, values);
  }
  const fullName = sources.get('NAME')?.[0] ?? fullNameOf(event.name, event.attributes);
  sources.delete('NAME');
  if (fullName !== undefined) {
    const { text, changed } = fitText(fullName, FULL_NAME_LENGTH, settings.codePage);
    fields.NAME = text;
    if (changed) warnings.push(`The full name ${quoted(fullName)} is stored as ${quoted(text)}.`);
  }
  for (const [name, values] of sources) {
    try {
      Object.assign(fields, checkFields(table, { [name]: typedValue(table.get(name)!, values) }));
    } catch (error) {
      if (!(error instanceof AcfError)) throw error;
      warnings.push(`${name} is left as it is: ${error.message}`);
      if (before[name] !== undefined) fields[name] = before[name];
    }
  }
  return { fields, warnings };
}

/** The bits of the model that a new logonid must not have. */
export function withheldBits(view: HostView, model: string | undefined): string[] {
  const fields = model === undefined ? undefined : view.logonid(model)?.fields;
  return NOT_INHERITED.filter((bit) => fields?.[bit] === true);
}

/** What a field goes back to when its attribute has gone: the model's value, or nothing. */
export function unmappedValue(view: HostView, model: string | undefined, name: string): FieldValue {
  const inherits = model !== undefined && view.fieldTable().get(name)?.personal !== true;
  return (inherits ? view.logonid(model)?.fields[name] : undefined) ?? '';
}

export function typedValue(field: AcfField, values: readonly string[]): FieldValue {
  const [value = ''] = values;
  if (field.type === 'character' && field.values !== undefined) return values;
  if (field.type === 'binary' && /^\d+$/.test(value)) return Number(value);
  // LDAP's generalized time, such as 20301231000000Z.
  if (field.type === 'date') return value.replace(/^(\d{4})(\d\d)(\d\d)(\d{2,6}(\.\d+)?Z)?$/, '$1-$2-$3');
  return value;
}
