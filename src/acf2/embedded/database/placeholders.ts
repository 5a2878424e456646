// What a record holds while its password waits in memory to be hashed.
//
// A placeholder is a secret like any other, with a ticket where the hash would be. So whatever any process does to a
// stored password, it does to a waiting one: an erase or a newer password removes the ticket, and a guess or the end of
// the link changes the mark. The hash is put in only where its ticket still stands. What the placeholder displaced is
// kept inside it, out of use, and comes back if the password proves to be the same.
import type { Gso } from '../../model/gso.js';
import type { Confirmation } from '../../model/links.js';
import { kindOf } from '../../model/password-rules.js';
import { withChanges } from '../../model/values.js';
import { stampOfOther, stampOfSame, type StampMark } from './password-marks.js';
import { currentSecrets, formerOrigin, SECRET_FIELD_NAMES, withDirectorySecret, withOrigins } from './secrets.js';
import type { Secret, StoredLogonid } from './store.js';

export interface Placeholder extends Confirmation {
  readonly ticket: string;
  readonly password: string;
}

export function placeholderOf(record: StoredLogonid | undefined): Secret | undefined {
  const secret = record?.secrets.password?.current ?? record?.secrets.phrase?.current;
  return secret?.displaced && secret;
}

/** `isHeld`: whether the password behind the record's present placeholder is in memory, and so known to be another. */
export function withPlaceholder(
  record: StoredLogonid,
  gso: Gso,
  placeholder: Placeholder,
  isHeld: boolean,
  now: Date,
): StoredLogonid {
  const { ticket: hash, password, ...confirmation } = placeholder;
  const before = withoutPlaceholder(record);
  const stamp = stampAtFirst(record, confirmation, isHeld, now.getTime());
  const after = withDirectorySecret(before, gso, kindOf(password), { ...confirmation, hash }, now, stamp);
  const fields = SECRET_FIELD_NAMES.filter((name) => before.fields[name] !== after.fields[name]).map(
    (name) => [name, before.fields[name] ?? '', after.fields[name] ?? ''] as const,
  );
  return withOrigins(after, (secret) => ({ ...secret, displaced: { secrets: before.secrets, fields } }));
}

/** The record as it was before its placeholder. A field that somebody has set since stays as they set it. */
export function withoutPlaceholder(record: StoredLogonid): StoredLogonid {
  const displaced = placeholderOf(record)?.displaced;
  if (!displaced) return record;
  const untouched = displaced.fields.filter(([name, , after]) => (record.fields[name] ?? '') === after);
  const fields = withChanges(record.fields, Object.fromEntries(untouched.map(([name, before]) => [name, before])));
  return { ...record, fields, secrets: displaced.secrets };
}

/** Puts the hash in the placeholder's place. It is the displaced secret's own hash if the password proved the same. */
export function withHash(record: StoredLogonid, hash: string): StoredLogonid {
  const { owner, directory: mark } = placeholderOf(record) ?? {};
  if (!mark) return record;
  const before = withoutPlaceholder(record);
  const same = currentSecrets(before).find((secret) => secret.hash === hash);
  const confirmation = { owner, stamp: mark.stamp };
  const stamp = same
    ? stampOfSame(same, confirmation, mark.confirmedAt)
    : stampOfOther(formerOrigin(before), confirmation, mark.confirmedAt);
  const directory = { ...mark, ...stamp, stampDoubtedAt: mark.stampDoubtedAt ?? stamp.stampDoubtedAt };
  return withOrigins(same ? before : record, () => ({ hash, exact: true, owner, directory }));
}

/** What an earlier placeholder says of the stamp. What the displaced secret says is known only with the hash. */
function stampAtFirst(record: StoredLogonid, confirmation: Confirmation, isHeld: boolean, now: number): StampMark {
  const earlier = placeholderOf(record);
  if (!earlier || confirmation.stamp === undefined) return { stamp: confirmation.stamp };
  return isHeld ? stampOfOther(earlier, confirmation, now) : stampOfSame(earlier, confirmation, now);
}
