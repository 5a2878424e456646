// Tries Search objects and naming rules on the directory. That comes before the change itself, since no transaction may
// wait for a directory. One that is down does not stop a change that can do without it.
import { isDotted, parseDotted } from '../../../support/dn.js';
import { FanoutError } from '../../../support/errors.js';
import { upperCase } from '../../../support/logonid-names.js';
import type { CodedMessage } from '../../../support/message-ids.js';
import type { Site } from '../../../support/site.js';
import { loadPlan } from '../../census/plan.js';
import { DirectoryError, DirectoryUnavailableError, type UserDirectory } from '../../directory/model/directory.js';
import { blame, checkField, idOf, ModelError, parseOrRefuse } from '../../model/checks.js';
import type { Model } from '../../model/model.js';
import type { RoleMapping } from '../../model/naming-rules.js';
import { draftSearch, type Exclusion, type SearchChanges, type SearchObject } from '../../model/searches.js';
import { draftSet, type SetChanges } from '../../model/sets.js';
import { loadCoreSettings } from '../../settings/settings.js';
import { counted } from '../operations/overview.js';
import { withSiteDirectory, type CoreDirectory } from '../operations/site-directory.js';
import { filterWarnings, namingWarnings, type AttributeWarning } from './attribute-warnings.js';
import {
  anyCovers,
  countCovered,
  findEntry,
  findGroup,
  requireNamesInFilter,
  type CoveredEntries,
} from './find-entries.js';

export interface SearchLookUp {
  /** The changes to make, with the DN as the directory has it. */
  readonly changes: SearchChanges;
  /** Null if it was not looked up. */
  readonly covers: CoveredEntries | null;
  readonly warnings: readonly CodedMessage[];
}

export interface MappingLookUp {
  readonly mapping: RoleMapping;
  readonly warnings: readonly CodedMessage[];
}

export class LookUps {
  constructor(
    private readonly model: Model,
    private readonly site: Site,
    private readonly core: CoreDirectory | undefined,
  ) {}

  /** `old` is the Search object as it is, or for a new one its name and kind. */
  search(
    old: Pick<SearchObject, 'name' | 'kind'> & Partial<SearchObject>,
    changes: SearchChanges,
  ): Promise<SearchLookUp> {
    const draft = draftSearch(old, changes);
    const typed = changes.dn?.trim() ?? draft.dn;
    const lookUp = async (directory: UserDirectory): Promise<SearchLookUp> => {
      const found = typed === '' ? undefined : await findEntry(directory, typed, draft.kind).catch(blame('dn'));
      const search = { ...draft, dn: found?.dn ?? '' };
      if (search.filter !== null) await requireNamesInFilter(directory, search.filter).catch(blame('filter'));
      const covers = await countCovered(directory, search);
      const warnings = (await filterWarnings(directory, search)).map(withFix);
      return { changes: { ...changes, dn: search.dn, object: found?.id ?? null }, covers, warnings };
    };
    return this.#ask(lookUp, (warning) => {
      requireTypes('dn', typed, warning);
      return { changes, covers: null, warnings: [warning] };
    });
  }

  /** An entry may be excluded before it exists. But only the directory knows the types of a dotted name. */
  async exclusion(exclusion: Exclusion): Promise<Exclusion> {
    const name = exclusion.value.trim();
    if (exclusion.kind !== 'dn' || !isDotted(name)) return exclusion;
    checkField('value', () => parseOrRefuse(() => parseDotted(name)));
    return this.#ask(
      async ({ queries }) => ({ ...exclusion, value: (await queries.locate(name))?.dn ?? name }),
      (warning) => {
        requireTypes('value', name, warning);
        return exclusion;
      },
    );
  }

  /** An exclusion that was stored while the directory did not have the entry is lifted by the same words. */
  async liftedExclusion(exclusion: Exclusion): Promise<Exclusion> {
    return (await this.model.exclusions.has(exclusion)) ? exclusion : this.exclusion(exclusion);
  }

  /** The warnings on a set's naming attributes, as the changes would leave them. */
  async naming(name: string, changes: SetChanges): Promise<CodedMessage[]> {
    const set = await draftSet(this.model.store, name, changes);
    if ((set.namingAttribute ?? set.userNaming.attribute ?? set.groupNaming.attribute) === null) return [];
    const searches = await this.model.searches.list();
    return this.#ask(
      async (directory) => (await namingWarnings(directory, set, searches)).map(withFix),
      (warning) => [warning],
    );
  }

  async roleMapping(set: string, name: string, role: string): Promise<MappingLookUp> {
    const id = await idOf(this.model.store, 'platform_sets', set);
    const { sets } = await loadPlan(this.model.store, this.core?.settings ?? loadCoreSettings(this.site));
    return withSiteDirectory(this.site, this.core, async (directory) => {
      const group = await findGroup(directory, name.trim()).catch(blame('group'));
      const mapping = { role: upperCase(role), object: group.id, dn: group.dn };
      if (await anyCovers(directory, sets.find((one) => one.id === id)?.searches ?? [], group))
        return { mapping, warnings: [] };
      const text = `No Search object of ${set} covers ${group.dn}. It gets its role only once one does.`;
      return { mapping, warnings: [{ id: 'FOW036W', text }] };
    });
  }

  /** `otherwise` is for a directory that is down, or is not yet set up so far that it can be opened. */
  async #ask<T>(work: (directory: UserDirectory) => Promise<T>, otherwise: (warning: CodedMessage) => T): Promise<T> {
    try {
      return await withSiteDirectory(this.site, this.core, work);
    } catch (error) {
      const answered =
        error instanceof ModelError ||
        (error instanceof DirectoryError && !(error instanceof DirectoryUnavailableError));
      if (answered || !(error instanceof FanoutError)) throw error;
      return otherwise({
        id: 'FOW032W',
        text: `The directory could not be asked, so this is unchecked: ${error.text}`,
      });
    }
  }
}

export function describeCovered({ users, groups }: CoveredEntries): string {
  return `It covers ${counted(users, 'user')} and ${counted(groups, 'group')}.`;
}

function withFix({ id, text, fix }: AttributeWarning): CodedMessage {
  return { id, text: `${text} ${fix}` };
}

function requireTypes(field: string, name: string, { text }: CodedMessage): void {
  if (
    !isDotted(name) ||
    parseDotted(name)
      .flat()
      .every(({ type }) => type !== '')
  )
    return;
  throw new ModelError(
    'invalid',
    { id: 'FOW030E', text },
    'A dotted name with no types needs it. Give the DN in LDAP form.',
  ).inField(field);
}
