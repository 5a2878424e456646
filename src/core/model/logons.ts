// How logons have ended, as the platforms report them: counts over time, and each name's last few.
import type { LogonOutcome, LogonTally, Message } from '../../protocol/messages.js';
import { DAY_MS, HOUR_MS, MINUTE_MS } from '../../support/time.js';
import { nameKey } from '../store/keys.js';
import type { LogonCountRow } from '../store/logon-rows.js';
import { groupBy, type CoreStore, type Tables } from '../store/store.js';
import { idOf, wholeNumber } from './checks.js';

/** `allowed` and `refused` add up to all logons. `fallbacks` are those of both that were made in an outage. */
export type LogonCount = LogonTally;

export interface LogonCountQuery {
  readonly from: number;
  readonly to: number;
  /** Whole minutes. Beyond two days ago only whole hours are kept. */
  readonly stepMs: number;
  readonly platform?: string | undefined;
}

const KEEP_MS = 90 * DAY_MS;
const KEEP_MINUTES_MS = 2 * DAY_MS;
const LOGONS_PER_NAME = 10;
/** Anybody can try a logon under any name, so the names that are remembered have a limit. */
const MAX_NAMES = 200_000;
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

  /** The latest first. */
  async last(platform: number, name: string): Promise<LogonOutcome[]> {
    return (await lastLogonsOf(this.#store, platform, [nameKey(name)])).get(nameKey(name)) ?? [];
  }

  add(platform: number, counts: readonly LogonCount[]): Promise<void> {
    return this.#store.write((tx) => addCounts(tx, platform, counts));
  }

  /** False if a core has stored this batch already. */
  take(platform: number, { series, batch, counts, logons }: Message<'logons'>): Promise<boolean> {
    return this.#store.write(async (tx) => {
      const key = nameKey(series);
      const earlier = await tx.db
        .selectFrom('logon_series')
        .select('batch')
        .where('platform', '=', platform)
        .where('series', '=', key)
        .executeTakeFirst();
      if (earlier && earlier.batch >= batch) return false;
      await tx.put('logon_series', [{ platform, series: key, batch, taken_at: tx.clock.now() }]);
      await addCounts(tx, platform, counts);
      await addLastLogons(tx, platform, logons);
      return true;
    });
  }

  prune(): Promise<void> {
    return this.#store.write(async ({ db, clock }) => {
      const oldest = clock.now() - KEEP_MS;
      await db.deleteFrom('logon_series').where('taken_at', '<', oldest).execute();
      for (const [span, before] of [
        [HOUR_MS, oldest],
        [MINUTE_MS, clock.now() - KEEP_MINUTES_MS],
      ] as const) {
        await db.deleteFrom('logon_counts').where('span', '=', span).where('start_at', '<', before).execute();
      }
      const latest = db.selectFrom('last_logons').select('last_at').orderBy('last_at', 'desc');
      const surplus = await latest.limit(1).offset(MAX_NAMES).executeTakeFirst();
      await db
        .deleteFrom('last_logons')
        .where('last_at', '<=', Math.max(oldest, surplus?.last_at ?? 0))
        .execute();
    });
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

async function addLastLogons(tx: Tables, platform: number, logons: readonly LogonOutcome[]): Promise<void> {
  if (logons.length === 0) return;
  const byName = groupBy(logons, ({ user }) => nameKey(user));
  const stored = await lastLogonsOf(tx, platform, [...byName.keys()]);
  const rows = [...byName].map(([key, added]) => {
    const latest = [...added.reverse(), ...(stored.get(key) ?? [])].sort((a, b) => b.at - a.at);
    const kept = JSON.stringify(latest.slice(0, LOGONS_PER_NAME));
    return { platform, name_key: key, logons: kept, last_at: latest[0]!.at };
  });
  await tx.put('last_logons', rows);
}

async function lastLogonsOf(
  tables: Tables,
  platform: number,
  keys: readonly string[],
): Promise<Map<string, LogonOutcome[]>> {
  const rows = await tables.db
    .selectFrom('last_logons')
    .select(['name_key', 'logons'])
    .where('platform', '=', platform)
    .where(tables.among('name_key', keys))
    .execute();
  return new Map(rows.map((row) => [row.name_key, JSON.parse(row.logons) as LogonOutcome[]]));
}
