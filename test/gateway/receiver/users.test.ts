import { describe, expect, it, vi } from 'vitest';
import { addGroup, addUser, attributes, event, numbered, renameUser } from '../../harness/events.js';
import { makePlatform } from '../../harness/applier.js';

const password = (name: string, text = 'Secret1') => event('replicatePassword', name, { password: text });
const named = (cn: string) => attributes({ cn });

describe('add', () => {
  it('makes a logonid with no password, and the second time nothing', async () => {
    const { results, view } = makePlatform();
    const add = addUser('bob', named("Bob O'Brien"));
    expect(await results(add, add)).toEqual(['success', 'ignored']);
    expect(view.logonid('BOB')).toMatchObject({ hasPassword: false, fields: { NAME: "Bob O'Brien" } });
  });

  it('adopts a plain logonid, with its fields and password', async () => {
    const { send, acf, fields, admits } = makePlatform();
    await acf('INSERT BOB NAME(LOCAL) TSO PASSWORD(Secret1)');
    expect(await send(addUser('bob'))).toMatchObject([
      { result: 'success', reason: expect.stringContaining('adopted') },
    ]);
    expect(fields('BOB')).toMatchObject({ NAME: 'LOCAL', TSO: true });
    expect(await admits('BOB', 'Secret1')).toBe(true);
  });

  it('makes a logonid again that was deleted by hand, but only for an add', async () => {
    const { results, acf, fields } = makePlatform();
    await results(addUser('bob'));
    await acf('DELETE BOB');
    expect(await results(event('enableUser', 'bob'), event('modifyUser', 'bob'))).toEqual(['ignored', 'ignored']);
    expect(fields('BOB')).toBeUndefined();
    expect(await results(addUser('bob'))).toEqual(['success']);
  });

  it.each(['longname1', '1st', 'a b', 'a-', '*', 'straße', 'ıan', 'ſam', 'bob ', ''])('excludes %j', async (name) => {
    const { send, view } = makePlatform();
    const [handled] = await send(addUser(name, { object: 'x' }));
    expect(handled).toMatchObject({ result: 'excluded', reason: expect.stringContaining('Naming exception') });
    expect(handled?.commands).toEqual([]);
    expect(view.links('', 9)).toEqual([]);
  });

  it('never gives one logonid to two long names', async () => {
    const { results, fields } = makePlatform();
    const adds = ['christophe', 'christopher', 'christop'].map((name) => addUser(name, named(`Dr ${name}`)));
    expect(await results(...adds, event('deleteUser', 'christopher'))).toEqual([
      'excluded',
      'excluded',
      'success',
      'excluded',
    ]);
    expect(fields('CHRISTOP')?.NAME).toBe('Dr christop');
  });

  it('keeps a name that differs only in case waiting, and apart, until the first has gone', async () => {
    const { results, fields, admits } = makePlatform();
    await results(addUser('bob', named('First')), password('bob'));
    expect(await results(addUser('BOB', named('Second')))).toEqual(['excluded']);
    await results(password('BOB', 'Other1'), event('disableUser', 'BOB'), event('enableUser', 'BOB'));
    expect([await admits('BOB', 'Secret1'), await admits('BOB', 'Other1')]).toEqual([true, false]);
    await results(event('deleteUser', 'bob'));
    expect(fields('BOB')?.NAME).toBe('Second');
    expect(await admits('BOB', 'Secret1')).toBe(false);
  });

  it('follows the AM list', async () => {
    const { results } = makePlatform('AM.USER.EXCLUDE T*\nAM.USER.INCLUDE TOM');
    expect(await results(addUser('tim'), addUser('tom'), addUser('ibmuser'))).toEqual([
      'excluded',
      'success',
      'excluded',
    ]);
  });

  it('does not take a logonid over from an object of an earlier journal', async () => {
    const { results, applier, view, acf } = makePlatform();
    await results(addUser('bob'), password('bob'));
    await acf('CHANGE BOB TSO');
    const handled = await applier('J2').apply([numbered(addUser('bob', { object: 'new' }), 1)]);
    expect(handled).toMatchObject([{ result: 'excluded', cause: 'held', commands: [] }]);
    expect(view.logonid('BOB')).toMatchObject({ hasPassword: true, fields: { TSO: true } });
    expect([view.linkTo('logonid', 'BOB')?.objectId, view.adoption('logonid', 'BOB')?.objectId]).toEqual([
      'bob',
      'new',
    ]);
  });
});

