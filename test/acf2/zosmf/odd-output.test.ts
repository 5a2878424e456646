import { describe, expect, it } from 'vitest';
import { readRoleList } from '../../../src/acf2/remote/role-list.js';
import { MAX_KEPT_JOBS } from '../../../src/acf2/zosmf/job-runner.js';
import { addGroup, addUser, event } from '../../harness/events.js';
import { zosmfHostOnVirtualTime } from '../../harness/zosmf/host.js';

const ODD = 'PAGE 2, 10:30';
const after =
  (pattern: RegExp, odd = ODD) =>
  (lines: string[]) =>
    lines.flatMap((line) => (pattern.test(line) ? [line, odd] : line));

describe('a job whose output is not understood', () => {
  it('has the line quoted and is kept, until later ones take its place', async () => {
    const { standIn, acf2, send, logged } = await zosmfHostOnVirtualTime();
    await acf2.acf('INSERT ANN');
    standIn.rewrite = after(/^ +ANN {4}/);
    for (let tries = 0; tries <= MAX_KEPT_JOBS; tries++) {
      expect(await send(addUser('ANN'))).toMatchObject([{ reason: expect.stringContaining(`at "${ODD}"`) }]);
    }
    const odd = standIn.submitted.filter(({ spool }) => spool.get('SYSTSPRT')!.includes(ODD));
    expect(odd.length).toBeGreaterThan(MAX_KEPT_JOBS);
    expect(standIn.jobs).toEqual(odd.slice(-MAX_KEPT_JOBS));
    expect(JSON.stringify(logged)).toMatch(/FOZ080W.*JOB00001.*PAGE 2.*kept on the host/);
  });

  it('is purged, and nothing of it is quoted, if it holds a password', async () => {
    const { standIn, send, written, ids } = await zosmfHostOnVirtualTime({ sendPasswords: true });
    await send(addUser('ANN'));
    standIn.rewrite = (lines, { cards, spool }) => {
      if (!cards.join().includes('Secr3t')) return lines;
      spool.set('JESYSMSG', ['IEF450I ABEND AT Secr3t']);
      return after(/^ +ANN {4}/, 'Secr3t?')(lines);
    };
    const handled = await send(event('replicatePassword', 'ANN', { password: 'Secr3t' }));
    expect(handled).toMatchObject([{ result: 'error', reason: expect.stringContaining('not understood') }]);
    expect(JSON.stringify(handled.map(({ reason }) => reason)) + written()).not.toContain('Secr3t');
    expect(ids()).toContain('FOZ080W');
    expect(standIn.jobs).toEqual([]);
  });

  it('shows the cause of an abend, and not what every job logs', async () => {
    const { standIn, send, logged } = await zosmfHostOnVirtualTime();
    standIn.rewrite = (lines, { spool }) => {
      spool.set('JESYSMSG', ['IEF236I ALLOC. FOR FAN ACF', 'IEF450I FAN ACF - ABEND=S878 U0000']);
      return lines.slice(0, 4);
    };
    await send(addUser('ANN'));
    expect(JSON.stringify(logged)).toContain('JES says: \\"IEF450I FAN ACF - ABEND=S878 U0000\\".');
  });
});

describe('an odd line in the list of roles', () => {
  async function prepared() {
    const fixture = await zosmfHostOnVirtualTime();
    await fixture.send(addGroup('PAY'), addGroup('OPS'), addUser('ANN', { groups: ['PAY'] }));
    await fixture.send(addUser('BOB', { groups: ['OPS'] }), addUser('CY'));
    return fixture;
  }

  it('parks only the events that concern its role', async () => {
    const { standIn, acf2, results } = await prepared();
    // The host's administrator has done this, so only the unread lines tell of it.
    await acf2.acf('SET X(ROL)', 'CHANGE PAY INCLUDE(CY) ADD');
    standIn.rewrite = after(/ \/ PAY LAST/);
    const others = [addUser('DI', { groups: ['OPS'] }), event('deleteUser', 'BOB'), addGroup('NEW')];
    expect(await results(...others)).toEqual(['success', 'success', 'success']);
    for (const draft of [event('deleteUser', 'ANN'), event('deleteUser', 'CY'), addUser('ED', { groups: ['PAY'] })]) {
      expect(await results(draft)).toEqual(['error']);
    }
    expect([acf2.database.view.membersOf('PAY'), acf2.errors]).toEqual([['ANN', 'CY'], []]);
  });

  it('does not make a role whose header it has replaced count as missing', async () => {
    const { standIn, acf2, results } = await prepared();
    standIn.rewrite = (lines, { cards }) =>
      cards.includes('LIST LIKE(-)') ? lines.map((line) => (/ \/ PAY LAST/.test(line) ? ODD : line)) : lines;
    expect(await results(addUser('DI', { groups: ['PAY'] }))).toEqual(['success']);
    expect([acf2.database.view.membersOf('PAY'), acf2.errors]).toEqual([['ANN', 'DI'], []]);
  });

  const role = (name: string, fields: string) => [` SYSA / ${name} LAST CHANGED BY BOSS`, `            ${fields}`];
  it.each([
    ['a lost header', [...role('A', 'INCLUDE(P) ROLE'), '            INCLUDE(Q) ROLE']],
    ['a list that is cut short', role('A', 'INCLUDE(P')],
    ['a message', [...role('A', 'INCLUDE(P) ROLE'), 'ACF99001 NOT ALLOWED']],
    ['a role that comes twice', [...role('A', 'INCLUDE(P) ROLE'), ...role('A', 'INCLUDE(Q) ROLE')]],
  ])('leaves the other roles readable after %s', (_, lines) => {
    const { roles, doubts } = readRoleList([...lines, ...role('B', 'INCLUDE(R) ROLE')]).found!;
    expect([...roles.keys()]).toEqual(['B']);
    expect(doubts[0]!.words).toContain('P');
  });
});
