// What the codec says of each fault, which is all that the author of another implementation has to go by.
import { describe, expect, it } from 'vitest';
import { Connection } from '../../src/protocol/connection.js';
import { DesCipher } from '../../src/protocol/des.js';
import { codePage } from '../../src/protocol/ebcdic.js';
import { FrameReader } from '../../src/protocol/frame-reader.js';
import { decodeFrame, encodeFrame } from '../../src/protocol/frame.js';
import { readHeader } from '../../src/protocol/header.js';
import { parseKey } from '../../src/protocol/keys.js';
import { linesToRecords, recordsToLines } from '../../src/protocol/records.js';
import { ALICE, checkFields, field, frame, helloFields, hex, KEY, number } from '../harness/frame-builder.js';

const SESSION_KEY = hex('133457799BBCDFF1');
const OLD_KEY = hex('FEDCBA9876543210');
const CHECK = { type: 'checkPassword', user: 'ALICE', password: 'pw' } as const;

function thrownBy(work: () => unknown) {
  try {
    work();
  } catch (error) {
    return `${error.name}: ${error.message}`;
  }
}

describe('a frame', () => {
  const edited = (edit: (plain: Buffer) => void) => frame(0x20, checkFields, { edit });
  const read = (bytes: Buffer) =>
    new FrameReader().read(bytes, (whole) => decodeFrame(whole, new DesCipher(KEY), codePage(1047)));

  it.each([
    ['The frame does not begin with FOUT in EBCDIC', edited((f) => f.write('FOUT'))],
    ['The header has format 2', edited((f) => (f[4] = 2))],
    ['The frame has no body', edited((f) => f.writeUInt16BE(0, 16))],
    ['The body has 819 records, and the limit is 818', edited((f) => f.writeUInt16BE(819, 16))],
    ['The checksum does not match the frame', frame(0x20, checkFields).fill(9, 40, 41)],
    ['The fields are longer than the body', edited((f) => f.writeUInt16BE(71, 88))],
    ['A field runs past the end of its message or group', frame(0x20, [hex('0100')])],
    ['The field password is missing', frame(0x20, [field(1, ALICE)])],
    ['The field user appears twice', frame(0x20, [...checkFields, field(1, ALICE)])],
    ['The field code has 2 bytes, not 1', frame(0x8003, [field(1, hex('0000'))])],
    ['The field uncertain is neither 0 nor 1', frame(0x8002, [field(1, hex('00')), field(3, hex('02'))])],
    ['The field decidedBy is not one of its choices', frame(0x8006, [field(1, hex('00')), field(2, hex('03'))])],
    ['The field user is not padded to a multiple of 8, up to 64', frame(0x23, [field(1, hex(''))])],
    ['The field password is longer than 100', frame(0x20, [field(1, ALICE), field(2, Buffer.alloc(101))])],
    ['The field echo is not UTF-8', frame(0x10, [field(1, hex('FF'))])],
  ])('that is read: %s', (text, bytes) => {
    expect(thrownBy(() => read(bytes))).toBe(`ProtocolError: ${text}`);
  });

  it('whose header is cut short is blamed at its end', () => {
    const bytes = Buffer.concat([hex('0000'), frame(0x10, [])]);
    expect(readHeader(bytes.subarray(0, 82), 2).type).toBe(0x10);
    expect(() => readHeader(bytes.subarray(0, 81), 2)).toThrow(
      expect.objectContaining({ message: 'The header record is cut short', rule: 'FRM-1', offset: 79 }),
    );
  });

  const welcome = { type: 'welcome', version: 1, role: 'core', ccsid: 1047, maxInFlight: 16 };

  it.each([
    [{ type: 'page', code: 0, items: 'one' }, 'items must be a list'],
    [{ type: 'verdict', code: 0.5 }, 'code must be a whole number from 0 to 255'],
    [{ type: 'verdict', code: '0' }, 'code must be a whole number from 0 to 255'],
    [{ type: 'result', code: 0, uncertain: 1 }, 'uncertain must be true or false'],
    [{ type: 'entry', code: 0, decidedBy: 'me', messages: [] }, 'decidedBy must be one of directory, local'],
    [{ type: 'events', events: [null] }, 'events must be an object'],
    [{ type: 'events', events: ['one'] }, 'events must be an object'],
    [{ ...welcome, sessionKey: '0123456789ABCDEF0' }, 'sessionKey must be 16 hexadecimal digits'],
    [{ ...welcome, sessionKey: 'x0123456789ABCDEF' }, 'sessionKey must be 16 hexadecimal digits'],
  ])('that is written: %j', (message, text) => {
    const envelope = { requestId: 1, sequence: 0, iv: KEY };
    expect(thrownBy(() => encodeFrame(message, envelope, new DesCipher(KEY), codePage(1047)))).toBe(
      `EncodeError: The field ${text}`,
    );
  });
});

