// The logon half of the host port. It answers from the mirror and the authenticate service, and never waits for a job.
import type { DisableBit } from '../model/commands.js';
import { barred, wrongPassword } from '../embedded/database/logons.js';
import type { EmbeddedAcf2 } from '../embedded/embedded-acf2.js';
import type { AcfMessage, Bar, EntryRequest, EntryResult, EntryState, Exits } from '../model/host.js';
import type { HostView, LogonHost, UnitPlan } from '../model/host.js';
import type { Confirmation } from '../model/links.js';
import { PASSWORD_CHANGED } from '../model/messages.js';
import { isName } from '../model/names.js';
import type { PendingChangeQueue } from './pending-changes.js';
import type { BackgroundSync } from './background-sync.js';
import type { ZosmfOptions } from '../zosmf/options.js';
import type { AuthenticateService } from '../zosmf/authenticate.js';

export interface LogonParts {
  readonly options: ZosmfOptions;
  readonly database: EmbeddedAcf2;
  readonly queue: PendingChangeQueue;
  readonly errands: BackgroundSync;
  readonly authenticator: AuthenticateService;
}

const BAR_OF: Readonly<Record<DisableBit, Bar>> = { SUSPEND: 'suspended', CANCEL: 'cancelled' };
/** Longer than any change of a password at the core can take. */
const SET_ASIDE_MS = 120_000;

export class RemoteLogons implements LogonHost {
  readonly view: HostView;
  readonly #parts: LogonParts;
  readonly #database: EmbeddedAcf2;

  constructor(parts: LogonParts) {
    this.#parts = parts;
    this.#database = parts.database;
    this.view = parts.database.view;
  }

  /** The gateway's exits run here, so it is the mirror's GSO that turns them on. */
  exits(): Exits {
    return this.#database.exits();
  }

  /** As last read, with the bits that wait for a job taken as set or lifted. */
  entryState(logonid: string): EntryState {
    const { options, queue, errands } = this.#parts;
    errands.start();
    errands.refresh(logonid);
    let state = this.#database.entryState(logonid);
    if (logonid === options.user) return { ...state, privileged: true };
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

  isFresh(logonid: string): boolean {
    return this.#parts.errands.wasReadLately(logonid);
  }

  changeState<D extends Pick<UnitPlan, 'state'>>(decide: (view: HostView) => D): Promise<D> {
    return this.#database.changeState(decide);
  }

  /** The gateway asks as it starts, so this is also when the errands of its last run are taken up. */
  startupWarnings(): readonly AcfMessage[] {
    const { options, errands } = this.#parts;
    errands.start();
    const text = 'ZOSMF.SENDPASSWORDS is on: passwords show in the spool until each job is purged.';
    return [...this.#database.startupWarnings(), ...(options.sendPasswords ? [{ id: 'FOZ060W', text } as const] : [])];
  }

  async systemEntry(request: EntryRequest): Promise<EntryResult> {
    const { logonid, password, newPassword, source } = request;
    const refusal = await this.#refusalHere(request);
    if (refusal) return refusal;
    if (!(await this.#parts.authenticator.accepts(logonid, password))) return wrongPassword(password);
    const message = newPassword === undefined ? undefined : await this.#changePassword(request, newPassword);
    if (message) return { allowed: false, reason: 'newPasswordRefused', message };
    this.recordAccess(logonid, source);
    const passwordChanged = newPassword !== undefined;
    return { allowed: true, passwordChanged, daysLeft: undefined, messages: passwordChanged ? [PASSWORD_CHANGED] : [] };
  }

  testNewPassword(logonid: string, newPassword: string, oldPassword?: string): Promise<AcfMessage | undefined> {
    return this.#database.testNewPassword(logonid, newPassword, oldPassword);
  }

  async setGatewayBit(logonid: string, bit: DisableBit): Promise<void> {
    const { bars, privileged, link } = this.entryState(logonid);
    if (!isName(logonid) || bars.includes(BAR_OF[bit])) return;
    await this.#parts.queue.addBits({ logonid, privileged, owner: link?.objectId }, [bit], true);
  }

  async liftGatewayBits(logonid: string): Promise<void> {
    const { gatewayBits, privileged, link } = this.entryState(logonid);
    if (gatewayBits.length > 0)
      await this.#parts.queue.addBits({ logonid, privileged, owner: link?.objectId }, gatewayBits, false);
  }

  async storePassword(logonid: string, password: string, confirmation?: Confirmation): Promise<void> {
    // The errand comes first: after a crash between the two, the next logon still finds the password new.
    if (this.#sendsPasswordOf(logonid) && !(await this.isStoredPassword(logonid, password))) {
      if (confirmation && this.view.linkTo('logonid', logonid)?.objectId !== confirmation.owner) return;
      await this.#queuePassword(logonid, password);
    }
    await this.#database.storePassword(logonid, password, confirmation);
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
    if (this.#parts.queue.bitsOf(logonid) !== undefined) return false;
    return this.#database.admitAgain(logonid, password, confirmation, source);
  }

  recordAccess(logonid: string, source?: string): void {
    this.#database.recordAccess(logonid, source);
  }

  recordViolation(logonid: string): Promise<void> {
    return this.#database.recordViolation(logonid);
  }

  /** What keeps the logon out, whatever the host would say. */
  async #refusalHere(request: EntryRequest): Promise<EntryResult | undefined> {
    const { logonid, password, forDirectory } = request;
    const { options, queue } = this.#parts;
    if (!isName(logonid)) return barred('missing', logonid);
    // Otherwise anybody could lock it with a few wrong guesses.
    if (logonid === options.user) return barred('restricted', logonid);
    if (password === '') return wrongPassword(password);
    const waiting = queue.bitsOf(logonid)?.find(({ on }) => on);
    if (waiting) return barred(BAR_OF[waiting.subject], logonid);
    if (!forDirectory || !this.entryState(logonid).link) {
      // A job may have given the host the directory's password, which the host would go on taking.
      return (await this.#database.isUnusablePassword(request)) ? wrongPassword(password) : undefined;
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
    const codes = await this.#parts.authenticator.change(request.logonid, request.password, newPassword);
    return codes === undefined ? undefined : { id: 'FOZ042E', text: `THE HOST REFUSED THE NEW PASSWORD (${codes})` };
  }

  #sendsPasswordOf(logonid: string): boolean {
    return this.#parts.options.sendPasswords && !this.#database.entryState(logonid).bars.includes('missing');
  }

  #queuePassword(logonid: string, password: string | undefined, delayMs?: number): Promise<() => Promise<void>> {
    const { privileged, link } = this.entryState(logonid);
    return this.#parts.queue.addPassword({ logonid, privileged, owner: link?.objectId }, password, delayMs);
  }
}

function without<Item>(items: readonly Item[], unwanted: Item): Item[] {
  return items.filter((item) => item !== unwanted);
}
