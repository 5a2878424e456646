// Whether the host's listings show a command's effect.
import type { AcfCommand, AcfFields, FieldValue } from '../model/commands.js';
import { PROFILE_FIELDS, type FieldTable } from '../model/fields.js';
import { kindOf } from '../model/password-rules.js';
import { checkFields } from '../model/values.js';
import { wordsOf } from './listing.js';
import { recordOf, type ListedRecords } from './listed-records.js';

/** A command that is one subcommand on the host. */
export type HostStep = Exclude<AcfCommand, { kind: 'renameLogonid' | 'erasePassword' }>;

const ASSIGNED: Readonly<Record<string, string>> = { AUTOUID: 'UID', AUTOGID: 'GID' };

export function isInsert({ kind }: AcfCommand): boolean {
  return kind === 'insertLogonid' || kind === 'insertRole' || kind === 'insertProfile';
}

export function exists(step: HostStep, listed: ListedRecords): boolean {
  return ('role' in step ? listed.role(step.role) : listed.fields(recordOf(step))) !== undefined;
}

/** What the listing lacks, as a clause. Undefined if it shows the effect. */
export function missingEffect(step: HostStep, listed: ListedRecords, table: FieldTable): string | undefined {
  const isThere = exists(step, listed);
  if (step.kind === 'deleteLogonid' || step.kind === 'deleteRole' || step.kind === 'deleteProfile') {
    return isThere ? 'the record is still there' : undefined;
  }
  if (!isThere) return 'there is no such record';
  const fields = listed.fields(recordOf(step)) ?? {};
  switch (step.kind) {
    case 'insertLogonid':
      return differingFields(
        checkFields(table, { ...step.fields, ...(step.randomPassword && { 'PSWD-EXP': true }) }),
        fields,
      );
    case 'changeLogonid':
      return differingFields(checkFields(table, step.fields), fields);
    case 'setGatewayBit':
    case 'liftGatewayBit':
      return differingFields({ [step.bit]: step.kind === 'setGatewayBit' }, fields);
    case 'insertProfile':
    case 'changeProfile':
      return differingFields(checkFields(PROFILE_FIELDS[step.type], step.fields), fields);
    case 'storePassword': {
      if (kindOf(step.password.reveal()) === 'password') {
        return 'PSWD-TOD' in fields && !fields['PSWD-EXP'] ? undefined : 'the logonid has no current password';
      }
      const phrase = listed.fields(`PWPHRASE ${step.logonid}`);
      return phrase && !phrase['PWP-EXP'] ? undefined : 'LIST shows no current phrase';
    }
    default: {
      const { include, isGroup } = listed.role(step.role)!;
      const wanted = step.kind !== 'removeRoleMembers';
      const odd = step.members.find((member) => include.includes(member) !== wanted);
      if (odd !== undefined) return `${odd} is ${wanted ? 'not' : 'still'} in the role`;
      return isGroup ? 'the record is a group of roles' : undefined;
    }
  }
}

function differingFields(wanted: AcfFields, listed: AcfFields): string | undefined {
  const differs = ([name, value]: readonly [string, FieldValue]): boolean => {
    const assigned = ASSIGNED[name];
    if (assigned !== undefined) return value === true && !(assigned in listed);
    return comparable(value) !== comparable(listed[name]);
  };
  const names = Object.entries(wanted).filter(differs);
  return names.length === 0 ? undefined : `LIST shows another ${names.map(([name]) => name).join(', ')}`;
}

/** The host may fold case, wrap a value at a blank, reorder a list, and leave out what is zero or off. */
function comparable(value: FieldValue | undefined): string {
  if (typeof value === 'object') return wordsOf(value.join(' ').toUpperCase()).sort().join(' ');
  return value ? String(value).toUpperCase().replace(/ +/g, ' ').trim() : '';
}
