// Two servers with the same entries. The second gets a change only when the test copies the files of the first.
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { loadCoreSettings, writeCoreSettings } from '../../../../../src/core/settings/settings.js';
import { startDs389 } from '../../../../harness/389-ds.js';
import { runCore } from '../../../../harness/core.js';
import { run } from '../../../../harness/ldap-server.js';
import { ldifRecord, modify, passwordOf, remove } from '../../../../harness/ldif.js';
import { describeUnless } from '../../../../harness/outside.js';
import { check } from '../../../../harness/platform-session.js';
import { startSamba } from '../../../../harness/samba.js';
import { scratch } from '../../../../harness/scratch.js';
import { startSlapd } from '../../../../harness/slapd.js';
import { eventually } from '../../../../harness/wait.js';
import { DS389, expectations, follow, OPENLDAP, SAMBA, type Server } from './support.js';

const USERS = ['ann', 'bob', 'cat', 'dan', 'eve'];

async function startPair(kind: typeof OPENLDAP, start: () => Promise<Server>) {
  const [first, second] = [await start(), await start()];
  onTestFinished(async () => void (await Promise.all([first.close(), second.close()])));
  /** Leaves `from` stopped. */
  async function replicate(from: Server, to: Server) {
    await Promise.all([from.stop(), to.stop('SIGKILL')]);
    rmSync(join(to.folder, kind.dataFolder), { recursive: true });
    // Node's own copy would write out the holes in slapd's file.
    await run('cp', ['-a', join(from.folder, kind.dataFolder), to.folder]);
    await to.start();
  }
  await first.apply(USERS.map(kind.person).join(''));
  await replicate(first, second);
  await first.start();
  const caFile = join(scratch(), 'both.pem');
  writeFileSync(caFile, [first, second].map((server) => readFileSync(server.caFile, 'utf8')).join(''));
  const settings = { ...first.settings, urls: [first.ldapsUrl, second.ldapsUrl], caFile, sweepSeconds: 0.1 };
  return { first, second, replicate, settings };
}

type Followed = Awaited<ReturnType<typeof follow>>;

const expectBehind = ({ model, news }: Pick<Followed, 'model' | 'news'>) =>
  eventually(async () => {
    const events = await news();
    if (events.length > 0) return events;
    expect((await model.status()).cores[0].directoryFault).toContain('FOD065E');
    return events;
  }).then((events) => expect(events).toEqual([]));

const expectToRead = ({ logged, core }: Pick<Followed, 'logged' | 'core'>, { ldapsUrl: url }: Server) =>
  eventually(async () => {
    await core.catchUp();
    expect(logged.findLast(({ id }) => id === 'FOD062I')).toMatchObject({ url });
  });

async function restart(site: Followed) {
  await site.core.close();
  const again = await runCore(site.site);
  await again.core.ready;
  return { ...site, ...again, ...expectations(again.core, await again.connect()) };
}

for (const [name, kind, start] of [
  ['OpenLDAP', OPENLDAP, () => startSlapd({ syncprov: true })],
  ['389 Directory Server', DS389, () => startDs389()],
  ['Active Directory', SAMBA, () => startSamba()],
] as const) {
  describeUnless(kind.missing, `a replica of ${name} that is behind`, () => {
    it('enables, makes and deletes nobody, by polls or Trawls, and is believed once it has caught up', async () => {
      const { first, second, replicate, settings } = await startPair(kind, start);
      let site = await follow(settings);
      await first.apply(kind.disable('ann') + remove(kind.userDn('bob')) + kind.person('hire'));
      await site.expectNews('disableUser ann', 'deleteUser bob', 'addUser hire');
      await first.stop();
      await expectBehind(site);
      expect(await site.trawl()).toMatchObject({ state: 'failed', added: 0, changed: 0, removed: 0 });
      site = await restart(site);
      await expectBehind(site);

      await replicate(first, second);
      await expectToRead(site, second);
      await second.apply(kind.person('later') + remove(kind.userDn('cat')));
      await site.expectNews('addUser later', 'deleteUser cat');

      // Now it is the first that is behind.
      await first.start();
      await eventually(async () => {
        await site.core.catchUp();
        expect(site.logged).toContainEqual(expect.objectContaining({ id: 'FOD063W', url: first.ldapsUrl }));
      });
      expect(await site.news()).toEqual([]);
      await replicate(second, first);
      await second.start();
      await expectToRead(site, first);
      await first.apply(kind.disable('dan'));
      await site.expectNews('disableUser dan');
    }, 300_000);
  });
}

