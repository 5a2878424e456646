// The names of logonids, roles and groups, and the masks that select them.

export const MAX_NAME_LENGTH = 8;

// ACF2 takes more specials than these, but TSO and JCL do not, and several of them are mask or continuation marks.
const NAME = /^[A-Z#$@][A-Z0-9#$@]{0,7}$/;
const MASK = /^(?:[A-Z0-9#$@*]{1,8}|[A-Z0-9#$@*]{0,7}-)$/;

/** Folds a to z only: `toUpperCase` would turn "ß" into SS and "ı" into I, and so give two people one logonid. */
export function upperCase(text: string): string {
  return text.replace(/[a-z]+/g, (letters) => letters.toUpperCase());
}

/** Whether `name`, which must be in upper case already, can name a logonid, a role or a group. */
export function isName(name: string): boolean {
  return NAME.test(name);
}

/** Why `name` cannot name a logonid, a role or a group, as a clause such as "it is empty". Undefined if it can. */
export function nameProblem(name: string): string | undefined {
  if (isName(name)) return undefined;
  if (name === '') return 'it is empty';
  if (/[^A-Z0-9#$@]/.test(name)) return 'it has a character other than A-Z, 0-9, #, $ and @';
  if (name.length > MAX_NAME_LENGTH) return `it is longer than ${MAX_NAME_LENGTH} characters`;
  return 'it starts with a digit';
}

/** A data set's name, with no member: qualifiers of 1 to 8 characters, and 44 characters in all. */
export function isDataSetName(name: string): boolean {
  return name.length <= 44 && name.split('.').every((part) => /^[A-Z#$@][A-Z0-9#$@-]{0,7}$/.test(part));
}

export function isMask(mask: string): boolean {
  return MASK.test(mask);
}

/** An inner `*` is one character, trailing ones are that many or fewer, and a final `-` is any number. */
export function matchesMask(mask: string, name: string): boolean {
  const open = mask.endsWith('-');
  const stem = open ? mask.slice(0, -1) : mask;
  const shortest = stem.replace(/\*+$/, '').length;
  if (name.length < shortest || (!open && name.length > stem.length)) return false;
  return [...name.slice(0, stem.length)].every((character, index) => stem[index] === '*' || stem[index] === character);
}
