import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { openClient } from '../../src/client/index.js';
import { Admission } from '../../src/gateway/peers/admission.js';
import { startGatewaySite } from '../harness/gateway.js';
import { pki } from '../harness/pki.js';
import { eventually, latch } from '../harness/wait.js';

const LIMITS = { perPeer: 3, perConnection: 2, waiting: 4, waitMs: 60_000 };
const caller = (name = 'A') => ({ peer: { name }, hasEnded: false });

describe('shares', () => {
  it('are never exceeded, and every request is admitted or turned away in the end', () =>
    fc.assert(
      fc.asyncProperty(fc.array(fc.tuple(fc.boolean(), fc.nat(20)), { size: 'medium' }), async (steps) => {
        const admission = new Admission(LIMITS);
        const callers = [caller('A'), caller('a'), caller('A'), caller('B')];
        const running: typeof callers = [];
        let open = 0;
        const leave = (index: number) => admission.leave(running.splice(index % running.length, 1)[0]!);
        for (const [enters, index] of steps) {
          const who = callers[index % callers.length]!;
          if (enters) {
            open++;
            void Promise.resolve(admission.enter(who)).then((admitted) => (open--, admitted && running.push(who)));
          } else if (running.length > 0) leave(index);
          await Promise.resolve();
          expect(running.filter(({ peer }) => peer.name !== 'B').length).toBeLessThanOrEqual(3);
          expect(running.filter((other) => other === who).length).toBeLessThanOrEqual(2);
        }
        while (running.length > 0) await Promise.resolve(leave(0));
        expect(open).toBe(0);
      }),
    ));

  it('count a waiting request by its size', () => {
    const admission = new Admission({ ...LIMITS, perConnection: 1 });
    const flood = caller();
    const enter = () => admission.enter(flood, { group: 'x'.repeat(3072) });
    expect([enter(), enter(), enter()]).toEqual([true, expect.any(Promise), false]);
    admission.leave(flood);
    expect([enter(), enter()]).toEqual([expect.any(Promise), false]);
  });

  it('give a quiet connection the next turn but one, though the queue is full', async () => {
    const admission = new Admission({ ...LIMITS, perConnection: 3 });
    const [flood, quiet] = [caller(), caller()];
    const answers = Array.from({ length: 8 }, () => admission.enter(flood));
    expect(answers.at(-1)).toBe(false);
    const turn = admission.enter(quiet);
    admission.leave(flood);
    admission.leave(flood);
    expect(await turn).toBe(true);
  });

  it.each([
    ['has ended', LIMITS, true],
    ['has waited too long', { ...LIMITS, waitMs: -1 }, false],
  ])('spend nothing on a caller that %s', async (_, limits, hasEnded) => {
    const [admission, who] = [new Admission(limits), caller()];
    const answers = Array.from({ length: 4 }, () => admission.enter(who));
    who.hasEnded = hasEnded;
    admission.leave(who);
    expect(await Promise.all(answers)).toEqual([true, true, false, false]);
  });
});

describe('a flood of slow wrong passwords', () => {
  it.each([
    ['another peer, on many connections', 'NOISY', 6],
    ['another connection of the same peer', 'LOCAL', 1],
  ])('from %s holds up no honest logon', async (_, name, connections) => {
    const { logon, core, port, gateway } = await startGatewaySite({ statements: 'PEER NOISY ADDRESS 127.0.0.1' });
    const release = latch();
    core.intercept = (request, answer) =>
      'password' in request && request.password === 'Guess' ? release.opened.then(answer) : answer();
    const tls = await pki.issue({ role: 'client', name });
    const options = { servers: [{ host: '127.0.0.1', port }], tls, key: pki.key.toString('hex'), deadlineMs: 100_000 };
    const noisy = Array.from({ length: connections }, () => openClient(options));
    const flood = noisy.flatMap((client) => Array.from({ length: 256 }, () => client.checkPassword('BOB', 'Guess')));
    const share = connections === 1 ? 32 : 64;
    await eventually(() => expect(core.requests).toHaveLength(share));

    expect(await logon('BOB', 'Secret1')).toBe('0 directory');
    expect(core.requests).toHaveLength(share + 1);
    expect(gateway.status().cores).toMatchObject([{ state: 'up' }]);
    release.open();
    expect((await Promise.all(flood)).filter(({ ok }) => ok)).toEqual([]);
    await Promise.all(noisy.map((client) => client.close()));
  });
});
