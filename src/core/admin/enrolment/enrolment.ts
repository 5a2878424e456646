// Gives a platform on another machine its certificate.
import { formatKey } from '../../../protocol/keys.js';
import { AddressList } from '../../../support/addresses.js';
import { FanoutError } from '../../../support/errors.js';
import { ownPeerName } from '../../../transport/identity.js';
import type { RenewalRequest } from '../../../transport/renewal.js';
import { ModelError } from '../../model/checks.js';
import { nameKey } from '../../store/keys.js';
import { Admin, type AdminOptions } from '../admin.js';
import { storedTrust } from '../operations/authority.js';
import type { Enrolment, EnrolmentRequest } from './messages.js';
import { checkOwnPeer, Renewals } from './renewals.js';
import { LoginError, type Logins } from '../authentication/logins.js';
import { requireRight } from '../authentication/roles.js';
import { spendToken } from '../authentication/tokens.js';

export interface EnrolmentOptions extends AdminOptions {
  readonly logins: Logins;
  /** The core's port for platforms. */
  readonly port: number;
}

interface EnrolmentPermit {
  readonly actor: string;
  readonly platform: string;
  readonly token?: number;
}

/** The core alone chooses the names in the certificates, so that a platform can get none for anybody else. */
export async function enrol(options: EnrolmentOptions, asked: EnrolmentRequest, address: string): Promise<Enrolment> {
  const { actor, platform: wanted, token } = await permitFor(options, asked, address);
  const { platforms, certificates, changes } = new Admin(options, { name: actor, from: address });
  const { name } = await platforms.get(wanted);
  // Signing comes first, so that a faulty request does not use up the token.
  const certificate = await certificates.sign(asked.request, { role: 'platform', name });
  const peerCertificate =
    asked.peerRequest && (await certificates.sign(asked.peerRequest, { role: 'client', name: ownPeerName(name) }));
  const enrolment = await changes.make(async (model, record) => {
    if (token !== undefined && !(await spendToken(model.store, token))) throw LoginError.badToken();
    const { key, codePage, addresses } = await model.platforms.get(name);
    await certificates.register(model, certificate, record);
    if (peerCertificate) await certificates.register(model, peerCertificate, record);
    record('FOW152I', `Enrolled the platform ${name}, and gave it its key`);
    return {
      platform: name,
      certificate,
      peerCertificate,
      trust: (await storedTrust(model.store))?.list,
      key: formatKey(key),
      codePage,
      port: options.port,
      address,
      addressListed: new AddressList(addresses).has(address),
    };
  });
  return {
    ...enrolment,
    renewedPeer: asked.peerRenewal && (await renewPeer(new Renewals(changes, certificates), asked.peerRenewal, name)),
  };
}

/** The token is spent by now, so a refusal must not fail the enrolment. */
async function renewPeer(
  renewals: Renewals,
  asked: RenewalRequest,
  platform: string,
): Promise<Enrolment['renewedPeer']> {
  try {
    checkOwnPeer(asked, platform);
    return { certificate: await renewals.grant(asked) };
  } catch (error) {
    return { refusal: error instanceof FanoutError ? error.text : 'The core could not do it.' };
  }
}

async function permitFor(
  { logins, audit }: EnrolmentOptions,
  { proof, platform }: EnrolmentRequest,
  address: string,
): Promise<EnrolmentPermit> {
  if ('token' in proof) {
    const token = await logins.checkToken(proof.token, address);
    if (platform !== undefined && nameKey(platform) !== nameKey(token.platform)) {
      const mend = 'Check PLATFORMNAME, or get a token for this platform.';
      throw new ModelError(
        'conflict',
        { id: 'CRT006E', text: `The token is only for the platform ${token.platform}.` },
        mend,
      );
    }
    return { actor: `token ${token.id} of ${token.createdBy}`, platform: token.platform, token: token.id };
  }
  const { name, role } = await logins.check({ name: proof.administrator, password: proof.password, address });
  requireRight(audit, { name, role, from: address }, 'enrol', 'enrolment');
  if (platform === undefined) throw new ModelError('invalid', 'The request names no platform.');
  return { actor: name, platform };
}
