import type { Command } from 'commander';
import { duration, parseId } from '../arguments/parsers.js';
import { warn } from '../terminal/output.js';
import { table, time } from '../terminal/table.js';
import { adminAction, addListCommand, doneReport } from './subcommand.js';

export function defineTokens(group: Command): void {
  adminAction(addListCommand(group, 'list the tokens that can still be used'), async ({ admin }) => {
    const tokens = await admin.tokens.list();
    const lines = table(tokens, 'There are no unused tokens.', {
      TOKEN: ({ id }) => id,
      PLATFORM: ({ platform }) => platform,
      'EXPIRES (UTC)': ({ expiresAt }) => time(expiresAt),
      'MADE BY': ({ createdBy }) => createdBy,
    });
    return { json: tokens, lines };
  });

  const create = group
    .command('create <platform>')
    .description('print a token that enrols this platform once')
    .option('--life <time>', 'how long it is good for, such as 15m or 2d (default: 1h)', duration);
  adminAction<{ life?: number }>(create, async ({ admin, name, flags }) => {
    const fingerprint = admin.certificates.fingerprint();
    const made = await admin.tokens.create(name, flags.life);
    warn(`This token enrols ${made.platform} once, until ${time(made.expiresAt)} UTC. On the platform, give it to:`);
    warn(`  fanout setcert --core HOST --token --fingerprint ${fingerprint}`);
    return { json: { ...made, fingerprint }, lines: [made.token] };
  });

  adminAction(group.command('cancel <number>').description('cancel an unused token'), async ({ admin, name }) => {
    await admin.tokens.cancel(parseId(name, 'a token'));
    return doneReport(`Cancelled token ${name}.`);
  });
}
