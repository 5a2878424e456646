// The tables of spec/5-messages.md. The suite has its own copy, so that a slip in the codec's cannot cancel itself out.

export type Scalar = 'u8' | 'u16' | 'u32' | 'u48' | 'flag' | 'name' | 'password' | 'text' | 'key';
export type WireFieldType = Scalar | { readonly choices: readonly string[] } | { readonly group: SpecLayout };
export type SpecLayout = Readonly<Record<string, FieldRow>>;

export interface FieldRow {
  readonly tag: number;
  readonly type: WireFieldType;
  readonly count: 'one' | 'optional' | 'list';
}

const one = (tag: number, type: WireFieldType): FieldRow => ({ tag, type, count: 'one' });
const optional = (tag: number, type: WireFieldType): FieldRow => ({ tag, type, count: 'optional' });
const list = (tag: number, type: WireFieldType): FieldRow => ({ tag, type, count: 'list' });

export const EVENT_KINDS = [
  ...['addUser', 'modifyUser', 'deleteUser', 'deletePendingUser', 'enableUser', 'disableUser', 'renameUser'],
  ...['moveUser', 'addToGroup', 'removeFromGroup', 'addGroup', 'modifyGroup', 'deleteGroup', 'deletePendingGroup'],
  ...['renameGroup', 'moveGroup', 'replicatePassword'],
];

const role = one(3, { choices: ['core', 'platform', 'client'] });
const ccsid = one(4, 'u16');
const text = optional(2, 'text');
const echo = optional(1, 'text');
const user = one(1, 'name');
const password = one(2, 'password');
const newPassword = one(3, 'password');
const object = one(2, 'text');
const attribute = one(3, 'text');
const lease = one(1, 'u48');
const code = one(1, 'u8');
const userId = optional(4, 'text');

const RESULT_GROUP: SpecLayout = {
  id: one(1, 'u48'),
  result: one(2, { choices: ['success', 'ignored', 'excluded', 'warning', 'error'] }),
  reason: optional(3, 'text'),
  association: optional(4, 'text'),
};

const EVENT_GROUP: SpecLayout = {
  id: one(1, 'u48'),
  kind: one(2, { choices: EVENT_KINDS }),
  object: one(3, 'text'),
  name: one(4, 'text'),
  oldName: optional(5, 'text'),
  dn: optional(6, 'text'),
  group: optional(7, 'text'),
  disabled: optional(8, 'flag'),
  attributes: list(9, { group: { name: one(1, 'text'), value: one(2, 'text') } }),
  groups: list(10, 'text'),
  allGroups: optional(11, 'flag'),
  password: optional(12, 'text'),
};

export const SUMMARY_FIELDS: SpecLayout = {
  logonids: one(1, 'u32'),
  leavers: one(2, 'u32'),
  orphans: one(3, 'u32'),
  missing: one(4, 'u32'),
  unlinked: one(5, 'u32'),
  renamed: one(6, 'u32'),
  changedFields: one(7, 'u32'),
  extraMembers: one(8, 'u32'),
  missingMembers: one(9, 'u32'),
  unknown: one(10, 'u32'),
  hostOwned: one(11, 'u32'),
};

const ADOPTION_GROUP: SpecLayout = {
  kind: one(1, { choices: ['user', 'group'] }),
  object,
  name: one(3, 'text'),
  fullName: optional(4, 'text'),
  record: one(5, 'text'),
  recordFullName: optional(6, 'text'),
  reason: one(7, 'text'),
};

const LOGON_GROUP: SpecLayout = {
  at: one(1, 'u48'),
  user: one(2, 'text'),
  code: one(3, 'u8'),
  fallback: optional(4, 'flag'),
  source: one(5, 'text'),
  message: optional(6, 'text'),
  reason: optional(7, 'text'),
};

const COUNT_GROUP: SpecLayout = {
  at: one(1, 'u48'),
  allowed: one(2, 'u32'),
  refused: one(3, 'u32'),
  fallbacks: one(4, 'u32'),
};

const LOGONID_GROUP: SpecLayout = {
  name: one(1, 'text'),
  fullName: optional(2, 'text'),
  object: optional(3, 'text'),
  bars: list(4, 'text'),
  roles: list(5, 'text'),
  storedPassword: one(6, 'flag'),
};

interface MessageRow {
  readonly type: number;
  readonly layout: SpecLayout;
  readonly reply?: string;
}

const message = (type: number, layout: SpecLayout, reply?: string): MessageRow => ({ type, layout, reply });

