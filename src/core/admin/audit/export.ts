// Every match of a search of the audit, as CSV.
import { csvText, type CsvCell } from '../../../support/csv.js';
import { FanoutError } from '../../../support/errors.js';
import { formatTime } from '../../../support/time.js';
import type { ModelPage, Paging } from '../../model/census.js';
import { formatFields, userOf, type AuditEntry } from './audit-log.js';
import type { ChangeRecord } from './changes.js';

export interface AuditExport {
  readonly csv: string;
  readonly rows: number;
}

type PagedSearch<T> = (paging: Paging) => Promise<ModelPage<T>>;

/** The file is made in memory, also in a running core. */
const MAX_ROWS = 100_000;

export function exportEntries(search: PagedSearch<AuditEntry>): Promise<AuditExport> {
  return exportAll(search, ['Time (UTC)', 'Id', 'What', 'Platform', 'User', 'Outcome', 'Details'], (entry) => {
    const { time, id, text, fields, outcome } = entry;
    const platform = typeof fields.platform === 'string' ? fields.platform : undefined;
    return [formatTime(time), id, text, platform, userOf(entry), outcome, formatFields(entry)];
  });
}

export function exportChanges(search: PagedSearch<ChangeRecord>): Promise<AuditExport> {
  return exportAll(search, ['Time (UTC)', 'Id', 'Who', 'From', 'What'], ({ time, id, actor, from, text }) => {
    return [formatTime(time), id, actor, from, text];
  });
}

async function exportAll<T>(
  search: PagedSearch<T>,
  heading: string[],
  rowOf: (item: T) => CsvCell[],
): Promise<AuditExport> {
  const rows: CsvCell[][] = [];
  for (let after: number | null = 0; after !== null;) {
    const page: ModelPage<T> = await search({ after, limit: 1000 });
    if (rows.push(...page.items.map(rowOf)) > MAX_ROWS) {
      const text = `More than ${MAX_ROWS.toLocaleString('en-US')} entries match, which is too many for one file.`;
      throw new FanoutError({ id: 'FOW212E', text }, { mend: 'Export a shorter span of time.' });
    }
    after = page.next;
  }
  return { csv: csvText([heading, ...rows]), rows: rows.length };
}
