// spec/1-transport.md, The trust list and Renewal.
import 'reflect-metadata';
import * as x509 from '@peculiar/x509';
import { KeyObject, sign, webcrypto, X509Certificate } from 'node:crypto';
import { parseCertificates } from '../../support/certificates.js';
import type { CaseContext } from '../run/case-context.js';
import { casesWith, check, CORE, HOSTILE, PLATFORM } from '../run/case.js';
import { ask, isRefusal, pings } from '../run/expect.js';
import type { CertificateAndKey } from '../target/certificates.js';
import { readNamedKey } from '../target/target-file.js';
import type { WireValues } from '../wire/fields.js';
import type { SuiteLink } from '../wire/link.js';
import { isFrame, isHangUp, seconds } from '../wire/observation.js';

const core = casesWith(CORE);
const platform = casesWith(PLATFORM, HOSTILE, { schedule: 'alone' });

const ALGORITHM = { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' };

async function requestFor(subject: string): Promise<{ request: string; publicKey: KeyObject }> {
  const keys = await webcrypto.subtle.generateKey(ALGORITHM, true, ['sign', 'verify']);
  const made = await x509.Pkcs10CertificateRequestGenerator.create({
    name: subject,
    keys,
    signingAlgorithm: ALGORITHM,
  });
  return { request: made.toString('pem'), publicKey: KeyObject.from(keys.publicKey) };
}

function signature(text: string, key: string): string {
  return sign('sha256', Buffer.from(text), key).toString('base64');
}

/** The certificate that the core gives, if it gives one. */
async function renew(link: SuiteLink, values: WireValues): Promise<string | undefined> {
  const reply = await ask(link, 'RENEW_CERTIFICATE', values);
  check(reply.name === 'VALUE' || isRefusal(reply, 'UNSUPPORTED_REQUEST'), 'a VALUE, or UNSUPPORTED_REQUEST', reply);
  await pings(link);
  return reply.name === 'VALUE' && reply.fields.code === 0 ? (reply.fields.value ?? '') : undefined;
}

/** `signer` is the certificate whose key makes the proof, if that is not the one to renew. */
async function doesNotRenew(t: CaseContext, old: CertificateAndKey, signer = old): Promise<void> {
  const { request } = await requestFor('CN=ANY');
  const peer = { certificate: old.cert, proof: signature(`fanout renewal\n${request}`, signer.key) };
  check((await renew(await t.open(), { request, peer })) === undefined, 'no certificate', 'code 0');
}

/** Greets as a core with a certificate that no other case uses, and sends a list that revokes it. */
async function revokeSelf(t: CaseContext, signer: 'ca' | 'core'): Promise<[SuiteLink, CertificateAndKey]> {
  const credentials = await t.suite.issue({ subject: 'OU=core, CN=REVOKED' });
  const link = await t.connect({ credentials });
  await t.greet(link);
  const authority = new X509Certificate(t.suite.ca);
  const serial = new X509Certificate(credentials.cert).serialNumber.replace(/^0+/, '');
  const text = `fanout trust\nauthority ${authority.fingerprint256.replaceAll(':', '')}\nrevoked ${serial}\n`;
  const key = signer === 'core' ? credentials.key : readNamedKey(t.target, t.given(t.target.caKey, 'caKey'));
  link.send('TRUST', { authority: authority.toString(), revoked: [serial], signature: signature(text, key) });
  return [link, credentials];
}

const ownPeer = (t: CaseContext): Promise<CertificateAndKey> =>
  t.suite.issue({ subject: `OU=client, CN=${t.holder('main').name}/LOCAL` });

export const CERTIFICATE_CASES = [
  platform('trust.not-from-the-ca', 'TRU-1', "Passes over a trust list that a core's key has signed", async (t) => {
    const [link] = await revokeSelf(t, 'core');
    link.responder = (request) => request.name !== undefined;
    await pings(link);
  }),
  platform('trust.revoked-core', 'TRU-2', 'Leaves a revoked core, and sends it nothing more', async (t) => {
    const [link, credentials] = await revokeSelf(t, 'ca');
    link.responder = (request) => request.name !== undefined;
    let seen = await link.next(t.times.limitMs + t.times.slackMs);
    if (isFrame(seen, 'ERROR') || isFrame(seen, 'GOAWAY')) seen = await link.next();
    check(isHangUp(seen), `a close within ${seconds(t.times.limitMs)}`, seen);
    seen = await (await t.handshake({ credentials })).next();
    check(isHangUp(seen) || seen.kind === 'time-out', 'no frame', seen);
  }),

  core(
    'renewal.same-holder',
    'REN-1',
    'Renews for the holder of the connection, whoever the request names',
    async (t) => {
      const { request, publicKey } = await requestFor('OU=core, CN=CORE');
      const pem = await renew(await t.open(), { request });
      if (pem === undefined) return t.note('the core does not renew');
      const [certificate] = parseCertificates(pem);
      const subject = `OU=platform, CN=${t.holder('main').name}`;
      const given = certificate?.subject.replaceAll('\n', ', ') ?? 'no certificate';
      check(given.toUpperCase() === subject.toUpperCase(), `a certificate for ${subject}`, given);
      check(certificate?.publicKey.equals(publicKey) === true, "the request's key", 'another key');
    },
  ),
  core('renewal.peer-without-proof', 'REN-2', "Does not renew a peer's certificate without its key", async (t) =>
    doesNotRenew(t, await ownPeer(t), await ownPeer(t)),
  ),
  core('renewal.other-peer', 'REN-2', "Does not renew the certificate of another platform's peer", async (t) =>
    doesNotRenew(t, await t.suite.issue({ subject: `OU=client, CN=${t.holder('main').name}9/LOCAL` })),
  ),
  core('renewal.core-as-peer', 'REN-2', "Does not renew a core's certificate for a platform", async (t) =>
    doesNotRenew(t, await t.suite.issue({ subject: 'OU=core, CN=LOCAL' })),
  ),
];
