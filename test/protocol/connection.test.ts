import { randomBytes } from 'node:crypto';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { Connection } from '../../src/protocol/connection.js';
import { codePage } from '../../src/protocol/ebcdic.js';
import { EncodeError, MisuseError } from '../../src/protocol/errors.js';
import { MESSAGES } from '../../src/protocol/messages.js';
import { checkFields, field, frame, helloFields, hex, KEY, number } from '../harness/frame-builder.js';

const SESSION_KEY = hex('133457799BBCDFF1');
const OLD_KEY = hex('FEDCBA9876543210');
const CHECK = { type: 'checkPassword', user: 'ALICE', password: 'pw' } as const;
const OK = { type: 'verdict', code: 0 } as const;
const HELLO = frame(1, helloFields());

function end(terms: object) {
  const events = [];
  const output: Buffer[] = [];
  const connection = new Connection({ key: KEY, random: () => SESSION_KEY, ...terms }, (event) =>
    event.kind === 'output' ? output.push(event.bytes) : events.push(event),
  );
  connection.start();
  return Object.assign(connection, { events, output, failure: () => events.find((e) => e.kind === 'failed')?.failure });
}
const acceptor = (terms = {}) =>
  end({ side: 'acceptor', role: 'core', peerRole: 'platform', maxInFlight: 16, ...terms });
const dialer = (terms = {}) =>
  end({ side: 'dialer', role: 'platform', peerRole: 'core', codePage: codePage(1047), ...terms });

function pair(dialerTerms = {}, acceptorTerms = {}) {
  const client = dialer(dialerTerms);
  const server = acceptor(acceptorTerms);
  const wire: Buffer[] = [];
  const pump = () => {
    while (client.output.length + server.output.length > 0) {
      for (const [from, to] of [
        [client, server],
        [server, client],
      ]) {
        wire.push(...from.output);
        to.receive(Buffer.concat(from.output.splice(0)));
      }
    }
  };
  pump();
  return { client, server, pump, wire };
}

describe('the greeting', () => {
  it('settles the code page', () => {
    const { client, server, pump } = pair({ codePage: codePage(1141) });
    client.request({ ...CHECK, password: '€§ ' });
    pump();
    expect(server.events.at(-1).message).toEqual({ ...CHECK, password: '€§ ' });
  });

  it.each([
    ['UNSUPPORTED_VERSION', frame(1, helloFields({ min: 2, max: 3 }))],
    ['UNSUPPORTED_VERSION', frame(1, helloFields({ min: 0, max: 0 }))],
    ['WRONG_ROLE', frame(1, helloFields({ role: 1 }))],
    ['UNSUPPORTED_CODE_PAGE', frame(1, helloFields({ ccsid: 930 }))],
    ['WRONG_KEY', frame(1, helloFields(), { key: OLD_KEY })],
    ['BAD_SEQUENCE', frame(1, helloFields(), { sequence: 1 })],
    ['UNEXPECTED_FRAME', frame(1, helloFields(), { id: 1 })],
    ['UNEXPECTED_FRAME', frame(0x10, [], { id: 1 })],
  ])('fails with %s', (code, bytes) => {
    const server = acceptor();
    server.receive(bytes);
    expect(server.events).toMatchObject([{ kind: 'failed', failure: { by: 'us', code } }]);
    expect(server.output.map((sent) => sent.readUInt16BE(6))).toEqual([4]);
  });

  it('holds a platform to its configured code page', () => {
    expect(pair({}, { codePage: codePage(37) }).client.failure()).toMatchObject({ code: 'UNSUPPORTED_CODE_PAGE' });
  });

  it('takes the previous key until it has expired, and then gives code 23', () => {
    const within = pair({ key: OLD_KEY }, { previousKey: { key: OLD_KEY, expired: false } });
    expect([within.client.state, within.server.events]).toEqual(['open', [{ kind: 'opened', key: OLD_KEY }]]);
    const previousKey = { key: OLD_KEY, expired: true };
    expect(pair({ key: OLD_KEY }, { previousKey }).client.failure()).toMatchObject({ by: 'peer', returnCode: 23 });
    expect(pair({ key: SESSION_KEY }, { previousKey }).client.failure()).toMatchObject({ code: 'WRONG_KEY' });
    expect(pair({}, { previousKey }).client.state).toBe('open');
  });

  it.each([
    [undefined, {}],
    ['UNSUPPORTED_VERSION', { 1: number(2, 2) }],
    ['WRONG_ROLE', { 3: number(2, 1) }],
    ['UNSUPPORTED_CODE_PAGE', { 4: number(37, 2) }],
    ['MALFORMED', { 5: Buffer.alloc(8) }],
    ['MALFORMED', { 6: number(15, 2) }],
  ])('makes a dialer check the WELCOME: %s', (code, change) => {
    const fields = {
      1: number(1, 2),
      3: number(1, 1),
      4: number(1047, 2),
      5: SESSION_KEY,
      6: number(16, 2),
      ...change,
    };
    const client = dialer();
    client.receive(
      frame(
        2,
        Object.entries(fields).map(([tag, value]) => field(Number(tag), value)),
      ),
    );
    expect([client.state, client.failure()?.code]).toEqual([code ? 'closed' : 'open', code]);
  });

  it('comes before any request, whatever the order of frames', () => {
    const types = [...Object.values(MESSAGES).map((declared) => declared.number), 0x000f, 0x7f00, 0xff00];
    const step = fc.record({
      type: fc.oneof(fc.constantFrom(0x01, 0x20), fc.constantFrom(...types)),
      key: fc.constantFrom(KEY, SESSION_KEY),
      rightId: fc.constantFrom(true, true, true, false),
    });
    let served = 0;
    fc.assert(
      fc.property(fc.array(step, { minLength: 1, maxLength: 5 }), (steps) => {
        const server = acceptor();
        steps.forEach(({ type, key, rightId }, sequence) => {
          const id = type < 0x10 === rightId ? 0 : sequence + 1;
          server.receive(frame(type, type === 1 ? helloFields() : checkFields, { key, id, sequence }));
        });
        const greeted = steps[0].type === 1 && steps[0].key === KEY && steps[0].rightId;
        if (greeted) expect(server.events[0].kind).toBe('opened');
        else expect(server.events.map(({ kind }) => kind)).toEqual(['failed']);
        served += server.events.filter(({ kind }) => kind === 'request').length;
      }),
      { numRuns: 2000 },
    );
    expect(served).toBeGreaterThan(0);
  });
});

