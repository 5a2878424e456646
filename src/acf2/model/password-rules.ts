// What the GSO options ask of a password or a phrase. No message here repeats any part of one.
import type { AcfFields } from './commands.js';
import { daysSince } from './dates.js';
import { ANY_CHARACTER, MAX_PASSWORD_LENGTH, type Gso } from './gso.js';
import type { AcfMessage } from './host.js';
import { upperCase } from './names.js';
import { listOf, numberOf, textOf } from './values.js';

export type SecretKind = 'password' | 'phrase';

export const SECRET_KINDS: readonly SecretKind[] = ['password', 'phrase'];

/** The logonid fields that go with each kind of secret. */
export const SECRET_FIELDS = {
  password: { expired: 'PSWD-EXP', changed: 'PSWD-TOD', violations: 'PSWD-VIO', violatedOn: 'PSWD-DAT' },
  phrase: { expired: 'PWP-EXP', changed: 'PWP-TOD', violations: 'PWP-VIO', violatedOn: 'PWP-DATE' },
} as const;

/** As at a real logon, the length alone says which it is. */
export function kindOf(secret: string): SecretKind {
  return secret.length > MAX_PASSWORD_LENGTH ? 'phrase' : 'password';
}

export interface ProposedPassword {
  readonly logonid: string;
  readonly fields: AcfFields;
  readonly secret: string;
  readonly oldSecret?: string | undefined;
}

/** The option, whether the secret breaks it, and what it asks for. */
type GsoPasswordRule = readonly [option: string, broken: boolean, asks: string];

/** The first rule of form that the secret breaks. History and MINDAYS are not rules of form. */
export function formProblem(gso: Gso, kind: SecretKind, candidate: ProposedPassword): AcfMessage | undefined {
  const rules = kind === 'password' ? passwordRules(gso.PSWD, candidate) : phraseRules(gso.PWPHRASE, candidate);
  const [option, , asks] = rules.find(([, broken]) => broken) ?? [];
  if (option !== undefined) return { id: 'FOA007E', text: `NEW ${upperCase(kind)} ${asks} (GSO ${option})` };
  return kind === 'password' ? reservedWordProblem(gso, upperCase(candidate.secret)) : undefined;
}

