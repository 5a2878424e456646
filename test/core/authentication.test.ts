import { readFileSync, rmSync } from 'node:fs';
import { describe, expect, it, vi } from 'vitest';
import { DirectoryUnavailableError } from '../../src/core/directory/model/directory.js';
import type { Request } from '../../src/protocol/messages.js';
import { addPlatform } from '../harness/core.js';
import { runCore, standardModel, startCoreSite } from '../harness/core.js';
import { group, groupDn, passwordOf, person, remove, rename, userDn } from '../harness/ldif.js';
import { attach, brief, check, synced } from '../harness/platform-session.js';

const LDIF = [
  person('ann', { homeDirectory: '/u/ann', mail: 'ann@example.org' }),
  person('bob'),
  person('off', { loginDisabled: 'TRUE' }),
  person('locked', { lockedByIntruder: 'TRUE' }),
  person('old', { passwordExpirationTime: '20000101000000Z', passwordExpirationInterval: '86400' }),
  person('boss'),
  person('outsider', {}, 'elsewhere'),
  group('administrators', ['boss']),
  group('ops', ['ann', 'off', userDn('outsider', 'elsewhere'), userDn('nobody')]),
].join('');

describe('password requests', () => {
  async function start() {
    const site = await startCoreSite({ ldif: LDIF, setUp: (model) => standardModel(model, 'ou=people,o=acme') });
    const session = await site.connect();
    const code = async (request: Request) => ((await session.request(request, 60_000)) as { code: number }).code;
    return {
      ...{ ...site, session, code },
      changeTo: (user: string, newPassword: string, password = passwordOf(user)) =>
        code({ type: 'changePassword', user, password, newPassword }),
      reset: (user: string, admin: string, adminPassword = passwordOf(admin)) =>
        code({ type: 'resetPassword', user, newPassword: 'Fresh-123', admin, adminPassword }),
    };
  }

  it('never make a password of blanks, and say so only to whoever could have set one', async () => {
    const { code, changeTo } = await start();
    const blanks = ' '.repeat(12);
    const resetBy = (admin: string) =>
      code({ type: 'resetPassword', user: 'ann', newPassword: blanks, admin, adminPassword: passwordOf(admin) });
    expect([await changeTo('ann', blanks), await changeTo('ann', blanks, 'wrong')]).toEqual([22, 1]);
    expect([await resetBy('boss'), await resetBy('bob')]).toEqual([22, 24]);
    expect(await code({ type: 'checkPassword', user: 'ann', password: passwordOf('ann') })).toBe(0);
  });

  it('give the code for each state of a user, and are audited without the password', async () => {
    const { session, audited } = await start();
    const cases = [
      ['ANN', 'ann-Secret1', 0],
      ['ann', 'ANN-SECRET1', 1],
      ['ann', '', 7],
      ['', 'x', 7],
      ['an*', 'ann-Secret1', 2],
      ['an%', 'ann-Secret1', 2],
      ['outsider', 'outsider-Secret1', 2],
      ['off', 'off-Secret1', 5],
      ['off', 'wrong', 1],
      ['locked', 'wrong', 6],
    ] as const;
    for (const [user, password, code] of cases)
      expect(await check(session, user, password), `${user}/${password}`).toBe(code);
    expect(await session.request({ type: 'checkPassword', user: 'old', password: 'old-Secret1' })).toMatchObject({
      code: 0,
      expiresIn: 0,
      interval: 86_400,
    });
    const checks = audited.filter(({ id }) => id === 'AUDA003I');
    expect(checks.slice(0, -1)).toMatchObject(
      cases.map(([user, , code]) => ({ platform: 'SYSA', address: '127.0.0.1', user, code })),
    );
    expect(JSON.stringify(audited)).not.toMatch(/secret1/i);
  });

  it('refuse a disabled or deleted user before any poll, and follow a rename after it', async () => {
    const { session, manager, change } = await start();
    for (const user of ['ann', 'bob', 'boss']) expect(await check(session, user)).toBe(0);
    await manager.setDisabled('ann', true);
    await manager.delete('bob');
    expect([await check(session, 'ann'), await check(session, 'bob')]).toEqual([5, 2]);
    await change(rename(userDn('boss'), 'uid=chief'));
    expect([await check(session, 'boss'), await check(session, 'chief', 'boss-Secret1')]).toEqual([2, 0]);
  });

  it('read nothing from the store for a user who has logged on before', async () => {
    const { session, core } = await start();
    await check(session, 'ann');
    // The two ways to a query: the builder, and plain SQL.
    for (const method of ['selectFrom', 'getExecutor'] as const) {
      vi.spyOn(core.model.store.db, method).mockImplementation(() => {
        throw new Error('The store is down');
      });
    }
    expect([await check(session, 'ann'), await check(session, 'bob'), await check(session, 'nobody')]).toEqual([
      0, 3, 3,
    ]);
    vi.restoreAllMocks();
  });

  it('give 3 for anybody while the directory is down, and say so when an answer is lost', async () => {
    const { session, core } = await start();
    vi.spyOn(core.directory, 'checkPassword').mockReturnValue({ outcome: 'unavailable', reason: 'down' });
    vi.spyOn(core.directory, 'readById').mockRejectedValue(new DirectoryUnavailableError('down'));
    vi.spyOn(core.directory, 'changePassword').mockResolvedValue({ outcome: 'unknown', reason: 'lost' });
    expect([await check(session, 'ann'), await check(session, 'nobody')]).toEqual([3, 3]);
    expect(
      await session.request({ type: 'changePassword', user: 'ann', password: 'a', newPassword: 'b' }),
    ).toMatchObject({ code: 3, uncertain: true });
  });

  it('change a password only by its rules', async () => {
    const { session, changeTo } = await start();
    expect(await changeTo('ann', 'Newer-123', 'wrong')).toBe(1);
    expect([await changeTo('ann', ''), await changeTo('ann', 'abc'), await changeTo('ann', 'ann-Secret1')]).toEqual([
      7, 11, 10,
    ]);
    expect([
      await changeTo('nobody', 'Newer-123'),
      await changeTo('off', 'Newer-123'),
      await changeTo('locked', 'Newer-123'),
    ]).toEqual([2, 5, 6]);
    expect(await changeTo('ann', ' Newer 123 ')).toBe(0);
    expect([await check(session, 'ann'), await check(session, 'ann', ' Newer 123 ')]).toEqual([1, 0]);
  });

  it('judge the administrator of a reset first', async () => {
    const { session, reset } = await start();
    for (const user of ['ann', 'nobody']) {
      const codes = [
        await reset(user, 'boss', 'wrong'),
        await reset(user, 'boss', ''),
        await reset(user, 'bob'),
        await reset(user, 'ghost'),
        await reset(user, 'a=b,,'),
      ];
      expect(codes, user).toEqual([24, 24, 24, 24, 24]);
    }
    expect([await reset('nobody', 'boss'), await reset('outsider', 'boss'), await check(session, 'ann')]).toEqual([
      2, 2, 0,
    ]);
    expect(await reset('ann', '.boss.people.acme', 'boss-Secret1')).toBe(0);
    expect(await check(session, 'ann', 'Fresh-123')).toBe(0);
  });

  it("leave the gateway's own requests to the gateway", async () => {
    const { code } = await start();
    await expect(code({ type: 'logon', user: 'ann', password: 'x' })).rejects.toMatchObject({
      code: 'UNSUPPORTED_REQUEST',
    });
    await expect(code({ type: 'includeExclude', user: 'ann' })).rejects.toMatchObject({ code: 'UNSUPPORTED_REQUEST' });
  });
});

