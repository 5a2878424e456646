import { describe, expect, it } from 'vitest';
import { groupFieldProblem } from '../../../src/gateway/receiver/plan/group-rules.js';
import { makePlatform } from '../../harness/applier.js';
import { addGroup, addUser, attributes, event, renameGroup, renameUser } from '../../harness/events.js';

const STATEMENTS = `ACF2.GROUP.SET "TSO users" TSO
ACF2.GROUP.SET pay DEPT pay
ACF2.GROUP.SET pay CICS
ACF2.GROUP.SET ops DEPT OPS
ACF2.GROUP.SET watch DEPT AUD PREF 1
`;
const GROUPS = ['TSO users', 'pay', 'ops', 'watch'];
const join = (name: string, group: string) => event('addToGroup', name, { group });
const leave = (name: string, group: string) => event('removeFromGroup', name, { group });

async function site(more = '') {
  const platform = makePlatform(STATEMENTS + more);
  await platform.acf('SET CONTROL(FDR)', 'INSERT DEPT TYPE(CHAR) LENGTH(3)');
  await platform.send(...GROUPS.map((name) => addGroup(name)));
  const access = (logonid: string) =>
    ['DEPT', 'TSO', 'CICS']
      .flatMap((name) => (platform.fields(logonid)![name] === true ? name : (platform.fields(logonid)![name] ?? [])))
      .join(' ');
  return { ...platform, access };
}

describe('a group that sets fields', () => {
  it('gives them with or without a role, and takes them back', async () => {
    const { send, results, access, view } = await site();
    await send(addUser('bob', { groups: ['pay'] }));
    expect(await results(join('bob', 'TSO users'))).toEqual(['success']);
    expect([access('BOB'), view.rolesOf('BOB')]).toEqual(['PAY TSO CICS', ['PAY']]);
    await send(leave('bob', 'pay'));
    expect(access('BOB')).toBe('TSO');
    await send(addUser('bob'));
    expect(access('BOB')).toBe('');
  });

  it('loses to a lower PREF, and then to the first name', async () => {
    const { send, access } = await site();
    await send(addUser('bob', { groups: ['pay', 'ops', 'watch'] }));
    const seen = [access('BOB')];
    for (const group of ['watch', 'ops', 'pay']) seen.push(await send(leave('bob', group)).then(() => access('BOB')));
    expect(seen).toEqual(['AUD CICS', 'OPS CICS', 'PAY CICS', '']);
  });

  it('takes back nothing that the host had set, before or since', async () => {
    const { send, acf, access } = await site();
    await acf('INSERT BOB TSO DEPT(OLD)');
    await send(
      addUser('bob', { groups: GROUPS }),
      addUser('cy', { groups: ['ops'] }),
      addUser('bob', { groups: GROUPS }),
    );
    expect(access('BOB')).toBe('AUD TSO CICS');
    await acf('CHANGE CY DEPT(OWN)');
    await send(addUser('bob'), leave('cy', 'ops'));
    expect([access('BOB'), access('CY')]).toEqual(['OLD TSO', 'OWN']);
  });

  it('takes them back when it goes or is renamed, and gives them when it comes back', async () => {
    const { send, access } = await site();
    await send(addUser('bob', { groups: ['pay', 'TSO users'] }), renameUser('bob', 'rob'));
    const seen: string[] = [];
    const drafts = [
      event('deletePendingGroup', 'pay'),
      addGroup('pay'),
      renameGroup('pay', 'other'),
      renameGroup('pay', 'pay'),
      event('deleteGroup', 'pay'),
      event('deleteGroup', 'TSO users'),
    ];
    for (const draft of drafts) seen.push(await send(draft).then(() => access('ROB')));
    expect(seen).toEqual(['TSO', 'PAY TSO CICS', 'TSO', 'PAY TSO CICS', 'TSO', '']);
  });

  it('only takes away from a privileged logonid, also one that its user has only kept', async () => {
    const { send, acf, access } = await site();
    await send(addUser('bob', { groups: ['pay', 'watch'] }));
    await acf('CHANGE BOB SECURITY');
    await send(join('bob', 'TSO users'), leave('bob', 'watch'));
    expect(access('BOB')).toBe('CICS');
    await send(renameUser('bob', 'rob'));
    expect([access('BOB'), access('ROB')]).toEqual(['CICS', 'PAY TSO CICS']);
    await send(event('deleteUser', 'rob', { object: 'bob' }));
    expect(access('BOB')).toBe('');
  });

  it('keeps apart two holders of one name', async () => {
    const { send, acf, access } = await site();
    await send(
      addUser('bob', { groups: ['pay'] }),
      event('deletePendingUser', 'bob'),
      addUser('bob', { object: 'new' }),
    );
    await acf('CHANGE BOB CICS');
    await send(addUser('bob', { object: 'new' }), event('deleteGroup', 'pay'));
    expect([access('BOB'), access('$FO00001')]).toEqual(['CICS', '']);
  });

  it.each([
    'SECURITY',
    'READALL',
    'SUSPEND',
    'CANCEL',
    'PASSWORD x',
    'PSWD-EXP',
    'MAXDAYS 0',
    'PREFIX SYS1',
    'NAME x',
    'TSOPROC X',
    'NONE',
    'JOB yes',
    'DEPT',
    'DEPT LONGER',
  ])('may not set %s', async (operands) => {
    const { send, settings, view } = await site(`ACF2.MAP title TSOPROC\nACF2.GROUP.SET bad ${operands}`);
    const rule = settings.acf2GroupFields.find(({ group }) => group === 'BAD')!;
    expect(groupFieldProblem(settings, view.fieldTable(), rule)).toBeDefined();
    await send(addGroup('bad'), addUser('bob'));
    const [{ commands }] = await send(join('bob', 'bad'));
    expect(commands.map(({ kind }) => kind)).toEqual(['addRoleMembers']);
  });

  it('is part of what a user should have', async () => {
    const { send, fields } = await site();
    await send(addUser('bob', { groups: ['pay', 'watch'], ...attributes({ fullName: 'Bob Sample' }) }));
    expect(fields('BOB')).toMatchObject({ NAME: 'Bob Sample', DEPT: 'AUD', CICS: true });
  });
});

describe("a group's model", () => {
  it('makes new logonids, passes on no privilege, and is protected', async () => {
    const { send, results, acf, fields, access } = await site('ACF2.MODEL PLAIN\nACF2.GROUP.MODEL pay PAYMODEL');
    await acf('INSERT PLAIN TSOPROC(PLAIN)', 'INSERT PAYMODEL TSOPROC(PAY) CICS DEPT(MOD)');
    expect(await results(addUser('paymodel'))).toEqual(['excluded']);
    await acf('CHANGE PAYMODEL READALL SUSPEND');
    await send(addUser('bob', { groups: ['pay'] }), addUser('cy'), leave('bob', 'pay'));
    const { TSOPROC, READALL, SUSPEND } = fields('BOB')!;
    expect([TSOPROC, READALL, SUSPEND, access('BOB'), fields('CY')!.TSOPROC]).toEqual([
      'PAY',
      undefined,
      undefined,
      'MOD CICS',
      'PLAIN',
    ]);
  });
});
