// An account's state in the embedded directory. It is read in every server's attributes. A change clears them all, and
// writes eDirectory's for a lock or a disabling, and OpenLDAP's for a new password.
import { edirectory } from '../ldap/presets/edirectory.js';
import { ALL_ACCOUNT_RULES } from '../ldap/presets/table.js';
import type { AccountRules } from '../model/account-state.js';
import type { EntryAttributes } from '../model/attributes.js';
import { formatTime } from '../model/values.js';
import type { StoredEntry } from './store.js';

/** eDirectory's come first, so that a lockout made here outranks what an imported entry says. */
export const EMBEDDED_ACCOUNT_RULES = [...new Set([edirectory.account, ...ALL_ACCOUNT_RULES])];

/** In lower case. */
export const EXPIRY_ATTRIBUTES = ALL_ACCOUNT_RULES.flatMap((rules) =>
  rules.expiryAttributes.map((name) => name.toLowerCase()),
);

export function setPasswordHash(
  entry: StoredEntry,
  hash: string,
  options: { history: number; expired: boolean; now: number },
): void {
  entry.history = [...(entry.password === undefined ? [] : [entry.password]), ...entry.history].slice(
    0,
    options.history,
  );
  entry.password = hash;
  for (const name of EXPIRY_ATTRIBUTES) entry.attributes.delete(name);
  entry.attributes.set('pwdchangedtime', [formatTime(options.now)]);
  if (options.expired) entry.attributes.set('pwdreset', ['TRUE']);
}

export function lock(entry: StoredEntry, until: number): void {
  entry.attributes.set('lockedbyintruder', ['TRUE']);
  entry.attributes.set('loginintruderresettime', [formatTime(Math.ceil(until / 1000) * 1000)]);
}

/** A lock that is the server's way to disable the account stays. */
export function unlock({ attributes }: StoredEntry): void {
  for (const rules of ALL_ACCOUNT_RULES) {
    for (const name of rules.lockAttributes) {
      if (disabledBy(rules, attributes, name) === Infinity) attributes.delete(name.toLowerCase());
    }
  }
}

export function disable(entry: StoredEntry): void {
  entry.attributes.set('logindisabled', ['TRUE']);
}

/** An end date that is still to come stays in force. */
export function enable({ attributes }: StoredEntry, now: number): void {
  for (const rules of ALL_ACCOUNT_RULES) {
    rules.enable?.(attributes);
    for (const name of rules.disabledAttributes) {
      if (disabledBy(rules, attributes, name) <= now) attributes.delete(name.toLowerCase());
    }
  }
}

/** From when this one attribute disables the account. */
function disabledBy(rules: AccountRules, attributes: EntryAttributes, name: string): number {
  const key = name.toLowerCase();
  return rules.disabledFrom(new Map([[key, attributes.get(key) ?? []]]));
}
