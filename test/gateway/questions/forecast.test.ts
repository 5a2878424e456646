import { expect, it } from 'vitest';
import { inquire } from '../../../src/core/model/inquiries.js';
import { passwordOf, person } from '../../harness/ldif.js';
import { eventually } from '../../harness/wait.js';
import { onBothHosts } from '../ownership/platform.js';

onBothHosts((start) => {
  it('a forecast has the code of the logon that follows it, also in an outage', async () => {
    const platform = await start({
      ldif: ['ann', 'bob', 'oper'].map((name) => person(name)).join(''),
      deck: 'INSERT OPER PASSWORD(Host1pw) NOPSWD-EXP',
      ascprm: 'AS.USER.EXCLUDE OPER',
    });
    const { core, gateway } = platform;
    await platform.receive();
    await platform.acf('CHANGE BOB SUSPEND');
    await eventually(() => expect(gateway.status().cores[0]!.state).toBe('up'));
    const { id } = await core.model.platforms.get('SYSA');
    async function both(name: string, password = passwordOf(name)) {
      const { code, judge } = (await inquire(core.model.store, id, name)).forecast!;
      return `${code} ${judge}, ${await platform.logon(name, password)}`;
    }
    await gateway.modify('AUTH LOCAL');
    expect(await both('ann')).toBe('3 stored, 3 local');
    await gateway.modify('AUTH REMOTE');
    expect(await both('ann')).toBe('0 directory, 0 directory');
    expect(await both('bob')).toBe('5 directory, 5 directory');
    expect(await both('oper', 'Host1pw')).toBe('0 host, 0 local');
    await gateway.modify('AUTH LOCAL');
    expect(await both('ann')).toBe('0 stored, 0 local');
    expect(await both('bob')).toBe('5 stored, 5 local');
  });
});
