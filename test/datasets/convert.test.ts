import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { convert, type Conversion } from '../../src/datasets/convert.js';
import { CCSIDS, codePage } from '../../src/protocol/ebcdic.js';
import { describeWithPrograms } from '../harness/outside.js';
import { cards } from '../harness/xmit.js';

const IBM1047 = codePage(1047);
const TO_EBCDIC: Conversion = { from: 'UTF-8', to: IBM1047, records: false };
const TO_RECORDS: Conversion = { ...TO_EBCDIC, records: true };
const FROM_RECORDS: Conversion = { from: IBM1047, to: 'UTF-8', records: true };
const ALL_BYTES = Buffer.from(Array.from({ length: 256 }, (_, byte) => byte));

async function collect(chunks: Iterable<Buffer>, conversion: Conversion) {
  const pieces = [];
  for await (const piece of convert(chunks, conversion)) pieces.push(piece);
  return Buffer.concat(pieces);
}

/** The output or the error's message, which must be the same whether the input comes whole or byte by byte. */
async function run(input: Buffer | string, conversion: Conversion) {
  const bytes = Buffer.from(input);
  const outcome = (chunks: Buffer[]) => collect(chunks, conversion).catch((error) => error.message);
  const whole = await outcome([bytes]);
  expect(await outcome(Array.from(bytes, (byte) => Buffer.from([byte])))).toEqual(whole);
  return whole;
}

describe('convert', () => {
  it('carries every byte of every page to UTF-8 and back, with and without the newline swap', async () => {
    for (const page of CCSIDS.flatMap((id) => [codePage(id), codePage(id, { swapNewline: true })])) {
      const text = await collect([ALL_BYTES], { from: page, to: 'UTF-8', records: false });
      expect(await run(text, { ...TO_EBCDIC, to: page })).toEqual(ALL_BYTES);
    }
  });

  it('drops a byte-order mark, but only at the start', async () => {
    expect(await run('\uFEFFA', TO_EBCDIC)).toEqual(Buffer.from([0xc1]));
    expect(await run('A\uFEFF', TO_EBCDIC)).toBe('IBM1047 has no character U+FEFF, at line 1, column 2.');
  });

  it('says where a character is that the target lacks', async () => {
    expect(await run('one\ntwö €', TO_EBCDIC)).toBe('IBM1047 has no character U+20AC, at line 2, column 5.');
    expect(await run('a\n\nb😀', TO_RECORDS)).toBe('IBM1047 has no character U+1F600, at line 3, column 2.');
    const euro = Buffer.concat(cards(['', 'A'])).fill(0x9f, 82, 83);
    expect(await run(euro, { from: codePage(1140), to: 'ISO-8859-1', records: true })).toBe(
      'ISO-8859-1 has no character U+20AC, at record 2, column 3.',
    );
  });

  it.each([
    ['a stray byte', 'c3a40a41ff42', 'line 2, column 2 (byte offset 4)'],
    ['a character cut short', '41e282', 'line 1, column 2 (byte offset 1)'],
    ['an overlong form', '41c080', 'line 1, column 2 (byte offset 1)'],
    ['a surrogate', 'eda080', 'line 1, column 1 (byte offset 0)'],
  ])('says where %s is', async (_, hex, place) => {
    expect(await run(Buffer.from(hex, 'hex'), TO_EBCDIC)).toBe(`The input is not valid UTF-8 at ${place}.`);
  });

  it('does not compose an accent with its letter, but says that this is the cause', async () => {
    const mend = expect.stringContaining('NFC');
    await expect(collect([Buffer.from('e\u0301')], TO_EBCDIC)).rejects.toMatchObject({ mend });
  });

  it('gives output before its input ends', async () => {
    function* endless() {
      for (let count = 0; count < 10; count++) yield Buffer.from('A\n');
      throw new Error('The input was read ahead');
    }
    expect((await convert(endless(), TO_RECORDS).next()).value).toEqual(cards(['A'])[0]);
  });

  it('refuses a line that is too long without waiting for its end', async () => {
    function* endless() {
      for (let count = 0; count < 10; count++) yield Buffer.alloc(50, 'A');
      throw new Error('The input was read ahead');
    }
    await expect(collect(endless(), TO_RECORDS)).rejects.toThrow('line 1 is longer than 80');
  });

  it('warns of line ends that will not be line feeds, and of input that is EBCDIC already', async () => {
    const ids: string[] = [];
    const warn = (id: string) => ids.push(id);
    await collect([Buffer.from('c125', 'hex')], { from: IBM1047, to: 'UTF-8', records: false, warn });
    await collect([Buffer.from('c115', 'hex')], { from: IBM1047, to: 'UTF-8', records: false, warn });
    await collect(cards(['HOST TEST']), { from: 'ISO-8859-1', to: IBM1047, records: false, warn });
    expect(ids).toEqual(['FOM021W', 'FOM020W']);
  });
});

describe('convert with records', () => {
  it.each(['A\n\nB\n', 'A\r\n\r\nB\r\n', 'A\r\rB\r', 'A\n\nB', '\uFEFFA\r\n\r\nB\r\n\x1a', 'A\n\nB\x1a'])(
    'makes three records of %j',
    async (text) => expect(await run(text, TO_RECORDS)).toEqual(Buffer.concat(cards(['A', '', 'B']))),
  );

  it('makes nothing of nothing', async () => {
    expect(await run('', TO_RECORDS)).toHaveLength(0);
    expect(await run('', FROM_RECORDS)).toHaveLength(0);
  });

  it('takes 80 characters and refuses 81', async () => {
    expect(await run(`${'ä'.repeat(80)}\r\n`, TO_RECORDS)).toEqual(Buffer.alloc(80, 0x43));
    expect(await run(`A\n${'ä'.repeat(81)}`, TO_RECORDS)).toContain('line 2 is longer than 80');
  });

  it('refuses a last record that is cut short', async () => {
    expect(await run(Buffer.alloc(90, 0x40), FROM_RECORDS)).toBe(
      'The input ends after 10 of the 80 bytes of record 2.',
    );
  });

  it('carries any records without line-end bytes to lines and back', () => {
    const byte = fc.oneof(fc.constant(0x40), fc.nat(255)).filter((each) => each !== 0x25 && each !== 0x0d);
    const records = fc.array(fc.array(byte, { minLength: 80, maxLength: 80 }), { maxLength: 3 });
    return fc.assert(
      fc.asyncProperty(records, async (some) => {
        const bytes = Buffer.from(some.flat());
        expect(await run(await run(bytes, FROM_RECORDS), TO_RECORDS)).toEqual(bytes);
      }),
    );
  });
});

describeWithPrograms(['iconv'], 'convert and iconv', () => {
  it.each(['IBM037', 'IBM273', 'IBM500', 'IBM1047'])('agree on every byte of %s', async (name) => {
    const expected = execFileSync('iconv', ['-f', name, '-t', 'UTF-8'], { input: ALL_BYTES });
    expect(await run(ALL_BYTES, { from: codePage(name), to: 'UTF-8', records: false })).toEqual(expected);
  });
});