describe('an open connection', () => {
  const later = (type: number, id: number, sequence: number, fields = checkFields) =>
    frame(type, fields, { id, sequence, key: SESSION_KEY });

  it('matches replies that come in any order', () => {
    fc.assert(
      fc.property(fc.shuffledSubarray([1, 2, 3, 4, 5, 6], { minLength: 6 }), (order) => {
        const { client, server, pump } = pair();
        order.forEach(() => client.request(CHECK));
        pump();
        order.forEach((id) => server.reply(id, { ...OK, code: id }));
        pump();
        expect(client.events.slice(1).map(({ id, message }) => [id, message.code])).toEqual(
          order.map((id) => [id, id]),
        );
        expect(client.settled && server.settled).toBe(true);
      }),
    );
  });

  it('never repeats an IV, and marks each with its side', () => {
    const { client, pump, wire } = pair({ random: () => Buffer.alloc(8, 0xff) }, { random: randomBytes });
    for (let n = 0; n < 600; n++) {
      client.request({ type: 'ping' });
      pump();
    }
    expect(new Set(wire.map((bytes) => bytes.toString('hex', 24, 32))).size).toBe(1202);
    expect(wire.every((bytes, index) => bytes[24] >> 7 === index % 2)).toBe(true);
  });

  it.each([
    ['REQ-1', [later(0x20, 0, 1)]],
    ['REQ-3', [later(0x20, 1, 1), later(0x20, 1, 2)]],
    ['REQ-5', [later(0x8001, 1, 1, [])]],
    ['GRT-7', [later(1, 0, 1, helloFields())]],
    ['FRM-7', [later(0x20, 1, 1), later(0x20, 2, 1)]],
  ])('fails under %s, and acts on nothing after that', (rule, frames) => {
    const server = acceptor();
    server.receive(Buffer.concat([HELLO, ...frames, later(0x20, 9, frames.length + 1)]));
    expect(server.events.at(-1).failure.text).toContain(rule);
  });

  it('fails a reply of the wrong type', () => {
    const { client } = pair();
    client.request(CHECK);
    client.receive(later(0x8002, 1, 1, [field(1, hex('00'))]));
    expect(client.events.at(-1).failure.text).toContain('REQ-6');
  });

  it('ignores an unknown control frame, and refuses an unknown request and one too many', () => {
    const server = acceptor();
    const checks = Array.from({ length: 17 }, (_, n) => later(0x20, n + 2, n + 3));
    server.receive(Buffer.concat([HELLO, later(0x0f, 0, 1), later(0x7f00, 1, 2), ...checks]));
    const answers = server.output.slice(1).map((bytes) => [bytes.readUInt16BE(6), bytes.readUInt32BE(8)]);
    expect(answers).toEqual([
      [0x8000, 1],
      [0x8000, 18],
    ]);
    expect([server.state, server.events.length]).toEqual(['open', 17]);
  });

  it('finishes earlier requests after a go-away, and refuses those that crossed it', () => {
    const { client, server, pump } = pair();
    client.request(CHECK);
    pump();
    server.goAway();
    client.request(CHECK);
    pump();
    server.reply(1, OK);
    pump();
    expect(client.events.slice(1)).toMatchObject([
      { kind: 'goAway' },
      { id: 2, message: { type: 'refusal', code: 18 } },
      { id: 1, message: OK },
    ]);
    expect(() => client.request(CHECK)).toThrow(MisuseError);
  });

  it('throws at our own misuse, and stays usable', () => {
    const { client, server, pump } = pair();
    expect(() => dialer().request(CHECK)).toThrow(MisuseError);
    expect(() => client.request({ ...CHECK, password: 'Ł' })).toThrow(EncodeError);
    const id = client.request(CHECK);
    pump();
    expect(() => server.reply(id + 1, OK)).toThrow(MisuseError);
    expect(() => server.reply(id, { type: 'pong' })).toThrow(MisuseError);
    server.reply(id, OK);
    pump();
    expect(client.events.at(-1)).toEqual({ kind: 'reply', id, message: OK });
  });
});

