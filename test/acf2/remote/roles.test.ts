import { describe, expect, it } from 'vitest';
import { renderJob } from '../../../src/acf2/model/job.js';
import { DEFAULT_REMOTE_TIMINGS } from '../../../src/acf2/remote/options.js';
import { addGroup, addUser, event } from '../../harness/events.js';
import { zosmfHost, zosmfHostOnVirtualTime } from '../../harness/zosmf/host.js';

const NEWXREF = 'F ACF2,NEWXREF,TYPE(ROL)';

describe('a role with no members', () => {
  it('is made on a host that requires an INCLUDE, and nothing stays in it', async () => {
    const { acf2, results } = await zosmfHost();
    acf2.refusesEmptyRoles = true;
    expect(await results(addGroup('PAY'))).toEqual(['success']);
    const { view } = acf2.database;
    expect([view.hasRole('PAY'), view.membersOf('PAY'), view.exclusionsOf('PAY')]).toEqual([true, [], []]);
  });

  it('gives nobody access on a host that lets no INCLUDE become empty, and its last member can leave', async () => {
    const { acf2, results, host } = await zosmfHost({ statements: 'AM.GROUP.INCLUDE OLD' });
    await acf2.acf('INSERT $FONONE', 'SET X(ROL)', 'INSERT OLD INCLUDE(ANN) ROLE');
    acf2.intercept = (text) => {
      const [, role, entry] = /^CHANGE (\S+) INCLUDE\((\S+)\).* DEL$/.exec(text) ?? [];
      return role && acf2.database.view.membersOf(role).join() === entry ? ['ACF99001 NO INCLUDE'] : undefined;
    };
    const joined = await results(addGroup('PAY'), addGroup('OLD'), addUser('ANN', { groups: ['PAY', 'OLD'] }));
    expect([joined.includes('error'), acf2.rolesInForceOf('ANN')]).toEqual([false, ['OLD', 'PAY']]);
    const left = await results(...['PAY', 'OLD'].map((group) => event('removeFromGroup', 'ANN', { group })));
    expect([left, acf2.rolesInForceOf('ANN'), acf2.rolesInForceOf('$FONONE')]).toEqual([
      ['success', 'success'],
      [],
      [],
    ]);
    expect([host.view.membersOf('PAY'), host.view.exclusionsOf('PAY')]).toEqual([[], []]);
  });

  it('waits in a written job for its first member', () => {
    const cards = renderJob([
      { kind: 'insertRole', role: 'PAY', members: [] },
      { kind: 'insertLogonid', logonid: 'ANN', fields: {} },
      { kind: 'addRoleMembers', role: 'PAY', members: ['ANN'] },
      { kind: 'addRoleMembers', role: 'PAY', members: ['BOB'] },
    ]);
    expect(cards.filter((card) => /^(INSERT|CHANGE)/.test(card))).toEqual([
      'INSERT ANN',
      'INSERT PAY INCLUDE(ANN) ROLE',
      'CHANGE PAY INCLUDE(BOB) ADD',
    ]);
  });
});

describe('NEWXREF and REBUILD', () => {
  it.each(['ACF60055 NOT AUTHORIZED', 'IKJ56500I COMMAND F NOT FOUND', 'ACF99002 TRY LATER'])(
    'stay owed after %s, and are sent again until they run',
    async (answer) => {
      const { standIn, acf2, send, host, clock, ids } = await zosmfHostOnVirtualTime();
      acf2.intercept = (text) => (text === NEWXREF ? [answer] : undefined);
      await send(addGroup('PAY'), addUser('ANN', { groups: ['PAY'] }));
      expect(host.problems()).toEqual([`${NEWXREF} is owed, so changes are not in force. The host says: ${answer}`]);
      acf2.intercept = () => undefined;
      const jobs = standIn.submitted.length;
      await clock.nextRound();
      expect([standIn.submitted.length, acf2.rolesInForceOf('ANN')]).toEqual([jobs, []]);
      await clock.advance(DEFAULT_REMOTE_TIMINGS.retryMs - 3 * DEFAULT_REMOTE_TIMINGS.syncIntervalMs);
      for (let round = 0; round < 2; round++) await clock.nextRound();
      expect([acf2.rolesInForceOf('ANN'), host.problems(), ids()]).toEqual([['PAY'], [], ['FOZ033W', 'FOZ071I']]);
    },
  );

  it('outlive a restart, and go with the start of the next Receiver', async () => {
    const fixture = await zosmfHost();
    const { standIn, acf2 } = fixture;
    acf2.intercept = (text) => (text.startsWith('F ACF2') ? ['ACF60055 NOT AUTHORIZED'] : undefined);
    const commands = [{ kind: 'insertProfile', type: 'GROUP', key: 'PAY', fields: { GID: 7 } }] as const;
    await fixture.host.apply({ scope: 'J1', lease: 1 }, [() => ({ commands, state: [] })]);
    fixture.restart();
    expect(fixture.host.problems()).toEqual([expect.stringContaining('REBUILD(GRP),CLASS(P) is owed')]);
    acf2.intercept = (text) => (text.startsWith('F ACF2') ? ['ACF99003 DIRECTORY ADDED'] : undefined);
    await fixture.applier().open();
    expect(standIn.submitted.at(-1)!.cards).toContain('F ACF2,REBUILD(GRP),CLASS(P)');
    expect(fixture.host.problems()).toEqual([]);
  });

  it('are sent though the change itself needs no second try', async () => {
    const { standIn, acf2, send, applier, events, host } = await zosmfHost();
    await send(addGroup('PAY'), addUser('ANN', { groups: ['PAY'] }));
    acf2.intercept = (text) => (text === NEWXREF ? [] : undefined);
    standIn.meddle = ({ kind }, serve) => (kind === 'records' && acf2.awaitsNewxref ? 'lose' : serve());
    const sent = events(event('removeFromGroup', 'ANN', { group: 'PAY' }));
    await expect(applier().apply(sent)).rejects.toThrow('FOZ002E');
    expect([acf2.rolesInForceOf('ANN'), host.problems()]).toEqual([['PAY'], [expect.stringContaining('is owed')]]);
    acf2.intercept = () => undefined;
    standIn.meddle = (_, serve) => serve();
    await applier().apply(sent);
    expect([acf2.rolesInForceOf('ANN'), host.problems()]).toEqual([[], []]);
  });
});

it("warns once when a host's role passes 2,000 entries", async () => {
  const { acf2, send, logged } = await zosmfHost();
  await send(addGroup('PAY'));
  acf2.fill({ roles: { PAY: Array.from({ length: 1999 }, (_, index) => `U${index}`) } });
  await send(addUser('ANN', { groups: ['PAY'] }));
  expect(logged).toEqual([]);
  await send(addUser('BOB', { groups: ['PAY'] }));
  await send(addUser('CY', { groups: ['PAY'] }));
  expect(logged).toMatchObject([{ id: 'FOZ075W', msg: expect.stringContaining('PAY has 2001 entries') }]);
});