describe('a privileged logonid', () => {
  const history = (name: string) => [
    addUser(name, { ...named('Intruder'), groups: ['dev'], disabled: true }),
    password(name, 'Other1'),
    event('modifyUser', name, named('Changed')),
    event('addToGroup', name, { group: 'dev' }),
    event('disableUser', name),
    event('deletePendingUser', name),
    event('deleteUser', name),
  ];

  it.each(['SECURITY', 'ACCOUNT', 'AUDIT', 'NON-CNCL', 'STC'])('with %s is never changed', async (bit) => {
    const { send, acf, view } = makePlatform();
    await acf(`INSERT BOSS ${bit} PASSWORD(Secret1)`);
    await send(addGroup('dev'));
    const before = view.logonid('BOSS');
    const handled = await send(...history('boss'));
    expect(handled.map(({ result, commands }) => [result, commands])).toEqual(Array(7).fill(['excluded', []]));
    expect(view.logonid('BOSS')).toEqual(before);
  });

  it("is also the gateway's own and the model, even while they are missing", async () => {
    const { results } = makePlatform('ACF2.LOGONID GATE\nACF2.MODEL MODEL');
    expect(await results(addUser('gate'), addUser('model'))).toEqual(['excluded', 'excluded']);
  });

  it('is in reach of an exact INCLUDE, but not of a mask', async () => {
    expect(await makePlatform('AM.USER.INCLUDE SECADM').results(addUser('secadm'))).toEqual(['success']);
    expect(await makePlatform('AM.USER.INCLUDE SECAD*').results(addUser('secadm'))).toEqual(['excluded']);
  });

  it('stays behind when its user is renamed, and the user gets a plain one', async () => {
    const { results, acf, view } = makePlatform();
    await results(addUser('bob'), password('bob'));
    await acf('CHANGE BOB SECURITY');
    const before = view.logonid('BOB');
    await results(renameUser('bob', 'rob'));
    expect(view.logonid('BOB')).toEqual(before);
    expect(view.logonid('ROB')?.hasPassword).toBe(false);
    expect(view.logonid('ROB')?.fields.SECURITY).toBeUndefined();
  });
});

describe('access', () => {
  it.each(['SUSPEND', 'CANCEL'])('disable sets %s, and enable lifts it', async (bit) => {
    const { results, fields, admits } = makePlatform(`ACF2.DISABLE ${bit}`);
    await results(addUser('bob'), password('bob'), event('disableUser', 'bob'));
    expect([fields('BOB')?.[bit], await admits('BOB', 'Secret1')]).toEqual([true, false]);
    await results(event('enableUser', 'bob'));
    expect(await admits('BOB', 'Secret1')).toBe(true);
  });

  it("enable leaves an administrator's SUSPEND", async () => {
    const { results, acf, fields } = makePlatform();
    await results(addUser('bob'));
    await acf('CHANGE BOB SUSPEND');
    await results(event('disableUser', 'bob'), event('enableUser', 'bob'), addUser('bob'));
    expect(fields('BOB')?.SUSPEND).toBe(true);
  });

  it('delete pending keeps the user out, even after an enable, until an add', async () => {
    const { results, admits } = makePlatform();
    await results(addUser('bob'), password('bob'), event('deletePendingUser', 'bob'), event('enableUser', 'bob'));
    expect(await admits('BOB', 'Secret1')).toBe(false);
    await results(addUser('bob'));
    expect(await admits('BOB', 'Secret1')).toBe(true);
  });

  it.each(['deleteUser', 'deletePendingUser'] as const)('a name reused after %s starts afresh', async (kind) => {
    const { results, acf, view } = makePlatform('EXCLUDEUNMANAGED');
    await results(addUser('bob'), password('bob'));
    await acf(
      'CHANGE BOB TSO',
      'SET X(ROL)',
      'INSERT LOCAL INCLUDE(BOB) ROLE',
      'SET PROFILE(USER) DIV(OMVS)',
      'INSERT BOB UID(7)',
    );
    await results(event(kind, 'bob'), addUser('bob', { object: 'second' }), event('deleteUser', 'bob'));
    expect(view.logonid('BOB')).toMatchObject({ hasPassword: false, gatewayBits: [] });
    expect([view.logonid('BOB')?.fields.TSO, view.profile('USER', 'BOB')]).toEqual([undefined, undefined]);
    expect(view.membersOf('LOCAL')).toEqual([]);
  });

  it('a password that cannot be stored erases the stale one, and parks nothing', async () => {
    const { results, view } = makePlatform();
    expect(await results(addUser('bob'), password('bob'), password('bob', 'x'.repeat(101)))).toEqual([
      'success',
      'success',
      'warning',
    ]);
    expect(view.logonid('BOB')?.hasPassword).toBe(false);
  });
});

