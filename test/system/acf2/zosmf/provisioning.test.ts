import { describe, expect, it, vi } from 'vitest';
import { addGroup, addUser, attributes, event, renameGroup, renameUser } from '../../../harness/events.js';
import { SERVICE } from '../../../harness/batch-acf2.js';
import { zosmfHost } from '../../../harness/zosmf/host.js';

const named = (fullName: string) => attributes({ fullName });

describe('events on a real host', () => {
  it('puts many events in a job, and purges every job', async () => {
    const { standIn, acf2, results, host } = await zosmfHost();
    const names = Array.from({ length: 150 }, (_, index) => `U${index}`);
    const users = names.map((name) => addUser(name, { groups: ['PAY', 'DEV'], ...named(`Pat O'${name}`) }));
    expect(new Set(await results(addGroup('PAY'), addGroup('DEV'), ...users))).toEqual(new Set(['success']));
    expect(acf2.fields('U149')).toMatchObject({ NAME: "Pat O'U149" });
    expect(acf2.database.view.membersOf('PAY')).toEqual(names.toSorted());
    expect(host.view.rolesOf('U7')).toEqual(['DEV', 'PAY']);
    // One to read, one for the roles, one for the logonids, and one for the memberships.
    expect(standIn.submitted).toHaveLength(4);
    expect(standIn.submitted.at(-1)!.cards).toContain('F ACF2,NEWXREF,TYPE(ROL)');
    expect(standIn.submitted.flatMap(({ cards }) => cards).filter((card) => card.length > 72)).toEqual([]);
    expect(standIn.jobs).toEqual([]);
    expect(acf2.errors).toEqual([]);
  });

  it("follows one object's events in order, within one batch", async () => {
    const { acf2, results } = await zosmfHost();
    const all = await results(
      addGroup('PAY'),
      addUser('ANN', named('Ann One')),
      event('addToGroup', 'ANN', { group: 'PAY' }),
      event('disableUser', 'ANN'),
      event('modifyUser', 'ANN', named('Ann Two')),
      event('enableUser', 'ANN'),
      addUser('BOB', { groups: ['PAY'] }),
      event('deleteUser', 'BOB'),
    );
    expect(all).toEqual(Array(8).fill('success'));
    expect(acf2.fields('ANN')).toMatchObject({ NAME: 'Ann Two' });
    expect(acf2.fields('ANN')).not.toHaveProperty('SUSPEND');
    expect(acf2.fields('BOB')).toBeUndefined();
    expect(acf2.database.view.membersOf('PAY')).toEqual(['ANN']);
  });

  it('renames a logonid with its profile, its roles and its suspension, which it can still lift', async () => {
    const { acf2, send, results } = await zosmfHost({ statements: 'ACF2.RENAME ALLOW' });
    await send(addGroup('PAY'), addUser('ANN', { groups: ['PAY'], disabled: true, ...named('Ann One') }));
    await acf2.acf(
      'SET PROFILE(USER) DIV(OMVS)',
      "INSERT ANN UID(77) HOME('/u/ann')",
      'SET X(ROL)',
      'INSERT OWN INCLUDE(ANN) ROLE',
    );
    expect(await results(renameUser('ANN', 'ANNE'), renameGroup('PAY', 'WAGES'))).toEqual(['success', 'success']);
    expect(acf2.fields('ANN')).toBeUndefined();
    expect(acf2.fields('ANNE')).toMatchObject({ NAME: 'Ann One', SUSPEND: true });
    expect(acf2.database.view.profile('USER', 'ANNE')).toEqual({ UID: 77, HOME: '/u/ann' });
    expect(acf2.database.view.rolesOf('ANNE')).toEqual(['OWN', 'WAGES']);
    await send(event('enableUser', 'ANNE', { object: 'ANN' }));
    expect(acf2.fields('ANNE')).not.toHaveProperty('SUSPEND');
  });

  it("copies the host's own model, less its privileges", async () => {
    const { acf2, send } = await zosmfHost({ statements: 'ACF2.MODEL MODEL' });
    await acf2.acf('INSERT MODEL TSO AUDIT CANCEL GROUP(STAFF)');
    await send(addUser('ANN'));
    expect(acf2.fields('ANN')).toMatchObject({ TSO: true, GROUP: 'STAFF' });
    expect(Object.keys(acf2.fields('ANN')!).filter((name) => /AUDIT|CANCEL/.test(name))).toEqual([]);
  });

  it('leaves out a value that is unsafe on a card, and does not park its user', async () => {
    const { acf2, results, ids } = await zosmfHost();
    const all = await results(addUser('EVE', named('X) SECURITY NAME(Y')), event('disableUser', 'EVE'));
    expect(all).toEqual(['success', 'success']);
    expect(acf2.fields('EVE')).toMatchObject({ SUSPEND: true });
    expect(Object.keys(acf2.fields('EVE')!).filter((name) => /SECURITY|NAME/.test(name))).toEqual([]);
    expect(ids()).toContain('FOZ032W');
  });

  it('confirms odd full names as data', async () => {
    const names = ["O'Brien", '*', 'a -', 'b +', '//', '&SYSUID', 'Zoë Müller', 'LIST U1', 'END', 'ACF02010 NOT FOUND'];
    const { acf2, results } = await zosmfHost();
    const all = await results(...names.map((name, index) => addUser(`U${index}`, named(name))));
    expect(all).toEqual(names.map(() => 'success'));
    expect(names.map((_, index) => acf2.fields(`U${index}`)!.NAME)).toEqual(names);
  });

  it('takes logonids that are named like prompts and messages', async () => {
    const { results } = await zosmfHost();
    const names = ['END', 'READY', 'ACF', 'ACF02010', 'ACF0C038', 'ACCESS', '$A#@'];
    expect(await results(...names.map((name) => addUser(name)))).toEqual(names.map(() => 'success'));
  });

  it("names each job after the site's job card, and keeps its other cards", async () => {
    const statements = 'JOBCARD "//S#C1 JOB (42),CLASS=B,"\nJOBCARD "//  MSGCLASS=H"';
    const { standIn, send } = await zosmfHost({ statements });
    await send(addUser('ANN'));
    const [first, second] = standIn.submitted;
    expect(first!.cards[0]).toMatch(/^\/\/S#C[A-Z0-9]{5} JOB \(42\),CLASS=B,$/);
    expect(first!.cards[1]).toBe('//  MSGCLASS=H');
    expect(second!.jobname).not.toBe(first!.jobname);
  });

  it('rehearses against the host, and changes neither it nor the mirror', async () => {
    const { acf2, host, applier, events } = await zosmfHost();
    await acf2.acf('INSERT BOSS SECURITY', 'INSERT OLD');
    const copy = host.rehearsal();
    const rehearse = (...drafts) => applier({ host: copy }).apply(events(...drafts));
    const first = await rehearse(addGroup('PAY'), addUser('BOSS'), addUser('OLD'), addUser('NEW'));
    const second = await rehearse(event('addToGroup', 'NEW', { group: 'PAY' }));
    copy.close();
    expect([...first, ...second].map(({ result, commands }) => [result, ...commands.map(({ kind }) => kind)])).toEqual([
      ['success', 'insertRole'],
      ['excluded'],
      ['success'],
      ['success', 'insertLogonid'],
      ['success', 'addRoleMembers'],
    ]);
    expect(acf2.changes).toEqual([]);
    expect(host.view.logonid('OLD')).toBeUndefined();
  });
});

describe("the host's own records", () => {
  it('never touches a privileged logonid that the mirror had not heard of', async () => {
    const { acf2, results } = await zosmfHost();
    await acf2.acf('INSERT BOSS SECURITY');
    const all = await results(
      addGroup('PAY'),
      addUser('BOSS', { groups: ['PAY'], disabled: true }),
      event('deleteUser', 'BOSS'),
    );
    expect(all).toEqual(['success', 'excluded', 'excluded']);
    expect(acf2.changes.map((change) => change.split(' ', 2).join(' '))).toEqual(['INSERT PAY', 'CHANGE PAY']);
  });

  it('only bars a logonid that has gained a privilege since it was provisioned', async () => {
    const { acf2, send, results } = await zosmfHost();
    await send(addUser('ANN'));
    await acf2.acf('CHANGE ANN AUDIT');
    expect(await results(event('deleteUser', 'ANN'))).toEqual(['warning']);
    expect(acf2.fields('ANN')).toMatchObject({ AUDIT: true, SUSPEND: true });
  });

  it("takes a logonid that was deleted and inserted again between two readings for the host's", async () => {
    const { acf2, send, host } = await zosmfHost();
    await send(addUser('ANN'));
    vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 120_000 });
    await acf2.acf('DELETE ANN', 'INSERT ANN').finally(() => vi.useRealTimers());
    await send(event('deleteUser', 'ANN'));
    expect([acf2.fields('ANN') !== undefined, host.view.linkTo('logonid', 'ANN')]).toEqual([true, undefined]);
  });

  it('owns a logonid that it inserted though the rest of the event failed', async () => {
    const { acf2, results, applier, host } = await zosmfHost();
    await results(addGroup('PAY'));
    await applier().afterDrain();
    acf2.intercept = (text) => (text.startsWith('CHANGE PAY') ? ['ACF99001 NOT ALLOWED'] : undefined);
    expect(await results(addUser('ANN', { groups: ['PAY'] }))).toEqual(['error']);
    acf2.intercept = () => undefined;
    expect(await results(addUser('ANN', { groups: ['PAY'] }))).toEqual(['success']);
    expect([host.view.adoptions(), acf2.database.view.membersOf('PAY')]).toEqual([[], ['ANN']]);
  });

  it('never changes the logonid that submits the jobs, even if an INCLUDE names it', async () => {
    const { acf2, send } = await zosmfHost({ statements: `AM.USER.INCLUDE ${SERVICE.user}` });
    const [handled] = await send(addUser(SERVICE.user, { disabled: true }));
    expect(handled).toMatchObject({ result: 'error', reason: expect.stringContaining('submits the jobs') });
    expect(acf2.changes).toEqual([]);
  });

  it('adopts a logonid and a role that exist, with their site fields, and inserts neither', async () => {
    const { acf2, send } = await zosmfHost({ statements: 'AM.GROUP.INCLUDE PAY' });
    await acf2.acf('SET CONTROL(FDR)', 'INSERT DEPT TYPE(CHAR) LENGTH(30)', 'INSERT VIP TYPE(BIT) GROUP(2)');
    await acf2.acf("INSERT ANN VIP DEPT('X) SECURITY Y')", 'SET X(ROL)', 'INSERT PAY INCLUDE(OTHER PY-) ROLE');
    const handled = await send(addGroup('PAY'), addUser('ANN', { groups: ['PAY'] }));
    expect(handled.map(({ reason }) => reason)).toEqual(Array(2).fill(expect.stringContaining('adopted')));
    expect(acf2.changes).toEqual(['CHANGE PAY INCLUDE(ANN) ADD']);
    expect(acf2.database.view.membersOf('PAY')).toEqual(['ANN', 'OTHER', 'PY-']);
  });

  it.each([
    ['set first', ['CHANGE ANN SUSPEND'], []],
    ['set again', [], ['CHANGE ANN SUSPEND']],
    ['lifted and set', [], ['CHANGE ANN NOSUSPEND', 'CHANGE ANN SUSPEND']],
  ])('never lifts a SUSPEND that an administrator has %s', async (_, before, after) => {
    const { acf2, send } = await zosmfHost();
    await send(addUser('ANN'));
    await acf2.acf(...before);
    await send(event('disableUser', 'ANN'));
    await acf2.acf(...after);
    await send(event('enableUser', 'ANN'));
    expect(acf2.fields('ANN')).toMatchObject({ SUSPEND: true });
  });

  it("lifts its own SUSPEND, but not an administrator's CANCEL beside it", async () => {
    const { acf2, send } = await zosmfHost();
    await acf2.acf('INSERT ANN CANCEL');
    await send(addUser('ANN', { disabled: true }), event('enableUser', 'ANN'));
    expect(acf2.changes).toEqual(['CHANGE ANN SUSPEND', 'CHANGE ANN NOSUSPEND']);
  });

  it('gives no role to a logonid that an administrator inserts between the reading and the job', async () => {
    const { standIn, acf2, send } = await zosmfHost();
    await send(addGroup('PAY'));
    standIn.meddle = async ({ body }, serve) => {
      if (body.includes('INSERT ANN')) await acf2.acf('INSERT ANN');
      return serve();
    };
    const [handled] = await send(addUser('ANN', { groups: ['PAY'] }));
    expect(handled).toMatchObject({ result: 'error', reason: expect.stringContaining('already exists') });
    expect(acf2.database.view.membersOf('PAY')).toEqual([]);
  });
});

