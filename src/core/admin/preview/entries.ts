// The users and groups that a Trawl of a new plan would find. The directory is read as that Trawl would read it, since
// the Census lacks what no Search object has covered so far, and is behind while no core runs. Nothing is stored.
import { keysOf, memberKeyPages, memberKeys } from '../../census/group-members.js';
import { toCensusRow } from '../../census/copy-entries.js';
import type { NameCandidate } from '../../census/naming.js';
import { belongsInCensus, isNamedBy, type CensusAttributes, type CensusPlan } from '../../census/plan.js';
import { CensusRun, type CensusContext } from '../../census/run.js';
import { judgeEntries } from '../../census/verdicts.js';
import {
  DirectoryError,
  DirectoryUnavailableError,
  InvalidScopeError,
  unlessUnreadable,
  type DirectoryEntry,
  type EntryKind,
} from '../../directory/model/directory.js';
import { scopeOf } from '../../model/searches.js';
import type { CensusRow } from '../../store/schema.js';

export const ROWS_PER_READ = 1000;

export interface PreviewEntries {
  /** By id in the Census. An entry that is new to it has an id above all the others, as it would get. */
  readonly entries: ReadonlyMap<number, NameCandidate>;
  /** What could not be read. There, the Census's own copy stands in. */
  readonly faults: readonly string[];
  /** False after any fault but a Search object that names no entry, which is an answer in itself. */
  readonly complete: boolean;
}

export async function readEntries(
  context: CensusContext,
  before: CensusPlan,
  after: CensusPlan,
): Promise<PreviewEntries> {
  const reader = new EntryReader(context, before, after);
  await reader.readCensus();
  await reader.readDirectory();
  return reader.result();
}

class EntryReader {
  readonly #run: CensusRun;
  readonly #after: CensusPlan;
  /** By the directory's id. */
  readonly #rows = new Map<string, CensusRow>();
  readonly #seen = new Set<string>();
  /** The DN keys of the members of each group that a Search object names, by the directory's id of the group. */
  readonly #members = new Map<string, readonly string[]>();
  readonly #faults: string[] = [];
  #complete = true;
  #lastId = 0;

  constructor(context: CensusContext, before: CensusPlan, after: CensusPlan) {
    // Both plans are judged on one reading, so it has the groups, filters and naming attributes of both.
    const ofBoth = (kind: EntryKind): string[] => [...after.ruleAttributes[kind], ...before.ruleAttributes[kind]];
    const ruleAttributes = { user: ofBoth('user'), group: ofBoth('group') };
    const attributes = [...new Set([...ruleAttributes.user, ...ruleAttributes.group])];
    const searches = [...after.searches, ...before.searches];
    this.#run = new CensusRun(context, { ...after, searches, attributes, ruleAttributes });
    this.#after = after;
  }

  async readCensus(): Promise<void> {
    const { store } = this.#run.context;
    for (;;) {
      const rest = store.db.selectFrom('census').selectAll().where('id', '>', this.#lastId);
      const rows = await rest.orderBy('id').limit(ROWS_PER_READ).execute();
      if (rows.length === 0) return;
      for (const row of rows) {
        this.#rows.set(row.object, row);
        this.#lastId = row.id;
        if (!this.#selectsMembers(row)) continue;
        const members: string[] = [];
        for await (const keys of memberKeyPages(store, row.id)) members.push(...keys);
        this.#members.set(row.object, members);
      }
      await this.#run.yieldToOtherWork();
    }
  }

  async readDirectory(): Promise<void> {
    const { context, plan } = this.#run;
    for (const search of this.#after.searches) {
      const reachable = await this.#attempt(`The Search object ${search.name}`, async () => {
        for await (const page of context.directory.enumerate(scopeOf(search), plan.attributes)) {
          await this.#take(page);
          await this.#run.yieldToOtherWork();
        }
      });
      if (!reachable) return;
    }
    if (this.#faults.length === 0) await this.#attempt('An entry that was not found', () => this.#confirmAbsences());
  }

  async result(): Promise<PreviewEntries> {
    const groupsOf = this.#groupsByMember();
    const entries = new Map<number, NameCandidate>();
    for (const entry of this.#rows.values()) {
      const groupDns = entry.kind === 'user' ? groupsOf(entry) : [];
      entries.set(entry.id, { entry, groupDns, attributes: JSON.parse(entry.attributes) as CensusAttributes });
      if (entries.size % ROWS_PER_READ === 0) await this.#run.yieldToOtherWork();
    }
    return { entries, faults: this.#faults, complete: this.#complete };
  }

  /** One that the Census takes to be covered, and that no search gave, has moved or gone. */
  async #confirmAbsences(): Promise<void> {
    const groupsOf = this.#groupsByMember();
    let checked = 0;
    for (const row of this.#rows.values()) {
      if (++checked % ROWS_PER_READ === 0) await this.#run.yieldToOtherWork();
      if (row.gone === 1 || this.#seen.has(row.object)) continue;
      if (!belongsInCensus(this.#after, row, groupsOf(row))) continue;
      await unlessUnreadable(this.#reread(row));
    }
  }

  async #reread(row: CensusRow): Promise<void> {
    const { context, plan } = this.#run;
    const found = await context.directory.readById(row.object, plan.attributes, row.dn);
    if (found) await this.#take([found]);
    else this.#rows.set(row.object, { ...row, gone: 1 });
  }

  async #take(entries: readonly DirectoryEntry[]): Promise<void> {
    for (const entry of await judgeEntries(this.#run, entries)) {
      const row = toCensusRow(this.#run, this.#rows.get(entry.id)?.id ?? ++this.#lastId, entry);
      this.#rows.set(entry.id, row);
      this.#seen.add(entry.id);
      if (this.#selectsMembers(row)) this.#members.set(entry.id, await memberKeys(entry));
    }
  }

  #selectsMembers(row: CensusRow): boolean {
    return row.kind === 'group' && this.#run.plan.searches.some((search) => isNamedBy(search, row));
  }

  #groupsByMember(): (member: CensusRow) => string[] {
    const groups = new Map<string, string[]>();
    for (const [object, members] of this.#members) {
      const group = this.#rows.get(object);
      if (group?.gone !== 0) continue;
      for (const member of members) groups.set(member, [...(groups.get(member) ?? []), group.dn_key]);
    }
    return (member) => keysOf(member).flatMap((key) => groups.get(key) ?? []);
  }

  /** Gives whether the directory is worth asking again. */
  async #attempt(what: string, read: () => Promise<void>): Promise<boolean> {
    try {
      await read();
      return true;
    } catch (error) {
      if (!(error instanceof DirectoryError)) throw error;
      this.#faults.push(`${what} could not be read. ${error.message}`);
      this.#complete &&= error instanceof InvalidScopeError;
      return !(error instanceof DirectoryUnavailableError);
    }
  }
}
