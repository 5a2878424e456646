// What the ledger writes, read back from the embedded ACF2.
import { describe, expect, it } from 'vitest';
import { UNKNOWN_OWNER } from '../../../src/acf2/model/links.js';
import { dropHeldAdoptions, dueObjects, groupKey, isForgotten } from '../../../src/gateway/ownership/ledger.js';
import { isRenamed, isStaleNote, Ledger, mayBeRenamed, noteKeys } from '../../../src/gateway/ownership/ledger.js';
import { database, group, held, user, viewOf } from './records.js';

const GRANTS = { TSO: { value: true, replaced: false } };
const ANN = { kind: 'logonid', name: 'ANN', objectId: 'ann', objectName: 'ann' } as const;

it('a unit begins with nothing to do', () => {
  expect(new Ledger(viewOf({}))).toMatchObject({ commands: [], clearance: [], state: [], warnings: [] });
});

describe('an object', () => {
  it('is read back whole, from a note in the format that existing sites have', async () => {
    const { save, read, view } = await database();
    const ann = user('ann', { since: 3, groups: ['1 pay', '2 ops'], given: ['2 ops', '1 pay'], fields: { TSO: true } });
    await save(ann);
    expect(view.linkOf('ann')!.note).toBe('["logonid","ann",3,false,false,["1 pay","2 ops"],{"TSO":true}]');
    expect(read.entry('ann')).toEqual({ ...ann, given: ann.groups });
    for (const more of [
      { given: ['1 pay'] },
      { given: ['1 pay', '3 x'] },
      { given: [...ann.groups, '3 x'], absent: true },
    ]) {
      await save({ ...ann, ...more });
      expect(read.entry('ann')).toEqual({ ...ann, ...more });
    }
  });

  it('that only a logon has linked has its logonid, and nothing else', async () => {
    const { change, read } = await database();
    await change((ledger) => ledger.adopt(ANN));
    const nothing = { since: 0, disabled: false, deletePending: false, groups: [], given: [], fields: {} };
    expect(read.entry('ann')).toEqual({ id: 'ann', kind: 'logonid', name: 'ANN', local: 'ANN', ...nothing });
  });

  it('is written only if it has changed, or its link has a bar that it should not', async () => {
    const { save, write, view } = await database();
    const [ann, dee] = [user('ann'), user('dee', { local: undefined })];
    expect([await save(ann), await save(ann), await save(dee), await save(dee)]).toEqual([1, 0, 2, 0]);
    await write({ kind: 'bar', logonid: 'ANN', bar: 'disabled' });
    expect([await save(ann), view.linkOf('ann')!.bar]).toEqual([1, undefined]);
    await save({ ...ann, disabled: true });
    expect(view.linkOf('ann')!.bar).toBe('disabled');
  });

  it('is known with no record too, and leaves nothing behind once it is forgotten', async () => {
    const { save, change, hold, read, view } = await database();
    const unlinked = user('ann', { local: undefined, since: 2 });
    await save(user('ann', { since: 2 }));
    await save(unlinked);
    expect([read.entry('ann'), view.linkTo('logonid', 'ANN')]).toEqual([unlinked, undefined]);
    expect(view.recallKeys('')).toEqual(['"object""ann"']);
    await save(user('ann'));
    expect([read.holderOf('logonid', 'ANN'), view.recallKeys('')]).toEqual([user('ann'), []]);

    await save(user('bob', { local: undefined }));
    await hold(held('BOB', 'bob', { state: 'refused' }));
    expect(['ann', 'bob'].map((id) => isForgotten(view, id))).toEqual([false, false]);
    await change((ledger) => ['ann', 'bob'].forEach((id) => ledger.forget(user(id))));
    expect(['ann', 'bob'].map((id) => isForgotten(view, id))).toEqual([true, true]);
    expect(read.holderOf('logonid', 'ANN')).toBeUndefined();
  });

  it('is not forgotten while it keeps a record, or waits for one', async () => {
    const { change, hold, view } = await database();
    await change((ledger) => ledger.keep(user('ann'), 'ANN'));
    await hold(held('BOB', 'bob'), held('CY', 'cy', { state: 'refused' }));
    expect(['ann', 'bob'].map((id) => isForgotten(view, id))).toEqual([false, false]);
    expect(dropHeldAdoptions(view, 'bob')).toEqual([{ kind: 'dropAdoption', record: 'logonid', name: 'BOB' }]);
    expect(dropHeldAdoptions(view, 'cy')).toEqual([]);
  });

  it.each([
    ['held', { local: undefined }, true],
    ['held', { local: undefined, name: 'anna' }, false],
    ['held', { local: undefined, deletePending: true }, false],
    ['held', { local: undefined, absent: true }, false],
    ['held', {}, false],
    ['refused', { local: undefined, deletePending: true }, true],
  ] as const)('whose adoption is %s, when saved with %j, still has it: %s', (state, more, stays) => {
    const ledger = new Ledger(viewOf({ adoptions: [held('ANN', 'ann', { state })] }));
    ledger.save(undefined, user('ann', more));
    const drops = ledger.state.filter(({ kind }) => kind === 'dropAdoption');
    expect(drops).toEqual(stays ? [] : [{ kind: 'dropAdoption', record: 'logonid', name: 'ANN' }]);
  });
});

