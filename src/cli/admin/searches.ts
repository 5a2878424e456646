import { Option, type Command } from 'commander';
import { coverageOf } from '../../core/admin/operations/coverage.js';
import type { SearchChanges, SearchObject } from '../../core/model/searches.js';
import { wholeNumber } from '../arguments/parsers.js';
import { table } from '../terminal/table.js';
import { confirmedAction } from './confirm-change.js';
import { adminAction, addListCommand, requireAnyFlag, doneReport } from './subcommand.js';

interface SearchFlags {
  readonly dn?: string;
  readonly depth?: number | false;
  readonly users?: boolean;
  readonly groups?: boolean;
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
  confirmedAction<AddSearchFlags>(withSettings(add), ({ name, flags }) => async (admin) => {
    const search = await admin.searches.add({ ...changesOf(flags), name, kind: flags.kind, dn: flags.dn });
    return { json: search, lines: searchTable([search]) };
  });

  const change = group.command('change <name>').description('change a Search object');
  confirmedAction<SearchFlags>(withSettings(change.option(...DN)), ({ name, flags }) => async (admin) => {
    requireAnyFlag(flags);
    const search = await admin.searches.change(name, changesOf(flags));
    return { json: search, lines: searchTable([search]) };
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
    .option('--no-groups', 'leave groups out');
}

function changesOf({ dn, depth, users, groups }: SearchFlags): SearchChanges {
  return { dn, depth: depth === false ? null : depth, includeUsers: users, includeGroups: groups };
}

function searchTable(searches: readonly SearchObject[]): string[] {
  return table(searches, 'There are no Search objects.', {
    'SEARCH OBJECT': ({ name }) => name,
    KIND: ({ kind }) => kind,
    COVERS: coverageOf,
    DN: ({ dn }) => dn || '(the whole directory)',
  });
}
