import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, vi } from 'vitest';
import { refusal } from '../../src/protocol/connection.js';
import { REVISION } from '../../src/protocol/messages.js';
import { conclude, junitOf } from '../../src/replay/play/outcome.js';
import { scratch } from '../harness/scratch.js';
import { answer, ask, check, checker, connect, handWritten, parse, record, replay, standIn } from './harness.js';

const values = { RIGHT: 'Right-1', WRONG: 'Wrong-1' };
const verdict = (code: number, rest = {}) => ({ type: 'verdict', code, ...rest });
const logon = [ask(1, check('ALICE', '${RIGHT}')), answer(1, verdict(0))];
const two = [
  ask(1, check('ALICE', '${RIGHT}')),
  ask(2, check('BOB', '${WRONG}')),
  answer(1, verdict(0)),
  answer(2, verdict(1)),
];
const provisioning = [
  ask(1, { type: 'attach', receiver: '${receiver1=r}' }),
  answer(1, { type: 'lease', lease: '${lease1=7}', seconds: 30, journal: '${journal1=j}' }),
  ask(2, { type: 'renew', lease: '${lease1}' }),
  answer(2, { type: 'result', code: 0 }),
];

describe('playing the dialer', () => {
  it('names the frame and field of each difference', async () => {
    const text = handWritten([logon[0], answer(1, verdict(1, { interval: 5 }))]);
    expect((await replay(text, checker, { values })).report).toEqual([
      'line 6, frame 4 (verdict), connection 1: code: expected 1 (AS_NO), got 0 (AS_OK)',
      'line 6, frame 4 (verdict), connection 1: interval: expected 5, got nothing',
    ]);
  });

  it('names a place inside lists and groups', async () => {
    const entry = (...texts) => ({
      type: 'entry',
      code: 0,
      decidedBy: 'local',
      messages: texts.map((text) => ({ id: 'A', text })),
    });
    const text = handWritten([ask(1, { type: 'logon', user: 'A', password: '' }), answer(1, entry('one', 'two'))]);
    const { problems } = await replay(text, () => entry('one', 'deux', 'three'));
    expect(problems.map(({ field, actual }) => [field, actual])).toEqual([
      ['messages[1].text', '"deux"'],
      ['messages[2]', '{"id":"A","text":"three"}'],
    ]);
  });

  it('matches replies that come in another order', async () => {
    let release;
    const handle = (request, session) => {
      if (request.user === 'BOB') setImmediate(release);
      return request.user === 'BOB'
        ? checker(request, session)
        : new Promise((resolve) => (release = () => resolve(verdict(0))));
    };
    expect((await replay(handWritten(two), handle, { values })).report).toEqual([]);
  });

  it('sends on what a variable was bound to', async () => {
    const handle = vi.fn(({ type }) =>
      type === 'attach' ? { type: 'lease', lease: 99, seconds: 30, journal: 'x' } : { type: 'result', code: 0 },
    );
    expect((await replay(handWritten(provisioning), handle)).report).toEqual([]);
    expect(handle.mock.calls[1][0]).toEqual({ type: 'renew', lease: 99 });
  });

  it('does not let a time variable stand for an expired password', async () => {
    const text = handWritten([logon[0], answer(1, verdict(0, { expiresIn: '${seconds1=500}' }))]);
    expect((await replay(text, () => verdict(0, { expiresIn: 9 }), { values })).report).toEqual([]);
    expect((await replay(text, () => verdict(0, { expiresIn: 0 }), { values })).report).toEqual([
      expect.stringContaining('expiresIn: expected a number above 0, got 0'),
    ]);
  });

  it('fails on a missing frame, an unused frame, another type, and a missing close', async () => {
    const kinds = async (steps, handle, options = {}) =>
      (await replay(handWritten(steps), handle, { values, ...options })).problems.map(({ kind, line }) => [kind, line]);
    const hangUp = (_request, session) => (session.destroy(), verdict(0));
    expect(await kinds(logon, hangUp)).toEqual([['missing', 6]]);
    expect(await kinds([logon[0]], checker)).toEqual([['unused', undefined]]);
    expect(await kinds([logon[0], { from: 'recorder', close: 'reset' }], checker)).toEqual([]);
    expect(await kinds(logon, () => refusal('BUSY'))).toEqual([['different', 6]]);
    // The recorded times give the greeting long enough, and the close almost no time.
    const slowGreeting = handWritten([{ ms: 60_000, from: 'acceptor', close: 'end' }]).replace(
      '"from":"acceptor"',
      '"ms":60000,$&',
    );
    expect((await replay(slowGreeting, checker, { timeoutMs: 50 })).report).toEqual([
      expect.stringContaining('did not close'),
    ]);
  });

  it('shows no secret in a report', async () => {
    const text = handWritten([
      ask(1, { type: 'changePassword', user: 'A', password: '${RIGHT}', newPassword: '${WRONG}' }),
      answer(1, { type: 'result', code: 0 }),
    ]);
    const { report } = await replay(text, ({ password }) => ({ type: 'result', code: 0, reason: `Got ${password}` }), {
      values,
    });
    expect(report).toEqual([expect.stringContaining('reason: expected nothing, got "${withheld1}"')]);
  });

  it.each([
    [1, 300],
    [0.5, 150],
  ])('keeps pauses at a scale of %s', async (timeScale, atLeast) => {
    const times = [];
    const handle = (request, session) => (times.push(performance.now()), checker(request, session));
    const text = handWritten([
      ...logon,
      ask(2, check('ALICE', '${RIGHT}'), { ms: 300 }),
      answer(2, verdict(0), { ms: 300 }),
    ]);
    await replay(text, handle, { values, timeScale });
    expect(times[1] - times[0]).toBeGreaterThan(atLeast - 5);
  });

  it('with no timing, skips a pause of a day', async () => {
    expect(
      (await replay(handWritten([{ ...logon[0], ms: 86_400_000 }, logon[1]]), checker, { values })).report,
    ).toEqual([]);
  });

  it("leaves out the server's recorded keep-alives, and answers its live ones", async () => {
    const keepAlive = [answer(1, { type: 'ping' }), ask(1, { type: 'pong' })];
    const handle = async (request, session) => (await session.request({ type: 'ping' }), checker(request, session));
    expect((await replay(handWritten([...keepAlive, ...keepAlive, ...logon]), handle, { values })).report).toEqual([]);
  });

  it('explains a message that cannot be sent, and an action that a live server does not offer', async () => {
    expect((await replay(handWritten([ask(1, check('A'.repeat(65), ''))]), checker)).report).toEqual([
      'line 5, frame 3 (checkPassword), connection 1: It cannot be sent. The field user is longer than 64 characters',
    ]);
    const stopping = handWritten([]).replace('{"end"', '{"action":"stop-core"}\n$&');
    expect((await replay(stopping, checker)).report).toEqual([expect.stringContaining('only to a temporary site')]);
  });
});

