import { once } from 'node:events';
import { randomBytes } from 'node:crypto';
import { describe, expect, it, vi } from 'vitest';
import { generateKey } from '../../src/protocol/keys.js';
import { freePorts } from '../../src/support/ports.js';
import { AccessList } from '../../src/transport/access.js';
import { connectVerified } from '../../src/transport/dial.js';
import { verifiedConnector } from '../../src/replay/connections/verified.js';
import { foreignPki, pki } from '../harness/pki.js';
import { eventually } from '../harness/wait.js';
import {
  answer,
  ask,
  check,
  checker,
  connect,
  destination,
  listener,
  handWritten,
  holder,
  messagesIn,
  parse,
  record,
  recorderFor,
  replay,
  replayTo,
  serve,
  SLOW,
} from './harness.js';

describe('the recorder', () => {
  it('writes a frame a line, with how the connection ended', async () => {
    const text = await record(checker, (session) => session.request(check('ALICE', 'Right-1')));
    expect(
      text
        .replace(/"ms":\d+/g, '"ms":0')
        .split('\n')
        .slice(1),
    ).toEqual([
      '{"conn":1,"ms":0,"open":"SYSA"}',
      '{"conn":1,"ms":0,"from":"dialer","message":{"type":"hello","minVersion":1,"maxVersion":1,"role":"platform","ccsid":1047}}',
      '{"conn":1,"ms":0,"from":"acceptor","message":{"type":"welcome","version":1,"role":"core","ccsid":1047,"sessionKey":"${sessionKey1}","maxInFlight":256}}',
      '{"conn":1,"ms":0,"from":"dialer","id":1,"message":{"type":"checkPassword","user":"ALICE","password":"${ALICE_PASSWORD}"}}',
      '{"conn":1,"ms":0,"from":"acceptor","id":1,"message":{"type":"verdict","code":0}}',
      '{"conn":1,"ms":0,"from":"dialer","message":{"type":"goAway"}}',
      '{"conn":1,"ms":0,"from":"acceptor","close":"end"}',
      '{"end":true}',
      '',
    ]);
  });

  it('writes as it goes, also a request that is never answered', async () => {
    const listener = await serve(() => new Promise(() => {}));
    const recorder = await recorderFor(listener.port, { holdMs: 10 });
    const session = await connect(recorder.port);
    session.request(check('ALICE', 'Right-1')).catch(() => {});
    await eventually(() => expect(recorder.lines).toHaveLength(5), SLOW);
    const fixture = parse(recorder.lines.join('\n'));
    expect(fixture.cutShort).toBe('it stops after line 5, with no end line');
    expect(fixture.steps.at(-1).message).toEqual(check('${name1}', '${UNKNOWN_TRIED_PASSWORD}'));
    expect(parse(await recorder.stop()).steps.at(-1)).toMatchObject({ from: 'recorder', close: 'reset' });
  });

  it('keeps traffic going when the file cannot be written, and leaves the file cut short', async () => {
    const lines = [];
    let calls = 0;
    const openFile = () => (line) => {
      if (++calls === 4) throw new Error('The disk is full.');
      lines.push(line);
    };
    const recorder = await recorderFor((await serve(checker)).port, { openFile });
    const session = await connect(recorder.port);
    expect((await session.request(check('ALICE', 'Right-1'))).code).toBe(0);
    await recorder.stop();
    expect(recorder.troubles).toEqual(['The disk is full.']);
    expect(parse(lines.join('\n')).cutShort).toContain('after line 3');
  });

  it('notes a target that is down, and the replay then expects that', async () => {
    const port = await freePorts(1);
    const recorder = await recorderFor(port);
    await expect(connect(recorder.port)).rejects.toThrow('before the greeting');
    const text = await recorder.stop();
    expect(text).toContain('"close":"refused"');
    expect((await replayTo(text, { connect: verifiedConnector(destination(port)), keys: holder })).report).toEqual([]);
    expect((await replay(text, checker)).report).toEqual([expect.stringContaining('was accepted')]);
  });

  it('reads a greeting under the previous key', async () => {
    const previous = generateKey(randomBytes);
    const holders = [{ ...holder, previousKey: { key: previous, until: Date.now() + 3_600_000 } }];
    const { port } = await serve(checker, holders);
    const recorder = await recorderFor(port, {
      startListener: listener({ access: () => new AccessList('platform', holders) }),
    });
    await (await connect(recorder.port, { key: previous })).close();
    const text = await recorder.stop();
    expect(text).toContain('"key":"${PREVIOUS_KEY}","message":{"type":"hello"');
    const target = { connect: verifiedConnector(destination(port)), keys: holder };
    expect((await replayTo(text, target, { values: { PREVIOUS_KEY: previous.toString('hex') } })).report).toEqual([]);
  });

  it('makes variables of what differs between sites', async () => {
    const text = await record(
      (request) =>
        request.type === 'attach'
          ? { type: 'lease', lease: 41, seconds: 30, journal: '{a%b}' }
          : {
              type: 'result',
              code: 0,
              reason: 'Held by 10.1.2.3:99 or ::1 since 2031-05-06T07:08:09.123Z, for 5 days, ${x}',
            },
      async (session) => {
        await session.request({ type: 'attach', receiver: 'r' });
        await session.request({ type: 'renew', lease: 41 });
      },
    );
    expect(messagesIn(text).slice(3, 6)).toEqual([
      { type: 'lease', lease: '${lease1=41}', seconds: 30, journal: '${journal1={a%25b%7D}' },
      { type: 'renew', lease: '${lease1}' },
      {
        type: 'result',
        code: 0,
        reason:
          'Held by ${address1=10.1.2.3:99} or ${address2=::1} since ${date1=2031-05-06T07:08:09.123Z}, for ${time1=5} days, ${$}{x}',
      },
    ]);
  });
});

