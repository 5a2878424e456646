import { mkdirSync, writeFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { allowed, barred, objection, refused } from '../../../src/gateway/logon/replies.js';
import { LogonReport } from '../../../src/gateway/questions/logon-report.js';
import { layoutOf, measure } from '../../../src/protocol/fields.js';
import { MAX_FIELD_BYTES } from '../../../src/protocol/frame.js';
import { MESSAGES, type Message } from '../../../src/protocol/messages.js';
import { Site } from '../../../src/support/site.js';
import { captureLog } from '../../harness/log.js';
import { scratch } from '../../harness/scratch.js';
import { VirtualClock } from '../../harness/virtual-clock.js';

const SUSPENDED = refused('directory', barred('suspended', 'BOB'));

function drain(report: LogonReport) {
  const batches: Message<'logons'>[] = [];
  for (let next = report.next(undefined); next.batch > 0; next = report.next(next.batch)) batches.push(next);
  return batches;
}

it('gives a batch again until it is taken', () => {
  const report = new LogonReport(new VirtualClock());
  report.add('bob', 'TSO', SUSPENDED);
  const first = report.next(undefined);
  report.add('ann', 'TSO', allowed([]));
  expect(first.logons).toMatchObject([{ user: 'BOB', code: 5, reason: 'the logonid is suspended' }]);
  expect([report.next(undefined), report.next(2)]).toEqual([first, first]);
  expect(report.next(1)).toMatchObject({
    batch: 2,
    logons: [{ user: 'ANN', code: 0 }],
    counts: [{ allowed: 1, refused: 0 }],
  });
  expect(report.next(2)).toMatchObject({ batch: 0, logons: [], counts: [] });
});

it('counts all of a flood, and lists a refusal before a plain logon', () => {
  const report = new LogonReport(new VirtualClock());
  for (let count = 0; count < 1000; count++) report.add('ann', 'TSO', allowed([]));
  for (let count = 0; count < 11_000; count++) report.add('bob', 'TSO', SUSPENDED);
  const batches = drain(report);
  expect(batches[0]).toMatchObject({ counts: [{ allowed: 1000, refused: 11_000 }], omitted: 2000 });
  expect(batches.flatMap(({ logons }) => logons).filter(({ code }) => code === 0)).toHaveLength(200);
});

it("fits a frame whatever the names, and never has a site exit's words", () => {
  let now = 0;
  const report = new LogonReport({ ...new VirtualClock(), now: () => (now += 60_000) } as never);
  const long = '語'.repeat(62) + '😀'.repeat(200);
  for (let count = 0; count < 400; count++)
    report.add(long, long, refused('local', objection(22, count % 2 ? 'FOG103E' : 'FOG120E', 'Secret1')));
  const batch = report.next(undefined);
  expect(measure(layoutOf(MESSAGES.logons.fields), batch)).toBeLessThan(MAX_FIELD_BYTES);
  expect(JSON.stringify(batch)).not.toContain('Secret1');
});

it('keeps what no core has fetched over one restart, and starts without a damaged file', () => {
  const [site, { log, entries }] = [new Site(scratch()), captureLog()];
  mkdirSync(site.path('run'));
  const [first, second, third] = [1, 2, 3].map(() => new LogonReport(new VirtualClock()));
  first.add('bob', 'TSO', SUSPENDED);
  const offered = first.next(undefined);
  first.noteFallback('ANN');
  first.add('ann', 'TSO', { ...allowed([]), decidedBy: 'local' });
  first.save(site, log);
  second.load(site, log);
  expect(drain(second)).toMatchObject([
    { series: offered.series, batch: 1 },
    { batch: 2, logons: [{ fallback: true }], counts: [{ fallbacks: 1 }] },
  ]);
  third.load(site, log);
  writeFileSync(site.path('run', 'unreported-logons.json'), '{"format":1');
  third.load(site, log);
  expect([drain(third), entries.map(({ id }) => id)]).toEqual([[], ['FOG090W']]);
});
