import type { Command } from 'commander';
import type { ReportedAdoption } from '../../core/model/adoptions.js';
import { table } from '../terminal/table.js';
import { adminAction } from './subcommand.js';

export type PlatformAdoption = ReportedAdoption & { readonly platform: string };

const HOW_TO_DECIDE =
  'Decide them on the platform, with "fanout links adopt NAME" or "fanout links refuse NAME". Add --role for a role.';

export function defineAdoptions(command: Command): void {
  adminAction(command.argument('[platform]', 'only this one'), async ({ admin, args: [only] }) => {
    const platforms = only === undefined ? await admin.platforms.list() : [await admin.platforms.get(only)];
    const held: PlatformAdoption[] = [];
    for (const { name } of platforms) {
      for (const adoption of await admin.adoptions.list(name)) held.push({ platform: name, ...adoption });
    }
    const none = `${only === undefined ? 'No platform has reported a' : `${platforms[0]?.name} has reported no`} held adoption.`;
    return { json: held, lines: held.length === 0 ? [none] : [...adoptionTable(held), HOW_TO_DECIDE] };
  });
}

export function adoptionTable(held: readonly PlatformAdoption[]): string[] {
  return table(held, '', {
    PLATFORM: ({ platform }) => platform,
    KIND: ({ kind }) => (kind === 'user' ? 'logonid' : 'role'),
    'IN ACF2': ({ record, recordFullName }) => withPerson(record, recordFullName),
    'IN THE DIRECTORY': ({ name, fullName }) => withPerson(name, fullName),
    'HELD BECAUSE': ({ reason }) => reason,
  });
}

function withPerson(name: string, fullName: string | null): string {
  return fullName === null ? name : `${name} (${fullName})`;
}