function passwordRules(
  options: AcfFields,
  { logonid, fields, secret, oldSecret = '' }: ProposedPassword,
): GsoPasswordRule[] {
  const on = (name: string): boolean => options[name] === true;
  const number = (name: string): number => numberOf(options[name]);
  const upper = upperCase(secret);
  const listed = listOf(options.PSWDPLST);
  const others = [...upper.replace(/[A-Z0-9#$@]/g, '')];
  const unlisted = !listed.includes(ANY_CHARACTER) && others.some((other) => !listed.join('').includes(other));
  const mixed = keepsCase(options, fields);
  const names = upperCase(textOf(fields.NAME)).split(/[ ,]+/);
  const pairs = upper.match(/(.)(?=\1)/g)?.length ?? 0;
  return [
    ['MINPSWD', secret.length < number('MINPSWD'), `NEEDS AT LEAST ${number('MINPSWD')} CHARACTERS`],
    ['PSWDMAXL', secret.length > number('PSWDMAXL'), `MAY HAVE AT MOST ${number('PSWDMAXL')} CHARACTERS`],
    ['PSWDPLST', unlisted, 'HAS A CHARACTER THAT IS NOT ALLOWED'],
    ['PSWDNUM', on('PSWDNUM') && /^\d+$/.test(secret), 'MAY NOT BE ALL DIGITS'],
    ['PSWDALPH', on('PSWDALPH') && !/[A-Z]/.test(upper), 'NEEDS A LETTER'],
    ['PSWDNMIC', on('PSWDNMIC') && !/\d/.test(secret), 'NEEDS A DIGIT'],
    ['PSWDLC', on('PSWDLC') && mixed && !/[a-z]/.test(secret), 'NEEDS A LOWER-CASE LETTER'],
    ['PSWDUC', on('PSWDUC') && mixed && !/[A-Z]/.test(secret), 'NEEDS AN UPPER-CASE LETTER'],
    ['PSWDSPLT', on('PSWDSPLT') && !/[^A-Z\d]/.test(upper.slice(1, -1)), 'NEEDS A SPECIAL CHARACTER INSIDE IT'],
    ['PSWDLID', on('PSWDLID') && upper === logonid, 'MAY NOT BE THE LOGONID'],
    ['PSWDPLID', on('PSWDPLID') && upper.includes(logonid), 'MAY NOT CONTAIN THE LOGONID'],
    ['PSWDNAME', names.some((name) => shareRun(upper, name, number('PSWDNAME'))), 'MAY NOT CONTAIN PART OF THE NAME'],
    ['PSWDPAIR', typeof options.PSWDPAIR === 'number' && pairs > options.PSWDPAIR, 'REPEATS TOO MANY CHARACTERS'],
    ['PSWDSIM', shareRun(upper, upperCase(oldSecret), number('PSWDSIM')), 'IS TOO LIKE THE OLD ONE'],
  ];
}

function phraseRules(options: AcfFields, { logonid, fields, secret }: ProposedPassword): GsoPasswordRule[] {
  const number = (name: string): number => numberOf(options[name]);
  const count = (pattern: RegExp): number => secret.match(pattern)?.length ?? 0;
  const listed = listOf(options.SPECLIST).join('');
  const others = [...secret.replace(/[A-Za-z0-9#$@ ]/g, '')];
  const repeats = count(/(.)(?=\1)/g);
  return [
    ['NOALLOW', options.ALLOW !== true && fields.PWPALLOW !== true, 'IS REFUSED, SINCE PHRASES ARE NOT ALLOWED'],
    ['MINLEN', secret.length < number('MINLEN'), `NEEDS AT LEAST ${number('MINLEN')} CHARACTERS`],
    ['MAXLEN', secret.length > number('MAXLEN'), `MAY HAVE AT MOST ${number('MAXLEN')} CHARACTERS`],
    ['MINWORD', count(/[^ ]+/g) < number('MINWORD'), `NEEDS AT LEAST ${number('MINWORD')} WORDS`],
    ['ALPHA', count(/\p{L}/gu) < number('ALPHA'), `NEEDS AT LEAST ${number('ALPHA')} LETTERS`],
    ['NUMERIC', count(/\d/g) < number('NUMERIC'), `NEEDS AT LEAST ${number('NUMERIC')} DIGITS`],
    ['SPECIAL', count(/[^\p{L}\d ]/gu) < number('SPECIAL'), `NEEDS AT LEAST ${number('SPECIAL')} SPECIAL CHARACTERS`],
    [
      'SPECLIST',
      listed !== '' && others.some((other) => !listed.includes(other)),
      'HAS A CHARACTER THAT IS NOT ALLOWED',
    ],
    ['REPCHAR', typeof options.REPCHAR === 'number' && repeats > options.REPCHAR, 'REPEATS TOO MANY CHARACTERS'],
    ['LID', options.LID === true && upperCase(secret).includes(logonid), 'MAY NOT CONTAIN THE LOGONID'],
  ];
}

function reservedWordProblem({ PSWD, RESWORD }: Gso, upper: string): AcfMessage | undefined {
  const words = listOf(RESWORD.PREFIXES);
  if (PSWD.PSWDRSV === true && words.some((word) => upper.startsWith(word))) {
    return { id: 'ACF00149', text: 'NEW PASSWORD STARTS WITH A RESERVED WORD (GSO PSWDRSV)' };
  }
  if (PSWD.PSWDRSVW === true && words.some((word) => upper.includes(word))) {
    return { id: 'FOA007E', text: 'NEW PASSWORD MAY NOT CONTAIN A RESERVED WORD (GSO PSWDRSVW)' };
  }
  return undefined;
}

/** Whether the two have `length` characters in a row in common. A length of 0 turns the check off. */
function shareRun(text: string, other: string, length: number): boolean {
  for (let start = 0; length > 0 && start + length <= other.length; start++) {
    if (text.includes(other.slice(start, start + length))) return true;
  }
  return false;
}

/** Whether a new password of this logonid keeps its case. */
export function keepsCase(options: AcfFields, fields: AcfFields): boolean {
  return options.PSWDMIXD === true && fields['PSWD-UPP'] !== true;
}

/** How many of a logonid's latest secrets, the current one among them, a new one may not repeat. */
export function historyLength({ PSWD, PWPHRASE }: Gso, kind: SecretKind): number {
  if (kind === 'phrase') return numberOf(PWPHRASE.HISTORY);
  return Math.max(PSWD.PSWDHST === true ? 4 : 0, PSWD.PSWXHIST === true ? numberOf(PSWD['PSWXHST#']) : 0);
}

export interface GsoPasswordAge {
  readonly expired: boolean;
  readonly daysLeft: number | undefined;
  readonly warn: boolean;
  /** Days until MINDAYS lets the user change it. */
  readonly daysToWait: number;
}

export function ageOf(gso: Gso, kind: SecretKind, fields: AcfFields, now: Date): GsoPasswordAge {
  const { maxDays, minDays, warnDays } = ageLimits(gso, kind, fields);
  const changed = textOf(fields[SECRET_FIELDS[kind].changed]);
  const days = changed !== '' && maxDays + minDays > 0 ? daysSince(changed, now) : undefined;
  const daysLeft = days !== undefined && maxDays > 0 ? Math.max(0, maxDays - days) : undefined;
  const expired = fields[SECRET_FIELDS[kind].expired] === true || daysLeft === 0;
  const daysToWait = days === undefined || expired ? 0 : Math.max(0, minDays - days);
  return { expired, daysLeft, warn: daysLeft !== undefined && daysLeft <= warnDays, daysToWait };
}

function ageLimits(
  { PSWD, PWPHRASE }: Gso,
  kind: SecretKind,
  fields: AcfFields,
): Record<'maxDays' | 'minDays' | 'warnDays', number> {
  if (kind === 'phrase') {
    const maxDays = numberOf(fields['PWP-MAXD']) || numberOf(PWPHRASE.MAXDAYS);
    return { maxDays, minDays: numberOf(PWPHRASE.MINDAYS), warnDays: numberOf(PWPHRASE.WARNDAYS) };
  }
  return {
    maxDays: numberOf(fields.MAXDAYS) || (fields.LIDZMAX === true ? 0 : numberOf(PSWD.PSWDMAX)),
    minDays: numberOf(fields.MINDAYS) || (fields.LIDZMIN === true ? 0 : numberOf(PSWD.PSWDMIN)),
    warnDays: numberOf(PSWD.WRNDAYS),
  };
}