describe.each([
  ['FRM-2', 1],
  ['FRM-3', 1],
  ['FRM-4', 1],
  ['FRM-5', 2],
  ['FRM-11', 6],
  ['KEY-2', 4],
  ['KEY-3', 5],
  ['FLD-1', 6],
])('a frame that breaks %s', (rule, code) => {
  it.each([false, true])('is refused, recorded and replayed (payload kept: %s)', async (keepUndecodable) => {
    const written = handWritten([
      { from: 'dialer', id: 1, undecoded: { type: 32, rule } },
      { from: 'acceptor', message: { type: 'error', code } },
      { from: 'acceptor', close: 'end' },
    ]);
    const recorder = await recorderFor((await serve(checker)).port, { keepUndecodable });
    expect(
      (await replayTo(written, { connect: verifiedConnector(destination(recorder.port)), keys: holder })).report,
    ).toEqual([]);
    const text = await recorder.stop();
    const { undecoded } = parse(text).steps[3];
    expect(undecoded.rule).toBe(rule);
    expect('fields' in undecoded || 'bytes' in undecoded).toBe(keepUndecodable);
    expect(text.includes('may hold secrets')).toBe(keepUndecodable);
    // The listener names the rule itself, so the frame that we made breaks the one that we meant.
    expect(messagesIn(text).at(-1).text).toContain(`(${rule})`);
    expect((await replay(text, checker)).report).toEqual([]);
  });
});

it('records a wrong sequence number, an unknown type and a frame that is cut short', async () => {
  const written = handWritten(
    [
      { from: 'dialer', id: 1, undecoded: { type: 0x7f00 } },
      answer(1, { type: 'refusal', code: 16, text: '${any1}' }),
      ask(2, { type: 'ping' }, { sequence: 9 }),
      {
        from: 'acceptor',
        message: { type: 'error', code: 3, text: 'The sequence number is 9, and 2 was next (FRM-7)' },
      },
    ],
    [
      { from: 'dialer', undecoded: { rule: 'FRM-1', offset: 100 } },
      { from: 'dialer', close: 'end' },
    ],
  );
  const recorder = await recorderFor((await serve(checker)).port);
  expect(
    (await replayTo(written, { connect: verifiedConnector(destination(recorder.port)), keys: holder })).report,
  ).toEqual([]);
  const text = await recorder.stop();
  expect(text).toContain('"undecoded":{"type":32512}');
  expect(text).toContain('"sequence":9');
  expect(text).toContain('{"rule":"FRM-1","why":"The frame is cut short","offset":100}');
  expect((await replay(text, checker)).report).toEqual([]);
});

describe('the listener', () => {
  async function guarded(access = () => new AccessList('platform', [holder])) {
    const handle = vi.fn(checker);
    const onRefusal = vi.fn();
    const recorder = await recorderFor((await serve(handle)).port, { startListener: listener({ access, onRefusal }) });
    return { recorder, onRefusal };
  }

  it.each([
    ['an unlisted address', async () => ({ localAddress: '127.0.0.9' }), "nobody's list"],
    ['another holder', async () => ({ credentials: await pki.issue({ role: 'platform', name: 'SYSB' }) }), 'SYSB'],
    ['another role', async () => ({ credentials: pki.client }), "client's"],
    ['a foreign CA', async () => ({ credentials: { ...foreignPki.platform, ca: pki.core.ca } }), 'does not verify'],
  ])('does not lend its certificate to %s', async (_name, dialing, why) => {
    const { recorder, onRefusal } = await guarded();
    await expect(connect(recorder.port, await dialing())).rejects.toThrow();
    await eventually(
      () => expect(onRefusal).toHaveBeenCalledWith(expect.any(String), expect.stringContaining(why)),
      SLOW,
    );
    expect(parse(await recorder.stop()).steps).toEqual([]);
  });

  it('ends an open connection when its certificate is revoked', async () => {
    const revoked = [];
    const { recorder } = await guarded(() => new AccessList('platform', [{ ...holder, revoked }]));
    const { socket } = await connectVerified(destination(recorder.port));
    await eventually(() => expect(recorder.lines).toHaveLength(2), SLOW);
    revoked.push(pki.platform.identity.serial);
    await once(socket.resume(), 'close').catch(() => {});
    await expect(connect(recorder.port)).rejects.toMatchObject({ failure: { code: 'BAD_CLIENT', returnCode: 4 } });
  });
});
