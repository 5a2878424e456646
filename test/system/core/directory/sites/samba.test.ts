import { fileURLToPath } from 'node:url';
import { expect, it } from 'vitest';
import { siteConnections } from '../../../../../src/cli/fixtures/connections.js';
import { SiteLink } from '../../../../../src/cli/fixtures/site-link.js';
import { readFixture } from '../../../../../src/replay/fixture/read.js';
import { playAsDialer } from '../../../../../src/replay/play/as-dialer.js';
import { conclude, describeProblem } from '../../../../../src/replay/play/outcome.js';
import { idToValue } from '../../../../../src/core/directory/ldap/presets/ids.js';
import { ldap, read } from '../../../../core/directory/support.js';
import { ldifRecord, modify, rename } from '../../../../harness/ldif.js';
import { describeUnless } from '../../../../harness/outside.js';
import { BASE, CONTROL, groupDn, groupLdif, personLdif, ROOT, SAMBA_MISSING } from '../../../../harness/samba.js';
import { SERVICE, startSamba, unicodePwd, userDn } from '../../../../harness/samba.js';
import { eventually } from '../../../../harness/wait.js';
import { testsForEveryServer } from './on-every-server.js';
import { FIRST, SECOND, siteOn, THIRD, type DirectoryKind } from './site.js';

const FIXTURE = fileURLToPath(new URL('../../../../../fixtures/active-directory/old-password.jsonl', import.meta.url));

const control = (name: string, bits: number) => modify(userDn(name), 'replace', 'userAccountControl', `${bits}`);
const noLogonHours = (name: string) =>
  ldifRecord(
    userDn(name),
    'changetype: modify',
    'replace: logonHours',
    `logonHours:: ${Buffer.alloc(21).toString('base64')}`,
  );
/** Of the attribute, or of its property set. */
const GUIDS: Record<string, string> = {
  userAccountControl: '4c164200-20c0-11d0-a768-00aa006e0529',
  member: 'bf9679c0-0de6-11d0-a285-00aa003049e2',
  sAMAccountName: '3e0abfd0-126a-11d0-a060-00aa006c33ed',
  title: 'bf967a55-0de6-11d0-a285-00aa003049e2',
};

/** The security descriptor, with one more entry at the head of its access list (MS-DTYP 2.4). samba-tool is far slower. */
function denyingRead(descriptor: Buffer, guid: string, sid: Buffer) {
  const [DENIED_OBJECT, READ_PROPERTY, HAS_OBJECT_TYPE, LIST_OFFSET] = [6, 0x10, 1, 16];
  const head = Buffer.from([DENIED_OBJECT, 0, 28 + sid.length, 0, READ_PROPERTY, 0, 0, 0, HAS_OBJECT_TYPE, 0, 0, 0]);
  const start = descriptor.readUInt32LE(LIST_OFFSET);
  const old = descriptor.subarray(start, start + descriptor.readUInt16LE(start + 2));
  const list = Buffer.concat([old.subarray(0, 8), head, idToValue('objectGUID', guid) as Buffer, sid, old.subarray(8)]);
  list.writeUInt16LE(list.length, 2);
  list.writeUInt16LE(old.readUInt16LE(4) + 1, 4);
  const changed = Buffer.concat([descriptor, list]);
  changed.writeUInt32LE(descriptor.length, LIST_OFFSET);
  return changed;
}

const samba: DirectoryKind = {
  start: () => startSamba(),
  helpdesk: ROOT,
  stateAttribute: 'userAccountControl',
  nameAttribute: 'sAMAccountName',
  userDn,
  groupDn,
  person: (name) => personLdif(name, FIRST),
  group: groupLdif,
  rename: (name, newName) =>
    modify(userDn(name), 'replace', 'sAMAccountName', newName) + rename(userDn(name), `CN=${newName}`),
  disable: (name) => control(name, CONTROL.normal | CONTROL.disabled),
  enable: (name) => control(name, CONTROL.normal),
  expire: (name) => modify(userDn(name), 'replace', 'pwdLastSet', '0'),
  setPassword: (dn, password) => ldifRecord(dn, 'changetype: modify', 'replace: unicodePwd', unicodePwd(password)),
  async hide(server, dn, attribute) {
    const binary = async (of: string, name: string) => {
      const found = await server.tool('ldapsearch', ['-LLL', '-o', 'ldif-wrap=no', '-s', 'base', '-b', of, name]);
      return Buffer.from(/:: (\S+)/.exec(found)![1], 'base64');
    };
    const write = (descriptor: Buffer) =>
      server.apply(
        ldifRecord(
          dn,
          'changetype: modify',
          'replace: nTSecurityDescriptor',
          `nTSecurityDescriptor:: ${descriptor.toString('base64')}`,
        ),
      );
    const before = await binary(dn, 'nTSecurityDescriptor');
    await write(denyingRead(before, GUIDS[attribute], await binary(SERVICE.dn, 'objectSid')));
    return () => write(before);
  },
};

