import type { Command } from 'commander';
import { upperCase } from '../../acf2/model/names.js';
import type { LogonResult } from '../../client/api.js';
import { openClientIfRunning } from '../../gateway/operator/site-client.js';
import { printable, UsageError } from '../../support/errors.js';
import { formatMessage } from '../../support/message-ids.js';
import type { Site } from '../../support/site.js';
import { openSite } from '../arguments/site.js';
import { readNewPassword, readSecrets } from '../terminal/input.js';
import { openLogs } from '../terminal/logs.js';
import { print, printJson, warn } from '../terminal/output.js';

interface LogonFlags {
  readonly new?: boolean;
  readonly member: string;
  readonly json?: boolean;
}

export function define(command: Command): void {
  command
    .argument('<logonid>')
    .option('--new', 'at a terminal, ask for a new password too')
    .option('--member <xx>', 'the ASCPRMxx that applies if the gateway is not running', '00')
    .option('--json', 'print the result as JSON')
    .addHelpText('after', '\nStandard input: the password on one line, then optionally a new one on the next.')
    .action(async (typed: string, options: LogonFlags) => {
      const logonid = logonidIn(typed);
      const site = openSite(command);
      const terminal = process.stdin.isTTY === true;
      const [password, secondLine] = await (terminal
        ? readSecrets('Password')
        : readSecrets('Password', 'New password'));
      if (password === undefined) {
        throw new UsageError('No password was given.', {
          mend: 'Type it at the prompt, or pipe it to standard input.',
        });
      }
      const newPassword =
        terminal && options.new ? await readNewPassword({ mayBeEmpty: true }) : secondLine || undefined;
      let result = await logOn(site, options, logonid, password, newPassword);
      if (terminal && result.newPasswordNeeded && newPassword === undefined) {
        for (const { id, text } of result.messages) warn(printable(`${id} ${text}`));
        result = await logOn(site, options, logonid, password, await readNewPassword({ mayBeEmpty: true }));
      }
      if (options.json) printJson({ logonid, ...result });
      else print(...linesOf(logonid, result).map(printable));
      if (!result.ok) process.exitCode = 1;
    });
}

/** TSO takes LOGON id/password. Sent on as a name, that would put the password on the screen and in the audit trail. */
function logonidIn(typed: string): string {
  if (!/\S[\s/]+\S/.test(typed)) return upperCase(typed.trim());
  throw new UsageError('Give the logonid alone.', {
    mend: 'Type the password at the prompt, or pipe it to standard input.',
  });
}

async function logOn(
  site: Site,
  { member }: LogonFlags,
  logonid: string,
  password: string,
  newPassword: string | undefined,
): Promise<LogonResult> {
  // Only a gateway that is not there opens the local check. One that refuses this peer, or is swamped, does not.
  const client = await openClientIfRunning(site);
  if (client) return client.logon(logonid, password, newPassword).finally(() => client.close());
  warn({ id: 'FOG130W', text: 'ASCLIENT is not active, so ACF2 checks its own stored password' });
  const { logonWithoutGateway } = await import('../../gateway/logon-without-gateway.js');
  const { log, audit, close } = openLogs(site, 'gateway');
  return logonWithoutGateway({ site, member, log, audit }, logonid, password, newPassword).finally(close);
}

function linesOf(logonid: string, result: LogonResult): string[] {
  const { ok, name, decidedBy, reason, uncertain } = result;
  const lines = result.messages.map(({ id, text }) => `${id} ${text}`);
  if (ok) {
    const check = decidedBy === 'local' ? "ACF2's local password" : 'the directory';
    return [...lines, formatMessage({ id: 'FOG131I', text: `Logon allowed for ${logonid}, by ${check}` })];
  }
  if (reason !== undefined) lines.push(formatMessage({ id: 'FOG133E', text: reason }));
  if (uncertain) lines.push(formatMessage({ id: 'FOG133E', text: 'The password may have been changed' }));
  return [
    ...lines,
    formatMessage({
      id: 'FOG132E',
      text: `Logon refused for ${logonid}: ${name}${decidedBy === 'local' ? ' (local)' : ''}`,
    }),
  ];
}
