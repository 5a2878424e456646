// Several cores on one PostgreSQL.
import { writeFileSync } from 'node:fs';
import { expect, it, vi } from 'vitest';
import { openModel } from '../../../src/core/model/model.js';
import { LastKnownNames } from '../../../src/core/service/last-known-names.js';
import { loadCoreSettings, writeCoreSettings } from '../../../src/core/settings/settings.js';
import { copyToPostgres } from '../../../src/core/store/copy.js';
import type { ProvisioningEvent } from '../../../src/protocol/messages.js';
import type { Site } from '../../../src/support/site.js';
import { startFanout } from '../../harness/cli.js';
import { usePostgres } from '../../harness/databases.js';
import { group, modify, names, passwordOf, person, remove, userDn } from '../../harness/ldif.js';
import { describeWithPrograms } from '../../harness/outside.js';
import { attach, brief, check, connect, synced } from '../../harness/platform-session.js';
import { POSTGRES_PROGRAMS } from '../../harness/postgres.js';
import { makeCoreSite } from '../../harness/core.js';
import { runCore, startCoreSite } from '../../harness/core.js';
import { eventually } from '../../harness/wait.js';

async function spawnCore(site: Site, until: string) {
  const command = startFanout(['core', '--site', site.root]);
  await command.waitFor(until);
  return { ...command, session: await connect(Number(/AUDG001I .*?127\.0\.0\.1:(\d+)/.exec(command.output())![1])) };
}

