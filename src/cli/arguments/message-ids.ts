// Finds message ids in what a person types or pastes.
import { closest, distance } from 'fastest-levenshtein';
import { FanoutError, UsageError } from '../../support/errors.js';
import { MESSAGE_IDS, type MessageId } from '../../support/message-ids.js';

/** Letters, a number and perhaps a severity. ACF2's own numbers may have a hexadecimal digit. */
const CANDIDATE = /(?<![A-Z\d])([A-Z]{3,4})(\d[\dA]{0,4})[IWE]?(?![A-Z\d])/g;
/** A console's font may not tell them apart. */
const ZERO_FOR_O = /(?<![A-Z\d])F0(?=[A-Z]\d)/g;

/** The known ids in the text, in their order there. Case, the severity letter and leading zeros do not matter. */
export function messageIdsIn(text: string): MessageId[] {
  const found = candidatesIn(text).flatMap(({ word, stem }) => {
    const same = MESSAGE_IDS.filter((id) => id.startsWith(stem.slice(0, 3)) && candidatesIn(id)[0]?.stem === stem);
    const exact = same.filter((id) => id === word);
    return exact.length > 0 ? exact : same;
  });
  return [...new Set(found)];
}

/** For text in which `messageIdsIn` finds none. It is not repeated, since a pasted line may hold anything. */
export function unknownIdError(text: string): FanoutError {
  const [first] = candidatesIn(text);
  if (!first) {
    return new UsageError('That has no message id.', { mend: 'Give one such as FOG107E, or a line of a log.' });
  }
  const nearest = closest(first.word, MESSAGE_IDS);
  const hint = distance(first.word, nearest) <= 2 ? ` The nearest is ${nearest}.` : '';
  const mend = first.word.startsWith('FO')
    ? 'Check the id. If another release of fanout gave it, ask that release.'
    : "If ACF2 or the vendor's product gave it, look in their manuals.";
  return new FanoutError(`${first.word} is not a message of fanout.${hint}`, { mend });
}

function candidatesIn(text: string): { word: string; stem: string }[] {
  const matches = text.toUpperCase().replace(ZERO_FOR_O, 'FO').matchAll(CANDIDATE);
  return Array.from(matches, ([word, letters, number]) => ({ word, stem: `${letters}${number!.replace(/^0+/, '')}` }));
}
