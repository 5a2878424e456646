// Everything that a gateway's health is made of.
import type { Acf2Host } from '../../acf2/model/host.js';
import { diskConcern } from '../../support/disk-space.js';
import type { HealthConcern } from '../../support/health.js';
import { certificateConcern } from '../../transport/certificate-health.js';
import type { LiveCredentials } from '../../transport/live-credentials.js';
import type { AuthenticationCores } from '../cores/authentication-cores.js';
import type { UnwrittenChanges } from '../logon/unwritten-changes.js';
import type { GatewayCounts } from '../peers/counts.js';
import { gatewayCertificates, type GatewayCertificateSources } from './certificates.js';
import { databaseConcern, eventsConcern, hostConcern, type ReceiverHealth } from './concerns.js';
import { LogonHealth } from './logon-health.js';

export interface GatewayHealthSources extends Omit<GatewayCertificateSources, 'platform'> {
  readonly host: Acf2Host;
  readonly cores: AuthenticationCores;
  readonly counts: GatewayCounts;
  readonly receiver: ReceiverHealth;
  readonly unwritten: UnwrittenChanges;
  readonly storedPasswords: HealthConcern;
  readonly credentials: LiveCredentials;
}

export function gatewayConcerns(sources: GatewayHealthSources): HealthConcern[] {
  const { site, clock, host, cores, counts, receiver, unwritten, storedPasswords, credentials } = sources;
  const certificates = gatewayCertificates({ ...sources, platform: credentials.current.identity.name });
  return [
    new LogonHealth(cores, counts, clock),
    hostConcern(host),
    eventsConcern(receiver, clock),
    databaseConcern(host, unwritten),
    diskConcern(site),
    storedPasswords,
    certificateConcern(credentials, clock, certificates),
  ];
}
