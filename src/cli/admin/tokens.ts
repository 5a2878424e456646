import { hostname } from 'node:os';
import type { Command } from 'commander';
import { setcertCommand } from '../../core/admin/enrolment/setcert-command.js';
import { loadCoreSettings } from '../../core/settings/settings.js';
import { LOOPBACK_ADDRESSES } from '../../support/addresses.js';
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
    const { listen, web } = loadCoreSettings(admin.site);
    const host = ['0.0.0.0', '::'].includes(web.host) ? hostname() : web.host;
    const command = setcertCommand({ host, port: listen.port, webPort: web.port }, fingerprint);
    if (['localhost', ...LOOPBACK_ADDRESSES].includes(web.host)) {
      warn(
        'Only this machine can reach the core. For a platform on another, set listen.host and web.host in core.json.',
      );
    }
    warn(`This token enrols ${made.platform} once, until ${time(made.expiresAt)} UTC. On the platform, give it to:`);
    warn(`  ${command}`);
    return { json: { ...made, fingerprint, command }, lines: [made.token] };
  });

  adminAction(group.command('cancel <number>').description('cancel an unused token'), async ({ admin, name }) => {
    await admin.tokens.cancel(parseId(name, 'a token'));
    return doneReport(`Cancelled token ${name}.`);
  });
}
