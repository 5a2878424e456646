import { choice, flag, group, key, list, name, one, openChoice, optional, password } from './schema.js';
import { secretText, since, text, u16, u32, u48, u8, type FieldSchemas, type FieldValuesOf } from './schema.js';

/**
 * Counts the releases that have added fields or requests to version 1. It never goes on the wire. A fixture notes it,
 * so that what has been added since is no difference.
 */
export const REVISION = 2;

// The position in each of these lists, from 1, is the number on the wire. Add only at the end.
export const ROLES = ['core', 'platform', 'client'] as const;
export const EVENT_RESULTS = ['success', 'ignored', 'excluded', 'warning', 'error'] as const;
export const EVENT_KINDS = [
  'addUser',
  'modifyUser',
  'deleteUser',
  'deletePendingUser',
  'enableUser',
  'disableUser',
  'renameUser',
  'moveUser',
  'addToGroup',
  'removeFromGroup',
  'addGroup',
  'modifyGroup',
  'deleteGroup',
  'deletePendingGroup',
  'renameGroup',
  'moveGroup',
  'replicatePassword',
] as const;

export const EVENT_FIELDS = {
  id: one(1, u48),
  kind: one(2, openChoice(EVENT_KINDS)),
  /** The stable id of the user or group, which a rename keeps. For a membership event, the user's. */
  object: one(3, text),
  name: one(4, text),
  oldName: optional(5, text),
  dn: optional(6, text),
  /** The group of a membership event. */
  group: optional(7, text),
  disabled: optional(8, flag),
  attributes: list(9, group({ name: one(1, text), value: one(2, text) })),
  groups: list(10, text),
  /** Whether `groups` is the user's whole membership. */
  allGroups: optional(11, flag),
  password: optional(12, secretText),
};

/** A directory object that may not have the platform's record of its name until an administrator agrees. */
export const ADOPTION_FIELDS = {
  kind: one(1, choice(['user', 'group'])),
  object: one(2, text),
  name: one(3, text),
  fullName: optional(4, text),
  /** The logonid or role, and the person whom the platform has on it. */
  record: one(5, text),
  recordFullName: optional(6, text),
  reason: one(7, text),
};

/** How many logonids a platform has compared with its population, and how much it found of each kind. */
export const RECONCILIATION_FIELDS = {
  logonids: one(1, u32),
  leavers: one(2, u32),
  orphans: one(3, u32),
  missing: one(4, u32),
  unlinked: one(5, u32),
  renamed: one(6, u32),
  changedFields: one(7, u32),
  extraMembers: one(8, u32),
  missingMembers: one(9, u32),
  unknown: one(10, u32),
  hostOwned: one(11, u32),
};

/** How one logon has ended. Times are milliseconds since 1970, by the platform's clock. */
export const LOGON_OUTCOME_FIELDS = {
  at: one(1, u48),
  user: one(2, text),
  code: one(3, u8),
  /** A stored password stood in for the directory, or would have if there were one. */
  fallback: optional(4, flag),
  /** The peer that asked. */
  source: one(5, text),
  /** The id of the first message that the user got, and the cause of a refusal as a clause. */
  message: optional(6, text),
  reason: optional(7, text),
};

/** All the logons of the minute from `at`, whether or not they are reported one by one. */
export const LOGON_TALLY_FIELDS = {
  at: one(1, u48),
  allowed: one(2, u32),
  refused: one(3, u32),
  fallbacks: one(4, u32),
};

/** What a logon with the right password would get now, and what the platform has under that name. */
export const FORECAST_FIELDS = {
  code: one(1, u8),
  /** Whose password counts: the directory's, the copy that is stored for outages, or the host's own. */
  judge: one(2, choice(['directory', 'stored', 'host'])),
  /** The cause of a refusal as a clause, and its remedy as a sentence. */
  reason: optional(3, text),
  advice: optional(4, text),
  /** Why the directory does not judge it, in the same two parts. */
  localReason: optional(5, text),
  localAdvice: optional(6, text),
  logonid: optional(
    7,
    group({
      name: one(1, text),
      fullName: optional(2, text),
      /** The directory object that it is linked to. */
      object: optional(3, text),
      bars: list(4, text),
      roles: list(5, text),
      storedPassword: one(6, flag),
    }),
  ),
  notes: list(8, text),
  changes: list(9, group({ at: one(1, u48), text: one(2, text) })),
};

/** What the site's CA says about itself and about revoked cores. Certificates are PEM. */
export const TRUST_FIELDS = {
  /** The CA that issues, and the one before it while that is still trusted. */
  authority: one(1, text),
  previous: optional(2, text),
  /** A certificate for the key of `authority`, from the CA before it. */
  link: optional(3, text),
  /** The fingerprints of CAs, and the serial numbers of cores' certificates. */
  retired: list(4, text),
  revoked: list(5, text),
  signature: one(6, text),
};

