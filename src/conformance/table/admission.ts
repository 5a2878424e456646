// What the table checks about certificates and addresses.
import { BlockList, isIPv4 } from 'node:net';
import type { SecureVersion } from 'node:tls';
import { DAY_MS, systemClock } from '../../support/time.js';
import { check, NotApplicable, prepare } from '../run/case.js';
import type { CaseConnectOptions, CaseContext } from '../run/case-context.js';
import { isServed, notServed } from '../steps/admission.js';
import { TestAuthority, type CertificateAndKey, type TestCertificateOptions } from '../target/certificates.js';
import type { HolderPurpose, TargetHolder } from '../target/target-file.js';
import { isHangUp } from '../wire/observation.js';
import { nearAddresses, nearWords } from './near-misses.js';
import type { RulePath } from './paths.js';

const allHolders = ({ target }: CaseContext): TargetHolder[] =>
  Object.values(target.holders).flatMap((one) => one ?? []);
const subjectOf = (t: CaseContext, name: string, role: string = t.suite.dialerRole): string => `OU=${role}, CN=${name}`;
const versionOf = ({ state }: RulePath): SecureVersion => state as SecureVersion;
const nearRoles = (role: string): string[] => [role.toUpperCase(), role.slice(0, -1), `${role}s`, `x${role}`, '*'];

function issue(t: CaseContext, order: TestCertificateOptions): Promise<CertificateAndKey> {
  t.note(`the certificate is for "${order.subject}"`);
  return t.suite.issue(order);
}

/** The holder's own certificate is served, and none of these in its place. */
async function servesNone(t: CaseContext, right: CaseConnectOptions, subjects: readonly string[]): Promise<void> {
  const credentials = await Promise.all(subjects.map((subject) => t.suite.issue({ subject })));
  // TLS-11 only recommends TLS 1.3.
  if (right.version === 'TLSv1.3' && (await t.dial(right)).ending)
    throw new NotApplicable('The target has no TLS 1.3.');
  await prepare('greet', () => isServed(t, right));
  for (const [index, subject] of subjects.entries()) {
    t.note(`the certificate is for "${subject}"`);
    await notServed(t, { ...right, credentials: credentials[index] });
  }
}

export async function refusesNearHolders(t: CaseContext, path: RulePath): Promise<void> {
  const names = allHolders(t).map(({ name }) => name.toUpperCase());
  // Only a name of eight characters is what a longer one is cut to.
  const holder =
    allHolders(t).find(({ name, maxConnections }) => name.length >= 8 && !maxConnections) ?? t.holder('main');
  const near = nearWords(holder.name).filter((name) => !names.includes(name.toUpperCase()));
  await servesNone(
    t,
    { holder, version: versionOf(path) },
    near.map((name) => subjectOf(t, name)),
  );
}

export function refusesNearRoles(t: CaseContext, path: RulePath): Promise<void> {
  const subjects = nearRoles(t.suite.dialerRole).map((role) => subjectOf(t, t.holder('main').name, role));
  return servesNone(t, { version: versionOf(path) }, subjects);
}

export async function distrustsNearRoles(t: CaseContext, path: RulePath): Promise<void> {
  for (const role of nearRoles('core')) {
    const credentials = await issue(t, { subject: subjectOf(t, 'CORE', role) });
    const link = await t.handshake({ credentials, version: versionOf(path) });
    const seen = await link.next();
    check(isHangUp(seen) || seen.kind === 'time-out', 'no frame', seen);
    link.close();
  }
}

/** The cases of `tls.*` leave the version to the target, which picks the newest. The state is what is wrong. */
export async function refusesUnderOldTls(t: CaseContext, { state }: RulePath): Promise<void> {
  const holder = t.holder(state === 'revoked' ? 'revoked' : 'main');
  const order: TestCertificateOptions = {
    // In lower case, since a list of revoked certificates may be looked up under the name as it is given.
    subject: subjectOf(t, holder.name.toLowerCase()),
    ...(state === 'revoked' && { serial: t.given(holder.revokedSerial, 'holders.revoked.revokedSerial') }),
    ...(state === 'expired' && { notBefore: new Date(0), notAfter: new Date(systemClock.now() - DAY_MS) }),
  };
  const credentials = await (state === 'foreign' ? (await TestAuthority.create()).issue(order) : issue(t, order));
  await notServed(t, { holder, credentials, version: 'TLSv1.2' });
}

const unmapped = (entry: string): string => entry.replace(/^::ffff:/i, '');

function isListed({ addresses }: TargetHolder, source: string): boolean {
  const list = new BlockList();
  for (const [address = '', bits = '32'] of addresses.map((entry) => unmapped(entry).split('/'))) {
    // A range of mapped addresses counts its bits from the start of the IPv6 form.
    if (isIPv4(address)) list.addSubnet(address, Number(bits) > 32 ? Number(bits) - 96 : Number(bits));
  }
  return list.check(source);
}

/** The state is the holder's purpose. One with a previous key greets under that. */
export async function refusesNearAddresses(t: CaseContext, { state }: RulePath): Promise<void> {
  const holder = t.holder(state as HolderPurpose);
  const key = holder.previousKey && Buffer.from(holder.previousKey.key, 'hex');
  const sourcesOf = ({ from, inside, addresses }: TargetHolder): string[] =>
    [from ?? [], inside, addresses.map(unmapped)]
      .flat()
      .filter((address) => isIPv4(address) && address.startsWith('127.'));
  const own = sourcesOf(holder);
  t.given(holder.addresses[0] && own[0], `loopback address in holders.${state}.addresses`);
  await prepare('greet', () => isServed(t, { holder, key, from: own[0] }));
  for (const from of new Set([...own.flatMap(nearAddresses), ...allHolders(t).flatMap(sourcesOf)]))
    if (!isListed(holder, from)) await notServed(t, { holder, key, from });
}
