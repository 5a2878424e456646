import { Option, type Command } from 'commander';
import { namingOf } from '../../core/admin/operations/coverage.js';
import { DISTRIBUTION_GROUP_CHOICES, type NamingRules } from '../../core/model/naming-rules.js';
import type { PlatformSet, SetChanges } from '../../core/model/sets.js';
import { orNull, repeated } from '../arguments/parsers.js';
import { warn } from '../terminal/output.js';
import { table } from '../terminal/table.js';
import { confirmedAction } from './confirm-change.js';
import { adminAction, addListCommand, requireAnyFlag, doneReport, type AdminContext } from './subcommand.js';

interface PlatformSetFlags extends Partial<Pick<NamingRules, 'distributionGroups'>> {
  readonly search?: string[] | false;
  readonly namingAttribute?: string | false;
  readonly userAttribute?: string | false;
  readonly userFallback?: boolean;
  readonly userPrefix?: string | false;
  readonly groupAttribute?: string | false;
  readonly groupFallback?: boolean;
  readonly groupPrefix?: string | false;
}

export function defineSets(group: Command): void {
  adminAction(addListCommand(group, 'list the Platform Sets'), async ({ admin }) => {
    const sets = await admin.sets.list();
    return { json: sets, lines: setTable(sets) };
  });

  const add = withSettings(group.command('add <name>').description('add a Platform Set'));
  confirmedAction<PlatformSetFlags>(add, async (call) => {
    const changes = await checkedChanges(call);
    return async ({ sets }) => {
      const set = await sets.add({ name: call.name, ...changes });
      return { json: set, lines: setTable([set]) };
    };
  });

  const change = withSettings(group.command('change <name>').description('change a Platform Set'))
    .option('--no-search', 'leave it with no Search object')
    .option('--no-naming-attribute', 'have no naming attribute for users and groups alike');
  confirmedAction<PlatformSetFlags>(change, async (call) => {
    requireAnyFlag(call.flags);
    const changes = await checkedChanges(call);
    return async ({ sets }) => {
      const set = await sets.change(call.name, changes);
      return { json: set, lines: setTable([set]) };
    };
  });

  const remove = group.command('remove <name>').description('remove a set that has no platforms');
  confirmedAction(remove, ({ name }) => async (admin) => {
    await admin.sets.remove(name);
    return doneReport(`Removed the Platform Set ${name}.`);
  });

  defineRoleMap(group);
}

function defineRoleMap(group: Command): void {
  adminAction(
    group.command('roles <set>').description("list a set's map from groups to roles"),
    async ({ admin, name }) => {
      const roles = await admin.sets.roles(name);
      const lines = table(roles, 'No group is mapped to a role.', {
        ROLE: ({ role }) => role,
        'IN THE SET': ({ inSet }) => (inSet ? 'yes' : 'no'),
        GROUP: ({ dn }) => dn,
      });
      return { json: roles, lines };
    },
  );

  const map = group
    .command('map <set> <group> <role>')
    .description('give a group, by its name or DN, a role in the set');
  confirmedAction(map, async ({ admin, args: [set = '', name = '', role = ''] }) => {
    const { mapping, warnings } = await admin.lookUps.roleMapping(set, name, role);
    warnings.forEach(warn);
    return async ({ sets }) => {
      await sets.map(set, mapping);
      return `Mapped ${mapping.dn} to ${mapping.role}.`;
    };
  });

  const unmap = group.command('unmap <set> <role>').description("let the role's group go by the naming rule again");
  confirmedAction(unmap, ({ args: [set = '', role = ''] }) => async ({ sets }) => {
    await sets.unmap(set, role);
    return `Unmapped ${role}.`;
  });
}

function withSettings(command: Command): Command {
  const searches = (name: string, earlier?: string[] | false): string[] => repeated(name, earlier || []);
  command
    .option('--search <name>', 'a Search object; repeat it to give the whole list', searches)
    .option('--naming-attribute <attribute>', 'the naming attribute of users and groups alike');
  for (const kind of ['user', 'group']) {
    command
      .option(`--${kind}-attribute <attribute>`, `the attribute that has a ${kind}'s name in the set`)
      .option(`--no-${kind}-attribute`, `have none for ${kind}s, as at first`)
      .option(`--${kind}-fallback`, `a ${kind} with no value of it goes by the name in the directory, as at first`)
      .option(`--no-${kind}-fallback`, `a ${kind} with no value of it is left out`)
      .option(`--${kind}-prefix <prefix>`, `put before a ${kind}'s name that starts with a digit`)
      .option(`--no-${kind}-prefix`, 'have no prefix, as at first');
  }
  const lists = new Option('--distribution-groups <which>', 'which of them are roles, beside the mapped ones');
  return command.addOption(lists.choices(DISTRIBUTION_GROUP_CHOICES));
}

async function checkedChanges({ admin, name, flags }: AdminContext<PlatformSetFlags>): Promise<SetChanges> {
  const changes: SetChanges = {
    searches: flags.search === false ? [] : flags.search,
    namingAttribute: orNull(flags.namingAttribute),
    userNaming: {
      attribute: orNull(flags.userAttribute),
      fallback: flags.userFallback,
      prefix: orNull(flags.userPrefix),
    },
    groupNaming: {
      attribute: orNull(flags.groupAttribute),
      fallback: flags.groupFallback,
      prefix: orNull(flags.groupPrefix),
    },
    distributionGroups: flags.distributionGroups,
  };
  (await admin.lookUps.naming(name, changes)).forEach(warn);
  return changes;
}

function setTable(sets: readonly PlatformSet[]): string[] {
  return table(sets, 'There are no Platform Sets.', {
    SET: ({ name }) => name,
    'SEARCH OBJECTS': ({ searches }) => searches.join(', '),
    'USERS NAMED BY': (set) => namingOf(set, 'user'),
    'GROUPS NAMED BY': (set) => namingOf(set, 'group'),
    'DISTRIBUTION GROUPS': ({ distributionGroups }) => distributionGroups,
    PLATFORMS: ({ platforms }) => platforms.join(', '),
  });
}
