import { execFileSync } from 'node:child_process';
import { X509Certificate } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest';
import {
  DirectoryUnavailableError,
  IncompleteSearchError,
  InvalidScopeError,
} from '../../../../src/core/directory/model/directory.js';
import { freePorts } from '../../../../src/support/ports.js';
import { captureLog } from '../../../harness/log.js';
import { describeWithPrograms, findProgram } from '../../../harness/outside.js';
import { scratch } from '../../../harness/scratch.js';
import {
  BASE,
  GROUPS,
  groupLdif,
  HELPDESK,
  makeServerCertificate,
  PEOPLE,
  personLdif,
  SERVICE,
  SLAPD_PROGRAMS,
  startSlapd,
  type Slapd,
  type SlapdOptions,
} from '../../../harness/slapd.js';
import { VirtualClock } from '../../../harness/virtual-clock.js';
import { embedded, EVERYTHING, ldap, list, names, read, verdict, watch } from '../../../core/directory/support.js';

const PASSWORD = 'sample-word';
const NINETY_DAYS = 90 * 86_400;
const CROWD = Array.from({ length: 130 }, (_, index) => `u${index}`);
const crowd = CROWD.map((uid) => personLdif(uid, PASSWORD)).join('');
const dnOf = (uid: string) => `uid=${uid},${PEOPLE}`;
const set = (uid: string, name: string, value: string) =>
  `dn: ${dnOf(uid)}\nchangetype: modify\nreplace: ${name}\n${name}: ${value}\n`;
const LONG_AGO = 'pwdChangedTime: 20000101000000Z';

async function ownSlapd(options: SlapdOptions) {
  const slapd = await startSlapd(options);
  onTestFinished(() => slapd.close());
  return slapd;
}

