import { describe, expect, it } from 'vitest';
import { Health } from '../../src/support/health.js';
import { VirtualClock } from '../harness/virtual-clock.js';
import { latch } from '../harness/wait.js';

describe('health', () => {
  it('is the sum of its concerns', () => {
    const health = new Health(new VirtualClock());
    const metric = { name: 'free', help: 'Free', samples: 3 };
    health.add({ name: 'disk', problems: () => [false, undefined], metrics: () => [metric] });
    expect(health.report()).toEqual({ health: 'ok', problems: [] });
    health.add({ name: 'cores', problems: () => ['One', 'Two'] });
    expect(health.report()).toEqual({ health: 'degraded', problems: ['One', 'Two'] });
    expect(health.metrics().map(({ name, samples }) => [name, JSON.stringify(samples)])).toEqual([
      ['healthy', '0'],
      ['problems', '[[{"concern":"disk"},0],[{"concern":"cores"},2]]'],
      ['free', '3'],
    ]);
  });

  it('does not take a concern that fails for well', async () => {
    const health = new Health(new VirtualClock());
    const fail = () => {
      throw new Error('I/O error');
    };
    health.add({ name: 'disk', problems: fail }, { name: 'events', problems: () => [], refresh: fail });
    await health.refresh();
    expect(health.report().problems).toEqual([
      'The state of the disk is unknown: I/O error',
      'The state of the events is unknown: I/O error',
    ]);
  });

  it('asks a concern that hangs only once, and reports it until it answers', async () => {
    const [clock, answer] = [new VirtualClock(), latch()];
    const health = new Health(clock);
    let asked = 0;
    health.add({ name: 'events', problems: () => [], refresh: () => (asked++, answer.opened) });
    await Promise.all([health.refresh(), health.refresh(), clock.advance(5000)]);
    expect([asked, health.report().problems]).toEqual([
      1,
      ['The state of the events is unknown: no answer within 5 s'],
    ]);
    answer.open();
    await health.refresh();
    expect(health.report().health).toBe('ok');
  });
});
