// Who is in which Platform Set: Search objects, exclusions and the sets themselves.
import { printable } from '../../../support/errors.js';
import { upperCase } from '../../../support/logonid-names.js';
import type { EntryKind } from '../../directory/model/directory.js';
import { ModelError } from '../../model/checks.js';
import type { Model } from '../../model/model.js';
import type { Exclusion, NewSearchObject, SearchChanges, SearchObject } from '../../model/searches.js';
import { ruleFor, type NamingRule, type RoleMapping } from '../../model/naming-rules.js';
import type { MappedRole, NewPlatformSet, PlatformSet, SetChanges } from '../../model/sets.js';
import { nameKey } from '../../store/keys.js';
import { describeDifferences, describeSettings, type AuditedChanges } from '../audit/changes.js';

export type ChangeMaker = Pick<AuditedChanges, 'model' | 'make'>;

export class SearchAdmin {
  constructor(private readonly changes: ChangeMaker) {}

  list(): Promise<SearchObject[]> {
    return this.changes.model.searches.list();
  }

  get(name: string): Promise<SearchObject> {
    return searchNamed(this.changes.model, name);
  }

  add(search: NewSearchObject): Promise<SearchObject> {
    return this.changes.make(async (model, record) => {
      const made = await model.searches.create(search);
      const { name, ...settings } = made;
      record('FOW101I', `Added the Search object ${name}: ${describeSettings(settings)}`);
      return made;
    });
  }

  change(name: string, changes: SearchChanges): Promise<SearchObject> {
    return this.changes.make(async (model, record) => {
      const before = await searchNamed(model, name);
      const after = await model.searches.update(name, changes);
      record('FOW102I', `Changed the Search object ${after.name}: ${describeDifferences(before, after)}`);
      return after;
    });
  }

  remove(name: string): Promise<void> {
    return this.changes.make(async (model, record) => {
      await model.searches.remove(name);
      record('FOW103I', `Removed the Search object ${name}`);
    });
  }
}

export class ExclusionAdmin {
  constructor(private readonly changes: ChangeMaker) {}

  list(): Promise<Exclusion[]> {
    return this.changes.model.exclusions.list();
  }

  add(exclusion: Exclusion): Promise<void> {
    return this.changes.make(async (model, record) => {
      await model.exclusions.add(exclusion);
      record('FOW104I', `Excluded the ${exclusion.kind} ${exclusion.value}`);
    });
  }

  remove(exclusion: Exclusion): Promise<void> {
    return this.changes.make(async (model, record) => {
      await model.exclusions.remove(exclusion);
      record('FOW105I', `Lifted the exclusion of the ${exclusion.kind} ${exclusion.value}`);
    });
  }
}

export class SetAdmin {
  constructor(private readonly changes: ChangeMaker) {}

  list(): Promise<PlatformSet[]> {
    return this.changes.model.sets.list();
  }

  get(name: string): Promise<PlatformSet> {
    return this.changes.model.sets.get(name);
  }

  add(set: NewPlatformSet): Promise<PlatformSet> {
    return this.changes.make(async (model, record) => {
      const made = await model.sets.create(set);
      record('FOW106I', `Added the Platform Set ${made.name}: ${describeSettings(settingsOf(made))}`);
      return made;
    });
  }

  change(name: string, changes: SetChanges): Promise<PlatformSet> {
    return this.changes.make(async (model, record) => {
      const before = await model.sets.get(name);
      const after = await model.sets.update(name, changes);
      record(
        'FOW107I',
        `Changed the Platform Set ${after.name}: ${describeDifferences(settingsOf(before), settingsOf(after))}`,
      );
      return after;
    });
  }

  roles(name: string): Promise<MappedRole[]> {
    return this.changes.model.sets.roles(name);
  }

  map(name: string, mapping: RoleMapping): Promise<PlatformSet> {
    return this.changes.make(async (model, record) => {
      const set = await model.sets.map(name, mapping);
      record('FOW200I', `Mapped the group ${mapping.dn} to the role ${upperCase(mapping.role)} in ${set.name}`);
      return set;
    });
  }

  unmap(name: string, role: string): Promise<PlatformSet> {
    return this.changes.make(async (model, record) => {
      const set = await model.sets.unmap(name, role);
      record('FOW201I', `Unmapped the role ${upperCase(role)} in ${set.name}`);
      return set;
    });
  }

  remove(name: string): Promise<void> {
    return this.changes.make(async (model, record) => {
      await model.sets.remove(name);
      record('FOW108I', `Removed the Platform Set ${name}`);
    });
  }
}

/** What a Search object covers, in a few words. */
export function coverageOf({ kind, depth, includeUsers, includeGroups }: SearchObject): string {
  if (kind === 'user') return 'the user';
  const group = [includeGroups && 'the group', includeUsers && 'its members'];
  if (kind === 'group') return includeGroups ? group.filter(Boolean).join(' and ') : "the group's members";
  const entries = [includeUsers && 'users', includeGroups && 'groups'].filter(Boolean).join(' and ');
  return `${entries}, ${depth === null ? 'at any depth' : `to depth ${depth}`}`;
}

/** How a set names its users or its groups, in a few words. */
export function namingOf(set: PlatformSet, kind: EntryKind): string {
  const { attribute, fallback, prefix } = ruleFor(kind, set, set.namingAttribute);
  const sources = [kind === 'group' && set.roleMap.length > 0 && 'the map', attribute, fallback && 'own name'];
  return (sources.filter(Boolean).join(', else ') || 'the map') + (prefix === null ? '' : `; prefix ${prefix}`);
}

/** A field for each setting, so that the record of a change names just those that differ. */
function settingsOf({ searches, namingAttribute, userNaming, groupNaming, distributionGroups }: PlatformSet): object {
  const fieldsOf = (kind: EntryKind, { attribute, fallback, prefix }: NamingRule): object => ({
    [`${kind}Attribute`]: attribute,
    [`${kind}Fallback`]: fallback,
    [`${kind}Prefix`]: prefix,
  });
  const rules = { ...fieldsOf('user', userNaming), ...fieldsOf('group', groupNaming) };
  return { searches, namingAttribute, ...rules, distributionGroups };
}

async function searchNamed(model: Model, name: string): Promise<SearchObject> {
  const found = (await model.searches.list()).find((search) => nameKey(search.name) === nameKey(name));
  if (found) return found;
  throw new ModelError('missing', `There is no Search object named "${printable(name.slice(0, 80))}".`);
}
