// The fields of each kind of record, with their types and limits.
import type { ProfileType } from './commands.js';

export type AcfFieldType =
  | { readonly type: 'bit' }
  | { readonly type: 'binary'; readonly max: number; readonly min?: number }
  | { readonly type: 'date' }
  /** `length` is in bytes, of two digits each. */
  | { readonly type: 'hex'; readonly length: number }
  /** Folded to upper case unless `mixedCase`. With `values` it is a list of up to that many. */
  | { readonly type: 'character'; readonly length: number; readonly mixedCase?: boolean; readonly values?: number }
  /** A logonid, group or module name. */
  | { readonly type: 'name' }
  /** A moment, "YYYY-MM-DDThh:mm" in local time. */
  | { readonly type: 'timestamp' };

/** The labels under which LIST shows a logonid's fields. The index is ACF2's display group. */
export const DISPLAY_GROUPS = [
  'IDENTIFICATION',
  'CANCEL/SUSPEND',
  'PRIVILEGES',
  'ACCESS',
  'PASSWORD',
  'TSO',
  'STATISTICS',
  'CICS',
  'IMS',
  'IDMS',
  'MUSASS',
  'RESTRICTIONS',
  'DFP',
] as const;

export type DisplayGroup = (typeof DISPLAY_GROUPS)[number];

export type AcfField = AcfFieldType & {
  readonly group?: DisplayGroup;
  /** ACF2 keeps it up to date, and no command may set it. */
  readonly kept?: boolean;
  /** INSERT USING leaves it out. */
  readonly personal?: boolean;
};

export type FieldTable = ReadonlyMap<string, AcfField>;

/** A logonid with any of these is out of provisioning's reach unless an INCLUDE names it exactly. */
export const PRIVILEGED_BITS: readonly string[] = ['SECURITY', 'ACCOUNT', 'AUDIT', 'NON-CNCL', 'STC'];
/** What a model does not pass on, and what makes a logonid more than a plain user's. */
export const POWER_BITS: readonly string[] = [
  ...PRIVILEGED_BITS,
  ...['CONSULT', 'LEADER', 'READALL', 'MAINT', 'REFRESH', 'RESTRICT', 'SUBAUTH', 'JOBFROM', 'MUSASS', 'NO-SMC'],
  ...['DUMPAUTH', 'TAPE-BLP', 'TAPE-LBL', 'ACCTPRIV', 'OPERATOR', 'ALLCMDS', 'MOUNT'],
  ...['PPGM', 'CONSOLE', 'PRIV-CTL', 'CMD-PROP', 'LOGSHIFT', 'MUSUPDT'],
];
export const FULL_NAME_LENGTH = 20;

export const BIT: AcfField = { type: 'bit' };
export const NAME: AcfField = { type: 'name' };
const DATE: AcfField = { type: 'date' };
const MOMENT: AcfField = { type: 'timestamp', kept: true, personal: true };
const FULLWORD = 2_147_483_647;

export const binary = (max: number, min = 0): AcfField => ({ type: 'binary', max, min });
const text = (length: number): AcfField => ({ type: 'character', length });
const mixed = (length: number): AcfField => ({ type: 'character', length, mixedCase: true });
const personal = (field: AcfField): AcfField => ({ ...field, personal: true });
const kept = (field: AcfField): AcfField => ({ ...field, kept: true, personal: true });

/** Gives each of the blank-separated `names` the same type. */
export function each(names: string, field: AcfField): Record<string, AcfField> {
  return Object.fromEntries(names.split(' ').map((name) => [name, field]));
}

const LOGONID_GROUPS: Partial<Record<DisplayGroup, Record<string, AcfField>>> = {
  IDENTIFICATION: { NAME: personal(mixed(FULL_NAME_LENGTH)), PHONE: personal(text(12)) },
  'CANCEL/SUSPEND': {
    ...each('CANCEL SUSPEND MONITOR MON-LOG TRACE TSO-TRC', BIT),
    CSDATE: kept(DATE),
    CSWHO: kept(NAME),
  },
  PRIVILEGES: {
    ...each('ACCOUNT AUDIT CONSULT LEADER SECURITY NON-CNCL READALL MAINT REFRESH RULEVLD RSRCVLD', BIT),
    ...each('STC RESTRICT SUBAUTH JOB JOBFROM TSO CICS IMS IDMS MUSASS NO-SMC DUMPAUTH TAPE-BLP TAPE-LBL', BIT),
    ...each('ACTIVE EXPIRE', DATE),
    ...each('SCPLIST PROGRAM', text(8)),
  },
  ACCESS: {
    'ACC-CNT': kept(binary(999_999)),
    'ACC-DATE': kept(DATE),
    'ACC-SRCE': kept(text(8)),
    'ACC-TIME': kept(text(5)),
  },
  PASSWORD: {
    ...each('MAXDAYS MINDAYS PWP-MAXD', binary(255)),
    ...each('LIDZMAX LIDZMIN PSWD-UPP PWPALLOW', BIT),
    ...each('PSWD-EXP PWP-EXP', personal(BIT)),
    ...each('PSWD-VIO PSWD-INV', personal(binary(32_767))),
    ...each('PSWD-TOD PWP-TOD', MOMENT),
    'PSWD-DAT': personal(DATE),
    'PSWD-TIM': kept(text(5)),
    'PSWD-MIX': kept(BIT),
  },
  TSO: {
    ...each('ACCTPRIV ALLCMDS INTERCOM JCL LGN-ACCT LGN-PROC LGN-SIZE MAIL MOUNT MSGID NOTICES OPERATOR', BIT),
    ...each('PROMPT VLD-ACCT VLD-PROC WTP', BIT),
    ...each('DFT-PFX TSOPROC TSOUNIT', text(8)),
    TSOACCT: text(40),
    ...each('TSORGN TSOSIZE', binary(FULLWORD)),
  },
  STATISTICS: { ...each('CRE-TOD UPD-TOD', MOMENT), 'SEC-VIO': personal(binary(65_535)) },
  CICS: { CICSID: text(3), CICSCL: { type: 'hex', length: 3 }, CICSPRI: binary(255), IDLE: binary(255) },
  MUSASS: { MUSID: text(8) },
  RESTRICTIONS: { GROUP: NAME, PREFIX: personal(text(8)), ...each('SOURCE SHIFT', text(8)), ZONE: text(3) },
};

