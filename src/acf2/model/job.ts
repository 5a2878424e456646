// ACF subcommands as a whole batch job, ready to submit.
import { LAST_COLUMN, renderCommands, type RenderOptions } from './cards.js';
import type { AcfCommand } from './commands.js';
import { withFirstMembers } from './empty-roles.js';
import { AcfError } from './messages.js';
import { hasInsertPassword } from './random-password.js';
import { checkName } from './values.js';

export interface JobOptions extends RenderOptions {
  /** Default: FANOUT. */
  readonly jobName?: string;
  /** The JOB statement's accounting field, such as `1234` or `D58,ROOM4`. */
  readonly account?: string;
  /** Default: A for both. */
  readonly jobClass?: string;
  readonly messageClass?: string;
  /** The site's own JOB statement and JES cards, which take the place of the four options above. */
  readonly jobCards?: readonly string[];
  /** Default: IKJEFT01, the only one whose continuation rule is public. */
  readonly program?: BatchProgram;
  /** Lines for the person who reviews the job. */
  readonly comments?: readonly string[];
}

/** Each program's input and output ddnames. */
export const BATCH_PROGRAMS = {
  IKJEFT01: { input: 'SYSTSIN', output: 'SYSTSPRT' },
  ACFBATCH: { input: 'SYSIN', output: 'SYSPRINT' },
} as const;

export type BatchProgram = keyof typeof BATCH_PROGRAMS;

export const HOLDS_PASSWORDS =
  'This job holds first passwords. They are expired, but whoever reads one can log on and choose a new one. ' +
  'Once it has run, delete every copy and purge its output.';

/** The job's cards, each at most 72 columns. Throws AcfError for a value that cannot go on a card. */
export function renderJob(commands: readonly AcfCommand[], options: JobOptions = {}): string[] {
  const cards = [...renderCommands(withFirstMembers(commands), options), ...activationCards(commands)];
  const comments = [...(commands.some(hasInsertPassword) ? [HOLDS_PASSWORDS] : []), ...(options.comments ?? [])];
  return jobAround(cards, { ...options, comments });
}

/** On a real host, roles and profiles are served from tables in storage, which these rebuild. */
export function activationCards(commands: readonly AcfCommand[]): string[] {
  const touches = (type: string): boolean => commands.some((command) => 'key' in command && command.type === type);
  return [
    ...(commands.some((command) => 'role' in command) ? ['F ACF2,NEWXREF,TYPE(ROL)'] : []),
    ...(touches('USER') ? ['F ACF2,REBUILD(USR),CLASS(P)'] : []),
    ...(touches('GROUP') ? ['F ACF2,REBUILD(GRP),CLASS(P)'] : []),
  ];
}

/** Puts the JCL around cards of subcommands. The DD has no SYMBOLS, so an ampersand in them stays as it is. */
export function jobAround(cards: readonly string[], options: JobOptions = {}): string[] {
  const { program = 'IKJEFT01', jobCards = [] } = options;
  const { input, output } = BATCH_PROGRAMS[program];
  return [
    ...(jobCards.length > 0 ? checkedJobCards(jobCards) : jobStatement(options)),
    ...(options.comments ?? []).flatMap(commentCards),
    `//ACF      EXEC PGM=${program}`,
    `//${output} DD SYSOUT=*`,
    `//${input.padEnd(8)} DD *`,
    ...(program === 'IKJEFT01' ? ['ACF'] : []),
    ...cards,
    'END',
    '/*',
  ];
}

function jobStatement({ jobName = 'FANOUT', account, jobClass = 'A', messageClass = 'A' }: JobOptions): string[] {
  const accounting = account === undefined ? '' : `(${checked('account', account, /^[A-Z0-9#$@.,-]{1,40}$/)})`;
  return [
    `//${checkName('job', jobName).padEnd(8)} JOB ${accounting},'FANOUT',`,
    `//         CLASS=${checked('job class', jobClass, /^[A-Z0-9]{1,8}$/)},` +
      `MSGCLASS=${checked('message class', messageClass, /^[A-Z0-9]$/)}`,
  ];
}

function checkedJobCards(cards: readonly string[]): readonly string[] {
  const bad = cards.findIndex((card) => !/^\/[/*]\P{Cc}+$/u.test(card) || card.length >= LAST_COLUMN);
  if (bad >= 0)
    throw new AcfError({ id: 'FOA041E', text: `Job card ${bad + 1} must start with // or /*, and end by column 71.` });
  if (/^\/\/[A-Z#$@][A-Z0-9#$@]{0,7} +JOB( |$)/.test(cards[0] ?? '')) return cards;
  throw new AcfError({
    id: 'FOA041E',
    text: 'The first job card must be a JOB statement, such as //FANOUT JOB (1234),CLASS=A.',
  });
}

function checked(what: string, value: string, pattern: RegExp): string {
  if (pattern.test(value)) return value;
  throw new AcfError({
    id: 'FOA041E',
    text: `The ${what} cannot go on a JOB statement: it must match ${pattern.source}.`,
  });
}

/** The blank after the asterisk keeps a comment from being a JES3 statement, and column 72 stays empty. */
function commentCards(comment: string): string[] {
  const pieces = comment.replace(/[^ -~]/gu, '?').match(new RegExp(`.{1,${LAST_COLUMN - 5}}`, 'g')) ?? [''];
  return pieces.map((piece) => `//* ${piece}`.trimEnd());
}
