// The password and phrase that a logonid has in the database: storing, comparing, changing and erasing them.
import { isDeepStrictEqual } from 'node:util';
import { SerialQueues } from '../../../support/async.js';
import { BY_LOGON } from '../../model/changes.js';
import type { AcfMessage } from '../../model/host.js';
import type { Confirmation } from '../../model/links.js';
import { isName } from '../../model/names.js';
import { ageOf, formProblem, historyLength, kindOf } from '../../model/password-rules.js';
import { currentDate } from './context.js';
import { DeferredPasswords } from './deferred-passwords.js';
import { updateLogonid, type EmbeddedLogonContext } from './logon-context.js';
import type { LogonidCache } from './logonid-cache.js';
import { confirmed, stampOfOther } from './password-marks.js';
import { withoutPlaceholder } from './placeholders.js';
import { checkDirectoryPassword, formerOrigin, hashLocalSecret, hasSameSecrets, hasSecret } from './secrets.js';
import { withDirectorySecret, withoutSecret, withoutSecrets, withLocalSecret, withSecretsOf } from './secrets.js';
import { latest, matches, soleSecret, withOrigins } from './secrets.js';
import type { Acf2Store, Secret, StoredLogonid } from './store.js';

/** LogonHost, in model/host.ts, says what each of these promises. */
export class EmbeddedPasswords {
  readonly deferred: DeferredPasswords;
  readonly #context: EmbeddedLogonContext;
  readonly #store: Acf2Store;
  readonly #cache: LogonidCache;
  /** By logonid. Hashes finish in any order, so without a queue an older password could overwrite a newer one. */
  readonly #writes = new SerialQueues<string>();

  constructor(context: EmbeddedLogonContext) {
    this.#context = context;
    this.#store = context.store;
    this.#cache = context.cache;
    this.deferred = new DeferredPasswords(context, this.#writes);
  }

  async testNew(logonid: string, newPassword: string, oldPassword?: string): Promise<AcfMessage | undefined> {
    // The password's age and history are known only once it has been compared with the one that it displaced.
    await this.deferred.settle(logonid);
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
    if (!isName(logonid) || this.deferred.renew(logonid, password, confirmation)) return;
    if (this.deferred.isWaiting(logonid)) await this.deferred.settle(logonid);
    await this.#writes.run(logonid, () => this.#storeNow(logonid, password, confirmation));
  }

  async storeLater(logonid: string, password: string, confirmation: Confirmation): Promise<void> {
    checkDirectoryPassword(password);
    if (!isName(logonid)) return;
    try {
      await this.deferred.store(logonid, password, confirmation);
    } catch (error) {
      // On a full disk, a hash can still show that there is nothing to write.
      const isSame = await this.isStored(logonid, password);
      if (!isSame || !this.deferred.renew(logonid, password, confirmation)) throw error;
    }
  }

  isStored(logonid: string, password: string): Promise<boolean> {
    return this.matches(this.#cache.get(logonid).record?.secrets[kindOf(password)]?.current, password);
  }

  /** A placeholder matches the password that waits in this process, if there is one. */
  async matches(secret: Secret | undefined, password: string): Promise<boolean> {
    if (secret?.displaced) return this.deferred.recall(secret, password) === true;
    return matches(this.#context.hasher, secret, password);
  }

  erase(logonid: string, only?: string): Promise<boolean> {
    return this.#writes.run(logonid, async () => {
      const { record } = this.#cache.get(logonid);
      if (!record || !hasSecret(record)) return false;
      const secret = only === undefined ? undefined : record.secrets[kindOf(only)]?.current;
      if (secret && this.deferred.isOrphan(secret)) return this.#endOrphan(logonid, secret);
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
    // A hash that is ready while its placeholder is set aside would be lost.
    await this.deferred.settle(logonid);
    await this.#writes.run(logonid, () => updateLogonid(this.#context, logonid, erase));
    return async () => {
      await this.#writes.run(logonid, () => updateLogonid(this.#context, logonid, putBack));
    };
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

  async #storeNow(logonid: string, password: string, confirmation: Confirmation): Promise<void> {
    const { hasher, clock, statistics } = this.#context;
    const { owner } = confirmation;
    const { record } = this.#cache.get(logonid);
    if (!record) return;
    const stored = soleSecret(withoutPlaceholder(record), password);
    const same = stored !== undefined && (await hasher.verify(stored.hash, password));
    if (same && this.deferred.renewInTurn(logonid, password, confirmation)) return;
    const hash = same ? stored.hash : await hasher.hash(password);
    await this.#store.connection.writeForLogon(() => {
      statistics.write(logonid);
      const current = this.#store.logonid(logonid);
      // What a Receiver or an administrator stored or erased while the hash was being made is the newer fact.
      if (!current || !hasSameSecrets(current, record) || this.#ownerOf(logonid) !== owner) return;
      const before = withoutPlaceholder(current);
      const now = clock.now();
      const stamp = stampOfOther(formerOrigin(current), confirmation, now);
      const secret = { ...confirmation, hash };
      const next = same
        ? withOrigins(before, (stored) => confirmed(stored, confirmation, now))
        : withDirectorySecret(before, this.#store.gso(), kindOf(password), secret, new Date(now), stamp);
      if (same) this.#store.putLogonid(next);
      else this.#store.changes.record(BY_LOGON, new Date(now), () => this.#store.putLogonid(next));
    });
  }

  /** It cannot be compared here. If another process holds its password, that may be the one to erase. */
  async #endOrphan(logonid: string, { hash, directory }: Secret): Promise<false> {
    if (directory?.ended) return false;
    const end = (secret: Secret): Secret =>
      secret.hash === hash && secret.directory
        ? { ...secret, directory: { ...secret.directory, ended: true } }
        : secret;
    await updateLogonid(this.#context, logonid, (current) => withOrigins(current, end));
    return false;
  }

  #ownerOf(logonid: string): string | undefined {
    return this.#store.links.linkTo('logonid', logonid)?.objectId;
  }
}

/** The stored hash that this password would be compared with. */
function hashFor(record: StoredLogonid | undefined, password: string): string | undefined {
  return record?.secrets[kindOf(password)]?.current?.hash;
}
