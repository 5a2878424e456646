import { describe, expect, it } from 'vitest';
import { makePlatform } from '../../harness/applier.js';
import { addGroup, addUser, event } from '../../harness/events.js';

const [join, leave] = (['addToGroup', 'removeFromGroup'] as const).map(
  (kind) => (name: string) => event(kind, name, { group: 'pay' }),
);
const warning = (text: string) => [{ result: 'warning', reason: expect.stringContaining(text) }];

async function site(entries: string) {
  const platform = makePlatform('AM.GROUP.INCLUDE PAY');
  await platform.acf('SET X(ROL)', `INSERT PAY ${entries} ROLE`);
  return platform;
}

describe("a role's masks and exclusions", () => {
  it('make a removal no success while a mask keeps the logonid in', async () => {
    const { send, results, acf, view } = await site('INCLUDE(PAY-)');
    await send(
      addGroup('pay'),
      ...['pay1', 'pay2', 'pay3', 'pay4', 'bob'].map((name) => addUser(name, { groups: ['pay'] })),
    );
    expect(await send(leave('pay1'))).toMatchObject(warning('PAY1 still has the role PAY, by INCLUDE(PAY-)'));
    expect(await send(addUser('pay2'))).toMatchObject(warning('PAY2 still has'));
    await acf('SET X(ROL)', 'CHANGE PAY EXCLUDE(PAY3)');
    expect(await results(leave('pay3'), leave('bob'))).toEqual(['success', 'success']);
    expect(['PAY1', 'PAY3', 'BOB'].map((name) => view.effectiveRolesOf(name))).toEqual([['PAY'], [], []]);
    expect(await send(event('deleteGroup', 'pay'))).toMatchObject(warning('PAY4 still has'));
  });

  it('make an add no success while an EXCLUDE keeps the logonid out', async () => {
    const { send, results } = await site('INCLUDE(OLD) EXCLUDE(TMP-)');
    await send(addGroup('pay'), addUser('tmp1'), addUser('bob'));
    expect(await send(join('tmp1'))).toMatchObject(warning('TMP1 does not have the role PAY, which has EXCLUDE(TMP-)'));
    const adds = ['tmp1', 'tmp2'].map((name) => addUser(name, { groups: ['pay'] }));
    expect(await results(...adds, join('bob'))).toEqual(['warning', 'warning', 'success']);
  });

  it('make no success of a membership in a role whose adoption is held', async () => {
    const { send, acf } = makePlatform();
    await acf('SET X(ROL)', 'INSERT PAY INCLUDE(PAY-) ROLE');
    await send(addGroup('pay'), addUser('pay1', { groups: ['pay'] }));
    expect(await send(leave('pay1'))).toMatchObject([
      { result: 'excluded', reason: expect.stringContaining('is held') },
    ]);
  });
});