export const MESSAGES = {
  HELLO: message(0x01, {
    minVersion: one(1, 'u16'),
    maxVersion: one(2, 'u16'),
    role,
    ccsid,
    takesQuestions: optional(7, 'flag'),
  }),
  WELCOME: message(0x02, {
    version: one(1, 'u16'),
    role,
    ccsid,
    sessionKey: one(5, 'key'),
    maxInFlight: one(6, 'u16'),
  }),
  GOAWAY: message(0x03, { text }),
  ERROR: message(0x04, { code: one(1, 'u16'), text, returnCode: optional(3, 'u8') }),
  TRUST: message(0x05, {
    authority: one(1, 'text'),
    previous: optional(2, 'text'),
    link: optional(3, 'text'),
    retired: list(4, 'text'),
    revoked: list(5, 'text'),
    signature: one(6, 'text'),
  }),

  PING: message(0x10, { echo }, 'PONG'),
  CHECK_PASSWORD: message(
    0x20,
    { user, password, wantFullName: optional(3, 'flag'), wantPasswordStamp: optional(4, 'flag') },
    'VERDICT',
  ),
  CHANGE_PASSWORD: message(0x21, { user, password, newPassword }, 'RESULT'),
  RESET_PASSWORD: message(
    0x22,
    { user, newPassword, admin: one(4, 'name'), adminPassword: one(5, 'password') },
    'RESULT',
  ),
  GET_CONTEXT: message(0x23, { user }, 'VALUE'),
  GROUP_MEMBERS: message(0x24, { group: one(1, 'text'), cursor: optional(2, 'text') }, 'PAGE'),
  LIST_EQUIVALENCES: message(0x25, { user, cursor: optional(2, 'text') }, 'PAGE'),
  SECURITY_EQUALS: message(0x26, { user, object }, 'RESULT'),
  READ_ATTRIBUTE: message(0x27, { object, attribute }, 'VALUE'),
  RIGHTS: message(0x28, { trustee: one(1, 'text'), object, attribute, rights: one(4, 'text') }, 'RESULT'),
  INCLUDE_EXCLUDE: message(0x30, { user }, 'RESULT'),
  LOGON: message(0x31, { user, password, newPassword: optional(3, 'password') }, 'ENTRY'),
  ATTACH: message(0x40, { receiver: one(1, 'text'), fullSync: optional(2, 'flag') }, 'LEASE'),
  GET_EVENTS: message(0x41, { lease, max: one(2, 'u16'), waitMs: optional(3, 'u16') }, 'EVENTS'),
  PUT_RESULTS: message(0x42, { lease, results: list(2, { group: RESULT_GROUP }) }, 'RESULT'),
  RENEW: message(0x43, { lease }, 'RESULT'),
  DETACH: message(0x44, { lease }, 'RESULT'),
  GET_POPULATION: message(0x45, { max: one(2, 'u16'), cursor: optional(4, 'text') }, 'EVENTS'),
  PUT_ADOPTIONS: message(
    0x46,
    { first: one(1, 'u32'), total: one(2, 'u32'), held: list(3, { group: ADOPTION_GROUP }) },
    'RESULT',
  ),
  PUT_RECONCILIATION: message(0x47, SUMMARY_FIELDS, 'RESULT'),
  RENEW_CERTIFICATE: message(
    0x50,
    { request: one(1, 'text'), peer: optional(2, { group: { certificate: one(1, 'text'), proof: one(2, 'text') } }) },
    'VALUE',
  ),
  GET_LOGONS: message(0x60, { taken: optional(1, 'u48') }, 'LOGONS'),
  FORECAST_LOGON: message(
    0x61,
    {
      user: one(1, 'text'),
      code: one(2, 'u8'),
      expiresIn: optional(3, 'u32'),
      object: userId,
      fullName: optional(5, 'text'),
    },
    'FORECAST',
  ),

  REFUSAL: message(0x8000, { code: one(1, 'u16'), text }),
  PONG: message(0x8001, { echo }),
  RESULT: message(0x8002, {
    code,
    reason: optional(2, 'text'),
    uncertain: optional(3, 'flag'),
    object: userId,
    recentChange: optional(5, 'text'),
  }),
  VERDICT: message(0x8003, {
    code,
    expiresIn: optional(2, 'u32'),
    interval: optional(3, 'u32'),
    object: userId,
    fullName: optional(5, 'text'),
    passwordStamp: optional(6, 'text'),
    reason: optional(7, 'text'),
    recentChange: optional(8, 'text'),
  }),
  VALUE: message(0x8004, { code, value: optional(2, 'text'), object: userId }),
  PAGE: message(0x8005, { code, items: list(2, 'text'), cursor: optional(3, 'text'), object: userId }),
  ENTRY: message(0x8006, {
    code,
    decidedBy: one(2, { choices: ['directory', 'local'] }),
    messages: list(3, { group: { id: one(1, 'text'), text: one(2, 'text') } }),
    newPasswordNeeded: optional(4, 'flag'),
  }),
  LEASE: message(0x8007, { lease, seconds: one(2, 'u16'), journal: one(3, 'text') }),
  LOGONS: message(0x8009, {
    series: one(1, 'text'),
    batch: one(2, 'u48'),
    logons: list(3, { group: LOGON_GROUP }),
    counts: list(4, { group: COUNT_GROUP }),
    omitted: optional(5, 'u32'),
  }),
  FORECAST: message(0x800a, {
    code,
    judge: one(2, { choices: ['directory', 'stored', 'host'] }),
    reason: optional(3, 'text'),
    advice: optional(4, 'text'),
    localReason: optional(5, 'text'),
    localAdvice: optional(6, 'text'),
    logonid: optional(7, { group: LOGONID_GROUP }),
    notes: list(8, 'text'),
    changes: list(9, { group: { at: one(1, 'u48'), text: one(2, 'text') } }),
  }),
  EVENTS: message(0x8008, {
    events: list(1, { group: EVENT_GROUP }),
    pending: optional(2, 'u32'),
    cursor: optional(3, 'text'),
  }),
};

