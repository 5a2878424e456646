// The part of a server's health that is about certificates: its own, the site's CA, and whatever else it depends on.
import { parseCertificates } from '../support/certificates.js';
import { messageOf } from '../support/errors.js';
import { authoritiesInUse, inUse, validityProblem, type CertificateInUse } from '../support/expiry.js';
import type { HealthConcern, MetricSample } from '../support/health.js';
import type { Clock } from '../support/time.js';
import { checkChain, firstCertificate, type TlsCredentials } from './credentials.js';
import type { LiveCredentials } from './live-credentials.js';

interface OwnCertificates {
  readonly of: TlsCredentials;
  readonly inUse: readonly CertificateInUse[];
  /** What is wrong with the set, whatever the date. A server starts with such a set, for the sake of local logons. */
  readonly fault: string | undefined;
}

export function certificateConcern(
  credentials: LiveCredentials,
  clock: Clock,
  others: () => readonly CertificateInUse[],
): HealthConcern {
  let known: OwnCertificates | undefined;
  const own = (): OwnCertificates =>
    (known = known?.of === credentials.current ? known : describe(credentials.current, clock.now()));
  const all = (): CertificateInUse[] => [...own().inUse, ...others()];
  return {
    name: 'certificates',
    problems: () => [
      own().fault,
      ...all().map((certificate) => {
        const problem = validityProblem(certificate, clock.now(), certificate.warningMs);
        return problem && `The certificate of ${certificate.name} (${certificate.source}) ${problem}`;
      }),
      ...credentials.problems,
    ],
    metrics() {
      const samples = all().map(({ source, name, notAfter }): MetricSample => [
        { source, name },
        Math.floor((notAfter - clock.now()) / 1000),
      ]);
      return [{ name: 'certificate_expiry_seconds', help: 'Until each certificate in use expires', samples }];
    },
  };
}

function describe(set: TlsCredentials, now: number): OwnCertificates {
  const cert = `certs/${set.identity.role}.pem`;
  const names = { cert, ca: 'certs/ca.pem', key: '' };
  const authorities = authoritiesInUse(names.ca, parseCertificates(set.ca), now);
  const certificates = [inUse(cert, firstCertificate(set.cert), { renewsItself: true }), ...authorities];
  try {
    checkChain(set, names);
    return { of: set, inUse: certificates, fault: undefined };
  } catch (error) {
    return { of: set, inUse: certificates, fault: messageOf(error) };
  }
}
