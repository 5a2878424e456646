// Answers that overtake each other, and records that change while a logon is under way.
import { describe, expect, it } from 'vitest';
import { linkTo, miss, platform, verdict } from './platform.js';

const LEFT = { kind: 'bar', logonid: 'ANN', bar: 'left' } as const;

describe('a late answer', () => {
  it('does not bring back an old password', async () => {
    const { logon, core, stored } = await platform();
    const [release, late] = [core.delay(), logon('ANN', 'Secret1')];
    core.users.ANN.password = 'Secret2';
    await logon('ANN', 'Secret2');
    release();
    expect([await late, await stored()]).toEqual(['1 directory ACF01012', 'Secret2']);
  });

  it('does not get past a newer disabling, even one that has left no trace', async () => {
    const { logon, core } = await platform();
    const [release, late] = [core.delay(), logon('ANN', 'Secret1')];
    core.users.ANN.code = 22;
    await logon('ANN', 'Secret1');
    release();
    expect(await late).toBe('22 directory FOG109E');
  });

  it('does not bring back the password from before a change', async () => {
    const { logon, entry, core, stored } = await platform();
    const [release, late] = [core.delay(), logon('ANN', 'Secret1')];
    await entry.change({ type: 'changePassword', user: 'ANN', password: 'Secret1', newPassword: 'Secret2' });
    release();
    expect([await late, await stored()]).toEqual(['1 directory ACF01012', 'Secret2']);
  });

  it.each([
    ['Secret3', '1 directory ACF01012', 2],
    ['Secret2', '0 directory', 3],
  ])(
    'that %s is wrong is asked for again only if it would erase the stored password',
    async (password, expected, asked) => {
      const { logon, core, stored } = await platform();
      const [release, late] = [core.delay(), logon('ANN', password)];
      core.users.ANN.password = 'Secret2';
      await logon('ANN', 'Secret2');
      release();
      expect([await late, await stored(), core.requests.length]).toEqual([expected, 'Secret2', asked]);
    },
  );

  it('that says the same as a newer one stands', async () => {
    const { logon, core } = await platform();
    const [release, late] = [core.delay(), logon('ANN', 'Secret1')];
    await logon('ANN', 'Secret1');
    release();
    expect([await late, core.requests.length]).toEqual(['0 directory', 2]);
  });

  it.each([
    [false, miss('unreachable'), '22 directory FOG101E'],
    [true, miss('unreachable'), '3 local FOG315E'],
    [true, undefined, '0 directory'],
  ])('is no leave to check locally (RADIUS: %s) if the second is %j', async (byRadius, second, expected) => {
    const { logon, core } = await platform();
    const [release, late] = [core.delay(), logon('ANN', 'Secret1', undefined, byRadius)];
    await logon('ANN', 'Secret2');
    core.next(second);
    release();
    expect(await late).toBe(expected);
  });

  it('does not lift a bar that was set after the question', async () => {
    const { logon, core, write, state } = await platform();
    core.next(async () => void (await write(LEFT)));
    expect([await logon('ANN', 'Secret1'), state().link!.bar]).toEqual(['5 directory FOG116E', 'left']);
  });
});

describe("once the gateway's SUSPEND is lifted, the directory is asked again", () => {
  it.each([
    [miss('unreachable'), '0 directory', undefined],
    [verdict(1, { object: 'ann' }), '0 directory', undefined],
    [verdict(22), '0 directory', undefined],
    [verdict(5, { object: 'ann' }), '5 directory FOG107E', 'disabled'],
    [verdict(2), '2 directory FOG106E', 'left'],
    [verdict(0, { object: 'new' }), '2 directory FOG106E', 'left'],
  ])('and after %j the logon gets %s', async (second, expected, bar) => {
    const { logon, core, host, state } = await platform();
    await host.setGatewayBit('ANN', 'SUSPEND');
    core.next(undefined, second);
    expect([await logon('ANN', 'Secret1'), state().link!.bar, state().bars]).toEqual([
      expected,
      bar,
      bar ? ['suspended'] : [],
    ]);
    expect(core.requests[1]).toEqual({ type: 'checkPassword', user: 'ANN', password: 'Secret1' });
  });

  it('and a new owner is not barred for the old one', async () => {
    const { logon, core, host, write, state } = await platform();
    await host.setGatewayBit('ANN', 'SUSPEND');
    core.next(undefined, () => write(...linkTo('ANN', 'new')).then(() => verdict(2)));
    expect([await logon('ANN', 'Secret1'), state().bars]).toEqual(['2 directory FOG106E', []]);
  });

  it("and a new owner's password is not erased for the old one's expiry", async () => {
    const { logon, core, host, write, stored } = await platform();
    await host.setGatewayBit('ANN', 'SUSPEND');
    core.users.ANN.expiresIn = 0;
    core.next(undefined, () => write(...linkTo('ANN', 'new')).then(() => host.storePassword('ANN', 'Secret2')));
    expect([await logon('ANN', 'Secret1'), await stored()]).toEqual(['5 directory FOG115E', 'Secret2']);
  });
});

