import type { Command } from 'commander';
import { counted } from '../../core/admin/operations/overview.js';
import type { PlatformStatus } from '../../core/model/status.js';
import { table, time } from '../terminal/table.js';
import { adoptionTable } from './adoptions.js';
import { refusalLines, stateText } from './refusals.js';
import { adminAction } from './subcommand.js';

export function defineStatus(command: Command): void {
  adminAction(command, async ({ admin }) => {
    const overview = await admin.overview();
    const { platforms, sets, cores, alerts } = overview;
    const blocks = [
      table(platforms, 'There are no platforms.', {
        PLATFORM: ({ name }) => name,
        SET: ({ set }) => set,
        STATE: (platform) => stateText(platform) + (platform.fullSync ? ', Full Sync' : ''),
        CONNECTIONS: ({ connections }) => connections,
        BACKLOG: ({ backlog }) => backlog,
        PARKED: ({ parked }) => parked,
        'LAST DELIVERY (UTC)': ({ deliveredAt }) => time(deliveredAt),
      }),
      table(sets, 'There are no Platform Sets.', {
        SET: ({ name }) => name,
        CENSUS: ({ fill }) => (fill === 'current' ? 'up to date' : 'Trawl due'),
        USERS: ({ users }) => users,
        GROUPS: ({ groups }) => groups,
        EXCEPTIONS: ({ exceptions }) => exceptions,
        'DELETIONS HELD': ({ leaving }) => leaving,
      }),
      cores.map(({ name, startedAt, keepsCensus }) => {
        return `Core ${name} has run since ${time(startedAt)} UTC${keepsCensus ? ', and keeps the Census' : ''}.`;
      }),
      refusalLines(overview),
      alerts.filter(({ topic }) => topic !== 'platforms').map(({ text }) => text),
      ...platforms.map(heldAdoptionLines),
    ].filter((lines) => lines.length > 0);
    return { json: overview, lines: blocks.flatMap((lines) => ['', ...lines]).slice(1) };
  });
}

function heldAdoptionLines({ name, heldAdoptions: { count, first } }: PlatformStatus): string[] {
  if (count === 0) return [];
  const some =
    count > first.length ? ` The first ${first.length} follow, and "fanout admin adoptions" lists them all.` : '';
  return [
    `${name} has ${counted(count, 'held adoption')}, which "fanout links" decides there.${some}`,
    ...adoptionTable(first.map((adoption) => ({ platform: name, ...adoption }))),
  ];
}
