// A peer of the site's own gateway, with certs/client.pem.
import type { Client, LogonResult } from '../../client/api.js';
import { openClient } from '../../client/open.js';
import { logonResultOf } from '../../client/results.js';
import { loopbackIfWildcard } from '../../support/addresses.js';
import { FanoutError, messageOf } from '../../support/errors.js';
import type { Site } from '../../support/site.js';
import { systemClock } from '../../support/time.js';
import { checkUsable, loadCredentials } from '../../transport/credentials.js';
import { askGateway, notActiveError, type ConsoleLogon } from './control.js';

/** A logon with a new password asks the cores up to three times, and may have waited for its turn. */
const MAX_CORE_REQUESTS = 3;
const SLACK_MS = 15_000;

/** Throws if no gateway is running on the site. */
export async function openSiteClient(site: Site): Promise<Client> {
  const client = await openClientIfRunning(site);
  if (!client) throw notActiveError();
  return client;
}

export async function openClientIfRunning(site: Site): Promise<Client | undefined> {
  return (await askGateway(site, 'status')) && connectAsOwnPeer(site);
}

/**
 * Resolves to undefined if no gateway is running. Where a certificate stands in the way, `onBypass` hears of it, and the
 * logon takes the operator's socket, which only the site's owner can open. The gateway judges it just the same.
 */
export async function logOnAtGateway(
  site: Site,
  logon: ConsoleLogon,
  onBypass: (problem: string) => void,
): Promise<LogonResult | undefined> {
  const status = await askGateway(site, 'status');
  if (!status) return undefined;
  const problem = certificateProblem(site, Date.parse(status.certificate.expires));
  if (problem === undefined) {
    const client = await connectAsOwnPeer(site);
    if (!client) return undefined;
    return client.logon(logon.user, logon.password, logon.newPassword).finally(() => client.close());
  }
  onBypass(problem);
  const reply = await askGateway(site, 'logon', JSON.stringify(logon));
  if (reply && reply.type !== 'entry') throw new FanoutError("The logon failed. The gateway's log gives the cause.");
  return reply && logonResultOf(reply);
}

/** What would keep the site's own peer and its gateway from accepting each other. */
function certificateProblem(site: Site, gatewayNotAfter: number): string | undefined {
  const now = systemClock.now();
  try {
    for (const role of ['client', 'platform'] as const) {
      const files = site.credentials(role);
      checkUsable(loadCredentials(files), role, now, files);
    }
  } catch (error) {
    return messageOf(error);
  }
  return gatewayNotAfter < now ? 'The certificate that the gateway has loaded has expired.' : undefined;
}

/** The gateway itself says where and how to reach it, since its member may have been edited since it was loaded. */
async function connectAsOwnPeer(site: Site): Promise<Client | undefined> {
  const tls = loadCredentials(site.credentials('client'));
  const terms = await askGateway(site, 'peerTerms', tls.identity.name);
  if (!terms) return undefined;
  const { host, port, key, codePage } = terms;
  const servers = [{ host: loopbackIfWildcard(host), port }];
  return openClient({ servers, tls, key, codePage, deadlineMs: MAX_CORE_REQUESTS * terms.deadlineMs + SLACK_MS });
}