describe('a connection at its edges', () => {
  const typesOf = (frames: Buffer[]) => frames.map((bytes) => bytes.readUInt16BE(6));

  it.each([
    ['the KEY', KEY],
    ['the session key', SESSION_KEY],
    ['another key', OLD_KEY],
  ])('fails a second HELLO by its header, under %s', (_, key) => {
    const server = acceptor();
    server.receive(Buffer.concat([HELLO, frame(1, helloFields(), { sequence: 1, key })]));
    expect(server.failure()).toMatchObject({ code: 'UNEXPECTED_FRAME', text: expect.stringContaining('GRT-7') });
  });

  it.each([
    ['GRT-2', acceptor],
    ['GRT-10', dialer],
  ])('names %s for a request before the greeting', (rule, make) => {
    const one = make();
    one.receive(frame(0x10, [], { id: 1 }));
    expect(one.failure().text).toBe(`A ping is not allowed at this point (${rule})`);
  });

  it('keeps to the window, and is settled only when both directions are', () => {
    const { client, server, pump } = pair();
    for (let n = 0; n < 16; n++) client.request(CHECK);
    pump();
    expect([client.canRequest, client.settled, server.settled]).toEqual([false, false, false]);
    expect(() => client.request(CHECK)).toThrow(MisuseError);
    server.reply(3, OK);
    pump();
    expect(client.request(CHECK)).toBe(17);
  });

  it('sends one GOAWAY and one ERROR at most, and reads nothing after an ERROR', () => {
    const { client, server } = pair();
    for (let n = 0; n < 2; n++) client.goAway();
    for (let n = 0; n < 2; n++) client.fail('WRONG_ROLE', 'Why');
    expect(typesOf(client.output)).toEqual([3, 4]);
    expect(client.failure()).toEqual({ by: 'us', code: 'WRONG_ROLE', text: 'Why', returnCode: 4 });
    server.receive(Buffer.concat([...client.output, Buffer.alloc(80)]));
    expect([server.output, server.failure()]).toEqual([[], { ...client.failure(), by: 'peer' }]);
  });

  it.each([
    [14, 'TIMEOUT', 'A time limit ran out'],
    [999, undefined, 'Error 999'],
  ])('gives words to an ERROR %i that has none', (number_, code, text) => {
    const client = dialer();
    client.receive(frame(4, [field(1, number(number_, 2))]));
    expect(client.failure()).toMatchObject({ by: 'peer', code, text });
  });

  it('holds a platform to no other code page than its own', () => {
    expect(pair({ codePage: codePage(37) }, { codePage: codePage(37) }).client.state).toBe('open');
  });

  it.each([
    ['a full window', ({ client }) => Array.from({ length: 16 }, () => client.request(CHECK))],
    ['a GOAWAY', ({ client }) => client.goAway()],
  ])('sends no PING after %s, and fails after the same silence', (_, block) => {
    const { client } = pair();
    block({ client });
    client.output.length = 0;
    for (let second = 0; second < 40; second++) client.advance(1000);
    expect(client.output).toEqual([]);
    client.advance(1);
    expect(client.failure().code).toBe('TIMEOUT');
  });
});

describe('time', () => {
  it('sends its PING at 30 seconds exactly, and does not fail before it has sent one', () => {
    const [{ server }, { server: stalled }] = [pair(), pair()];
    server.advance(29_999);
    expect(server.output).toHaveLength(0);
    server.advance(1);
    stalled.advance(60_000);
    expect([server.output.length, stalled.output.length, stalled.state]).toEqual([1, 1, 'open']);
  });

  it.each([
    ['LIM-1', [], HELLO],
    ['LIM-2', [HELLO], frame(0x10, [], { id: 1, sequence: 1, key: SESSION_KEY })],
  ])('runs out under %s even while bytes trickle in', (rule, before, slow) => {
    const server = acceptor();
    before.forEach((bytes) => server.receive(bytes));
    for (let second = 0; second <= 10; second++) {
      expect(server.failure()).toBeUndefined();
      server.receive(slow.subarray(second, second + 1));
      server.advance(1000);
    }
    expect(server.failure()).toMatchObject({ code: 'TIMEOUT', text: expect.stringContaining(rule) });
  });

  it('keeps an idle connection for as long as its pings are answered, and no longer', () => {
    const { server, pump } = pair();
    for (let second = 0; second < 300; second++) {
      server.advance(1000);
      pump();
    }
    for (let second = 0; second < 40; second++) server.advance(1000);
    expect([server.state, server.output.length]).toEqual(['open', 1]);
    server.advance(1000);
    expect(server.failure().text).toContain('LIM-7');
  });
});
