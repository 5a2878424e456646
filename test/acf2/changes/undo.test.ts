import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { undoJob } from '../../../src/acf2/changes/undo-job.js';
import { runAcf } from '../../../src/acf2/embedded/processor.js';
import { makePlatform } from '../../harness/applier.js';
import { addGroup, addUser, event, renameUser } from '../../harness/events.js';
import { recordsOf } from './records.js';

const nextNumber = ({ store }) => [...store.changes.list()].length + 1;

async function undo({ host }, span) {
  const job = undoJob(host.store, span);
  expect(job.cards.filter((card) => card.length > 72)).toEqual([]);
  const { failed, skipped, lines } = await runAcf(host, job.cards.join('\n'));
  expect({ failed, skipped }, [...job.cards, ...lines].join('\n')).toEqual({ failed: 0, skipped: 0 });
  return job;
}

const one = fc.constantFrom;
const joined = (...parts) =>
  fc.tuple(...parts.map((part) => (typeof part === 'string' ? one(part) : part))).map((words) => words.join(' '));
const [logonid, role] = [one('ANN', 'BOB', 'AL'), one('PAY', 'OPS')];
const field = one(
  ...['TSO', 'NOTSO', 'SECURITY', 'SUSPEND', 'NOSUSPEND', "NAME('O''Brien, Pat')", 'NAME()', 'PREFIX()', 'MAXDAYS(9)'],
  ...['EXPIRE(01/02/31)', 'EXPIRE()', 'CICSCL(0A)', 'DEPT(A1)', 'DEPT()', 'TAGS(A B)', 'TAGS(C)', 'TAGS(A) DEL'],
);
const entries = joined(
  one('INCLUDE(ANN)', 'INCLUDE(BOB A-)', 'EXCLUDE(AL)', 'INCLUDE(AL) EXCLUDE(B**)'),
  one('', 'DEL', 'REP'),
);
const profile = one('UID(0)', 'AUTOUID', "HOME('/u/Some one')", 'HOME()');
const deck = fc.oneof(
  joined('INSERT', one('', 'USING(ANN)'), logonid, field),
  joined('CHANGE', fc.oneof(logonid, one('LIKE(A-)')), field),
  joined('DELETE', fc.oneof(logonid, one('LIKE(A*)'))),
  joined('SET X(ROL)\n', one('INSERT', 'CHANGE'), role, entries, one('', '', "DESC('Pay roll')", 'GROUP')),
  joined('SET X(ROL)\nDELETE', role),
  joined('SET PROFILE(USER) DIV(OMVS)\n', one('INSERT', 'CHANGE'), logonid, profile),
  joined('SET PROFILE(USER) DIV(OMVS)\nDELETE', logonid),
  joined('SET PROFILE(GROUP) DIV(OMVS)\n', one('INSERT PAY GID(7)', 'CHANGE PAY GID(0)', 'DELETE PAY')),
  joined(
    'SET CONTROL(GSO)\nCHANGE',
    one(
      'PSWD MINPSWD(8) PSWDHST',
      'PSWD NOPSWDALT PSWDPLST(&)',
      'OPTS DATE(DMY)',
      'RESWORD PREFIXES(ZZ)',
      'EXITS SEVPRE()',
    ),
    '\nF ACF2,REFRESH(ALL)',
  ),
  joined('SET CONTROL(FDR)\n', one('INSERT DEPT TYPE(CHAR) LENGTH(4)', 'CHANGE DEPT LENGTH(2)', 'DELETE DEPT')),
);
const user = one('ann', 'bob', 'cy');
const draft = fc.oneof(
  fc.tuple(user, fc.subarray(['pay', 'ops'])).map(([name, groups]) => addUser(name, { groups })),
  fc
    .tuple(one('disableUser', 'enableUser', 'deletePendingUser', 'deleteUser'), user)
    .map(([kind, name]) => event(kind, name)),
  fc.tuple(user, user).map(([object, name]) => renameUser(object, name)),
  fc.tuple(one('addGroup', 'deleteGroup'), one('pay', 'ops')).map(([kind, name]) => event(kind, name)),
  fc.tuple(one('pay', 'ops'), one('pay', 'ops')).map(([object, name]) => event('renameGroup', name, { object })),
);
const steps = fc.array(fc.oneof(deck, deck, draft), { minLength: 12, maxLength: 24 });

