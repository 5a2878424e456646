import fc from 'fast-check';
import { describe, expect, it, vi } from 'vitest';
import { DesCipher } from '../../src/protocol/des.js';
import { CODE_PAGE_NAMES, codePage } from '../../src/protocol/ebcdic.js';
import { EncodeError, ProtocolError } from '../../src/protocol/errors.js';
import { FrameReader } from '../../src/protocol/frame-reader.js';
import { decodeFrame, encodeFrame, eventBytes, MAX_FIELD_BYTES } from '../../src/protocol/frame.js';
import { withOddParity } from '../../src/protocol/keys.js';
import { MESSAGES } from '../../src/protocol/messages.js';
import { anyEnvelope, anyKey, anyMessage, messageOfType, split } from './arbitraries.js';
import { ALICE, checkFields, field, frame, hex, KEY, number } from '../harness/frame-builder.js';

const PAGE = codePage(1047);
const CIPHER = new DesCipher(KEY);
const ENVELOPE = { requestId: 1, sequence: 0, iv: hex('1122334455667788') };
const CHECK = { type: 'checkPassword', user: 'ALICE', password: 'pw' };

/** The messages, and then the rule that stopped the stream, if one did. Any other exception fails the test. */
function decode(chunks: Buffer[], cipher = CIPHER, page = PAGE) {
  const reader = new FrameReader();
  const seen = [];
  try {
    for (const chunk of chunks) reader.read(chunk, (whole) => seen.push(decodeFrame(whole, cipher, page)));
  } catch (error) {
    if (!(error instanceof ProtocolError)) throw error;
    seen.push(`${error.code} ${error.rule} at ${error.offset}`);
  }
  return seen;
}

/** Runs a vector whole, byte by byte, and with the start of another frame behind it. */
function expectDecoded(bytes: Buffer, expected: unknown) {
  expect(decode([bytes])).toEqual([expected]);
  expect(decode([...bytes].map((byte) => Buffer.of(byte)))).toEqual([expected]);
  expect(decode([Buffer.concat([bytes, hex('C6D6E4')])])).toEqual([expected]);
}

describe('frames that the spec allows', () => {
  const event = [
    field(1, number(7, 6)),
    field(2, hex('63')),
    field(3, hex('6F')),
    field(4, hex('C581')),
    field(250, ALICE),
  ];

  it('are written byte for byte', () => {
    expect(encodeFrame(CHECK, ENVELOPE, CIPHER, PAGE)).toEqual(frame(0x20, checkFields, { id: 1 }));
    const error = encodeFrame({ type: 'error', code: 4 }, { ...ENVELOPE, requestId: 0 }, CIPHER, PAGE);
    expect(error).toEqual(frame(4, [field(1, number(4, 2))]));
  });

  it.each([
    ['a plain request', frame(0x20, checkFields), CHECK],
    ['fields in another order', frame(0x20, checkFields.toReversed()), CHECK],
    ['unknown fields', frame(0x20, [field(200, ALICE), ...checkFields, field(200, hex(''))]), CHECK],
    ['spare records', frame(0x20, checkFields, { extraRecords: 817 }), CHECK],
    ['other reserved bytes and fill', frame(0x20, checkFields, { edit: (f) => f.fill(9, 32, 80).fill(9, 150) }), CHECK],
    ['blanks in a password', frame(0x20, [field(1, ALICE), field(2, hex('408140'))]), { ...CHECK, password: ' a ' }],
    ['a byte-order mark in text', frame(0x10, [field(1, hex('EFBBBFEFBFBD'))]), { type: 'ping', echo: '\uFEFF\uFFFD' }],
    ['an unknown type', frame(0x7f00, checkFields), undefined],
    [
      'an unknown kind of event',
      frame(0x8008, [field(1, Buffer.concat(event))]),
      { type: 'events', events: [{ id: 7, kind: 'unknown', object: 'o', name: 'Ł', attributes: [], groups: [] }] },
    ],
  ])('are read: %s', (_name, bytes, message) => expectDecoded(bytes, message));
});

