import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { CCSIDS, codePage, DEFAULT_CODE_PAGE } from '../../../src/protocol/ebcdic.js';
import { verifiedConnector } from '../../../src/replay/connections/verified.js';
import { leavesOf } from '../../../src/replay/fixture/walk.js';
import { secretsOf, withMadeUpValues } from '../../../src/replay/play/values.js';
import { pki } from '../../harness/pki.js';
import {
  answer,
  ask,
  check,
  checker,
  connect,
  destination,
  handWritten,
  holder,
  messagesIn,
  parse,
  record,
  recorderFor,
  replay,
  replayTo,
  serve,
  standIn,
} from '../../replay/harness.js';

/** Looks for the bytes as they are, in hexadecimal, and inside every run of base64 at each alignment. */
function expectAbsent(text: string, secret: Buffer) {
  const unescaped = text
    .trim()
    .split('\n')
    .flatMap((line) => strings(JSON.parse(line)))
    .join('\n');
  for (const haystack of [text, unescaped]) {
    expect(Buffer.from(haystack).includes(secret)).toBe(false);
    expect(haystack.toUpperCase()).not.toContain(secret.toString('latin1').toUpperCase());
    expect(haystack.toLowerCase()).not.toContain(secret.toString('hex'));
    for (const run of haystack.match(/[\w+/-]{8,}/g) ?? []) {
      expect([0, 1, 2, 3].some((skip) => Buffer.from(run.slice(skip), 'base64').includes(secret))).toBe(false);
    }
  }
}

const strings = (value) => (typeof value === 'object' ? Object.values(value).flatMap(strings) : [String(value)]);

const ECHOES = {
  none: () => 'Nothing to tell',
  plain: (secret) => `You gave ${secret}.`,
  upper: (secret) => `YOU GAVE ${secret.toUpperCase()}`,
  hex: (secret) => Buffer.from(secret).toString('hex'),
  ebcdicHex: (secret, page) => `X'${page.encode(secret).toString('hex').toUpperCase()}'`,
  base64: (secret) => Buffer.from(`user:${secret}!`).toString('base64'),
  ebcdicBase64: (secret, page) => page.encode(`x${secret}`).toString('base64'),
  key: () => `The key is ${pki.key.toString('hex')}`,
  keyBase64: () => pki.key.toString('base64'),
};

