// How many of the directory's users an outage would shut out, for lack of a stored password.
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { LogonHost } from '../../acf2/model/host.js';
import { within } from '../../support/async.js';
import type { HealthConcern, Metric } from '../../support/health.js';
import type { Clock } from '../../support/time.js';
import type { UnwrittenChanges } from '../logon/unwritten-changes.js';
import { concernsDirectory } from '../ownership/logon-claim.js';
import type { OwnershipPolicy } from '../ownership/policy.js';
import { mayOpenInOutage } from '../ownership/stored-password.js';

export interface StoredPasswordCounts {
  /** Linked logonids that the directory judges, and that nothing bars. */
  readonly users: number;
  /** Those of them that have no stored password which would serve now. */
  readonly without: number;
}

export interface StoredPasswordCountOptions {
  readonly host: LogonHost;
  readonly unwritten: UnwrittenChanges;
  readonly policy: () => OwnershipPolicy;
  readonly clock: Clock;
}

/** Logonids in one turn of the event loop. */
const PAGE = 100;
/** A count stands this long for each full page, so that counting stays a small part of the gateway's work. */
const REST_MS_PER_PAGE = 500;
/** A report waits this long for a count, and otherwise shows the one before. */
const WAIT_MS = 1000;

export class StoredPasswordCount implements HealthConcern {
  readonly name = 'stored_passwords';
  /** Undefined until the first count has ended. */
  counts: StoredPasswordCounts | undefined;
  readonly #options: StoredPasswordCountOptions;
  #counting: Promise<void> | undefined;
  #restsUntil = -Infinity;

  constructor(options: StoredPasswordCountOptions) {
    this.#options = options;
  }

  /** Every site has users who have yet to log on, so it is for an alert to say how many are too many. */
  problems(): string[] {
    return [];
  }

  metrics(): Metric[] {
    if (!this.counts) return [];
    const { users, without } = this.counts;
    return [
      { name: 'directory_users', help: 'Logonids that the directory judges, and that nothing bars', samples: users },
      { name: 'users_without_stored_password', help: 'Those that an outage would shut out', samples: without },
    ];
  }

  async refresh(): Promise<void> {
    const { clock } = this.#options;
    if (clock.monotonic() < this.#restsUntil) return;
    this.#counting ??= this.#count().finally(() => (this.#counting = undefined));
    await within(clock, WAIT_MS, this.#counting, () => undefined);
  }

  async #count(): Promise<void> {
    const { host, unwritten, clock } = this.#options;
    const policy = this.#options.policy();
    let [users, without, restMs] = [0, 0, 0];
    for (let after = ''; ; restMs += REST_MS_PER_PAGE) {
      const page = host.entryStates(after, PAGE);
      for (const { logonid, state, usablePassword: origin } of page) {
        const { link, bars } = state;
        if (!link || link.bar || bars.length > 0 || !concernsDirectory(policy, host.view, logonid, state)) continue;
        users++;
        if (!origin || !mayOpenInOutage(policy, link, origin, clock.now()) || unwritten.doubts(logonid, state))
          without++;
      }
      if (page.length < PAGE) break;
      after = page.at(-1)!.logonid;
      await nextTurn();
    }
    this.counts = { users, without };
    this.#restsUntil = clock.monotonic() + restMs;
  }
}
