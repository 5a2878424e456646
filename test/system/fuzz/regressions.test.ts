// What the fuzz, and reading beside it, has found.
import { describe, expect, it } from 'vitest';
import { partsOfJob } from '../../../src/acf2/embedded/syntax/jcl.js';
import { loadText } from '../../../src/config/members/load.js';
import { IncludeExcludeList } from '../../../src/config/name-list.js';
import { parseHexDump } from '../../../src/replay/decode/hex-dump.js';
import { judge } from './oracle.js';
import { TARGETS } from './targets/all.js';

const job = (...cards: string[]) => partsOfJob(cards.map((text, index) => ({ text, line: index + 1 })));
const STEP = '//S EXEC PGM=ACFBATCH';

it('a mask is refused before it is too long to match', () => {
  const longest = 'A'.repeat(1000);
  expect(new IncludeExcludeList({ exclude: [longest] }).test(longest)).toBe('AS_EXCLUDED');
  expect(() => loadText(`AS.USER.EXCLUDE ${longest}A`)).toThrow('at most 1000 characters');
});

it('a * in a hex dump cannot stand for any number of bytes', () => {
  const dump = (end: string) => `00000000  40 40  |@@|\n*\n${end}\n`;
  expect(parseHexDump(dump('00001000'), 'dump')).toEqual(Buffer.alloc(4096, 0x40));
  expect(() => parseHexDump(dump('08000000'), 'dump')).toThrow('dump, line 3: the * lines stand for more than 8 MB');
});

it('a JCL symbol cannot double itself without end', () => {
  const parts = job('// SET A=XX', ...Array(20).fill('// SET A=&A&A'), STEP, '//SYSIN DD *,SYMBOLS=JCLONLY', 'LIST &A');
  expect(parts[0]).toEqual({ kind: 'unsupported', line: 8, what: expect.stringContaining('255 characters') });
  expect(parts.filter(({ kind }) => kind === 'input')).toEqual([]);
});

it('DDNAME cannot multiply a deck', () => {
  const parts = job(STEP, '//SYSIN DD DDNAME=IN', ...Array(5).fill('// DD DDNAME=IN'), '//IN DD *', 'LIST BOB');
  expect(parts).toEqual([{ kind: 'unsupported', line: 1, what: expect.stringContaining('more than 5 DDNAME') }]);
});

describe('work grows in step with the input', () => {
  const ROLE = ' LIST ANN\n LIST PAY\n  SYSA / PAY LAST CHANGED BY X\n           ';
  const REST = '\n LIST OMVS\n LIST NONE\n END';
  it.for([
    ['statements', 'ZOSMF https://host/', '/', 'x'],
    ['jcl', '//S EXEC PGM=ACFBATCH,PARM=', '(', ''],
    ['jcl', '//ACF JOB\n', 'x\n/*\n', ''],
    ['listings', ROLE, 'A( ', REST],
    ['listings', `${ROLE}A(`, ')', `(B) ROLE${REST}`],
  ])('%s: %j and a run of %j', async ([name, before, unit, after]) => {
    const [bytes, shorter] = [32_000, 4000].map((size) =>
      Buffer.from(before + unit.repeat(size / unit.length) + after),
    );
    const target = TARGETS.find((candidate) => candidate.name === name)!;
    expect((await judge(target, { kind: 'stretched', variant: 0, bytes, shorter })).finding).toBeUndefined();
  });
});
