// Whether an account may log on, read from the attributes of OpenLDAP, eDirectory, 389, Active Directory and shadow.
import { firstValue, type EntryAttributes } from './attributes.js';
import type { PasswordAge } from './directory.js';

/** Times are in milliseconds since 1970, with Infinity for never. */
export interface AccountState {
  readonly disabledFrom: number;
  readonly lockedUntil: number;
  readonly expiresAt: number;
  /** Seconds, or -1. */
  readonly interval: number;
}

/** What holds for an entry that does not say otherwise. 0 is for ever. */
export interface AccountPolicy {
  readonly passwordSeconds: number;
  readonly lockoutSeconds: number;
}

export const DISABLE_ATTRIBUTES = [
  ...['logindisabled', 'loginexpirationtime', 'nsaccountlock', 'pwdendtime', 'shadowexpire', 'accountexpires'],
];
export const LOCK_ATTRIBUTES = ['lockedbyintruder', 'loginintruderresettime', 'accountunlocktime', 'lockouttime'];
export const EXPIRY_ATTRIBUTES = [
  ...['passwordexpirationtime', 'pwdreset', 'pwdchangedtime', 'shadowlastchange', 'pwdlastset'],
  'msds-userpasswordexpirytimecomputed',
];

export const ACCOUNT_DISABLED_BIT = 0x2;
const LOCKOUT_BIT = 0x10;
const NEVER_EXPIRES_BIT = 0x1_0000;
const DAY_SECONDS = 86_400;
const SHADOW_NEVER = 99_999;
const FILETIME_EPOCH = Date.UTC(1601, 0, 1);
const GENERALIZED_TIME = /^(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)?(\d\d)?(?:[.,]\d+)?(Z|[+-]\d\d(?:\d\d)?)$/i;

export function accountState(attributes: EntryAttributes, policy: AccountPolicy): AccountState {
  const interval = intervalOf(attributes, policy);
  return {
    disabledFrom: disabledFrom(attributes),
    lockedUntil: lockedUntil(attributes, policy),
    expiresAt: expiresAt(attributes, interval),
    interval,
  };
}

export function passwordAge(state: AccountState, now: number): PasswordAge {
  const expiresIn = state.expiresAt === Infinity ? -1 : Math.max(0, Math.floor((state.expiresAt - now) / 1000));
  return { expiresIn, interval: state.interval };
}

export function disabledFrom(attributes: EntryAttributes): number {
  const control = numberOf(attributes, 'useraccountcontrol') ?? 0;
  if (isTrue(attributes, 'logindisabled') || isTrue(attributes, 'nsaccountlock')) return 0;
  if (control & ACCOUNT_DISABLED_BIT || isLockedForGood(attributes)) return 0;
  const shadowDay = numberOf(attributes, 'shadowexpire') ?? -1;
  return Math.min(
    timeOf(attributes, 'loginexpirationtime') ?? Infinity,
    timeOf(attributes, 'pwdendtime') ?? Infinity,
    fileTimeOf(attributes, 'accountexpires') ?? Infinity,
    shadowDay > 0 ? shadowDay * DAY_SECONDS * 1000 : Infinity,
  );
}

/** OpenLDAP's way to disable an account is a lock dated in the year 0. */
export function isLockedForGood(attributes: EntryAttributes): boolean {
  return firstValue(attributes, 'pwdaccountlockedtime')?.startsWith('00000101') ?? false;
}

export function parseTime(text: string): number | undefined {
  const [, year, month, day, hour, minute = '00', second = '00', zone] = GENERALIZED_TIME.exec(text) ?? [];
  if (zone === undefined) return undefined;
  const offset = zone.length === 1 ? 'Z' : `${zone.slice(0, 3)}:${zone.slice(3) || '00'}`;
  const time = Date.parse(`${year}-${month}-${day}T${hour}:${minute}:${second}${offset}`);
  return Number.isNaN(time) ? undefined : time;
}

export function formatTime(time: number): string {
  return new Date(time).toISOString().replace(/[-:T]|\.\d+/g, '');
}

function lockedUntil(attributes: EntryAttributes, policy: AccountPolicy): number {
  if (isTrue(attributes, 'lockedbyintruder')) return timeOf(attributes, 'loginintruderresettime') ?? Infinity;
  const computed = numberOf(attributes, 'msds-user-account-control-computed');
  if (computed !== undefined) return computed & LOCKOUT_BIT ? Infinity : 0;
  const since = timeOf(attributes, 'pwdaccountlockedtime') ?? fileTimeOf(attributes, 'lockouttime');
  if (since !== undefined && !isLockedForGood(attributes)) return since + (policy.lockoutSeconds || Infinity) * 1000;
  // 389 writes the start of 1970 for a lock that only an administrator lifts.
  const release = timeOf(attributes, 'accountunlocktime');
  return release === 0 ? Infinity : (release ?? 0);
}

