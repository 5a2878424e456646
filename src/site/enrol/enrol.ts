import type { HostAndPort } from '../../config/settings.js';
import { quote } from '../../config/syntax/words.js';
import { ownPeerName, type Enrolment, type EnrolmentRequest } from '../../core/admin/enrolment/messages.js';
import { DEFAULT_CODE_PAGE } from '../../protocol/ebcdic.js';
import { FanoutError } from '../../support/errors.js';
import { formatMessage } from '../../support/message-ids.js';
import { createRequest } from '../../transport/authority.js';
import { loadCredentials, saveCredentials } from '../../transport/credentials.js';
import { warn } from '../../cli/terminal/output.js';
import { CoreUnavailableError, fetchAuthority, requestEnrolment } from './web-client.js';
import type { EnrolmentInputs } from '../../cli/arguments/setcert-inputs.js';
import type { PlatformSite } from './platform-site.js';

export interface EnrolledPlatform {
  readonly site: string;
  readonly newSite: boolean;
  readonly platform: string;
  readonly serial: string;
  readonly expiresAt: number;
  readonly warnings: readonly string[];
}

interface GrantedEnrolment {
  readonly core: HostAndPort;
  readonly ca: string;
  readonly enrolment: Enrolment;
}

/** The private keys are made here, and go nowhere but into the site. */
export async function enrolPlatform(
  found: PlatformSite,
  inputs: EnrolmentInputs,
  gatewayPort: number,
): Promise<EnrolledPlatform> {
  const { site } = found;
  const { platform, proof, fingerprint } = inputs;
  const own = await createRequest('platform');
  const peer = found.wantsPeerCertificate(fingerprint) ? await createRequest('peer') : undefined;
  const asked = { platform, proof, request: own.request, peerRequest: peer?.request };
  const { core, ca, enrolment } = await askEachCore(inputs, asked);

  found.furnish(enrolment, {
    coreHost: core.host,
    platform: enrolment.platform,
    peer: ownPeerName(enrolment.platform),
    codePage: enrolment.codePage ?? DEFAULT_CODE_PAGE.name,
    gatewayPort,
  });
  saveCredentials(site.credentials('platform'), { ca, cert: enrolment.certificate, key: own.key });
  if (peer && enrolment.peerCertificate) {
    saveCredentials(site.credentials('client'), { ca, cert: enrolment.peerCertificate, key: peer.key });
  }
  found.mark();
  const { name, serial, notAfter } = loadCredentials(site.credentials('platform')).identity;
  const warnings = [
    ...(enrolment.addressListed ? [] : [unlistedAddressWarning(enrolment)]),
    ...found.advice(enrolment),
  ];
  return { site: site.root, newSite: found.isNew, platform: name, serial, expiresAt: notAfter, warnings };
}

async function askEachCore(
  { cores, fingerprint }: EnrolmentInputs,
  asked: EnrolmentRequest,
): Promise<GrantedEnrolment> {
  for (const core of cores) {
    try {
      const ca = await fetchAuthority(core, fingerprint);
      return { core, ca, enrolment: await requestEnrolment(core, ca, asked) };
    } catch (error) {
      if (!(error instanceof CoreUnavailableError) || core === cores.at(-1)) throw error;
      warn(error.message);
    }
  }
  throw new FanoutError({ id: 'CRT003E', text: 'No core was named.' });
}

function unlistedAddressWarning({ platform, address }: Enrolment): string {
  const command = `fanout admin platforms add-address ${quote(platform)} ${address}`;
  return formatMessage({
    id: 'FOW022W',
    text: `The core sees this machine as ${address}, and will refuse it there until you run: ${command}`,
  });
}
