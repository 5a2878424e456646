// Judges an LDAP filter as a server would. With no schema to go by, values are compared as DNs where they are DNs, and
// otherwise as text, without regard to case or to repeated blanks. >= and <= put whole numbers in the order of numbers.
import { foldValue, tryNormaliseDn } from '../../../support/dn.js';
import { DirectoryError } from '../model/directory.js';
import { itemsOf, type EntryFilter, type FilterItem } from '../model/filter.js';
import { VALUE_SYNTAXES } from '../model/values.js';

/** Active Directory's matching rules, for entries that were exported from it. */
const ALL_BITS = '1.2.840.113556.1.4.803';
const ANY_BIT = '1.2.840.113556.1.4.804';
export const IN_CHAIN = '1.2.840.113556.1.4.1941';

const isInteger = VALUE_SYNTAXES.integer.accepts;

export function requireKnownRules(filter: EntryFilter): void {
  for (const item of itemsOf(filter)) {
    if (item.kind !== 'extensible' || [undefined, ALL_BITS, ANY_BIT].includes(item.rule)) continue;
    if (item.rule === IN_CHAIN && item.attribute === 'memberof') continue;
    throw new DirectoryError(`The embedded directory has no matching rule ${item.rule} for ${item.attribute}.`);
  }
}

/** `valuesFor` gives the entry's values that an item is about. */
export function matchesFilter(filter: EntryFilter, valuesFor: (item: FilterItem) => readonly string[]): boolean {
  if ('attribute' in filter) return valuesFor(filter).some((held) => satisfies(filter, held));
  if (filter.kind === 'not') return !matchesFilter(filter.filter, valuesFor);
  const matches = (inner: EntryFilter): boolean => matchesFilter(inner, valuesFor);
  return filter.kind === 'and' ? filter.filters.every(matches) : filter.filters.some(matches);
}

function satisfies(item: FilterItem, held: string): boolean {
  if (item.kind === 'present') return true;
  if (item.kind === 'substrings') return hasParts(foldValue(held), item.parts);
  if (item.kind === 'extensible' && (item.rule === ALL_BITS || item.rule === ANY_BIT)) {
    if (!isInteger(held) || !isInteger(item.value)) return false;
    const wanted = BigInt.asUintN(32, BigInt(item.value));
    return item.rule === ALL_BITS ? (BigInt(held) & wanted) === wanted : (BigInt(held) & wanted) !== 0n;
  }
  if (item.kind !== '>=' && item.kind !== '<=') return comparable(held) === comparable(item.value);
  const read = isInteger(held) && isInteger(item.value) ? BigInt : foldValue;
  return item.kind === '>=' ? read(held) >= read(item.value) : read(held) <= read(item.value);
}

function comparable(value: string): string {
  return (value.includes('=') ? tryNormaliseDn(value) : undefined) ?? foldValue(value);
}

function hasParts(text: string, parts: readonly string[]): boolean {
  // A blank beside a star counts, so the parts are folded between two marks that keep it from being trimmed.
  const [first = '', ...others] = parts.map((part) => foldValue(`|${part}|`).slice(1, -1));
  const last = others.pop() ?? '';
  if (!text.startsWith(first)) return false;
  let at = first.length;
  for (const part of others) {
    const found = text.indexOf(part, at);
    if (found < 0) return false;
    at = found + part.length;
  }
  return text.length - last.length >= at && text.endsWith(last);
}
