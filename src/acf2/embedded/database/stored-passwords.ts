// The password and phrase that a logonid has in the database: storing, comparing, changing and erasing them.
import { isDeepStrictEqual } from 'node:util';
import { SerialQueues } from '../../../support/async.js';
import { BY_LOGON } from '../../model/changes.js';
import type { AcfMessage } from '../../model/host.js';
import type { Confirmation } from '../../model/links.js';
import { isName } from '../../model/names.js';
import { ageOf, formProblem, historyLength, kindOf } from '../../model/password-rules.js';
import { currentDate } from './context.js';
import { updateLogonid, type EmbeddedLogonContext } from './logon-context.js';
import type { LogonidCache } from './logonid-cache.js';
import { checkDirectoryPassword, hashLocalSecret, hasSecret, latest, matches, otherKind } from './secrets.js';
import { withDirectorySecret, withoutSecret, withoutSecrets, withLocalSecret, withSecretsOf } from './secrets.js';
import { directoryMark, isConfirmed, withOrigins } from './secrets.js';
import type { Acf2Store, Secret, StoredLogonid } from './store.js';

/** LogonHost, in model/host.ts, says what each of these promises. */
export class EmbeddedPasswords {
  readonly #context: EmbeddedLogonContext;
  readonly #store: Acf2Store;
  readonly #cache: LogonidCache;
  /** By logonid. Hashes finish in any order, so without a queue an older password could overwrite a newer one. */
  readonly #writes = new SerialQueues<string>();

  constructor(context: EmbeddedLogonContext) {
    this.#context = context;
    this.#store = context.store;
    this.#cache = context.cache;
  }

  async testNew(logonid: string, newPassword: string, oldPassword?: string): Promise<AcfMessage | undefined> {
    const { record, gso } = this.#cache.get(logonid);
    const fields = record?.fields ?? {};
    const kind = kindOf(newPassword);
    if (gso.PSWD.PSWDALT !== true) return { id: 'FOA008E', text: 'USERS MAY NOT CHANGE PASSWORDS (GSO NOPSWDALT)' };
    const problem = formProblem(gso, kind, { logonid, fields, secret: newPassword, oldSecret: oldPassword });
    if (problem) return problem;
    const { daysToWait } = ageOf(gso, kindOf(oldPassword ?? newPassword), fields, currentDate(this.#context.clock));
    if (daysToWait > 0) return { id: 'FOA009E', text: `PASSWORD IS TOO NEW TO CHANGE; DAYS TO WAIT: ${daysToWait}` };
    for (const earlier of latest(record?.secrets[kind], historyLength(gso, kind))) {
      if (await matches(this.#context.hasher, earlier, newPassword)) {
        return { id: 'ACF00118', text: 'NEW PASSWORD REPEATS AN EARLIER ONE' };
      }
    }
    return undefined;
  }

  async store(logonid: string, password: string, confirmation: Confirmation): Promise<void> {
    checkDirectoryPassword(password);
    const { hasher, clock } = this.#context;
    const { owner } = confirmation;
    if (!isName(logonid) || this.isStoredAsConfirmed(logonid, password, confirmation)) return;
    await this.#writes.run(logonid, async () => {
      const { record } = this.#cache.get(logonid);
      if (!record) return;
      const stored = soleSecret(record, password);
      const same = stored !== undefined && (await hasher.verify(stored.hash, password));
      if (same && isConfirmed(stored, confirmation, currentDate(clock))) return;
      const hash = same ? undefined : await hasher.hash(password);
      await this.#store.connection.write(() => {
        const current = this.#store.logonid(logonid);
        // What a Receiver or an administrator stored or erased while the hash was being made is the newer fact.
        if (!current || !isDeepStrictEqual(current.secrets, record.secrets)) return;
        if (this.#ownerOf(logonid) !== owner) return;
        const next =
          hash === undefined
            ? withOrigins(current, (secret) => ({
                ...secret,
                owner,
                directory: directoryMark(confirmation, currentDate(clock)),
              }))
            : withDirectorySecret(
                current,
                this.#store.gso(),
                kindOf(password),
                { ...confirmation, hash },
                currentDate(clock),
              );
        this.#store.changes.record(BY_LOGON, currentDate(clock), () => this.#store.putLogonid(next));
      });
    });
  }

