// The Global System Options records that are modelled, with their defaults.
import type { AcfFields } from './commands.js';
import { binary, BIT, each, NAME, type AcfField, type FieldTable } from './fields.js';

export const GSO_RECORDS = ['EXITS', 'OPTS', 'PSWD', 'PWPHRASE', 'RESWORD'] as const;
export type GsoRecord = (typeof GSO_RECORDS)[number];

/** Each record's fields, defaults among them. */
export type Gso = Readonly<Record<GsoRecord, AcfFields>>;

export const MAX_PASSWORD_LENGTH = 8;
export const MAX_PHRASE_LENGTH = 100;
/** The special characters that PSWDPLST may list. */
export const PASSWORD_SPECIALS = '&*¬:=!-%.?_|';
/** PSWDPLST(ANY) is ours: a directory's password may have characters that no real list can name. */
export const ANY_CHARACTER = 'ANY';

const list = (length: number, values: number): AcfField => ({ type: 'character', length, values });
const table = (fields: Record<string, AcfField>): FieldTable => new Map(Object.entries(fields));

export const GSO_FIELDS: Readonly<Record<GsoRecord, FieldTable>> = {
  EXITS: table(each('SEVPRE SEVPOST NEWPXIT NPWPEXIT EXPPXIT LIDPRE LIDPOST LGNPXIT STCXIT DSNPOST', NAME)),
  OPTS: table({ DATE: { type: 'character', length: 3 } }),
  PSWD: table({
    ...each('MAXTRY PSWDMAX PSWDMIN WRNDAYS', binary(255)),
    ...each('MINPSWD PSWDMAXL', binary(MAX_PASSWORD_LENGTH, 1)),
    ...each('PSWDNAME PSWDSIM', binary(MAX_PASSWORD_LENGTH)),
    PASSLMT: binary(32_767),
    PSWDPAIR: binary(4),
    'PSWXHST#': binary(64),
    PSWDPLST: list(PASSWORD_SPECIALS.length, PASSWORD_SPECIALS.length),
    ...each('CLEARVIO PSWDALT PSWDFRC PSWDHST PSWXHIST PSWDMIXD PSWDNUM PSWDALPH PSWDNMIC PSWDLC PSWDUC', BIT),
    ...each('PSWDLID PSWDPLID PSWDSPLT PSWDRSV PSWDRSVW PSWDREQ PSWDNCH PSWDJES PSWDXTR PSWDVFY PSWDVOWL PSWNAGE', BIT),
  }),
  PWPHRASE: table({
    ...each('ALLOW LID', BIT),
    ...each('MINLEN MAXLEN', binary(MAX_PHRASE_LENGTH, MAX_PASSWORD_LENGTH + 1)),
    ...each('ALPHA NUMERIC SPECIAL REPCHAR', binary(MAX_PHRASE_LENGTH)),
    ...each('MINDAYS MAXDAYS WARNDAYS', binary(255)),
    MINWORD: binary(50, 1),
    HISTORY: binary(32),
    SPECLIST: list(40, 40),
  }),
  RESWORD: table({ PREFIXES: list(8, 256) }),
};

const RESERVED_WORDS =
  'APPL APR ASDF AUG BASIC CADAM DEC DEMO FEB FOCUS GAME IBM JAN JUL JUN LOG MAR MAY NET NEW NOV OCT PASS ROS SEP SIGN ' +
  'SYS TEST TSO VALID VTAM XXX 1234';

export const GSO_DEFAULTS: Gso = {
  EXITS: {},
  OPTS: { DATE: 'MDY' },
  PSWD: { MAXTRY: 1, PASSLMT: 2, MINPSWD: 1, PSWDMAXL: 8, WRNDAYS: 1, PSWDALT: true, PSWDFRC: true },
  PWPHRASE: { MINLEN: 9, MAXLEN: 100, MINWORD: 1, WARNDAYS: 1 },
  RESWORD: { PREFIXES: RESERVED_WORDS.split(' ') },
};

/** Options that are stored and listed, but that nothing here acts on. */
export const WITHOUT_EFFECT: ReadonlySet<string> = new Set([
  ...'PSWDNCH PSWDJES PSWDXTR PSWDVFY PSWDVOWL PSWNAGE'.split(' '),
  ...'SEVPOST NPWPEXIT EXPPXIT LIDPRE LIDPOST LGNPXIT STCXIT DSNPOST'.split(' '),
]);

export function isGsoRecord(name: string): name is GsoRecord {
  return GSO_RECORDS.some((record) => record === name);
}