describe('a rename', () => {
  it.each([
    [undefined, { local: undefined }, false],
    [{}, { name: 'anna' }, true],
    [{}, { name: 'anna', local: 'ANNA' }, false],
    [{ local: undefined }, { name: 'Ann', local: undefined }, false],
    [{ local: undefined, renamed: true }, { local: undefined }, true],
  ] as const)('from %j to %j is still to be followed: %s', (before, after, expected) => {
    expect(isRenamed(before && user('ann', before), user('ann', after))).toBe(expected);
  });

  it('is remembered until the user has a logonid of the new name', async () => {
    const { save, view, read } = await database();
    await save(user('ann', { local: undefined }));
    expect(['ANN', 'BOB'].map((name) => mayBeRenamed(view, 'ann', name))).toEqual([false, true]);
    await save(user('ann', { name: 'bob', local: undefined }));
    expect(mayBeRenamed(view, 'ann', 'BOB')).toBe(true);
    await save(user('ann', { name: 'bob', local: 'BOB' }));
    expect(read.entry('ann')!.renamed).toBeUndefined();
  });

  it('is supposed of a user who has a logonid, or waits for one of another name', () => {
    const links = [{ ...ANN, name: 'OLD', note: '["logonid","ann",0,false,false,[],{}]' }];
    expect(mayBeRenamed(viewOf({ links }), 'ann', 'ANN')).toBe(true);
    expect(mayBeRenamed(viewOf({ adoptions: [held('ANN', 'ann'), held('OLD', 'ann')] }), 'ann', 'ANN')).toBe(true);
  });
});

describe('an adoption', () => {
  it('takes a logonid from its former owner, with what their groups gave it', async () => {
    const { save, change, hold, view, read } = await database();
    await save(user('old', { name: 'ann', local: 'ANN' }));
    await change((ledger) => ledger.noteGrants('ANN', GRANTS));
    await change((ledger) => ledger.adopt({ ...ANN, objectId: 'old' }));
    expect(read.grantsOn('ANN')).toEqual(GRANTS);
    await hold(held('ANN', 'ann'));
    await change((ledger) => ledger.adopt(ANN));
    expect(view.linkTo('logonid', 'ANN')).toEqual({ kind: 'logonid', name: 'ANN', objectId: 'ann' });
    expect([read.grantsOn('ANN'), view.adoptions(), read.entry('old')!.local]).toEqual([{}, [], undefined]);
  });

  it('leaves the stored password in use when its unknown owner gets an id', async () => {
    const { change, host, view, read } = await database();
    await change((ledger) => ledger.adopt({ ...ANN, objectId: UNKNOWN_OWNER }));
    expect([view.linkTo('logonid', 'ANN')!.kept, read.holderOf('logonid', 'ANN')]).toEqual([true, undefined]);
    await host.storePassword('ANN', 'Secret1');
    await change((ledger) => ledger.adopt(ANN));
    const { owner, directory } = host.entryState('ANN').passwordOrigin!;
    expect([owner, directory!.ended]).toEqual(['ann', undefined]);
  });

  it('by a user who has a logonid leaves that one theirs, barred as they are, and ends its password', async () => {
    const { save, change, host, view, read } = await database();
    await save(user('bob', { disabled: true }));
    await host.storePassword('BOB', 'Secret1');
    await change((ledger) => ledger.adopt({ ...ANN, objectId: 'bob', objectName: 'Ann' }));
    expect(read.entry('bob')).toEqual(user('bob', { name: 'Ann', local: 'ANN', disabled: true }));
    expect(view.keptLinks()).toEqual([{ kind: 'logonid', name: 'BOB', objectId: 'bob', bar: 'disabled', kept: true }]);
    expect(host.entryState('BOB').passwordOrigin!.directory!.ended).toBe(true);
    expect(read.holderOf('logonid', 'BOB')).toBeUndefined();
  });

  it("of a role is noted for the Receiver's next pass, once", async () => {
    const { save, change, view, read } = await database();
    await save(group('pay', { name: 'Pay', local: undefined }));
    await change((ledger) => ledger.noteGrants('PAY', GRANTS));
    await change((ledger) => ledger.adopt({ kind: 'role', name: 'PAY', objectId: 'pay', objectName: 'PAY' }));
    expect(read.entry('pay')).toEqual(group('pay', { name: 'Pay', adopted: true }));
    expect([dueObjects(view), view.keptLinks(), read.grantsOn('PAY')]).toEqual([['pay'], [], GRANTS]);
    await change((ledger) => expect(ledger.takeAdopted('pay')).toBe(true));
    expect(await change((ledger) => expect(ledger.takeAdopted('pay')).toBe(false))).toBe(0);
    await change((ledger) => ledger.clearDue('pay'));
    expect(dueObjects(view)).toEqual([]);
  });

  it('does not end the password of a logonid when a role of its name is kept', () => {
    const ledger = new Ledger(viewOf({}));
    ledger.keep(group('pay'), 'PAY');
    expect(ledger.state).toEqual([{ kind: 'link', link: { objectId: 'pay', kind: 'role', name: 'PAY', kept: true } }]);
  });
});