const code = one(1, u8);
/** The stable id of the user that a reply is about, as in events. */
const userId = since(2, optional(4, text));
const user = one(1, name);
const lease = one(1, u48);
const failure = { code: one(1, u16), text: optional(2, text) };

/** Every message. Types below X'0010' concern the connection, those from X'8000' are replies, the rest requests. */
export const MESSAGES = {
  hello: {
    number: 0x0001,
    fields: {
      minVersion: one(1, u16),
      maxVersion: one(2, u16),
      role: one(3, choice(ROLES)),
      ccsid: one(4, u16),
      /** A core may send GET_LOGONS and FORECAST_LOGON on this connection. */
      takesQuestions: since(2, optional(7, flag)),
    },
  },
  welcome: {
    number: 0x0002,
    fields: {
      version: one(1, u16),
      role: one(3, choice(ROLES)),
      ccsid: one(4, u16),
      sessionKey: one(5, key),
      maxInFlight: one(6, u16),
    },
  },
  goAway: { number: 0x0003, fields: { text: optional(2, text) } },
  error: { number: 0x0004, fields: { ...failure, returnCode: optional(3, u8) } },
  trust: { number: 0x0005, since: 2, fields: TRUST_FIELDS },

  ping: { number: 0x0010, reply: 'pong', fields: { echo: optional(1, text) } },

  checkPassword: {
    number: 0x0020,
    reply: 'verdict',
    fields: {
      user,
      password: one(2, password),
      /** A gateway asks for it when it may have to adopt the user's logonid. */
      wantFullName: since(2, optional(3, flag)),
      /** A gateway asks for it when it may store the password. It can cost the directory one more read. */
      wantPasswordStamp: since(2, optional(4, flag)),
    },
  },
  changePassword: {
    number: 0x0021,
    reply: 'result',
    fields: { user, password: one(2, password), newPassword: one(3, password) },
  },
  resetPassword: {
    number: 0x0022,
    reply: 'result',
    fields: { user, newPassword: one(3, password), admin: one(4, name), adminPassword: one(5, password) },
  },
  getContext: { number: 0x0023, reply: 'value', fields: { user } },
  groupMembers: { number: 0x0024, reply: 'page', fields: { group: one(1, text), cursor: optional(2, text) } },
  listEquivalences: { number: 0x0025, reply: 'page', fields: { user, cursor: optional(2, text) } },
  securityEquals: { number: 0x0026, reply: 'result', fields: { user, object: one(2, text) } },
  readAttribute: { number: 0x0027, reply: 'value', fields: { object: one(2, text), attribute: one(3, text) } },
  rights: {
    number: 0x0028,
    reply: 'result',
    fields: { trustee: one(1, text), object: one(2, text), attribute: one(3, text), rights: one(4, text) },
  },

  includeExclude: { number: 0x0030, reply: 'result', fields: { user } },
  logon: {
    number: 0x0031,
    reply: 'entry',
    fields: { user, password: one(2, password), newPassword: optional(3, password) },
  },

  attach: { number: 0x0040, reply: 'lease', fields: { receiver: one(1, text), fullSync: optional(2, flag) } },
  getEvents: { number: 0x0041, reply: 'events', fields: { lease, max: one(2, u16), waitMs: optional(3, u16) } },
  putResults: {
    number: 0x0042,
    reply: 'result',
    fields: {
      lease,
      results: list(
        2,
        group({
          id: one(1, u48),
          result: one(2, choice(EVENT_RESULTS)),
          reason: optional(3, text),
          /** The logonid or role that now stands for the object. */
          association: optional(4, text),
        }),
      ),
    },
  },
  renew: { number: 0x0043, reply: 'result', fields: { lease } },
  detach: { number: 0x0044, reply: 'result', fields: { lease } },
  getPopulation: { number: 0x0045, reply: 'events', fields: { max: one(2, u16), cursor: optional(4, text) } },
  putAdoptions: {
    number: 0x0046,
    since: 2,
    reply: 'result',
    /** One page of the platform's held adoptions: those from position `first`, which counts from 0, of `total`. */
    fields: { first: one(1, u32), total: one(2, u32), held: list(3, group(ADOPTION_FIELDS)) },
  },
  putReconciliation: { number: 0x0047, since: 2, reply: 'result', fields: RECONCILIATION_FIELDS },

  renewCertificate: {
    number: 0x0050,
    since: 2,
    reply: 'value',
    /** Without `peer`, it is about the certificate of this connection. */
    fields: { request: one(1, text), peer: optional(2, group({ certificate: one(1, text), proof: one(2, text) })) },
  },

  /** `taken` is the last batch that the core has stored. */
  getLogons: { number: 0x0060, since: 2, reply: 'logons', fields: { taken: optional(1, u48) } },
  forecastLogon: {
    number: 0x0061,
    since: 2,
    reply: 'forecast',
    /** With the VERDICT that the core would give for the user's right password. */
    fields: {
      user: one(1, text),
      code: one(2, u8),
      expiresIn: optional(3, u32),
      object: optional(4, text),
      fullName: optional(5, text),
    },
  },

  refusal: { number: 0x8000, fields: failure },
  pong: { number: 0x8001, fields: { echo: optional(1, text) } },
  result: {
    number: 0x8002,
    /** `uncertain`: a change was sent on, and its answer was lost. */
    fields: {
      code,
      reason: optional(2, text),
      uncertain: optional(3, flag),
      object: userId,
      recentChange: since(2, optional(5, text)),
    },
  },
  verdict: {
    number: 0x8003,
    /** Both in seconds, and absent for "never". An `expiresIn` of 0 means that the password has expired. */
    fields: {
      code,
      expiresIn: optional(2, u32),
      interval: optional(3, u32),
      object: userId,
      fullName: since(2, optional(5, text)),
      /** Equal stamps for one object mean the same password. Absent where the directory cannot promise that. */
      passwordStamp: since(2, optional(6, text)),
      reason: since(2, optional(7, text)),
      /** Names the last change of the password, while the directory may accept the old one too. */
      recentChange: since(2, optional(8, text)),
    },
  },
  value: { number: 0x8004, fields: { code, value: optional(2, text), object: userId } },
  page: { number: 0x8005, fields: { code, items: list(2, text), cursor: optional(3, text), object: userId } },
  entry: {
    number: 0x8006,
    fields: {
      code,
      decidedBy: one(2, choice(['directory', 'local'])),
      messages: list(3, group({ id: one(1, text), text: one(2, text) })),
      newPasswordNeeded: optional(4, flag),
    },
  },
  lease: {
    number: 0x8007,
    /** `journal` names the series that event ids belong to. */
    fields: { lease, seconds: one(2, u16), journal: one(3, text) },
  },
  logons: {
    number: 0x8009,
    since: 2,
    /** `series` names the run that batch numbers belong to. */
    fields: {
      series: one(1, text),
      batch: one(2, u48),
      logons: list(3, group(LOGON_OUTCOME_FIELDS)),
      counts: list(4, group(LOGON_TALLY_FIELDS)),
      omitted: optional(5, u32),
    },
  },
  forecast: { number: 0x800a, since: 2, fields: FORECAST_FIELDS },
  events: {
    number: 0x8008,
    fields: { events: list(1, group(EVENT_FIELDS)), pending: optional(2, u32), cursor: optional(3, text) },
  },
} as const satisfies Record<string, Declaration>;

