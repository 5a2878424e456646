// Finds out that a server has stopped answering binds, though it may still answer reads, and so the outage watch's probe.
// That happens when binds wait for a write, or for a service that the server passes them on to.
//
// A bind has stalled once it has waited for `silenceMs`, and no user's bind was answered meanwhile. One user's says
// little, since anybody can ask a slow question. So binds hang once two users' have stalled, or that of the core's own
// account, which is tried whenever a user's has waited a second. Time is counted in ticks, as in the outage watch.
import { every, MINUTE_MS, type Clock, type Timer } from '../../../support/time.js';

export interface BindWatchOptions {
  readonly clock: Clock;
  readonly silenceMs: number;
  /** The core's own account. */
  readonly serviceDn: string;
  /** Binds as that account on a new connection, which tells this watch of it as any other does. */
  readonly bindAsService: () => Promise<unknown>;
  readonly onDown: (reason: string) => void;
  readonly onUp: () => void;
}

interface WaitingBind {
  readonly dn: string;
  waitedMs: number;
}

const TICK_MS = 250;
const SUSPECT_MS = 1000;
const MIN_STALLED_USERS = 2;
/** With no logon to show that binds work again, a fault must not stand for ever. */
const FORGET_MS = MINUTE_MS;

export class BindWatch {
  readonly #options: BindWatchOptions;
  readonly #ticker: Timer;
  readonly #waiting = new Set<WaitingBind>();
  readonly #stalledUsers = new Set<string>();
  #hasServiceStalled = false;
  #isTryingService = false;
  #sinceStallMs = 0;
  /** Since a user's bind was last answered. */
  #quietMs = 0;
  #fault: string | undefined;

  constructor(options: BindWatchOptions) {
    this.#options = options;
    this.#ticker = every(options.clock, TICK_MS, () => this.#tick(), { background: true });
  }

  /** Why users must bind elsewhere, while they must. */
  get fault(): string | undefined {
    return this.#fault;
  }

  /** The same for a new connection of the core's own account. */
  get serviceFault(): string | undefined {
    return this.#hasServiceStalled ? this.#fault : undefined;
  }

  /** A bind has been sent. `answer` rejects if its connection fails. */
  follow(dn: string, answer: Promise<unknown>): void {
    const bind = { dn, waitedMs: 0 };
    this.#waiting.add(bind);
    answer.then(
      () => this.#answered(bind),
      () => this.#waiting.delete(bind),
    );
  }

  /** The whole server was down, which explains its binds. */
  reset(): void {
    this.#stalledUsers.clear();
    this.#hasServiceStalled = false;
    this.#review();
  }

  close(): void {
    this.#ticker.cancel();
  }

  #answered(bind: WaitingBind): void {
    this.#waiting.delete(bind);
    if (bind.dn !== this.#options.serviceDn) {
      this.#quietMs = 0;
      this.#stalledUsers.clear();
    }
    this.#hasServiceStalled = false;
    if (this.#fault !== undefined) this.#review();
  }

  #tick(): void {
    const { silenceMs, serviceDn } = this.#options;
    let isSuspect = this.#hasServiceStalled;
    this.#quietMs += TICK_MS;
    if ((this.#sinceStallMs += TICK_MS) >= FORGET_MS) this.#stalledUsers.clear();
    for (const bind of this.#waiting) {
      const silentMs = Math.min((bind.waitedMs += TICK_MS), this.#quietMs);
      isSuspect ||= silentMs === SUSPECT_MS;
      if (silentMs < silenceMs) continue;
      this.#sinceStallMs = 0;
      if (bind.dn === serviceDn) this.#hasServiceStalled = true;
      else this.#stalledUsers.add(bind.dn);
    }
    if (isSuspect && !this.#isTryingService) void this.#tryService();
    this.#review();
  }

  async #tryService(): Promise<void> {
    this.#isTryingService = true;
    await this.#options.bindAsService().catch(() => undefined);
    this.#isTryingService = false;
  }

  #review(): void {
    const { silenceMs, onDown, onUp } = this.#options;
    const doHang = this.#hasServiceStalled || this.#stalledUsers.size >= MIN_STALLED_USERS;
    if (doHang === (this.#fault !== undefined)) return;
    this.#fault = doHang ? `binds get no answer within ${silenceMs / 1000} s` : undefined;
    if (this.#fault === undefined) onUp();
    else onDown(this.#fault);
  }
}