describe('standing in for a core', () => {
  it('answers requests that come with other ids and in another order', async () => {
    const { port, done } = await standIn(handWritten(two), { values });
    const session = await connect(port);
    const replies = await Promise.all([
      session.request(check('BOB', 'Wrong-1')),
      session.request(check('ALICE', 'Right-1')),
    ]);
    expect(replies.map(({ code }) => code)).toEqual([1, 0]);
    expect((await done).report).toEqual([]);
  });

  it('gives each connection the part that fits it, whichever comes first', async () => {
    const { port, done } = await standIn(handWritten(logon, provisioning), { values });
    const [first, second] = [await connect(port), await connect(port)];
    expect(await first.request({ type: 'attach', receiver: 'mine' })).toMatchObject({ lease: 7, journal: 'j' });
    await first.request({ type: 'renew', lease: 7 });
    expect((await second.request(check('ALICE', 'Right-1'))).code).toBe(0);
    expect((await done).report).toEqual([]);
  });

  it.each([false, true])('never gives a recorded yes to another password (update: %s)', async (update) => {
    const { port, done } = await standIn(handWritten(logon), { values, update });
    const session = await connect(port);
    await expect(session.request(check('ALICE', 'Guess-99'))).rejects.toMatchObject({ reason: 'refused' });
    expect((await done).report).toEqual([
      'line 5, frame 3 (checkPassword), connection 1: password: expected "${RIGHT}", got another secret',
    ]);
  });

  it('fails if nobody comes, or the platform leaves early', async () => {
    expect((await (await standIn(handWritten(logon), { values, timeoutMs: 20 })).done).report).toEqual([
      'line 2, connection 1: missing: Nobody connected within 20 ms',
    ]);
    const { port, done } = await standIn(handWritten(logon), { values });
    (await connect(port)).destroy();
    expect((await done).problems).toMatchObject([{ kind: 'missing', line: 5 }]);
  });
});

