// What an administrator sees of links and holds, and what each decision leaves in the embedded ACF2.
import { describe, expect, it } from 'vitest';
import { UNKNOWN_OWNER } from '../../../src/acf2/model/links.js';
import { decide, select, type DecisionVerb } from '../../../src/gateway/ownership/decisions.js';
import { dueObjects } from '../../../src/gateway/ownership/ledger.js';
import { adoptionRow, allLinks, describeSides, linkRow } from '../../../src/gateway/ownership/listing.js';
import { database, group, held, user, viewOf } from './records.js';

const LINK = { kind: 'logonid', name: 'ANN', objectId: 'ann' } as const;
const RELEASED = { state: 'refused', cause: 'released', reason: 'An administrator has released it.' } as const;

async function platform() {
  const made = await database();
  const rows = (verb: DecisionVerb, name: string) =>
    select(made.view, verb, { names: new Set([name]), matchesMask: () => false });
  const run = (verb: DecisionVerb, name: string) =>
    made.host.changeState((view) => decide(view, verb, rows(verb, name).chosen[0]));
  return { ...made, rows, run };
}

describe('a listing', () => {
  it.each([
    [{}, undefined],
    [{ bar: 'disabled' }, 'Barred: the user is disabled.'],
    [{ bar: 'absent' }, 'Barred: the last Full Sync lacked the user.'],
    [{ bar: 'renamed' }, 'Barred: it could not follow the user to a new name.'],
    [{ bar: 'left', kept: true }, 'Barred: the user has left. It could not be renamed or deleted with its owner.'],
    [{ objectId: UNKNOWN_OWNER, kept: true }, 'It has logged on by name alone.'],
    [{ kind: 'role', kept: true }, 'It could not be renamed or deleted with its owner.'],
  ] as const)('remarks on a link with %j: %s', (more, reason) => {
    expect(linkRow(viewOf({}), { ...LINK, ...more }).reason).toBe(reason);
  });

  it('shows both sides of every link', async () => {
    const { save, change, view } = await platform();
    await save(user('ann', { fields: { NAME: 'Ann B. Lee' }, absent: true }));
    await save(group('pay', { absent: true }));
    await change((ledger) => ledger.adopt({ ...LINK, name: 'BOB', objectId: UNKNOWN_OWNER, objectName: 'BOB' }));
    const rows = [...allLinks(view)].map((link) => linkRow(view, link));
    expect(rows.map((row) => [describeSides(row), row.state, row.object, row.bar, row.reason])).toEqual([
      [
        'logonid ANN ("ANN LEE") for "ann" ("Ann B. Lee")',
        'linked',
        'ann',
        'absent',
        'Barred: the last Full Sync lacked the user.',
      ],
      ['role PAY for "pay"', 'linked', 'pay', undefined, 'The last Full Sync lacked the group.'],
      ['logonid BOB for an unknown owner', 'linked', undefined, undefined, 'It has logged on by name alone.'],
    ]);
  });

  it('shows a hold with its cause', () => {
    const view = viewOf({ logonids: { ANN: { NAME: 'ANN LEE' } } });
    const { objectId, ...shown } = held('ANN', 'ann', { fullName: 'Ann Roe' });
    expect(adoptionRow(view, { ...shown, objectId })).toEqual({ ...shown, object: 'ann', recordFullName: 'ANN LEE' });
    expect(adoptionRow(view, held('ANN', UNKNOWN_OWNER, RELEASED))).toMatchObject({
      state: 'refused',
      object: undefined,
    });
  });
});

describe('a decision', () => {
  it('by a mask does not adopt after a rename, but one by name does', async () => {
    const { hold, run, view } = await platform();
    await hold(held('ANN', 'ann', { cause: 'renamed' }), held('BOB', 'bob'));
    const { chosen, passedOver } = select(view, 'adopt', {
      names: new Set(),
      matchesMask: () => true,
      kind: 'logonid',
    });
    expect([chosen, passedOver]).toMatchObject([[{ name: 'BOB' }], [{ name: 'ANN' }]]);
    expect((await run('adopt', 'ANN')).row).toEqual(passedOver[0]);
    expect([view.linkTo('logonid', 'ANN'), view.adoptions()]).toEqual([LINK, [held('BOB', 'bob')]]);
  });

  it('does nothing if the link or the hold has gone', () => {
    const view = viewOf({});
    expect(decide(view, 'release', linkRow(view, LINK))).toEqual({ row: undefined, state: [] });
    expect(decide(view, 'adopt', adoptionRow(view, held('ANN', 'ann')))).toEqual({ row: undefined, state: [] });
  });

  it('to release a link counts as a refusal, and lets those who wait for the name try again', async () => {
    const { save, change, run, rows, view } = await platform();
    for (const id of ['ann', 'bob']) await save(user(id));
    await change((ledger) => ledger.wait('new', 'logonid', 'ANN'));
    expect(rows('release', 'ANN')).toMatchObject({ chosen: [{ name: 'ANN' }], passedOver: [] });
    await run('release', 'ANN');
    expect([view.linkOf('ann'), view.adoptions(), dueObjects(view)]).toEqual([
      undefined,
      [held('ANN', 'ann', RELEASED)],
      ['new'],
    ]);
    await run('release', 'ANN');
    expect([view.adoptions(), dueObjects(view)]).toEqual([[], ['ann', 'new']]);
  });

  it('to release a link by name alone refuses whoever has the name', async () => {
    const { write, run, view } = await platform();
    await write({ kind: 'link', link: { ...LINK, objectId: UNKNOWN_OWNER, kept: true } });
    await run('release', 'ANN');
    expect(view.adoptions()).toEqual([held('ANN', UNKNOWN_OWNER, { ...RELEASED, objectName: 'ANN' })]);
    await run('release', 'ANN');
    expect([view.adoptions(), dueObjects(view)]).toEqual([[], []]);
  });

  it('to release refuses nobody if the owner has another name, or has gone', async () => {
    const { save, write, run, view } = await platform();
    await save(user('ann', { name: 'ann.lee' }));
    await write({ kind: 'link', link: { ...LINK, name: 'BOB', objectId: 'gone', kept: true } });
    for (const name of ['ANN', 'BOB']) await run('release', name);
    expect([[...allLinks(view)], view.adoptions(), dueObjects(view)]).toEqual([[], [], ['ann']]);
  });

  it("to release leaves a namesake's hold standing, and takes the link before a namesake's refusal", async () => {
    const { save, hold, run, rows, view } = await platform();
    for (const id of ['ann', 'bob']) await save(user(id));
    await hold(held('ANN', 'new'), held('BOB', 'new', RELEASED), held('CY', 'cy'));
    expect([rows('release', 'BOB').chosen, rows('release', 'CY').chosen]).toMatchObject([[{ state: 'linked' }], []]);
    await run('release', 'ANN');
    expect(view.adoption('logonid', 'ANN')).toEqual(held('ANN', 'new'));
  });
});
