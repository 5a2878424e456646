// The logon half of the host port, on the embedded database.
import { isDeepStrictEqual } from 'node:util';
import type { DisableBit } from '../../model/commands.js';
import { dateOf, timeOf } from '../../model/dates.js';
import { PRIVILEGED_BITS } from '../../model/fields.js';
import type { AcfMessage, Bar, EntryRequest, EntryResult, EntryState, Exits } from '../../model/host.js';
import type { HostView, LogonHost, UnitPlan } from '../../model/host.js';
import type { Confirmation } from '../../model/links.js';
import { expiryWarning, PASSWORD_CHANGED, PASSWORD_EXPIRED, refusalFor } from '../../model/messages.js';
import { NO_STORED_PASSWORD, WRONG_PASSWORD, WRONG_PHRASE } from '../../model/messages.js';
import { isName } from '../../model/names.js';
import { GATEWAY_LOGONID } from './new-database.js';
import { ageOf, formProblem, historyLength, kindOf, type PasswordAge } from '../../model/password-rules.js';
import { numberOf, quoted, withChanges } from '../../model/values.js';
import { startupWarnings } from '../../model/warnings.js';
import { barsOf, LogonidCache, isLocked } from './logonid-cache.js';
import { execute } from './execute.js';
import { checkDirectoryPassword, hashLocalSecret, hasSecret, latest, matches, otherKind } from './secrets.js';
import { withDirectorySecret, withoutSecret, withoutSecrets, withLocalSecret, withSecretsOf } from './secrets.js';
import { currentSecrets, directoryMark, isConfirmed, withOrigins } from './secrets.js';
import type { DatabaseContext } from './context.js';
import { AccessStatistics } from './statistics.js';
import type { Secret, Acf2Store, StoredLogonid } from './store.js';
import { changeState, viewOf } from './view.js';

const MAX_VIOLATIONS = 32_767;
const UNAVAILABLE: EntryResult = { allowed: false, reason: 'noStoredPassword', message: NO_STORED_PASSWORD };

export class EmbeddedLogons implements LogonHost {
  readonly view: HostView;
  readonly statistics: AccessStatistics;
  readonly #entries: LogonidCache;
  /** The last password write asked for, of each logonid that has one under way. */
  readonly #passwordWrites = new Map<string, Promise<unknown>>();
  /** Violations that could not be written. Without these, a full disk would allow any number of guesses. */
  readonly #unwritten = new Map<string, number>();

  constructor(
    readonly store: Acf2Store,
    readonly services: DatabaseContext,
  ) {
    this.view = viewOf(store);
    this.#entries = new LogonidCache(store);
    this.statistics = new AccessStatistics(store, services);
  }

  exits(): Exits {
    return this.store.gso().EXITS as Exits;
  }

  entryState(logonid: string): EntryState {
    const { record, link, adoption, gso } = this.#entries.get(logonid);
    const secret = record?.secrets.password?.current ?? record?.secrets.phrase?.current;
    return {
      bars: barsOf(record?.fields, gso, this.services.now),
      gatewayBits: record?.gatewayBits ?? [],
      link,
      adoption,
      hasPassword: secret !== undefined,
      passwordOrigin: secret && { owner: secret.owner, directory: secret.directory },
      privileged: PRIVILEGED_BITS.some((bit) => record?.fields[bit] === true),
      exits: gso.EXITS as Exits,
    };
  }

  isFresh(): boolean {
    return true;
  }

  async changeState<D extends Pick<UnitPlan, 'state'>>(decide: (view: HostView) => D): Promise<D> {
    return (await this.changeStateInTurn([decide]))[0]!;
  }

  /** Several in one transaction. Each sees the effect of those before it. */
  changeStateInTurn<D extends Pick<UnitPlan, 'state'>>(decisions: readonly ((view: HostView) => D)[]): Promise<D[]> {
    return this.store.connection.write(() =>
      decisions.map((decide) => {
        const decision = decide(this.view);
        for (const change of decision.state) changeState(this.store, change);
        return decision;
      }),
    );
  }

  startupWarnings(): AcfMessage[] {
    return startupWarnings(this.store.gso(), this.store.readGso('GSO'));
  }

