import { Option, type Command } from 'commander';
import { deletionCause } from '../../core/admin/operations/deletions.js';
import { counted } from '../../core/admin/operations/overview.js';
import type { EntryKind } from '../../core/directory/model/directory.js';
import type { Paging } from '../../core/model/census.js';
import { UsageError } from '../../support/errors.js';
import { warn } from '../terminal/output.js';
import { table, time } from '../terminal/table.js';
import { adminAction, addListCommand, withPaging, pageReport } from './subcommand.js';

export function defineDeletions(group: Command): void {
  const list = addListCommand(group, 'list the users and groups whose deletion is pending');
  list.option('--set <name>', 'only those of this Platform Set');
  adminAction<Paging & { set?: string }>(withPaging(list), async ({ admin, flags }) => {
    const page = await admin.deletions.list(flags);
    const lines = table(page.items, 'No deletion is pending.', {
      SET: ({ set }) => set,
      NAME: ({ name }) => name,
      KIND: ({ kind }) => kind,
      'DELETED AT (UTC)': ({ deleteAt, endedEarly }) => (endedEarly ? 'the next poll' : time(deleteAt)),
      WHY: deletionCause,
      DN: ({ dn }) => dn,
    });
    return pageReport(page, lines);
  });

  const end = group
    .command('end <set> [name]')
    .description("end the wait, and delete the logonid or role on the set's platforms now")
    .option('--all', 'every pending deletion of the set')
    .addOption(new Option('--kind <kind>', 'only a user, or only a group').choices(['user', 'group']));
  adminAction<{ all?: boolean; kind?: EntryKind }>(end, async ({ admin, name: set, args: [, name], flags }) => {
    if ((flags.all ?? false) === (name !== undefined)) throw new UsageError('Give either a name or --all.');
    const items = await admin.deletions.end(set, { name, kind: flags.kind });
    if (items.length > 0 && !(await admin.trawls.coreIsRunning()))
      warn({ id: 'FOW013W', text: 'No core is running. Nothing is deleted until one is.' });
    const lines = [`Ended the wait of ${counted(items.length, 'deletion')} in ${set}.`];
    return { json: { count: items.length, items }, lines };
  });
}
