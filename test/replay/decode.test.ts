import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { DEFAULT_CODE_PAGE } from '../../src/protocol/ebcdic.js';
import { fixtureBlocks } from '../../src/replay/decode/fixture-blocks.js';
import { blockAsJson, renderBlock } from '../../src/replay/decode/render.js';
import { readSource } from '../../src/replay/decode/source.js';
import { StreamDecoder } from '../../src/replay/decode/stream.js';
import { describeWithPrograms } from '../harness/outside.js';
import { EXAMPLE_KEY, FRAMES } from './example.js';
import { answer, ask, check, handWritten, parse } from './harness.js';

const STREAM = Buffer.concat(FRAMES);
const OPTIONS = { keys: [Buffer.from(EXAMPLE_KEY, 'hex')], page: DEFAULT_CODE_PAGE, showSecrets: false };
const blocksOf = (stream: Buffer, options = {}) => [
  ...new StreamDecoder([stream], { ...OPTIONS, ...options }).blocks(stream),
];
const shown = (blocks) => [...blocks].flatMap(renderBlock).join('\n');
const changed = (offset: number) => Buffer.from(STREAM).fill(STREAM[offset] ^ 0x10, offset, offset + 1);
const PASSWORD_HEX = 'D596A3408140A285839985A3';

describe("the spec's conversation", () => {
  it('is shown with offset, hex, EBCDIC text and field names', () => {
    const text = shown(blocksOf(STREAM));
    expect(text).toMatch(/^ +320 {2}C6D6E4E3 +\|FOUT\| +magic$/m);
    expect(text).toMatch(/^ +413 {2}C1D3C9C3C5404040 +\|ALICE {3}\| +user = "ALICE"$/m);
    expect(text).toContain('code = 0 AS_OK');
    expect(text).toContain('expiresIn = 2592000');
    expect(text).not.toContain('^^');
  });

  it('hides the password, its checksum and the session key unless asked', () => {
    const secrets = new RegExp(`${PASSWORD_HEX}|Not a secret|7F9B8383|133457799BBCDFF1`, 'g');
    expect(shown(blocksOf(STREAM)) + JSON.stringify(blocksOf(STREAM).map(blockAsJson))).not.toMatch(secrets);
    expect(new Set(shown(blocksOf(STREAM, { showSecrets: true })).match(secrets)).size).toBe(4);
  });

  it('shows headers alone with no key, and blames a wrong one', () => {
    const keys = blocksOf(STREAM).map(({ title }) => title.split(', ').at(-1));
    expect(keys).toEqual([...Array(2).fill('under a given key'), ...Array(3).fill('under the session key')]);
    expect(blocksOf(STREAM, { keys: [] }).map(({ title, damage }) => [title.split(',')[0], damage])).toEqual(
      ['hello', 'welcome', 'checkPassword', 'verdict', 'goAway'].map((type) => [type, undefined]),
    );
    expect(blocksOf(STREAM, { keys: [Buffer.from('1122334455667788', 'hex')] })[0].damage.rule).toBe('KEY-2');
  });

  it("reads the dialer's direction with the key from the acceptor's", () => {
    const [dialer, acceptor] = [
      [0, 2, 4],
      [1, 3],
    ].map((numbers) => Buffer.concat(numbers.map((number) => FRAMES[number])));
    expect(shown(new StreamDecoder([dialer, acceptor], OPTIONS).blocks(dialer))).toContain('user = "ALICE"');
    expect(blocksOf(dialer).filter(({ damage }) => damage)).toEqual([]);
  });

  it.each([
    ['the magic', changed(320), 320, 'FRM-2'],
    ['the format', changed(324), 324, 'FRM-3'],
    ['the count', changed(336), 336, 'FRM-5'],
    ['the first block', changed(400), 400, 'KEY-2'],
    ['a later block', changed(470), 404, 'KEY-3'],
    ['a lost frame', Buffer.concat([0, 1, 4].map((number) => FRAMES[number])), 332, 'FRM-7'],
    ['a cut in a body', STREAM.subarray(0, 450), 450, 'FRM-1'],
    ['a cut in a header', STREAM.subarray(0, 322), 322, 'FRM-1'],
    ['another protocol', Buffer.from('GET / HTTP/1.1'), 0, 'FRM-2'],
  ])('points at the byte and rule for damage to %s', (_name, stream, byte, rule) => {
    expect(shown(blocksOf(stream)).match(/\^\^.*/g)).toEqual([expect.stringMatching(`byte ${byte} .*\\(${rule}\\)`)]);
  });

  it('accounts for every byte, and shows no password, whatever is damaged', () => {
    fc.assert(
      fc.property(
        fc.array(fc.tuple(fc.nat(STREAM.length - 1), fc.nat(255)), { maxLength: 3 }),
        fc.nat(STREAM.length),
        (edits, cut) => {
          const stream = Buffer.from(STREAM.subarray(0, STREAM.length - (cut % 3 ? 0 : cut)));
          for (const [at, byte] of edits) stream[at] = byte;
          const blocks = blocksOf(stream);
          const parts = blocks.flatMap((block) => blockAsJson(block).parts);
          expect(parts.reduce((at, { offset, length }) => (at === offset ? at + length : NaN), 0)).toBe(stream.length);
          expect(parts.map(({ hex }) => hex).join('')).not.toContain(PASSWORD_HEX.slice(0, 8));
          expect(shown(blocks)).not.toMatch(/[^\P{Cc}\n]/u);
        },
      ),
      { numRuns: Number(process.env.FANOUT_RUNS ?? 300) },
    );
  });

  it('hides the body of a frame whose type was damaged', () => {
    const stream = Buffer.from(STREAM).fill(0x10, 327, 328);
    expect(
      blocksOf(stream)
        .flatMap((block) => blockAsJson(block).parts.map(({ hex }) => hex))
        .join(''),
    ).not.toContain(PASSWORD_HEX);
  });
});

