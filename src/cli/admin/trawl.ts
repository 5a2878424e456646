import type { Command } from 'commander';
import { counted } from '../../core/admin/operations/overview.js';
import { isUnderWay, trawlState, type TrawlAdmin } from '../../core/admin/operations/trawls.js';
import type { Trawl } from '../../core/model/trawls.js';
import { FanoutError } from '../../support/errors.js';
import type { CodedMessage } from '../../support/message-ids.js';
import { sleep, systemClock } from '../../support/time.js';
import { parseId } from '../arguments/parsers.js';
import { warn } from '../terminal/output.js';
import { progressLines } from '../terminal/progress.js';
import { table, time } from '../terminal/table.js';
import { adminAction, addListCommand, type AdminReport } from './subcommand.js';

const POLL_MS = 250;
const PROGRESS_MS = 1000;
const WAIT = ['--wait', 'show its progress until it has ended'] as const;

export function defineTrawl(group: Command): void {
  adminAction(addListCommand(group, 'list the latest Trawls'), async ({ admin }) => {
    const trawls = await admin.trawls.list();
    return { json: trawls, lines: trawlLines(trawls) };
  });

  const start = group.command('start').description('ask for a Trawl, which a running core carries out');
  adminAction<{ wait?: boolean }>(start.option(...WAIT), async ({ admin: { trawls }, flags }) => {
    return (flags.wait ? follow : reportWithoutWaiting)(trawls, await trawls.start());
  });

  adminAction(group.command('watch').description('follow the latest Trawl until it has ended'), async ({ admin }) => {
    const [latest] = await admin.trawls.list();
    if (!latest)
      throw new FanoutError('There has been no Trawl.', { mend: 'Start one with "fanout admin trawl start".' });
    return follow(admin.trawls, latest);
  });

  const approve = group.command('approve <trawl>').description('let the deletions that it holds go ahead');
  adminAction<{ wait?: boolean }>(approve.option(...WAIT), async ({ admin: { trawls }, name, flags }) => {
    return (flags.wait ? follow : reportWithoutWaiting)(trawls, await trawls.approve(parseId(name, 'a Trawl')));
  });

  adminAction(group.command('reject <trawl>').description('let it delete nobody'), async ({ admin, name }) => {
    return reportOn(await admin.trawls.reject(parseId(name, 'a Trawl')));
  });
}

async function reportWithoutWaiting(trawls: TrawlAdmin, trawl: Trawl): Promise<AdminReport> {
  if (!(await trawls.coreIsRunning())) warn(noCore(trawl));
  return reportOn(trawl);
}

async function follow(trawls: TrawlAdmin, first: Trawl): Promise<AdminReport> {
  let trawl = first;
  const showProgress = progressLines(PROGRESS_MS);
  for (; isUnderWay(trawl); trawl = await trawls.get(trawl.id)) {
    if (!(await trawls.coreIsRunning())) {
      throw new FanoutError(noCore(trawl), { mend: 'Start one with "fanout core" or "fanout up".' });
    }
    const { id, read, added, changed, removed } = trawl;
    showProgress(
      `Trawl ${id} ${trawlState(trawl)}; ${read} read, ${added} added, ${changed} changed, ${removed} removed`,
    );
    await sleep(systemClock, POLL_MS);
  }
  if (trawl.state !== 'done') process.exitCode = 1;
  return reportOn(trawl);
}

function noCore({ id }: Trawl): CodedMessage {
  return { id: 'FOW013W', text: `No core is running. Trawl ${id} waits until one is.` };
}

function reportOn(trawl: Trawl): AdminReport {
  return { json: trawl, lines: trawlLines([trawl]) };
}

function trawlLines(trawls: readonly Trawl[]): string[] {
  const rows = table(trawls, 'There has been no Trawl.', {
    TRAWL: ({ id }) => id,
    STATE: trawlState,
    'STARTED (UTC)': ({ startedAt }) => time(startedAt),
    READ: ({ read }) => read,
    ADDED: ({ added }) => added,
    CHANGED: ({ changed }) => changed,
    REMOVED: ({ removed }) => removed,
    'ASKED FOR BY': ({ requestedBy }) => requestedBy,
  });
  return [...rows, ...trawls.flatMap(remarksOn)];
}

function remarksOn({ id, state, waiting, faults }: Trawl): string[] {
  if (state !== 'waiting') return faults.map((fault) => `Trawl ${id}: ${fault}`);
  return [
    `Trawl ${id} holds ${counted(waiting, 'deletion')}. "fanout admin census --leaving" lists them.`,
    `Then run "fanout admin trawl approve ${id}" or "fanout admin trawl reject ${id}".`,
  ];
}
