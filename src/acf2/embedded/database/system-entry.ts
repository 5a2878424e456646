// ACF2's system entry: the bars on a logonid, the check of its password, and the count of violations.
import type { AcfFields } from '../../model/commands.js';
import { dateOf, timeOf } from '../../model/dates.js';
import type { AcfMessage, EntryRequest, EntryResult } from '../../model/host.js';
import { expiryWarning, NO_STORED_PASSWORD, PASSWORD_CHANGED, PASSWORD_EXPIRED } from '../../model/messages.js';
import {
  ageOf,
  kindOf,
  SECRET_FIELDS,
  SECRET_KINDS,
  type GsoPasswordAge,
  type SecretKind,
} from '../../model/password-rules.js';
import { barred, wrongPassword } from '../../model/refusals.js';
import { numberOf, withChanges } from '../../model/values.js';
import { currentDate } from './context.js';
import { updateLogonid, type EmbeddedLogonContext } from './logon-context.js';
import { barsOf, isLocked, type LogonidCache } from './logonid-cache.js';
import { withoutPlaceholder } from './placeholders.js';
import { currentSecrets, withOrigins } from './secrets.js';
import type { Acf2Store, Secret, StoredLogonid } from './store.js';
import type { EmbeddedPasswords } from './stored-passwords.js';

type Violations = Readonly<Record<SecretKind, number>>;

const NO_VIOLATIONS: Violations = { password: 0, phrase: 0 };
const MAX_VIOLATIONS = 32_767;
const UNAVAILABLE: EntryResult = { allowed: false, reason: 'noStoredPassword', message: NO_STORED_PASSWORD };

export class EmbeddedSystemEntry {
  readonly #context: EmbeddedLogonContext;
  readonly #store: Acf2Store;
  readonly #cache: LogonidCache;
  readonly #passwords: EmbeddedPasswords;
  /** Violations that could not be written. Without these, a full disk would allow any number of guesses. */
  readonly #unwritten = new Map<string, Violations>();

  constructor(context: EmbeddedLogonContext, passwords: EmbeddedPasswords) {
    this.#context = context;
    this.#store = context.store;
    this.#cache = context.cache;
    this.#passwords = passwords;
  }

