// A peer of the site's own gateway, with certs/client.pem.
import type { Client } from '../../client/api.js';
import { openClient } from '../../client/open.js';
import { loopbackIfWildcard } from '../../support/addresses.js';
import type { Site } from '../../support/site.js';
import { loadCredentials } from '../../transport/credentials.js';
import { askGateway, notActiveError } from './control.js';

/** A logon with a new password asks the cores up to three times, and may have waited for its turn. */
const MAX_CORE_REQUESTS = 3;
const SLACK_MS = 15_000;

/** Throws if no gateway is running on the site. */
export async function openSiteClient(site: Site): Promise<Client> {
  const client = await openClientIfRunning(site);
  if (!client) throw notActiveError();
  return client;
}

/** The gateway itself says where and how to reach it, since its member may have been edited since it was loaded. */
export async function openClientIfRunning(site: Site): Promise<Client | undefined> {
  if (!(await askGateway(site, 'status'))) return undefined;
  const tls = loadCredentials(site.credentials('client'));
  const terms = await askGateway(site, 'peerTerms', tls.identity.name);
  if (!terms) return undefined;
  const { host, port, key, codePage } = terms;
  const servers = [{ host: loopbackIfWildcard(host), port }];
  return openClient({ servers, tls, key, codePage, deadlineMs: MAX_CORE_REQUESTS * terms.deadlineMs + SLACK_MS });
}
