import type { Command } from 'commander';
import type { Person } from '../../core/admin/users/find-users.js';
import type { UserOnPlatform, UserReport, UserSearch } from '../../core/admin/users/user-reports.js';
import { capitalised, eventInWords, logonidFacts, personFacts } from '../../core/admin/users/wording.js';
import { formatTime } from '../../support/time.js';
import { labelled, table, type LabelledRow } from '../terminal/table.js';
import { adminAction } from './subcommand.js';

export function defineUser(command: Command): void {
  command
    .argument('<name...>', 'a name, a logonid, a full name or a DN')
    .addHelpText('after', '\nIt changes nothing, and tries no password. The exit status is 1 if nobody is found.');
  adminAction(command, async ({ admin, args }) => {
    const search = await admin.users.search(args.join(' '));
    if (!search.found) process.exitCode = 1;
    const blocks = blocksOf(search).filter((lines) => lines.length > 0);
    return { json: search, lines: blocks.flatMap((lines) => ['', ...lines]).slice(1) };
  });
}

function blocksOf({ found, users, others }: UserSearch): string[][] {
  const [only] = users;
  if (only && users.length === 1) {
    const platforms = only.platforms.filter((one) => found || one.logons.length + one.changes.length > 0);
    return [
      sentences(only),
      personLines(only, found),
      ...platforms.map(platformLines),
      listed(found ? 'Its user:' : 'Similar names:', others),
    ];
  }
  return [
    ['Several users match. For all about one of them, give its DN.'],
    ...users.map((user) => [
      `${user.person?.dn} (${user.person?.fullName ?? user.name})`,
      ...sentences(user).map((line) => `  ${line}`),
    ]),
    listed('Further matches:', others),
  ];
}

function sentences({ platforms }: UserReport): string[] {
  if (platforms.length === 0) return ['There is no platform to log on to.'];
  return platforms.flatMap(({ sentence, advice }) => (advice === null ? [sentence] : [sentence, `  ${advice}`]));
}

function personLines(report: UserReport, found: boolean): string[] {
  if (!found && report.changes.length === 0) return [];
  return [report.name, ...labelled([...personFacts(report), ['Changes', ...report.changes.map(changeLine)]])];
}

function platformLines(on: UserOnPlatform): string[] {
  const logons = on.logons.map(({ at, outcome, source }) => `${formatTime(at)}  ${outcome} (from ${source})`);
  const rows: LabelledRow[] = [
    ...logonidFacts(on),
    ['Notes', ...on.notes],
    ['Waiting events', ...(on.events.length > 0 ? on.events.map(eventInWords) : ['none'])],
    ['Last logons', ...(logons.length > 0 ? logons : ['none reported'])],
    ['Last changes', ...on.changes.map(changeLine)],
  ];
  const stale = on.gatewayAnswered ? '' : ', as far as the core knows';
  return [`On ${on.platform}${stale} (times in UTC)`, ...labelled(rows)];
}

function changeLine({ at, text }: UserReport['changes'][number]): string {
  return `${formatTime(at)}  ${capitalised(text)}`;
}

function listed(heading: string, people: readonly Person[]): string[] {
  if (people.length === 0) return [];
  return [
    heading,
    ...table(people, '', { NAME: ({ name }) => name, 'FULL NAME': ({ fullName }) => fullName, DN: ({ dn }) => dn }),
  ];
}