describeUnless(SAMBA_MISSING, 'a site on Samba', () => {
  const site = siteOn(samba);
  testsForEveryServer(samba, site);

  it('gives the real reason of a refusal, and keeps the stored password', async () => {
    await site.add('hours', 'guarded', 'ended');
    for (const name of ['hours', 'guarded']) expect(await site.logon(name, FIRST)).toBe('0 directory');
    await site.server.apply(
      noLogonHours('hours') +
        modify(`CN=Protected Users,CN=Users,${BASE}`, 'add', 'member', userDn('guarded')) +
        modify(userDn('ended'), 'replace', 'accountExpires', '132000000000000000'),
    );
    for (const [name, code, message, words] of [
      ['hours', 22, 'FOG117E', 'logon hours'],
      ['guarded', 22, 'FOG117E', 'Protected Users'],
      ['ended', 5, 'FOG107E', 'end date'],
    ] as const) {
      expect(await site.logon(name, FIRST)).toBe(`${code} directory`);
      expect(site.audited(name)).toMatchObject({ message, reason: expect.stringContaining(words) });
      expect(await site.client.checkPassword(name, FIRST)).toMatchObject({
        code,
        reason: expect.stringContaining(words),
      });
    }
    for (const name of ['hours', 'guarded']) {
      expect(site.acf2.view.logonid(name.toUpperCase())).toMatchObject({ hasPassword: true, gatewayBits: [] });
    }
  });

  it('takes the old password for an hour, and never keeps it for an outage', async () => {
    await site.add('oldfirst', 'oldonly', 'unseen', 'changer');
    for (const name of ['oldfirst', 'oldonly']) expect(await site.logon(name, FIRST)).toBe('0 directory');
    await site.server.apply(
      ['oldfirst', 'oldonly', 'unseen'].map((name) => samba.setPassword(userDn(name), SECOND)).join(''),
    );
    for (const [name, passwords] of Object.entries({
      oldfirst: [FIRST, FIRST, SECOND, FIRST],
      oldonly: [FIRST],
      // With no earlier password to go by, the gateway cannot tell which of these is the new one.
      unseen: [FIRST, SECOND, FIRST],
    })) {
      for (const password of passwords) expect(await site.logon(name, password)).toBe('0 directory');
    }
    expect((await site.client.changePassword('changer', FIRST, SECOND)).code).toBe(0);
    expect(await site.logon('changer', FIRST, THIRD)).toBe('1 directory');

    await site.inOutage(async () => {
      const both = async (name: string) => [await site.logon(name, FIRST), await site.logon(name, SECOND)];
      for (const name of ['oldfirst', 'changer']) expect(await both(name), name).toEqual(['1 local', '0 local']);
      for (const name of ['oldonly', 'unseen']) expect(await both(name), name).toEqual(['3 local', '3 local']);
    });
  });

  it('answers as the fixture that was recorded on it', async () => {
    await site.add('alice', 'bob');
    await site.server.apply(samba.setPassword(userDn('bob'), THIRD) + noLogonHours('bob'));
    const fixture = readFixture(FIXTURE);
    const values = new Map(Object.entries({ ALICE_PASSWORD: FIRST, ALICE_NEW_PASSWORD: SECOND, BOB_PASSWORD: THIRD }));
    const connections = siteConnections(new SiteLink(site.site, 'core'));
    const target = { connect: connections.connector(connections.address()), keys: connections.keys() };
    const played = await playAsDialer(fixture, target, { values, timeScale: 0, timeoutMs: 60_000 });
    expect(conclude(played).problems.map(describeProblem)).toEqual([]);
  });

  it('names no recent change once oldPasswordMinutes is 0', async () => {
    const check = async (settings: object) => {
      const directory = await ldap({ ...site.server.settings, ...settings });
      return directory.checkPassword(await read(directory, userDn('anchor')), FIRST, true);
    };
    expect(await check({})).toMatchObject({ recentChange: expect.any(String) });
    expect(await check({ oldPasswordMinutes: 0 })).toMatchObject({ outcome: 'right', recentChange: undefined });
  });

  it('tells the Census of a disabling that only a bind shows', async () => {
    await site.add('quiet');
    const show = await samba.hide(site.server, userDn('quiet'), 'userAccountControl');
    await site.server.apply(samba.disable('quiet'));
    expect(await site.logon('quiet', FIRST)).toBe('5 directory');
    await site.trawl();
    // Or the next Full Sync would lift the SUSPEND.
    await eventually(async () => {
      expect((await site.core.model.census.search({ text: 'quiet' })).items).toMatchObject([{ disabled: true }]);
    });
    await show();
  });
});