describe('a connection', () => {
  const ACCEPTOR = { side: 'acceptor', role: 'core', peerRole: 'platform', maxInFlight: 16 };
  const DIALER = { side: 'dialer', role: 'platform', peerRole: 'core', codePage: codePage(1047) };
  const HELLO = frame(1, helloFields());
  const later = (type: number, id: number, sequence: number, fields = checkFields) =>
    frame(type, fields, { id, sequence, key: SESSION_KEY });
  const welcome = (change = {}) => {
    const fields = {
      1: number(1, 2),
      3: number(1, 1),
      4: number(1047, 2),
      5: SESSION_KEY,
      6: number(16, 2),
      ...change,
    };
    return frame(
      2,
      Object.entries(fields).map(([tag, value]) => field(Number(tag), value)),
    );
  };

  function after(terms: object, ...frames: Buffer[]) {
    const events = [];
    const connection = new Connection({ key: KEY, random: () => SESSION_KEY, ...terms }, (event) => events.push(event));
    connection.start();
    for (const bytes of frames) connection.receive(bytes);
    const failure = () => events.find(({ kind }) => kind === 'failed')?.failure;
    const lastSent = () => {
      const { bytes } = events.findLast(({ kind }) => kind === 'output');
      return decodeFrame({ header: readHeader(bytes), bytes }, new DesCipher(SESSION_KEY), codePage(1047));
    };
    return Object.assign(connection, {
      events,
      lastSent,
      fault: () => failure() && `${failure().code}: ${failure().text}`,
    });
  }

  const previous = (expired: boolean) => ({ ...ACCEPTOR, previousKey: { key: OLD_KEY, expired } });
  const damaged = (key: Buffer) => frame(1, helloFields(), { key }).fill(9, 40, 41);

  it.each([
    [
      'UNSUPPORTED_VERSION: Versions 2 to 3 were offered, and this end speaks 1 (GRT-4)',
      ACCEPTOR,
      [frame(1, helloFields({ min: 2, max: 3 }))],
    ],
    [
      'WRONG_ROLE: The greeting says core, and the certificate says platform (GRT-5)',
      ACCEPTOR,
      [frame(1, helloFields({ role: 1 }))],
    ],
    ['UNSUPPORTED_CODE_PAGE: CCSID 930 is not known (GRT-6)', ACCEPTOR, [frame(1, helloFields({ ccsid: 930 }))]],
    [
      'UNSUPPORTED_CODE_PAGE: CCSID 1047 was asked for, and this holder is configured for IBM037 (GRT-6)',
      { ...ACCEPTOR, codePage: codePage(37) },
      [HELLO],
    ],
    [
      'KEY_EXPIRED: The previous key is past its grace period (KEY-8)',
      previous(true),
      [frame(1, helloFields(), { key: OLD_KEY })],
    ],
    ['BAD_CHECKSUM: The checksum does not match the frame (KEY-3)', previous(false), [damaged(OLD_KEY)]],
    [undefined, { ...ACCEPTOR, previousKey: { key: KEY, expired: true } }, [HELLO]],
    ['UNSUPPORTED_VERSION: Version 2 was not offered (GRT-9)', DIALER, [welcome({ 1: number(2, 2) })]],
    [
      'WRONG_ROLE: The greeting says client, and the certificate says core (GRT-9)',
      DIALER,
      [welcome({ 3: number(3, 1) })],
    ],
    ['UNSUPPORTED_CODE_PAGE: CCSID 37 was not asked for (GRT-9)', DIALER, [welcome({ 4: number(37, 2) })]],
    ['MALFORMED: The session key is a weak key (GRT-9)', DIALER, [welcome({ 5: hex('FEFEFEFEFEFEFEFE') })]],
    ['MALFORMED: maxInFlight is below 16 (GRT-9)', DIALER, [welcome({ 6: number(15, 2) })]],
    ['UNEXPECTED_FRAME: A hello is not allowed at this point (GRT-10)', DIALER, [HELLO]],
    ['UNEXPECTED_FRAME: A frame of type 15 is not allowed at this point (GRT-2)', ACCEPTOR, [frame(15, [])]],
    ['BAD_SEQUENCE: The sequence number is 2, and 1 was next (FRM-7)', ACCEPTOR, [HELLO, later(0x20, 1, 2)]],
    ['UNEXPECTED_FRAME: A request frame has request id 0 (REQ-1)', ACCEPTOR, [HELLO, later(0x20, 0, 1)]],
    [
      'UNEXPECTED_FRAME: Request id 1 is already in flight (REQ-3)',
      ACCEPTOR,
      [HELLO, later(0x20, 1, 1), later(0x20, 1, 2)],
    ],
    ['UNEXPECTED_FRAME: No request has id 7 (REQ-5)', ACCEPTOR, [HELLO, later(0x8001, 7, 1, [])]],
  ])('fails with %s', (expected, terms, frames) => {
    expect(after(terms, ...frames).fault()).toBe(expected);
  });

  it.each([0x8001, 0xff00])('fails if a check is answered by a frame of type %i', (type) => {
    const client = after(DIALER, welcome());
    client.receive(later(type, client.request(CHECK), 1, []));
    expect(client.fault()).toBe('UNEXPECTED_FRAME: Request 1 needs a verdict (REQ-6)');
  });

  it('says why it refuses a request, and stays open', () => {
    const server = after(ACCEPTOR, HELLO, later(0x7f00, 99, 1));
    expect(server.lastSent()).toMatchObject({ type: 'refusal', code: 16 });
    for (let id = 1; id <= 17; id++) server.receive(later(0x20, id, id + 1));
    expect([server.lastSent(), server.state]).toEqual([
      { type: 'refusal', code: 17, text: 'Too many requests are in flight' },
      'open',
    ]);
    server.reply(1, { type: 'refusal', code: 17 });
    expect(server.lastSent()).toEqual({ type: 'refusal', code: 17 });
  });

  it('passes on a TRUST, with no change of state', () => {
    const server = after(ACCEPTOR, HELLO);
    const list = { authority: 'PEM', retired: [], revoked: ['1F'], signature: 'signed' };
    server.trust(list);
    const client = after(DIALER, ...server.events.filter(({ kind }) => kind === 'output').map(({ bytes }) => bytes));
    expect([client.events.at(-1), client.state, client.codePage.name]).toMatchObject([
      { kind: 'trust', list },
      'open',
      'IBM1047',
    ]);
  });

  it.each([true, undefined])('tells an acceptor whether the dialer takes questions: %s', (takesQuestions) => {
    const [{ bytes }] = after({ ...DIALER, takesQuestions }).events;
    expect([after(ACCEPTOR), after(ACCEPTOR, bytes)].map((end) => end.peerTakesQuestions)).toEqual([
      false,
      takesQuestions === true,
    ]);
  });

  it('tells a dialer, too, which key it has opened under', () => {
    expect(after(DIALER, welcome()).events.at(-1)).toEqual({ kind: 'opened', key: KEY });
  });

  it('tells our own misuse from a fault of the peer', () => {
    const server = after(ACCEPTOR, HELLO, later(0x20, 1, 1));
    const misuses = [
      () => after(DIALER).request(CHECK),
      () => after(DIALER).goAway(),
      () => server.reply(2, { type: 'pong' }),
      () => server.reply(1, { type: 'pong' }),
    ];
    expect(misuses.map(thrownBy)).toEqual([
      'MisuseError: No request can be sent: greeting, 0 in flight',
      'MisuseError: A goAway cannot be sent while greeting',
      'MisuseError: Request 2 is not waiting for a reply',
      'MisuseError: Request 1 needs a verdict',
    ]);
    const faulty = () =>
      after({ ...ACCEPTOR, random: (size) => (draws++ === 0 ? Buffer.alloc(size) : null.fault) }, HELLO);
    let draws = 0;
    expect(faulty).toThrow("reading 'fault'");
  });

  it('gives a dialer ten seconds for the WELCOME, and each frame its own ten', () => {
    const client = after(DIALER);
    client.advance(10_001);
    expect(client.fault()).toBe('TIMEOUT: The greeting took over 10000 ms (LIM-1)');
    const server = after(ACCEPTOR, HELLO);
    for (const id of [1, 2]) {
      server.receive(later(0x20, id, id).subarray(0, 100));
      server.advance(10_000);
      server.receive(later(0x20, id, id).subarray(100));
    }
    server.advance(40_000);
    server.advance(1);
    expect(server.fault()).toBe('TIMEOUT: Nothing has arrived for 40000 ms (LIM-7)');
  });
});

