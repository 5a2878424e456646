// The empty files that stand for what the security database could not take.
import { chmodSync, mkdirSync, readdirSync, rmSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { SpareFolder } from '../../../src/gateway/logon/spare-folder.js';
import { UnwrittenChanges } from '../../../src/gateway/logon/unwritten-changes.js';
import { Site } from '../../../src/support/site.js';
import { scratch } from '../../harness/scratch.js';
import { siteWithData } from './platform.js';

const filesIn = (site: Site) => readdirSync(site.path('data', 'unwritten'));

describe('the notes', () => {
  const fromDirectory = (owner: string) => ({ passwordOrigin: { owner, directory: {} } }) as never;

  it('are private files that outlast a restart, and other files are passed over', () => {
    const site = siteWithData();
    const notes = new UnwrittenChanges(site);
    expect([
      notes.add('password', 'ANN', 'old'),
      notes.add('password', 'ANN', 'é'),
      notes.add('adoption', 'BOB', ''),
    ]).toEqual([true, true, true]);
    expect([filesIn(site), readdirSync(site.path('data'))]).toEqual([
      ['adoption.BOB.', 'password.ANN.c3a9', 'whole.1'],
      ['spare', 'unwritten'],
    ]);
    for (const name of ['', ...filesIn(site)]) {
      const stat = statSync(site.path('data', 'unwritten', name));
      expect([stat.mode & 0o077, name && stat.size]).toEqual([0, name && 0]);
    }
    for (const name of ['old.password.CY.61', 'password.CY.61.bak', 'password.CY.6'])
      writeFileSync(site.path('data', 'unwritten', name), '');
    const again = new UnwrittenChanges(site);
    expect([again.size, again.hasLostNotes, again.list('password'), again.ownerIn('password', 'ANN')]).toEqual([
      2,
      false,
      ['ANN'],
      'é',
    ]);
    again.remove('adoption', 'BOB');
    expect(new UnwrittenChanges(site).list('adoption')).toEqual([]);
  });

  it("doubt a password by its logonid, and the directory's by its owner too", () => {
    const notes = new UnwrittenChanges(siteWithData());
    const doubted = () => ['ann', 'cy', ''].filter((owner) => notes.doubts('NEW', fromDirectory(owner)));
    expect(doubted()).toEqual([]);
    notes.add('password', 'ANN', 'ann');
    notes.add('password', 'DEE', '');
    notes.add('adoption', 'CY', 'cy');
    expect([doubted(), notes.doubts('NEW', { passwordOrigin: { owner: 'ann' } } as never)]).toEqual([['ann'], false]);
    expect(['ANN', 'CY', 'NEW'].map((logonid) => notes.doubts(logonid, {} as never))).toEqual([true, true, false]);
    notes.remove('password', 'ANN');
    expect(doubted()).toEqual([]);
  });

  it('give a logonid the link that it waits for, unless it has an owner', () => {
    const notes = new UnwrittenChanges(siteWithData());
    notes.add('adoption', 'BOB', 'bob');
    const link = { kind: 'logonid', name: 'BOB', objectId: 'bob' } as const;
    const written = [undefined, { ...link, objectId: '', bar: 'left' as const }, { ...link, objectId: 'other' }];
    expect(written.map((each) => notes.linkOf('BOB', each))).toEqual([link, { ...link, bar: 'left' }, written[2]]);
  });

  it('say that they are not whole from a note with no file until nothing is unwritten', () => {
    const site = siteWithData();
    const notes = new UnwrittenChanges(site);
    const isLostAtRestart = () => new UnwrittenChanges(site).hasLostNotes;
    notes.prepare();
    expect(filesIn(site)).toEqual(['whole.1']);
    // A folder of its name keeps the file from being made.
    const blocked = site.path('data', 'unwritten', 'password.ANN.61');
    mkdirSync(blocked);
    expect([notes.add('password', 'ANN', 'a'), notes.add('password', 'ANN', 'a')]).toEqual([true, true]);
    notes.prepare();
    expect(isLostAtRestart()).toBe(true);
    rmSync(blocked, { recursive: true });
    new UnwrittenChanges(site).prepare();
    expect(isLostAtRestart()).toBe(true);
    notes.remove('password', 'ANN');
    notes.prepare();
    const { mode, size } = statSync(site.path('data', 'unwritten', 'whole.1'));
    expect([isLostAtRestart(), mode & 0o077, size]).toEqual([false, 0, 0]);
  });

  it('stop the start if they cannot be read', () => {
    const site = siteWithData();
    writeFileSync(site.path('data', 'unwritten'), '');
    expect(() => new UnwrittenChanges(site)).toThrow(/^Cannot read .*unwritten: part of the path is not a folder/);
  });
});

describe('the spare folder', () => {
  it('takes the notes that the site cannot, in private, and goes with the last of them', () => {
    const site = siteWithData();
    symlinkSync(site.path('nowhere'), site.path('data', 'unwritten'));
    const notes = new UnwrittenChanges(site);
    expect([notes.add('password', 'ANN', 'a'), notes.add('adoption', 'BOB', 'b')]).toEqual([true, true]);
    const { path } = new SpareFolder(site);
    const [folder, file] = [statSync(path), statSync(`${path}/password.ANN.61`)];
    expect([folder.mode & 0o077, file.mode & 0o077, file.size]).toEqual([0, 0, 0]);
    notes.remove('adoption', 'BOB');
    const again = new UnwrittenChanges(site);
    expect([again.size, again.ownerIn('password', 'ANN'), again.hasLostNotes]).toEqual([1, 'a', false]);
    again.remove('password', 'ANN');
    expect(readdirSync(site.path('data', 'spare'))).toEqual([]);
  });

  it("is under /var/tmp unless the site names a place, and is each site's own", () => {
    const [one, other] = [1, 2].map(() => new SpareFolder(new Site(scratch())).path);
    expect([one, one === other]).toEqual([expect.stringMatching(/^\/var\/tmp\/fanout-\w{16}$/), false]);
  });

  it('is neither believed nor changed if others may write to it, or if it is no folder', () => {
    const spare = new SpareFolder(siteWithData());
    spare.add('one');
    chmodSync(spare.path, 0o770);
    spare.remove('one');
    expect([spare.add('two'), spare.names(), readdirSync(spare.path)]).toEqual([false, [], ['one']]);
    rmSync(spare.path, { recursive: true });
    writeFileSync(spare.path, '', { mode: 0o600 });
    expect([spare.add('two'), spare.names()]).toEqual([false, []]);
  });
});