describe('rename', () => {
  async function withBob() {
    const platform = makePlatform('AM.USER.EXCLUDE X*');
    await platform.send(addGroup('dev'), addUser('bob', { groups: ['dev'], ...named('Bob B') }), password('bob'));
    return platform;
  }

  it('keeps fields, roles, profile and password, and moves the prefix', async () => {
    const { results, acf, view, fields, admits } = await withBob();
    await acf('CHANGE BOB TSO PHONE(123) NAME(BYHAND)', 'SET X(ROL)', 'INSERT LOCAL INCLUDE(BOB) ROLE');
    await acf('SET PROFILE(USER) DIV(OMVS)', 'INSERT BOB UID(7)');
    expect(await results(renameUser('bob', 'rob'), renameUser('bob', 'ROB'))).toEqual(['success', 'success']);
    expect(fields('ROB')).toMatchObject({ TSO: true, PHONE: '123', NAME: 'BYHAND', PREFIX: 'ROB' });
    expect([fields('BOB'), view.rolesOf('BOB'), view.rolesOf('ROB')]).toEqual([undefined, [], ['DEV', 'LOCAL']]);
    expect(view.profile('USER', 'ROB')).toEqual({ UID: 7 });
    expect(await admits('ROB', 'Secret1')).toBe(true);
  });

  it.each(['robert.brown', 'xavier', 'secadm', 'local'])('into %s bars the logonid until the next', async (name) => {
    const { results, acf, view, admits } = await withBob();
    await acf('INSERT LOCAL TSO');
    const others = () => [view.logonid('SECADM'), view.logonid('LOCAL'), view.logonid('XAVIER')];
    const before = others();
    expect(await results(renameUser('bob', name))).toEqual(['excluded']);
    await results(event('enableUser', name, { object: 'bob' }));
    expect(await admits('BOB', 'Secret1')).toBe(false);
    expect(others()).toEqual(before);
    await results(renameUser('bob', 'rob'));
    expect([await admits('ROB', 'Secret1'), view.rolesOf('ROB')]).toEqual([true, ['DEV']]);
  });

  it('out of an illegal name makes the logonid, with all that happened meanwhile', async () => {
    const { results, view } = await withBob();
    const name = 'evelyn.long';
    await results(addUser(name), event('addToGroup', name, { group: 'dev' }), event('disableUser', name));
    await results(event('modifyUser', name, named('Evelyn Long')), renameUser(name, 'eve'));
    expect(view.logonid('EVE')).toMatchObject({ gatewayBits: ['SUSPEND'], fields: { NAME: 'Evelyn Long' } });
    expect(view.rolesOf('EVE')).toEqual(['DEV']);
  });

  it('stores a password that follows a swap in the same reply', async () => {
    const { results, admits } = await withBob();
    const name = 'robert.brown';
    const stored = event('replicatePassword', 'bob', { object: name, password: 'Other1' });
    await results(addUser(name), renameUser(name, 'bob'), renameUser('bob', name), stored);
    expect([await admits('BOB', 'Other1'), await admits('BOB', 'Secret1')]).toEqual([true, false]);
  });

  it('swaps two logonids whole', async () => {
    const { results, view, admits } = await withBob();
    await results(addUser('eve'), password('eve', 'Other1'), renameUser('bob', 'eve'));
    expect([await admits('BOB', 'Secret1'), await admits('EVE', 'Secret1')]).toEqual([false, false]);
    await results(renameUser('eve', 'bob'));
    expect([await admits('EVE', 'Secret1'), await admits('BOB', 'Other1')]).toEqual([true, true]);
    expect(view.membersOf('DEV')).toEqual(['EVE']);
    expect(view.logonid('$FO00001')).toBeUndefined();
  });
});

describe('delivery', () => {
  it('an event that comes again changes nothing, even after later ones', async () => {
    const { applier, fields } = makePlatform();
    const events = [addUser('bob'), event('deleteUser', 'bob')].map((draft, index) => numbered(draft, index + 1));
    await applier().apply(events);
    expect(await applier('J1', 2).apply(events.slice(0, 1))).toMatchObject([{ result: 'ignored', commands: [] }]);
    expect(fields('BOB')).toBeUndefined();
  });

  it("an unknown kind is an error, and holds back its own object's later events alone", async () => {
    const { send, fields } = makePlatform();
    const unknown = { ...addUser('bob'), kind: 'unknown' } as const;
    const handled = await send(
      addUser('bob'),
      unknown,
      event('disableUser', 'bob'),
      event('deleteUser', 'bob'),
      addUser('eve'),
    );
    expect(handled.map(({ event, result }) => `${event.id} ${result}`)).toEqual(['1 success', '2 error', '5 success']);
    expect(fields('BOB')).toMatchObject({ PREFIX: 'BOB' });
    expect(fields('BOB')?.SUSPEND).toBeUndefined();
  });

  it('a disable for a user whose add is parked bars the logonid that the add would adopt, and no other', async () => {
    const { results, acf, fields, host } = makePlatform();
    await acf('INSERT BOB TSO', 'INSERT BOSS SECURITY', 'INSERT OPS READALL');
    await results(addUser('eve'));
    const names = ['bob', 'boss', 'ops', 'eve'];
    const adds = names.map((name) => addUser(name, { object: `new ${name}` }));
    vi.spyOn(host, 'apply').mockResolvedValueOnce(names.map(() => ({ applied: false, reason: 'No room' })));
    expect(await results(...adds)).toEqual(Array(4).fill('error'));
    const disables = names.map((name) => event('disableUser', name, { object: `new ${name}` }));
    expect(await results(...disables)).toEqual(['success', 'excluded', 'ignored', 'ignored']);
    expect(names.filter((name) => fields(name.toUpperCase())?.SUSPEND)).toEqual(['bob']);
    await results(addUser('bob', { object: 'new bob' }));
    expect(fields('BOB')?.SUSPEND).toBeUndefined();
  });

  it('an event for an object that no add announced leaves a logonid of that name alone', async () => {
    const { results, acf, fields } = makePlatform();
    await acf('INSERT BOB TSO');
    expect(await results(password('bob'), renameUser('bob', 'rob'), event('deleteUser', 'bob'))).toEqual(
      Array(3).fill('ignored'),
    );
    expect(fields('BOB')).toBeDefined();
  });
});

