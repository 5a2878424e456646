// Stores a password that the directory has accepted, without making the logon wait for scrypt. There are three cases:
//
//   It is known to be the stored one, on the same terms   its age is renewed with the statistics, later
//   It is known to be the stored one, on other terms      its mark is written, in a shared commit
//   It may be another                                     a placeholder is written, in a shared commit, and the hash later
//
// It is known to be the stored one if this process has compared them before, or if the directory's stamp says so.
import { randomUUID } from 'node:crypto';
import type { SerialQueues } from '../../../support/async.js';
import type { HashOptions } from '../../../support/passwords.js';
import { BY_LOGON } from '../../model/changes.js';
import type { Confirmation } from '../../model/links.js';
import { currentDate } from './context.js';
import type { EmbeddedLogonContext } from './logon-context.js';
import { confirmed, hasSameTerms, isVouchedFor, needsRenewal, stampOfSame } from './password-marks.js';
import { placeholderOf, withHash, withoutPlaceholder, withPlaceholder } from './placeholders.js';
import { hasSameSecrets, hasSecret, soleSecret, withOrigins } from './secrets.js';
import { SharedCommits } from './shared-commits.js';
import type { Secret, StoredLogonid } from './store.js';
import { WaitingPasswords, type WaitingPassword } from './waiting-passwords.js';

export class DeferredPasswords {
  readonly waiting: WaitingPasswords;
  readonly #context: EmbeddedLogonContext;
  readonly #writes: SerialQueues<string>;
  readonly #commits: SharedCommits;
  readonly #ticketPrefix = `$waiting$${randomUUID()}$`;
  #tickets = 0;

  /** `writes` is the queue of each logonid's password changes. A hash that takes a ticket's place goes through it too. */
  constructor(context: EmbeddedLogonContext, writes: SerialQueues<string>) {
    this.#context = context;
    this.#writes = writes;
    this.#commits = new SharedCommits(context.store.connection);
    this.waiting = new WaitingPasswords(context, (waiting, options) => this.#writeHash(waiting, options));
  }

  /** Whether the secret is this password, if that needs no scrypt. */
  recall({ hash, displaced }: Secret, password: string): boolean | undefined {
    if (!displaced) return this.#context.hasher.recall(hash, password);
    const held = this.waiting.passwordOf(hash);
    return held === undefined ? undefined : this.#context.hasher.areEqual(held, password);
  }

  /** Whether it is a placeholder whose password this process does not hold, as after a kill. It opens nothing. */
  isOrphan({ hash, displaced }: Secret): boolean {
    return displaced !== undefined && this.waiting.passwordOf(hash) === undefined;
  }

  isWaiting(logonid: string): boolean {
    const placeholder = placeholderOf(this.#context.cache.get(logonid).record);
    return placeholder !== undefined && !this.isOrphan(placeholder);
  }

  /** Hashes the logonid's waiting password now, if it has one. Not to be called from inside its queue. */
  async settle(logonid: string): Promise<void> {
    const placeholder = placeholderOf(this.#context.cache.get(logonid).record);
    if (placeholder) await this.waiting.settle(placeholder.hash);
  }

  /** Whether it is known with no stamp that this is the stored password, and the directory has lately accepted it. */
  isLatelyConfirmed(logonid: string, password: string): boolean {
    const secret = soleSecret(this.#context.cache.get(logonid).record, password);
    const mark = secret?.directory;
    if (!mark || mark.ended || needsRenewal(mark, mark, this.#context.clock.now())) return false;
    return this.recall(secret, password) === true;
  }

  /** The first case. Gives false, and does nothing, in the others. */
  renew(logonid: string, password: string, confirmation: Confirmation): boolean {
    return !this.#writes.isBusy(logonid) && this.renewInTurn(logonid, password, confirmation);
  }

  /** The same, from inside the logonid's queue. */
  renewInTurn(logonid: string, password: string, confirmation: Confirmation): boolean {
    const { cache, clock, statistics } = this.#context;
    const secret = this.#knownSecret(cache.get(logonid).record, password, confirmation);
    const now = clock.now();
    if (!secret?.directory || !hasSameTerms(secret, confirmation, now)) return false;
    const stamp = stampOfSame(secret, confirmation, now);
    if (needsRenewal(secret.directory, stamp, now)) {
      statistics.renew(logonid, { hash: secret.hash, confirmedAt: now, ...stamp });
    }
    return true;
  }

  store(logonid: string, password: string, confirmation: Confirmation): Promise<void> {
    return this.#writes.run(logonid, async () => {
      const { record } = this.#context.cache.get(logonid);
      if (!record || this.renewInTurn(logonid, password, confirmation)) return;
      if (this.#knownSecret(record, password, confirmation)) await this.#writeMark(record, confirmation);
      else await this.#writePlaceholder(record, password, confirmation);
    });
  }

  #knownSecret(record: StoredLogonid | undefined, password: string, confirmation: Confirmation): Secret | undefined {
    const secret = soleSecret(record, password);
    if (!secret) return undefined;
    // What this process has seen for itself counts for more than a stamp.
    const isSame = this.recall(secret, password) ?? (!secret.displaced && isVouchedFor(secret, confirmation));
    return isSame && !(secret.displaced && secret.directory?.ended) ? secret : undefined;
  }

  async #writeMark(seen: StoredLogonid, confirmation: Confirmation): Promise<void> {
    const { owner } = confirmation;
    const now = this.#context.clock.now();
    const renewed = (secret: Secret): Secret => confirmed(secret, confirmation, now);
    // The new terms may end it sooner.
    await this.#change(seen, owner, true, (record) => withOrigins(record, renewed));
  }

  async #writePlaceholder(seen: StoredLogonid, password: string, confirmation: Confirmation): Promise<void> {
    const { cache, clock } = this.#context;
    const { name: logonid } = seen;
    const { owner } = confirmation;
    const ticket = `${this.#ticketPrefix}${++this.#tickets}`;
    const earlier = placeholderOf(seen);
    const isOther = earlier !== undefined && this.recall(earlier, password) === false;
    // With no hash to take out of use, a power cut that undoes this commit does no harm.
    const isWritten = await this.#change(seen, owner, hasSecret(seen) && !earlier, (record) =>
      withPlaceholder(
        record,
        cache.get(logonid).gso,
        { ...confirmation, ticket, password },
        isOther,
        currentDate(clock),
      ),
    );
    if (!isWritten) return;
    if (earlier) this.waiting.forget(earlier.hash);
    this.waiting.add({ ticket, logonid, owner, password });
  }

  /** Resolves to false if the record has changed hands, or another process has stored, erased or ended its password. */
  async #change(
    seen: StoredLogonid,
    owner: string | undefined,
    durable: boolean,
    change: (record: StoredLogonid) => StoredLogonid,
  ): Promise<boolean> {
    const { cache, statistics } = this.#context;
    let isWritten = false;
    const write = (): void => {
      statistics.write(seen.name);
      const { record, link } = cache.get(seen.name);
      if (!record || link?.objectId !== owner || !hasSameSecrets(record, seen)) return;
      cache.put(change(record));
      isWritten = true;
    };
    await this.#commits.write(write, { durable });
    return isWritten;
  }