  isStored(logonid: string, password: string): Promise<boolean> {
    const { record } = this.#cache.get(logonid);
    return matches(this.#context.hasher, record?.secrets[kindOf(password)]?.current, password);
  }

  erase(logonid: string, only?: string): Promise<boolean> {
    return this.#writes.run(logonid, async () => {
      const { record } = this.#cache.get(logonid);
      if (!record || !hasSecret(record)) return false;
      if (only !== undefined && !(await this.isStored(logonid, only))) return false;
      return updateLogonid(this.#context, logonid, (current) => {
        if (only === undefined) return withoutSecrets(current, this.#store.gso());
        // Another process may have stored a newer one while this one was being compared.
        if (hashFor(current, only) !== hashFor(record, only)) return undefined;
        return withoutSecret(current, this.#store.gso(), kindOf(only));
      });
    });
  }

  async setAside(logonid: string): Promise<() => Promise<void>> {
    let aside: Record<'before' | 'after', StoredLogonid> | undefined;
    let owner: string | undefined;
    const erase = (before: StoredLogonid): StoredLogonid | undefined => {
      owner = this.#ownerOf(logonid);
      if (hasSecret(before)) aside = { before, after: withoutSecrets(before, this.#store.gso()) };
      return aside?.after;
    };
    const putBack = (current: StoredLogonid): StoredLogonid | undefined =>
      aside && this.#ownerOf(logonid) === owner && isDeepStrictEqual(current.secrets, aside.after.secrets)
        ? withSecretsOf(current, aside.before)
        : undefined;
    await this.#writes.run(logonid, () => updateLogonid(this.#context, logonid, erase));
    return async () => {
      await this.#writes.run(logonid, () => updateLogonid(this.#context, logonid, putBack));
    };
  }

  /** Whether it is known, with no hashing, that `store` would have nothing to do. */
  isStoredAsConfirmed(logonid: string, password: string, confirmation: Confirmation): boolean {
    const { hasher, clock } = this.#context;
    const secret = soleSecret(this.#cache.get(logonid).record, password);
    if (!secret || this.#writes.isBusy(logonid) || !isConfirmed(secret, confirmation, currentDate(clock))) return false;
    return hasher.recall(secret.hash, password) === true;
  }

  /** Stores the password that a user has chosen at system entry, in place of `password`. */
  async replace(logonid: string, password: string, newPassword: string): Promise<void> {
    const { hasher, clock } = this.#context;
    await this.#writes.run(logonid, async () => {
      const { record, gso } = this.#cache.get(logonid);
      const secret = await hashLocalSecret(hasher, gso, record?.fields ?? {}, newPassword);
      const [from, to] = [kindOf(password), kindOf(newPassword)];
      // The old one must stop working, even where a phrase takes the place of a password.
      await updateLogonid(this.#context, logonid, (current) =>
        withLocalSecret(
          this.#store,
          from === to ? current : withoutSecret(current, gso, from),
          to,
          secret,
          currentDate(clock),
        ),
      );
    });
  }

  #ownerOf(logonid: string): string | undefined {
    return this.#store.links.linkTo('logonid', logonid)?.objectId;
  }
}

/** The stored hash that this password would be compared with. */
function hashFor(record: StoredLogonid | undefined, password: string): string | undefined {
  return record?.secrets[kindOf(password)]?.current?.hash;
}

/** Its secret, but only if that is stored as a directory's password is: in its exact case, and with no other beside it. */
function soleSecret(record: StoredLogonid | undefined, password: string): Secret | undefined {
  const kind = kindOf(password);
  const secret = record?.secrets[kind]?.current;
  return secret?.exact && !record?.secrets[otherKind(kind)]?.current ? secret : undefined;
}
