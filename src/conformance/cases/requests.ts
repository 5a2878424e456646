// spec/4-connection.md, Requests and replies.
import fc from 'fast-check';
import { systemClock } from '../../support/time.js';
import { ACCEPTOR, casesWith, check, CORE, EVERY_ROLE, HOSTILE, NotApplicable, PLATFORM } from '../run/case.js';
import { checkCode, failsWith, isRefusal, pings, pipeline, refuses, rejects, replies, served } from '../run/expect.js';
import { forAll } from '../steps/for-all.js';
import { FakeReceiver, OTHER_RECEIVER } from '../steps/fake-receiver.js';
import { holdRequests } from '../steps/relay.js';
import { echoes, rejectsFrame, rejectsGreeting, checkNoNotedBreach } from '../steps/sending.js';
import { logonOf } from '../steps/users.js';
import { NOBODY } from '../run/case-context.js';
import { errorCode, UNASSIGNED } from '../wire/messages.js';
import { isFrame } from '../wire/observation.js';

const end = casesWith(EVERY_ROLE);
const hostile = casesWith(EVERY_ROLE, HOSTILE);
const acceptor = casesWith(ACCEPTOR);
const receiver = casesWith(CORE, HOSTILE, { allow: ['provisioning'] });
const platform = casesWith(PLATFORM);
const impostor = casesWith(PLATFORM, HOSTILE);
const audit = casesWith(PLATFORM, { needs: 'tls', schedule: 'last' });

/** Far above the ids that an end which counts from 1 has used. */
const UNUSED_ID = 0x7654_3210;
const MAX_PIPELINED = 1024;

