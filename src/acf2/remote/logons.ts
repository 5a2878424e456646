// LogonHost for a real host. It answers from the mirror and the adapter's password check, and never waits for a job.
import { BY_LOGON, type NumberedChange } from '../model/changes.js';
import type { SecretKind } from '../model/password-rules.js';
import type { DisableBit } from '../model/commands.js';
import type { EmbeddedAcf2 } from '../embedded/embedded-acf2.js';
import { BAR_OF } from '../model/host.js';
import type { AcfMessage, EntryRequest, EntryResult, EntryState, Exits } from '../model/host.js';
import type { HashBacklog, HostView, ListedEntryState, LogonHost, UnitPlan } from '../model/host.js';
import type { Confirmation } from '../model/links.js';
import { PASSWORD_CHANGED } from '../model/messages.js';
import { isName } from '../model/names.js';
import { barred, wrongPassword } from '../model/refusals.js';
import { RemoteHostError } from './adapter.js';
import type { BackgroundSync } from './background-sync.js';
import type { RemoteContext } from './context.js';

/** Longer than any change of a password at the core can take. */
const SET_ASIDE_MS = 120_000;

export class RemoteLogons implements LogonHost {
  readonly view: HostView;
  readonly #context: RemoteContext;
  readonly #sync: BackgroundSync;
  readonly #database: EmbeddedAcf2;

  constructor(context: RemoteContext, sync: BackgroundSync) {
    this.#context = context;
    this.#sync = sync;
    this.#database = context.database;
    this.view = context.database.view;
  }

  get sendsPasswords(): boolean {
    return this.#context.options.sendPasswords;
  }

  /** The gateway's exits run here, so it is the mirror's GSO that turns them on. */
  exits(): Exits {
    return this.#database.exits();
  }

  /** As last read, with the bits that wait for a job taken as set or lifted. */
  entryState(logonid: string): EntryState {
    const { options, queue } = this.#context;
    this.#sync.start();
    this.#sync.refresh(logonid);
    let state = this.#database.entryState(logonid);
    if (logonid === options.user) return { ...state, privileged: true };
    if (this.#context.mirror.isMisdated(logonid)) {
      state = { ...state, bars: without(without(state.bars, 'expired'), 'inactive'), datesInDoubt: true };
    }
    for (const { subject: bit, on } of queue.bitsOf(logonid) ?? []) {
      const { bars, gatewayBits } = state;
      const bar = BAR_OF[bit];
      if (on && !bars.includes(bar)) state = { ...state, bars: [bar, ...bars], gatewayBits: [...gatewayBits, bit] };
      if (!on && gatewayBits.includes(bit)) {
        state = { ...state, bars: without(bars, bar), gatewayBits: without(gatewayBits, bit) };
      }
    }
    return state;
  }

  entryStates(after: string, limit: number): readonly ListedEntryState[] {
    return this.#database.entryStates(after, limit);
  }

  isFresh(logonid: string): boolean {
    return this.#sync.wasReadLately(logonid);
  }

  changeState<D extends Pick<UnitPlan, 'state'>>(decide: (view: HostView) => D): Promise<D> {
    return this.#database.changeState(decide);
  }

