// LogonHost on the embedded database. System entry and the stored passwords each have a file of their own.
import { describeCommand } from '../../model/cards.js';
import { BY_LOGON, type NumberedChange } from '../../model/changes.js';
import type { DisableBit } from '../../model/commands.js';
import { PRIVILEGED_BITS } from '../../model/fields.js';
import type { AcfMessage, EntryRequest, EntryResult, EntryState, Exits } from '../../model/host.js';
import type { HashBacklog, HostView, ListedEntryState, LogonHost, UnitPlan } from '../../model/host.js';
import type { Confirmation } from '../../model/links.js';
import type { GsoPasswordAge, SecretKind } from '../../model/password-rules.js';
import { startupWarnings } from '../../model/warnings.js';
import { currentDate, type DatabaseContext } from './context.js';
import { execute } from './execute.js';
import { barsOf, LogonidCache, type CachedLogonid } from './logonid-cache.js';
import { GATEWAY_LOGONID } from './new-database.js';
import { currentSecrets } from './secrets.js';
import { AccessStatistics } from './statistics.js';
import type { Acf2Store } from './store.js';
import { EmbeddedPasswords } from './stored-passwords.js';
import { EmbeddedSystemEntry } from './system-entry.js';
import { changeState, viewOf } from './view.js';

export class EmbeddedLogons implements LogonHost {
  readonly view: HostView;
  readonly statistics: AccessStatistics;
  readonly #cache: LogonidCache;
  readonly #passwords: EmbeddedPasswords;
  readonly #entry: EmbeddedSystemEntry;

