import type { Command } from 'commander';
import { upperCase } from '../../acf2/model/names.js';
import type { LogonResult } from '../../client/api.js';
import { logOnAtGateway } from '../../gateway/operator/site-client.js';
import { printable, UsageError } from '../../support/errors.js';
import type { CodedMessage } from '../../support/message-ids.js';
import type { Site } from '../../support/site.js';
import { isBlank } from '../../support/text.js';
import { openSite } from '../arguments/site.js';
import { readNewPassword, readSecrets } from '../terminal/input.js';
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
    .action(async (typed: string, flags: LogonFlags) => {
      const logonid = logonidIn(typed);
      const site = openSite(command);
      const terminal = process.stdin.isTTY === true;
      const [password, secondLine = ''] = await (terminal
        ? readSecrets('Password')
        : readSecrets('Password', 'New password'));
      if (password === undefined) {
        throw new UsageError('No password was given.', {
          mend: 'Type it at the prompt, or pipe it to standard input.',
        });
      }
      const piped = isBlank(secondLine) ? undefined : secondLine;
      const newPassword = terminal && flags.new ? await readNewPassword({ mayBeEmpty: true }) : piped;
      let result = await logOn(site, flags, logonid, password, newPassword);
      if (terminal && result.newPasswordNeeded && newPassword === undefined) {
        for (const line of replyMessages(result)) warn(line);
        result = await logOn(site, flags, logonid, password, await readNewPassword({ mayBeEmpty: true }));
      }
      if (flags.json) printJson({ logonid, ...result });
      else print(...replyMessages(result), ...verdictMessages(logonid, result));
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
  // The local check is only for a gateway that is not running, not for one that refuses this peer or is overloaded.
  const result = await logOnAtGateway(site, { user: logonid, password, newPassword }, (problem) =>
    warn({ id: 'FOG400W', text: `${problem} So this logon goes to ASCLIENT by the operator's socket` }),
  );
  if (result) return result;
  warn({ id: 'FOG130W', text: 'ASCLIENT is not active, so ACF2 checks its own stored password' });
  const { logonWithoutGateway } = await import('../../gateway/logon-without-gateway.js');
  const { loadLogonSettingsOrDefaults } = await import('../../gateway/setup/member.js');
  const { openCommandLogs } = await import('../terminal/logs.js');
  const logs = openCommandLogs(site, 'gateway', loadLogonSettingsOrDefaults(site, member).logs);
  const options = { site, member, log: logs.log, audit: logs.audit };
  return logonWithoutGateway(options, logonid, password, newPassword).finally(() => logs.close());
}

/** These come over the wire, so their ids need not be among ours. */
function replyMessages({ messages }: LogonResult): string[] {
  return messages.map(({ id, text }) => printable(`${id} ${text}`));
}

function verdictMessages(logonid: string, { ok, name, decidedBy, reason, uncertain }: LogonResult): CodedMessage[] {
  const isLocal = decidedBy === 'local';
  if (ok) {
    const check = isLocal ? "ACF2's local password" : 'the directory';
    return [{ id: 'FOG131I', text: `Logon allowed for ${logonid}, by ${check}` }];
  }
  const messages: CodedMessage[] = [];
  if (reason !== undefined) messages.push({ id: 'FOG133E', text: reason });
  if (uncertain) messages.push({ id: 'FOG133E', text: 'The password may have been changed' });
  return [...messages, { id: 'FOG132E', text: `Logon refused for ${logonid}: ${name}${isLocal ? ' (local)' : ''}` }];
}