export const REQUEST_CASES = [
  hostile('request.id-0', 'REQ-1', 'Fails a request with id 0', (t) =>
    rejectsFrame(t, 'UNEXPECTED_FRAME', 'PING', {}, { id: 0, note: 'with id 0' }),
  ),
  hostile('request.reply-with-id-0', 'REQ-1', 'Fails a reply with id 0', (t) =>
    rejectsFrame(t, 'UNEXPECTED_FRAME', 'PONG', {}),
  ),
  hostile('request.control-with-id', 'REQ-1', 'Fails an unknown control frame that has an id', (t) =>
    rejectsFrame(t, 'UNEXPECTED_FRAME', UNASSIGNED.control, {}, { id: 7 }),
  ),
  hostile('request.greeting-with-id', 'REQ-1', 'Fails a greeting that has an id', (t) =>
    rejectsGreeting(t, 'UNEXPECTED_FRAME', {}, { id: 1 }),
  ),

  platform(
    'request.own-ids-differ',
    'REQ-2',
    'Gives requests that are in flight together ids of their own',
    async (t) => {
      await holdRequests(t, 4);
      const breach = t.transcript.breaches.find(({ rule }) => rule === 'REQ-2');
      check(breach === undefined, 'ids that are not 0 and not in flight', breach?.what ?? '');
    },
  ),
  audit('request.sends-free-ids', 'REQ-2', 'Never sends a request with id 0 or an id in flight', (t) =>
    checkNoNotedBreach(t, 'REQ-2', 'ids that are not 0 and not in flight'),
  ),

  receiver('request.id-in-flight', 'REQ-3', 'Fails a request with the id of one that is still waiting', async (t) => {
    const { link, lease } = await FakeReceiver.drained(t);
    const waiting = link.build('GET_EVENTS', { lease, max: 1, waitMs: 5000 });
    link.write(waiting, link.build('PING', {}, { id: link.lastId }));
    const seen = await link.next();
    if (isFrame(seen, 'EVENTS')) throw new NotApplicable('The core answered at once, so no request stayed in flight.');
    check(isFrame(seen, 'ERROR') && seen.fields.code === errorCode('UNEXPECTED_FRAME'), 'ERROR UNEXPECTED_FRAME', seen);
  }),

  end('request.any-ids', 'REQ-4', 'Answers under ids that fall, and that use all 32 bits', async (t) => {
    const link = await t.open();
    for (const id of [0xffff_ffff, 0x8000_0000, 0x7fff_ffff, 0x1_0000, 2, 1]) await pings(link, { id });
  }),
  end('request.id-used-again', 'REQ-4', 'Accepts an id again once it is answered', async (t) => {
    const link = await t.open();
    for (const echo of ['first', 'second', 'third']) await echoes(link, echo, {}, { id: 5 });
  }),
  acceptor(
    'request.any-mixture',
    'REQ-4 REQ-7',
    'Answers each of a mixture of requests once (generated)',
    async (t) => {
      const kinds = {
        ping: { request: ['PING', {}], reply: 'PONG', code: undefined },
        right: { request: ['CHECK_PASSWORD', logonOf(t.user('plain'))], reply: 'VERDICT', code: 0 },
        nobody: { request: ['CHECK_PASSWORD', { user: NOBODY, password: 'x' }], reply: 'VERDICT', code: 2 },
        context: { request: ['GET_CONTEXT', { user: NOBODY }], reply: 'VALUE', code: 2 },
      } as const;
      const mixtures = fc.array(fc.constantFrom(...(Object.keys(kinds) as (keyof typeof kinds)[])), { maxLength: 15 });
      await forAll(
        t,
        mixtures,
        async (names) => {
          const link = await t.open();
          const ids = pipeline(
            link,
            names.map((name) => kinds[name].request),
          );
          for (const [id, reply] of await replies(link, ids)) {
            const wanted = kinds[names[ids.indexOf(id)] ?? 'ping'];
            const right = reply.name === wanted.reply && reply.fields.code === wanted.code;
            check(
              right || isRefusal(reply, 'BUSY'),
              `${wanted.reply}${wanted.code === undefined ? '' : ` with code ${wanted.code}`}`,
              reply,
            );
          }
          await pings(link);
          link.close();
        },
        12,
      );
    },
  ),

  hostile('request.reply-to-nothing', 'REQ-5', 'Fails a reply to no request', (t) =>
    rejectsFrame(t, 'UNEXPECTED_FRAME', 'PONG', {}, { id: UNUSED_ID }),
  ),
  hostile('request.refusal-of-nothing', 'REQ-5', 'Fails a REFUSAL of no request', (t) =>
    rejectsFrame(t, 'UNEXPECTED_FRAME', 'REFUSAL', { code: errorCode('BUSY') }, { id: UNUSED_ID }),
  ),
  impostor('request.answered-twice', 'REQ-5', 'Fails a second reply to one request', async (t) => {
    const [{ link, request }] = (await holdRequests(t, 1)).asked;
    const verdict = (code: number): Buffer => link.build('VERDICT', { code }, { id: request.id });
    await rejects(link, Buffer.concat([verdict(1), verdict(0)]), 'UNEXPECTED_FRAME');
  }),
  impostor('request.wrong-type-of-reply', 'REQ-6', 'Fails a RESULT in answer to a password check', async (t) => {
    const [{ link, request }] = (await holdRequests(t, 1)).asked;
    await rejects(link, link.build('RESULT', { code: 0 }, { id: request.id }), 'UNEXPECTED_FRAME');
  }),
  impostor('request.unknown-type-of-reply', 'REQ-6', 'Fails a reply of an unknown type', async (t) => {
    const [{ link, request }] = (await holdRequests(t, 1)).asked;
    link.send(UNASSIGNED.reply, {}, { id: request.id });
    await failsWith(link, 'UNEXPECTED_FRAME');
  }),

  end('request.full-window', 'REQ-7', 'Answers maxInFlight requests that are sent without waiting', async (t) => {
    const link = await t.open();
    const length = Math.min(link.greeting.maxInFlight ?? 256, MAX_PIPELINED);
    const answers = await replies(
      link,
      pipeline(
        link,
        Array.from({ length }, () => ['PING', {}] as const),
      ),
    );
    for (const reply of answers.values()) check(reply.name === 'PONG', `${length} PONGs`, reply);
  }),

  platform(
    'request.replies-in-reverse',
    'REQ-8',
    'Gives each client its own answer when replies come in reverse',
    async (t) => {
      const { asked, client, idOf } = await holdRequests(t, 3);
      const codes = ['OK', 'NO', 'NOUSER'] as const;
      for (const [code, { link, request }] of [...asked.entries()].reverse()) link.reply(request, 'VERDICT', { code });
      const ids = asked.map(idOf);
      for (const [id, answer] of await replies(client, ids)) checkCode(answer, codes[ids.indexOf(id)] ?? 'OK');
    },
  ),

  end('request.unknown-type', 'REQ-9', 'Refuses a request of an unknown type, and carries on', async (t) => {
    await refuses(await t.open(), UNASSIGNED.request, { tag1: 'from a later release' }, 'UNSUPPORTED_REQUEST');
  }),
  end('request.highest-type', 'REQ-9', "Takes X'7FFF' for a request, whatever its fields", async (t) => {
    await refuses(await t.open(), 0x7fff, { tag1: Buffer.of(0xff), tag2: ['a', 'b'] }, 'UNSUPPORTED_REQUEST');
  }),
  platform('request.from-the-core', 'REQ-9', 'Refuses a password check that the core sends', async (t) => {
    await refuses(await t.open(), 'CHECK_PASSWORD', { user: NOBODY, password: 'x' }, 'UNSUPPORTED_REQUEST');
  }),
  end('request.unknown-control', 'REQ-10', 'Ignores an unknown control frame, but counts it', async (t) => {
    const link = await t.open();
    link.send(UNASSIGNED.control, { tag1: 'from a later release' });
    await pings(link);
  }),

  end('request.ping-echo', 'REQ-11', "Gives a PING's echo back", async (t) => echoes(await t.open(), 'Hello there')),
  end('request.ping-without-echo', 'REQ-11', 'Tells no echo from an empty one', async (t) => {
    const link = await t.open();
    const pong = await served(link, 'PING');
    check(pong.fields.echo === undefined, 'a PONG with no echo', pong);
    await echoes(link, '');
  }),
  end('request.ping-marks', 'REQ-11', 'Keeps a byte-order mark, a NUL and blanks in an echo', async (t) => {
    await echoes(await t.open(), '\ufeff a\0b\r\n\ufffd e\u0301 ');
  }),
  end('request.any-echo', 'REQ-11 CPG-4', 'Gives any text back unchanged (generated)', async (t) => {
    let link = await t.open();
    await forAll(t, fc.string({ unit: 'binary', maxLength: 120 }), async (echo) => {
      if (link.ending) link = await t.open();
      await echoes(link, echo);
    });
  }),

  receiver('request.refused-results', 'REQ-12', 'Removes no event for results that it refuses', async (t) => {
    const receiver = await FakeReceiver.filled(t);
    const [event] = await receiver.peek(1);
    await refuses(
      receiver.link,
      'PUT_RESULTS',
      { lease: receiver.lease + 1, results: { id: event.id, result: 'success' } },
      'LEASE_LOST',
    );
    const [again] = await receiver.peek(1);
    check(again.id === event.id, `event ${event.id} again`, `event ${again.id}`);
  }),
  receiver('request.refused-full-sync', 'REQ-12', 'Starts no Full Sync for an ATTACH that it refuses', async (t) => {
    const receiver = await FakeReceiver.drained(t);
    await refuses(
      await t.open({ holder: receiver.holder }),
      'ATTACH',
      { receiver: OTHER_RECEIVER, fullSync: true },
      'LEASE_HELD',
    );
    await receiver.isEmpty();
  }),

  receiver('request.ping-passes-waiting', 'REQ-13', 'Answers a PING while an earlier request waits', async (t) => {
    const { link, lease } = await FakeReceiver.drained(t);
    const start = systemClock.monotonic();
    pipeline(link, [
      ['GET_EVENTS', { lease, max: 1, waitMs: 3000 }],
      ['PING', {}],
    ]);
    const seen = await link.next();
    check(
      isFrame(seen, 'PONG') || (isFrame(seen, 'EVENTS') && systemClock.monotonic() - start < 900),
      'the PONG first',
      seen,
    );
  }),
  platform(
    'request.gateway-passes-waiting',
    'REQ-13',
    "Answers a client's PING while its check waits for the core",
    async (t) => {
      await pings((await holdRequests(t, 1)).client);
    },
  ),
];
