import type { Command } from 'commander';
import {
  DEFAULT_GRACE_SECONDS,
  type PlatformSettings,
  type PlatformView,
  withStates,
} from '../../core/admin/operations/platforms.js';
import { FanoutError, printable, UsageError } from '../../support/errors.js';
import { wholeNumber } from '../arguments/parsers.js';
import { duration, repeated } from '../arguments/parsers.js';
import { readSecrets } from '../terminal/input.js';
import { warn } from '../terminal/output.js';
import { table, time, type Columns } from '../terminal/table.js';
import { refusalLines, stateText } from './refusals.js';
import { adminAction, addListCommand, requireAnyFlag, doneReport, type AdminReport } from './subcommand.js';

interface PlatformFlags {
  readonly address?: string[];
  readonly codepage?: string;
  readonly replicatePasswords?: boolean;
  readonly maxConnections?: number;
}

interface KeyFlags {
  readonly askKey?: boolean;
}

const ASK_KEY = ['--ask-key', 'take the key from a prompt or standard input, rather than make one'] as const;

const SETTINGS: Columns<PlatformView> = {
  PLATFORM: ({ name }) => name,
  SET: ({ set }) => set,
  'CODE PAGE': ({ codePage }) => codePage ?? 'any',
  REPLICATION: ({ replicatePasswords }) => (replicatePasswords ? 'on' : 'off'),
  MAXCONN: ({ maxConnections }) => maxConnections,
  'OLD KEY UNTIL (UTC)': ({ previousKeyUntil }) => time(previousKeyUntil),
  ADDRESSES: ({ addresses }) => addresses.join(', '),
};

export function definePlatforms(group: Command): void {
  adminAction(addListCommand(group, 'list the platforms, and say why any is refused'), async ({ admin }) => {
    const overview = await admin.overview();
    const platforms = withStates(await admin.platforms.list(), overview);
    const lines = table(platforms, 'There are no platforms.', { ...SETTINGS, STATE: stateText });
    const refusals = refusalLines(overview);
    return { json: platforms, lines: refusals.length > 0 ? [...lines, '', ...refusals] : lines };
  });

  const add = withSettings(group.command('add <name>').description('add a platform'))
    .requiredOption('--set <name>', 'its Platform Set, which cannot be changed later')
    .option(...ASK_KEY);
  adminAction<PlatformFlags & KeyFlags & { set: string }>(add, async ({ admin, name, flags }) => {
    const platform = await admin.platforms.add({ name, set: flags.set, ...settingsOf(flags) }, await keyFor(flags));
    if (platform.addresses.length === 0) warn('It cannot connect until "platforms add-address" gives it an address.');
    return reportOn(platform);
  });

  const change = withSettings(group.command('change <name>').description("change a platform's settings"));
  adminAction<PlatformFlags>(change, async ({ admin, name, flags }) => {
    requireAnyFlag(flags);
    return reportOn(await admin.platforms.change(name, settingsOf(flags)));
  });

  const addAddress = group.command('add-address <name> <address...>').description('let it connect from there too');
  adminAction(addAddress, async ({ admin, name, args: [, ...more] }) => {
    return reportOn(await admin.platforms.changeAddresses(name, (addresses) => [...addresses, ...more]));
  });

  const removeAddress = group.command('remove-address <name> <address...>').description('also closes its connections');
  adminAction(removeAddress, async ({ admin, name, args: [, ...gone] }) => {
    return reportOn(await admin.platforms.changeAddresses(name, (addresses) => without(addresses, gone)));
  });

  const remove = group.command('remove <name>').description('remove it, with its events, and revoke its certificates');
  adminAction(remove, async ({ admin, name }) => {
    await admin.platforms.remove(name);
    return doneReport(`Removed the platform ${name}.`);
  });

  defineKeys(group);
}

function defineKeys(group: Command): void {
  adminAction(
    group.command('show-key <name>').description('print its key; this is audited'),
    async ({ admin, name }) => {
      const key = await admin.platforms.showKey(name);
      return { json: { key }, lines: [key] };
    },
  );

  const rotate = group
    .command('rotate-key <name>')
    .description('give it a new key')
    .option('--grace <time>', 'how long the old key still works, such as 0, 2h or 30d (default: 7d)', duration)
    .option(...ASK_KEY);
  adminAction<KeyFlags & { grace?: number }>(rotate, async ({ admin, name, flags }) => {
    const { grace = DEFAULT_GRACE_SECONDS } = flags;
    const platform = await admin.platforms.rotateKey(name, grace, await keyFor(flags));
    const lines = [
      `${platform.name} has a new key. The old one works until ${time(platform.previousKeyUntil)} UTC.`,
      '"platforms show-key" prints the new one, for KEY in its members.',
    ];
    return { json: platform, lines };
  });
}

function withSettings(command: Command): Command {
  return command
    .option('--address <address>', 'IPv4, IPv6 or CIDR; repeat it to give the whole list', repeated)
    .option('--codepage <page>', 'the only code page that it may ask for, or "any"')
    .option('--replicate-passwords', 'send it the passwords that users give at other platforms')
    .option('--no-replicate-passwords', 'send it none')
    .option('--max-connections <n>', 'the most connections to each core', wholeNumber(1, 100_000));
}

function settingsOf({
  address,
  codepage,
  replicatePasswords,
  maxConnections,
}: PlatformFlags): Partial<PlatformSettings> {
  const codePage = codepage?.toLowerCase() === 'any' ? null : codepage;
  return { addresses: address?.flatMap((list) => list.split(/\s*,\s*/)), codePage, replicatePasswords, maxConnections };
}

async function keyFor({ askKey }: KeyFlags): Promise<string | undefined> {
  if (!askKey) return undefined;
  const [key] = await readSecrets('Key');
  if (!key) throw new UsageError('No key was given.', { mend: 'Type it, or put it on standard input.' });
  return key;
}

function without(addresses: readonly string[], gone: readonly string[]): string[] {
  const unlisted = gone.find((address) => !addresses.includes(address));
  if (unlisted === undefined) return addresses.filter((address) => !gone.includes(address));
  throw new FanoutError(`${printable(unlisted)} is not on the platform's list.`, {
    mend: `Write it as the list does: ${addresses.join(', ') || 'it is empty'}.`,
  });
}

function reportOn(platform: PlatformView): AdminReport {
  return { json: platform, lines: table([platform], '', SETTINGS) };
}