describe('fields', () => {
  it.each([
    [{ cn: 'Pat Lee', displayName: 'Pat L.' }, 'Pat L.', 'success'],
    [{ CN: 'pat', givenName: 'Pat', sn: 'Lee' }, 'Pat Lee', 'success'],
    [{ cn: 'pat' }, 'pat', 'success'],
    [{ cn: 'Łukasz Müller' }, 'Lukasz Müller', 'warning'],
    [{ cn: 'n'.repeat(300) }, 'n'.repeat(20), 'warning'],
    [{ cn: 'X) SECURITY NAME(Y' }, 'X) SECURITY NAME(Y', 'success'],
  ])('NAME from %j', async (values, name, result) => {
    const { results, fields } = makePlatform();
    expect(await results(addUser('pat', attributes(values)))).toEqual([result]);
    expect(fields('PAT')?.NAME).toBe(name);
  });

  it('the model gives its plain fields, and neither power, bar nor password', async () => {
    const { results, acf, view } = makePlatform('ACF2.MODEL MODEL');
    await acf('INSERT MODEL TSO TSOPROC(STD) SECURITY NON-CNCL READALL RESTRICT CANCEL PASSWORD(Secret1)');
    await results(addUser('bob'), addUser('eve', { disabled: true }));
    const { fields, hasPassword } = view.logonid('BOB')!;
    expect(Object.keys(fields).sort()).toEqual(['CRE-TOD', 'PREFIX', 'TSO', 'TSOPROC', 'UPD-TOD']);
    expect([hasPassword, view.logonid('EVE')?.gatewayBits]).toEqual([false, ['SUSPEND']]);
  });

  it('a missing model parks the add', async () => {
    const handled = await makePlatform('ACF2.MODEL MODEL').send(addUser('bob'));
    expect(handled).toMatchObject([{ result: 'error', reason: 'The model logonid MODEL does not exist.' }]);
  });

  it('maps by type, keeps a field whose value does not fit, and goes back to the model', async () => {
    const map = ['proc TSOPROC', 'size TSOSIZE', 'end EXPIRE', 'tel PHONE'].map((pair) => `ACF2.MAP ${pair}`);
    const { results, acf, fields } = makePlatform(['ACF2.MODEL MODEL', ...map].join('\n'));
    await acf('INSERT MODEL TSOPROC(STD)');
    await results(addUser('bob', attributes({ Proc: 'own', size: '4096', end: '20301231000000Z', tel: '1' })));
    expect(fields('BOB')).toMatchObject({ TSOPROC: 'OWN', TSOSIZE: 4096, EXPIRE: '2030-12-31', PHONE: '1' });
    expect(await results(event('modifyUser', 'bob', attributes({ end: 'never' })))).toEqual(['warning']);
    expect(fields('BOB')).toMatchObject({ TSOPROC: 'STD', EXPIRE: '2030-12-31' });
    expect([fields('BOB')?.PHONE, fields('BOB')?.TSOSIZE]).toEqual([undefined, undefined]);
  });

  it.each(['SECURITY', 'TSO', 'PASSWORD', 'PWPHRASE', 'MAXDAYS', 'PREFIX', 'SCPLIST', 'CSWHO', 'NOSUCH'])(
    'no attribute reaches %s',
    async (field) => {
      const [handled] = await makePlatform(`ACF2.MAP title ${field}`).send(addUser('bob', attributes({ title: '1' })));
      expect(handled?.commands).toEqual([{ kind: 'insertLogonid', logonid: 'BOB', fields: {} }]);
    },
  );
});
