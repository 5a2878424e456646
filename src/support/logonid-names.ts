// What can name a logonid or a role. The core needs this as well as ACF2, to report a name that no platform can take.

export const MAX_NAME_LENGTH = 8;

// ACF2 takes more specials than these, but TSO and JCL do not, and several of them are mask or continuation marks.
const NAME = /^[A-Z#$@][A-Z0-9#$@]{0,7}$/;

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
