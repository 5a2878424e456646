// The record of changes, as lines for a person.
import { printable } from '../../support/errors.js';
import { changedFields, ENTRY_LISTS } from '../model/changes.js';
import type { ChangeCause, ChangedType, NumberedChange, RecordEffect, EntryLists } from '../model/changes.js';
import type { FieldValue } from '../model/commands.js';
import { quoted } from '../model/values.js';

const TYPE_NAMES: Readonly<Record<ChangedType, string>> = {
  LID: 'logonid',
  ROL: 'role',
  USER: 'user profile',
  GROUP: 'group profile',
  GSO: 'GSO record',
  'GSO IN FORCE': 'options in force of',
  FDR: 'site field',
  CERTDATA: 'certificate',
  KEYRING: 'key ring',
};
const PASSWORD_NEWS = { set: 'password set', erased: 'password erased', sent: 'password sent, with no answer' };

export function nameOfRecord({ type, key }: Pick<RecordEffect, 'type' | 'key'>): string {
  return `${TYPE_NAMES[type]} ${key}`;
}

export function describeCause(cause: ChangeCause): string {
  switch (cause.by) {
    case 'event':
      return `event ${cause.eventId}, ${cause.kind} ${quoted(cause.name)}${cause.script ? ', with a script' : ''}`;
    case 'upkeep':
      return `the Receiver: ${cause.why}`;
    case 'logon':
      return 'a logon';
    case 'acf':
      return `fanout acf, run by ${quoted(cause.user)}`;
  }
}

export function changeLines({ number, at, cause, job, commands, records }: NumberedChange): string[] {
  return [
    `${number}  ${new Date(at).toISOString()}  ${describeCause(cause)}${job === undefined ? '' : `, in job ${job}`}`,
    ...commands.map((command) => `    > ${command}`),
    ...records.map((change) => `    ${nameOfRecord(change)}: ${describeEffect(change)}`),
  ].map(printable);
}

/** The whole change in one line. */
export function describeChange({ cause, records }: NumberedChange): string {
  const effects = records.map((change) => {
    const effect = { insert: 'created', delete: 'deleted', change: describeEffect(change) }[change.action];
    return `${nameOfRecord(change)}: ${effect}`;
  });
  return `${effects.join('; ')} (by ${describeCause(cause)})`;
}

function describeEffect(change: RecordEffect): string {
  const { action, before, after, added, removed, password } = change;
  const fields = changedFields(change).map((name) => {
    const [was, now] = [operand(name, before[name], after[name]), operand(name, after[name], before[name])];
    return action === 'change' ? `${now}, was ${was}` : action === 'insert' ? now : was;
  });
  const whole = `${action === 'insert' ? 'inserted' : 'deleted'}${fields.length > 0 ? ` with ${fields.join(' ')}` : ''}`;
  return [
    ...(action === 'change' ? fields : [whole]),
    ...entries('gained', added),
    ...entries('lost', removed),
    ...(password ? [PASSWORD_NEWS[password]] : []),
  ].join('; ');
}

/** `other` is the value on the other side of the change, which tells whether an empty field is a bit. */
function operand(name: string, value: FieldValue | undefined, other: FieldValue | undefined): string {
  if (value === true) return name;
  if (value === undefined) return other === true ? `NO${name}` : `${name}()`;
  return `${name}(${[value].flat().join(' ')})`;
}

function entries(verb: string, lists: EntryLists | undefined): string[] {
  return ENTRY_LISTS.flatMap((list) => (lists?.[list] ? `${verb} ${list}(${lists[list].join(' ')})` : []));
}
