import { Option, type Command } from 'commander';
import type { Admin } from '../../core/admin/admin.js';
import { describeCovered, type SearchLookUp } from '../../core/admin/look-up/look-ups.js';
import { coverageOf } from '../../core/admin/operations/coverage.js';
import type { SearchChanges, SearchObject } from '../../core/model/searches.js';
import { orNull, wholeNumber } from '../arguments/parsers.js';
import { warn } from '../terminal/output.js';
import { table } from '../terminal/table.js';
import { confirmedAction } from './confirm-change.js';
import { adminAction, addListCommand, requireAnyFlag, doneReport, type AdminReport } from './subcommand.js';

interface SearchFlags {
  readonly dn?: string;
  readonly depth?: number | false;
  readonly users?: boolean;
  readonly groups?: boolean;
  readonly filter?: string | false;
  readonly unchecked?: boolean;
}

type AddSearchFlags = SearchFlags & Pick<SearchObject, 'kind' | 'dn'>;

const DN = ['--dn <dn>', 'in LDAP or dotted form; for a container, "" is the whole directory'] as const;

export function defineSearches(group: Command): void {
  adminAction(addListCommand(group, 'list the Search objects'), async ({ admin }) => {
    const searches = await admin.searches.list();
    return { json: searches, lines: searchTable(searches) };
  });

  const add = group
    .command('add <name>')
    .description('add a Search object')
    .addOption(
      new Option('--kind <kind>', 'what the DN is').choices(['container', 'group', 'user']).default('container'),
    )
    .requiredOption(...DN);
  confirmedAction<AddSearchFlags>(withSettings(add), async ({ admin, name, flags }) => {
    const { kind, dn } = flags;
    const found = await lookUp(admin, { name, kind }, flags);
    return async ({ searches }) => reportOn(await searches.add({ name, kind, dn, ...found.changes }), found);
  });

  const change = group.command('change <name>').description('change a Search object');
  confirmedAction<SearchFlags>(withSettings(change.option(...DN)), async ({ admin, name, flags }) => {
    requireAnyFlag(flags);
    const found = await lookUp(admin, await admin.searches.get(name), flags);
    return async ({ searches }) => reportOn(await searches.change(name, found.changes), found);
  });

  const remove = group.command('remove <name>').description('remove one that no set uses');
  confirmedAction(remove, ({ name }) => async (admin) => {
    await admin.searches.remove(name);
    return doneReport(`Removed the Search object ${name}.`);
  });
}

function withSettings(command: Command): Command {
  return command
    .option('--depth <n>', 'for a container: 0 is the entries directly in it', wholeNumber(0, 100))
    .option('--no-depth', 'all below the container, as at first')
    .option('--users', 'include users, as at first')
    .option('--no-users', 'leave users out')
    .option('--groups', 'include groups, as at first')
    .option('--no-groups', 'leave groups out')
    .option('--filter <filter>', 'an LDAP filter that an entry must also match, such as "(employeeType=staff)"')
    .option('--no-filter', 'have no filter, as at first')
    .option('--unchecked', 'do not look it up, as for an entry that is yet to be made');
}

async function lookUp(
  admin: Admin,
  old: Pick<SearchObject, 'name' | 'kind'>,
  { dn, depth, users, groups, filter, unchecked }: SearchFlags,
): Promise<SearchLookUp> {
  const changes: SearchChanges = {
    dn,
    depth: orNull(depth),
    includeUsers: users,
    includeGroups: groups,
    filter: orNull(filter),
  };
  const found = unchecked ? { changes, covers: null, warnings: [] } : await admin.lookUps.search(old, changes);
  found.warnings.forEach(warn);
  return found;
}

function reportOn(search: SearchObject, { covers }: SearchLookUp): AdminReport {
  const count = covers ? [describeCovered(covers)] : [];
  return { json: { ...search, covers }, lines: [...searchTable([search]), ...count] };
}

function searchTable(searches: readonly SearchObject[]): string[] {
  return table(searches, 'There are no Search objects.', {
    'SEARCH OBJECT': ({ name }) => name,
    KIND: ({ kind }) => kind,
    COVERS: coverageOf,
    DN: ({ dn }) => dn || '(the whole directory)',
    ...(searches.some(({ filter }) => filter !== null) && { FILTER: ({ filter }: SearchObject) => filter }),
  });
}
