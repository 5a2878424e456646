// spec/1-transport.md, TLS. None of the cases for an acceptor needs a frame, except where it says so.
import type { SecureVersion } from 'node:tls';
import { DAY_MS, systemClock } from '../../support/time.js';
import { ACCEPTOR, casesWith, check, EVERY_ROLE, HOSTILE, PLATFORM } from '../run/case.js';
import { TestAuthority, type TestCertificateOptions, type CertificateAndKey } from '../target/certificates.js';
import { certificateFault } from '../run/sockets.js';
import { withControlConnection, isServed, notServed } from '../steps/admission.js';
import type { CaseContext } from '../run/case-context.js';
import type { SuiteLink } from '../wire/link.js';
import { isFrame, isHangUp, seconds } from '../wire/observation.js';

const basic = casesWith(EVERY_ROLE, { needs: 'nothing' });
const old = casesWith(EVERY_ROLE, HOSTILE, { needs: 'tls' });
const frameless = casesWith(ACCEPTOR, { needs: 'tls' });
const refusal = casesWith(ACCEPTOR, HOSTILE, { needs: 'tls' });
const acceptor = casesWith(ACCEPTOR);
const waiting = casesWith(ACCEPTOR, { schedule: 'waits' });
const dialer = casesWith(PLATFORM, { needs: 'nothing' });
const impostor = casesWith(PLATFORM, HOSTILE);

const SHORT_LIFE_MS = 5_000;

const daysFromNow = (days: number): Date => new Date(systemClock.now() + days * DAY_MS);
const expired = (): Partial<TestCertificateOptions> => ({ notBefore: daysFromNow(-30), notAfter: daysFromNow(-2) });
const early = (): Partial<TestCertificateOptions> => ({ notBefore: daysFromNow(2), notAfter: daysFromNow(30) });
const role = (t: CaseContext): string => `OU=${t.suite.dialerRole}`;
const name = (t: CaseContext): string => `CN=${t.holder('main').name}`;
const subject = (t: CaseContext): string => (t.fakeCores ? 'OU=core, CN=CORE' : `${role(t)}, ${name(t)}`);

async function supports(t: CaseContext, version: SecureVersion): Promise<void> {
  const { ending } = await t.handshake({ version });
  check(ending === undefined, `a handshake in ${version}`, ending ?? '');
}

function refusesVersion(t: CaseContext, version: SecureVersion): Promise<void> {
  const attempt = async (): Promise<void> => {
    const { ending } = await t.handshake({ version });
    check(ending !== undefined && isHangUp(ending), 'a handshake that fails', ending ?? `a handshake in ${version}`);
  };
  return t.fakeCores ? attempt() : withControlConnection(t, attempt);
}

async function foreign(t: CaseContext, order: Partial<TestCertificateOptions> = {}): Promise<CertificateAndKey> {
  t.note(order.selfSigned ? 'the certificate signs itself' : 'the certificate is from another CA of the same name');
  return (await TestAuthority.create()).issue({ subject: subject(t), ...order });
}

function issued(t: CaseContext, order: Partial<TestCertificateOptions>): Promise<CertificateAndKey> {
  const whole = { subject: subject(t), ...order };
  const from = order.notBefore && `from ${order.notBefore.toISOString()}`;
  const until = order.notAfter && `until ${order.notAfter.toISOString()}`;
  t.note([`the certificate is for "${whole.subject}"`, from, until].filter(Boolean).join(' '));
  return t.suite.issue(whole);
}

async function signedByHolder(t: CaseContext): Promise<CertificateAndKey> {
  const holder = await t.suite.issue({ subject: 'OU=client, CN=NOT-A-CA' });
  const { cert, key } = await (await TestAuthority.load(holder)).issue({ subject: subject(t) });
  t.note('the certificate is signed by another holder, whose certificate follows it');
  return { cert: cert + holder.cert, key };
}

async function refuses(t: CaseContext, credentials: Promise<CertificateAndKey>): Promise<void> {
  await notServed(t, { credentials: await credentials });
}

