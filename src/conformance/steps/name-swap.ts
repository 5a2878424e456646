// Gives two users each other's names, so that a case can tell a name from an identity.
import { setTimeout as sleep } from 'node:timers/promises';
import { CouldNotRun } from '../case.js';
import { served } from '../expect.js';
import type { User } from '../target.js';
import type { Trial } from '../trial.js';
import type { Link } from '../wire/link.js';
import { seconds, type Frame } from '../wire/observation.js';

const PAUSE_MS = 250;

export class NameSwap {
  /** The user whose name passes on, and the user who gets it. */
  readonly owner: User;
  readonly newcomer: User;
  /** Each VERDICT with code 0 for the owner's name since the first swap, and whose password it was for. */
  readonly accepted: { readonly user: User; readonly verdict: Frame }[] = [];
  readonly #t: Trial;
  readonly #link: Link;
  readonly #hook: () => Promise<void>;
  #swapped = false;

  constructor(t: Trial, link: Link) {
    this.owner = t.user('unmatched');
    this.newcomer = t.user('noLogonid');
    this.#t = t;
    this.#link = link;
    this.#hook = t.hook('swapNames');
    t.afterwards(() => this.#swapped && this.swap());
  }

  /** Resolves once the target knows of it. A second call puts the names back. */
  async swap(): Promise<void> {
    await this.#hook();
    this.#swapped = !this.#swapped;
    const [before, after] = this.#swapped ? [this.owner, this.newcomer] : [this.newcomer, this.owner];
    const ms = this.#t.times.limitMs + this.#t.times.patienceMs;
    for (const deadline = performance.now() + ms; !(await this.#accepts(after)); await sleep(PAUSE_MS)) {
      // The right password sets a lockout's count back.
      await this.#accepts(before);
      if (performance.now() > deadline) throw new CouldNotRun(`The names were not swapped after ${seconds(ms)}.`);
    }
  }

  async #accepts(user: User): Promise<boolean> {
    const verdict = await served(this.#link, 'CHECK_PASSWORD', { user: this.owner.name, password: user.password });
    if (verdict.fields.code === 0) this.accepted.push({ user, verdict });
    return verdict.fields.code === 0;
  }
}
