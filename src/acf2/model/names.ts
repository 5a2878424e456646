// The names of logonids, roles and groups, and the masks that select them.

export { isName, MAX_NAME_LENGTH, nameProblem, upperCase } from '../../support/logonid-names.js';

const MASK = /^(?:[A-Z0-9#$@*]{1,8}|[A-Z0-9#$@*]{0,7}-)$/;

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
