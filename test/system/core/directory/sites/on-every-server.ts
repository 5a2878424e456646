// The logon and provisioning tests that must pass alike on OpenLDAP, Samba and 389.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { HOUR_MS } from '../../../../../src/support/time.js';
import { ldap, read } from '../../../../core/directory/support.js';
import { modify, remove } from '../../../../harness/ldif.js';
import { captureLog } from '../../../../harness/log.js';
import { scratch } from '../../../../harness/scratch.js';
import { VirtualClock } from '../../../../harness/virtual-clock.js';
import { eventually } from '../../../../harness/wait.js';
import { checkOf, FIRST, SECOND, THIRD, type DirectoryKind, type DirectorySite } from './site.js';

export function testsForEveryServer(kind: DirectoryKind, site: DirectorySite) {
  const apply = (ldif: string) => site.server.apply(ldif, { relax: ldif.includes('pwdChangedTime') });
  const suspended = (name: string) => site.fields(name)?.SUSPEND === true;
  const members = (role: string) => [...site.acf2.view.membersOf(role)].sort();

  describe('provisioning', () => {
    it('follows a group, its members, a rename and a deletion', async () => {
      await site.add('ann', 'bob', 'cy');
      await apply(kind.group('ops', ['ann', 'bob']));
      await eventually(() => expect(members('OPS')).toEqual(['ANN', 'BOB']));
      await apply(modify(kind.groupDn('ops'), 'add', 'member', kind.userDn('cy')));
      await eventually(() => expect(members('OPS')).toEqual(['ANN', 'BOB', 'CY']));
      await apply(modify(kind.groupDn('ops'), 'delete', 'member', kind.userDn('bob')));
      await eventually(() => expect(members('OPS')).toEqual(['ANN', 'CY']));

      await apply(kind.rename('bob', 'robert'));
      await eventually(() =>
        expect([site.fields('bob'), site.fields('robert')?.PREFIX]).toEqual([undefined, 'ROBERT']),
      );
      expect(await site.logon('robert', FIRST)).toBe('0 directory');
      await apply(remove(kind.userDn('cy')));
      await eventually(() => expect([site.fields('cy'), members('OPS')]).toEqual([undefined, ['ANN']]));
    });

    it('suspends a disabled user, and lifts that when the user is enabled', async () => {
      await site.add('dora');
      await apply(kind.disable('dora'));
      await eventually(() => expect(suspended('dora')).toBe(true));
      expect(await site.logon('dora', FIRST)).toBe('5 directory');
      await apply(kind.enable('dora'));
      await eventually(() => expect(suspended('dora')).toBe(false));
      expect(await site.logon('dora', FIRST)).toBe('0 directory');
    });
  });

  describe('logon', () => {
    it('tells a right password from a wrong one, and from a lockout, which a reset ends', async () => {
      await site.add('ed');
      expect(await site.logon('ed', FIRST)).toBe('0 directory');
      expect(await site.logon('ed', 'Wrong-word-0')).toBe('1 directory');
      for (const guess of ['Wrong-word-1', 'Wrong-word-2']) await site.client.checkPassword('ed', guess);
      expect(await site.logon('ed', FIRST)).toBe('6 directory');
      const { directory } = site.core;
      const [ed, { dn, password }] = [await read(directory, kind.userDn('ed')), kind.helpdesk];
      expect(await directory.resetPassword(kind.userDn('anchor'), FIRST, ed, SECOND)).toEqual({
        outcome: 'not-permitted',
      });
      expect(await directory.resetPassword(dn, password, ed, SECOND)).toEqual({ outcome: 'reset' });
      expect(await site.client.logon('ed', SECOND)).toMatchObject({ ok: false, newPasswordNeeded: true });
      expect(await site.logon('ed', SECOND, THIRD)).toBe('0 directory');
    });

    it('leaves a disabled user disabled after a reset', async () => {
      await site.add('flo');
      await apply(kind.disable('flo'));
      const { directory } = site.core;
      const flo = await read(directory, kind.userDn('flo'));
      await directory.resetPassword(kind.helpdesk.dn, kind.helpdesk.password, flo, SECOND);
      expect(await read(directory, flo.dn)).toMatchObject({ disabled: true });
    });

    it('changes an expired password, and says so when the new one will not do', async () => {
      await site.add('gus');
      await apply(kind.expire('gus'));
      expect(await site.client.logon('gus', FIRST)).toMatchObject({ ok: false, newPasswordNeeded: true });
      expect([11, 22]).toContain((await site.client.changePassword('gus', FIRST, 'Ab-1')).code);
      expect(await site.logon('gus', FIRST, SECOND)).toBe('0 directory');
      expect(await site.client.checkPassword('gus', SECOND)).toMatchObject({
        code: 0,
        expiresIn: expect.toSatisfy((seconds: number) => seconds > 30 * 86_400),
      });
    });

    it('takes the newest password in an outage, whatever was tried after it', async () => {
      await site.add('here', 'there', 'twice', 'barred');
      for (const name of ['here', 'there', 'barred']) expect(await site.logon(name, FIRST)).toBe('0 directory');
      for (const name of ['here', 'twice']) expect(await site.logon(name, FIRST, SECOND)).toBe('0 directory');
      await apply(kind.setPassword(kind.userDn('there'), SECOND) + kind.setPassword(kind.userDn('twice'), THIRD));
      await apply(kind.disable('barred'));
      expect([await site.logon('there', SECOND), await site.logon('twice', THIRD)]).toEqual([
        '0 directory',
        '0 directory',
      ]);
      // Active Directory lets these in, and the others do not.
      for (const [name, old] of Object.entries({ here: FIRST, there: FIRST, twice: SECOND }))
        await site.logon(name, old);
      await eventually(() => expect(suspended('barred')).toBe(true));

      await site.inOutage(async () => {
        for (const [name, old, newest] of [
          ['here', FIRST, SECOND],
          ['there', FIRST, SECOND],
          ['twice', SECOND, THIRD],
        ]) {
          expect([await site.logon(name, old), await site.logon(name, newest)], name).toEqual(['1 local', '0 local']);
        }
        expect(await site.logon('barred', FIRST)).toBe('5 local');
      });
    });
  });

  describe('what the core cannot read', () => {
    const hide = async (dn: string, attribute: string) => {
      let undone: Promise<unknown> | undefined;
      const show = await kind.hide(site.server, dn, attribute);
      onTestFinished(async () => void (await (undone ??= show())));
      return () => (undone ??= show());
    };

    it('lifts no SUSPEND and sets none, and "directory check" names it', async () => {
      const faults = (await checkOf(site.site)).findings.filter(({ status }) => status !== 'ok');
      // These sites leave the core to sweep, where their server's defaults do.
      expect(faults.filter(({ check, status }) => check !== 'changes' || status !== 'warning')).toEqual([]);
      await site.add('hal', 'ida');
      await apply(kind.disable('hal'));
      await eventually(() => expect(suspended('hal')).toBe(true));
      const show = await hide(kind.userDn('hal'), kind.stateAttribute);
      await hide(kind.userDn('ida'), kind.stateAttribute);
      await site.trawl();
      expect((await site.client.logon('hal', FIRST)).ok).toBe(false);
      expect([suspended('hal'), suspended('ida')]).toEqual([true, false]);
      expect(site.entries).toContainEqual(expect.objectContaining({ id: 'FOD030W', attribute: kind.stateAttribute }));

      const { findings } = await checkOf(site.site);
      expect(findings.find(({ attribute }) => attribute === kind.stateAttribute)).toMatchObject({
        status: 'failed',
        text: expect.stringContaining('cannot be read in 2 entries'),
        fix: expect.stringContaining(kind.stateAttribute),
      });

      await show();
      await apply(kind.enable('hal'));
      await eventually(() => expect(suspended('hal')).toBe(false));
    });

    it("keeps a role's members and a user's name", async () => {
      await site.add('jo');
      await apply(kind.group('clerks', ['jo']));
      await eventually(() => expect(members('CLERKS')).toEqual(['JO']));
      await hide(kind.groupDn('clerks'), 'member');
      await hide(kind.userDn('jo'), kind.nameAttribute);
      await site.trawl();
      expect(await read(site.core.directory, kind.groupDn('clerks'))).toMatchObject({ unreadable: ['members'] });
      expect(await read(site.core.directory, kind.userDn('jo'))).toMatchObject({ unreadable: ['name'] });
      expect([members('CLERKS'), await site.logon('jo', FIRST)]).toEqual([['JO'], '0 directory']);
    });

    it("refuses a logon if the site's own disable attribute is hidden or misspelt", async () => {
      await site.add('kim', 'lee');
      await apply(modify(kind.userDn('kim'), 'add', 'title', 'left'));
      await hide(kind.userDn('kim'), 'title');
      const open = (attribute: string) =>
        ldap({ ...site.server.settings, overrides: { disabledWhen: { attribute, value: 'left' } } });
      const directory = await open('title');
      const [kim, lee] = [await read(directory, kind.userDn('kim')), await read(directory, kind.userDn('lee'))];
      expect([kim.disabled, kim.unreadable, lee.disabled, lee.unreadable]).toEqual([true, ['state'], false, undefined]);
      const refused = { outcome: 'refused', reason: expect.stringContaining('cannot read ti') };
      expect(await directory.checkPassword(kim, FIRST)).toEqual(refused);
      expect(await directory.changePassword(kim, FIRST, SECOND)).toEqual(refused);
      expect(await directory.checkPassword(lee, FIRST)).toMatchObject({ outcome: 'right' });
      expect(await (await open('titel')).checkPassword(lee, FIRST)).toEqual(refused);
    });
  });

  it("never locks the core's account once its password is rotated, and reads the file again", async () => {
    await site.add('svc');
    const [bindDn, bindPasswordFile] = [kind.userDn('svc'), join(scratch(), 'ldap.password')];
    const [clock, { log, ids }] = [new VirtualClock(), captureLog()];
    writeFileSync(bindPasswordFile, FIRST);
    const directory = await ldap({ ...site.server.settings, bindDn, bindPasswordFile }, log, clock);
    const exists = () => directory.exists(kind.userDn('anchor'));
    expect(await exists()).toBe(true);
    // Active Directory takes the last password but one, and does not count the one before that as wrong.
    for (const password of [SECOND, THIRD, 'Sample-word-4']) await apply(kind.setPassword(bindDn, password));

    for (let minutes = 2; minutes < 60; minutes += 2) {
      await clock.advance(HOUR_MS / 30);
      const asked = [exists(), ...Array.from({ length: 8 }, () => directory.readById(crypto.randomUUID(), []))];
      for (const outcome of await Promise.allSettled(asked))
        expect(outcome).toMatchObject({
          reason: { text: `The password in ${bindPasswordFile} is wrong for ${bindDn}.` },
        });
    }
    expect(ids().filter((id) => id === 'FOD031E')).toHaveLength(1);
    writeFileSync(bindPasswordFile, 'Sample-word-4\n');
    expect(await exists()).toBe(true);
  });
}
