// Loads ASCPRMxx and ASAMCONF for the gateway and the Receiver.
import { existsSync } from 'node:fs';
import { logsOfGateway, overruled } from '../../config/members/idle.js';
import { loadFile, loadMember, withIdle, type Configuration } from '../../config/members/load.js';
import { DEFAULT_SETTINGS, type MemberSettings } from '../../config/settings.js';
import { noticeText, severityOf } from '../../datasets/notices.js';
import { LOOPBACK_ADDRESSES } from '../../support/addresses.js';
import { FanoutError } from '../../support/errors.js';
import type { Log } from '../../support/log.js';
import { DEFAULT_MAX_CONNECTIONS } from '../../support/ports.js';
import type { Site } from '../../support/site.js';
import { systemClock, type Clock } from '../../support/time.js';
import { loadCredentials } from '../../transport/credentials.js';
import type { LogonPolicy } from '../logon/context.js';
import { SiteExits } from '../logon/site-exits.js';
import { ownershipPolicy, policyWithoutAsamconf, type OwnershipPolicy } from '../ownership/policy.js';

export type LoadedMember = Configuration & LogonPolicy;

/** The caller closes `siteExits`. */
export async function loadGatewayMember(
  site: Site,
  suffix: string,
  log: Log,
  clock: Clock = systemClock,
): Promise<LoadedMember> {
  const configuration = besideAsamconf(site, loadSiteMember(site, suffix));
  const { member, settings } = configuration;
  if (settings.authentication.length > 0 && !settings.key) {
    throw new FanoutError(`${member} has AUTHENTICATION statements but no KEY.`, {
      mend: 'Add KEY, with the key that the core holds for this platform.',
    });
  }
  const ownership = loadLogonPolicy(site, settings);
  return { ...configuration, ownership, siteExits: await SiteExits.load(site, settings.exits, log, clock) };
}

/** A fault in ASAMCONF is the Receiver's to report, and must not stop logons. */
export function loadLogonPolicy(site: Site, logon: MemberSettings): OwnershipPolicy {
  try {
    return ownershipPolicy(logon, existsSync(site.asamconf) ? loadFile(site.asamconf).settings : undefined);
  } catch (error) {
    if (error instanceof FanoutError) return policyWithoutAsamconf(logon);
    throw error;
  }
}

/** Nor does a fault in ASCPRM00 stop the Receiver. The defaults approve no adoption, which is the safe side. */
export function loadLogonSettingsOrDefaults(site: Site, suffix?: string): MemberSettings {
  try {
    return loadMember(site, suffix).settings;
  } catch (error) {
    if (error instanceof FanoutError) return DEFAULT_SETTINGS;
    throw error;
  }
}

/** A member from the vendor's product has no PEER statement, and must still serve this machine's own logons. */
export function loadSiteMember(site: Site, suffix?: string): Configuration {
  const configuration = loadMember(site, suffix);
  const { member, settings, notices } = configuration;
  const { key, previousKey } = settings;
  if (settings.peers.length > 0 || !key) return configuration;
  const name = ownPeerOf(site);
  if (name === undefined) return configuration;
  const limits = { addresses: LOOPBACK_ADDRESSES, maxConnections: DEFAULT_MAX_CONNECTIONS, revoked: [] };
  const text = `There is no PEER statement, so only ${name}, the holder of certs/client.pem, is served, from this machine.`;
  return {
    ...configuration,
    settings: { ...settings, peers: [{ name, key, previousKey, ...limits }] },
    notices: [...notices, { id: 'FOG006I', member, text }],
  };
}

function ownPeerOf(site: Site): string | undefined {
  const files = site.credentials('client');
  const isThere = existsSync(files.cert) && existsSync(files.key);
  return isThere ? loadCredentials(files).identity.name.toUpperCase() : undefined;
}

/** `inForce` is the ASCPRMxx of the gateway, if the Receiver is to run in one. */
export function loadAsamconf(site: Site, inForce?: MemberSettings, path = site.asamconf): Configuration {
  const loaded = loadFile(path, { purpose: 'ASAMCONF' });
  const logon = inForce ?? loadLogonSettingsOrDefaults(site);
  return withKey(site, besideLogonMember(loaded, logon, { inGateway: inForce !== undefined }), inForce);
}

/** Adds the notices of what ASCPRMxx overrules. */
export function besideLogonMember(
  asamconf: Configuration,
  logon: MemberSettings,
  { inGateway }: { readonly inGateway: boolean },
): Configuration {
  const logs = inGateway ? logsOfGateway(asamconf, logon) : [];
  return withIdle(asamconf, [...overruled(asamconf, 'ASAMCONF', logon), ...logs]);
}

/** Adds the notices of what ASAMCONF overrules. One that is missing or faulty overrules nothing. */
export function besideAsamconf(site: Site, logon: Configuration): Configuration {
  try {
    return withIdle(logon, overruled(logon, 'ASCPRMxx', loadFile(site.asamconf).settings));
  } catch (error) {
    if (error instanceof FanoutError) return logon;
    throw error;
  }
}

/** The vendor's Receiver uses no DES, so its configuration may lack the KEY. ASCPRMxx has the platform's. */
function withKey(site: Site, configuration: Configuration, inForce?: MemberSettings): Configuration {
  const { settings } = configuration;
  if (settings.key || settings.provisioning.length === 0 || !existsSync(site.ascparms)) return configuration;
  const { key, previousKey } = inForce ?? loadMember(site).settings;
  return { ...configuration, settings: { ...settings, key, previousKey } };
}

export function logNotices({ notices }: Configuration, log: Log): void {
  for (const notice of notices) log[severityOf(notice)]({ id: notice.id }, noticeText(notice));
}
