import type { Command } from 'commander';
import type { PlatformSet, SetChanges } from '../../core/model/sets.js';
import { repeated } from '../arguments/parsers.js';
import { table } from '../terminal/table.js';
import { confirmedAction } from './confirm-change.js';
import { adminAction, addListCommand, requireAnyFlag, doneReport } from './subcommand.js';

interface PlatformSetFlags {
  readonly search?: string[] | false;
  readonly namingAttribute?: string | false;
}

export function defineSets(group: Command): void {
  adminAction(addListCommand(group, 'list the Platform Sets'), async ({ admin }) => {
    const sets = await admin.sets.list();
    return { json: sets, lines: setTable(sets) };
  });

  const add = withSettings(group.command('add <name>').description('add a Platform Set'));
  confirmedAction<PlatformSetFlags>(add, ({ name, flags }) => async (admin) => {
    const set = await admin.sets.add({ name, ...changesOf(flags) });
    return { json: set, lines: setTable([set]) };
  });

  const change = withSettings(group.command('change <name>').description('change a Platform Set'))
    .option('--no-search', 'leave it with no Search object')
    .option('--no-naming-attribute', 'go back to the names that the directory gives');
  confirmedAction<PlatformSetFlags>(change, ({ name, flags }) => async (admin) => {
    requireAnyFlag(flags);
    const set = await admin.sets.change(name, changesOf(flags));
    return { json: set, lines: setTable([set]) };
  });

  const remove = group.command('remove <name>').description('remove a set that has no platforms');
  confirmedAction(remove, ({ name }) => async (admin) => {
    await admin.sets.remove(name);
    return doneReport(`Removed the Platform Set ${name}.`);
  });
}

function withSettings(command: Command): Command {
  const searches = (name: string, earlier?: string[] | false): string[] => repeated(name, earlier || []);
  return command
    .option('--search <name>', 'a Search object; repeat it to give the whole list', searches)
    .option('--naming-attribute <attribute>', "where an entry has a value of it, that is the entry's name in the set");
}

function changesOf({ search, namingAttribute }: PlatformSetFlags): SetChanges {
  return {
    searches: search === false ? [] : search,
    namingAttribute: namingAttribute === false ? null : namingAttribute,
  };
}

function setTable(sets: readonly PlatformSet[]): string[] {
  return table(sets, 'There are no Platform Sets.', {
    SET: ({ name }) => name,
    'SEARCH OBJECTS': ({ searches }) => searches.join(', '),
    'NAMING ATTRIBUTE': ({ namingAttribute }) => namingAttribute,
    PLATFORMS: ({ platforms }) => platforms.join(', '),
  });
}