describe('frames that it does not', () => {
  const edited = (edit: (plain: Buffer) => void) => frame(0x20, checkFields, { edit });
  const damaged = (at: number) => frame(0x20, checkFields).map((byte, index) => (index === at ? byte ^ 1 : byte));

  it.each([
    ['BAD_HEADER FRM-2 at 0', edited((f) => f.write('FOUT'))],
    ['BAD_HEADER FRM-3 at 4', edited((f) => (f[4] = 2))],
    ['BAD_HEADER FRM-4 at 16', edited((f) => f.writeUInt16BE(0, 16))],
    ['FRAME_TOO_LARGE FRM-5 at 16', edited((f) => f.writeUInt16BE(819, 16)).subarray(0, 80)],
    ['WRONG_KEY KEY-2 at 80', frame(0x20, checkFields, { key: hex('133457799BBCDFF1') })],
    ['BAD_CHECKSUM KEY-3 at 84', damaged(159)],
    ['BAD_CHECKSUM KEY-3 at 84', damaged(11)],
    ['MALFORMED FRM-11 at 88', edited((f) => f.writeUInt16BE(71, 88))],
    ['MALFORMED FLD-1 at 101', frame(0x20, [field(1, ALICE), hex('02 0003 97A6')])],
    ['MALFORMED FLD-1 at 106', frame(0x20, [...checkFields, hex('C800')])],
    ['MALFORMED FLD-1 at 93', frame(0x8008, [field(1, hex('01 0006 00')), field(200, ALICE)])],
    ['MALFORMED FLD-4 at 90', frame(0x20, [field(1, ALICE)])],
    ['MALFORMED FLD-5 at 106', frame(0x20, [...checkFields, field(1, ALICE)])],
    ['MALFORMED FLD-6 at 90', frame(0x8003, [field(1, hex('0000'))])],
    ['MALFORMED FLD-7 at 94', frame(0x8002, [field(1, hex('00')), field(3, hex('02'))])],
    ['MALFORMED FLD-7 at 94', frame(0x8006, [field(1, hex('00')), field(2, hex('00'))])],
    ['MALFORMED FLD-8 at 90', frame(0x23, [field(1, hex('C1'))])],
    ['MALFORMED FLD-8 at 90', frame(0x23, [field(1, Buffer.alloc(72, 0xc1))])],
    ['MALFORMED FLD-9 at 101', frame(0x20, [field(1, ALICE), field(2, Buffer.alloc(101, 0xc1))])],
    ['MALFORMED FLD-10 at 90', frame(0x10, [field(1, hex('C080'))])],
  ])('give %s', (error, bytes) => expectDecoded(Buffer.from(bytes), error));
});

describe('what does not fit', () => {
  it.each([
    [{ ...CHECK, password: 'Secret€' }, 'password has a character that IBM1047 lacks'],
    [{ ...CHECK, password: 'Secret'.repeat(17) }, 'password is longer than 100'],
    [{ ...CHECK, password: undefined }, 'password is missing'],
    [{ ...CHECK, password: 1234 }, 'password must be a string'],
    [{ ...CHECK, user: 'A'.repeat(65) }, 'user is longer than 64'],
    [{ ...CHECK, user: 'ALICE ' }, 'user ends in a blank'],
    [{ type: 'ping', echo: '\ud800' }, 'not well-formed Unicode'],
    [{ type: 'ping', echo: 'x'.repeat(MAX_FIELD_BYTES - 2) }, 'a frame holds 65430'],
    [{ type: 'verdict', code: 256 }, 'from 0 to 255'],
    [{ type: 'verdict', code: 0, expiresIn: -1 }, 'from 0 to 4294967295'],
    [{ type: 'constructor' }, 'no such type'],
  ])('is an error that keeps the value to itself: %#', (message, text) => {
    const encode = () => encodeFrame(message, ENVELOPE, CIPHER, PAGE);
    expect(encode).toThrow(EncodeError);
    expect(encode).toThrow(text);
    expect(encode).not.toThrow('Secret');
  });

  it('can be told beforehand for an event', () => {
    const bare = { id: 1, kind: 'addUser', object: 'o', name: '', attributes: [], groups: [] } as const;
    const event = { ...bare, name: 'x'.repeat(MAX_FIELD_BYTES - eventBytes(bare)) };
    expect(encodeFrame({ type: 'events', events: [event] }, ENVELOPE, CIPHER, PAGE)).toHaveLength(65_520);
  });
});