async function distrusts(t: CaseContext, credentials: Promise<CertificateAndKey>): Promise<void> {
  const seen = await (await t.handshake({ credentials: await credentials })).next();
  check(isHangUp(seen) || seen.kind === 'time-out', 'no frame', seen);
}

async function openShortLived(t: CaseContext, lifeMs: number): Promise<{ link: SuiteLink; notAfter: number }> {
  const notAfter = systemClock.now() + lifeMs;
  return { link: await t.open({ credentials: await issued(t, { notAfter: new Date(notAfter) }) }), notAfter };
}

export const TLS_CASES = [
  basic('tls.version-1-2', 'TLS-10', 'Supports TLS 1.2', (t) => supports(t, 'TLSv1.2')),
  basic('tls.version-1-3', 'TLS-11', 'Supports TLS 1.3', (t) => supports(t, 'TLSv1.3')),
  old('tls.version-1-1', 'TLS-1', 'Refuses TLS 1.1', (t) => refusesVersion(t, 'TLSv1.1')),
  old('tls.version-1-0', 'TLS-1', 'Refuses TLS 1.0', (t) => refusesVersion(t, 'TLSv1')),

  refusal('tls.plain-text', 'TLS-1', 'Serves nothing outside TLS', (t) =>
    withControlConnection(t, async () => {
      const link = await t.dial({ plain: true });
      link.send('HELLO', t.hello());
      const seen = await link.next(t.times.limitMs + t.times.slackMs);
      check(!isFrame(seen) && seen.kind !== 'time-out', 'a TLS alert or a close', seen);
    }),
  ),

  frameless('tls.own-certificate', 'TLS-9', 'Presents a valid certificate of its role from the CA', async (t) => {
    const wanted = t.role === 'core' ? 'core' : 'platform';
    const link = await t.dial();
    const fault = link.ending ?? certificateFault(link, wanted);
    check(fault === undefined, `a valid certificate from the CA with OU ${wanted} and one CN`, fault ?? '');
  }),

  refusal('tls.no-certificate', 'TLS-2', 'Does not serve a dialer with no certificate', (t) =>
    notServed(t, { credentials: 'none' }),
  ),
  refusal('tls.no-certificate-1-2', 'TLS-2', 'Wants a certificate under TLS 1.2 too', (t) =>
    notServed(t, { credentials: 'none', version: 'TLSv1.2' }),
  ),
  refusal('tls.foreign-ca', 'TLS-3', 'Does not serve a certificate from another CA', (t) => refuses(t, foreign(t))),
  refusal('tls.self-signed', 'TLS-3', 'Does not serve a self-signed certificate', (t) =>
    refuses(t, foreign(t, { selfSigned: true })),
  ),
  refusal('tls.signed-by-holder', 'TLS-3', 'Does not take a holder for a CA', (t) => refuses(t, signedByHolder(t))),
  refusal('tls.expired', 'TLS-4', 'Does not serve an expired certificate', (t) => refuses(t, issued(t, expired()))),
  refusal('tls.not-yet-valid', 'TLS-4', 'Does not serve a certificate early', (t) => refuses(t, issued(t, early()))),

  refusal('tls.role-core', 'TLS-5', "Does not serve a core's certificate", (t) =>
    refuses(t, issued(t, { subject: `OU=core, ${name(t)}` })),
  ),
  refusal('tls.role-of-other-link', 'TLS-5', 'Does not serve the role that belongs on the other link', (t) =>
    refuses(t, issued(t, { subject: `OU=${t.role === 'core' ? 'client' : 'platform'}, ${name(t)}` })),
  ),
  refusal('tls.role-upper-case', 'TLS-5', 'Does not serve a role in upper case', (t) =>
    refuses(t, issued(t, { subject: `${role(t).toUpperCase()}, ${name(t)}` })),
  ),
  refusal('tls.no-role', 'TLS-5', 'Does not serve a subject with no OU', (t) =>
    refuses(t, issued(t, { subject: name(t) })),
  ),
  refusal('tls.two-roles', 'TLS-5', 'Does not serve a subject with two OUs', (t) =>
    refuses(t, issued(t, { subject: `${role(t)}, ${role(t)}, ${name(t)}` })),
  ),
  refusal('tls.no-name', 'TLS-5', 'Does not serve a subject with no CN', (t) =>
    refuses(t, issued(t, { subject: role(t) })),
  ),
  refusal('tls.two-names', 'TLS-5', 'Does not serve a subject with two CNs', (t) =>
    refuses(t, issued(t, { subject: `${role(t)}, ${name(t)}, ${name(t)}` })),
  ),

  refusal('tls.unknown-holder', 'TLS-6', 'Does not serve a holder that it is not configured for', (t) =>
    refuses(t, issued(t, { subject: `${role(t)}, ${name(t)}9` })),
  ),
  refusal('tls.revoked', 'TLS-6', "Does not serve a revoked certificate, and serves its holder's other", async (t) => {
    const holder = t.holder('revoked');
    const serial = t.given(holder.revokedSerial, 'holders.revoked.revokedSerial');
    await notServed(t, { holder, credentials: await issued(t, { subject: `${role(t)}, CN=${holder.name}`, serial }) });
    await isServed(t, { holder });
  }),
  acceptor('tls.holder-name-case', 'TLS-6', "Compares a holder's name without regard to case", async (t) => {
    const credentials = await issued(t, { subject: `${role(t)}, CN=${t.holder('main').name.toLowerCase()}` });
    await isServed(t, { credentials });
  }),

  waiting('tls.expires-while-open', 'TLS-8', 'Closes a connection once its certificate has expired', async (t) => {
    // On a busy machine the certificate can expire before the greeting is done.
    const { link, notAfter } = await openShortLived(t, SHORT_LIFE_MS).catch(() => openShortLived(t, 4 * SHORT_LIFE_MS));
    let seen = await link.next(notAfter - systemClock.now() + t.times.limitMs + t.times.slackMs);
    if (isFrame(seen, 'ERROR') || isFrame(seen, 'GOAWAY')) seen = await link.next();
    check(isHangUp(seen), `a close within ${seconds(t.times.limitMs)} of the expiry`, seen);
    check(systemClock.now() > notAfter - SHORT_LIFE_MS / 2, 'an open connection until the expiry', seen);
  }),

  dialer('tls.dialer-certificate', 'TLS-12', 'Presents a valid certificate with the role platform', async (t) => {
    const link = await t.handshake();
    const fault = link.ending ?? certificateFault(link, 'platform');
    check(fault === undefined, 'a valid certificate from the CA with OU platform and one CN', fault ?? '');
  }),
  impostor('tls.core-foreign-ca', 'TLS-7', 'Sends nothing to a core from another CA', (t) => distrusts(t, foreign(t))),
  impostor('tls.core-self-signed', 'TLS-7', 'Sends nothing to a core that signs for itself', (t) =>
    distrusts(t, foreign(t, { selfSigned: true })),
  ),
  impostor('tls.core-signed-by-holder', 'TLS-7', 'Sends nothing to a core that a holder signed for', (t) =>
    distrusts(t, signedByHolder(t)),
  ),
  impostor('tls.core-expired', 'TLS-7', 'Sends nothing to an expired core', (t) => distrusts(t, issued(t, expired()))),
  impostor('tls.core-not-yet-valid', 'TLS-7', 'Sends nothing to a core that is not yet valid', (t) =>
    distrusts(t, issued(t, early())),
  ),
  impostor('tls.platform-as-core', 'TLS-7', 'Sends nothing to a platform that poses as a core', (t) =>
    distrusts(t, issued(t, { subject: 'OU=platform, CN=CORE' })),
  ),
  impostor('tls.core-two-roles', 'TLS-7', 'Sends nothing to a core with no valid identity', (t) =>
    distrusts(t, issued(t, { subject: 'OU=core, OU=platform, CN=CORE' })),
  ),
];
