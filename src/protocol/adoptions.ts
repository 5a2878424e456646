// The bounds on a platform's list of held adoptions, which the sender and the core both keep to.
import { FIELD_HEAD_BYTES, layoutOf, measure } from './fields.js';
import { ADOPTION_FIELDS, type HeldAdoption } from './messages.js';

export const MAX_ADOPTIONS = 100_000;
/** In characters, for each text of an entry. */
export const MAX_ADOPTION_TEXT = 300;

/** The entry with every text well-formed, and cut to its bound. A text that was cut ends in an ellipsis. */
export function boundedAdoption(held: HeldAdoption): HeldAdoption {
  const { kind, object, name, fullName, record, recordFullName, reason } = held;
  return {
    kind,
    object: bounded(object),
    name: bounded(name),
    fullName: fullName ? bounded(fullName) : undefined,
    record: bounded(record),
    recordFullName: recordFullName ? bounded(recordFullName) : undefined,
    reason: bounded(reason),
  };
}

/** What an entry adds to a PUT_ADOPTIONS message. */
export function adoptionBytes(held: HeldAdoption): number {
  return FIELD_HEAD_BYTES + measure(layoutOf(ADOPTION_FIELDS), held);
}

function bounded(text: string): string {
  const whole = text.replace(/\p{Cs}/gu, '\ufffd');
  if (whole.length <= MAX_ADOPTION_TEXT) return whole;
  const characters = [...whole];
  return characters.length <= MAX_ADOPTION_TEXT ? whole : `${characters.slice(0, MAX_ADOPTION_TEXT - 1).join('')}…`;
}
