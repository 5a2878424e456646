// The record of changes. It is a table of the logonid database, so an entry commits with the change that it tells of.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { FanoutError } from '../../../support/errors.js';
import { DAY_MS } from '../../../support/time.js';
import { CHANGE_FORMAT, concerning } from '../../model/changes.js';
import type { ChangeCause, ChangeEntry, ChangeSpan, NumberedChange } from '../../model/changes.js';
import { ChangeCapture } from './change-capture.js';
import type { Acf2Store } from './store.js';

const PAGE = 1000;
/** How far back `latest` looks. */
const MAX_PAGES_BACK = 250;
/** Old entries go in small steps, and faster than new ones come. */
const PRUNE_EVERY = 100;
const PRUNE_AT_ONCE = 500;

interface ChangeLogRow {
  readonly number: number;
  readonly format: number;
  readonly at: number;
  readonly entry: string;
}

export class ChangeLog {
  /** Undefined keeps every entry. Only a process that has read ASAMCONF knows better. */
  keepDays: number | undefined;
  /** False where the records are a copy: a rehearsal, or the mirror of a real host. */
  capturesWrites = true;
  readonly #store: Acf2Store;
  #capture: ChangeCapture | undefined;
  #appended = 0;
  #prunedAt = -Infinity;

  constructor(store: Acf2Store) {
    this.#store = store;
  }

  /** For the store. Outside `record` there is none, so access statistics cost nothing here. */
  get capture(): ChangeCapture | undefined {
    return this.#capture;
  }

  /** Inside a write: does the work, and appends an entry if that has changed any record. */
  record<Result>(
    cause: ChangeCause,
    now: Date,
    work: () => Result,
    commandsOf: (result: Result) => readonly string[] = () => [],
  ): Result {
    if (!this.capturesWrites) return work();
    const capture = (this.#capture = new ChangeCapture(this.#store));
    try {
      const result = work();
      const records = capture.changes();
      if (records.length > 0) this.append({ at: now.getTime(), cause, commands: commandsOf(result), records });
      return result;
    } finally {
      this.#capture = undefined;
    }
  }

  /** Inside a write. */
  append({ at, ...entry }: ChangeEntry): void {
    const { connection } = this.#store;
    connection.run('INSERT INTO changes VALUES (NULL, ?, ?, ?)', CHANGE_FORMAT, at, JSON.stringify(entry));
    if (this.keepDays === undefined || (++this.#appended % PRUNE_EVERY !== 0 && at - this.#prunedAt < DAY_MS)) return;
    this.#prunedAt = at;
    const sql = 'DELETE FROM changes WHERE number < (SELECT min(number) FROM changes) + ? AND at < ?';
    connection.run(sql, PRUNE_AT_ONCE, at - this.keepDays * DAY_MS);
  }

  /** Oldest first. It reads a page at a time, and so holds no lock. */
  *list({ since = 0, until = Infinity, first = 1, last = Infinity, name }: ChangeSpan = {}): Generator<NumberedChange> {
    const sql = `SELECT * FROM changes WHERE number BETWEEN ? AND ? AND at BETWEEN ? AND ? AND instr(entry, ?) > 0
                 ORDER BY number LIMIT ${PAGE}`;
    // With no closing quote, since a role's key may go on with its SYSID.
    const text = name === undefined ? '{' : JSON.stringify(name).slice(0, -1);
    for (let next = first; ;) {
      const rows = this.#store.connection.all<ChangeLogRow>(sql, next, last, since, until, text);
      for (const change of rows.map(changeOf)) {
        const records = change.records.flatMap((each) => (name === undefined ? each : (concerning(name, each) ?? [])));
        if (records.length > 0) yield { ...change, records };
      }
      if (rows.length < PAGE) return;
      next = rows.at(-1)!.number + 1;
    }
  }

  /** The last few that concern a name, the latest first. Other work gets a turn after each page. */
  async latest(name: string, limit: number): Promise<NumberedChange[]> {
    const found: NumberedChange[] = [];
    let last = this.#store.connection.column<number | null>('SELECT max(number) FROM changes')[0] ?? 0;
    for (let page = 0; page < MAX_PAGES_BACK && last > 0 && found.length < limit; page++, last -= PAGE) {
      if (page > 0) await nextTurn();
      found.push(...[...this.list({ name, first: last - PAGE + 1, last })].reverse());
    }
    return found.slice(0, limit);
  }

  /** The oldest entry, if older ones have been dropped and the span may reach back to them. */
  cutOff({ since = 0, first = 1 }: ChangeSpan): Pick<NumberedChange, 'number' | 'at'> | undefined {
    const oldest = this.#store.connection.get<ChangeLogRow>('SELECT number, at FROM changes ORDER BY number LIMIT 1');
    return oldest && first < oldest.number && since < oldest.at ? oldest : undefined;
  }
}

function changeOf({ number, format, at, entry }: ChangeLogRow): NumberedChange {
  if (format === CHANGE_FORMAT) return { number, at, ...(JSON.parse(entry) as Omit<ChangeEntry, 'at'>) };
  throw new FanoutError(
    { id: 'FOA070E', text: `Change ${number} has format ${format}; this release knows ${CHANGE_FORMAT}.` },
    { mend: 'Upgrade fanout.' },
  );
}
