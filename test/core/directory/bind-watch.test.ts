import { describe, expect, it } from 'vitest';
import { BindWatch } from '../../../src/core/directory/ldap/bind-watch.js';
import { VirtualClock } from '../../harness/virtual-clock.js';

/** A bind as one of `hung` fails after 5 s, and any other is answered at once. */
function watchBinds(...names: string[]) {
  const [clock, hung, changes] = [new VirtualClock(), new Set(names), [] as string[]];
  const bind = (dn: string) => {
    const answer = new Promise<void>((resolve, reject) => (hung.has(dn) ? clock.after(5000, reject) : resolve()));
    watch.follow(dn, answer);
    return answer.catch(() => {});
  };
  const watch = new BindWatch({
    ...{ clock, silenceMs: 3000, serviceDn: 'core', bindAsService: () => bind('core') },
    ...{ onDown: () => changes.push('down'), onUp: () => changes.push('up') },
  });
  return { clock, hung, changes, watch, bind };
}

describe('the watch on binds', () => {
  it("finds that every bind hangs from one user's, and finds the server back with no logon", async () => {
    const { clock, hung, changes, watch, bind } = watchBinds('ann', 'core');
    void bind('ann');
    await clock.advance(4000);
    expect([changes, watch.serviceFault]).toEqual([['down'], 'binds get no answer within 3 s']);
    await clock.advance(100_000);
    hung.clear();
    await clock.advance(5250);
    expect(changes).toEqual(['down', 'up']);
  });

  it.each([
    ['an answer', 0],
    ['a minute', 60_000],
  ])("finds that only users' binds hang, until %s", async (_, ms) => {
    const { clock, changes, watch, bind } = watchBinds('ann', 'bob');
    for (const dn of ['ann', 'bob']) void bind(dn);
    await clock.advance(5000);
    await bind('core');
    expect([changes, watch.serviceFault]).toEqual([['down'], undefined]);
    await (ms === 0 ? bind('cy') : clock.advance(ms));
    expect(changes).toEqual(['down', 'up']);
  });

  it.each([
    ['one user, however often', ['ann', 'ann']],
    ['some users, while others are answered', ['ann', 'bob', 'cy']],
  ])('takes no offence at slow binds of %s', async (_, dns) => {
    const { clock, changes, bind } = watchBinds('ann', 'bob');
    for (let round = 0; round < 6; round++) {
      for (const dn of dns) void bind(dn);
      await clock.advance(2000);
    }
    expect(changes).toEqual([]);
  });
});
