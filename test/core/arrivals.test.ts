import { expect, it } from 'vitest';
import type { Platform } from '../../src/core/model/platforms.js';
import { PlatformArrivals } from '../../src/core/service/arrivals.js';
import { DAY_MS } from '../../src/support/time.js';
import { VirtualClock } from '../harness/virtual-clock.js';

const SYSA = { name: 'SYSA', addresses: ['192.0.2.0/28'] } as unknown as Platform;

function setUp() {
  const clock = new VirtualClock();
  const arrivals = new PlatformArrivals({ platform: (name) => (name === 'SYSA' ? SYSA : undefined) }, clock);
  return { clock, arrivals };
}

it("keeps a platform's refusal through a flood of strangers, and for a day", async () => {
  const { clock, arrivals } = setUp();
  arrivals.refused({ cause: 'key', address: '192.0.2.1', holder: 'SYSA', text: 'x'.repeat(999) });
  for (let host = 0; host < 200; host++)
    arrivals.refused({ cause: 'address', address: `198.51.100.${host}`, text: '' });
  const [own, ...strangers] = arrivals.recent();
  expect(own).toMatchObject({ name: 'SYSA', refusal: { text: 'x'.repeat(300) } });
  expect([strangers.length, strangers[0]!.address]).toEqual([20, '198.51.100.180']);
  await clock.advance(DAY_MS + 1);
  expect(arrivals.recent()).toEqual([]);
});

it("believes the name in a bad certificate only from that platform's addresses", () => {
  const { arrivals } = setUp();
  for (const address of ['192.0.2.1', '192.0.2.99'])
    arrivals.refused({ cause: 'certificate', address, claimedName: 'SYSA', text: '' });
  expect(arrivals.recent().map(({ name, address }) => [name, address])).toEqual([
    ['SYSA', '192.0.2.1'],
    [undefined, '192.0.2.99'],
  ]);
});

it('does not take the end of a silent connection for a refusal', () => {
  const { arrivals } = setUp();
  const ended = { address: '192.0.2.1', holder: 'SYSA', text: '', wasGreeted: true };
  arrivals.refused({ ...ended, cause: 'limit', code: 'TIMEOUT' });
  expect(arrivals.recent()).toEqual([]);
  arrivals.refused({ ...ended, cause: 'certificate', code: 'BAD_CLIENT' });
  expect(arrivals.recent()).toHaveLength(1);
});