describeUnless(OPENLDAP.missing, 'a replica', () => {
  const { person, disable, userDn } = OPENLDAP;
  const start = () => startPair(OPENLDAP, () => startSlapd());

  it.each([
    ['a disable', disable('ann')],
    ['a deletion', remove(userDn('ann'))],
    ['a new user', person('hire')],
    ['a changed attribute', modify(userDn('ann'), 'replace', 'sn', 'Other')],
  ])('is behind if it lacks only %s, from before the first Trawl', async (_, change) => {
    const { first, settings } = await start();
    await first.apply(change);
    const site = await follow(settings);
    await first.stop();
    await expectBehind(site);
  });

  it('is behind if it lacks a deletion that only a Trawl found', async () => {
    const { first, settings } = await start();
    await first.apply(person('hire') + remove(userDn('hire')));
    let site = await follow(settings);
    await site.core.close();
    await first.apply(remove(userDn('ann')));
    site = await restart(site);
    await site.expectNews('deleteUser ann');
    await first.stop();
    await expectBehind(await restart(site));
  });

  it('that is behind still disables a user, who stays so when the first server returns without that change', async () => {
    const { first, second, settings } = await start();
    const site = await follow(settings);
    await first.apply(person('hire'));
    await site.expectNews('addUser hire');
    await first.stop();
    await second.apply(disable('eve'));
    await site.expectNews('disableUser eve');
    await first.start();
    await first.apply(person('later'));
    await site.expectNews('addUser later');
    expect(await site.trawl()).toMatchObject({ state: 'done', changed: 0 });
  });

  it('that is behind does not bring back a disable that has been lifted', async () => {
    const { first, second, replicate, settings } = await start();
    await first.apply(disable('ann'));
    await replicate(first, second);
    await first.start();
    const site = await follow(settings);
    await first.apply(ldifRecord(userDn('ann'), 'changetype: modify', 'delete: pwdAccountLockedTime'));
    await site.expectNews('enableUser ann');
    await first.stop();
    await expectBehind(site);
  });

  it('that is behind lets no disabled user log on or change a password, and denies no new one', async () => {
    const { first, second, settings } = await start();
    const password = modify(userDn('ann'), 'replace', 'userPassword', passwordOf('ann'));
    await Promise.all([first, second].map((server) => server.apply(password)));
    const site = await follow(settings);
    const session = await site.connect();
    expect(await check(session, 'ann')).toBe(0);
    await first.apply(disable('ann') + person('hire'));
    await site.expectNews('disableUser ann', 'addUser hire');
    expect([await check(session, 'ann'), await check(session, 'hire')]).toEqual([5, 1]);
    await first.stop();
    const change = {
      type: 'changePassword',
      user: 'ann',
      password: passwordOf('ann'),
      newPassword: 'Another-word1',
    } as const;
    for (const ask of [
      () => check(session, 'ann'),
      () => check(session, 'hire'),
      () => session.request(change, 60_000),
    ])
      await expect(ask()).rejects.toThrow('too much work in hand');
    expect(await second.accepts(userDn('ann'), passwordOf('ann'))).toBe(true);
  });

  it('that is in step takes over at once, and gives way to a first server that is ahead', async () => {
    const { first, second, settings } = await start();
    const site = await follow(settings);
    await first.stop();
    await expectToRead(site, second);
    await first.start();
    await first.apply(remove(userDn('eve')));
    await site.expectNews('deleteUser eve');
  });

  it('is believed once the site has taken the lost server out of urls', async () => {
    const { first, second, settings } = await start();
    const site = await follow(settings);
    await first.apply(person('hire'));
    await site.expectNews('addUser hire');
    await first.stop();
    const saved = loadCoreSettings(site.site);
    writeCoreSettings(site.site, { ...saved, directory: { ...settings, urls: [second.ldapsUrl] } });
    await (await restart(site)).expectNews('deleteUser hire');
  });

  it('is polled from a cursor as an earlier release stored it, after a Trawl', async () => {
    const { first, settings } = await start();
    const site = await follow(settings);
    await site.core.close();
    await site.model.store.db.updateTable('core_state').set({ poll_cursor: '0123456789abcdef:7' }).execute();
    await first.apply(disable('ann'));
    await (await restart(site)).expectNews('disableUser ann');
  });
});