export type MessageName = keyof typeof MESSAGES;

export const UNASSIGNED = { control: 0x000f, request: 0x7f00, reply: 0xff00 } as const;

export function nameOfType(type: number): MessageName | undefined {
  return (Object.keys(MESSAGES) as MessageName[]).find((name) => MESSAGES[name].type === type);
}

export function categoryOf(type: number): 'control' | 'request' | 'reply' {
  if (type < 0x10) return 'control';
  return type < 0x8000 ? 'request' : 'reply';
}

/** In order, from code 1. */
export const ERROR_NAMES = [
  'BAD_HEADER',
  'FRAME_TOO_LARGE',
  'BAD_SEQUENCE',
  'WRONG_KEY',
  'BAD_CHECKSUM',
  'MALFORMED',
  'UNEXPECTED_FRAME',
  'UNSUPPORTED_VERSION',
  'UNSUPPORTED_CODE_PAGE',
  'WRONG_ROLE',
  'BAD_CLIENT',
  'KEY_EXPIRED',
  'TOO_MANY_CONNECTIONS',
  'TIMEOUT',
  'INTERNAL',
  'UNSUPPORTED_REQUEST',
  'BUSY',
  'GOING_AWAY',
  'LEASE_HELD',
  'LEASE_LOST',
] as const;

export type SpecErrorName = (typeof ERROR_NAMES)[number];

export const errorCode = (name: SpecErrorName): number => ERROR_NAMES.indexOf(name) + 1;

/** In order, from code 0, without their prefix AS_. */
export const RETURN_NAMES = [
  'OK',
  'NO',
  'NOUSER',
  'NOAGENT',
  'BADCLIENT',
  'REVOKED',
  'INTRUDER',
  'INVALIDARGS',
  'INVALIDOBJ',
  'INVALIDOBJLEN',
  'PASSDUPLICATE',
  'PASSTOOSHORT',
  'TOOSMALL',
  'ATTRNOTFOUND',
  'WSOCKUP',
  'WSOCKDOWN',
  'NOAUTHENV',
  'PRODUCTEXPIRED',
  'INCLUDED',
  'EXCLUDED',
  'NOMATCH',
  'NOLICENSE',
  'INVALIDREQ',
  'KEYEXPIRED',
  'INSUFFICIENTRIGHTS',
] as const;

export type ReturnName = (typeof RETURN_NAMES)[number];

export const returnCode = (name: ReturnName): number => RETURN_NAMES.indexOf(name);

/** A member of a group in a message that arrived: an event, a result, an attribute, an adoption or a logon message. */
export interface ReceivedItem {
  readonly id: number;
  /** A number, if the spec does not list it. */
  readonly kind?: string | number;
  readonly object?: string;
  readonly name?: string;
  readonly value?: string;
  readonly oldName?: string;
  readonly group?: string;
  readonly groups?: readonly string[];
  readonly allGroups?: boolean;
  readonly disabled?: boolean;
  readonly attributes?: readonly ReceivedItem[];
  readonly password?: string;
  readonly result?: string;
  readonly reason?: string;
  readonly record?: string;
  readonly text?: string;
}

/** The fields of a message that arrived, as far as cases look at them. An empty list is absent. */
export interface ReceivedFields {
  readonly minVersion?: number;
  readonly maxVersion?: number;
  readonly version?: number;
  readonly role?: string;
  readonly ccsid?: number;
  readonly sessionKey?: Buffer;
  readonly maxInFlight?: number;
  readonly code?: number;
  readonly returnCode?: number;
  readonly echo?: string;
  readonly user?: string;
  readonly password?: string;
  readonly wantFullName?: boolean;
  readonly wantPasswordStamp?: boolean;
  readonly passwordStamp?: string;
  readonly reason?: string;
  readonly recentChange?: string;
  readonly object?: string;
  readonly fullName?: string;
  readonly uncertain?: boolean;
  readonly expiresIn?: number;
  readonly interval?: number;
  readonly value?: string;
  readonly items?: readonly string[];
  readonly cursor?: string;
  readonly decidedBy?: string;
  readonly messages?: readonly ReceivedItem[];
  readonly newPasswordNeeded?: boolean;
  readonly receiver?: string;
  readonly lease?: number;
  readonly seconds?: number;
  readonly journal?: string;
  readonly max?: number;
  readonly waitMs?: number;
  readonly events?: readonly ReceivedItem[];
  readonly results?: readonly ReceivedItem[];
  readonly pending?: number;
  readonly first?: number;
  readonly total?: number;
  readonly held?: readonly ReceivedItem[];
  readonly takesQuestions?: boolean;
  readonly taken?: number;
  readonly series?: string;
  readonly batch?: number;
}
