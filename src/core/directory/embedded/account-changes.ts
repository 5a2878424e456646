// Changes to an account's state. Each clears every server's spelling of that state, and writes eDirectory's.
import {
  ACCOUNT_DISABLED_BIT,
  DISABLE_ATTRIBUTES,
  EXPIRY_ATTRIBUTES,
  LOCK_ATTRIBUTES,
  disabledFrom,
  formatTime,
  isLockedForGood,
} from '../model/account-state.js';
import { firstValue } from '../model/attributes.js';
import type { StoredEntry } from './store.js';

export function setPasswordHash(
  entry: StoredEntry,
  hash: string,
  options: { history: number; expired: boolean },
): void {
  entry.history = [...(entry.password === undefined ? [] : [entry.password]), ...entry.history].slice(
    0,
    options.history,
  );
  entry.password = hash;
  for (const name of EXPIRY_ATTRIBUTES) entry.attributes.delete(name);
  entry.attributes.set('pwdchangedtime', [formatTime(Date.now())]);
  if (options.expired) entry.attributes.set('pwdreset', ['TRUE']);
}

export function lock(entry: StoredEntry, until: number): void {
  entry.attributes.set('lockedbyintruder', ['TRUE']);
  entry.attributes.set('loginintruderresettime', [formatTime(Math.ceil(until / 1000) * 1000)]);
}

export function unlock(entry: StoredEntry): void {
  for (const name of [...LOCK_ATTRIBUTES, 'msds-user-account-control-computed']) entry.attributes.delete(name);
  if (!isLockedForGood(entry.attributes)) entry.attributes.delete('pwdaccountlockedtime');
}

export function disable(entry: StoredEntry): void {
  entry.attributes.set('logindisabled', ['TRUE']);
}

/** An end date that is still to come stays in force. */
export function enable({ attributes }: StoredEntry): void {
  for (const name of DISABLE_ATTRIBUTES) {
    if (disabledFrom(new Map([[name, attributes.get(name) ?? []]])) <= Date.now()) attributes.delete(name);
  }
  if (isLockedForGood(attributes)) attributes.delete('pwdaccountlockedtime');
  const control = firstValue(attributes, 'useraccountcontrol');
  if (control !== undefined) attributes.set('useraccountcontrol', [String(Number(control) & ~ACCOUNT_DISABLED_BIT)]);
}