/** A site may have defined any of these for itself before they were standard here, and then its definition holds. */
const REDEFINABLE_GROUPS: typeof LOGONID_GROUPS = {
  PRIVILEGES: each('AUTODUMP BDT CMD-PROP LOGSHIFT NO-INH NO-OMVS NO-STATS NO-STORE PPGM PRIV-CTL VM', BIT),
  PASSWORD: {
    ...each('KERB-VIO PWP-VIO PSWDCVIO', personal(binary(32_767))),
    ...each('PSWA1TOD PSWA2TOD PWPA1TOD', MOMENT),
    ...each('KERBCURV PSWD-SRC', kept(text(8))),
    'PWP-DATE': personal(DATE),
    'PWP-HST': kept(binary(32)),
  },
  TSO: {
    ...each('CMD-LONG CONSOLE LGN-DEST LGN-MSG LGN-PERF LGN-RCVR LGN-TIME LGN-UNIT MODE PAUSE', BIT),
    ...each('PMT-ACCT PMT-PROC RECOVER TSOFSCRN', BIT),
    ...each('DFT-PFX8 DFT-DEST', text(8)),
    ...each('DFT-SOUT DFT-SUBC DFT-SUBH DFT-SUBM', text(1)),
    TSOPERF: binary(255),
    TSOTIME: binary(65_535),
  },
  CICS: { ACF2CICS: BIT },
  MUSASS: each('MUSIDINF MUSUPDT', BIT),
  RESTRICTIONS: each('AUTHSUP1 AUTHSUP2 AUTHSUP3 AUTHSUP4 AUTHSUP5 AUTHSUP6 AUTHSUP7 AUTHSUP8', BIT),
};

export const REDEFINABLE_FIELDS: ReadonlySet<string> = new Set(Object.values(REDEFINABLE_GROUPS).flatMap(Object.keys));

/** The standard fields. PASSWORD and PWPHRASE are not among them, since they are never read back. */
export const LOGONID_FIELDS: FieldTable = new Map(
  DISPLAY_GROUPS.flatMap((group) =>
    Object.entries({ ...LOGONID_GROUPS[group], ...REDEFINABLE_GROUPS[group] }).map(
      ([name, field]): [string, AcfField] => [name, { ...field, group }],
    ),
  ),
);

/** ACF2 has these in the PWPHRASE profile, so a listing of the logonid lacks them. Here they are stored with it. */
export const PHRASE_FIELDS: FieldTable = new Map(
  [...LOGONID_FIELDS].filter(([name]) => ['PWP-EXP', 'PWP-HST', 'PWP-MAXD', 'PWP-TOD', 'PWPA1TOD'].includes(name)),
);

/** The user profiles of certificates and key rings. Their keys are a logonid, or that, a dot and a suffix. */
export const CERTIFICATE_DIVISIONS = ['CERTDATA', 'KEYRING'] as const;
export type CertificateDivision = (typeof CERTIFICATE_DIVISIONS)[number];

/** Enough to show that a record is there. No certificate or key is held. */
export const CERTIFICATE_FIELDS: Readonly<Record<CertificateDivision, FieldTable>> = {
  CERTDATA: new Map(Object.entries({ LABEL: mixed(32), DSN: text(56), ...each('TRUST HITRUST', BIT) })),
  KEYRING: new Map(Object.entries({ RINGNAME: mixed(237), DEFAULT: text(246) })),
};

/** Unlike other binary fields, a UID or GID of 0 is a value: the superuser. */
export const PROFILE_FIELDS: Readonly<Record<ProfileType, FieldTable>> = {
  USER: new Map(
    Object.entries({
      ...each('UID ASSIZE CPUTIME FILEPROC PROCUSER THREADS MMAPAREA', binary(FULLWORD)),
      ...each('HOME OMVSPGM', mixed(1023)),
      ...each('MEMLIMIT SHMEMMAX', text(9)),
      AUTOUID: BIT,
    }),
  ),
  GROUP: new Map(Object.entries({ GID: binary(FULLWORD), ...each('AUTOGID MAPOWNER', BIT) })),
};
