// Enrols a platform: asks a core for its certificates and its key, and writes them into the platform's site.
import type { HostAndPort } from '../../config/settings.js';
import { quote } from '../../config/syntax/words.js';
import { ownPeerName, type Enrolment, type EnrolmentRequest } from '../../core/admin/enrolment/messages.js';
import { DEFAULT_CODE_PAGE } from '../../protocol/ebcdic.js';
import { FanoutError } from '../../support/errors.js';
import type { CodedMessage } from '../../support/message-ids.js';
import { systemClock, type Clock } from '../../support/time.js';
import { createRequest } from '../../transport/authority.js';
import { loadCredentials, saveCredentials } from '../../transport/credentials.js';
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
  const { platform, proof, fingerprint } = inputs;
  const own = await createRequest('platform');
  const peer = target.wantsPeerCertificate(fingerprint) ? await createRequest('peer') : undefined;
  const asked = { platform, proof, request: own.request, peerRequest: peer?.request };
  const { core, ca, enrolment } = await askEachCore(inputs, asked, options);

  target.createMissingFiles(enrolment, {
    coreHost: core.host,
    platform: enrolment.platform,
    peer: ownPeerName(enrolment.platform),
    codePage: enrolment.codePage ?? DEFAULT_CODE_PAGE.name,
    gatewayPort: options.gatewayPort,
  });
  saveCredentials(site.credentials('platform'), { ca, cert: enrolment.certificate, key: own.key });
  if (peer && enrolment.peerCertificate) {
    saveCredentials(site.credentials('client'), { ca, cert: enrolment.peerCertificate, key: peer.key });
  }
  target.writeMarker();
  const { name, serial, notAfter } = loadCredentials(site.credentials('platform')).identity;
  const warnings = [
    ...(enrolment.addressListed ? [] : [unlistedAddressWarning(enrolment)]),
    ...target.memberWarnings(enrolment),
  ];
  return { site: site.root, newSite: target.isNew, platform: name, serial, expiresAt: notAfter, warnings };
}

async function askEachCore(
  { cores, fingerprint }: EnrolmentInputs,
  asked: EnrolmentRequest,
  { onCoreUnavailable, clock = systemClock }: EnrolOptions,
): Promise<GrantedEnrolment> {
  for (const core of cores) {
    try {
      const ca = await fetchAuthority(core, fingerprint, clock);
      return { core, ca, enrolment: await requestEnrolment(core, ca, asked, clock) };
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
