import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { CODE_PAGE_NAMES, codePage, findCodePage, UnmappableError } from '../../src/protocol/ebcdic.js';
import { linesToRecords, recordsToLines } from '../../src/protocol/records.js';
import { describeWithReferenceData, referenceData } from '../harness/outside.js';
import { anyPage } from './arbitraries.js';
import { hex } from '../harness/frame-builder.js';

const EVERY_BYTE = Buffer.from(Array.from({ length: 256 }, (_, byte) => byte));

describeWithReferenceData("ICU's tables", () => {
  it('agree on every byte of all 21 pages, both ways', () => {
    const tables = JSON.parse(readFileSync(referenceData('ebcdic', 'code-pages.json'), 'utf8'));
    expect(Object.keys(tables).sort()).toEqual([...CODE_PAGE_NAMES].sort());
    expect(CODE_PAGE_NAMES).toHaveLength(21);
    for (const name of CODE_PAGE_NAMES) {
      const text = String.fromCodePoint(...tables[name]);
      expect(codePage(name).decode(EVERY_BYTE), name).toBe(text);
      expect(codePage(name).encode(text), name).toEqual(EVERY_BYTE);
    }
  });
});

describe('code pages', () => {
  it('take any bytes through a round trip, short or long', () => {
    fc.assert(
      fc.property(anyPage, fc.boolean(), fc.uint8Array({ maxLength: 600, size: 'max' }), ({ ccsid }, swap, bytes) => {
        const page = codePage(ccsid, { swapNewline: swap });
        expect(page.encode(page.decode(bytes))).toEqual(Buffer.from(bytes));
      }),
    );
  });

  it('swap the newlines only when asked', () => {
    expect(codePage(1047).encode('\n\x85')).toEqual(hex('2515'));
    expect(codePage(1047, { swapNewline: true }).encode('\n\x85')).toEqual(hex('1525'));
  });

  it.each(['€', 'Ł', '😀', '\ud800'])('say where %j is, and never substitute', (character) => {
    expect(codePage(1047).canEncode(`ab${character}`)).toBe(false);
    expect(() => codePage(1047).encode(`ab${character}`)).toThrow(new UnmappableError('IBM1047', 2));
  });

  it('are found under their usual spellings', () => {
    expect(['IBM037', 'ibm-037', 'cp37', '37', 'IBM01140'].map((name) => findCodePage(name)?.name)).toEqual([
      ...Array(4).fill('IBM037'),
      'IBM1140',
    ]);
    expect(() => codePage('IBM930')).toThrow('Known: IBM037');
  });
});

describe('records', () => {
  it('are padded with blanks, and keep newline bytes as data', () => {
    const records = linesToRecords(['A\nB', '', 'X'.repeat(80)], codePage(37));
    expect(records.subarray(0, 160)).toEqual(hex('C125C2' + '40'.repeat(157)));
    expect(recordsToLines(records, codePage(37))).toEqual(['A\nB', '', 'X'.repeat(80)]);
  });

  it('refuse a long line and a part of a record', () => {
    expect(() => linesToRecords(['', 'X'.repeat(81)], codePage(37))).toThrow('line 2 is longer than 80');
    expect(() => recordsToLines(Buffer.alloc(81), codePage(37))).toThrow('81 bytes');
  });
});
