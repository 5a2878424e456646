// What the codec offers to the tools around it, and the values at the edges of what it carries.
import { expect, it } from 'vitest';
import { Channel } from '../../src/protocol/channel.js';
import { DesCipher } from '../../src/protocol/des.js';
import { codePage } from '../../src/protocol/ebcdic.js';
import {
  decodeFrame,
  encodeFrame,
  encodeRawFrame,
  openFrame,
  readMessage,
  textBytes,
} from '../../src/protocol/frame.js';
import { FrameReader } from '../../src/protocol/frame-reader.js';
import { readHeader } from '../../src/protocol/header.js';
import { categoryOf, MESSAGES } from '../../src/protocol/messages.js';
import { returnCodeName, returnCodeText } from '../../src/protocol/return-codes.js';
import { isSecret, key, password, secretText, text, type FieldSchemas } from '../../src/protocol/schema.js';
import { nextState } from '../../src/protocol/states.js';
import { checkFields, field, frame, hex, KEY } from '../harness/frame-builder.js';

const ENVELOPE = { requestId: 1, sequence: 0, iv: hex('1122334455667788') };
const whole = (bytes: Buffer) => ({ header: readHeader(bytes), bytes });

it('frames field bytes as they are', () => {
  const fields = [...checkFields, hex('FF')];
  expect(encodeRawFrame(0x7f00, Buffer.concat(fields), ENVELOPE, new DesCipher(KEY))).toEqual(
    frame(0x7f00, fields, { id: 1 }),
  );
});

it('tells an observer where each field is, known or not', () => {
  const seen = [];
  const plain = openFrame(whole(frame(0x20, [...checkFields, field(200, hex('00'))])), new DesCipher(KEY));
  readMessage(plain, codePage(1047), (slot, offset, length) => seen.push([slot?.name, offset, length]));
  expect(seen).toEqual([
    ['user', 90, 8],
    ['password', 101, 2],
    [undefined, 106, 1],
  ]);
});

it.each([
  { type: 'checkPassword', user: 'A'.repeat(64), password: 'p'.repeat(100), wantFullName: false },
  { type: 'checkPassword', user: '', password: '' },
  { type: 'verdict', code: 255, expiresIn: 2 ** 32 - 1 },
  { type: 'page', code: 0, items: ['é'.repeat(200), '', '😀'] },
  { type: 'ping', echo: 'x'.repeat(67) },
])('carries the edges of each type: %#', (message) => {
  const [cipher, page] = [new DesCipher(KEY), codePage(1047)];
  expect(decodeFrame(whole(encodeFrame(message, ENVELOPE, cipher, page)), cipher, page)).toEqual(message);
});

it.each([
  ['11223344556677FF', '9122334455667800'],
  ['FFFFFFFFFFFFFFFF', 'FF00000000000000'],
])("counts IVs up from %s with a carry, which never reaches the side's bit", (start, second) => {
  const channel = new Channel('acceptor', KEY, () => hex(start));
  channel.encode({ type: 'ping' }, 1);
  expect(channel.encode({ type: 'ping' }, 2).subarray(24, 32)).toEqual(hex(second));
});

it('reads two frames that are cut at any one place', () => {
  const frames = [frame(0x20, checkFields), frame(0x10, [])];
  const stream = Buffer.concat(frames);
  for (const cut of [1, 79, 80, 81, 159, 160, 161, 240]) {
    const [reader, seen] = [new FrameReader(), []];
    for (const chunk of [stream.subarray(0, cut), stream.subarray(cut)]) {
      reader.read(chunk, ({ bytes }) => seen.push(bytes));
    }
    expect(seen).toEqual(frames);
  }
});

it('tells control frames, requests and replies apart at the edges of their numbers', () => {
  expect([0x000f, 0x0010, 0x7fff, 0x8000].map(categoryOf)).toEqual(['control', 'request', 'request', 'reply']);
});

it('counts an item of a page in bytes, with its head', () => {
  expect(textBytes('é')).toBe(5);
});

it('tells whether a page has every character of a text', () => {
  expect(['', 'a\0', 'a€', 'a\uffff'].map((each) => codePage(1047).canEncode(each))).toEqual([
    true,
    true,
    false,
    false,
  ]);
  expect(codePage(1140).canEncode('¤')).toBe(false);
});

it('has words for a return code of a later release', () => {
  expect([returnCodeName(200), returnCodeText(200)]).toEqual(['AS_UNKNOWN(200)', 'Return code 200 is not defined']);
});

it('keeps every password and key out of logs and fixtures', () => {
  expect([password, key, secretText, text].map(isSecret)).toEqual([true, true, true, false]);
  const shown = (fields: FieldSchemas) =>
    Object.entries(fields).flatMap(([name, { type }]) =>
      type.kind === 'group' ? shown(type.fields) : isSecret(type) || type.kind === 'flag' ? [] : [name],
    );
  const names = Object.values(MESSAGES).flatMap(({ fields }) => shown(fields));
  expect(names).toContain('user');
  expect(names.filter((name) => /(password|key)$/i.test(name))).toEqual([]);
});

it('allows just these moves, by either side unless one is named', () => {
  const moves = (['idle', 'greeting', 'open', 'draining', 'closed'] as const).flatMap((state) =>
    (['hello', 'welcome', 'other', 'goAway', 'error'] as const).flatMap((move) => {
      const [dialer, acceptor] = [nextState(state, move, 'dialer'), nextState(state, move, 'acceptor')];
      const by = dialer === acceptor ? '' : dialer ? ' by the dialer' : ' by the acceptor';
      return dialer || acceptor ? [`${state}, ${move}${by}: ${dialer ?? acceptor}`] : [];
    }),
  );
  expect(moves).toEqual([
    'idle, hello by the dialer: greeting',
    'idle, error: closed',
    'greeting, welcome by the acceptor: open',
    'greeting, error: closed',
    'open, other: open',
    'open, goAway: draining',
    'open, error: closed',
    'draining, other: draining',
    'draining, goAway: draining',
    'draining, error: closed',
  ]);
});
