// New passwords, and the races between what the directory says and what is stored.
import { describe, expect, it, vi } from 'vitest';
import { refusal } from '../../src/protocol/connection.js';
import { type StandInCore } from '../harness/stand-in-core.js';
import { startGatewaySite } from '../harness/gateway.js';
import { eventually, latch, never } from '../harness/wait.js';

/** The core decides the next request now, but its answer waits for the returned function. */
async function holdNextAnswer<T>(core: StandInCore, ask: () => Promise<T>) {
  const [arrived, release] = [latch(), latch()];
  core.intercept = async (_, answer) => {
    core.intercept = undefined;
    const reply = answer();
    arrived.open();
    await release.opened;
    return reply;
  };
  const result = ask();
  await arrived.opened;
  return () => (release.open(), result);
}

/** The same, but it is the commit of BOB's first logon that waits, as for another process's lock. */
async function logonWithSlowStore({ logon, host }: Awaited<ReturnType<typeof startGatewaySite>>) {
  const release = latch();
  const slow = vi.spyOn(host.store.connection, 'settled').mockImplementationOnce(() => release.opened);
  const result = logon('BOB', 'Secret1');
  await eventually(() => expect(slow).toHaveBeenCalled());
  return () => (release.open(), result);
}

describe('a new password at logon', () => {
  it('is in the directory and stored before the answer, and the old one is gone', async () => {
    const { logon, core } = await startGatewaySite();
    await logon('BOB', 'Secret1');
    expect(await logon('BOB', 'Secret1', ' now a phrase ')).toBe('0 directory FOA005I');
    expect(core.accounts.BOB!.password).toBe(' now a phrase ');
    await core.kill();
    expect(await logon('BOB', ' now a phrase ')).toBe('0 local');
    expect(await logon('BOB', 'Secret1')).toBe('1 local ACF01012');
  });

  it('meets the GSO rules before the directory sees it', async () => {
    const deck = 'SET CONTROL(GSO)\nCHANGE PSWD MINPSWD(6)\nF ACF2,REFRESH(PSWD)';
    const { logon, core, log } = await startGatewaySite({ deck });
    expect(await logon('BOB', 'Secret1', 'Five5')).toBe('22 directory FOA007E');
    expect(core.count('changePassword')).toBe(0);
    expect(log.ids()).toContain('FOA010W');
  });

  it('that the directory refuses leaves the stored one exactly as it was', async () => {
    const { logon, client, host } = await startGatewaySite();
    await logon('BOB', 'Secret1');
    await host.finishHashing();
    const before = host.store.logonid('BOB')!.secrets;
    expect(await client.logon('BOB', 'Secret1', 'ab')).toMatchObject({
      code: 11,
      messages: [{ id: 'FOG112E', text: 'PASSWORD NOT CHANGED: Too short' }],
    });
    expect(host.store.logonid('BOB')!.secrets).toEqual(before);
  });

  it('is refused with no core, and the old one still works', async () => {
    const { logon, core } = await startGatewaySite();
    await logon('BOB', 'Secret1');
    await core.kill();
    expect(await logon('BOB', 'Secret1', 'Secret2')).toBe('3 local FOG110E');
    expect(await logon('BOB', 'Secret2')).toBe('1 local ACF01012');
    expect(await logon('BOB', 'Secret1')).toBe('0 local');
  });

  it('has no stored password behind it while the core works on it, so a kill leaves none stale', async () => {
    const { logon, core, host } = await startGatewaySite();
    await logon('BOB', 'Secret1');
    const seen: boolean[] = [];
    core.intercept = (_, answer) => (seen.push(host.entryState('BOB').hasPassword), answer());
    await logon('BOB', 'Secret1', 'Secret2');
    expect(seen).toEqual([true, false]);
  });

  it.each([
    ['made', true, '0 directory FOA005I'],
    ['not made', false, '22 directory FOG113E'],
  ])('whose answer is lost is checked, not sent again: %s', async (_, made, expected) => {
    const { logon, core, host } = await startGatewaySite();
    await logon('BOB', 'Secret1');
    core.intercept = (request, answer, session) => {
      if (request.type !== 'changePassword') return answer();
      if (made) void answer();
      session.destroy();
      return never();
    };
    expect(await logon('BOB', 'Secret1', 'Secret2')).toBe(expected);
    expect(core.count('changePassword')).toBe(1);
    expect(await host.isStoredPassword('BOB', 'Secret1')).toBe(false);
    expect(await host.isStoredPassword('BOB', 'Secret2')).toBe(made);
  });

  it('that cannot be stored is allowed, and the old one is gone', async () => {
    const { logon, host } = await startGatewaySite();
    await logon('BOB', 'Secret1');
    vi.spyOn(host, 'storePassword').mockRejectedValueOnce(new Error('The disk is full'));
    expect(await logon('BOB', 'Secret1', 'Secret2')).toMatch(/^0 directory/);
    expect(host.entryState('BOB').hasPassword).toBe(false);
    expect(await logon('BOB', 'Secret2')).toBe('0 directory');
  });
});

