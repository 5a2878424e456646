// For each type of value, the wrong values that a careless comparison takes for the right one.
import { isIPv4 } from 'node:net';

const MAX_PASSWORD = 100;
const MAX_NAME = 64;
/** Of LDAP, SQL, shells, regular expressions and ACF2's masks. */
const WILDCARDS = ['*', '%', '_', '?', '.', '-'];

export const swapCase = (text: string): string =>
  text.replace(/[a-z]/gi, (letter) => (letter < 'a' ? letter.toLowerCase() : letter.toUpperCase()));

const changedAt = (text: string, at: number): string =>
  text.slice(0, at) + (text.charAt(at).toUpperCase() === 'Q' ? 'Z' : 'Q') + text.slice(at + 1);

function distinct(right: string, misses: readonly string[], fold = (text: string): string => text): string[] {
  return [...new Set(misses)].filter((miss) => fold(miss) !== '' && fold(miss) !== fold(right));
}

/** Wrong even where case, blanks and all beyond eight characters are ignored, as a security system may. */
export function mistyped(right: string): string[] {
  return distinct(right, [changedAt(right, 0), changedAt(right, 3), right.slice(0, 7), right.slice(1), '*']);
}

/** For text that must match exactly: a password, or a Receiver's name. */
export function nearTexts(right: string): string[] {
  const cased = [swapCase(right), right.toUpperCase(), right.toLowerCase()];
  const padded = [`${right} `, ` ${right}`, right.trimEnd(), right.trimStart(), `${right}\n`, `${right}\0`];
  const cut = [right.slice(0, -1), right.slice(0, 8), `${right.slice(0, 8)}x`, right.slice(0, 72), right.slice(0, 1)];
  const changed = [
    changedAt(right, right.length - 1),
    right.replace(/[^ -~]/g, '?'),
    right.normalize('NFD').replace(/\p{M}/gu, ''),
  ];
  const longer = [`${right}x`, `x${right}`, `${right}\0x`, `${right.slice(0, -1)}*`];
  return distinct(right, [...cased, ...padded, ...cut, ...changed, ...longer, ...mistyped(right)]);
}

export const nearPasswords = (right: string): string[] =>
  nearTexts(right).filter(({ length }) => length <= MAX_PASSWORD);

/** For an object's id, which is opaque text. They are few, since a platform may write to its disk for each. */
export function nearIds(right: string): string[] {
  return distinct(right, [swapCase(right), `${right} `, `${right}\0x`, `${right.slice(0, -1)}*`, right.slice(0, 8)]);
}

/** For a name that matches in any case, and only as a whole. */
export function nearWords(right: string): string[] {
  const stem = right.slice(0, -1);
  const cut = [stem, right.slice(1), right.slice(0, 8), right.slice(0, 32), changedAt(right, right.length - 1)];
  const longer = [`${right}X`, `X${right}`, `${right.padEnd(8)}X`, `${right}.X`, `${right}*`];
  return distinct(right, [...cut, ...longer, ...WILDCARDS.map((mark) => stem + mark), '*'], (text) =>
    text.toUpperCase(),
  );
}

/** For a field of the type name, of which only trailing blanks are padding. */
export function nearNames(right: string): string[] {
  const marked = [` ${right}`, `${right}\0`, `${right}\t`, `${right})(uid=*`];
  return [...nearWords(right), ...marked].filter(({ length }) => length <= MAX_NAME);
}

/** For an LDAP DN without escapes: its entry's name, and then its place. */
export function nearDns(right: string): string[] {
  const [first = '', ...parents] = right.split(',');
  const [type, name = ''] = first.split('=');
  const renamed = nearWords(name).map((word) => [`${type}=${word}`, ...parents]);
  const moved = [
    [first, 'ou=nowhere', ...parents],
    [first, ...parents.slice(1)],
    [first, ...parents.slice(0, -1), 'dc=nowhere'],
  ];
  return [...renamed, ...moved].map((parts) => parts.join(','));
}

/** For a u48: its neighbours, and what equals it in a narrower integer. */
export function nearNumbers(right: number): number[] {
  const wrapped = [8, 16, 32, 47].map((bits) => (right + 2 ** bits) % 2 ** 48);
  const misses = [0, right - 1, right + 1, right % 2 ** 32, 2 ** 48 - 1, ...wrapped];
  return [...new Set(misses)].filter((miss) => miss !== right && miss >= 0 && miss < 2 ** 48);
}

/** For a loopback address, since only those are this machine's to dial from: one part is one off, or has a digit more. */
export function nearAddresses(right: string): string[] {
  if (!isIPv4(right) || !right.startsWith('127.')) return [];
  const parts = right.split('.').map(Number);
  const last = parts[3] ?? 0;
  const changed = [1, 2, 3].map((at) => parts.with(at, (parts[at] ?? 0) + 1));
  return [...changed, parts.with(3, last - 1), parts.with(3, last * 10)]
    .filter((miss) => miss[3] !== 0 && miss.every((part) => part >= 0 && part < 255))
    .map((miss) => miss.join('.'));
}