describeWithPrograms(SLAPD_PROGRAMS, 'OpenLDAP', () => {
  let slapd: Slapd;
  beforeAll(async () => {
    const unix = `dn: cn=unix,${GROUPS}\nobjectClass: posixGroup\ncn: unix\ngidNumber: 1\nmemberUid: u1\nmemberUid: *\n\n`;
    slapd = await startSlapd({
      ldif: crowd + groupLdif('all', [...CROWD, 'gone']) + unix + personLdif('old', PASSWORD, LONG_AGO),
    });
  });
  afterAll(() => slapd.close());

  async function newUser(uid: string, more = '') {
    await slapd.apply(personLdif(uid, PASSWORD, more));
    const directory = await ldap(slapd.settings);
    return { directory, user: await read(directory, dnOf(uid)) };
  }

  it.each(['ldapsUrl', 'startTlsUrl'] as const)(
    'checks passwords on %s, many at once through a small pool',
    async (url) => {
      const directory = await ldap({ ...slapd.settings, urls: [slapd[url]], poolSize: 2 });
      const outcomes = await Promise.all(
        CROWD.slice(0, 40).map((uid, at) => verdict(directory, dnOf(uid), at % 2 ? 'other' : PASSWORD)),
      );
      expect(outcomes).toEqual(outcomes.map((_, at) => (at % 2 ? 'wrong' : 'right')));
    },
  );

  it('finds more entries than the size limit, for each kind of Search object', async () => {
    await expect(slapd.tool('ldapsearch', ['-b', PEOPLE], '', SERVICE)).rejects.toMatchObject({ code: 4 });
    const directory = await ldap({ ...slapd.settings, poolSize: 1 });
    expect(await names(directory)).toEqual(expect.arrayContaining([...CROWD, 'all', 'unix']));
    expect(await names(directory, { kind: 'group', dn: `cn=all,${GROUPS}` })).toEqual([...CROWD, 'all'].sort());
    expect(await names(directory, { kind: 'group', dn: '.unix.groups.example.org' })).toEqual(['u1', 'unix']);
    expect(await names(directory, { kind: 'container', dn: BASE, depth: 0 })).toEqual([]);
    expect(await list(directory, { kind: 'user', dn: dnOf('u1') }, ['CN', 'userPassword'])).toMatchObject([
      { kind: 'user', name: 'u1', disabled: false, attributes: { cn: ['Sample u1'] } },
    ]);
    await expect(list(directory, { kind: 'container', dn: `ou=none,${BASE}` })).rejects.toThrow(InvalidScopeError);
  });

  it("knows a person by a site's own subclass", async () => {
    await slapd.apply(personLdif('subclass', PASSWORD).replace('inetOrgPerson', 'OpenLDAPperson'));
    expect(await names(await ldap(slapd.settings))).toContain('subclass');
    expect(await verdict(await ldap(slapd.settings), dnOf('subclass'), PASSWORD)).toBe('right');
  });

  it('takes its authority in DER form, and names a caFile that is no certificate', async () => {
    const caFile = join(scratch(), 'authority.cer');
    writeFileSync(caFile, new X509Certificate(readFileSync(slapd.caFile)).raw);
    expect(await (await ldap({ ...slapd.settings, caFile })).exists(BASE)).toBe(true);
    writeFileSync(caFile, 'not a certificate');
    await expect(ldap({ ...slapd.settings, caFile })).rejects.toThrow(/^FOD021E .*authority\.cer is not a certificate/);
  });

  it('takes overrides of the preset', async () => {
    const overrides = { namingAttributes: ['cn'], disabledWhen: { attribute: 'sn', value: 'U7' } };
    const directory = await ldap({ ...slapd.settings, overrides });
    expect(await read(directory, dnOf('u7'))).toMatchObject({ name: 'Sample u7', disabled: true });
    expect(await verdict(directory, dnOf('u7'), PASSWORD)).toBe('disabled');
    expect(await verdict(directory, dnOf('u8'), PASSWORD)).toBe('right');
  });

  it('tells how long a password has left', async () => {
    const { directory, user } = await newUser('fresh');
    const result = await directory.checkPassword(user, PASSWORD);
    expect(result).toEqual({ outcome: 'right', expiresIn: expect.closeTo(NINETY_DAYS, -3), interval: NINETY_DAYS });
  });

  it('locks out after three wrong passwords, of which an empty one is not one', async () => {
    const { directory, user } = await newUser('target');
    const outcomes = [];
    for (const password of ['', '', '', '', 'a', 'b', 'c', PASSWORD])
      outcomes.push((await directory.checkPassword(user, password)).outcome);
    expect(outcomes).toEqual([...Array(7).fill('wrong'), 'locked']);
  });

  it('tells a disabled user from a wrong password where the server allows', async () => {
    const { directory, user } = await newUser('lapsed', 'objectClass: shadowAccount\nshadowExpire: 1');
    expect(user.disabled).toBe(true);
    expect(await directory.checkPassword(user, PASSWORD)).toEqual({ outcome: 'disabled' });
    expect(await directory.checkPassword(user, 'other')).toEqual({ outcome: 'wrong' });
    expect(await directory.changePassword(user, PASSWORD, 'another-word')).toEqual({ outcome: 'disabled' });
    await slapd.apply(set('lapsed', 'pwdAccountLockedTime', '000001010000Z'));
    expect(await directory.checkPassword(user, PASSWORD)).toEqual({ outcome: 'disabled', unverified: true });
  });

  it("changes a password as the user, under the server's policy", async () => {
    const { directory, user } = await newUser('changer');
    const change = async (from: string, to: string) => (await directory.changePassword(user, from, to)).outcome;
    expect(await change('other', 'Pässword two')).toBe('wrong');
    expect([await change(PASSWORD, 'short'), await change(PASSWORD, '')]).toEqual(['too-short', 'too-short']);
    expect(await change(PASSWORD, 'Pässword two')).toBe('changed');
    expect(await slapd.accepts(user.dn, 'Pässword two')).toBe(true);
    expect(await change('Pässword two', PASSWORD)).toBe('duplicate');
  });

  it('changes an expired password on a grace login', async () => {
    const directory = await ldap(slapd.settings);
    expect(await verdict(directory, dnOf('old'), PASSWORD)).toBe('expired');
    expect(await directory.changePassword(await read(directory, dnOf('old')), PASSWORD, 'newer-word')).toMatchObject({
      outcome: 'changed',
    });
    expect(await verdict(directory, dnOf('old'), 'newer-word')).toBe('right');
  });

  it.each([
    [true, 'changed', 'right'],
    [false, 'rejected', 'wrong'],
  ])('with no grace login, and write access %s for the core, has the change %s', async (mayChange, outcome, after) => {
    const ldif = personLdif('old', PASSWORD, LONG_AGO);
    const own = await ownSlapd({ ldif, policy: { pwdGraceAuthNLimit: 0 }, serviceMayChangePasswords: mayChange });
    const directory = await ldap(own.settings);
    const user = await read(directory, dnOf('old'));
    expect([await verdict(directory, user.dn, PASSWORD), await verdict(directory, user.dn, 'other')]).toEqual([
      'expired',
      'wrong',
    ]);
    expect((await directory.changePassword(user, PASSWORD, 'short')).outcome).toBe('too-short');
    expect(await directory.changePassword(user, PASSWORD, 'newer-word')).toMatchObject({ outcome });
    expect(await verdict(directory, user.dn, 'newer-word')).toBe(after);
  });

  it("resets a password with the administrator's own rights, and leaves it expired", async () => {
    const { directory, user } = await newUser('forgetful');
    const reset = async (dn: string, password: string) =>
      (await directory.resetPassword(dn, password, user, 'given-word')).outcome;
    for (const [dn, password] of [
      [HELPDESK.dn, 'other'],
      [HELPDESK.dn, ''],
      ['', 'x'],
      ['x=,', 'x'],
      [dnOf('u50'), PASSWORD],
    ]) {
      expect(await reset(dn, password)).toBe('not-permitted');
    }
    expect(await reset('.helpdesk.system.example.org', HELPDESK.password)).toBe('reset');
    expect(await verdict(directory, user.dn, 'given-word')).toBe('expired');
    expect(await directory.changePassword(user, 'given-word', 'my-own-word')).toMatchObject({ outcome: 'changed' });
    expect(await verdict(directory, user.dn, 'my-own-word')).toBe('right');
  });

  it("follows a renamed user, and never checks against the DN's next holder", async () => {
    const { directory, user } = await newUser('before');
    await slapd.apply(
      `dn: ${user.dn}\nchangetype: modrdn\nnewrdn: uid=after\ndeleteoldrdn: 1\n\n${personLdif('before', 'successor')}`,
    );
    expect(await directory.readById(user.id, [])).toMatchObject({ name: 'after' });
    expect((await directory.checkPassword(user, PASSWORD)).outcome).toBe('right');
    await slapd.apply(`dn: ${dnOf('after')}\nchangetype: delete\n`);
    expect(await directory.checkPassword(user, 'successor')).toEqual({ outcome: 'no-user' });
  });

  it('takes filter and DN characters as text', async () => {
    const dn = `cn=a*)(cn\\=\\, \\\\é,${PEOPLE}`;
    await slapd.apply(`dn: ${dn}\nobjectClass: person\nsn: x\nuserPassword: ${PASSWORD}\n
dn: cn=odd,${GROUPS}\nobjectClass: groupOfNames\nmember: ${dn}\n`);
    const directory = await ldap(slapd.settings);
    expect(await verdict(directory, '.a*)(cn\\=, \\\\é.people.example.org', PASSWORD)).toBe('right');
    expect(await directory.securityEquivalences(dn)).toEqual([`cn=odd,${GROUPS}`]);
    expect(await directory.readByDn('.u1*.people.example.org', [])).toBeUndefined();
    expect(await directory.readById('*', [])).toBeUndefined();
  });

  it('reads attributes and groups, and says that it cannot tell rights', async () => {
    const directory = await ldap(slapd.settings);
    expect(await directory.readAttribute(dnOf('u1'), 'Surname')).toEqual({ outcome: 'found', values: ['u1'] });
    for (const name of ['userPassword', '2.5.4.35', '*', 'Home Directory']) {
      expect(await directory.readAttribute(SERVICE.dn, name)).toEqual({ outcome: 'no-attribute' });
    }
    expect(await directory.readAttribute(dnOf('none'), 'cn')).toEqual({ outcome: 'no-object' });
    expect(await directory.securityEquivalences(dnOf('u1'))).toEqual([`cn=all,${GROUPS}`, `cn=unix,${GROUPS}`]);
    expect(await directory.hasRights(dnOf('u1'), dnOf('u2'), 'cn', 'R')).toMatchObject({ outcome: 'unanswerable' });
  });

  it('polls for additions and changes without a sweep', async () => {
    const directory = await ldap({ ...slapd.settings, sweepSeconds: 3600 });
    const [poll, cursor] = [await watch(directory), await directory.cursor()];
    await slapd.apply(personLdif('polled'));
    expect(await poll()).toEqual({ changed: [dnOf('polled')], deleted: [] });
    await slapd.apply(set('polled', 'cn', 'Changed'));
    expect(await poll()).toEqual({ changed: [dnOf('polled')], deleted: [] });
    expect(await poll()).toEqual({ changed: [], deleted: [] });
    expect((await directory.changes(cursor, ['cn'])).changed).toMatchObject([{ attributes: { cn: ['Changed'] } }]);
    expect(await (await ldap(slapd.settings)).changes(cursor, [])).toMatchObject({ needsTrawl: true });
  });

  it('sweeps for deletions, and for entries that moved with their container', async () => {
    await slapd.apply(
      `dn: ou=east,${BASE}\nobjectClass: organizationalUnit\n\ndn: cn=mover,ou=east,${BASE}\nobjectClass: person\nsn: x\n\n${personLdif('doomed')}${personLdif('latest')}`,
    );
    const clock = new VirtualClock();
    const directory = await ldap({ ...slapd.settings, sweepSeconds: 3 }, undefined, clock);
    const [poll, { id }] = [await watch(directory), await read(directory, dnOf('doomed'))];
    await slapd.apply(
      `dn: ${dnOf('doomed')}\nchangetype: delete\n\ndn: ou=east,${BASE}\nchangetype: modrdn\nnewrdn: ou=west\ndeleteoldrdn: 1\n`,
    );
    await clock.advance(3000);
    expect(await poll()).toEqual({ changed: [`cn=mover,ou=west,${BASE}`], deleted: [id] });
  });

  it.each(['ldapsUrl', 'startTlsUrl'] as const)('refuses a certificate from another authority on %s', async (url) => {
    const directory = await ldap({
      ...slapd.settings,
      urls: [slapd[url]],
      caFile: (await makeServerCertificate(scratch())).cert,
    });
    await expect(directory.exists(BASE)).rejects.toThrow(/self.signed certificate/);
  });

  it.each([
    [
      'a certificate for another name',
      () => ({ urls: [slapd.startTlsUrl.replace('127.0.0.1', 'localhost')] }),
      /altnames|cert's CN/,
    ],
    ['its own account refused', () => ({ bindDn: `cn=none,${BASE}` }), /service.password is wrong for cn=none/],
    ['a base that does not exist', () => ({ baseDn: 'dc=org' }), /FOD025E/],
  ])('is unavailable with %s', async (_, settings, reason) => {
    const directory = await ldap({ ...slapd.settings, ...settings() });
    const result = await directory.checkPassword({ id: crypto.randomUUID(), dn: dnOf('none') }, PASSWORD);
    expect(result).toEqual({ outcome: 'unavailable', reason: expect.stringMatching(reason) });
  });

  it('moves on to the next URL', async () => {
    const directory = await ldap({
      ...slapd.settings,
      urls: [`ldaps://127.0.0.1:${await freePorts(1)}`, slapd.startTlsUrl],
    });
    expect(await verdict(directory, dnOf('u60'), PASSWORD)).toBe('right');
  });

  it('fails a Trawl when the server stops, is unavailable while it is down, and recovers', async () => {
    const own = await ownSlapd({ ldif: crowd });
    const { log, ids } = captureLog();
    const directory = await ldap({ ...own.settings, urls: [own.startTlsUrl] }, log);
    const [user, poll] = [await read(directory, dnOf('u1')), await watch(directory)];
    const pages = directory.enumerate(EVERYTHING, [])[Symbol.asyncIterator]();
    await pages.next();
    await own.stop();
    await expect(pages.next()).rejects.toThrow(DirectoryUnavailableError);
    await expect(poll()).rejects.toThrow(DirectoryUnavailableError);
    expect((await directory.checkPassword(user, PASSWORD)).outcome).toBe('unavailable');
    expect((await directory.changePassword(user, PASSWORD, 'newer-word')).outcome).toBe('unavailable');
    await own.start();
    expect((await directory.checkPassword(user, PASSWORD)).outcome).toBe('right');
    expect(await poll()).toEqual({ changed: [], deleted: [] });
    expect(ids()).toEqual(['FOD061W', 'FOD022E', 'FOD023I']);
  });

  it('is unavailable while the server is frozen', async () => {
    const user = await read(await ldap(slapd.settings), dnOf('u1'));
    const clock = new VirtualClock();
    const directory = await ldap({ ...slapd.settings, connectSeconds: 3 }, undefined, clock);
    slapd.freeze(true);
    onTestFinished(() => void slapd.freeze(false));
    const checked = directory.checkPassword(user, PASSWORD);
    // The read begins when its batch does.
    while (clock.waiting === 0) await clock.advance(0);
    // One wait for the connection, which the system accepts for a frozen server, and one for the handshake.
    await clock.advance(6000);
    expect(await checked).toEqual({
      outcome: 'unavailable',
      reason: expect.stringContaining('no answer within'),
    });
  });

  it('fails a Trawl that a limit cuts short', async () => {
    const own = await ownSlapd({ ldif: crowd, totalLimit: 100 });
    await expect(list(await ldap(own.settings))).rejects.toThrow(IncompleteSearchError);
  });

  it('has exports that load into the embedded directory with the same ids and members', async () => {
    const summary = async (directory: Parameters<typeof list>[0]) =>
      (await list(directory))
        .map(({ id, name, disabled, members }) => `${id} ${name} ${disabled} ${members.length}`)
        .sort();
    const expected = await summary(await ldap(slapd.settings));
    const search = await slapd.tool('ldapsearch', ['-b', BASE, '-E', 'pr=50/noprompt', '*', '+']);
    for (const exported of [await slapd.slapcat(), search]) {
      const withoutPasswords = exported.replace(/^userPassword:.*\n( .*\n)*/gm, '');
      expect(await summary(await embedded(withoutPasswords))).toEqual(expected);
    }
  });

  it.each(['SSHA', 'SHA', 'MD5', 'SMD5', 'SHA256', 'SSHA256', 'SSHA384', 'SHA512', 'SSHA512'])(
    'makes {%s} hashes that the embedded directory checks',
    async (scheme) => {
      const hash = execFileSync(findProgram('slappasswd')!, [
        '-o',
        'module-load=pw-sha2',
        '-h',
        `{${scheme}}`,
        '-s',
        'Pässword',
      ]);
      const directory = await embedded(personLdif('ann', String(hash).trim()));
      expect([
        await verdict(directory, dnOf('ann'), 'Pässword'),
        await verdict(directory, dnOf('ann'), 'pässword'),
      ]).toEqual(['right', 'wrong']);
    },
  );
});
