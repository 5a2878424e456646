// Asks the directory which entries match the Search objects' filters, and whether a missing value is really missing.
//
// A directory answers "no match" or "no value" also when the core may not read the attribute. So an answer that is news
// to the Census is checked, and if the attribute is hidden, the Census stores no answer at all.
import { unlessUnreadable, type DirectoryChanges, type DirectoryEntry } from '../directory/model/directory.js';
import { attributesIn, membershipTestsIn, parseFilter, type EntryFilter } from '../directory/model/filter.js';
import { filterFor } from '../model/searches.js';
import { dnKey } from '../store/keys.js';
import type { CensusRow } from '../store/schema.js';
import { covers, type CensusAttributes, type FilterVerdicts, type PlannedSearch } from './plan.js';
import type { CensusRun } from './run.js';

export interface JudgedEntry extends DirectoryEntry {
  readonly matches: FilterVerdicts;
  /** Those of the plan's `ruleAttributes` that it is known to have no value of. */
  readonly absent: readonly string[];
}

interface EntryUnderTest extends JudgedEntry {
  readonly matches: Record<string, boolean>;
  readonly absent: string[];
}

/** By the directory's id. */
type StoredAnswers = ReadonlyMap<string, Pick<CensusRow, 'attributes' | 'matches'>>;

const ROWS_PER_READ = 2000;

export async function judgeEntries(run: CensusRun, entries: readonly DirectoryEntry[]): Promise<JudgedEntry[]> {
  const { searches, ruleAttributes } = run.plan;
  const judged = entries.map((entry): EntryUnderTest => ({ ...entry, matches: {}, absent: [] }));
  let stored: StoredAnswers | undefined;
  for (const filter of filtersOf(run)) {
    const concerned = judged.filter((entry) => searches.some((search) => mayDecide(search, filter, entry)));
    if (concerned.length > 0) await judgeFilter(run, filter, concerned, (stored ??= await readStored(run, entries)));
  }
  for (const name of new Set([...ruleAttributes.user, ...ruleAttributes.group])) {
    const lacking = judged.filter(
      ({ kind, attributes }) => ruleAttributes[kind].includes(name) && !Object.hasOwn(attributes, name),
    );
    if (lacking.length > 0) await confirmAbsence(run, name, lacking, (stored ??= await readStored(run, entries)));
  }
  return judged;
}

/** The ids of those whose verdict on a filter such as `(memberOf=…)` these changes to other entries have overturned. */
export async function overturnedByGroups(run: CensusRun, changes: DirectoryChanges): Promise<string[]> {
  const { store, directory } = run.context;
  const overturned = new Set<string>();
  for (const text of filtersOf(run)) {
    const filter = parseFilter(text);
    if (!(await bearsOn(run, filter, changes))) continue;
    const matching = await directory.queries.matching(filter);
    for (let after: number | undefined = 0; after !== undefined;) {
      const rest = store.db.selectFrom('census').select(['id', 'object', 'matches']).where('gone', '=', 0);
      const rows: Pick<CensusRow, 'id' | 'object' | 'matches'>[] = await rest
        .where('id', '>', after)
        .orderBy('id')
        .limit(ROWS_PER_READ)
        .execute();
      for (const { object, matches } of rows)
        if ((JSON.parse(matches) as FilterVerdicts)[text] === !matching.has(object)) overturned.add(object);
      after = rows.at(-1)?.id;
      await run.yieldToOtherWork();
    }
  }
  return [...overturned];
}

/** A test for direct membership is changed only by its own group. Any other may be changed by any group. */
async function bearsOn(run: CensusRun, filter: EntryFilter, { changed, deleted }: DirectoryChanges): Promise<boolean> {
  const groups = changed.filter(({ kind }) => kind === 'group').map(({ dn }) => dnKey(dn));
  if (groups.length + deleted.length === 0) return false;
  for (const test of membershipTestsIn(filter)) {
    if (test.kind !== '=' || groups.includes(dnKey(test.value))) return true;
    if (!(await unlessUnreadable(run.context.directory.exists(test.value)))) return true;
  }
  return false;
}

function filtersOf({ plan }: CensusRun): Set<string> {
  return new Set(plan.searches.flatMap(({ filter }) => filter ?? []));
}

/** Any user may join a Search object's group later, with no change to the user's own entry. */
function mayDecide(search: PlannedSearch, filter: string, { kind, dn }: DirectoryEntry): boolean {
  if (filterFor(search, kind) !== filter) return false;
  return search.kind !== 'container' || covers(search, { kind, dn, dn_key: dnKey(dn) }, []);
}

async function judgeFilter(
  { context }: CensusRun,
  text: string,
  entries: readonly EntryUnderTest[],
  stored: StoredAnswers,
): Promise<void> {
  const { queries } = context.directory;
  const filter = parseFilter(text);
  const ids = entries.map(({ id }) => id);
  const matching = await queries.matching(filter, ids);
  const news = ids.filter(
    (id) => (JSON.parse(stored.get(id)?.matches ?? '{}') as FilterVerdicts)[text] !== matching.has(id),
  );
  const hidden = await queries.hidden(attributesIn(filter), news);
  for (const { id, matches } of entries) if (!hidden.has(id)) matches[text] = matching.has(id);
}

async function confirmAbsence(
  { context }: CensusRun,
  attribute: string,
  entries: readonly EntryUnderTest[],
  stored: StoredAnswers,
): Promise<void> {
  const { queries } = context.directory;
  const news = entries
    .map(({ id }) => id)
    .filter((id) => (JSON.parse(stored.get(id)?.attributes ?? '{}') as CensusAttributes)[attribute]?.length !== 0);
  const hidden = await queries.hidden([attribute], news);
  // A server may let the core search for a value that it does not let it read.
  const withheld = await queries.matching({ kind: 'present', attribute }, news);
  for (const { id, absent } of entries) if (!hidden.has(id) && !withheld.has(id)) absent.push(attribute);
}

async function readStored(
  { context: { store } }: CensusRun,
  entries: readonly DirectoryEntry[],
): Promise<StoredAnswers> {
  const ids = entries.map(({ id }) => id);
  const rows = store.db
    .selectFrom('census')
    .select(['object', 'attributes', 'matches'])
    .where(store.among('object', ids));
  return new Map((await rows.execute()).map((row) => [row.object, row]));
}
