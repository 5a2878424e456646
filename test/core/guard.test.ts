// The deletion guard's window, and what becomes of the deletions that it holds.
import { expect, it } from 'vitest';
import { runCore, standardModel } from '../harness/core.js';
import { startCoreSite, type CoreSiteOptions } from '../harness/core.js';
import { onBothDatabases } from '../harness/databases.js';
import { names, person, remove, rename, userDn } from '../harness/ldif.js';
import { attach, synced } from '../harness/platform-session.js';

const DAY_MS = 86_400_000;
const crowd = (all: string[]) => all.map((name) => person(name)).join('');
const removals = (all: string[]) => all.map((name) => remove(userDn(name)));
const each = (kind: string, all: string[]) => all.map((name) => `${kind} ${name}`);
const USERS = names(60);

onBothDatabases('the deletion guard', (database) => {
  async function start(deletionGuard: object, options: CoreSiteOptions = {}) {
    const site = await startCoreSite({
      ldif: crowd(USERS),
      database: await database(),
      setUp: (model) => standardModel(model, 'ou=people,o=acme'),
      ...options,
      settings: { deletionGuard, ...options.settings },
    });
    const { db } = site.model.store;
    return {
      ...site,
      receiver: await synced(await site.connect()),
      latest: async () => (await site.model.trawls.list())[0],
      async oneAPoll(all: string[]) {
        for (const record of removals(all)) await site.change(record);
      },
      /** The store's clock cannot be set, so what it has recorded is made older. */
      async letADayPass() {
        await db
          .updateTable('departures')
          .set((row) => ({ left_at: row('left_at', '-', DAY_MS), joined_at: row('joined_at', '-', DAY_MS) }))
          .execute();
        await db
          .updateTable('placements')
          .set((row) => ({ joined_at: row('joined_at', '-', DAY_MS) }))
          .execute();
      },
    };
  }

  it('does not let 54 of 60 go one a poll, and bars those that it holds', async () => {
    const { oneAPoll, connect, latest } = await start({});
    await oneAPoll(USERS.slice(0, 54));
    expect(await (await attach(await connect())).news()).toEqual([
      ...each('deleteUser', USERS.slice(0, 10)),
      ...each('disableUser', USERS.slice(10, 54)),
    ]);
    expect(await latest()).toMatchObject({ state: 'waiting', waiting: 44 });
  });

  it('counts across a change of core, and counts what Trawls remove', async () => {
    const { site, core, model, manager, oneAPoll, latest } = await start({ alwaysAllow: 0 });
    await oneAPoll(USERS.slice(0, 3));
    for (const value of USERS.slice(3, 6)) await model.exclusions.add({ kind: 'name', value });
    await core.catchUp();
    expect(await latest()).toMatchObject({ state: 'done', removed: 3 });
    await core.close();
    await manager.delete('u6');
    const next = await runCore(site);
    await next.core.ready;
    expect(await latest()).toMatchObject({ state: 'waiting', waiting: 1 });
    expect(next.logged).toContainEqual(
      expect.objectContaining({ id: 'FOC022W', msg: expect.stringContaining('1, after 6 in the last 86400 seconds') }),
    );
  });

  it("takes the share of the set as it was at the window's start", async () => {
    const { change, latest, letADayPass, model, core, receiver } = await start({ alwaysAllow: 0 });
    await change(crowd(names(100, 'new')));
    await change(...removals(USERS.slice(0, 7)));
    expect(await latest()).toMatchObject({ state: 'waiting', waiting: 7 });
    await model.trawls.approve((await latest()).id);
    await core.catchUp();
    await receiver.drain();
    await letADayPass();
    await change(...removals(USERS.slice(7, 22)));
    expect(await receiver.news()).toEqual(each('deleteUser', USERS.slice(7, 22)));
  });

  it('forgets what the window has passed, but goes on asking for what it holds', async () => {
    const { oneAPoll, receiver, letADayPass, trawl, model } = await start({ alwaysAllow: 2, share: 0 });
    await oneAPoll(['u0', 'u1', 'u2']);
    await letADayPass();
    await oneAPoll(['u3']);
    await model.trawls.decline((await trawl()).id);
    expect(await trawl()).toMatchObject({ state: 'waiting', waiting: 1, removed: 0 });
    expect(await receiver.news()).toEqual(['deleteUser u0', 'deleteUser u1', 'disableUser u2', 'deleteUser u3']);
  });

  it('keeps holding an uncovered user who is then deleted', async () => {
    const { model, core, oneAPoll, receiver, trawl } = await start({});
    await model.sets.update('DEFAULT', { searches: [] });
    await core.catchUp();
    await oneAPoll(['u0']);
    expect(await trawl()).toMatchObject({ state: 'waiting', waiting: 60 });
    expect(await receiver.news()).toEqual(['disableUser u0']);
  });

  it('asks neither for what was approved, nor at the next deletion', async () => {
    const { oneAPoll, receiver, latest, model, core } = await start({ alwaysAllow: 2, share: 0 });
    await oneAPoll(['u0', 'u1', 'u2']);
    await receiver.drain();
    await model.trawls.approve((await latest()).id);
    // Before the core has carried that out, a change to the model brings another Trawl, with too many of its own.
    for (const value of ['u7', 'u8', 'u9']) await model.exclusions.add({ kind: 'name', value });
    await core.catchUp();
    await oneAPoll(['u3']);
    expect(await receiver.news()).toEqual(['deleteUser u2', 'deleteUser u3']);
    expect(await latest()).toMatchObject({ state: 'waiting', waiting: 3 });
  });

  it.each([0, 3600])('stops counting a user who came back, with a pending time of %i', async (deletePendingSeconds) => {
    const guard = { alwaysAllow: 1, share: 0 };
    const { change, oneAPoll, model, latest } = await start(guard, { settings: { deletePendingSeconds } });
    await change(rename(userDn('u0'), 'uid=u0', 'ou=away,o=acme'));
    await change(rename(userDn('u0', 'away'), 'uid=u0', 'ou=people,o=acme'));
    await oneAPoll(['u1']);
    expect(await model.trawls.list()).toHaveLength(1);
    await oneAPoll(['u2']);
    expect(await latest()).toMatchObject({ state: 'waiting', waiting: 1 });
  });

  it.each([[{ windowSeconds: 0, alwaysAllow: 1, share: 0 }], [{ alwaysAllow: 0, share: 1 }]])(
    'lets single deletions go with %j',
    async (guard) => {
      const { change, oneAPoll, receiver } = await start(guard, { ldif: person('ann') });
      await change(crowd(names(3)));
      await receiver.drain();
      await oneAPoll(names(3));
      expect(await receiver.news()).toEqual(each('deleteUser', names(3)));
    },
  );
});
