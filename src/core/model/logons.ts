// How logons have ended, as the platforms report them: counts over time, and each name's last few.
import { HOUR_MS, MINUTE_MS } from '../../support/time.js';
import type { LogonCountRow } from '../store/logon-rows.js';
import { groupBy, type CoreStore, type Tables } from '../store/store.js';
import { idOf, wholeNumber } from './checks.js';

/** `allowed` and `refused` add up to all logons. `fallbacks` are those of both that were made in an outage. */
export type LogonCount = Readonly<Record<'at' | 'allowed' | 'refused' | 'fallbacks', number>>;

export interface LogonCountQuery {
  readonly from: number;
  readonly to: number;
  /** Whole minutes. Beyond two days ago only whole hours are kept. */
  readonly stepMs: number;
  readonly platform?: string | undefined;
}

const MAX_STEPS = 10_000;
const KINDS = ['allowed', 'refused', 'fallbacks'] as const;

export class ReportedLogons {
  readonly #store: CoreStore;

  constructor(store: CoreStore) {
    this.#store = store;
  }

  /** One for each step, the oldest first. */
  async counts({ from, to, stepMs, platform }: LogonCountQuery): Promise<LogonCount[]> {
    const length = wholeNumber('The number of steps', Math.ceil((to - from) / stepMs), 0, MAX_STEPS);
    const steps = Array.from({ length }, (_, step) => ({ at: from + step * stepMs, ...noLogons() }));
    const span = from % HOUR_MS === 0 && stepMs % HOUR_MS === 0 ? HOUR_MS : MINUTE_MS;
    let query = this.#store.db
      .selectFrom('logon_counts')
      .selectAll()
      .where('span', '=', span)
      .where('start_at', '>=', from)
      .where('start_at', '<', to);
    if (platform !== undefined) query = query.where('platform', '=', await idOf(this.#store, 'platforms', platform));
    for (const row of await query.execute()) {
      for (const kind of KINDS) steps[Math.floor((row.start_at - from) / stepMs)]![kind] += row[kind];
    }
    return steps;
  }

  add(platform: number, counts: readonly LogonCount[]): Promise<void> {
    return this.#store.write((tx) => addCounts(tx, platform, counts));
  }
}

function noLogons(): Record<(typeof KINDS)[number], number> {
  return { allowed: 0, refused: 0, fallbacks: 0 };
}

async function addCounts(tx: Tables, platform: number, counts: readonly LogonCount[]): Promise<void> {
  if (counts.length === 0) return;
  for (const span of [MINUTE_MS, HOUR_MS]) {
    const byStart = groupBy(counts, ({ at }) => at - (at % span));
    const stored = await tx.db
      .selectFrom('logon_counts')
      .selectAll()
      .where('span', '=', span)
      .where(tx.among('start_at', byStart.keys()))
      .where('platform', '=', platform)
      .execute();
    const rows = [...byStart].map(([start, added]): LogonCountRow => {
      const row = { platform, span, start_at: start, ...noLogons() };
      for (const count of [...stored.filter((old) => old.start_at === start), ...added]) {
        for (const kind of KINDS) row[kind] += count[kind];
      }
      return row;
    });
    await tx.put('logon_counts', rows);
  }
}
