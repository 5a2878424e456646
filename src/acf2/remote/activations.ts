// Roles and profiles are served from tables in storage, so a change is inert until NEWXREF or REBUILD has run. Each is
// saved as owed before the job that changes its records, and stays owed until a job's output shows that it ran.
import { printable } from '../../support/errors.js';
import type { Clock } from '../../support/time.js';
import { messageIn } from './job-output.js';
import type { RemoteHostOptions, RemoteTimings } from './options.js';
import type { RemoteState } from './saved-state.js';

/** It is saved as JSON, so its keys never change. */
export interface OwedActivation {
  /** In milliseconds since 1970. */
  readonly since: number;
  /** Why the last try does not count, as a sentence. */
  readonly why?: string;
}

/** The ids of the answers are not public, but for that of no authority, so the words have to tell. */
const REFUSAL =
  /ACF60055|IKJ\d{5}|\b(?:NOT?|CANNOT|UNABLE|ERRORS?|FAIL\w*|INVALID|DENIED|RE(?:FUS|JECT)ED|UNAUTH\w*)\b/i;
const SUCCESS = /\b(?:COMPLETED?|SUCCESS\w*|DONE|ADDED|(?:RE)?BUILT|REFRESHED|ACCEPTED|PROCESSED)\b/i;

export class OwedActivations {
  readonly #state: RemoteState;
  readonly #options: RemoteHostOptions;
  readonly #retryMs: number;
  readonly #clock: Clock;
  /** It is not saved, so that a restart tries at once. */
  #retryAt = -Infinity;

  constructor(state: RemoteState, options: RemoteHostOptions, { retryMs }: RemoteTimings, clock: Clock) {
    this.#state = state;
    this.#options = options;
    this.#retryMs = retryMs;
    this.#clock = clock;
  }

  cards(): string[] {
    return this.#state.all('owed').map(([card]) => card);
  }

  /** Whether they call for a job of their own now. */
  get isDue(): boolean {
    return this.#clock.monotonic() >= this.#retryAt && this.cards().length > 0;
  }

  /** One whose first job may still be running is no problem yet. */
  problems(): string[] {
    return this.#state
      .all('owed')
      .filter(([, { since, why }]) => why !== undefined || this.#clock.now() - since > this.#options.timeoutMs)
      .map(([card, { why }]) => describeOwed(card, why));
  }

  async owe(cards: readonly string[]): Promise<void> {
    for (const card of cards) {
      if (!this.#state.get('owed', card)) await this.#state.write('owed', card, { since: this.#clock.now() });
    }
  }

  /** Takes what the host printed for each card. */
  async settle(answers: readonly (readonly [card: string, output: readonly string[] | undefined])[]): Promise<void> {
    const { log } = this.#options;
    for (const [card, output] of answers) {
      const owed = this.#state.get('owed', card);
      if (!owed) continue;
      const why = whyNotRun(output);
      await this.#state.write('owed', card, why === undefined ? undefined : { ...owed, why });
      if (why === owed.why) continue;
      if (why === undefined) log.info({ id: 'FOZ071I' }, `${card} has run, so the changes are in force`);
      else log.warn({ id: 'FOZ033W' }, describeOwed(card, why));
    }
    this.#retryAt = this.cards().length > 0 ? this.#clock.monotonic() + this.#retryMs : -Infinity;
  }

  async noteLostJob(): Promise<void> {
    for (const [card, owed] of this.#state.all('owed')) {
      if (owed.why === undefined) await this.#state.write('owed', card, { ...owed, why: 'Its job failed.' });
    }
  }
}

function describeOwed(card: string, why = 'Its job was interrupted.'): string {
  return `${card} is owed, so changes are not in force. ${why}`;
}

function whyNotRun(output: readonly string[] | undefined): string | undefined {
  if (!output) return "The job's output does not show that it ran.";
  const isDone = output.some((line) => SUCCESS.test(line));
  const objection = output.find((line) => REFUSAL.test(line)) ?? (isDone ? undefined : output.find(messageIn));
  return objection && `The host says: ${printable(objection.trim().slice(0, 120))}`;
}
