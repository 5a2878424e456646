import { describe, expect, it, vi } from 'vitest';
import type { Request } from '../../src/protocol/messages.js';
import { fullNameOf } from '../../src/support/full-name.js';
import { StatementCache } from '../../src/support/sqlite.js';
import { startCoreSite } from '../harness/core.js';
import { group, passwordOf, person, remove, rename, userDn } from '../harness/ldif.js';
import { attach } from '../harness/platform-session.js';

const LDIF = [
  person('ann', { displayName: 'Ann Åberg' }),
  person('bob', { givenName: 'Bob', sn: 'Stone' }),
  person('off', { loginDisabled: 'TRUE', cn: 'Olga Off' }),
  person('locked', { lockedByIntruder: 'TRUE' }),
  person('boss'),
  group('administrators', ['boss']),
].join('');

async function start(settings = {}) {
  const site = await startCoreSite({ ldif: LDIF, settings });
  const session = await site.connect();
  const events = await (await attach(session)).drain();
  const eventOf = (user: string) => events.find(({ name }) => name === user)!;
  const ask = async (request: Request) =>
    (await session.request(request, 60_000)) as { code: number; object?: string; fullName?: string };
  return { ...site, ask, eventOf, idOf: (user: string) => eventOf(user).object };
}

const check = (user: string, password = passwordOf(user), wantFullName?: boolean): Request => ({
  type: 'checkPassword',
  user,
  password,
  wantFullName,
});
const change = (user: string, newPassword: string, password = passwordOf(user)): Request => ({
  type: 'changePassword',
  user,
  password,
  newPassword,
});
const reset = (user: string, admin: string): Request => ({
  type: 'resetPassword',
  user,
  newPassword: 'Fresh-123',
  admin,
  adminPassword: passwordOf(admin),
});

describe('the object id in replies', () => {
  it("is that of the user's events, in every reply about a user who was found and in no other", async () => {
    const { ask, idOf } = await start();
    const cases: [Request, number, string?][] = [
      [check('ann'), 0, 'ann'],
      [check('ANN', 'wrong'), 1, 'ann'],
      [check('off'), 5, 'off'],
      [check('locked'), 6, 'locked'],
      [check('nobody'), 2],
      [check('ann', ''), 7],
      [change('ann', 'abc'), 11, 'ann'],
      [change('ann', 'Newer-123', 'wrong'), 1, 'ann'],
      [change('ann', 'Newer-123'), 0, 'ann'],
      [change('nobody', 'Newer-123'), 2],
      [reset('ann', 'boss'), 0, 'ann'],
      [reset('ann', 'bob'), 24],
      [reset('nobody', 'boss'), 2],
      [{ type: 'getContext', user: 'bob' }, 0, 'bob'],
      [{ type: 'listEquivalences', user: 'boss' }, 0, 'boss'],
      [{ type: 'securityEquals', user: 'boss', object: 'administrators' }, 0, 'boss'],
      [{ type: 'securityEquals', user: 'bob', object: 'administrators' }, 1, 'bob'],
      [{ type: 'securityEquals', user: 'bob', object: 'ghost' }, 8, 'bob'],
      [{ type: 'securityEquals', user: 'nobody', object: 'bob' }, 2],
      [{ type: 'groupMembers', group: 'administrators' }, 0],
    ];
    for (const [request, code, user] of cases) {
      const reply = await ask(request);
      expect([reply.code, reply.object, reply.fullName], JSON.stringify(request)).toEqual([
        code,
        user && idOf(user),
        undefined,
      ]);
    }
  });

  it('comes with a change whose answer was lost', async () => {
    const { ask, idOf, core } = await start();
    vi.spyOn(core.directory, 'changePassword').mockResolvedValue({ outcome: 'unknown', reason: 'lost' });
    vi.spyOn(core.directory, 'resetPassword').mockResolvedValue({ outcome: 'unknown', reason: 'lost' });
    for (const request of [change('ann', 'Newer-123'), reset('ann', 'boss')])
      expect(await ask(request)).toMatchObject({ code: 3, uncertain: true, object: idOf('ann') });
  });

  it('is of the entry whose password was judged, when another has taken its DN', async () => {
    const { ask, idOf, manager, core } = await start();
    await ask(check('ann'));
    await manager.importLdif(rename(userDn('ann'), 'uid=anna') + rename(userDn('bob'), 'uid=ann'));
    expect(await ask(check('ann', passwordOf('bob')))).toMatchObject({ code: 1, object: idOf('ann') });
    await core.catchUp();
    expect(await ask(check('ann', passwordOf('bob')))).toMatchObject({ code: 0, object: idOf('bob') });
    expect(await ask(check('anna', passwordOf('ann')))).toMatchObject({ code: 0, object: idOf('ann') });
    await manager.importLdif(remove(userDn('anna')));
    expect(await ask(check('anna', passwordOf('ann'), true))).toEqual({ type: 'verdict', code: 2 });
  });

  it("never comes with the groups of the DN's next holder", async () => {
    const { ask, manager, core } = await start();
    const read = core.directory.securityEquivalences.bind(core.directory);
    vi.spyOn(core.directory, 'securityEquivalences').mockImplementationOnce(async (dn) => {
      await manager.importLdif(rename(userDn('ann'), 'uid=anna') + rename(userDn('boss'), 'uid=ann'));
      return read(dn);
    });
    const question: Request = { type: 'securityEquals', user: 'ann', object: 'administrators' };
    expect([(await ask(question)).code, (await ask(question)).code]).toEqual([3, 1]);
  });
});

