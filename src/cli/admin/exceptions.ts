import type { Command } from 'commander';
import type { Paging } from '../../core/model/census.js';
import type { Exclusion } from '../../core/model/searches.js';
import { UsageError } from '../../support/errors.js';
import { table } from '../terminal/table.js';
import { confirmedAction } from './confirm-change.js';
import { adminAction, addListCommand, withPaging, pageReport } from './subcommand.js';

interface ExclusionFlags {
  readonly name?: string;
  readonly dn?: string;
}

const PLATFORM_EXCEPTIONS_HINT =
  'Names that a platform cannot hold, such as one too long for a logonid: fanout admin audit EJS0033I naming exception';

export function defineExceptions(group: Command): void {
  adminAction<Paging>(
    withPaging(addListCommand(group, 'list the entries that cannot have their name')),
    async ({ admin, flags }) => {
      const page = await admin.census.exceptions(flags);
      const lines = table(page.items, 'The Census has no naming exceptions.', {
        NAME: ({ name }) => name,
        SET: ({ set }) => set,
        REASON: ({ reason }) => reason,
        DN: ({ dn }) => dn,
        'TAKEN BY': ({ holder }) => holder,
      });
      return pageReport(page, [...lines, PLATFORM_EXCEPTIONS_HINT]);
    },
  );

  adminAction(group.command('exclusions').description('list what is excluded'), async ({ admin }) => {
    const exclusions = await admin.exclusions.list();
    const lines = table(exclusions, 'Nothing is excluded.', { BY: ({ kind }) => kind, VALUE: ({ value }) => value });
    return { json: exclusions, lines };
  });

  const exclude = group.command('exclude').description('keep a name or an entry out of every Platform Set');
  confirmedAction<ExclusionFlags>(withSubject(exclude), ({ flags }) => async (admin) => {
    await admin.exclusions.add(exclusionOf(flags));
    return 'Added the exclusion.';
  });

  const lift = group.command('lift').description('end an exclusion');
  confirmedAction<ExclusionFlags>(withSubject(lift), ({ flags }) => async (admin) => {
    await admin.exclusions.remove(exclusionOf(flags));
    return 'Lifted the exclusion.';
  });
}

function withSubject(command: Command): Command {
  return command.option('--name <name>', 'every entry with this name').option('--dn <dn>', 'this one entry');
}

function exclusionOf({ name, dn }: ExclusionFlags): Exclusion {
  if (name !== undefined && dn === undefined) return { kind: 'name', value: name };
  if (dn !== undefined && name === undefined) return { kind: 'dn', value: dn };
  throw new UsageError('Give either --name or --dn.');
}