it.each([
  [() => parseKey("-X'0123456789ABCDEF'"), "RangeError: A key is 16 hexadecimal digits, bare or as X'...'"],
  [() => parseKey("X'0123456789ABCDEF'-"), "RangeError: A key is 16 hexadecimal digits, bare or as X'...'"],
  [() => parseKey('0123456789ABCDEF0'), "RangeError: A key is 16 hexadecimal digits, bare or as X'...'"],
  [() => parseKey('0101010101010101'), 'RangeError: The key is one of the weak or semi-weak DES keys'],
  [() => new DesCipher(hex('00')), 'RangeError: A DES key has 8, 16 or 24 bytes, not 1'],
  [() => new DesCipher(KEY).encrypt(hex('00'), KEY), 'RangeError: An IV has 8 bytes, not 1'],
  [() => new DesCipher(KEY).encrypt(KEY, hex('00')), 'RangeError: 1 bytes are not whole DES blocks'],
  [() => codePage(1047).encode('€'), 'UnmappableError: The text has a character that IBM1047 lacks'],
  [() => codePage('x37'), expect.stringMatching(/^RangeError: x37 is not a known code page. Known: IBM037, IBM273, /)],
  [() => codePage('37x'), expect.stringMatching(/^RangeError: 37x is not/)],
  [() => linesToRecords(['x'.repeat(80), 'x'.repeat(81)], codePage(1047)), 'EncodeError: line 2 is longer than 80'],
  [() => recordsToLines(KEY, codePage(1047)), 'RangeError: 8 bytes are not a whole number of 80-byte records'],
])('a bad argument is named: %#', (work, expected) => {
  expect(thrownBy(work)).toEqual(expected);
});