describe('questions about the directory', () => {
  it('take a name, an LDAP DN or a dotted DN', async () => {
    const { connect } = await startCoreSite({ ldif: LDIF + person('big', { homeDirectory: 'x'.repeat(66_000) }) });
    const session = await connect();
    const rights = (trustee: string, letters: string): Request => ({
      type: 'rights',
      trustee,
      object: 'ann',
      attribute: 'Entry Rights',
      rights: letters,
    });
    const home = (object: string, attribute = 'HOME directory'): Request => ({
      type: 'readAttribute',
      object,
      attribute,
    });
    const cases: [Request, object][] = [
      [
        { type: 'getContext', user: 'ANN' },
        { code: 0, value: '.ann.people.acme' },
      ],
      [{ type: 'getContext', user: 'ops' }, { code: 2 }],
      [
        { type: 'listEquivalences', user: 'ann' },
        { code: 0, items: ['.ops.groups.acme'] },
      ],
      [
        { type: 'listEquivalences', user: 'nobody' },
        { code: 2, items: [] },
      ],
      [
        { type: 'groupMembers', group: 'ann' },
        { code: 8, items: [] },
      ],
      [
        { type: 'groupMembers', group: 'ops', cursor: 'made up' },
        { code: 7, items: [] },
      ],
      [{ type: 'securityEquals', user: 'ann', object: 'ann' }, { code: 0 }],
      [{ type: 'securityEquals', user: 'nobody', object: 'ops' }, { code: 2 }],
      [home('ann'), { code: 0, value: '/u/ann' }],
      [home('bob'), { code: 13 }],
      [home('big'), { code: 12 }],
      [home('ann', 'mail'), { code: 13 }],
      [home('ann', 'userPassword'), { code: 13 }],
      [rights('boss', 'SRW'), { code: 0 }],
      [rights('bob', 'W'), { code: 1 }],
      [rights('boss', 'X'), { code: 7 }],
      [rights('x'.repeat(257), 'R'), { code: 9 }],
    ];
    for (const ops of ['OPS', groupDn('ops'), '.ops.groups.acme', '.cn=ops.ou=groups.o=acme']) {
      cases.push([
        { type: 'groupMembers', group: ops },
        { code: 0, items: ['.ann.people.acme', '.off.people.acme', '.outsider.elsewhere.acme'] },
      ]);
      cases.push([{ type: 'securityEquals', user: 'ann', object: ops }, { code: 0 }]);
      cases.push([{ type: 'securityEquals', user: 'bob', object: ops }, { code: 1 }]);
    }
    for (const missing of ['ghost', groupDn('ghost'), '.ghost.acme', '.', '..', 'a=b,,', '=', 'cn="', '\0']) {
      cases.push(
        [{ type: 'groupMembers', group: missing }, { code: 8 }],
        [home(missing), { code: 8 }],
        [rights(missing, 'R'), { code: 8 }],
      );
      cases.push([{ type: 'securityEquals', user: 'ann', object: missing }, { code: 8 }]);
    }
    for (const [request, expected] of cases)
      expect(await session.request(request), JSON.stringify(request)).toMatchObject(expected);
  });
});