  /** The gateway asks as it starts, so this is also when the changes that its last run left in the queue start to go out. */
  startupWarnings(): readonly AcfMessage[] {
    this.#sync.start();
    return [...this.#database.startupWarnings(), ...(this.#context.adapter.startupWarnings ?? [])];
  }

  async systemEntry(request: EntryRequest): Promise<EntryResult> {
    const { logonid, password, newPassword, source } = request;
    const refusal = await this.#localRefusal(request);
    if (refusal) return refusal;
    const { adapter, closed } = this.#context;
    if (!(await adapter.checkPassword(logonid, password, closed))) return wrongPassword(password);
    const message = newPassword === undefined ? undefined : await this.#changePassword(request, newPassword);
    if (message) return { allowed: false, reason: 'newPasswordRefused', message };
    this.recordAccess(logonid, source);
    const passwordChanged = newPassword !== undefined;
    return { allowed: true, passwordChanged, daysLeft: undefined, messages: passwordChanged ? [PASSWORD_CHANGED] : [] };
  }

  foreseeEntry(request: Omit<EntryRequest, 'password'>): EntryResult {
    const { logonid, forDirectory } = request;
    const isCopyChecked = forDirectory === true && this.entryState(logonid).link !== undefined;
    return this.#barAhead(logonid) ?? this.#database.foreseeEntry(request, !isCopyChecked);
  }

  lastChanges(logonid: string, limit: number): Promise<NumberedChange[]> {
    return this.#database.lastChanges(logonid, limit);
  }

  testNewPassword(logonid: string, newPassword: string, oldPassword?: string): Promise<AcfMessage | undefined> {
    return this.#database.testNewPassword(logonid, newPassword, oldPassword);
  }

  async setGatewayBit(logonid: string, bit: DisableBit): Promise<void> {
    const { bars, privileged, link } = this.entryState(logonid);
    if (!isName(logonid) || bars.includes(BAR_OF[bit])) return;
    await this.#context.queue.addBits({ logonid, privileged, owner: link?.objectId }, [bit], true);
  }

  async liftGatewayBits(logonid: string): Promise<void> {
    const { gatewayBits, privileged, link } = this.entryState(logonid);
    if (gatewayBits.length > 0)
      await this.#context.queue.addBits({ logonid, privileged, owner: link?.objectId }, gatewayBits, false);
  }

  async storePassword(logonid: string, password: string, confirmation?: Confirmation): Promise<void> {
    // It is queued first: after a crash between the two, the next logon still finds the password new.
    if (this.#sendsPasswordOf(logonid) && !(await this.isStoredPassword(logonid, password))) {
      if (confirmation && this.view.linkTo('logonid', logonid)?.objectId !== confirmation.owner) return;
      await this.#queuePassword(logonid, password);
    }
    await this.#database.storePassword(logonid, password, confirmation);
  }

  storePasswordLater(logonid: string, password: string, confirmation: Confirmation): Promise<void> {
    // Only the hash can tell whether the host must be sent the password.
    if (this.#sendsPasswordOf(logonid)) return this.storePassword(logonid, password, confirmation);
    return this.#database.storePasswordLater(logonid, password, confirmation);
  }

  wantsStamp(logonid: string, password: string): boolean {
    return this.#database.wantsStamp(logonid, password);
  }

  finishHashing(limitMs?: number): Promise<void> {
    return this.#database.finishHashing(limitMs);
  }

  hashBacklog(): HashBacklog {
    return this.#database.hashBacklog();
  }

  isStoredPassword(logonid: string, password: string): Promise<boolean> {
    return this.#database.isStoredPassword(logonid, password);
  }

  async erasePassword(logonid: string, only?: string): Promise<boolean> {
    const { hasPassword } = this.#database.entryState(logonid);
    const erases = only === undefined ? hasPassword : await this.isStoredPassword(logonid, only);
    if (erases && this.#sendsPasswordOf(logonid)) await this.#queuePassword(logonid, undefined);
    return this.#database.erasePassword(logonid, only);
  }

  async setPasswordAside(logonid: string): Promise<() => Promise<void>> {
    const hasCopy = this.#database.entryState(logonid).hasPassword && this.#sendsPasswordOf(logonid);
    const takeBack = hasCopy ? await this.#queuePassword(logonid, undefined, SET_ASIDE_MS) : undefined;
    const putBack = await this.#database.setPasswordAside(logonid);
    return async () => {
      await takeBack?.();
      await putBack();
    };
  }

  admitAgain(logonid: string, password: string, confirmation: Confirmation, source?: string): boolean {
    if (this.#context.queue.bitsOf(logonid) !== undefined || this.#context.mirror.isMisdated(logonid)) return false;
    return this.#database.admitAgain(logonid, password, confirmation, source);
  }

  recordAccess(logonid: string, source?: string): void {
    this.#database.recordAccess(logonid, source);
  }

  recordViolation(logonid: string, kind?: SecretKind): Promise<void> {
    return this.#database.recordViolation(logonid, kind);
  }

  /** A bar that the host itself does not have, or not yet. */
  #barAhead(logonid: string): EntryResult | undefined {
    const { options, queue } = this.#context;
    if (!isName(logonid)) return barred('missing', logonid);
    // Otherwise anybody could lock it with a few wrong guesses.
    if (logonid === options.user) return barred('restricted', logonid);
    const waiting = queue.bitsOf(logonid)?.find(({ on }) => on);
    return waiting && barred(BAR_OF[waiting.subject], logonid);
  }

  /** What keeps the logon out, whatever the host would say. */
  async #localRefusal(request: EntryRequest): Promise<EntryResult | undefined> {
    const { logonid, password, forDirectory } = request;
    const bar = this.#barAhead(logonid);
    if (bar) return bar;
    if (password === '') return wrongPassword(password);
    if (!forDirectory || !this.entryState(logonid).link) {
      // A job may have given the host the directory's password, which the host would go on taking.
      return (await this.#database.isUnusablePassword(request)) ? wrongPassword(password) : undefined;
    }
    if (this.#context.mirror.isMisdated(logonid)) {
      const text = `The dates of ${logonid} may have been misread.`;
      throw new RemoteHostError({ id: 'FOZ074E', text }, { mend: 'Check ACF2.DATEFORMAT.' });
    }
    // The host keeps a password that the directory has dropped, so it is asked only about the last one accepted.
    const checked = await this.#database.checkPassword(request);
    return 'allowed' in checked ? checked : undefined;
  }

  /** Why it was refused, if it was. The host applies its own rules. */
  async #changePassword(request: EntryRequest, newPassword: string): Promise<AcfMessage | undefined> {
    const verdict = await request.newPasswordExit?.(newPassword);
    // Where the exit has stored it, it reaches the host only if passwords are sent.
    if (verdict === 'stored' && this.#sendsPasswordOf(request.logonid)) return undefined;
    if (typeof verdict === 'object') return verdict;
    const { adapter, closed } = this.#context;
    const codes = await adapter.changePassword(request.logonid, request.password, newPassword, closed);
    if (codes !== undefined) return { id: 'FOZ042E', text: `THE HOST REFUSED THE NEW PASSWORD (${codes})` };
    await this.#recordNewPassword(request.logonid);
    return undefined;
  }

  #recordNewPassword(key: string): Promise<void> {
    const { connection, changes } = this.#database.store;
    const records = [{ type: 'LID', key, action: 'change', before: {}, after: {}, password: 'set' } as const];
    const at = this.#context.clock.now();
    return connection.write(() => changes.append({ at, cause: BY_LOGON, commands: [], onHost: true, records }));
  }

  #sendsPasswordOf(logonid: string): boolean {
    return this.#context.options.sendPasswords && !this.#database.entryState(logonid).bars.includes('missing');
  }

  #queuePassword(logonid: string, password: string | undefined, delayMs?: number): Promise<() => Promise<void>> {
    const { privileged, link } = this.entryState(logonid);
    return this.#context.queue.addPassword({ logonid, privileged, owner: link?.objectId }, password, delayMs);
  }
}

function without<Item>(items: readonly Item[], unwanted: Item): Item[] {
  return items.filter((item) => item !== unwanted);
}
