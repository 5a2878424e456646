import { Option, type Command } from 'commander';
import { counted } from '../../core/admin/operations/overview.js';
import type { Paging } from '../../core/model/census.js';
import type { EventState } from '../../core/store/schema.js';
import { UsageError } from '../../support/errors.js';
import { parseId } from '../arguments/parsers.js';
import { table, time } from '../terminal/table.js';
import { adminAction, withPaging, pageReport, doneReport, type AdminContext } from './subcommand.js';

const STATES = ['parked', 'held', 'ready', 'early', 'all'];
const ALL = ['--all', 'every parked event of the platform'] as const;

export function defineEvents(group: Command): void {
  const list = group
    .command('list <platform>')
    .description("list a platform's events")
    .addOption(new Option('--state <state>', 'which').choices(STATES).default('parked'));
  adminAction<Paging & { state: EventState | 'all' }>(withPaging(list), async ({ admin, name: platform, flags }) => {
    const state = flags.state === 'all' ? undefined : flags.state;
    const page = await admin.events.list(platform, { ...flags, state });
    const lines = table(page.items, `${platform} has no ${state ? `${state} ` : ''}events.`, {
      EVENT: ({ id }) => id,
      STATE: (event) => event.state,
      KIND: ({ kind }) => kind,
      FOR: ({ name, group: inGroup }) => (inGroup === null ? name : `${name} in ${inGroup}`),
      'MADE (UTC)': ({ createdAt }) => time(createdAt),
      REASON: ({ reason }) => reason,
    });
    return pageReport(page, lines);
  });

  const resend = group.command('resend <platform> [event]').description('send a parked event again');
  adminAction<{ all?: boolean }>(resend.option(...ALL), async (call) => {
    const count = await call.admin.events.resend(call.name, chosenEvent(call));
    return { json: { count }, lines: [`Sent ${counted(count, 'event')} again.`] };
  });

  const clear = group.command('clear <platform> [event]').description('drop a parked event, so that later ones go on');
  adminAction<{ all?: boolean }>(clear.option(...ALL), async (call) => {
    const count = await call.admin.events.clear(call.name, chosenEvent(call));
    return { json: { count }, lines: [`Cleared ${counted(count, 'event')}.`] };
  });

  const sync = group.command('full-sync <platform>').description('send it every user and group of its set again');
  adminAction(sync, async ({ admin, name }) => {
    await admin.events.fullSync(name);
    return doneReport(`Started a Full Sync of ${name}.`);
  });
}

function chosenEvent({ args: [, event], flags: { all = false } }: AdminContext<{ all?: boolean }>): number | undefined {
  if (all === (event !== undefined)) throw new UsageError("Give either an event's number or --all.");
  return event === undefined ? undefined : parseId(event, 'an event');
}