  async #writeHash(waiting: WaitingPassword, options: HashOptions): Promise<boolean> {
    const { hasher, cache, statistics, store, clock } = this.#context;
    const { password, ticket } = waiting;
    const record = this.#recordOf(waiting);
    if (!record) return true;
    const displaced = soleSecret(withoutPlaceholder(record), password);
    const isSame = displaced !== undefined && (await hasher.verify(displaced.hash, password, options));
    const hash = isSame ? displaced.hash : await hasher.hash(password, options);
    if (this.waiting.passwordOf(ticket) === undefined) return true;
    let isDone = true;
    const write = (): void => {
      statistics.write(record.name);
      const current = this.#recordOf(waiting);
      // After a rename, it is another name's queue that must be waited for.
      isDone = current === undefined || current.name === record.name;
      if (!current || !isDone) return;
      const put = (): void => cache.put(withHash(current, hash));
      if (isSame) put();
      else store.changes.record(BY_LOGON, currentDate(clock), put);
    };
    // If a power cut undoes this commit, the placeholder is left, which opens nothing.
    await this.#writes.run(record.name, () => this.#commits.write(write, { durable: false }));
    return isDone;
  }

  /** The record in which the ticket still stands, for its owner. It may have followed the owner to a new name. */
  #recordOf({ ticket, logonid, owner }: WaitingPassword): StoredLogonid | undefined {
    const { cache, store } = this.#context;
    const holding = (name: string | undefined): StoredLogonid | undefined => {
      if (name === undefined) return undefined;
      const { record, link } = cache.get(name);
      const secret = placeholderOf(record);
      return secret?.hash === ticket && !secret.directory?.ended && secret.owner === link?.objectId
        ? record
        : undefined;
    };
    return holding(logonid) ?? (owner === undefined ? undefined : holding(store.links.linkOf(owner)?.name));
  }
}
