// Enrols a platform: asks a core for its certificates and its key, and writes them into the platform's site.
import type { HostAndPort } from '../../config/settings.js';
import { quote } from '../../config/syntax/words.js';
import type { Enrolment, EnrolmentRequest } from '../../core/admin/enrolment/messages.js';
import { DEFAULT_CODE_PAGE } from '../../protocol/ebcdic.js';
import { FanoutError, printable } from '../../support/errors.js';
import type { CodedMessage } from '../../support/message-ids.js';
import { systemClock, type Clock } from '../../support/time.js';
import { createRequest } from '../../transport/authority.js';
import { withCertificateLock } from '../../transport/certificate-lock.js';
import { checkCredentials, checkUsable, saveCredentials, saveTrusted } from '../../transport/credentials.js';
import { ownPeerName } from '../../transport/identity.js';
import { requestRenewal } from '../../transport/renewal.js';
import { withTrust, type Trusted } from '../../transport/trust.js';
import type { PlatformSite } from './platform-site.js';
import { CoreUnavailableError, fetchAuthority, requestEnrolment } from './web-client.js';

export interface EnrolmentInputs extends Pick<EnrolmentRequest, 'platform' | 'proof'> {
  /** The cores' web interfaces, in the order to try them. */
  readonly cores: readonly HostAndPort[];
  /** That of the cores' CA: bare hexadecimal, in upper case. */
  readonly fingerprint: string;
}

export interface EnrolOptions {
  /** Where a new site's gateway is to listen. */
  readonly gatewayPort: number;
  /** Hears of each core that could not serve, before the next is tried. */
  readonly onCoreUnavailable?: ((error: FanoutError) => void) | undefined;
  readonly clock?: Clock | undefined;
}

export interface EnrolledPlatform {
  readonly site: string;
  readonly newSite: boolean;
  readonly platform: string;
  readonly serial: string;
  readonly expiresAt: number;
  /** The certificate files that were written. */
  readonly files: readonly string[];
  readonly warnings: readonly CodedMessage[];
}

interface GrantedEnrolment {
  readonly core: HostAndPort;
  readonly ca: string;
  readonly enrolment: Enrolment;
}

/** The private keys are made here, and go nowhere but into the site. */
export async function enrolPlatform(
  target: PlatformSite,
  inputs: EnrolmentInputs,
  options: EnrolOptions,
): Promise<EnrolledPlatform> {
  const { site } = target;
  const { clock = systemClock } = options;
  const { platform, proof, fingerprint } = inputs;
  const own = await createRequest('platform');
  const plan = target.planForPeer(fingerprint);
  const peer = plan.action === 'replace' ? await createRequest('peer') : undefined;
  const renewal = plan.action === 'renew' ? await requestRenewal(plan.old) : undefined;
  const asked = { platform, proof, request: own.request, peerRequest: peer?.request, peerRenewal: renewal?.asked };
  const known = target.trusted;
  const { core, ca, enrolment } = await askEachCore(inputs, known?.revoked, asked, options);

  // What the site trusts stays, as long as its CA does.
  const trusted = trustedAfter(known && target.fingerprints.includes(fingerprint) ? known : { ca }, enrolment);
  const credentials = checkCredentials({ ...trusted, cert: enrolment.certificate, key: own.key });
  checkUsable(credentials, 'platform', clock.now());
  const [peerKey, peerCert] = [(peer ?? renewal)?.key, enrolment.peerCertificate ?? enrolment.renewedPeer?.certificate];
  target.createMissingFiles(enrolment, {
    coreHost: core.host,
    platform: enrolment.platform,
    peer: ownPeerName(enrolment.platform),
    codePage: enrolment.codePage ?? DEFAULT_CODE_PAGE.name,
    gatewayPort: options.gatewayPort,
  });
  const [platformFiles, peerFiles] = [site.credentials('platform'), site.credentials('client')];
  await withCertificateLock(site, clock, () => {
    saveCredentials(platformFiles, credentials);
    saveTrusted(platformFiles, trusted);
    if (peerKey && peerCert) saveCredentials(peerFiles, { ...trusted, cert: peerCert, key: peerKey });
  });
  target.writeMarker();
  const { name, serial, notAfter: expiresAt } = credentials.identity;
  const files = [platformFiles.cert, ...(peerCert ? [peerFiles.cert] : [])];
  const whyNot = plan.action === 'leave' ? plan.why : enrolment.renewedPeer?.refusal;
  const warnings = [
    ...(peerCert ? [] : [peerWarning(peerFiles.cert, whyNot)]),
    ...(enrolment.addressListed ? [] : [unlistedAddressWarning(enrolment)]),
    ...target.memberWarnings(enrolment),
  ];
  return { site: site.root, newSite: target.isNew, platform: name, serial, expiresAt, files, warnings };
}

/** A new platform takes up the old CA of a roll-over too, which its peers may still be under. */
function trustedAfter(known: Trusted, { trust }: Enrolment): Trusted {
  const trusted = trust && withTrust(known, trust);
  if (!trusted) return known;
  const { previous = '' } = trust;
  return trusted.ca.includes(previous) ? trusted : { ...trusted, ca: trusted.ca + previous };
}

function peerWarning(file: string, why = 'The core is of a release that does not renew it.'): CodedMessage {
  const mend = 'Replace it with "fanout admin certificates issue", or delete it and enrol again.';
  return { id: 'FOW180W', text: `${file} was not renewed. ${printable(why)} ${mend}` };
}

async function askEachCore(
  { cores, fingerprint }: EnrolmentInputs,
  revoked: Trusted['revoked'],
  asked: EnrolmentRequest,
  { onCoreUnavailable, clock = systemClock }: EnrolOptions,
): Promise<GrantedEnrolment> {
  for (const core of cores) {
    try {
      const ca = await fetchAuthority(core, fingerprint, clock);
      return { core, ca, enrolment: await requestEnrolment(core, { ca, revoked }, asked, clock) };
    } catch (error) {
      if (!(error instanceof CoreUnavailableError) || core === cores.at(-1)) throw error;
      onCoreUnavailable?.(error);
    }
  }
  throw new FanoutError({ id: 'CRT003E', text: 'No core was named.' });
}

function unlistedAddressWarning({ platform, address }: Enrolment): CodedMessage {
  const command = `fanout admin platforms add-address ${quote(platform)} ${address}`;
  return {
    id: 'FOW022W',
    text: `The core sees this machine as ${address}, and will refuse it there until you run: ${command}`,
  };
}
