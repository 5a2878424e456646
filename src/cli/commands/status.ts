import type { Command } from 'commander';
import { counted } from '../../core/admin/operations/overview.js';
import {
  reportOnSite,
  type CoreReport,
  type GatewayReport,
  type PartState,
  type SiteReport,
} from '../../site/status/site-report.js';
import { dateOf } from '../../support/expiry.js';
import { formatTime, systemClock } from '../../support/time.js';
import { printReport } from '../admin/subcommand.js';
import { openSite } from '../arguments/site.js';
import { labelled, type LabelledRow } from '../terminal/table.js';

export function define(command: Command): void {
  command
    .option('--json', 'print the result as JSON')
    .addHelpText('after', '\nThe exit status is 1 if the health is not ok.')
    .action(async () => {
      const report = await reportOnSite(openSite(command), systemClock.now());
      printReport(command, { json: { format: 1, ...report }, lines: linesOf(report) });
      if (report.health !== 'ok') process.exitCode = 1;
    });
}

function linesOf({ site, health, core, gateway, certificates, problems, attention }: SiteReport): string[] {
  const listed = (heading: string, texts: readonly string[]): string[] =>
    texts.length === 0 ? [] : ['', heading, ...texts.map((text) => `  - ${text}`)];
  const ends = certificates.map(({ file, name, expiresAt }) =>
    expiresAt === null ? `${file}: unreadable` : `${file}: ${name}, until ${dateOf(expiresAt)}`,
  );
  return [
    `The site ${site} is ${health}.`,
    ...listed('Problems:', problems),
    ...listed('Needs attention:', attention),
    '',
    ...labelled([...coreRows(core), ...gatewayRows(gateway), ['Certificates', ...ends]]),
  ];
}

function coreRows(core: CoreReport | null): LabelledRow[] {
  if (!core) return [['Core', 'not on this site']];
  const part = ({ description, fault }: PartState): string =>
    `${description === null ? '' : `${description}: `}${fault === null ? 'answers' : 'NOT available'}`;
  const parts: LabelledRow[] = [
    ['Directory', part(core.directory)],
    ['Database', part(core.database)],
  ];
  if (!core.overview) return [['Core', 'unknown, since the database cannot be read'], ...parts];
  const { cores, platforms, users, groups, sets } = core.overview;
  const running = cores.map(({ name, startedAt, keepsCensus }) => {
    return `${name}, since ${formatTime(startedAt)} UTC${keepsCensus ? ', keeps the Census' : ''}`;
  });
  const isDue = sets.some(({ fill }) => fill !== 'current');
  return [
    ['Core', ...(running.length > 0 ? running : ['NOT running'])],
    ...parts,
    ['Census', `${counted(users, 'user')}, ${counted(groups, 'group')}${isDue ? ', a Trawl is due' : ''}`],
    [
      'Platforms',
      ...platforms.map(({ name, state, receiver, backlog, parked }) => {
        return `${name}: ${state}, ${receiver === null ? 'no Receiver' : 'Receiver attached'}, ${backlog} waiting, ${parked} parked`;
      }),
    ],
  ];
}

function gatewayRows(gateway: GatewayReport | null): LabelledRow[] {
  if (!gateway) return [['Gateway', 'not on this site']];
  if (!gateway.status) return [['Gateway', gateway.fault === null ? 'NOT running' : 'does NOT answer']];
  const { platform, member, auth, listen, startedAt, cores, receiver, logons, fallbacks } = gateway.status;
  const total = (kind: 'allowed' | 'refused'): number => logons.directory[kind] + logons.local[kind];
  const since = `since ${formatTime(Date.parse(startedAt))} UTC`;
  return [
    ['Gateway', `${platform} on ${listen.host} port ${listen.port}, ${since}, ${member}, AUTH ${auth}`],
    ['Its cores', ...cores.map(({ name, state }) => `${name}: ${state}`)],
    ['Receiver', receiver],
    ['Logons', `${total('allowed')} allowed, ${total('refused')} refused, ${counted(fallbacks, 'fallback')}`],
  ];
}