describe('a return code of 0', () => {
  it('parks just the event whose subcommand failed, with the message, and holds back its object', async () => {
    const { acf2, applier, events, host } = await zosmfHost();
    acf2.intercept = (text) => (text.startsWith('INSERT BOB') ? ['ACF99001 NOT ALLOWED'] : undefined);
    const sent = events(addGroup('PAY'), addUser('BOB'), event('addToGroup', 'BOB', { group: 'PAY' }), addUser('CY'));
    const handled = await applier().apply(sent);
    expect(handled.map(({ event, result }) => `${event.name} ${result}`)).toEqual([
      'PAY success',
      'BOB error',
      'CY success',
    ]);
    expect(handled[1]!.reason).toBe(
      'FOZ031E The host has not confirmed INSERT BOB. It says: ACF99001 NOT ALLOWED. Afterwards there is no such record.',
    );
    expect(host.view.linkOf('BOB')).toBeUndefined();
    acf2.intercept = () => undefined;
    await applier().apply(sent);
    expect(acf2.database.view.membersOf('PAY')).toEqual(['BOB']);
  });

  it.each([
    [event('modifyUser', 'ANN', named('New')), 'LIST shows another NAME'],
    [event('disableUser', 'ANN'), 'LIST shows another SUSPEND'],
    [event('addToGroup', 'ANN', { group: 'DEV' }), 'ANN is not in the role'],
    [event('removeFromGroup', 'ANN', { group: 'PAY' }), 'ANN is still in the role'],
    [event('deleteGroup', 'DEV'), 'the record is still there'],
  ])('does not take silence for success: %#', async (draft, reason) => {
    const { acf2, send } = await zosmfHost();
    await send(addGroup('PAY'), addGroup('DEV'), addUser('ANN', { groups: ['PAY'] }));
    acf2.intercept = (text) => (/^(CHANGE|DELETE)/.test(text) ? [] : undefined);
    expect(await send(draft)).toMatchObject([{ result: 'error', reason: expect.stringContaining(reason) }]);
  });

  it('deletes nothing in a rename whose INSERT failed', async () => {
    const { acf2, send, results } = await zosmfHost({ statements: 'ACF2.RENAME ALLOW' });
    await send(addGroup('PAY'), addUser('ANN', { groups: ['PAY'] }));
    acf2.intercept = (text) => (text.startsWith('INSERT') ? ['ACF99001 NOT ALLOWED'] : undefined);
    expect(await results(renameUser('ANN', 'ANNE'), renameGroup('PAY', 'WAGES'))).toEqual(['error', 'error']);
    expect(acf2.fields('ANN')).toBeDefined();
    expect(acf2.database.view.membersOf('PAY')).toEqual(['ANN']);
  });

  it('says what part of a parked event is done', async () => {
    const { acf2, send } = await zosmfHost({ statements: 'ACF2.RENAME ALLOW' });
    await send(addUser('ANN'));
    acf2.intercept = (text) => (text.startsWith('DELETE') ? ['ACF99001 NOT ALLOWED'] : undefined);
    const [handled] = await send(renameUser('ANN', 'ANNE'));
    expect(handled!.reason).toContain("Done already: INSERT USING(ANN) ANNE PREFIX('ANNE').");
  });

  it.each([
    ['in another language', (lines) => lines.map(() => 'BEFEHL AUSGEFUEHRT')],
    ['empty', () => []],
    ['without echoes', (lines) => lines.filter((line) => !/^(SET|LIST) /.test(line))],
    [
      'cut short',
      (lines) =>
        lines.slice(
          0,
          lines.findIndex((line) => line.includes('PRIVILEGES')),
        ),
    ],
    ['terse', (lines) => lines.filter((line) => !/^ {2}(PRIV|ACCESS|PASSWORD|STAT|RESTR)|^ {23}/.test(line))],
  ])('changes nothing on output that is %s', async (_, rewrite) => {
    const { standIn, acf2, send } = await zosmfHost();
    await acf2.acf('INSERT BOSS SECURITY');
    standIn.rewrite = rewrite;
    const handled = await send(addUser('BOSS', { disabled: true }));
    expect(handled).toMatchObject([
      { result: 'error', reason: expect.stringMatching(/^FOZ030E Cannot read logonid BOSS/) },
    ]);
    expect([...acf2.changes, ...acf2.errors]).toEqual([]);
  });

  it('parks a change whose own output is not understood, and does not repeat it when it comes again', async () => {
    const { standIn, acf2, applier, events, send } = await zosmfHost();
    standIn.rewrite = (lines, { cards }) => (cards.includes('CHANGE ANN SUSPEND') ? ['???'] : lines);
    await send(addUser('ANN'));
    const disable = events(event('disableUser', 'ANN'));
    expect(await applier().apply(disable)).toMatchObject([{ result: 'error' }]);
    expect(await applier().apply(disable)).toMatchObject([{ commands: [] }]);
    await send(event('enableUser', 'ANN'));
    expect(acf2.changes).toEqual(['INSERT ANN', 'CHANGE ANN SUSPEND', 'CHANGE ANN NOSUSPEND']);
  });

  it('warns if the roles could not be put in force', async () => {
    const { acf2, results, ids } = await zosmfHost();
    acf2.intercept = (text) => (text.startsWith('F ACF2') ? ['ACF60055 NOT AUTHORIZED'] : undefined);
    expect(await results(addGroup('PAY'))).toEqual(['success']);
    expect(ids()).toEqual(['FOZ033W']);
  });
});