function intervalOf(attributes: EntryAttributes, policy: AccountPolicy): number {
  if ((numberOf(attributes, 'useraccountcontrol') ?? 0) & NEVER_EXPIRES_BIT) return -1;
  const shadowDays = numberOf(attributes, 'shadowmax');
  const shadow = shadowDays === undefined ? undefined : shadowDays >= SHADOW_NEVER ? -1 : shadowDays * DAY_SECONDS;
  const seconds = numberOf(attributes, 'passwordexpirationinterval') ?? shadow ?? windowsInterval(attributes);
  const interval = seconds ?? policy.passwordSeconds;
  return interval > 0 ? interval : -1;
}

function windowsInterval(attributes: EntryAttributes): number | undefined {
  const set = fileTimeOf(attributes, 'pwdlastset');
  const ends = fileTimeOf(attributes, 'msds-userpasswordexpirytimecomputed');
  return set === undefined || ends === undefined ? undefined : Math.round((ends - set) / 1000);
}

function expiresAt(attributes: EntryAttributes, interval: number): number {
  const shadowDay = numberOf(attributes, 'shadowlastchange');
  const neverExpires = (numberOf(attributes, 'useraccountcontrol') ?? 0) & NEVER_EXPIRES_BIT;
  if (isTrue(attributes, 'pwdreset') || shadowDay === 0) return 0;
  if (numberOf(attributes, 'pwdlastset') === 0 && !neverExpires) return 0;
  const stated = timeOf(attributes, 'passwordexpirationtime');
  if (stated !== undefined) return stated;
  const changed =
    timeOf(attributes, 'pwdchangedtime') ??
    fileTimeOf(attributes, 'pwdlastset') ??
    (shadowDay === undefined || shadowDay < 0 ? undefined : shadowDay * DAY_SECONDS * 1000);
  return changed === undefined || interval < 0 ? Infinity : changed + interval * 1000;
}

function isTrue(attributes: EntryAttributes, name: string): boolean {
  return firstValue(attributes, name)?.toLowerCase() === 'true';
}

function numberOf(attributes: EntryAttributes, name: string): number | undefined {
  const text = firstValue(attributes, name) ?? '';
  return /^-?\d+$/.test(text) ? Number(text) : undefined;
}

function timeOf(attributes: EntryAttributes, name: string): number | undefined {
  return parseTime(firstValue(attributes, name) ?? '');
}

/** Active Directory counts tenths of microseconds from 1601. Both 0 and the largest value stand for no time. */
function fileTimeOf(attributes: EntryAttributes, name: string): number | undefined {
  const ticks = numberOf(attributes, name) ?? 0;
  return ticks > 0 && ticks < 9e18 ? FILETIME_EPOCH + Math.round(ticks / 10_000) : undefined;
}

const FORMS = [
  {
    names: ['logindisabled', 'nsaccountlock', 'lockedbyintruder', 'pwdreset'],
    form: 'TRUE or FALSE',
    fits: (text: string) => /^(?:true|false)$/i.test(text),
  },
  {
    names: [
      ...['loginexpirationtime', 'pwdendtime', 'loginintruderresettime', 'accountunlocktime', 'pwdaccountlockedtime'],
      ...['passwordexpirationtime', 'pwdchangedtime'],
    ],
    form: 'a time such as 20300131120000Z',
    fits: (text: string) => parseTime(text) !== undefined,
  },
  {
    names: [
      ...['useraccountcontrol', 'accountexpires', 'lockouttime', 'pwdlastset', 'passwordexpirationinterval'],
      ...['shadowexpire', 'shadowmax', 'shadowlastchange'],
    ],
    form: 'a whole number',
    fits: (text: string) => /^-?\d+$/.test(text),
  },
];

/** Says what is wrong with a state that would be misread, such as `loginDisabled: yes`. */
export function stateFault(attributes: EntryAttributes): string | undefined {
  for (const { names, form, fits } of FORMS) {
    for (const name of names) {
      const values = attributes.get(name) ?? [];
      if (values.length > 1) return `${name} has more than one value`;
      if (!values.every((value) => fits(value.trim()))) return `${name} must be ${form}`;
    }
  }
  return undefined;
}
