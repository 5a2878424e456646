import { expect, it } from 'vitest';
import { adoptionBytes, boundedAdoption } from '../../src/protocol/adoptions.js';

const HELD = { kind: 'user', object: 'o', name: 'ann', record: 'ANN', reason: 'Why' } as const;

it('leaves a short entry as it is, but for empty names', () => {
  const named = { ...HELD, fullName: 'Ann Lee', recordFullName: 'LEE' };
  expect(boundedAdoption(named)).toEqual(named);
  expect(boundedAdoption({ ...HELD, fullName: '', recordFullName: '' })).toEqual(HELD);
});

it.each([
  ['300 letters', 'a'.repeat(300), 'a'.repeat(300)],
  ['301 letters', 'a'.repeat(301), `${'a'.repeat(299)}…`],
  ['300 characters of two units', '😀'.repeat(300), '😀'.repeat(300)],
  ['301 of them', '😀'.repeat(301), `${'😀'.repeat(299)}…`],
  ['halves of characters', 'a\ud800b\ud800', 'a\ufffdb\ufffd'],
])('bounds a text of %s', (_, reason, expected) => {
  expect(boundedAdoption({ ...HELD, reason }).reason).toBe(expected);
});

it('counts the group and its five fields, each with a head of 3 bytes', () => {
  expect(adoptionBytes(HELD)).toBe(6 * 3 + 1 + 1 + 3 + 3 + 3);
});
