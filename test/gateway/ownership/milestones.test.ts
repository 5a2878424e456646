import { expect, it } from 'vitest';
import { attached, checkFormat, drained, fullSyncUnderWay } from '../../../src/gateway/ownership/milestones.js';
import { isFirstSyncOver, isFullSyncOwed, isMissedByFullSync } from '../../../src/gateway/ownership/milestones.js';
import { lastJournal, lastModels, markForPruning, oweFullSync } from '../../../src/gateway/ownership/milestones.js';
import { parkedInFullSync, pruningMark } from '../../../src/gateway/ownership/milestones.js';
import { database, viewOf } from './records.js';

async function platform() {
  const { view, write } = await database();
  return {
    view,
    write,
    attach: (journal: string, more = {}) => write(...attached(view, journal, { fullSync: false, models: [], ...more })),
    drain: () => write(...drained(view)),
    applied: (objectId: string, eventId: number) => write({ kind: 'eventApplied', journalId: 'J1', objectId, eventId }),
  };
}

it('the first Full Sync lasts from the first attach until the journal is drained', async () => {
  const { view, attach, drain } = await platform();
  expect([lastJournal(view), lastModels(view), fullSyncUnderWay(view)]).toEqual([undefined, [], undefined]);
  await attach('J1', { models: ['STAFF', 'TEMP'] });
  expect([lastJournal(view), lastModels(view)]).toEqual(['J1', ['STAFF', 'TEMP']]);
  await attach('J1');
  expect([isFirstSyncOver(view), fullSyncUnderWay(view)]).toEqual([false, { journal: 'J1', after: 0 }]);
  await drain();
  expect([isFirstSyncOver(view), fullSyncUnderWay(view), drained(view), lastModels(view)]).toEqual([
    true,
    undefined,
    [],
    [],
  ]);
  await attach('J1');
  expect(fullSyncUnderWay(view)).toBeUndefined();
});

it('a new journal begins a Full Sync, and the return to a known one abandons it', async () => {
  const { view, write, attach } = await platform();
  // As the first release left it.
  await write({ kind: 'remember', key: 'journal', value: 'J1' });
  await attach('J2');
  expect(fullSyncUnderWay(view)).toEqual({ journal: 'J2', after: 0 });
  await attach('J1');
  expect([lastJournal(view), fullSyncUnderWay(view)]).toEqual(['J1', undefined]);
});

it("the first release's journal is not taken for a new one", async () => {
  const { view, write, attach } = await platform();
  await write({ kind: 'remember', key: 'journal', value: 'J1' });
  await attach('J1');
  expect(fullSyncUnderWay(view)).toBeUndefined();
});

it('a Full Sync has missed whoever has had no event in it, and has none parked', async () => {
  const { view, write, attach, applied, drain } = await platform();
  const missed = () => ['ann', 'bob', 'cy', 'dee'].filter((id) => isMissedByFullSync(view, id));
  expect([missed(), parkedInFullSync(view, 'cy')]).toEqual([[], []]);
  await applied('ann', 7);
  await attach('J1', { fullSync: true });
  await applied('bob', 8);
  await write(...parkedInFullSync(view, 'cy'));
  expect(missed()).toEqual(['ann', 'dee']);
  await attach('J1', { fullSync: true });
  expect(missed()).toEqual(['ann', 'bob', 'cy', 'dee']);
  await drain();
  expect(missed()).toEqual([]);
});

it('a Full Sync is owed until one begins', async () => {
  const { view, write, attach } = await platform();
  await attach('J1');
  await write(oweFullSync());
  await attach('J1');
  expect(isFullSyncOwed(view)).toBe(true);
  await attach('J1', { fullSync: true });
  expect(isFullSyncOwed(view)).toBe(false);
});

it('keeps its records under the keys that existing sites have', async () => {
  const { view, write, attach, drain } = await platform();
  const mark = { journal: 'J1', through: 7, since: 1000 };
  expect(pruningMark(view)).toBeUndefined();
  await drain();
  await attach('J1', { models: ['STAFF'] });
  await write(oweFullSync(), markForPruning(mark), ...parkedInFullSync(view, 'cy'));
  expect(pruningMark(view)).toEqual(mark);
  expect(Object.fromEntries(view.recallKeys('').map((key) => [key, view.recall(key)]))).toEqual({
    format: '1',
    journal: 'J1',
    'seen journal J1': 'yes',
    model: 'STAFF',
    'first sync': 'over',
    'full sync': '{"journal":"J1","after":0}',
    'full sync owed': 'yes',
    'parked in full sync cy': 'cy',
    'next pruning': '{"journal":"J1","through":7,"since":1000}',
  });
});

it('refuses records of a later format', () => {
  for (const remembered of [{}, { format: '1' }]) expect(() => checkFormat(viewOf({ remembered }))).not.toThrow();
  expect(() => checkFormat(viewOf({ remembered: { format: '2' } }))).toThrow(
    expect.objectContaining({
      message: "The Receiver's records have format 2; this release knows 1.",
      mend: expect.stringContaining('Upgrade fanout'),
    }),
  );
});