describe('a record that changes', () => {
  it.each([
    ['CHANGE ANN SUSPEND', '5 directory FOA002E'],
    ['CHANGE ANN SECURITY', '5 directory FOG115E'],
    [[{ kind: 'unlink', objectId: 'ann' } as const], '5 directory FOG115E'],
    [[LEFT], '5 directory FOG116E'],
  ])('by %j while the password is stored refuses the logon', async (change, expected) => {
    const { logon, core, before, acf, write } = await platform();
    core.users.ANN.password = 'Secret2';
    before('storePasswordLater', () => (typeof change === 'string' ? acf(change) : write(...change)));
    expect(await logon('ANN', 'Secret2')).toBe(expected);
  });

  it('by a bar while ACF2 checks the password refuses the logon, but a wrong password is told no more', async () => {
    const { inOutage, before, write } = await platform();
    before('systemEntry', () => write(LEFT));
    expect(await inOutage('ANN', 'Secret1')).toBe('5 local FOG116E');
    await write({ ...LEFT, bar: undefined });
    before('systemEntry', () => write(LEFT));
    expect(await inOutage('ANN', 'Secret2')).toBe('1 local ACF01012');
  });

  it("hands while its bar is lifted keeps the new owner's bar and SUSPEND", async () => {
    const { logon, host, before, write, state } = await platform();
    await write(LEFT);
    await host.setGatewayBit('ANN', 'SUSPEND');
    before('changeState', () => write(...linkTo('ANN', 'new', { bar: 'disabled' })));
    expect([await logon('ANN', 'Secret1'), state().link!.bar]).toEqual(['5 directory FOA002E', 'disabled']);
  });

  it.each(['setGatewayBit', 'changeState'] as const)('by a release before %s logs no fault', async (method) => {
    const { logon, core, before, write, log } = await platform();
    core.next(verdict(5));
    before(method, () => write({ kind: 'unlink', objectId: 'ann' }));
    expect([await logon('ANN', 'Secret1'), log.entries]).toEqual(['5 directory FOG107E', []]);
  });
});

describe('while the directory takes the old password too', () => {
  it.each([
    ['Secret1', 'Secret1 expired'],
    ['Secret2', 'Secret2'],
    ['Secret2 Secret1', 'Secret2'],
    ['Secret2 guess Secret2 Secret1', 'Secret2'],
    ['Secret1 Secret2 Secret1', 'Secret2'],
    ['erase Secret1', 'Secret1'],
    ['erase Secret1 guess Secret1', 'Secret1'],
    ['erase Secret1 Secret2', 'Secret1 ended'],
    ['erase Secret1 Secret2 Secret1', 'Secret1 ended'],
    ['end Secret1', 'Secret1 ended'],
    ['end Secret2 Secret3', 'Secret2 ended'],
    ['relink Secret1', 'Secret1'],
    ['Secret2 change Secret3 Secret2', 'Secret3'],
    ['replicate Secret1', 'Secret2'],
    ['replicate hours Secret1', 'Secret1'],
    ['replicate Secret2 change Secret2', 'Secret2 expired'],
  ])('%s leaves %s', async (steps, expected) => {
    const { logon, inOutage, core, host, clock, write, stored, mark } = await platform();
    let [recentChange, object] = ['first', 'ann'];
    const events = {
      // After a guess, the next logon has something to write.
      guess: () => inOutage('ANN', 'Wrong'),
      erase: () => host.erasePassword('ANN'),
      end: () => write({ kind: 'endStoredPassword', logonid: 'ANN' }),
      relink: () => write(...linkTo('ANN', (object = 'new'))),
      change: () => (recentChange = 'second'),
      replicate: () => host.storePassword('ANN', 'Secret2', { owner: 'ann', isNewest: true }),
      hours: () => clock.setDate(clock.now() + 12 * 3_600_000),
    };
    for (const step of steps.split(' ')) {
      if (step in events) await events[step]();
      else {
        core.next(verdict(0, { object, recentChange }));
        expect(await logon('ANN', step)).toBe('0 directory');
      }
    }
    expect(`${await stored()}${mark()!.expiresAt === undefined ? '' : ' expired'}`).toBe(expected);
  });
});
