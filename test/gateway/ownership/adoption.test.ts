import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { POWER_BITS } from '../../../src/acf2/model/fields.js';
import { UNKNOWN_OWNER } from '../../../src/acf2/model/links.js';
import { loadText } from '../../../src/config/members/load.js';
import { arePlainlyTwoPeople } from '../../../src/gateway/ownership/person-names.js';
import { ownershipPolicy } from '../../../src/gateway/ownership/policy.js';
import { addGroup, addUser, attributes, event, numbered, renameUser } from '../../harness/events.js';
import { makePlatform } from '../../harness/applier.js';

describe("a logonid's NAME and a full name", () => {
  it.each([
    ['SMITH, JOHN', 'John Smith'],
    ['J SMITH', 'John Smith'],
    ['SMITH J. - PAYROLL', 'John Smith'],
    ['JOHN SMITH', 'John A. Smith'],
    ['MUELLER, JOERG', 'Jörg Müller'],
    ['MULLER JORG', 'Jörg Müller'],
    ['PAT OBRIEN', "Pat O'Brien"],
    ['MARIA-CHRISTINA VAND', 'Maria-Christina Vanderbilt'],
    ['ANNLEE', 'Ann Lee'],
  ])("%j and %j may be one person's", (onHost, inDirectory) => {
    expect(arePlainlyTwoPeople(onHost, inDirectory)).toBe(false);
  });

  it.each([
    ['MARY SMITH', 'John Smith'],
    ['JOHN A SMITH', 'John B Smith'],
    ['M SMITH', 'John Smith'],
    ['J S', 'John Smith'],
    ['ANN LEE', 'Anna Leeds'],
    ['TREASURY BATCH', 'Ann Lee'],
    ['OPERATOR 1', 'Operator 12'],
  ])('%j and %j are two people', (onHost, inDirectory) => {
    expect(arePlainlyTwoPeople(onHost, inDirectory)).toBe(true);
  });

  it('are one person in any order of the words, and cut to 20 characters', () => {
    const words = fc.array(fc.stringMatching(/^[a-z]{2,12}$/), { minLength: 1, maxLength: 4 });
    fc.assert(
      fc.property(words, (name) => {
        const onHost = name.toReversed().join(', ').toUpperCase().slice(0, 20);
        expect(arePlainlyTwoPeople(onHost, name.join(' '))).toBe(false);
      }),
    );
  });
});

async function resultOf(statements: string, deck: string, { late = false, add = addUser('bob') } = {}) {
  const { acf, applier, results, view } = makePlatform(statements);
  await acf(deck);
  if (late) await applier().afterDrain();
  await results(add);
  return view.links('', 9).length === 1 ? 'adopted' : view.adoptions()[0]?.cause;
}

it.each(POWER_BITS)('a logonid with %s is held even under ACF2.ADOPT ALWAYS, and so is its role', async (bit) => {
  expect(await resultOf('ACF2.ADOPT ALWAYS', `INSERT BOB ${bit}`)).toBe('notPlain');
  const deck = `INSERT BOB ${bit}\nSET X(ROL)\nINSERT DEV INCLUDE(BOB) ROLE`;
  expect(await resultOf('ACF2.ADOPT ALWAYS', deck, { add: addGroup('dev') })).toBe('notPlain');
});

it.each([
  ['', false, 'adopted'],
  ['', true, 'notAutomatic'],
  ['ACF2.ADOPT ALWAYS', true, 'adopted'],
  ['ACF2.ADOPT NEVER', false, 'notAutomatic'],
  ['ACF2.ADOPT NEVER\nAM.USER.INCLUDE BOB', true, 'adopted'],
  ['AS.USER.INCLUDE BOB', true, 'adopted'],
  ['AM.USER.INCLUDE BO*', true, 'notAutomatic'],
])('a plain logonid under %j, after the first sync: %j, is %s', async (statements, late, expected) => {
  expect(await resultOf(statements, 'INSERT BOB TSO', { late })).toBe(expected);
});

it.each([
  ['', 'INCLUDE(ANN) ROLE', 'adopted'],
  ['', 'INCLUDE(ANN,PAY-) ROLE', 'notPlain'],
  ['', 'INCLUDE(OPS) GROUP', 'notPlain'],
  ['ACF2.MODEL ANN', 'INCLUDE(ANN) ROLE', 'notPlain'],
  ['AM.GROUP.INCLUDE DEV', 'INCLUDE(PAY-) ROLE', 'adopted'],
])('under %j a role with %s is %s', async (statements, operands, expected) => {
  expect(await resultOf(statements, `SET X(ROL)\nINSERT DEV ${operands}`, { add: addGroup('dev') })).toBe(expected);
});

it('where the members differ on adoption, the stricter holds', () => {
  const adopt = (...texts: string[]) => ownershipPolicy(...texts.map((text) => loadText(text).settings)).adopt;
  expect(adopt('', '')).toBe('FIRST');
  expect(adopt('ACF2.ADOPT ALWAYS', '')).toBe('ALWAYS');
  expect(adopt('ACF2.ADOPT ALWAYS', 'ACF2.ADOPT NEVER')).toBe('NEVER');
});

it('a rename never adopts: not with an INCLUDE, from a name that had no logonid, or at a later Full Sync', async () => {
  const { acf, results, view } = makePlatform('ACF2.ADOPT ALWAYS\nAM.USER.INCLUDE TREAS1');
  await acf('INSERT TREAS1');
  const events = [addUser('ann.long.name'), renameUser('ann.long.name', 'treas1')];
  await results(...events, addUser('treas1', { object: 'ann.long.name' }));
  expect([view.links('', 9), view.adoptions()]).toMatchObject([[], [{ name: 'TREAS1', cause: 'renamed' }]]);
});

