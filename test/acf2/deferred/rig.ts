// A gateway's database whose background hashes wait until the test lets them go, and another process on the same file.
import { join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { EmbeddedAcf2 } from '../../../src/acf2/embedded/embedded-acf2.js';
import { runAcf } from '../../../src/acf2/embedded/processor.js';
import type { StateChange } from '../../../src/acf2/model/host.js';
import type { Confirmation } from '../../../src/acf2/model/links.js';
import type { OwnershipPolicy } from '../../../src/gateway/ownership/policy.js';
import { mayOpenInOutage } from '../../../src/gateway/ownership/stored-password.js';
import { PasswordHasher, type HashOptions } from '../../../src/support/passwords.js';
import { DAY_MS } from '../../../src/support/time.js';
import { captureLog } from '../../harness/log.js';
import { scratch } from '../../harness/scratch.js';
import { VirtualClock } from '../../harness/virtual-clock.js';

const CHEAP = { cost: { N: 16, r: 1, p: 1 } };
export const POLICY = { storedPasswordMs: 30 * DAY_MS, storedPasswordGuesses: 3 } as OwnershipPolicy;

class HeldHasher extends PasswordHasher {
  /** Each call that needed scrypt: whether it was in the background. */
  readonly calls: boolean[] = [];
  readonly held: (() => void)[] = [];
  holds = true;
  underWay = 0;

  override hash(password: string, options?: HashOptions) {
    return this.#inTurn(options, () => super.hash(password));
  }

  override async verify(stored: string, password: string, options?: HashOptions) {
    return this.recall(stored, password) ?? this.#inTurn(options, () => super.verify(stored, password));
  }

  async #inTurn<Result>({ background = false }: HashOptions = {}, work: () => Promise<Result>) {
    this.calls.push(background);
    if (background && this.holds) await new Promise<void>((resolve) => this.held.push(resolve));
    this.underWay++;
    return work().finally(() => this.underWay--);
  }
}

export class DeferredRig {
  readonly clock = new VirtualClock(new Date(2030, 2, 4, 10, 30).getTime());
  readonly log = captureLog();
  readonly path = join(scratch(), 'acf2.db');
  readonly other = EmbeddedAcf2.create(this.path, { hasher: new PasswordHasher(CHEAP), clock: this.clock });
  hasher!: HeldHasher;
  host!: EmbeddedAcf2;

  constructor(readonly maxWaitingPasswords?: number) {
    this.#open();
  }

  async add(logonid: string, owner = 'bob') {
    await this.acf(`INSERT ${logonid}`);
    await this.link(owner, logonid);
  }

  link(objectId: string, name = 'BOB') {
    return this.change({ kind: 'link', link: { objectId, kind: 'logonid', name } });
  }

  change(...state: StateChange[]) {
    return this.other.changeState(() => ({ state }));
  }

  async acf(deck: string) {
    const { failed, lines } = await runAcf(this.other, deck);
    if (failed) throw new Error(lines.join('\n'));
  }

  /** What the gateway does when the directory has accepted a password. */
  async logon(password: string, more: Partial<Confirmation> = {}, logonid = 'BOB') {
    const confirmation = { owner: 'bob', ...more };
    if (!this.host.admitAgain(logonid, password, confirmation)) {
      await this.host.storePasswordLater(logonid, password, confirmation);
    }
  }

  /** 'allowed', or the reason for the refusal. */
  async inOutage(password: string, logonid = 'BOB') {
    const mayOpen = (origin, link) => mayOpenInOutage(POLICY, link, origin, this.clock.now());
    const result = await this.host.systemEntry({ logonid, password, forDirectory: true, mayOpen });
    return result.allowed ? 'allowed' : result.reason;
  }

  /** Lets the oldest hash that is held go, and waits for what follows from it. */
  async letOneGo() {
    this.hasher.held.shift()?.();
    for (let turn = 0; turn < 3 || this.hasher.underWay > 0; turn++) {
      if (this.hasher.underWay > 0) turn = 0;
      await nextTurn();
    }
  }

  /** For work that may wait for a background hash. */
  async unheld<Result>(work: () => Promise<Result>) {
    const { hasher } = this;
    hasher.holds = false;
    for (const release of hasher.held.splice(0)) release();
    return work().finally(() => (hasher.holds = true));
  }

  catchUp() {
    return this.unheld(() => this.host.finishHashing());
  }

  /** As after a kill: nothing more is written, and all that was in memory is lost. */
  kill() {
    this.host.store.connection.close();
    this.#open();
  }

  close() {
    this.host.close();
    this.other.close();
  }

  #open() {
    const { clock, maxWaitingPasswords } = this;
    this.hasher = new HeldHasher(CHEAP);
    this.host = EmbeddedAcf2.open(this.path, { hasher: this.hasher, clock, log: this.log.log, maxWaitingPasswords });
  }
}
