import fs, { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { parseCertificates } from '../../src/support/certificates.js';
import { authoritiesInUse } from '../../src/support/expiry.js';
import { DAY_MS } from '../../src/support/time.js';
import { issueCredentials, signRequest, succeedAuthority } from '../../src/transport/authority.js';
import { certificateConcern } from '../../src/transport/certificate-health.js';
import { checkUsable, loadCredentials, saveCredentials } from '../../src/transport/credentials.js';
import { LiveCredentials } from '../../src/transport/live-credentials.js';
import { isProven, Renewer } from '../../src/transport/renewal.js';
import { fingerprintOf, signTrust, withTrust } from '../../src/transport/trust.js';
import { withDaysLeft } from '../harness/certificates.js';
import { captureLog } from '../harness/log.js';
import { foreignPki, pki } from '../harness/pki.js';
import { layOutSite } from '../harness/site.js';
import { VirtualClock } from '../harness/virtual-clock.js';

const SYSA = { role: 'platform', name: 'SYSA' } as const;
const inDays = (days: number) => new Date(Date.now() + days * DAY_MS);
const next = await succeedAuthority(pki.authority, inDays(9000));
const endedCa = await succeedAuthority(pki.authority, inDays(-0.5));
const fingerprints = (pem: string) => parseCertificates(pem).map(fingerprintOf);
const list = (fields = {}, authority = pki.authority) =>
  signTrust({ authority: authority.cert, retired: [], revoked: [], ...fields }, authority.key);

function running() {
  const site = layOutSite(['platform']);
  const [clock, logged] = [new VirtualClock(), captureLog()];
  const files = site.credentials('platform');
  const live = new LiveCredentials(site, loadCredentials(files), logged.log, clock);
  onTestFinished(() => live.close());
  const problems = () =>
    certificateConcern(live, clock, () => [])
      .problems()
      .filter(Boolean);
  const write = (pems) => ['ca', 'cert', 'key'].forEach((part) => writeFileSync(files[part], pems[part]));
  return { site, files, clock, logged, live, problems, write };
}

describe('a reload', async () => {
  it.each([
    ['has expired', await pki.issue({ ...SYSA, ...withDaysLeft(-1) }), 'expired on'],
    ['is not yet valid', await pki.issue({ ...SYSA, ...withDaysLeft(830) }), 'is not valid before'],
    [
      'has a CA of the same name that did not sign it',
      { ...pki.platform, ca: foreignPki.authority.cert },
      'not signed',
    ],
    ['is from another CA', { ...foreignPki.platform, ca: pki.authority.cert }, 'not signed'],
    ['has itself for a CA', { ...pki.platform, ca: pki.platform.cert }, 'not signed'],
    ['has a link for a CA', { ...(await issueCredentials(next, SYSA)), ca: next.link }, 'not signed'],
    ['has a CA that has expired', await issueCredentials(endedCa, SYSA), 'rests on a CA that expired'],
    ['has the key of another', { ...pki.platform, key: pki.core.key }, 'no unencrypted PEM key that matches'],
    ['is for another role', pki.client, 'another role'],
  ])('leaves a set that %s, and health says so', async (_what, pems, text) => {
    const { write, clock, live, logged, problems } = running();
    write(pems);
    await clock.advance(4000);
    expect(live.current).toMatchObject(pki.platform);
    expect(logged.ids()).toEqual(['FOT011W']);
    expect(problems()).toEqual([expect.stringContaining(text)]);
    write(pki.platform);
    await clock.advance(2000);
    expect(problems()).toEqual([]);
  });

  it('takes a set that was early once its day has come', async () => {
    const { write, clock, live } = running();
    const early = await pki.issue({ ...SYSA, ...withDaysLeft(826) });
    write(early);
    await clock.advance(2000);
    clock.setDate(Date.now() + 2 * DAY_MS);
    await clock.advance(2000);
    expect(live.current.identity).toEqual(early.identity);
  });
});

it.each([0, 1, 2, 3, 4])('a crash after %i of the writes of a new set leaves one that works', (writes) => {
  const files = layOutSite(['platform']).credentials('platform');
  const { renameSync } = fs;
  let done = 0;
  const crash = vi.spyOn(fs, 'renameSync').mockImplementation((from, to) => {
    if (done++ >= writes) throw new Error('the power is off');
    renameSync(from, to);
  });
  try {
    syncBuiltinESMExports();
    expect(() => saveCredentials(files, foreignPki.platform)).toThrow('the power is off');
  } finally {
    crash.mockRestore();
    syncBuiltinESMExports();
  }
  const left = loadCredentials(files);
  checkUsable(left, 'platform', Date.now());
  expect(left.identity).toEqual((writes < 3 ? pki : foreignPki).platform.identity);
});

describe('a trust list', () => {
  const known = { ca: pki.authority.cert };
  const rolled = list({ previous: pki.authority.cert, link: next.link }, next);

  it('leads to the next CA, and then retires the old one for good', () => {
    const during = withTrust(known, rolled)!;
    expect(fingerprints(during.ca)).toEqual(fingerprints(next.cert + pki.authority.cert));
    const after = withTrust(during, list({ link: next.link, retired: fingerprints(known.ca) }, next))!;
    expect(fingerprints(after.ca)).toEqual(fingerprints(next.cert));
    expect(withTrust(after, rolled)).toEqual(after);
    expect(withTrust(during, list({ revoked: ['41'] })), "The old CA's key has no say any more").toBeUndefined();
  });

  it("leaves the site's other CAs alone", () => {
    const both = withTrust({ ca: pki.authority.cert + foreignPki.authority.cert }, rolled)!;
    expect(fingerprints(both.ca)).toEqual(fingerprints(next.cert + pki.authority.cert + foreignPki.authority.cert));
  });

  it.each([
    ["is signed with a core's key", list({ revoked: ['41'] }, { ...pki.authority, key: pki.core.key })],
    ['has been changed', { ...list({ revoked: ['41'] }), revoked: ['42'] }],
    ['has two items run together', { ...list({ revoked: ['41', '42'] }), revoked: ['41\nrevoked 42'] }],
    ['has no link', list({}, next)],
    ['has the link of another CA', list({ link: next.link }, foreignPki.authority)],
    ["has a core's certificate for a link", list({ link: pki.core.cert }, pki.core)],
    ['is no list', { ...list(), authority: 'nonsense' }],
  ])('is passed over if it %s', (_what, offered) => expect(withTrust(known, offered)).toBeUndefined());

  it('is in force though it cannot be stored, is stored once it can, and is not undone by an older one', async () => {
    const { site, files, live, clock, problems } = running();
    const blocked = site.path('run');
    writeFileSync(blocked, '');
    await live.takeTrust(list({ revoked: ['41'] }), 'a test');
    expect([live.current.revoked, problems()]).toEqual([['41'], [expect.stringContaining('a restart would forget')]]);
    rmSync(blocked);
    mkdirSync(blocked);
    await clock.advance(2000);
    await live.takeTrust(list({ revoked: ['42'] }), 'a test');
    expect([loadCredentials(files).revoked, problems()]).toEqual([['41', '42'], []]);
  });
});

it('a list of revoked cores is read as an editor on Windows saves it, and a damaged one is an error', () => {
  const site = layOutSite(['platform']);
  const revokedIn = (content: Buffer | string) => {
    writeFileSync(site.path('certs', 'revoked.json'), content);
    return loadCredentials(site.credentials('platform')).revoked;
  };
  for (const encoding of ['utf8', 'utf16le'] as const) {
    expect(revokedIn(Buffer.from('\ufeff{"format": 1,\r\n"cores": ["04:af"]}', encoding))).toEqual(['4AF']);
  }
  for (const text of ['', '{"format":2,"cores":[]}', '{"format":1,"cores":[7]}']) {
    expect(() => revokedIn(text)).toThrow('is not a list of revoked cores');
  }
});

describe('a renewal', async () => {
  const due = await pki.issue({ ...SYSA, ...withDaysLeft(270) });
  function renewer(answer) {
    const { site, files, clock, logged, write } = running();
    write(due);
    const ask = vi.fn(answer);
    const made = new Renewer({ site, log: logged.log, clock, ask });
    return { files, clock, logged, ask, made, write, renew: () => made.renew('platform', () => due) };
  }

  it('is due with a third of the life left, and sends a request with a proof but no key', async () => {
    const { made, renew, ask, files } = renewer(({ request }) => signRequest(pki.authority, request, SYSA));
    expect([made.isDue(await pki.issue({ ...SYSA, ...withDaysLeft(280) })), made.isDue(due)]).toEqual([false, true]);
    const renewed = await renew();
    expect(loadCredentials(files).identity).toEqual(renewed!.identity);
    expect([renewed!.key === due.key, made.isDue(renewed!)]).toEqual([false, false]);
    const [[asked]] = ask.mock.calls;
    expect(JSON.stringify(asked)).not.toContain('PRIVATE');
    expect(isProven(asked, parseCertificates(due.cert)[0])).toBe(true);
  });

  it.each([
    ['has expired', pki, { ...SYSA, ...withDaysLeft(-1) }],
    ['is from another CA', foreignPki, SYSA],
    ['is for another role', pki, { ...SYSA, role: 'core' }],
    ['has another name', pki, { ...SYSA, name: 'SYSB' }],
  ])('is not stored if it %s, and is asked for again after a pause', async (_what, { authority }, grant) => {
    const { renew, ask, files, clock, logged } = renewer(({ request }) => signRequest(authority, request, grant));
    expect([await renew(), await renew()]).toEqual([undefined, undefined]);
    await clock.advance(1000);
    await renew();
    expect([ask.mock.calls.length, logged.ids().filter((id) => id === 'FOT035W').length]).toEqual([2, 1]);
    expect([readFileSync(files.cert, 'utf8'), readFileSync(files.key, 'utf8')]).toEqual([due.cert, due.key]);
  });

  it('gives way to a set that an administrator has put there meanwhile', async () => {
    const made = renewer(({ request }) => (made.write(pki.platform), signRequest(pki.authority, request, SYSA)));
    expect((await made.renew())!.identity).toEqual(pki.platform.identity);
    expect(loadCredentials(made.files).identity).toEqual(pki.platform.identity);
  });
});

describe('health', () => {
  it("names the server's own certificate, and then the CA", () => {
    const { clock, problems } = running();
    const at = (days: number) => (clock.setDate(Date.now() + days * DAY_MS), problems());
    expect(at(790)).toEqual([]);
    expect(at(800)).toEqual([expect.stringMatching(/^The certificate of SYSA \(certs\/platform.pem\) expires on/)]);
    expect(at(7290)).toEqual([
      expect.stringMatching(/platform.pem\) expired on/),
      expect.stringMatching(/fanout site CA \(certs\/ca.pem\) expires on/),
    ]);
  });

  it('passes over a CA that has a successor, or that ended long ago beside one that is valid', async () => {
    const old = (await pki.issue({ role: 'client', name: 'OLD', ...withDaysLeft(-100) })).cert;
    const ends = (pem: string) => authoritiesInUse('file', parseCertificates(pem), Date.now()).map((ca) => ca.notAfter);
    expect(ends(endedCa.cert + next.cert + old)).toEqual(ends(next.cert));
    expect(ends(old)).toHaveLength(1);
  });
});
