import { describe, expect, it } from 'vitest';
import { changeLines } from '../../../src/acf2/changes/describe.js';
import { acf2 } from '../../harness/acf2.js';
import { makePlatform } from '../../harness/applier.js';
import { addGroup, addUser, event } from '../../harness/events.js';

const all = ({ store }, span = {}) => [...store.changes.list(span)];

describe('the record of changes', () => {
  it('has a grant of SECURITY, a masked CHANGE and a GSO change, each with its old values', async () => {
    const { host, acf, gso } = acf2();
    await acf('INSERT PAY1 TSOPROC(ONE)\nINSERT PAY2\nCHANGE PAY1 SECURITY\nCHANGE LIKE(PAY-) TSOPROC(TWO)\nLIST PAY1');
    await gso('PSWD MINPSWD(8)');
    const [, , grant, masked, option, refresh, ...rest] = all(host);
    expect(grant).toMatchObject({ at: new Date(2030, 2, 4, 10, 30).getTime(), cause: { by: 'acf' } });
    expect(changeLines(grant).slice(1)).toEqual([
      '    > CHANGE PAY1 SECURITY',
      '    logonid PAY1: SECURITY, was NOSECURITY',
    ]);
    expect(masked.commands).toEqual(['CHANGE LIKE(PAY-) TSOPROC(TWO)']);
    expect(masked.records.map(({ key, before }) => [key, before])).toEqual([
      ['PAY1', { TSOPROC: 'ONE' }],
      ['PAY2', {}],
    ]);
    expect(option.records).toMatchObject([{ type: 'GSO', before: { MINPSWD: 1 }, after: { MINPSWD: 8 } }]);
    expect(refresh.records.map(({ type, key }) => `${type} ${key}`)).toEqual(['GSO IN FORCE PSWD']);
    expect(rest).toEqual([]);
    expect(all(host, { name: 'PAY2' }).map(({ records }) => records.length)).toEqual([1, 1]);
  });

  it('says that a password was set, and never which', async () => {
    const { host, acf, apply, enter } = acf2();
    await acf("INSERT BOB PASSWORD(Sesame1) /* Sesame1 */\nCHANGE BOB PWPHRASE('Sesame two opens')");
    await apply({ kind: 'storePassword', logonid: 'BOB', password: await host.preparePassword('Sesame3') });
    await host.storePassword('BOB', 'Sesame4');
    expect(await enter('BOB', 'Sesame4', 'Sesame5')).toBe('allowed');
    const { hash } = host.store.logonid('BOB')!.secrets.password!.current!;
    await host.erasePassword('BOB');
    expect(all(host).map(({ records }) => records[0].password)).toEqual(['set', 'set', 'set', 'set', 'set', 'erased']);
    await acf('DELETE BOB');
    const stored = host.store.connection.column('SELECT entry FROM changes').join();
    expect(stored).not.toMatch(/sesame|scrypt/i);
    expect(stored).not.toContain(hash.slice(-20));
  });

  it("has a logon's SUSPEND and its lift, and nothing of repeat logons, wrong passwords or statistics", async () => {
    const { host, acf, enter, fields } = acf2();
    await acf('INSERT BOB');
    await host.storePassword('BOB', 'secret');
    await host.setGatewayBit('BOB', 'SUSPEND');
    await host.liftGatewayBits('BOB');
    await host.storePassword('BOB', 'secret');
    expect([await enter('BOB', 'wrong'), await enter('BOB', 'secret')]).toEqual(['wrongPassword', 'allowed']);
    await host.statistics.flush();
    expect(fields('BOB')).toMatchObject({ 'ACC-CNT': 1, 'PSWD-VIO': 1 });
    expect(all(host, { first: 3 }).map(({ cause, commands }) => [cause.by, ...commands])).toEqual([
      ['logon', 'CHANGE BOB SUSPEND'],
      ['logon', 'CHANGE BOB NOSUSPEND'],
    ]);
  });

  it('commits with the change, or not at all', async () => {
    const { host, apply, fields } = acf2();
    const insert = { kind: 'insertLogonid', logonid: 'BOB', fields: {} };
    expect(await apply(insert, insert)).toMatchObject({ applied: false });
    expect(all(host)).toEqual([]);
    host.store.connection.run("CREATE TRIGGER full BEFORE INSERT ON changes BEGIN SELECT raise(FAIL, 'full'); END");
    await expect(apply(insert)).rejects.toThrow('full');
    expect(fields('BOB')).toBeUndefined();
  });

  it('names the event or the upkeep, and has nothing of an event that changes nothing', async () => {
    const { host, send, acf, applier } = makePlatform();
    await send(addGroup('pay'), addUser('bob', { groups: ['pay'] }), addUser('bob', { groups: ['pay'] }));
    await send(event('disableUser', 'bob'));
    await acf('CHANGE BOB NOSUSPEND');
    await applier().afterDrain();
    expect(all(host, { name: 'BOB' }).map(({ cause }) => cause)).toMatchObject([
      { by: 'event', eventId: 2, kind: 'addUser', name: 'bob' },
      { by: 'event', eventId: 4, kind: 'disableUser' },
      { by: 'acf' },
      { by: 'upkeep', why: 'its user may not log on' },
    ]);
  });

  it('drops what is older than it is told to keep, and says where it starts', async () => {
    const { host, acf, passDays } = acf2();
    host.store.changes.keepDays = 30;
    for (const name of ['A', 'B', 'C']) {
      await acf(`INSERT ${name}`);
      passDays(20);
    }
    expect(all(host).map(({ number }) => number)).toEqual([2, 3]);
    expect(host.store.changes.cutOff({})).toMatchObject({ number: 2 });
    expect(host.store.changes.cutOff({ first: 2 })).toBeUndefined();
  });

  it("refuses a later release's entry", async () => {
    const { host, acf } = acf2();
    await acf('INSERT A');
    host.store.connection.run('UPDATE changes SET format = 2');
    expect(() => all(host)).toThrow('has format 2');
  });
});
