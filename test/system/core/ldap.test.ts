// The core against a real OpenLDAP.
import { afterAll, beforeAll, expect, it, onTestFinished, vi } from 'vitest';
import { modify, names, passwordOf, remove, rename } from '../../harness/ldif.js';
import { describeWithPrograms } from '../../harness/outside.js';
import { attach, brief, check, synced } from '../../harness/platform-session.js';
import {
  BASE,
  GROUPS,
  groupLdif,
  PEOPLE,
  personLdif,
  SIZE_LIMIT,
  SLAPD_PROGRAMS,
  startSlapd,
  type Slapd,
} from '../../harness/slapd.js';
import { standardModel, startCoreSite } from '../../harness/core.js';
import { eventually } from '../../harness/wait.js';

const USERS = names(SIZE_LIMIT * 3 + 7);
const dn = (name: string) => `uid=${name},${PEOPLE}`;

describeWithPrograms(SLAPD_PROGRAMS, 'a core on OpenLDAP', () => {
  let slapd: Slapd;
  beforeAll(async () => {
    slapd = await startSlapd({
      ldif: USERS.map((name) => personLdif(name, passwordOf(name))).join('') + groupLdif('ops', ['u1', 'u2']),
    });
  });
  afterAll(() => slapd?.close());

  async function start() {
    const site = await startCoreSite({
      // With no guard, only the Trawl's own care keeps anybody from being deleted.
      settings: { directory: { ...slapd.settings, sweepSeconds: 0.1 }, pollSeconds: 0.1, deletionGuard: { share: 1 } },
      setUp: (model) => standardModel(model, BASE),
    });
    const session = await site.connect();
    const receiver = await attach(session);
    return { ...site, session, receiver, population: await receiver.drain() };
  }

  it('finds more entries than a page holds, and deletes nobody when slapd stops in mid-Trawl', async () => {
    const { core, model, session, population, trawl } = await start();
    expect(population.map(({ name }) => name)).toEqual(expect.arrayContaining(USERS));
    const enumerate = core.directory.enumerate.bind(core.directory);
    vi.spyOn(core.directory, 'enumerate').mockImplementationOnce(async function* (scope, attributes) {
      for await (const page of enumerate(scope, attributes)) {
        yield page;
        await slapd.stop('SIGKILL');
      }
    });
    try {
      const cut = await trawl();
      expect(cut).toMatchObject({ state: 'failed', removed: 0 });
      expect(cut.read).toBeGreaterThan(0);
      expect(cut.read).toBeLessThan(USERS.length);
      expect([await check(session, 'u0'), await check(session, 'u0', 'wrong'), await check(session, 'nobody')]).toEqual(
        [3, 3, 3],
      );
      await eventually(async () => expect((await model.status()).cores[0].directoryFault).not.toBeNull());
    } finally {
      await slapd.start();
    }
    await eventually(async () =>
      expect(await trawl()).toMatchObject({ state: 'done', read: population.length, removed: 0 }),
    );
    expect(await (await attach(session, 'first')).news()).toEqual([]);
  });

  it('follows changes by polling, and a renamed user keeps its identity', async () => {
    const { session, receiver, population, model } = await start();
    async function apply(ldif: string) {
      await slapd.apply(ldif);
      const { events } = await receiver.get(100, 60_000);
      await receiver.succeed(events);
      return events;
    }
    expect((await apply(personLdif('fresh', passwordOf('fresh')))).map(brief)).toEqual(['addUser fresh']);
    expect(
      (
        await session.request(
          { type: 'changePassword', user: 'fresh', password: passwordOf('fresh'), newPassword: 'Changed-at-logon1' },
          60_000,
        )
      ).code,
    ).toBe(0);
    expect(await slapd.accepts(dn('fresh'), 'Changed-at-logon1')).toBe(true);

    const { object } = population.find(({ name }) => name === 'u1')!;
    // This server has no refint overlay, so the group goes on naming the old DN until it is mended.
    expect(await apply(rename(dn('u1'), 'uid=first'))).toMatchObject([
      { kind: 'removeFromGroup', name: 'u1', object },
      { kind: 'renameUser', oldName: 'u1', name: 'first', object },
    ]);
    expect((await apply(modify(`cn=ops,${GROUPS}`, 'add', 'member', dn('first')))).map(brief)).toEqual([
      'addToGroup first ops',
    ]);
    expect([await check(session, 'first', passwordOf('u1')), await check(session, 'u1')]).toEqual([0, 2]);
    expect((await apply(modify(dn('u3'), 'replace', 'pwdAccountLockedTime', '000001010000Z'))).map(brief)).toEqual([
      'disableUser u3',
    ]);
    expect((await apply(remove(dn('u2')))).map(brief)).toEqual(['deleteUser u2']);
    expect([await check(session, 'u3'), await check(session, 'u2')]).toEqual([5, 2]);
    expect((await model.census.search({ text: 'first' })).items).toMatchObject([{ sets: [{ groups: ['ops'] }] }]);
    expect(await model.trawls.list()).toHaveLength(1);
  });

  it('gives a renamed user its group back, if that was read before refint had mended it', async () => {
    const server = await startSlapd({ refint: true, ldif: personLdif('ann') + groupLdif('ops', ['ann']) });
    onTestFinished(() => server.close());
    const { core, connect } = await startCoreSite({
      settings: { directory: server.settings },
      setUp: (model) => standardModel(model, BASE),
    });
    const receiver = await synced(await connect());
    const unmended = await core.directory.readByDn(`cn=ops,${GROUPS}`, core.settings.attributes);
    vi.spyOn(core.directory, 'readById').mockResolvedValueOnce(unmended);
    await server.apply(rename(dn('ann'), 'uid=anna'));
    await core.catchUp();
    expect(await receiver.news()).toEqual(['removeFromGroup ann ops', 'renameUser ann anna']);
    await eventually(async () => {
      await core.catchUp();
      expect(await receiver.news()).toEqual(['addToGroup anna ops']);
    });
  });
});
