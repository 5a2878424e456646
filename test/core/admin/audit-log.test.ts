import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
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