  async systemEntry(request: EntryRequest): Promise<EntryResult> {
    const { logonid, password, newPassword, source } = request;
    const checked = await this.checkPassword(request);
    if ('allowed' in checked) return checked;
    if (newPassword === undefined) {
      if (checked.expired) return { allowed: false, reason: 'passwordExpired', message: PASSWORD_EXPIRED };
      this.recordAccess(logonid, source);
      const { warn, daysLeft } = checked;
      return { allowed: true, passwordChanged: false, daysLeft, messages: warn ? [expiryWarning(daysLeft!)] : [] };
    }
    const message = await this.#changePassword(request, newPassword);
    if (message) return { allowed: false, reason: 'newPasswordRefused', message };
    const { record, gso } = this.#entries.get(logonid);
    if (!record) return barred('missing', logonid);
    this.recordAccess(logonid, source);
    const { daysLeft } = ageOf(gso, kindOf(newPassword), record.fields, this.services.now());
    return { allowed: true, passwordChanged: true, daysLeft, messages: [PASSWORD_CHANGED] };
  }

  async testNewPassword(logonid: string, newPassword: string, oldPassword?: string): Promise<AcfMessage | undefined> {
    const { record, gso } = this.#entries.get(logonid);
    const fields = record?.fields ?? {};
    const kind = kindOf(newPassword);
    if (gso.PSWD.PSWDALT !== true) return { id: 'FOA008E', text: 'USERS MAY NOT CHANGE PASSWORDS (GSO NOPSWDALT)' };
    const problem = formProblem(gso, kind, { logonid, fields, secret: newPassword, oldSecret: oldPassword });
    if (problem) return problem;
    const { daysToWait } = ageOf(gso, kindOf(oldPassword ?? newPassword), fields, this.services.now());
    if (daysToWait > 0) return { id: 'FOA009E', text: `PASSWORD IS TOO NEW TO CHANGE; DAYS TO WAIT: ${daysToWait}` };
    for (const earlier of latest(record?.secrets[kind], historyLength(gso, kind))) {
      if (await matches(this.services.hasher, earlier, newPassword)) {
        return { id: 'ACF00118', text: 'NEW PASSWORD REPEATS AN EARLIER ONE' };
      }
    }
    return undefined;
  }

  async setGatewayBit(logonid: string, bit: DisableBit): Promise<void> {
    const { record } = this.#entries.get(logonid);
    if (record && record.fields[bit] !== true) await this.#moveBits('setGatewayBit', logonid, [bit]);
  }

  async liftGatewayBits(logonid: string): Promise<void> {
    const bits = this.#entries.get(logonid).record?.gatewayBits ?? [];
    if (bits.length > 0) await this.#moveBits('liftGatewayBit', logonid, bits);
  }

