import { renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { searchAuditLog } from '../../../src/core/admin/audit/audit-log.js';
import { scratch } from '../../harness/scratch.js';

const path = join(scratch(), 'audit.log');
const line = (fields: object) =>
  `${JSON.stringify({ level: 'info', time: '2026-01-02T03:04:05.000Z', id: 'AUDA003I', msg: 'Check', ...fields })}\n`;

it('gives every match once, the latest first, wherever the pieces and the pages end', async () => {
  const entries = fc.array(fc.record({ user: fc.constantFrom('Zoë', 'bob'), size: fc.nat(30_000) }), {
    size: 'medium',
  });
  const property = fc.asyncProperty(entries, fc.integer({ min: 1, max: 20 }), async (logged, limit) => {
    writeFileSync(path, logged.map(({ user, size }, n) => line({ user, n, more: 'é'.repeat(size) })).join(''));
    const found: unknown[] = [];
    for (let after: number | null = 0; after !== null;) {
      const page = await searchAuditLog(path, { text: 'ZOË auda003i', limit, after });
      found.push(...page.items.map(({ fields }) => fields.n));
      after = page.next;
    }
    expect(found).toEqual(logged.flatMap(({ user }, n) => (user === 'Zoë' ? [n] : [])).reverse());
  });
  await fc.assert(property, { numRuns: 25 });
});

it('passes over what a crash has left, and finds text that JSON escapes', async () => {
  const dn = 'cn=Smith\\, "J"';
  writeFileSync(
    path,
    `\n${line({ dn })}null\n${'\0'.repeat(300_000)}\n${line({ dn: 'other' })}${line({ dn }).slice(0, -5)}`,
  );
  expect(await searchAuditLog(path, { text: dn })).toEqual({
    items: [{ time: Date.UTC(2026, 0, 2, 3, 4, 5), id: 'AUDA003I', text: 'Check', fields: { dn } }],
    next: null,
  });
  expect(await searchAuditLog(`${path}.none`, {})).toEqual({ items: [], next: null });
});

it('goes on through rotated files, whoever has named them, also if one is rotated between two pages', async () => {
  const trail = join(scratch(), 'core-audit.log');
  const chained = (...numbers: number[]) => numbers.map((n) => line({ n, seq: n, chain: 'abc0'.repeat(8) })).join('');
  writeFileSync(`${trail}.9`, line({ n: 1 }) + line({ n: 2 }));
  writeFileSync(`${trail}-20300101.gz`, gzipSync(chained(3, 4, 5)));
  writeFileSync(`${trail}.20290101T000000.000Z`, chained(6, 7));
  writeFileSync(trail, chained(8, 9, 10));
  writeFileSync(trail.replace('-audit', ''), line({ n: 'of another log' }));
  const pages: unknown[][] = [];
  const positions: number[] = [];
  for (let after: number | null = 0; after !== null; positions.push(after!)) {
    const page = await searchAuditLog(trail, { limit: 2, after });
    pages.push(page.items.map(({ fields }) => fields.n));
    after = page.next;
    renameSync(trail, `${trail}.${100 + pages.length}`);
    writeFileSync(trail, chained(10 + pages.length));
  }
  expect(pages.join(' ')).toBe('10,9 8,7 6,5 4,3 2,1');
  expect((await searchAuditLog(trail, { text: 'abc0' })).items).toEqual([]);
  for (const suffix of ['.9', '-20300101.gz']) rmSync(trail + suffix);
  expect(await searchAuditLog(trail, { after: positions[2] })).toEqual({ items: [], next: null });
});