describe('a group', () => {
  const [pay, other] = [group('cn=pay roll', { name: 'pay', local: 'PAY', since: 4 }), group('other', { since: 5 })];

  it('is found by its key, unless it has left and come back', async () => {
    const { save, read } = await database();
    await save(pay);
    expect(groupKey(pay)).toBe('4 cn=pay roll');
    expect(['4 cn=pay roll', '3 cn=pay roll', '4 gone'].map((key) => read.group(key))).toEqual([
      pay,
      undefined,
      undefined,
    ]);
  });

  it('gives up its name at a rename, but not one that another has taken since', async () => {
    const { change, read } = await database();
    const name = (...args: Parameters<Ledger['nameGroup']>) => change((ledger) => ledger.nameGroup(...args));
    const keys = () => ['pay', 'wages'].map((each) => read.groupKeyFor(each));
    expect([await name(pay, undefined, 'pay'), await name(pay, 'pay', 'pay')]).toEqual([1, 0]);
    await name(pay, 'pay', 'wages');
    expect(keys()).toEqual([undefined, '4 cn=pay roll']);
    await name(other, undefined, 'wages');
    expect([await name(pay, 'wages', undefined), keys()]).toEqual([0, [undefined, '5 other']]);
  });

  it('with no role has its members noted until they are taken', async () => {
    const { change, view } = await database();
    const note = (...args: Parameters<Ledger['noteMember']>) => change((ledger) => ledger.noteMember(...args));
    for (const member of ['ann', 'bob', 'cy']) await note('4 pay', member, true);
    await note('4 payroll', 'dee', true);
    expect([
      await note('4 pay', 'ann', true),
      await note('4 pay', 'dee', false),
      await note('4 pay', 'bob', false),
    ]).toEqual([0, 0, 1]);
    await change((ledger) => expect(ledger.takeMembers('4 pay')).toEqual(['ann', 'cy']));
    expect(noteKeys(view)).toEqual(['"member""4 payroll""dee"']);
  });
});

describe('a note', () => {
  it('of grants is written only if it differs, and the last of one unit holds', async () => {
    const { change, read, view } = await database();
    const note = (...all: (typeof GRANTS | object)[]) =>
      change((ledger) => all.forEach((each) => ledger.noteGrants('ANN', each)));
    expect([await note({}), await note(GRANTS), await note(GRANTS)]).toEqual([0, 1, 0]);
    await note({}, GRANTS);
    expect(read.grantsOn('ANN')).toEqual(GRANTS);
    expect(await change((ledger) => [ledger.makeDue('ann'), ledger.noteGrants('ANN', GRANTS)])).toBe(1);
    await note({});
    expect(view.recallKeys('')).toEqual(['due ann']);
  });

  it('makes those who wait for a name due when it is released', async () => {
    const { change, view } = await database();
    await change((ledger) => [ledger.wait('new', 'logonid', 'ANN'), ledger.wait('anns', 'role', 'ANN')]);
    await change((ledger) => ledger.release('logonid', 'ANN'));
    expect([dueObjects(view), noteKeys(view)]).toEqual([['new'], ['"waiting""role""ANN""anns"']]);
  });

  it('is stale once the object or the logonid that it is about has gone', async () => {
    const { save, change, view } = await database();
    await save(user('a "b" \\', { name: 'ann', local: undefined }));
    await change((ledger) => {
      ledger.adopt({ ...ANN, objectId: 'a "b" \\' });
      for (const logonid of ['ANN', 'BOB']) ledger.noteGrants(logonid, GRANTS);
      for (const id of ['a "b" \\', 'gone']) ledger.noteMember('4 pay', id, true);
      ledger.wait('gone', 'logonid', 'ANN');
    });
    expect(noteKeys(view)).toHaveLength(6);
    expect(noteKeys(view).filter((key) => isStaleNote(view, key))).toEqual([
      '"waiting""logonid""ANN""gone"',
      '"member""4 pay""gone"',
      '"grants""BOB"',
    ]);
  });
});