describe('replicated passwords', () => {
  const replicate = (password: string) => event('replicatePassword', 'ANN', { password });

  it('stay out of jobs unless they are asked for', async () => {
    const { standIn, results, host } = await zosmfHost();
    expect(await results(addUser('ANN'), replicate('Tulip42'))).toEqual(['success', 'success']);
    expect(JSON.stringify(standIn.requests)).not.toContain('Tulip42');
    expect(await host.isStoredPassword('ANN', 'Tulip42')).toBe(true);
  });

  it.each(['Tulip42', `it's a phrase${' of some length'.repeat(5)}`])(
    'reach the host, and no file: %s',
    async (password) => {
      const { standIn, acf2, results, written } = await zosmfHost({ sendPasswords: true });
      expect(await results(addUser('ANN'), replicate(password))).toEqual(['success', 'success']);
      expect(await acf2.accepts('ANN', password)).toBe(true);
      expect(written()).not.toContain(password);
      expect(standIn.jobs).toEqual([]);
    },
  );

  it.each([
    ['refuses', ['ACF00149 Tulip42 IS RESERVED'], 'It says: ACF00149.'],
    ['ignores', [], 'It did not print the record.'],
  ])('are parked unquoted if the host %s them, and the old one is dropped here', async (_, answer, reason) => {
    const { acf2, send, host, written } = await zosmfHost({ sendPasswords: true });
    await send(addUser('ANN'), replicate('Older1'));
    acf2.intercept = (text) => (text.includes('Tulip42') ? answer : undefined);
    const handled = await send(replicate('Tulip42'));
    expect(handled).toMatchObject([{ result: 'error', reason: expect.stringContaining(reason) }]);
    expect(handled[0]!.reason + written()).not.toContain('Tulip42');
    expect(await host.isStoredPassword('ANN', 'Older1')).toBe(false);
  });

  it('give way to an unknown one if they cannot go on a card', async () => {
    const { acf2, send, results } = await zosmfHost({ sendPasswords: true });
    await send(addUser('ANN'), replicate('Older1'));
    expect(await results(replicate('a;b/*c'))).toEqual(['warning']);
    expect(await acf2.accepts('ANN', 'Older1')).toBe(false);
  });
});
