// What the exits do while no gateway is running: ACF2 checks its own password, under the same rules as with no core.
import { upperCase } from '../acf2/model/names.js';
import type { LogonResult } from '../client/api.js';
import { logonResultOf } from '../client/results.js';
import { unreachable } from '../client/no-answer.js';
import type { Log } from '../support/log.js';
import type { Site } from '../support/site.js';
import { systemClock } from '../support/time.js';
import { auditRequest, CONSOLE_PEER } from './peers/audit.js';
import { SystemEntry } from './logon/system-entry.js';
import { UnwrittenChanges } from './logon/unwritten-changes.js';
import { loadGatewayMember } from './setup/member.js';
import { openSecurityHost } from './setup/security-host.js';

export interface LogonWithoutGatewayOptions {
  readonly site: Site;
  /** The xx of the ASCPRMxx whose lists and site exits apply. */
  readonly member: string;
  readonly log: Log;
  readonly audit: Log;
}

export async function logonWithoutGateway(
  { site, member: suffix, log, audit }: LogonWithoutGatewayOptions,
  user: string,
  password: string,
  newPassword: string | undefined,
): Promise<LogonResult> {
  const began = performance.now();
  const host = openSecurityHost(site, log);
  try {
    const member = await loadGatewayMember(site, suffix, log);
    const directory = { isOff: true, ask: () => Promise.resolve(unreachable('The gateway is not running')) };
    const ignore = (): void => undefined;
    const systemEntry = new SystemEntry({
      host,
      directory,
      policy: () => member,
      unwritten: new UnwrittenChanges(site),
      log,
      audit,
      clock: systemClock,
      onFallback: ignore,
      onVerdict: ignore,
    });
    const { name: source, address } = CONSOLE_PEER;
    const entry = await systemEntry.logon({ logonid: upperCase(user), password, newPassword, source, address });
    member.siteExits.close();
    auditRequest(audit, CONSOLE_PEER, { type: 'logon', user, password, newPassword }, entry, performance.now() - began);
    return logonResultOf(entry);
  } finally {
    host.close();
  }
}