describe('password replication', () => {
  async function start() {
    const site = await startCoreSite({ ldif: person('ann') + person('bob') });
    await addPlatform(site.model, 'SYSB', 'DEFAULT', { replicatePasswords: true });
    await site.core.catchUp();
    const session = await site.connect();
    return {
      ...{ ...site, session },
      changePassword: (user: string) =>
        session.request(
          { type: 'changePassword', user, password: passwordOf(user), newPassword: 'Replicated-1' },
          60_000,
        ),
      sealed: async () =>
        (await site.model.store.db.selectFrom('events').select('sealed_password').execute()).flatMap(
          (row) => row.sealed_password ?? [],
        ),
    };
  }

  it('goes only to platforms that ask for it, is encrypted while it waits, and is erased once delivered', async () => {
    const { site, session, connect, changePassword, sealed, logged, audited } = await start();
    const [plain, replicating] = [await synced(session), await synced(await connect('SYSB'))];
    await changePassword('ann');
    expect(await sealed()).toHaveLength(1);
    expect(await plain.news()).toEqual([]);
    expect(await replicating.drain()).toMatchObject([
      { kind: 'replicatePassword', name: 'ann', password: 'Replicated-1' },
    ]);
    expect(await sealed()).toEqual([]);
    // The write-ahead log still has every page that was written.
    const written = readFileSync(`${site.database('core')}-wal`, 'latin1');
    expect(written).toContain('replicatePassword');
    expect(written + JSON.stringify([logged, audited])).not.toContain('Replicated-1');
  });

  it('waits for a new platform to have the user, and not for a user who is deleted', async () => {
    const { connect, changePassword, change, sealed } = await start();
    await Promise.all([changePassword('ann'), changePassword('bob')]);
    await change(rename(userDn('ann'), 'uid=anna'), remove(userDn('bob')));
    expect((await (await attach(await connect('SYSB'))).drain()).map(brief)).toEqual([
      'addUser anna',
      'replicatePassword anna',
    ]);
    expect(await sealed()).toEqual([]);
  });

  it('is erased when it is turned off', async () => {
    const { model, changePassword, sealed } = await start();
    await changePassword('ann');
    await model.platforms.update('SYSB', { replicatePasswords: false });
    expect(await sealed()).toEqual([]);
  });

  it('parks a password that was damaged, and goes on', async () => {
    const { model, connect, changePassword } = await start();
    const receiver = await synced(await connect('SYSB'));
    await changePassword('ann');
    await changePassword('bob');
    await model.store.db
      .updateTable('events')
      .set({ sealed_password: 'v1:AAAA:AAAA:AAAA' })
      .where('body', 'like', '%"ann"%')
      .execute();
    expect(await receiver.news()).toEqual(['replicatePassword bob']);
    expect((await model.journals.events('SYSB')).items).toMatchObject([
      { name: 'ann', state: 'parked', reason: expect.stringContaining('FOC006E') },
    ]);
  });

  it('does not start without its key, unless told to make a new one', async () => {
    const { site, core, changePassword, sealed } = await start();
    await changePassword('ann');
    await core.close();
    rmSync(site.path('certs', 'replication.key'));
    await expect(runCore(site)).rejects.toThrow(/FOC005E .*replication\.key/);
    expect(await sealed()).toHaveLength(1);
    await runCore(site, { newReplicationKey: true });
    expect(await sealed()).toEqual([]);
  });
});