describe('an undo', () => {
  it('leaves the records as they were, after random subcommands and events', async () => {
    let subcommands = 0;
    const property = fc.asyncProperty(steps, steps, async (earlier, later) => {
      const platform = makePlatform('ACF2.ADOPT ALWAYS');
      const { host, send, acf } = platform;
      const take = async (some) => {
        for (const step of some) await (typeof step === 'string' ? runAcf(host, step) : send(step));
      };
      await acf('SET CONTROL(FDR)', 'INSERT TAGS TYPE(CHAR) LENGTH(2) VALUES(4)', 'SET LID', 'INSERT ANN TSO');
      await take(earlier);
      const [before, first] = [recordsOf(host.store), nextNumber(host)];
      await take(later);
      subcommands += (await undo(platform, { first })).subcommands;
      expect(recordsOf(host.store)).toEqual(before);
    });
    const numRuns = 30;
    await fc.assert(property, { seed: 16, numRuns, endOnFailure: true });
    expect(subcommands).toBeGreaterThan(numRuns * 4);
  });

  it('makes a deleted logonid again, with its fields, profile and roles, and says what it lacks', async () => {
    const platform = makePlatform();
    const { host, send, acf } = platform;
    await send(addGroup('pay'), addUser('bob', { groups: ['pay'] }));
    await acf('CHANGE BOB TSO PASSWORD(SESAME)', 'SET PROFILE(USER) DIV(OMVS)', 'INSERT BOB UID(7)');
    const [before, first] = [recordsOf(host.store), nextNumber(host)];
    await send(event('deleteUser', 'bob'));
    const { cards } = await undo(platform, { first });
    expect(recordsOf(host.store)).toEqual(before);
    expect(cards.join('\n')).toMatch(/\/\/\* Change \d+, logonid BOB: it is made again without its password/);
  });

  it('leaves out what has been changed again since, also to the same value', async () => {
    const platform = makePlatform();
    const { host, acf, fields } = platform;
    await acf('INSERT BOB TSOPROC(ONE)', 'CHANGE BOB TSO SUSPEND TSOPROC(TWO) PASSWORD(SESAME)', 'INSERT CY');
    await acf('CHANGE BOB TSOPROC(THREE) NOSUSPEND', 'CHANGE BOB SUSPEND', 'CHANGE CY CICS');
    const { omissions } = await undo(platform, { first: 2, last: 3 });
    expect(omissions).toEqual([
      'Change 3, logonid CY: it is not deleted, since it has been changed again.',
      'Change 2, logonid BOB: a change of its password cannot be undone.',
      'Change 2, logonid BOB: changed again since, and so left alone: TSOPROC, SUSPEND.',
    ]);
    expect(fields('BOB')).toMatchObject({ SUSPEND: true, TSOPROC: 'THREE' });
    expect([fields('BOB')!.TSO, host.view.logonid('CY')?.fields.CICS]).toEqual([undefined, true]);
  });

  it('gives nothing to the next holder of a name, and keeps a renamed logonid whose old name is taken', async () => {
    const platform = makePlatform();
    const { host, send, acf } = platform;
    await send(addGroup('pay'), addUser('bob', { groups: ['pay'] }), addUser('ann'));
    await acf('SET PROFILE(USER) DIV(OMVS)', 'INSERT BOB UID(0)');
    const first = nextNumber(host);
    await send(event('deleteUser', 'bob'), renameUser('ann', 'anna'));
    await send(addUser('bob', { object: 'another' }), addUser('ann', { object: 'a third' }));
    const before = recordsOf(host.store);
    expect((await undo(platform, { first, last: first + 1 })).subcommands).toBe(0);
    expect(recordsOf(host.store)).toEqual(before);
  });

  it('does not lift a SUSPEND that an administrator has taken over', async () => {
    const platform = makePlatform();
    await platform.send(addUser('bob'), event('disableUser', 'bob'));
    await platform.acf('CHANGE BOB SUSPEND');
    await undo(platform, { first: 2, last: 2 });
    expect(platform.fields('BOB')).toMatchObject({ SUSPEND: true });
  });
});