  async storePassword(
    logonid: string,
    password: string,
    confirmation: Confirmation = { owner: this.entryState(logonid).link?.objectId },
  ): Promise<void> {
    checkDirectoryPassword(password);
    const { hasher, now } = this.services;
    const { owner } = confirmation;
    if (!isName(logonid) || this.#isStoredAsConfirmed(logonid, password, confirmation)) return;
    await this.#inTurn(logonid, async () => {
      const { record } = this.#entries.get(logonid);
      if (!record) return;
      const stored = soleSecret(record, password);
      const same = stored !== undefined && (await hasher.verify(stored.hash, password));
      if (same && isConfirmed(stored, confirmation, now())) return;
      const hash = same ? undefined : await hasher.hash(password);
      await this.store.connection.write(() => {
        const current = this.store.logonid(logonid);
        // What a Receiver or an administrator stored or erased while the hash was being made is the newer fact.
        if (!current || !isDeepStrictEqual(current.secrets, record.secrets)) return;
        if (this.view.linkTo('logonid', logonid)?.objectId !== owner) return;
        this.store.putLogonid(
          hash === undefined
            ? withOrigins(current, (secret) => ({ ...secret, owner, directory: directoryMark(confirmation, now()) }))
            : withDirectorySecret(current, this.store.gso(), kindOf(password), { ...confirmation, hash }, now()),
        );
      });
    });
  }

  isStoredPassword(logonid: string, password: string): Promise<boolean> {
    const { record } = this.#entries.get(logonid);
    return matches(this.services.hasher, record?.secrets[kindOf(password)]?.current, password);
  }

  erasePassword(logonid: string, only?: string): Promise<boolean> {
    return this.#inTurn(logonid, async () => {
      const { record } = this.#entries.get(logonid);
      if (!record || !hasSecret(record)) return false;
      if (only !== undefined && !(await this.isStoredPassword(logonid, only))) return false;
      return this.#update(logonid, (current) => {
        if (only === undefined) return withoutSecrets(current, this.store.gso());
        // Another process may have stored a newer one while this one was being compared.
        if (hashFor(current, only) !== hashFor(record, only)) return undefined;
        return withoutSecret(current, this.store.gso(), kindOf(only));
      });
    });
  }

  async setPasswordAside(logonid: string): Promise<() => Promise<void>> {
    const ownerNow = (): string | undefined => this.view.linkTo('logonid', logonid)?.objectId;
    let aside: Record<'before' | 'after', StoredLogonid> | undefined;
    let owner: string | undefined;
    const erase = (before: StoredLogonid): StoredLogonid | undefined => {
      owner = ownerNow();
      if (hasSecret(before)) aside = { before, after: withoutSecrets(before, this.store.gso()) };
      return aside?.after;
    };
    const putBack = (current: StoredLogonid): StoredLogonid | undefined =>
      aside && ownerNow() === owner && isDeepStrictEqual(current.secrets, aside.after.secrets)
        ? withSecretsOf(current, aside.before)
        : undefined;
    await this.#inTurn(logonid, () => this.#update(logonid, erase));
    return async () => {
      await this.#inTurn(logonid, () => this.#update(logonid, putBack));
    };
  }

  admitAgain(logonid: string, password: string, confirmation: Confirmation, source?: string): boolean {
    const { record, gso } = this.#entries.get(logonid);
    if (barsOf(record?.fields, gso, this.services.now).length > 0) return false;
    if (!this.#isStoredAsConfirmed(logonid, password, confirmation)) return false;
    this.recordAccess(logonid, source);
    return true;
  }

  recordAccess(logonid: string, source?: string): void {
    this.statistics.count(logonid, source);
  }

  async recordViolation(logonid: string): Promise<void> {
    const { record, gso } = this.#entries.get(logonid);
    if (record && !isLocked(record.fields, gso)) await this.#countViolation({ logonid, password: '' });
  }

  /** The password's age if it is right, and otherwise the refusal. It records no access. */
  async checkPassword(request: EntryRequest): Promise<PasswordAge | EntryResult> {
    const { logonid, password, forDirectory = false } = request;
    const before = this.#entries.get(logonid);
    const [bar] = barsOf(before.record?.fields, before.gso, this.services.now);
    if (bar) return barred(bar, logonid);
    if (forDirectory && this.#usableSecrets(request).length === 0) return UNAVAILABLE;
    const kind = kindOf(password);
    const secret = this.#usableSecret(request);
    if (!(await matches(this.services.hasher, secret, password))) {
      // Once locked, or out of guesses, right and wrong passwords must get the same answer.
      return this.#countViolation(request);
    }
    // Guesses sent together are counted before a right one among them is let in.
    await this.store.connection.settled();
    if (this.#unwritten.has(logonid)) await this.#catchUpViolations(request);
    const { record, gso } = this.#entries.get(logonid);
    const changed = !record || this.#usableSecret(request)?.hash !== secret?.hash;
    if (changed || barsOf(record.fields, gso, this.services.now).length > 0) return this.checkPassword(request);
    return ageOf(gso, kind, record.fields, this.services.now());
  }

  /** Whether this is a stored password of the directory's that may not open the logonid. It counts no violation. */
  async isUnusablePassword(request: EntryRequest): Promise<boolean> {
    const secret = this.#entries.get(request.logonid).record?.secrets[kindOf(request.password)]?.current;
    if (!secret?.directory || this.#usableSecret(request)) return false;
    return matches(this.services.hasher, secret, request.password);
  }

  #usableSecrets({ logonid, mayOpen = () => true }: EntryRequest): Secret[] {
    const { record, link } = this.#entries.get(logonid);
    return record ? currentSecrets(record).filter((secret) => mayOpen(secret, link)) : [];
  }

  /** The one that this password would be compared with. */
  #usableSecret(request: EntryRequest): Secret | undefined {
    const secret = this.#entries.get(request.logonid).record?.secrets[kindOf(request.password)]?.current;
    return this.#usableSecrets(request).find(({ hash }) => hash === secret?.hash);
  }

  #isStoredAsConfirmed(logonid: string, password: string, confirmation: Confirmation): boolean {
    const { hasher, now } = this.services;
    const secret = soleSecret(this.#entries.get(logonid).record, password);
    if (!secret || this.#passwordWrites.has(logonid) || !isConfirmed(secret, confirmation, now())) return false;
    return hasher.recall(secret.hash, password) === true;
  }

  /** Why it was refused, if it was. */
  async #changePassword(request: EntryRequest, newPassword: string): Promise<AcfMessage | undefined> {
    const { logonid, password, newPasswordExit } = request;
    const { hasher, now } = this.services;
    const verdict =
      (await this.testNewPassword(logonid, newPassword, password)) ?? (await newPasswordExit?.(newPassword));
    if (verdict === 'stored') return undefined;
    if (typeof verdict === 'object') return verdict;
    await this.#inTurn(logonid, async () => {
      const { record, gso } = this.#entries.get(logonid);
      const secret = await hashLocalSecret(hasher, gso, record?.fields ?? {}, newPassword);
      const [from, to] = [kindOf(password), kindOf(newPassword)];
      // The old one must stop working, even where a phrase takes the place of a password.
      await this.#update(logonid, (current) =>
        withLocalSecret(this.store, from === to ? current : withoutSecret(current, gso, from), to, secret, now()),
      );
    });
    return undefined;
  }

  /** Gives the refusal. */
  #countViolation(request: EntryRequest): Promise<EntryResult> {
    return this.#writeViolations(request, 1).catch((error: unknown) => {
      this.#unwritten.set(request.logonid, (this.#unwritten.get(request.logonid) ?? 0) + 1);
      throw error;
    });
  }

  /** If they still cannot be written, and would shut the logonid, the right password fails as a wrong one does. */
  async #catchUpViolations(request: EntryRequest): Promise<void> {
    const { logonid, forDirectory, mayOpen } = request;
    try {
      await this.#writeViolations(request, 0);
    } catch (error) {
      const { record, link, gso } = this.#entries.get(logonid);
      const unwritten = this.#unwritten.get(logonid) ?? 0;
      const secret = this.#usableSecret(request);
      if (forDirectory && secret && mayOpen?.(withGuesses(secret, unwritten), link) === false) throw error;
      if (isLocked({ 'PSWD-VIO': numberOf(record?.fields['PSWD-VIO']) + unwritten }, gso)) throw error;
    }
  }

  async #writeViolations(request: EntryRequest, fresh: number): Promise<EntryResult> {
    const { logonid, password, forDirectory } = request;
    const now = this.services.now();
    let refusal = barred('locked', logonid);
    await this.#update(logonid, (record) => {
      const { fields } = record;
      const count = fresh + (this.#unwritten.get(logonid) ?? 0);
      if (isLocked(fields, this.store.gso())) return undefined;
      refusal = forDirectory && this.#usableSecrets(request).length === 0 ? UNAVAILABLE : wrongPassword(password);
      if (refusal === UNAVAILABLE) return undefined;
      const earlierToday = fields['PSWD-DAT'] === dateOf(now) ? numberOf(fields['PSWD-VIO']) : 0;
      const changes = {
        'PSWD-VIO': Math.min(MAX_VIOLATIONS, earlierToday + count),
        'PSWD-INV': Math.min(MAX_VIOLATIONS, numberOf(fields['PSWD-INV']) + count),
        'PSWD-DAT': dateOf(now),
        'PSWD-TIM': timeOf(now),
      };
      const guessed = forDirectory ? withOrigins(record, (secret) => withGuesses(secret, count)) : record;
      return { ...guessed, fields: withChanges(fields, changes) };
    });
    this.#unwritten.delete(logonid);
    return refusal;
  }

  #moveBits(kind: 'setGatewayBit' | 'liftGatewayBit', logonid: string, bits: readonly DisableBit[]): Promise<void> {
    const { store } = this;
    const context = { store, author: { logonid: GATEWAY_LOGONID, now: this.services.now() }, warn: () => undefined };
    return store.connection.write(() => {
      if (store.logonid(logonid)) for (const bit of bits) execute(context, { kind, logonid, bit });
    });
  }

  /** Resolves to whether the logonid exists and `change` gave a new record. */
  #update(logonid: string, change: (record: StoredLogonid) => StoredLogonid | undefined): Promise<boolean> {
    return this.store.connection.write(() => {
      // An earlier good logon must not zero the count of a later bad one.
      this.statistics.write(logonid);
      const record = this.store.logonid(logonid);
      const changed = record && change(record);
      if (changed) this.store.putLogonid(changed);
      return changed !== undefined;
    });
  }

  /** Hashes finish in any order, so without this an older password could overwrite a newer one. */
  async #inTurn<Result>(logonid: string, work: () => Promise<Result>): Promise<Result> {
    const result = (this.#passwordWrites.get(logonid) ?? Promise.resolve()).then(work, work);
    this.#passwordWrites.set(logonid, result);
    try {
      return await result;
    } finally {
      if (this.#passwordWrites.get(logonid) === result) this.#passwordWrites.delete(logonid);
    }
  }
}

export function wrongPassword(password: string): EntryResult {
  const message = kindOf(password) === 'phrase' ? WRONG_PHRASE : WRONG_PASSWORD;
  return { allowed: false, reason: 'wrongPassword', message };
}

function withGuesses(secret: Secret, count: number): Secret {
  const { directory } = secret;
  return directory ? { ...secret, directory: { ...directory, guesses: directory.guesses + count } } : secret;
}

export function barred(bar: Bar, logonid: string): EntryResult {
  return { allowed: false, reason: bar, message: refusalFor(bar, isName(logonid) ? logonid : quoted(logonid)) };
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