describe('properties', () => {
  const stream = fc
    .array(fc.tuple(anyMessage(PAGE), anyEnvelope), { minLength: 1, maxLength: 4 })
    .map((all) => Buffer.concat(all.map(([message, envelope]) => encodeFrame(message, envelope, CIPHER, PAGE))));
  const edits = fc.array(fc.tuple(fc.nat(), fc.integer({ min: 1, max: 255 })), { minLength: 1, maxLength: 4 });
  function mutate(bytes: Buffer, changes: [number, number][], from = 0) {
    for (const [at, bits] of changes) bytes[from + (at % (bytes.length - from))] ^= bits;
    return bytes;
  }

  it.each(CODE_PAGE_NAMES)('every message survives a round trip in %s', (name) => {
    const page = codePage(name);
    for (const type of Object.keys(MESSAGES)) {
      const roundTrip = fc.property(messageOfType(type, page), anyKey, anyEnvelope, (message, key, envelope) => {
        const bytes = encodeFrame(message, envelope, new DesCipher(key), page);
        expect(bytes.length % 80).toBe(0);
        expect(decode([bytes], new DesCipher(key), page)).toEqual([message]);
      });
      fc.assert(roundTrip, { numRuns: Math.ceil(fc.readConfigureGlobal().numRuns! / 10) });
    }
  });

  it('any split of a stream decodes alike, damaged or not', () => {
    fc.assert(
      fc.property(stream, fc.option(edits), fc.array(fc.nat(), { maxLength: 20 }), (bytes, changes, cuts) => {
        const sent = mutate(Buffer.from(bytes), changes ?? []);
        expect(decode(split(sent, cuts))).toEqual(decode([sent]));
      }),
    );
  });

  it('a damaged frame never yields a message', () => {
    fc.assert(
      fc.property(anyMessage(PAGE), edits, (message, changes) => {
        const bytes = encodeFrame(message, ENVELOPE, CIPHER, PAGE);
        const damaged = mutate(Buffer.from(bytes), changes);
        fc.pre(!damaged.equals(bytes));
        expect(decode([damaged]).filter((seen) => typeof seen !== 'string')).toEqual([]);
      }),
    );
  });

  it('arbitrary bytes give a typed error', () => {
    fc.assert(
      fc.property(fc.uint8Array({ minLength: 80, maxLength: 400 }), (bytes) => {
        expect(decode([Buffer.from(bytes)])).toEqual([expect.stringMatching(/^BAD_HEADER/)]);
      }),
    );
  });

  it('mutated fields behind a good checksum give a message that can be sent again, or MALFORMED', () => {
    fc.assert(
      fc.property(anyMessage(PAGE), edits, (message, changes) => {
        const sealed = encodeFrame(message, ENVELOPE, CIPHER, PAGE);
        const body = message.type === 'error' ? sealed.subarray(80) : CIPHER.decrypt(ENVELOPE.iv, sealed.subarray(80));
        const fields = body.subarray(10, 10 + Math.max(1, body.readUInt16BE(8)));
        const [seen] = decode([frame(MESSAGES[message.type].number, [mutate(fields, changes)])]);
        if (typeof seen === 'string') return void expect(seen).toMatch(/^MALFORMED/);
        fc.pre(!seen.events?.some(({ kind }) => kind === 'unknown'));
        expect(decode([encodeFrame(seen, ENVELOPE, CIPHER, PAGE)])).toEqual([seen]);
      }),
      { numRuns: fc.readConfigureGlobal().numRuns! * 10 },
    );
  });

  it('a wrong key never yields a message', () => {
    fc.assert(
      fc.property(anyMessage(PAGE), anyKey, anyKey, (message, right, wrong) => {
        fc.pre(message.type !== 'error' && !withOddParity(right).equals(withOddParity(wrong)));
        const bytes = encodeFrame(message, ENVELOPE, new DesCipher(right), PAGE);
        expect(decode([bytes], new DesCipher(wrong))).toEqual(['WRONG_KEY KEY-2 at 80']);
      }),
    );
  });

  it('a frame sent under no key opens under none', () => {
    const clear = frame(4, checkFields, { edit: (f) => f.writeUInt16BE(0x20, 6) });
    expect(() => new FrameReader().read(clear, (whole) => decodeFrame(whole, undefined, PAGE))).toThrow('decrypt');
  });

  it('no header, and no way of cutting the stream, makes the reader allocate more than one frame', () => {
    fc.assert(
      fc.property(fc.nat(0xffff), fc.integer({ min: 1, max: 200 }), (records, step) => {
        const bytes = Buffer.alloc(4000);
        frame(0x20, checkFields, { edit: (f) => f.writeUInt16BE(records, 16) }).copy(bytes, 0, 0, 80);
        const chunks = Array.from({ length: 4000 / step }, (_, n) => bytes.subarray(n * step, (n + 1) * step));
        const spies = (['alloc', 'allocUnsafe'] as const).map((name) => vi.spyOn(Buffer, name));
        decode(chunks);
        const allocated = spies.flatMap((spy) => spy.mock.calls.map(([size]) => size)).reduce((a, b) => a + b, 0);
        vi.restoreAllMocks();
        expect(allocated).toBeLessThanOrEqual(records > 818 ? 80 : 65_600);
      }),
    );
  });
});