it('names the rule of each malformed vector', () => {
  const { vectors } = JSON.parse(
    readFileSync(new URL('../../fixtures/vectors/malformed.json', import.meta.url), 'utf8'),
  );
  for (const { frame, rule } of vectors.filter((vector) => vector.rule !== 'KEY-2')) {
    const stream = Buffer.from(frame, 'hex');
    expect(blocksOf(stream, { keys: [Buffer.from(vectors[0].key, 'hex')] })[0].damage.rule).toBe(rule);
  }
});

describe('a fixture', () => {
  it('is drawn as records, with variables in place of secrets', () => {
    const text = handWritten([
      ask(1, check('ALICE', '${ALICE_PASSWORD}')),
      answer(1, { type: 'verdict', code: 5 }),
      ask(2, check('\x1b[2J', 'Sesame-7')),
      { from: 'dialer', undecoded: { type: 32, rule: 'FLD-9', why: 'Too long', offset: 101 } },
    ]);
    const drawn = shown(fixtureBlocks(parse(text), OPTIONS));
    for (const part of [
      'line 5, connection 1, 0 ms, from the dialer: checkPassword',
      '|ALICE   |',
      'password = ${ALICE_PASSWORD}',
      'code = 5 AS_REVOKED',
      'payload withheld',
      '(101 of the frame): Too long (FLD-9)',
    ]) {
      expect(drawn).toContain(part);
    }
    expect(drawn).not.toMatch(/Sesame|[^\P{Cc}\n]/u);
  });

  it('that is opaque is decrypted if it is our protocol, and shown as it came if not', () => {
    const opaque = (chunks) =>
      parse(
        [
          { fanoutFixture: 1, opaque: 'tls' },
          { conn: 1, open: 'x' },
          ...chunks.map(([from, bytes]) => ({ conn: 1, from, hex: bytes.toString('hex') })),
        ]
          .map((line) => JSON.stringify(line))
          .join('\n'),
      );
    const ours = FRAMES.flatMap((frame, index) =>
      [frame.subarray(0, 7), frame.subarray(7)].map((part) => [index % 2 ? 'acceptor' : 'dialer', part]),
    );
    expect(shown(fixtureBlocks(opaque(ours), OPTIONS))).toMatch(/line 8.*checkPassword[^]*user = "ALICE"/);
    expect(shown(fixtureBlocks(opaque([['dialer', DEFAULT_CODE_PAGE.encode('LOGON')]]), OPTIONS))).toMatch(
      /D3D6C7D6D5 +\|LOGON\|/,
    );
  });
});

describe('a hex dump', () => {
  const read = (text: string) => readSource(Buffer.from(text), 'dump');
  const hex = STREAM.toString('hex');

  it.each([
    ['bare', hex],
    ['in lines, with CRLF and a mark', `\uFEFF${hex.toUpperCase().replace(/.{60}/g, '$&\r\n')}`],
    ['in pairs', hex.replace(/../g, '$& ')],
    ['in words', hex.replace(/.{8}/g, '$& ')],
    ['with colons', hex.replace(/..(?!$)/g, '$&:')],
    ['as a C array', hex.replace(/../g, '0x$&, ')],
    [
      "as the spec's",
      hex.replace(/.{80}/g, (row, at) => `${String(at / 2).padStart(4, '0')}  ${row.replace(/.{8}/g, '$& ')}\n`),
    ],
  ])('is read %s', (_name, text) => {
    expect(read(text)).toEqual(STREAM);
  });

  it.each([
    [
      'xxd',
      [
        '00000000: c6d6 e4e3 0000 0000 0000 0000 0000 0000  ................',
        '00000010: 0000 0000 0000 0000 0000 0000 0000 0000  ................',
        '00000020: 0000 0000 0000 0000 0000 0000 0000 0000  ................',
        '00000030: 6162 2063 6420 6566                      ab cd ef',
      ],
    ],
    [
      'hexdump -C',
      [
        '00000000  c6 d6 e4 e3 00 00 00 00  00 00 00 00 00 00 00 00  |................|',
        '00000010  00 00 00 00 00 00 00 00  00 00 00 00 00 00 00 00  |................|',
        '*',
        '00000030  61 62 20 63 64 20 65 66                           |ab cd ef|',
        '00000038',
      ],
    ],
  ])('is read as %s prints it', (_name, lines) => {
    expect(read(lines.join('\n'))).toEqual(
      Buffer.concat([STREAM.subarray(0, 4), Buffer.alloc(44), Buffer.from('ab cd ef')]),
    );
  });

  it('is refused, with its line, if it is not whole', () => {
    expect(() => read('c6d6\nc6d')).toThrow('dump, line 2');
    expect(() => read('0000: c6d6 e4e3  ....\n0020: c6d6  ..')).toThrow('line 2: the offset does not follow');
    expect(() => read('0000000 d6c6 e3e4 0001')).toThrow('16-bit words');
    expect(() => read('')).toThrow('holds no bytes');
  });

  for (const [program, ...args] of [
    ['od', '-t', 'x1'],
    ['od', '-A', 'x', '-t', 'x1z'],
    ['od', '-A', 'd', '-t', 'x1'],
  ]) {
    describeWithPrograms([program], `from ${[program, ...args].join(' ')}`, () => {
      it('gives the bytes back', () => {
        // The text column of the last, short line looks like more digits.
        const input = Buffer.concat([STREAM, Buffer.from('ab cd ef')]);
        expect(read(execFileSync(program, args, { input }).toString())).toEqual(input);
      });
    });
  }
});
