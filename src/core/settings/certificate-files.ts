// The certificate files that core.json names, for the core's health.
import { authoritiesInUse, CertificateFile, certificatesInFiles, type CertificateInUse } from '../../support/expiry.js';
import type { Site } from '../../support/site.js';
import type { Clock } from '../../support/time.js';
import type { CoreSettings } from './settings.js';

export function namedCertificates(site: Site, settings: CoreSettings, clock: Clock): () => CertificateInUse[] {
  const { directory, database } = settings;
  // The directory's CA is read once, at the start. The other files are read for each connection.
  const caFile = directory.type === 'ldap' ? directory.caFile : undefined;
  const ldap = caFile === undefined ? [] : new CertificateFile(site.path(caFile)).read();
  const url = database.type === 'postgres' && URL.canParse(database.url) ? new URL(database.url) : undefined;
  const { syslog } = settings.logs;
  const paths = {
    "the database's sslrootcert": url?.searchParams.get('sslrootcert') ?? undefined,
    "the database's sslcert": url?.searchParams.get('sslcert') ?? undefined,
    'logs.syslog.caFile': syslog?.caFile && site.path(syslog.caFile),
    'logs.syslog.certFile': syslog?.certFile && site.path(syslog.certFile),
  };
  const inFiles = certificatesInFiles(clock);
  return () => [...authoritiesInUse('directory.caFile', ldap, clock.now()), ...inFiles(paths)];
}