describe('a change through the API', () => {
  it('keeps the stored copy in step, and a wrong old password leaves it alone', async () => {
    const { logon, client, host } = await startGatewaySite();
    await logon('BOB', 'Secret1');
    expect(await client.changePassword('bob', 'Guess', 'Secret2')).toMatchObject({ code: 1 });
    expect(await host.isStoredPassword('BOB', 'Secret1')).toBe(true);
    expect(await client.changePassword('bob', 'Secret1', 'Secret2')).toMatchObject({ code: 0 });
    expect(await host.isStoredPassword('BOB', 'Secret2')).toBe(true);
  });

  it.each([
    [24, true],
    [0, false],
  ])('a reset with code %i leaves a stored password: %s', async (code, kept) => {
    const { logon, client, core, host } = await startGatewaySite();
    await logon('BOB', 'Secret1');
    core.intercept = () => ({ type: 'result', code });
    const reset = { admin: 'HELPDESK', adminPassword: 'Admin1', user: 'BOB', newPassword: 'Given1' };
    expect(await client.resetPassword(reset)).toMatchObject({ code });
    expect(host.entryState('BOB').hasPassword).toBe(kept);
  });

  it.each([
    ['INTERNAL', refusal('INTERNAL'), true],
    ['an uncertain reply', { type: 'result', code: 3, uncertain: true }, true],
    ['BUSY', refusal('BUSY'), false],
  ] as const)('after %s gives 3, and says whether it is uncertain', async (_, reply, uncertain) => {
    const { logon, client, core, host } = await startGatewaySite();
    await logon('BOB', 'Secret1');
    core.intercept = () => reply;
    expect(await client.changePassword('BOB', 'Secret1', 'Secret2')).toMatchObject({ code: 3, uncertain });
    expect(core.count('changePassword')).toBe(1);
    expect(host.entryState('BOB').hasPassword).toBe(!uncertain);
  });
});

describe('a late answer does not undo a newer fact', () => {
  it('an old password after a change', async () => {
    const { logon, core, host } = await startGatewaySite();
    const finish = await holdNextAnswer(core, () => logon('BOB', 'Secret1'));
    await logon('BOB', 'Secret1', 'Secret2');
    expect(await finish()).toBe('1 directory ACF01012');
    expect(await host.isStoredPassword('BOB', 'Secret2')).toBe(true);
  });

  it('an old password after a logon with a newer one', async () => {
    const { logon, core, host } = await startGatewaySite();
    const finish = await holdNextAnswer(core, () => logon('BOB', 'Secret1'));
    core.accounts.BOB!.password = 'Secret2';
    await logon('BOB', 'Secret2');
    await finish();
    expect(await host.isStoredPassword('BOB', 'Secret2')).toBe(true);
  });

  it('an old password after its rejection', async () => {
    const { logon, core, host } = await startGatewaySite();
    const finish = await holdNextAnswer(core, () => logon('BOB', 'Secret1'));
    core.accounts.BOB!.password = 'Secret2';
    await logon('BOB', 'Secret1');
    expect(await finish()).toBe('1 directory ACF01012');
    expect(host.entryState('BOB').hasPassword).toBe(false);
  });

  it('a rejection of the password that has since become the right one', async () => {
    const { logon, core, host } = await startGatewaySite();
    const finish = await holdNextAnswer(core, () => logon('BOB', 'Secret2'));
    await logon('BOB', 'Secret1', 'Secret2');
    expect(await finish()).toBe('0 directory');
    expect(await host.isStoredPassword('BOB', 'Secret2')).toBe(true);
  });

  it('a "disabled" after the user was enabled', async () => {
    const { logon, core, fields } = await startGatewaySite();
    core.accounts.BOB!.code = 5;
    const finish = await holdNextAnswer(core, () => logon('BOB', 'Secret1'));
    core.accounts.BOB!.code = 0;
    await logon('BOB', 'Secret1');
    await finish();
    expect(fields('BOB').SUSPEND).toBeFalsy();
  });

  it.each([false, true])("a 0 after a Receiver's SUSPEND; the bit was on before: %s", async (wasOn) => {
    const { logon, core, host, fields } = await startGatewaySite();
    if (wasOn) await host.setGatewayBit('BOB', 'SUSPEND');
    const finish = await holdNextAnswer(core, () => logon('BOB', 'Secret1'));
    core.accounts.BOB!.code = 5;
    await host.setGatewayBit('BOB', 'SUSPEND');
    expect(await finish()).toMatch(/^5 directory/);
    expect(fields('BOB').SUSPEND).toBe(true);
  });

  it('a slow store after another writer stored a password', async () => {
    const running = await startGatewaySite();
    const finish = await logonWithSlowStore(running);
    await running.acf('CHANGE BOB PASSWORD(Newer1)');
    await finish();
    expect(await running.host.isStoredPassword('BOB', 'Newer1')).toBe(true);
  });

  it('a slow store after a SUSPEND', async () => {
    const running = await startGatewaySite();
    const finish = await logonWithSlowStore(running);
    await running.host.setGatewayBit('BOB', 'SUSPEND');
    expect(await finish()).toBe('5 directory FOA002E');
  });

  it('a slow store after the user was removed', async () => {
    const running = await startGatewaySite();
    const { logon, core, host } = running;
    const finish = await logonWithSlowStore(running);
    delete core.accounts.BOB;
    const second = logon('BOB', 'Secret1');
    await eventually(() => expect(core.requests).toHaveLength(2));
    expect([await finish(), await second]).toEqual(['0 directory', '2 directory FOG106E']);
    expect(host.entryState('BOB').hasPassword).toBe(false);
  });

  it('and logons that agree, or are wrong, are each put to the directory once', async () => {
    const { logon, core } = await startGatewaySite();
    const times = (password: (n: number) => string) => Array.from({ length: 20 }, (_, n) => logon('BOB', password(n)));
    expect(new Set(await Promise.all(times(() => 'Secret1')))).toEqual(new Set(['0 directory']));
    expect(new Set(await Promise.all(times((n) => `Guess${n}`)))).toEqual(new Set(['1 directory ACF01012']));
    expect(core.requests).toHaveLength(40);
  });
});