describeWithPrograms(POSTGRES_PROGRAMS, 'cores that share PostgreSQL', () => {
  const postgres = usePostgres();

  it('share leases and journals, and only one of them trawls', async () => {
    const first = await startCoreSite({
      ldif: person('ann') + person('bob'),
      database: await postgres().createDatabase(),
    });
    const second = await runCore(first.site);
    const [here, there] = [await first.connect(), await second.connect()];
    const old = await synced(here);
    await expect(attach(there, 'standby')).rejects.toMatchObject({ code: 'LEASE_HELD' });
    const moved = await attach(there);
    await expect(old.put([])).rejects.toMatchObject({ code: 'LEASE_LOST' });
    expect(await check(there, 'bob')).toBe(0);

    const waiting = moved.get(10, 60_000);
    await second.core.model.exclusions.add({ kind: 'name', value: 'bob' });
    expect((await waiting).events.map(brief)).toEqual(['deleteUser bob']);
    expect(await check(there, 'bob')).toBe(2);
    expect(second.logged.map(({ id }) => id)).not.toContain('OBJ007I');

    await first.core.close();
    const { id } = await first.model.trawls.request('a test');
    await eventually(async () => expect((await first.model.trawls.get(id)).state).toBe('done'));
  });

  it.each(['keeper', 'other'])(
    'lose no event and make none twice when the %s is killed during a sync',
    async (which) => {
      const [early, late] = [names(600), names(600, 'late')];
      const people = (all: string[]) => all.map((name) => person(name)).join('');
      const { site, manager } = await makeCoreSite({
        ldif: people(early),
        settings: { pollSeconds: 0.05 },
        database: await postgres().createDatabase(),
      });
      const [keeper, other] = [await spawnCore(site, 'OBJ010I'), await spawnCore(site, 'AUDG001I')];
      const [victim, survivor] = which === 'keeper' ? [keeper, other] : [other, keeper];
      const given = new Map<number, ProvisioningEvent>();
      const acknowledged = new Set<number>();
      async function deliver(receiver: Awaited<ReturnType<typeof attach>>, onBatch = () => {}) {
        while (given.size < early.length + late.length) {
          const { events } = await receiver.get(40, 1000);
          for (const event of events) {
            expect(acknowledged.has(event.id), 'An acknowledged event came again').toBe(false);
            expect(event).toEqual(given.get(event.id) ?? event);
            given.set(event.id, event);
          }
          const stored = receiver.succeed(events);
          onBatch();
          await stored;
          for (const { id } of events) acknowledged.add(id);
        }
      }

      const first = await attach(victim.session);
      // The keeper is taking these in while the sync runs.
      await manager.importLdif(people(late));
      const cut = deliver(first, () => given.size >= 200 && victim.child.kill('SIGKILL'));
      await expect(cut).rejects.toMatchObject({ reason: 'closed' });
      const second = await eventually(() => attach(survivor.session, 'standby'));
      expect(second.lease).toBeGreaterThan(first.lease);
      await deliver(second);
      expect(await second.news()).toEqual([]);
      expect([...given.values()].map(brief).sort()).toEqual(
        [...early, ...late].map((name) => `addUser ${name}`).sort(),
      );
      await survivor.stop();
    },
  );

  it('answer "unavailable" while it is down, and go on when it is back', async () => {
    const { connect, manager, logged, core } = await startCoreSite({
      ldif: person('ann') + person('bob'),
      database: await postgres().createDatabase(),
    });
    const session = await connect();
    const receiver = await synced(session);
    await namesAreCopied();
    await postgres().stop();
    try {
      await manager.setDisabled('bob', true);
      expect([await check(session, 'ann'), await check(session, 'bob'), await check(session, 'nobody')]).toEqual([
        0, 5, 3,
      ]);
      await expect(receiver.get()).rejects.toMatchObject({ code: 'INTERNAL' });
      await core.catchUp();
    } finally {
      await postgres().start();
    }
    await eventually(async () => expect(await check(session, 'nobody')).toBe(2));
    await core.catchUp();
    expect(await (await attach(session)).news()).toEqual(['disableUser bob']);
    expect(logged.map(({ id }) => id)).toEqual(expect.arrayContaining(['FOC010E', 'FOC011I']));
    expect(JSON.stringify(logged)).not.toContain(postgres().password);
  });

  async function namesAreCopied() {
    const refresh = vi.spyOn(LastKnownNames.prototype, 'refresh');
    await eventually(() => expect(refresh.mock.calls.length).toBeGreaterThan(2));
    refresh.mockRestore();
  }

  it('go on checking those who have logged on before, though names have changed since', async () => {
    const { connect, model, change } = await startCoreSite({
      ldif: person('ann') + person('bob'),
      database: await postgres().createDatabase(),
    });
    const session = await connect();
    expect([await check(session, 'ann'), await check(session, 'bob')]).toEqual([0, 0]);
    await model.exclusions.add({ kind: 'name', value: 'bob' });
    await change(person('cy'));
    await namesAreCopied();
    await postgres().stop();
    try {
      expect([await check(session, 'ann'), await check(session, 'bob')]).toEqual([0, 3]);
    } finally {
      await postgres().start();
    }
  });

  it('take the password from a file, and keep a wrong one out of the error', async () => {
    const { site } = await makeCoreSite();
    const url = (await postgres().createDatabase()).url.replace(postgres().password, 'not-this-one');
    writeCoreSettings(site, { database: { type: 'postgres', url } });
    const { message } = await openModel(site).catch((error) => error);
    expect(message).toMatch(/^FOC002E Cannot use PostgreSQL at 127.0.0.1:\d+\/site\d+: password authentication failed/);
    expect(message).not.toContain('not-this-one');
    writeFileSync(site.path('password'), `${postgres().password}\r\n`);
    writeCoreSettings(site, { database: { type: 'postgres', url, passwordFile: 'password' } });
    const models = await Promise.all([openModel(site), openModel(site)]);
    expect(await models[1].platforms.list()).toEqual([]);
    await Promise.all(models.map((model) => model.close()));
  });

  it('go on from where a SQLite store was copied', async () => {
    const users = names(2100);
    const { site, core, model, connect, manager, change } = await startCoreSite({
      ldif: users.map((name) => person(name)).join('') + group('all', users),
    });
    await model.platforms.update('SYSA', { replicatePasswords: true });
    const session = await connect();
    const before = await synced(session);
    await change(modify(userDn('u1'), 'replace', 'loginDisabled', 'TRUE'));
    await session.request(
      { type: 'changePassword', user: 'u2', password: passwordOf('u2'), newPassword: 'Carried-over' },
      60_000,
    );
    const { events } = await before.get();
    const database = await postgres().createDatabase();
    await expect(copyToPostgres(site, database)).rejects.toThrow('is running');
    await core.close();
    expect(await copyToPostgres(site, database)).toMatchObject({
      census: 2101,
      links: 2100,
      placements: 2101,
      events: 2,
    });
    await expect(copyToPostgres(site, database)).rejects.toThrow('in use');

    writeCoreSettings(site, { ...loadCoreSettings(site), database });
    await manager.importLdif(remove(userDn('u3')));
    const moved = await runCore(site);
    await moved.core.ready;
    const after = await attach(await moved.connect());
    expect(after.journal).toBe(before.journal);
    expect(await after.drain()).toMatchObject([...events, { kind: 'deleteUser', name: 'u3' }]);
    expect(events[1].password).toBe('Carried-over');
  });
});