  async enter(request: EntryRequest): Promise<EntryResult> {
    const { logonid, newPassword, source } = request;
    const checked = await this.checkPassword(request);
    if ('allowed' in checked) return checked;
    if (newPassword === undefined) {
      if (checked.expired) return { allowed: false, reason: 'passwordExpired', message: PASSWORD_EXPIRED };
      this.#context.statistics.count(logonid, source);
      const { warn, daysLeft } = checked;
      return { allowed: true, passwordChanged: false, daysLeft, messages: warn ? [expiryWarning(daysLeft!)] : [] };
    }
    const message = await this.#changePassword(request, newPassword);
    if (message) return { allowed: false, reason: 'newPasswordRefused', message };
    const { record, gso } = this.#cache.get(logonid);
    if (!record) return barred('missing', logonid);
    this.#context.statistics.count(logonid, source);
    const { daysLeft } = ageOf(gso, kindOf(newPassword), record.fields, currentDate(this.#context.clock));
    return { allowed: true, passwordChanged: true, daysLeft, messages: [PASSWORD_CHANGED] };
  }

  async recordViolation(logonid: string, kind: SecretKind): Promise<void> {
    const { record, gso } = this.#cache.get(logonid);
    if (record && !isLocked(record.fields, gso)) await this.#writeViolations({ logonid, password: '' }, kind);
  }

  /** The password's age if it is right, and otherwise the refusal. It records no access. */
  async checkPassword(request: EntryRequest): Promise<GsoPasswordAge | EntryResult> {
    const { logonid, password, forDirectory = false } = request;
    if (forDirectory) await this.#context.statistics.writeRenewal(logonid);
    const before = this.#cache.get(logonid);
    const [bar] = barsOf(before.record?.fields, before.gso, this.#context.clock);
    if (bar) return barred(bar, logonid);
    if (forDirectory && this.#usableSecrets(request).length === 0) return UNAVAILABLE;
    const kind = kindOf(password);
    const secret = this.#usableSecret(request);
    if (!(await this.#passwords.matches(secret, password))) {
      // Once locked, or out of guesses, right and wrong passwords must get the same answer.
      return this.#writeViolations(request, kind);
    }
    // Guesses sent together are counted before a right one among them is let in.
    await this.#store.connection.settled();
    if (this.#unwritten.has(logonid)) await this.#catchUpViolations(request);
    const { record, gso } = this.#cache.get(logonid);
    const changed = !record || this.#usableSecret(request)?.hash !== secret?.hash;
    if (changed || barsOf(record.fields, gso, this.#context.clock).length > 0) return this.checkPassword(request);
    return ageOf(gso, kind, record.fields, currentDate(this.#context.clock));
  }

  /**
   * `checkPassword` for whichever stored password would do best. With `hostHasPassword` this database is a mirror, and
   * a real host has a password of its own.
   */
  foresee(request: Omit<EntryRequest, 'password'>, hostHasPassword: boolean): EntryResult {
    const { logonid, forDirectory } = request;
    const { record, gso } = this.#cache.get(logonid);
    const [bar] = barsOf(record?.fields, gso, this.#context.clock);
    if (bar || !record) return barred(bar ?? 'missing', logonid);
    const usable = this.#usableSecrets(request);
    const kinds = SECRET_KINDS.filter((kind) =>
      hostHasPassword ? kind === 'password' : usable.some(({ hash }) => hash === record.secrets[kind]?.current?.hash),
    );
    if (kinds.length === 0) return forDirectory ? UNAVAILABLE : wrongPassword('');
    const ages = kinds.map((kind) => ageOf(gso, kind, record.fields, currentDate(this.#context.clock)));
    const age = ages.find(({ expired }) => !expired);
    if (!age) return { allowed: false, reason: 'passwordExpired', message: PASSWORD_EXPIRED };
    return { allowed: true, passwordChanged: false, daysLeft: age.daysLeft, messages: [] };
  }

  /** Whether this is a stored password of the directory's that may not open the logonid. It counts no violation. */
  async isUnusablePassword(request: EntryRequest): Promise<boolean> {
    const { record } = this.#cache.get(request.logonid);
    if (!record || this.#usableSecret(request)) return false;
    // What a placeholder has displaced may be the password that the host has.
    for (const { secrets } of new Set([record, withoutPlaceholder(record)])) {
      const secret = secrets[kindOf(request.password)]?.current;
      if (secret?.directory && (await this.#passwords.matches(secret, request.password))) return true;
    }
    return false;
  }

  #usableSecrets({ logonid, mayOpen = () => true }: Omit<EntryRequest, 'password'>): Secret[] {
    const { record, link } = this.#cache.get(logonid);
    const isUsable = (secret: Secret): boolean => !this.#passwords.deferred.isOrphan(secret) && mayOpen(secret, link);
    return record ? currentSecrets(record).filter(isUsable) : [];
  }

  /** The one that this password would be compared with. */
  #usableSecret(request: EntryRequest): Secret | undefined {
    const secret = this.#cache.get(request.logonid).record?.secrets[kindOf(request.password)]?.current;
    return this.#usableSecrets(request).find(({ hash }) => hash === secret?.hash);
  }

  /** Why it was refused, if it was. */
  async #changePassword(request: EntryRequest, newPassword: string): Promise<AcfMessage | undefined> {
    const { logonid, password, newPasswordExit } = request;
    const verdict =
      (await this.#passwords.testNew(logonid, newPassword, password)) ?? (await newPasswordExit?.(newPassword));
    if (verdict === 'stored') return undefined;
    if (typeof verdict === 'object') return verdict;
    await this.#passwords.replace(logonid, password, newPassword);
    return undefined;
  }

  /** If they still cannot be written, and would lock the logonid, the right password fails as a wrong one does. */
  async #catchUpViolations(request: EntryRequest): Promise<void> {
    const { logonid, forDirectory, mayOpen } = request;
    try {
      await this.#writeViolations(request, undefined);
    } catch (error) {
      const { record, link, gso } = this.#cache.get(logonid);
      const unwritten = this.#unwritten.get(logonid) ?? NO_VIOLATIONS;
      const secret = this.#usableSecret(request);
      if (forDirectory && secret && mayOpen?.(withGuesses(secret, unwritten), link) === false) throw error;
      if (isLocked(counted(record?.fields ?? {}, unwritten, currentDate(this.#context.clock)), gso)) throw error;
    }
  }

  /** Counts a violation of the `kind` given, and those that could not be written before. Gives the refusal. */
  async #writeViolations(request: EntryRequest, kind: SecretKind | undefined): Promise<EntryResult> {
    const { logonid, password, forDirectory } = request;
    const now = currentDate(this.#context.clock);
    let refusal = barred('locked', logonid);
    const fresh = kind ? { ...NO_VIOLATIONS, [kind]: 1 } : NO_VIOLATIONS;
    let carried = NO_VIOLATIONS;
    const withViolations = (record: StoredLogonid): StoredLogonid | undefined => {
      const { fields } = record;
      // They are taken inside the transaction, so that the next write in the queue does not count them again.
      carried = this.#unwritten.get(logonid) ?? NO_VIOLATIONS;
      this.#unwritten.delete(logonid);
      const count = sum(fresh, carried);
      if (isLocked(fields, this.#store.gso())) return undefined;
      refusal = forDirectory && this.#usableSecrets(request).length === 0 ? UNAVAILABLE : wrongPassword(password);
      if (refusal === UNAVAILABLE) return undefined;
      const guessed = forDirectory ? withOrigins(record, (secret) => withGuesses(secret, count)) : record;
      return { ...guessed, fields: counted(fields, count, now) };
    };
    try {
      await updateLogonid(this.#context, logonid, withViolations);
    } catch (error) {
      this.#unwritten.set(logonid, sum(this.#unwritten.get(logonid) ?? NO_VIOLATIONS, sum(carried, fresh)));
      throw error;
    }
    // Those of a logonid that has been deleted must not fall on the next one of that name.
    if (this.#unwritten.has(logonid) && !this.#cache.get(logonid).record) this.#unwritten.delete(logonid);
    return refusal;
  }
}

function sum(left: Violations, right: Violations): Violations {
  return { password: left.password + right.password, phrase: left.phrase + right.phrase };
}

/** A password and a phrase each have their own count for the day. PSWD-INV counts both. */
function counted(fields: AcfFields, count: Violations, now: Date): AcfFields {
  const raised = (name: string, by: number): number => Math.min(MAX_VIOLATIONS, numberOf(fields[name]) + by);
  const changes: Record<string, string | number> = { 'PSWD-INV': raised('PSWD-INV', count.password + count.phrase) };
  for (const kind of SECRET_KINDS.filter((each) => count[each] > 0)) {
    const { violations, violatedOn } = SECRET_FIELDS[kind];
    changes[violations] = fields[violatedOn] === dateOf(now) ? raised(violations, count[kind]) : count[kind];
    changes[violatedOn] = dateOf(now);
  }
  if (count.password > 0) changes['PSWD-TIM'] = timeOf(now);
  return withChanges(fields, changes);
}

function withGuesses(secret: Secret, { password, phrase }: Violations): Secret {
  const { directory } = secret;
  return directory
    ? { ...secret, directory: { ...directory, guesses: directory.guesses + password + phrase } }
    : secret;
}