  constructor(
    readonly store: Acf2Store,
    readonly context: DatabaseContext,
  ) {
    this.view = viewOf(store);
    this.#cache = new LogonidCache(store);
    this.statistics = new AccessStatistics(store, this.#cache, context);
    const shared = { ...context, store, cache: this.#cache, statistics: this.statistics };
    this.#passwords = new EmbeddedPasswords(shared);
    this.#entry = new EmbeddedSystemEntry(shared, this.#passwords);
  }

  exits(): Exits {
    return this.store.gso().EXITS as Exits;
  }

  entryState(logonid: string): EntryState {
    return this.#entryStateOf(this.#cache.get(logonid));
  }

  entryStates(after: string, limit: number): ListedEntryState[] {
    const { store } = this;
    const gso = store.gso();
    const names = store.connection.column(
      'SELECT name FROM logonids WHERE name > ? ORDER BY name LIMIT ?',
      after,
      limit,
    );
    return names.map((logonid) => {
      const owned = store.ownedLogonid(logonid);
      const secrets = owned.record ? currentSecrets(owned.record) : [];
      const usablePassword = secrets.find((secret) => !this.#passwords.deferred.isOrphan(secret));
      return { logonid, state: this.#entryStateOf({ ...owned, gso }), usablePassword };
    });
  }

  #entryStateOf({ record, link, adoption, gso }: CachedLogonid): EntryState {
    const secret = record?.secrets.password?.current ?? record?.secrets.phrase?.current;
    return {
      bars: barsOf(record?.fields, gso, this.context.clock),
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

  changeState<D extends Pick<UnitPlan, 'state'>>(decide: (view: HostView) => D): Promise<D> {
    return this.store.connection.writeForLogon(() => this.#decideAndChange(decide));
  }

  /** Several in one transaction. Each sees the effect of those before it. */
  changeStateInTurn<D extends Pick<UnitPlan, 'state'>>(decisions: readonly ((view: HostView) => D)[]): Promise<D[]> {
    return this.store.connection.write(() => decisions.map((decide) => this.#decideAndChange(decide)));
  }

  #decideAndChange<D extends Pick<UnitPlan, 'state'>>(decide: (view: HostView) => D): D {
    const decision = decide(this.view);
    for (const change of decision.state) changeState(this.store, change);
    return decision;
  }

  startupWarnings(): AcfMessage[] {
    return startupWarnings(this.store.gso(), this.store.readGso('GSO'));
  }

  systemEntry(request: EntryRequest): Promise<EntryResult> {
    return this.#entry.enter(request);
  }

  foreseeEntry(request: Omit<EntryRequest, 'password'>, hostHasPassword = false): EntryResult {
    return this.#entry.foresee(request, hostHasPassword);
  }

  lastChanges(logonid: string, limit: number): Promise<NumberedChange[]> {
    return this.store.changes.latest(logonid, limit);
  }

  /** For a host that keeps this database as its mirror: system entry's check of the password, with no access recorded. */
  checkPassword(request: EntryRequest): Promise<GsoPasswordAge | EntryResult> {
    return this.#entry.checkPassword(request);
  }

  isUnusablePassword(request: EntryRequest): Promise<boolean> {
    return this.#entry.isUnusablePassword(request);
  }

  recordViolation(logonid: string, kind: SecretKind = 'password'): Promise<void> {
    return this.#entry.recordViolation(logonid, kind);
  }

  testNewPassword(logonid: string, newPassword: string, oldPassword?: string): Promise<AcfMessage | undefined> {
    return this.#passwords.testNew(logonid, newPassword, oldPassword);
  }

  async storePassword(logonid: string, password: string, confirmation?: Confirmation): Promise<void> {
    await this.#passwords.store(logonid, password, confirmation ?? { owner: this.#cache.get(logonid).link?.objectId });
  }

  storePasswordLater(logonid: string, password: string, confirmation: Confirmation): Promise<void> {
    return this.#passwords.storeLater(logonid, password, confirmation);
  }

  wantsStamp(logonid: string, password: string): boolean {
    return !this.#passwords.deferred.isLatelyConfirmed(logonid, password);
  }

  finishHashing(limitMs?: number): Promise<void> {
    return this.#passwords.deferred.waiting.finish(limitMs);
  }

  hashBacklog(): HashBacklog {
    return this.#passwords.deferred.waiting.backlog();
  }

  isStoredPassword(logonid: string, password: string): Promise<boolean> {
    return this.#passwords.isStored(logonid, password);
  }

  erasePassword(logonid: string, only?: string): Promise<boolean> {
    return this.#passwords.erase(logonid, only);
  }

  setPasswordAside(logonid: string): Promise<() => Promise<void>> {
    return this.#passwords.setAside(logonid);
  }

  admitAgain(logonid: string, password: string, confirmation: Confirmation, source?: string): boolean {
    const { record, gso } = this.#cache.get(logonid);
    if (barsOf(record?.fields, gso, this.context.clock).length > 0) return false;
    if (!this.#passwords.deferred.renew(logonid, password, confirmation)) return false;
    this.recordAccess(logonid, source);
    return true;
  }

  recordAccess(logonid: string, source?: string): void {
    this.statistics.count(logonid, source);
    this.#passwords.deferred.waiting.noteLogon();
  }

  async setGatewayBit(logonid: string, bit: DisableBit): Promise<void> {
    const { record } = this.#cache.get(logonid);
    if (record && record.fields[bit] !== true) await this.#moveBits('setGatewayBit', logonid, [bit]);
  }

  async liftGatewayBits(logonid: string): Promise<void> {
    const bits = this.#cache.get(logonid).record?.gatewayBits ?? [];
    if (bits.length > 0) await this.#moveBits('liftGatewayBit', logonid, bits);
  }

  /** Forgets the passwords that still wait, and writes the statistics. */
  protected closeLogons(): void {
    this.#passwords.deferred.waiting.close();
    this.statistics.close();
  }

  #moveBits(kind: 'setGatewayBit' | 'liftGatewayBit', logonid: string, bits: readonly DisableBit[]): Promise<void> {
    const { store } = this;
    const context = {
      store,
      author: { logonid: GATEWAY_LOGONID, now: currentDate(this.context.clock) },
      warn: () => undefined,
    };
    return store.connection.writeForLogon(() => {
      const commands = store.logonid(logonid) ? bits.map((bit) => ({ kind, logonid, bit })) : [];
      store.changes.record(
        BY_LOGON,
        context.author.now,
        () => commands.filter((command) => execute(context, command)),
        (done) => done.map(describeCommand),
      );
    });
  }
}