describe('a recorded conversation', () => {
  const password = fc
    .tuple(fc.stringMatching(/^[A-Za-z0-9 "\\${}%é]{1,40}$/), fc.stringMatching(/^[q-z]\d[q-z]\d[q-z]\d$/))
    .map((parts) => parts.join(''));
  const user = fc.constantFrom('ALICE', 'bob', '$SYS#1');
  const request = fc.oneof(
    fc.record({ type: fc.constant('checkPassword'), user, password }),
    fc.record({ type: fc.constant('changePassword'), user, password, newPassword: password }),
    fc.record({
      type: fc.constant('resetPassword'),
      user,
      newPassword: password,
      admin: user,
      adminPassword: password,
    }),
    fc.record({ type: fc.constant('logon'), user, password, newPassword: fc.option(password, { nil: undefined }) }),
    fc.record({ type: fc.constant('getEvents'), lease: fc.integer({ min: 1 }), max: fc.constant(1) }),
  );
  const exchange = fc.record({
    request,
    code: fc.constantFrom(0, 1, 2, 3, 5, 11, 24),
    echo: fc.constantFrom(...Object.keys(ECHOES)),
    replicated: password,
    swapped: fc.boolean(),
  });

  function replyTo({ request, code, echo, replicated }, page) {
    const text = ECHOES[echo](request.password ?? request.newPassword ?? replicated, page);
    if (request.type === 'checkPassword') return { type: 'verdict', code };
    if (request.type === 'logon') return { type: 'entry', code, decidedBy: 'local', messages: [{ id: 'X', text }] };
    if (request.type !== 'getEvents') return { type: 'result', code, reason: text };
    const event = {
      id: 1,
      kind: 'replicatePassword',
      object: 'o',
      name: 'ALICE',
      dn: text,
      attributes: [],
      groups: [],
    };
    return { type: 'events', events: [{ ...event, password: replicated }] };
  }

  it('holds no password or key in any form, and replays', async () => {
    const conversation = fc.array(exchange, { minLength: 1, maxLength: 5 });
    await fc.assert(
      fc.asyncProperty(conversation, fc.constantFrom(...CCSIDS), fc.boolean(), async (generated, ccsid, pipelined) => {
        const page = codePage(ccsid);
        // Some users type their password as their name, and are not known by it.
        const exchanges = generated.map((one) =>
          one.swapped && one.request.type === 'logon'
            ? { ...one, code: 2, request: { ...one.request, user: one.replicated }, echo: 'none' }
            : one,
        );
        const replies = exchanges.map((one) => replyTo(one, page));
        const left = [...replies];
        const text = await record(
          () => left.shift(),
          async (session) => {
            if (pipelined) await Promise.all(exchanges.map(({ request }) => session.request(request)));
            else for (const { request } of exchanges) await session.request(request);
          },
          {},
          { codePage: page },
        );

        for (const { request, replicated } of exchanges) {
          for (const secret of [request.password, request.newPassword, request.adminPassword, replicated]) {
            if (secret) for (const bytes of [Buffer.from(secret), page.encode(secret)]) expectAbsent(text, bytes);
          }
        }
        expectAbsent(text, pki.key);
        // The session key is not known here, but no key can be in a file that has no 16 digits in a row.
        expect(text).not.toMatch(/[0-9A-F]{16}/i);
        expect(messagesIn(text)).toHaveLength(3 + 2 * exchanges.length);

        const values = Object.fromEntries(withMadeUpValues(parse(text), new Map()));
        const acceptor = await standIn(text, { values });
        const target = { connect: verifiedConnector(destination(acceptor.port)), keys: holder };
        expect((await replayTo(text, target, { values })).report).toEqual([]);
        expect((await acceptor.done).report).toEqual([]);
      }),
      { numRuns: Number(process.env.FANOUT_RUNS ?? 40) },
    );
  });

  it('replays with the very passwords that were recorded, and with no others', async () => {
    const text = await record(checker, async (session) => {
      await session.request(check('ALICE', 'Right-1'));
      await session.request(check('ALICE', 'Wrong-1'));
    });
    expect(secretsOf(parse(text))).toEqual(['ALICE_PASSWORD', 'ALICE_WRONG_PASSWORD']);
    const values = { ALICE_PASSWORD: 'Right-1', ALICE_WRONG_PASSWORD: 'Wrong-1' };
    expect((await replay(text, checker, { values })).report).toEqual([]);
    expect((await replay(text, checker, { values: { ...values, ALICE_PASSWORD: 'x' } })).report).toHaveLength(1);
  });

  it('does not tell that two users have one password', async () => {
    const text = await record(checker, (session) =>
      Promise.all(['ALICE', 'BOB'].map((name) => session.request(check(name, 'Right-1')))),
    );
    expect(secretsOf(parse(text))).toEqual(['ALICE_PASSWORD', 'BOB_PASSWORD']);
  });

  it("withholds a name that is no user's, also where it is echoed", async () => {
    const refuse = ({ user }) => ({
      type: 'entry',
      code: 2,
      decidedBy: 'local',
      messages: [{ id: 'X', text: `LOGONID ${user.toUpperCase()} NOT FOUND` }],
    });
    const talk = (session) => session.request({ type: 'logon', user: 'Sesame-7', password: 'alice' });
    const text = await record(refuse, talk);
    expect(text).not.toMatch(/sesame|alice/i);
    expect(text).toContain('LOGONID ${name1} NOT FOUND');
    expect((await replay(text, refuse, { values: { UNKNOWN_TRIED_PASSWORD: 'abcdef' } })).report).toEqual([]);
    expect(await record(refuse, talk, { keepUnknownNames: true })).toContain('"user":"Sesame-7"');
  });

  it("keeps a password that is its user's name out of the variable's name", async () => {
    const text = await record(
      () => ({ type: 'verdict', code: 0 }),
      (session) => session.request(check('MALLORY', 'mallory')),
    );
    expect(text).not.toMatch(/mallory/i);
  });

  it('withholds a short password where it stands as a word, and spoils no other text', async () => {
    const reasons = ['"ab" is too short', 'It is probably too short'];
    const text = await record(
      () => ({ type: 'result', code: 11, reason: reasons.shift() }),
      async (session) => {
        const change = { type: 'changePassword', user: 'ALICE', password: 'Right-1', newPassword: 'ab' };
        await session.request(change);
        await session.request(change);
      },
    );
    expect(messagesIn(text).flatMap(({ reason }) => reason ?? [])).toEqual([
      '${withheld1}',
      'It is probably too short',
    ]);
    expect(text).toContain('${ALICE_SHORT_PASSWORD}');
  });

  it('withholds an unknown field and a malformed frame, and a password from that frame wherever it turns up', async () => {
    const secret = DEFAULT_CODE_PAGE.encode('Sesame-7');
    const written = handWritten([
      ask(1, { type: 'ping', echo: 'a' }, { unknownFields: [{ tag: 200, hex: secret.toString('hex') }] }),
      answer(1, { type: 'pong', echo: 'a' }),
      { from: 'dialer', id: 2, undecoded: { type: 32, fields: `020008${secret.toString('hex')}` } },
      { from: 'acceptor', message: { type: 'error', code: 6, text: 'The field user is missing (FLD-4)' } },
    ]);
    const recorder = await recorderFor((await serve(checker)).port);
    expect(
      (await replayTo(written, { connect: verifiedConnector(destination(recorder.port)), keys: holder })).report,
    ).toEqual([]);
    const session = await connect(recorder.port);
    await session.request({ type: 'ping', echo: 'Sesame-7' });
    await session.close();
    const text = await recorder.stop();
    expect(text).toContain('"unknownFields":[{"tag":200}]');
    for (const bytes of [secret, Buffer.from('Sesame-7')]) expectAbsent(text, bytes);
    expect((await replay(text, checker)).report).toEqual([]);
  });

  it('has a variable in every field that is declared secret', async () => {
    const text = await record(checker, (session) =>
      session.request({
        type: 'resetPassword',
        user: 'BOB',
        newPassword: 'New-one1',
        admin: 'HELPDESK',
        adminPassword: 'Right-1',
      }),
    );
    const secrets = messagesIn(text)
      .flatMap(leavesOf)
      .filter(({ type }) => ['password', 'key'].includes(type.kind));
    expect(secrets.map(({ value }) => value)).toEqual([
      '${sessionKey1}',
      '${BOB_NEW_PASSWORD}',
      '${HELPDESK_PASSWORD}',
    ]);
  });
});
