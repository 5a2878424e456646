import { describe, expect, it } from 'vitest';
import { OutageWatch } from '../../src/support/outage-watch.js';
import { VirtualClock } from '../harness/virtual-clock.js';

function watchServer() {
  const clock = new VirtualClock();
  const server = { state: 'up' as 'up' | 'hung' | 'refusing', probes: 0, changes: [] as string[] };
  const probe = (signal: AbortSignal) =>
    new Promise<void>((resolve, reject) => {
      server.probes++;
      signal.addEventListener('abort', () => reject(new Error('closed')));
      if (server.state === 'up') resolve();
      if (server.state === 'refusing') reject(new Error('refused'));
    });
  const note = (change = 'up') => void server.changes.push(change);
  return { clock, server, watch: new OutageWatch({ clock, probe, silenceMs: 3000, onDown: note, onUp: note }) };
}

describe('the outage watch', () => {
  it.each([
    ['hung', 4000, 'no answer within 3 s'],
    ['refusing', 1500, 'refused'],
  ] as const)('finds a %s server in %i ms, says so once, and finds it back', async (state, ms, reason) => {
    const { clock, server, watch } = watchServer();
    server.state = state;
    await clock.advance(ms - 1);
    expect(watch.fault).toBeUndefined();
    await clock.advance(1);
    expect(watch.fault).toBe(reason);
    await clock.advance(20_000);
    server.state = 'up';
    await clock.advance(3500);
    expect([watch.fault, server.changes]).toEqual([undefined, [reason, 'up']]);
  });

  it('takes one failure for a connection that had been closed', async () => {
    const { clock, server } = watchServer();
    for (const state of ['refusing', 'up', 'refusing', 'up'] as const) {
      server.state = state;
      for (const before = server.probes; server.probes === before;) await clock.advance(250);
    }
    expect(server.changes).toEqual([]);
  });

  it.each([
    ['does not probe a server that is answering', 500, 0],
    ['does not take a server that answers others for down, however slow', 3000, 4],
  ])('%s', async (_, everyMs, probes) => {
    const { clock, server, watch } = watchServer();
    server.state = 'hung';
    for (let ms = 0; ms < 15_000; ms += everyMs) await clock.advance(everyMs).then(() => watch.heard());
    expect([server.probes, server.changes]).toEqual([probes, []]);
  });

  it('leaves nothing behind when it is closed in mid-probe', async () => {
    const { clock, server, watch } = watchServer();
    server.state = 'hung';
    await clock.advance(2000);
    watch.close();
    await clock.advance(0);
    expect([clock.waiting, server.changes]).toEqual([0, []]);
  });
});
