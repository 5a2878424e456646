// Gives two users each other's names, so that a case can tell a name from an identity.
import { sleep, systemClock } from '../../support/time.js';
import { CouldNotRun } from '../run/case.js';
import { served } from '../run/expect.js';
import type { TargetUser } from '../target/target-file.js';
import type { CaseContext } from '../run/case-context.js';
import type { SuiteLink } from '../wire/link.js';
import { seconds, type ObservedFrame } from '../wire/observation.js';

const PAUSE_MS = 250;

export class NameSwap {
  /** The user whose name passes on, and the user who gets it. */
  readonly owner: TargetUser;
  readonly newcomer: TargetUser;
  /** Each VERDICT with code 0 for the owner's name since the first swap, and whose password it was for. */
  readonly accepted: { readonly user: TargetUser; readonly verdict: ObservedFrame }[] = [];
  readonly #t: CaseContext;
  readonly #link: SuiteLink;
  readonly #hook: () => Promise<void>;
  #swapped = false;

  constructor(t: CaseContext, link: SuiteLink) {
    this.owner = t.user('unmatched');
    this.newcomer = t.user('noLogonid');
    this.#t = t;
    this.#link = link;
    this.#hook = t.hook('swapNames');
    t.onFinish(() => this.#swapped && this.swap());
  }

  /** Resolves once the target knows of it. A second call puts the names back. */
  async swap(): Promise<void> {
    await this.#hook();
    this.#swapped = !this.#swapped;
    const [before, after] = this.#swapped ? [this.owner, this.newcomer] : [this.newcomer, this.owner];
    const ms = this.#t.times.limitMs + this.#t.times.patienceMs;
    for (
      const deadline = systemClock.monotonic() + ms;
      !(await this.#accepts(after));
      await sleep(systemClock, PAUSE_MS)
    ) {
      // The right password sets a lockout's count back.
      await this.#accepts(before);
      if (systemClock.monotonic() > deadline) throw new CouldNotRun(`The names were not swapped after ${seconds(ms)}.`);
    }
  }

  async #accepts(user: TargetUser): Promise<boolean> {
    const verdict = await served(this.#link, 'CHECK_PASSWORD', { user: this.owner.name, password: user.password });
    if (verdict.fields.code === 0) this.accepted.push({ user, verdict });
    return verdict.fields.code === 0;
  }
}
