// How a logonid's record changes when its password or phrase does.
import type { PasswordHasher } from '../../../support/passwords.js';
import { FanoutError } from '../../../support/errors.js';
import type { AcfFields } from '../../model/commands.js';
import { timestampOf } from '../../model/dates.js';
import { MAX_PHRASE_LENGTH, type Gso } from '../../model/gso.js';
import type { Confirmation } from '../../model/links.js';
import { upperCase } from '../../model/names.js';
import {
  historyLength,
  keepsCase,
  kindOf,
  SECRET_FIELDS,
  SECRET_KINDS,
  type SecretKind,
} from '../../model/password-rules.js';
import { withChanges } from '../../model/values.js';
import { directoryMark, type StampMark } from './password-marks.js';
import type { Secret, SecretSlot, Acf2Store, StoredLogonid } from './store.js';

/** The logonid fields that change with a password or phrase. */
export const SECRET_FIELD_NAMES = [
  'PSWD-MIX',
  ...Object.values(SECRET_FIELDS).flatMap(({ changed, expired }) => [changed, expired]),
];

export function currentSecrets({ secrets }: StoredLogonid): Secret[] {
  return SECRET_KINDS.flatMap((kind) => secrets[kind]?.current ?? []);
}

export function hasSecret({ secrets }: StoredLogonid): boolean {
  return SECRET_KINDS.some((kind) => secrets[kind]?.current !== undefined);
}

/** Changes what is known about the password and the phrase, which stay the same. */
export function withOrigins(record: StoredLogonid, change: (secret: Secret) => Secret): StoredLogonid {
  const secrets = { ...record.secrets };
  for (const kind of SECRET_KINDS) {
    const slot = secrets[kind];
    if (slot?.current) secrets[kind] = { ...slot, current: change(slot.current) };
  }
  return { ...record, secrets };
}

/** Its secret, but only if that is stored as a directory's password is: in its exact case, and with no other beside it. */
export function soleSecret(record: StoredLogonid | undefined, password: string): Secret | undefined {
  const kind = kindOf(password);
  const secret = record?.secrets[kind]?.current;
  return secret?.exact && !record?.secrets[otherKind(kind)]?.current ? secret : undefined;
}

/** What a new password takes the place of. */
export function formerOrigin(record: StoredLogonid): Secret | 'erased' | undefined {
  return currentSecrets(record)[0] ?? (record.secrets.password || record.secrets.phrase ? 'erased' : undefined);
}

/** Whether no password has been stored, erased or ended between the two. A renewal or a guess is no such change. */
export function hasSameSecrets(one: StoredLogonid, other: StoredLogonid): boolean {
  return SECRET_KINDS.every((kind) => {
    const [a, b] = [one.secrets[kind]?.current, other.secrets[kind]?.current];
    return a?.hash === b?.hash && a?.directory?.ended === b?.directory?.ended;
  });
}

export async function matches(hasher: PasswordHasher, secret: Secret | undefined, input: string): Promise<boolean> {
  if (secret === undefined || input === '') return false;
  return hasher.verify(secret.hash, secret.exact ? input : upperCase(input));
}

/** Hashes a secret that ACF2 itself takes, from an administrator or at system entry. */
export async function hashLocalSecret(
  hasher: PasswordHasher,
  gso: Gso,
  fields: AcfFields,
  text: string,
): Promise<Secret> {
  const exact = kindOf(text) === 'phrase' || (keepsCase(gso.PSWD, fields) && text !== upperCase(text));
  return { hash: await hasher.hash(exact ? text : upperCase(text)), exact };
}

export function checkDirectoryPassword(password: string): void {
  if (password === '' || password.length > MAX_PHRASE_LENGTH) {
    throw new FanoutError(`A password must have 1 to ${MAX_PHRASE_LENGTH} characters.`);
  }
}

/** For one that is set on the host. A copy of the directory's does not go on working beside it. */
export function withLocalSecret(
  store: Acf2Store,
  record: StoredLogonid,
  kind: SecretKind,
  secret: Secret,
  now: Date,
): StoredLogonid {
  const gso = store.gso();
  const owner = store.links.linkTo('logonid', record.name)?.objectId;
  const other = otherKind(kind);
  const rest = record.secrets[other]?.current?.directory ? withoutSecret(record, gso, other) : record;
  return withSecret(rest, gso, kind, { ...secret, owner }, now);
}

/** The secret that it replaces goes into the history, as far as the options in force keep one. */
function withSecret(record: StoredLogonid, gso: Gso, kind: SecretKind, secret: Secret, now: Date): StoredLogonid {
  const history = latest(record.secrets[kind], historyLength(gso, kind) - 1);
  const { changed, expired } = SECRET_FIELDS[kind];
  const changes = { [changed]: timestampOf(now), [expired]: false };
  return {
    ...record,
    fields: withChanges(record.fields, kind === 'password' ? { ...changes, 'PSWD-MIX': secret.exact } : changes),
    secrets: { ...record.secrets, [kind]: { current: secret, history } },
  };
}

export function withoutSecret(record: StoredLogonid, gso: Gso, kind: SecretKind): StoredLogonid {
  if (record.secrets[kind]?.current === undefined) return record;
  const { changed, expired } = SECRET_FIELDS[kind];
  const changes = { [changed]: '', [expired]: false };
  return {
    ...record,
    fields: withChanges(record.fields, kind === 'password' ? { ...changes, 'PSWD-MIX': false } : changes),
    secrets: { ...record.secrets, [kind]: { history: latest(record.secrets[kind], historyLength(gso, kind)) } },
  };
}

export function withoutSecrets(record: StoredLogonid, gso: Gso): StoredLogonid {
  return SECRET_KINDS.reduce((from, kind) => withoutSecret(from, gso, kind), record);
}

/** `record` with the secrets of `earlier`, and the fields that went with them. */
export function withSecretsOf(record: StoredLogonid, earlier: StoredLogonid): StoredLogonid {
  const fields = Object.fromEntries(
    Object.entries(earlier.fields).filter(([name]) => SECRET_FIELD_NAMES.includes(name)),
  );
  return { ...record, fields: { ...record.fields, ...fields }, secrets: earlier.secrets };
}

/** A directory user has one secret: an old phrase must not go on working beside a new password, or the other way. */
export function withDirectorySecret(
  record: StoredLogonid,
  gso: Gso,
  kind: SecretKind,
  { hash, ...confirmation }: Confirmation & { readonly hash: string },
  now: Date,
  stamp: StampMark = {},
): StoredLogonid {
  const directory = directoryMark(confirmation, now.getTime(), stamp);
  const secret = { hash, exact: true, owner: confirmation.owner, directory };
  return withSecret(withoutSecret(record, gso, otherKind(kind)), gso, kind, secret, now);
}

export function otherKind(kind: SecretKind): SecretKind {
  return kind === 'password' ? 'phrase' : 'password';
}

/** The `count` latest secrets, the current one first. A placeholder is none of them. */
export function latest(slot: SecretSlot | undefined, count: number): Secret[] {
  if (!slot || count <= 0) return [];
  return [...(slot.current && !slot.current.displaced ? [slot.current] : []), ...slot.history].slice(0, count);
}
