// Passwords that nobody is meant to know.
import { randomInt } from 'node:crypto';
import type { AcfCommand } from './commands.js';

/** What to add to a refusal of an INSERT for want of a password. */
export const INSERT_PASSWORD_ADVICE =
  'To give new logonids a random, expired one, add ACF2.INSERTPASSWORD to ASAMCONF.';

/** It suits the usual GSO rules: each class of character, no vowel, and no character twice. */
export function randomPassword(): string {
  const [upper, lower, digit] = ['BCDFGHJKLMNPQRSTVWXZ', 'bcdfghjklmnpqrstvwxz', '0123456789'];
  const any = upper + lower + digit;
  return [upper, any, digit, '#$@', lower, any, any, any].reduce((password, set) => {
    const unused = [...set].filter((character) => !password.toUpperCase().includes(character.toUpperCase()));
    return password + unused[randomInt(unused.length)]!;
  }, '');
}

/** Marks each INSERT of a logonid as wanting one. The password itself is drawn only as its card is written. */
export function withInsertPasswords(commands: readonly AcfCommand[]): AcfCommand[] {
  return commands.map((command) =>
    command.kind === 'insertLogonid' || command.kind === 'renameLogonid'
      ? { ...command, randomPassword: true }
      : command,
  );
}

export function hasInsertPassword(command: AcfCommand): boolean {
  return 'randomPassword' in command && command.randomPassword === true;
}
