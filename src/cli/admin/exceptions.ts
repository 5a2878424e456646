import type { Command } from 'commander';
import { describeException, type Paging } from '../../core/model/census.js';
import type { Exclusion } from '../../core/model/searches.js';
import { UsageError } from '../../support/errors.js';
import { table } from '../terminal/table.js';
import { confirmedAction } from './confirm-change.js';
import { adminAction, addListCommand, withPaging, pageReport } from './subcommand.js';

interface ExclusionFlags {
  readonly name?: string;
  readonly dn?: string;
}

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
        WHY: (exception) => (exception.holder === null ? describeException(exception) : `taken by ${exception.holder}`),
      });
      return pageReport(page, lines);
    },
  );

  adminAction(group.command('exclusions').description('list what is excluded'), async ({ admin }) => {
    const exclusions = await admin.exclusions.list();
    const lines = table(exclusions, 'Nothing is excluded.', { BY: ({ kind }) => kind, VALUE: ({ value }) => value });
    return { json: exclusions, lines };
  });

  const exclude = group.command('exclude').description('keep a name or an entry out of every Platform Set');
  confirmedAction<ExclusionFlags>(withSubject(exclude), async ({ admin, flags }) => {
    const exclusion = await admin.lookUps.exclusion(exclusionOf(flags));
    return ({ exclusions }) => exclusions.add(exclusion).then(() => 'Added the exclusion.');
  });

  const lift = group.command('lift').description('end an exclusion');
  confirmedAction<ExclusionFlags>(withSubject(lift), async ({ admin, flags }) => {
    const exclusion = await admin.lookUps.liftedExclusion(exclusionOf(flags));
    return ({ exclusions }) => exclusions.remove(exclusion).then(() => 'Lifted the exclusion.');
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
