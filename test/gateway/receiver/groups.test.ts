import { expect, it } from 'vitest';
import { addGroup, addUser, event, renameGroup, renameUser } from '../../harness/events.js';
import { makePlatform } from '../../harness/applier.js';

const join = (name: string, group: string) => event('addToGroup', name, { group });
const leave = (name: string, group: string) => event('removeFromGroup', name, { group });

it('keeps a role for each group, with its members', async () => {
  const { results, view } = makePlatform();
  await results(addGroup('dev'), addUser('bob', { groups: ['dev'] }), addUser('eve'));
  const changes = [join('eve', 'dev'), join('eve', 'dev'), leave('bob', 'dev'), leave('bob', 'dev')];
  expect(await results(...changes)).toEqual(['success', 'ignored', 'success', 'ignored']);
  await results(event('deletePendingGroup', 'dev'));
  expect(view.membersOf('DEV')).toEqual(['EVE']);
  await results(event('deleteGroup', 'dev'));
  expect(view.hasRole('DEV')).toBe(false);
});

it.each(['', 'EXCLUDEUNMANAGED'])(
  'an add with all groups and %j takes back only what the directory gave',
  async (statement) => {
    const { results, acf, view } = makePlatform(`${statement}\nAM.GROUP.EXCLUDE KEPT`);
    await results(addGroup('dev'), addGroup('ops'), addGroup('qa'), addUser('bob', { groups: ['ops'] }));
    await acf(
      'SET X(ROL)',
      'CHANGE QA INCLUDE(BOB) ADD',
      'INSERT LOCAL INCLUDE(BOB) ROLE',
      'INSERT KEPT INCLUDE(BOB) ROLE',
    );
    await results(addUser('bob', { groups: ['dev'], allGroups: false }));
    expect(view.rolesOf('BOB')).toEqual(['DEV', 'KEPT', 'LOCAL', 'OPS', 'QA']);
    await results(addUser('bob', { groups: ['dev'] }));
    expect(view.rolesOf('BOB')).toEqual(['DEV', 'KEPT', 'LOCAL', 'QA']);
  },
);

it.each(['EXCLUDE(E-)', 'INCLUDE(PAY-)'])(
  'a role with %s keeps its name, and still follows its group',
  async (operand) => {
    const { send, acf, view } = makePlatform();
    await send(addGroup('dev'), addUser('bob', { groups: ['dev'] }), addUser('eve', { groups: ['dev'] }));
    await acf('SET X(ROL)', `CHANGE DEV ${operand} ADD`);
    expect(await send(renameGroup('dev', 'eng'))).toMatchObject([
      { result: 'excluded', reason: expect.stringContaining('which a rename would lose'), commands: [] },
    ]);
    await send(leave('bob', 'eng'));
    expect([view.hasRole('ENG'), view.rolesOf('BOB'), view.rolesOf('EVE')]).toEqual([false, [], ['DEV']]);
  },
);

it("an adopted role loses a member who leaves, but keeps the host's members while its group goes", async () => {
  const { results, acf, view } = makePlatform();
  await acf('SET X(ROL)', 'INSERT DEV INCLUDE(ANN,BOB,OLD) ROLE');
  await results(addGroup('dev'), ...['ann', 'bob', 'eve'].map((name) => addUser(name, { groups: ['dev'] })));
  await results(leave('ann', 'dev'), event('deletePendingGroup', 'dev'), leave('bob', 'dev'), leave('eve', 'dev'));
  expect(view.membersOf('DEV')).toEqual(['BOB', 'OLD']);
  await results(event('deleteGroup', 'dev'));
  expect([view.membersOf('DEV'), view.linkTo('role', 'DEV')]).toEqual([['BOB', 'OLD'], undefined]);
});

it('a group with no legal name parks nobody, and has its members once it is renamed', async () => {
  const { results, view } = makePlatform();
  const group = 'engineering';
  const events = [addGroup(group), addUser('bob', { groups: [group] }), addUser('eve'), join('eve', group)];
  expect(await results(...events)).toEqual(['excluded', 'success', 'success', 'excluded']);
  await results(
    addUser('cy', { groups: [group] }),
    leave('cy', group),
    renameUser('bob', 'rob'),
    renameGroup(group, 'eng'),
  );
  expect(view.membersOf('ENG')).toEqual(['EVE', 'ROB']);
});

it('groups that differ only in case, or by Unicode folding, do not share a role', async () => {
  const { results, view } = makePlatform();
  const groups = ['ops', 'OPS', 'opſ'];
  expect(await results(...groups.map((name) => addGroup(name)))).toEqual(['success', 'excluded', 'excluded']);
  await results(...groups.map((name, index) => addUser(`u${index}`, { groups: [name] })), leave('u0', 'OPS'));
  expect(view.membersOf('OPS')).toEqual(['U0']);
  await results(event('deleteGroup', 'ops'));
  expect(view.membersOf('OPS')).toEqual(['U1']);
});

it('swaps two roles', async () => {
  const { results, view } = makePlatform();
  await results(
    addGroup('dev'),
    addGroup('ops'),
    addUser('bob', { groups: ['dev'] }),
    addUser('eve', { groups: ['ops'] }),
  );
  await results(renameGroup('dev', 'ops'), renameGroup('ops', 'dev'), addUser('cy', { groups: ['ops'] }));
  expect([view.membersOf('OPS'), view.membersOf('DEV')]).toEqual([['BOB', 'CY'], ['EVE']]);
});

it('a group that left and came back does not regain its old members', async () => {
  const { results, view } = makePlatform();
  await results(addGroup('dev'), addUser('bob', { groups: ['dev'] }), event('deleteGroup', 'dev'), addGroup('dev'));
  await results(renameUser('bob', 'rob'));
  expect(view.membersOf('DEV')).toEqual([]);
});

it('leaves an excluded role alone, and warns of a group that it has never heard of', async () => {
  const { results, acf, view } = makePlatform('AM.GROUP.EXCLUDE SYS*');
  await acf('SET X(ROL)', 'INSERT SYSPROG INCLUDE(ANN) ROLE', 'INSERT LOCAL INCLUDE(ANN) ROLE');
  const events = [addGroup('sysprog'), addUser('bob'), join('bob', 'sysprog'), event('deleteGroup', 'sysprog')];
  expect(await results(...events, join('bob', 'local'))).toEqual([
    'excluded',
    'success',
    'excluded',
    'excluded',
    'warning',
  ]);
  expect([view.membersOf('SYSPROG'), view.membersOf('LOCAL')]).toEqual([['ANN'], ['ANN']]);
});
