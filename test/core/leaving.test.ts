// However the core learns that somebody is gone, the platforms hear of it at once, and in an order that they can use.
import { expect, it, vi } from 'vitest';
import { prepareRestoredSite } from '../../src/site/backup/after-restore.js';
import { DirectoryUnavailableError } from '../../src/core/directory/model/directory.js';
import { onBothDatabases } from '../harness/databases.js';
import { group, groupDn, modify, person, remove, rename, userDn } from '../harness/ldif.js';
import { attach, brief, check, synced } from '../harness/platform-session.js';
import { addPlatform } from '../harness/core.js';
import { runCore, startCoreSite, type CoreSiteOptions } from '../harness/core.js';

const ANN = person('ann', { entryUUID: '7d4f1c52-0b1e-4c7a-9d55-3a2b6f0e8c11' });
const STAFF = ANN + person('bob') + group('ops', ['bob']);
const HOLDS_ALL = { deletionGuard: { alwaysAllow: 0, share: 0 } };
const PENDING = { deletePendingSeconds: 3600 };
const disable = (name: string) => modify(userDn(name), 'replace', 'loginDisabled', 'TRUE');

onBothDatabases('leaving', (database) => {
  async function start(settings = {}, options: CoreSiteOptions = {}) {
    const site = await startCoreSite({ ldif: STAFF, settings, database: await database(), ...options });
    const session = await site.connect();
    const receiver = await synced(session);
    return {
      ...site,
      session,
      receiver,
      /** Parks the next event, and gives it. */
      async fail() {
        const [event] = (await receiver.get(1)).events;
        await receiver.put([{ id: event.id, result: 'error', reason: 'No room' }]);
        return brief(event);
      },
      /** From now on only a Trawl finds anything. */
      blindPolls(needsTrawl = false) {
        const none = { changed: [], deleted: [], more: false, needsTrawl };
        return vi.spyOn(site.core.directory, 'changes').mockImplementation(async (cursor) => ({ ...none, cursor }));
      },
    };
  }

  it('bars a user whose deletion is held, also in a Full Sync, and enables one who returns', async () => {
    const { change, receiver, session, trawl, audited } = await start(HOLDS_ALL);
    await change(remove(userDn('ann')));
    await trawl();
    expect(await receiver.news()).toEqual(['disableUser ann']);
    expect(audited).toContainEqual(expect.objectContaining({ id: 'FOC028I', name: 'ann', set: 'DEFAULT' }));
    const again = await attach(session, 'first', true);
    expect(await again.drain()).toContainEqual(expect.objectContaining({ name: 'ann', disabled: true }));
    await change(ANN);
    expect(await again.news()).toEqual(['enableUser ann']);
    expect(await trawl()).toMatchObject({ state: 'done', removed: 0 });
  });

  it('bars those whom a failed Trawl finds gone or disabled, and deletes nobody', async () => {
    const { model, manager, receiver, trawl, blindPolls } = await start();
    blindPolls();
    await manager.importLdif(remove(userDn('ann')) + disable('bob'));
    await model.searches.update('all', { dn: 'ou=nowhere,o=acme' });
    expect(await trawl()).toMatchObject({ state: 'failed', removed: 0 });
    expect((await receiver.news()).sort()).toEqual(['disableUser ann', 'disableUser bob']);
  });

  it('bars those whom a poll has seen before the directory went down', async () => {
    const { core, change, receiver } = await start({}, { ldif: STAFF + group('dev', ['ann']) });
    const down = vi.spyOn(core.directory, 'readById').mockRejectedValue(new DirectoryUnavailableError('No answer'));
    const changes = core.directory.changes.bind(core.directory);
    // As most servers do, it does not report the group of a deleted member as changed.
    vi.spyOn(core.directory, 'changes').mockImplementation(async (...args) => {
      const found = await changes(...args);
      return { ...found, changed: found.changed.filter(({ kind }) => kind === 'user') };
    });
    await change(remove(userDn('ann')), disable('bob'));
    expect(await receiver.news()).toEqual(['disableUser ann', 'disableUser bob']);
    down.mockRestore();
    await core.catchUp();
    expect(await receiver.news()).toEqual(['deleteUser ann']);
  });

  it.each([
    ['deleteUser', {}],
    ['deletePendingUser', PENDING],
  ])('bars a user whose %s fails, and still deletes after a Full Sync', async (kind, settings) => {
    const { change, receiver, session, fail } = await start(settings);
    await change(remove(userDn('ann')));
    expect([await fail(), await fail()]).toEqual([`${kind} ann`, 'disableUser ann']);
    expect(await receiver.news()).toEqual([]);
    expect(await (await attach(session, 'first', true)).news()).toContain(`${kind} ann`);
  });

  it('sends a parked disable again ahead of a Full Sync, whose addUser may fail', async () => {
    const { change, model, receiver, fail } = await start({}, { ldif: ANN });
    await change(disable('ann'));
    expect(await fail()).toBe('disableUser ann');
    await model.journals.fullSync('SYSA');
    expect(await receiver.news()).toEqual(['disableUser ann', 'addUser ann']);
  });

  it.each([
    ['a disable', disable('ann')],
    ['a deletion', remove(userDn('ann'))],
  ])('keeps the bar when an administrator clears %s', async (_, record) => {
    const { change, model, receiver, fail } = await start();
    await change(record);
    await fail();
    await receiver.drain();
    expect(await model.journals.clear('SYSA')).toBe(1);
    expect(await receiver.news()).toEqual(['disableUser ann']);
  });

  it('never announces a leaver as enabled after a restore', async () => {
    const { site, core, model, manager } = await start(HOLDS_ALL);
    await core.close();
    await manager.delete('ann');
    await prepareRestoredSite(site, { databaseRestored: core.settings.database.type === 'postgres' });
    // As with LDAP, the core cannot ask what has changed since the backup.
    await model.store.db.updateTable('core_state').set({ poll_cursor: 'another:0' }).execute();
    const restored = await runCore(site);
    await restored.core.ready;
    const events = await (await attach(await restored.connect(), 'second')).drain();
    expect(events.filter(({ name }) => name === 'ann')).toMatchObject([
      { kind: 'disableUser' },
      { kind: 'addUser', disabled: true },
    ]);
  });

  it.each([
    ['a poll', false],
    ['only a Trawl', true],
  ])('keeps a user whose time ran out after a return that %s can find', async (_, missed) => {
    const { change, model, manager, core, receiver, blindPolls } = await start(PENDING);
    await change(remove(userDn('ann')));
    await manager.importLdif(ANN);
    await model.store.db.updateTable('placements').set({ delete_at: 1 }).where('name', '=', 'ann').execute();
    if (missed) blindPolls(true);
    await core.catchUp();
    expect(await receiver.news()).toEqual(['deletePendingUser ann', 'addUser ann']);
  });

  it('ends a wait early, which frees the name and is not counted by the guard', async () => {
    const settings = { ...PENDING, deletionGuard: { alwaysAllow: 2, share: 0 } };
    const { change, model, core, receiver } = await start(settings, { ldif: STAFF + group('ann', []) });
    await change(remove(userDn('ann')), remove(groupDn('ann')), person('ann'));
    await receiver.drain();
    const first = await model.deletions.list({ limit: 1 });
    expect(first.items).toMatchObject([{ kind: 'group', name: 'ann', goneFromDirectory: true, endedEarly: false }]);
    expect(await model.deletions.list({ after: first.next! })).toMatchObject({ items: [{ kind: 'user' }], next: null });
    await expect(model.deletions.end('DEFAULT', { name: 'ann' })).rejects.toThrow('Both a user and a group');
    await expect(model.deletions.end('DEFAULT', { name: 'bob' })).rejects.toThrow('"bob" is pending deletion');
    await model.deletions.end('default', { name: 'ANN', kind: 'user' });
    await core.catchUp();
    await change(remove(userDn('bob')));
    expect(await receiver.news()).toEqual(['deleteUser ann', 'addUser ann', 'deletePendingUser bob']);
  });

  it('ends the waits of one set alone', async () => {
    const { change, model, core } = await start(PENDING);
    await model.sets.create({ name: 'OTHER', searches: ['all'] });
    await core.catchUp();
    await change(remove(userDn('ann')), remove(userDn('bob')));
    expect(await model.deletions.end('OTHER')).toHaveLength(2);
    await core.catchUp();
    expect((await model.deletions.list()).items).toMatchObject([{ set: 'DEFAULT' }, { set: 'DEFAULT' }]);
  });

  it('covers nobody by a group whose deletion is pending, when a new one has its DN', async () => {
    const { change, core, session, trawl } = await start(PENDING, {
      async setUp(model) {
        await model.searches.create({ name: 'ops', kind: 'group', dn: groupDn('ops') });
        await model.sets.create({ name: 'DEFAULT', searches: ['ops'] });
        await addPlatform(model, 'SYSA', 'DEFAULT');
      },
    });
    await change(remove(groupDn('ops')), group('ops', ['ann']));
    await core.catchUp();
    await trawl();
    expect([await check(session, 'ann'), await check(session, 'bob')]).toEqual([0, 2]);
  });

  it.each(['poll', 'Trawl'])("tells of a group's going before a renamed member loses it, in a %s", async (way) => {
    const { manager, core, receiver, trawl, blindPolls } = await start(PENDING);
    if (way === 'Trawl') blindPolls();
    await manager.importLdif(remove(groupDn('ops')) + rename(userDn('bob'), 'uid=rob'));
    await (way === 'Trawl' ? trawl() : core.catchUp());
    expect(await receiver.news()).toEqual(['renameUser bob rob', 'deletePendingGroup ops', 'removeFromGroup rob ops']);
  });

  it('neither takes a member out of a gone group nor adds one, while its deletion is held', async () => {
    const { change, receiver, model, core, trawl } = await start({ ...PENDING, ...HOLDS_ALL });
    await change(remove(groupDn('ops')));
    await change(rename(userDn('bob'), 'uid=rob'));
    await change(person('bob'));
    await model.trawls.approve((await trawl()).id);
    await core.catchUp();
    expect(await receiver.news()).toEqual([
      'renameUser bob rob',
      'addUser bob',
      'deletePendingGroup ops',
      'removeFromGroup rob ops',
    ]);
  });
});
