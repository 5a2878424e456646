// The vendor's statements that mean nothing here. A member that has them still loads, and says so.
import type { StatementOperands } from '../syntax/operands.js';
import { asWritten, matching, oneOf, wholeNumber } from '../syntax/values.js';
import type { StatementDefinition } from './statement.js';

const UNIX_ONLY = 'it is for UNIX platforms';
const PAM_ONLY = 'it is for the PAM module of UNIX platforms';
const LOGS = "logs go to the site's logs folder";

function withoutEffect(
  keyword: string,
  operands: string,
  why: string,
  read?: (operands: StatementOperands) => void,
): StatementDefinition {
  return {
    keyword,
    operands,
    read: (given, draft) => {
      if (read) read(given);
      else if (operands !== '') given.take(`the ${operands}`, asWritten);
      draft.note('FOM010I', `${keyword} has no effect here: ${why}.`, draft.place);
    },
    show: () => [],
  };
}

function readCryptType(operands: StatementOperands): void {
  const type = operands.take('the type', oneOf('DES', 'MD5', 'BLOWFISH', 'SHA256', 'SHA512', 'SUN_MD5'));
  const fewest = type === 'BLOWFISH' ? 4 : type.startsWith('SHA') ? 1000 : 0;
  operands.optional('the rounds', wholeNumber(fewest, type === 'BLOWFISH' ? 12 : 999_999_999));
}

function readLocale(operands: StatementOperands): void {
  operands.take('the language', matching(/^[A-Z]{2}$/i, 'a language code of two letters'));
}

export const STATEMENTS_WITHOUT_EFFECT: readonly StatementDefinition[] = [
  withoutEffect('ASAMDIR', 'path', 'all files are in the site folder'),
  withoutEffect('CRYPTTYPE', 'type [rounds]', 'stored passwords are always scrypt hashes', readCryptType),
  withoutEffect('DEBUGLOGFILE', 'path', LOGS),
  withoutEffect('DEBUGTOSTDOUT', '', LOGS),
  withoutEffect('DIRECTTOAUTHENTICATION', '', 'every request goes through the gateway'),
  withoutEffect('ENTROPY', 'path', 'random numbers come from the operating system'),
  withoutEffect('LOCALE', 'language', 'messages are in English', readLocale),
  withoutEffect('PASSWORDPROMPT', 'text', PAM_ONLY),
  withoutEffect('PASSWORDPROMPTCHANGE', 'text', PAM_ONLY),
  withoutEffect('PASSWORDPROMPTCHANGEAGAIN', 'text', PAM_ONLY),
  withoutEffect('PASSWORDPROMPTCURRENT', 'text', PAM_ONLY),
  withoutEffect('PASSWORDSOURCE', 'path', UNIX_ONLY),
  withoutEffect('TRACEFILE', 'path', LOGS),
  withoutEffect('TRACETOSTDOUT', '', LOGS),
  withoutEffect('UPDATEPASSWORD', '', 'a password that a core accepts is always stored in ACF2'),
  withoutEffect('UPDATESAMBA', 'path', UNIX_ONLY),
  withoutEffect('USEFILEIPC', '', UNIX_ONLY),
];
