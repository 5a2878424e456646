// The certificates that a gateway depends on, beside its own and the site's CA.
import type { MemberSettings } from '../../config/settings.js';
import {
  authoritiesInUse,
  CertificateFile,
  certificatesInFiles,
  EXPIRY_WARNING_MS,
  inUse,
} from '../../support/expiry.js';
import type { CertificateInUse } from '../../support/expiry.js';
import type { Site } from '../../support/site.js';
import type { Clock } from '../../support/time.js';
import { isSitePeerName, type Identity } from '../../transport/identity.js';
import { hostAuthorityFile } from '../setup/security-host.js';

export interface GatewayCertificateSources {
  readonly site: Site;
  readonly clock: Clock;
  readonly platform: string;
  /** The holders that are connected now, by this protocol or by RadSec. */
  readonly peers: () => readonly Identity[];
  readonly settings: () => MemberSettings;
}

export function gatewayCertificates(sources: GatewayCertificateSources): () => CertificateInUse[] {
  const { site, clock, platform, peers, settings } = sources;
  const inFiles = certificatesInFiles(clock);
  const client = new CertificateFile(site.credentials('client').cert);
  // The host's CA is read once, at the start, so a file that has been replaced since is not the one in use.
  const hostFile = hostAuthorityFile(site);
  const host = hostFile === undefined ? [] : new CertificateFile(site.path(hostFile)).read();
  return () => {
    const own = client
      .read()
      .slice(0, 1)
      .map((certificate) => {
        const found = inUse('certs/client.pem', certificate);
        return isSitePeerName(found.name, platform) ? inUse(found.source, certificate, { renewsItself: true }) : found;
      });
    const others = peers().filter(({ name }) => name !== own[0]?.name);
    const earliest = new Map(others.sort((a, b) => b.notAfter - a.notAfter).map((peer) => [peer.name, peer]));
    const connected = [...earliest.values()].map(({ name, notAfter }) => {
      return { source: 'a connected peer', name, notBefore: 0, notAfter, warningMs: EXPIRY_WARNING_MS };
    });
    const { caFile, certFile } = settings().logs.syslog ?? {};
    const syslog = inFiles({
      'SYSLOG.CA': caFile && site.path(caFile),
      'SYSLOG.CERT': certFile && site.path(certFile),
    });
    return [...own, ...authoritiesInUse('ZOSMF.CA', host, clock.now()), ...syslog, ...connected];
  };
}
