// The held adoptions that each platform has reported. The platform decides them: the core only shows them.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { boundedAdoption } from '../../protocol/adoptions.js';
import type { HeldAdoption } from '../../protocol/messages.js';
import { storable } from '../store/keys.js';
import type { Schema } from '../store/schema.js';
import type { CoreStore, Tables } from '../store/store.js';
import { checkPaging, pageOf, type ModelPage, type Paging } from './census.js';
import { idOf } from './checks.js';

type AdoptionRow = Schema['held_adoptions'];

export interface ReportedAdoption {
  readonly kind: HeldAdoption['kind'];
  /** The directory's side: the user's or group's stable id, its name, and the person's. */
  readonly object: string;
  readonly name: string;
  readonly fullName: string | null;
  /** The platform's side: the logonid or role, and the person in its NAME field. */
  readonly record: string;
  readonly recordFullName: string | null;
  readonly reason: string;
  readonly reportedAt: number;
}

export interface AdoptionSummary {
  readonly count: number;
  readonly first: readonly ReportedAdoption[];
}

export interface AdoptionFilter extends Paging {
  /** Part of a name on either side, or of the reason, in any case. */
  readonly text?: string | undefined;
  readonly kind?: HeldAdoption['kind'] | undefined;
}

const SUMMARY_ENTRIES = 5;
/** Logons get a turn after this many rows. */
const ROWS_PER_READ = 1000;

export class ReportedAdoptions {
  readonly #store: CoreStore;

  constructor(store: CoreStore) {
    this.#store = store;
  }

  async search(
    platform: string,
    { text = '', kind, ...paging }: AdoptionFilter = {},
  ): Promise<ModelPage<ReportedAdoption>> {
    const { after, limit } = checkPaging(paging);
    // It is matched here because SQL's lower() knows only ASCII, and these are people's names.
    const wanted = folded(text);
    const found: AdoptionRow[] = [];
    for await (const rows of this.#read(await idOf(this.#store, 'platforms', platform), after)) {
      found.push(...rows.filter((row) => (!kind || row.kind === kind) && mentions(row, wanted)));
      if (found.length > limit) break;
    }
    const { items, next } = pageOf(found, limit, (row) => row.position + 1);
    return { items: items.map(describe), next };
  }

  async list(platform: string): Promise<ReportedAdoption[]> {
    const all: ReportedAdoption[] = [];
    for await (const rows of this.#read(await idOf(this.#store, 'platforms', platform), 0))
      all.push(...rows.map(describe));
    return all;
  }

  /** Stores one page of a report, and gives its entries. Undefined if it neither starts a list nor follows on. */
  put(platform: number, first: number, held: readonly HeldAdoption[]): Promise<ReportedAdoption[] | undefined> {
    return this.#store.write(async (tx) => {
      if (first === 0) await tx.db.deleteFrom('held_adoptions').where('platform', '=', platform).execute();
      else if (first !== (await lengthOf(tx, platform))) return undefined;
      const now = tx.clock.now();
      const rows = held.map((entry, index) => toRow(platform, first + index, entry, now));
      await tx.put('held_adoptions', rows);
      return rows.map(describe);
    });
  }

  async *#read(platform: number, from: number): AsyncGenerator<AdoptionRow[]> {
    for (let position = from; ; position += ROWS_PER_READ) {
      const rows = await readRows(this.#store, platform, position, ROWS_PER_READ);
      yield rows;
      if (rows.length < ROWS_PER_READ) return;
      await nextTurn();
    }
  }
}

export async function summariseAdoptions(tables: Tables, platform: number): Promise<AdoptionSummary> {
  const first = (await readRows(tables, platform, 0, SUMMARY_ENTRIES)).map(describe);
  return { count: first.length < SUMMARY_ENTRIES ? first.length : await lengthOf(tables, platform), first };
}

/** Positions have no gaps, so the last one gives the length. */
async function lengthOf({ db }: Tables, platform: number): Promise<number> {
  const positions = db.selectFrom('held_adoptions').select('position').where('platform', '=', platform);
  const last = await positions.orderBy('position', 'desc').limit(1).executeTakeFirst();
  return last ? last.position + 1 : 0;
}

function readRows({ db }: Tables, platform: number, from: number, count: number): Promise<AdoptionRow[]> {
  // A position is an integer column, and the `after` of a request may be far larger.
  const start = Math.min(from, 2 ** 31 - 1);
  const rows = db.selectFrom('held_adoptions').selectAll().where('platform', '=', platform);
  return rows.where('position', '>=', start).orderBy('position').limit(count).execute();
}

function folded(text: string): string {
  return text.normalize().toLowerCase();
}

function mentions(row: AdoptionRow, wanted: string): boolean {
  const texts = [row.name, row.full_name, row.record, row.record_full_name, row.reason];
  return texts.some((text) => text !== null && folded(text).includes(wanted));
}

function toRow(platform: number, position: number, entry: HeldAdoption, now: number): AdoptionRow {
  const { kind, object, name, fullName, record, recordFullName, reason } = boundedAdoption(entry);
  return {
    platform,
    position,
    kind,
    object: storable(object),
    name: storable(name),
    full_name: fullName === undefined ? null : storable(fullName),
    record: storable(record),
    record_full_name: recordFullName === undefined ? null : storable(recordFullName),
    reason: storable(reason),
    reported_at: now,
  };
}

function describe(row: AdoptionRow): ReportedAdoption {
  return {
    kind: row.kind,
    object: row.object,
    name: row.name,
    fullName: row.full_name,
    record: row.record,
    recordFullName: row.record_full_name,
    reason: row.reason,
    reportedAt: row.reported_at,
  };
}