it('a hold goes through at the next start once its cause is gone', async () => {
  const { acf, results, view, applier, fields } = makePlatform();
  await acf('INSERT BOB READALL');
  await results(addUser('bob', attributes({ cn: 'Bob Ray' })));
  await acf('CHANGE BOB NOREADALL');
  await applier().open();
  expect([view.adoptions(), fields('BOB')?.NAME]).toEqual([[], 'Bob Ray']);
});

describe('a privileged logonid that has a link', () => {
  it('is barred and taken out of roles, and is given nothing', async () => {
    const { acf, results, view, fields } = makePlatform();
    await results(addGroup('dev'), addGroup('ops'), addUser('bob', { groups: ['dev'] }));
    await acf('CHANGE BOB SECURITY');
    await results(event('addToGroup', 'bob', { group: 'ops' }), event('modifyUser', 'bob', attributes({ cn: 'X Y' })));
    await results(event('removeFromGroup', 'bob', { group: 'dev' }), event('disableUser', 'bob'));
    expect(await results(event('enableUser', 'bob'))).toEqual(['warning']);
    expect([view.rolesOf('BOB'), fields('BOB')?.NAME, fields('BOB')?.SUSPEND]).toEqual([[], undefined, true]);
    expect(view.linkTo('logonid', 'BOB')?.bar).toBeUndefined();
  });

  it("stays its user's through a rename, and is barred when the user leaves", async () => {
    const { acf, results, view, fields } = makePlatform();
    await results(addUser('bob'));
    await acf('CHANGE BOB AUDIT');
    await results(renameUser('bob', 'rob'));
    expect(await results(addUser('bob', { object: 'newcomer' }))).toEqual(['excluded']);
    await results(event('deleteUser', 'rob', { object: 'bob' }));
    expect([fields('ROB'), fields('BOB')?.SUSPEND]).toEqual([undefined, true]);
    expect(view.linkTo('logonid', 'BOB')).toMatchObject({ objectId: 'bob', bar: 'left' });
  });
});

describe('those whom a Full Sync lacks', () => {
  async function afterSync(journal: string, fullSync: boolean) {
    const platform = makePlatform();
    await platform.applier().open();
    await platform.results(addUser('ann'), addUser('bob'), addUser('eve'));
    const applier = platform.applier(journal, 2);
    await applier.open({ fullSync });
    await applier.apply([numbered(addUser('ann'), 11), numbered({ ...addUser('eve'), kind: 'unknown' }, 12)]);
    await applier.afterDrain();
    return { ...platform, barred: () => ['ANN', 'BOB', 'EVE'].filter((name) => platform.fields(name)!.SUSPEND) };
  }

  it.each([
    ['J1', true, ['BOB']],
    ['J2', false, ['BOB']],
    ['J1', false, []],
  ])(
    'in journal %s, asked for: %j, are %j. One whose event is parked is not lacking',
    async (journal, asked, barred) => {
      expect((await afterSync(journal, asked)).barred()).toEqual(barred);
    },
  );

  it('include one who logged on and left before the first Full Sync came to them', async () => {
    const { acf, host, applier, fields } = makePlatform();
    await acf('INSERT BOB');
    await host.changeState(() => ({
      state: [{ kind: 'link', link: { objectId: 'bob', kind: 'logonid', name: 'BOB' } }],
    }));
    await applier().open();
    await applier().afterDrain();
    expect(fields('BOB')?.SUSPEND).toBe(true);
  });

  /** As logons that came before any event have held them. */
  async function withHeld(...objectIds: string[]) {
    const platform = makePlatform();
    const state = objectIds.map((objectId, at) => {
      const names = { name: `USER${at}`, objectId, objectName: `USER${at}` };
      return {
        kind: 'putAdoption',
        adoption: { kind: 'logonid', ...names, state: 'held', cause: 'notPlain', reason: '' },
      };
    });
    await platform.host.changeState(() => ({ state }));
    await platform.applier().open();
    return { ...platform, held: () => platform.view.adoptions('held').map(({ objectId }) => objectId) };
  }

  it('lose an adoption that their logon held, unless the core sent no id', async () => {
    const { applier, send, held } = await withHeld('gone', 'parked', UNKNOWN_OWNER);
    await send({ ...addUser('user1', { object: 'parked' }), kind: 'unknown' });
    await applier().afterDrain();
    expect(held()).toEqual(['parked', UNKNOWN_OWNER]);
  });

  it.each(['deleteUser', 'deletePendingUser'] as const)('lose it by a %s that no add came before', async (kind) => {
    const { send, held } = await withHeld('gone', 'stays');
    await send(event(kind, 'user0', { object: 'gone' }));
    expect(held()).toEqual(['stays']);
  });

  it('come back with an add, and do not give their name to another object', async () => {
    const { applier, barred, view } = await afterSync('J2', false);
    await applier('J2', 2).apply([numbered(addUser('bob', { object: 'newcomer' }), 13)]);
    expect(view.adoptions()).toMatchObject([{ name: 'BOB', cause: 'taken' }]);
    await applier('J2', 2).apply([numbered(addUser('bob'), 14)]);
    expect(barred()).toEqual([]);
  });
});