describe('the first look-up of a name', () => {
  it('goes by the index of names, and not through the whole Platform Set', async () => {
    const { ask } = await start();
    const prepared = vi.spyOn(StatementCache.prototype, 'prepare');
    expect(await ask(check('ann', undefined, true))).toMatchObject({ code: 0, fullName: 'Ann Åberg' });
    const statements = prepared.mock.results.map(({ value }) => value);
    prepared.mockRestore();
    const lookUps = statements.filter(({ source }) => /placements/.test(source) && /name_key/.test(source));
    expect(lookUps).toHaveLength(2);
    for (const { database, source } of lookUps) {
      const plan = database.prepare(`EXPLAIN QUERY PLAN ${source}`).all(source.match(/\?/g).map(() => null));
      expect(JSON.stringify(plan)).toContain('placements_by_name (name_key=?');
    }
  });
});

describe('wantFullName', () => {
  it("gives the name that the user's events give, whatever the code", async () => {
    const { ask, eventOf } = await start();
    const cases = [
      ['ann', passwordOf('ann'), 0, 'Ann Åberg'],
      ['bob', 'wrong', 1, 'Bob Stone'],
      ['off', passwordOf('off'), 5, 'Olga Off'],
      ['locked', 'wrong', 6, 'locked'],
    ] as const;
    for (const [user, password, code, fullName] of cases) {
      expect(await ask(check(user, password, true))).toMatchObject({ code, fullName });
      expect(fullNameOf(user, eventOf(user).attributes)).toBe(fullName);
    }
  });

  it('gives an empty name if events carry none', async () => {
    const { ask } = await start({ attributes: ['mail'] });
    expect(await ask(check('ann', 'wrong', true))).toMatchObject({ code: 1, fullName: '' });
  });

  it('gives 3, and judges no password, if the name cannot be read', async () => {
    const { ask, core } = await start();
    await ask(check('ann'));
    const judged = vi.spyOn(core.directory, 'checkPassword');
    const down = vi.spyOn(core.model.store.db, 'selectFrom').mockImplementation(() => {
      throw new Error('The store is down');
    });
    expect(await ask(check('ann', 'wrong', true))).toEqual({ type: 'verdict', code: 3 });
    expect(judged).not.toHaveBeenCalled();
    down.mockRestore();
  });
});