describe('what the protocol has gained since a fixture was recorded', () => {
  const recordedNow = (text: string) => text.replace('"link"', `"revision":${REVISION},"link"`);
  const withId = (object?: string) => () => verdict(0, { object });
  const fieldsThatDiffer = async (text: string, handle) =>
    (await replay(text, handle, { values })).problems.map(({ field, actual }) => `${field}: ${actual}`);

  it('is no difference in an earlier fixture, and is one in a present fixture', async () => {
    expect(await fieldsThatDiffer(handWritten(logon), withId('u1'))).toEqual([]);
    expect(await fieldsThatDiffer(recordedNow(handWritten(logon)), withId('u1'))).toEqual(['object: u1']);
    expect(await fieldsThatDiffer(handWritten(logon), () => verdict(0, { interval: 5 }))).toEqual(['interval: 5']);
  });

  it('is recorded so that any id passes, but not a missing one, nor one that changes', async () => {
    const text = await record(withId('u1'), async (session) => {
      for (let times = 0; times < 2; times++) await session.request(check('ALICE', 'Right-1'));
    });
    const differing = async (handle) =>
      (await replay(text, handle, { values: { ALICE_PASSWORD: 'Right-1' } })).problems.map(({ field }) => field);
    let calls = 0;
    expect(parse(text).heading.revision).toBe(REVISION);
    expect(await differing(withId('u2'))).toEqual([]);
    expect(await differing(withId())).toEqual(['object', 'object']);
    expect(await differing(() => verdict(0, { object: `u${++calls}` }))).toEqual(['object']);
  });

  it('does not upset a stand-in: a newer field is skipped, and a newer request refused', async () => {
    const { port, done } = await standIn(handWritten(logon), { values });
    const session = await connect(port);
    await expect(session.request({ type: 'putAdoptions', first: 0, total: 0, held: [] })).rejects.toMatchObject({
      code: 'UNSUPPORTED_REQUEST',
    });
    expect(await session.request({ ...check('ALICE', 'Right-1'), wantFullName: true })).toEqual(verdict(0));
    expect((await done).report).toEqual([]);
  });
});

describe('the outcome', () => {
  async function update(text: string, handle) {
    const path = join(scratch(), 'a.jsonl');
    writeFileSync(path, text);
    const context = await replay(text, handle, { values, update: true });
    context.fixture.name = path;
    return { verdict: conclude(context).verdict, text: readFileSync(path, 'utf8') };
  }

  it('updates only what differs, with variables and no secret', async () => {
    const handle = ({ type }) =>
      type === 'attach'
        ? { type: 'lease', lease: 99, seconds: 45, journal: 'x' }
        : refusal('LEASE_LOST', `At 12:30, ${values.RIGHT.slice(0, 3)}`);
    const before = handWritten([...provisioning.slice(0, 3), { ...provisioning[3], note: 'Mine' }, ...logon]);
    const { verdict, text } = await update(before, (request) =>
      request.password ? refusal('BUSY', request.password) : handle(request),
    );
    expect(verdict).toBe('updated');
    expect(
      text
        .split('\n')
        .filter((line) => !before.includes(line))
        .map((line) => JSON.parse(line)),
    ).toMatchObject([
      { message: { type: 'lease', lease: '${lease1=7}', seconds: 45, journal: '${journal1=j}' } },
      { message: { type: 'refusal', code: 20, text: 'At ${time1=12:30}, Rig' }, note: 'Mine' },
      { message: { type: 'refusal', code: 17, text: '${RIGHT}' } },
    ]);
    expect(text).not.toContain(values.RIGHT);
  });

  it('leaves the file alone if a frame is missing', async () => {
    const text = handWritten(logon);
    expect(await update(text, (_request, session) => (session.destroy(), verdict(0)))).toEqual({
      verdict: 'fail',
      text,
    });
  });

  it('never passes a cut fixture silently', async () => {
    const context = await replay(handWritten(logon).replace('{"end":true}\n', ''), checker, { values });
    expect(conclude(context)).toMatchObject({ verdict: 'fail', problems: [{ kind: 'cut-short' }] });
    expect(conclude(context, { allowCutShort: true })).toMatchObject({
      verdict: 'pass',
      remark: expect.stringContaining('cut short'),
    });
  });

  it('goes to JUnit with its frame and field', async () => {
    const context = await replay(handWritten([logon[0], answer(1, verdict(5))]), checker, { values });
    expect(junitOf([{ ...conclude(context), seconds: 1 }])).toMatch(
      /failures="1"[^]*<failure message="line 6, frame 4 \(verdict\).*code/,
    );
  });
});