export interface Declaration {
  readonly number: number;
  readonly since?: number;
  readonly reply?: string;
  readonly fields: FieldSchemas;
}

type Declared = typeof MESSAGES;

export type MessageType = keyof Declared;
export type Message<T extends MessageType = MessageType> = {
  [K in T]: { readonly type: K } & FieldValuesOf<Declared[K]['fields']>;
}[T];

export type RequestType = { [K in MessageType]: Declared[K] extends { reply: string } ? K : never }[MessageType];
export type Request = Message<RequestType>;
export type ReplyTo<T extends RequestType> = Message<Declared[T]['reply']>;
export type Reply = ReplyTo<RequestType> | Message<'refusal'>;

export type Role = (typeof ROLES)[number];
export type EventKind = (typeof EVENT_KINDS)[number];
export type EventResult = (typeof EVENT_RESULTS)[number];
export type ProvisioningEvent = FieldValuesOf<typeof EVENT_FIELDS>;
export type HeldAdoption = FieldValuesOf<typeof ADOPTION_FIELDS>;
export type ReconciliationCounts = FieldValuesOf<typeof RECONCILIATION_FIELDS>;
export type LogonOutcome = FieldValuesOf<typeof LOGON_OUTCOME_FIELDS>;
export type LogonTally = FieldValuesOf<typeof LOGON_TALLY_FIELDS>;
export type LogonForecast = FieldValuesOf<typeof FORECAST_FIELDS>;
export type TrustList = FieldValuesOf<typeof TRUST_FIELDS>;
export type EventOutcome = Message<'putResults'>['results'][number];

export type Category = 'control' | 'request' | 'reply';

/** Follows from the number alone, so it holds for types that a later version adds. */
export function categoryOf(number: number): Category {
  return number >= 0x8000 ? 'reply' : number >= 0x0010 ? 'request' : 'control';
}

const TYPES = new Map<number, MessageType>(
  Object.entries(MESSAGES).map(([type, { number }]) => [number, type as MessageType]),
);

export function typeOfNumber(number: number): MessageType | undefined {
  return TYPES.get(number);
}
