// spec/4-connection.md: the rules that say which of two others holds.
import { casesWith, check, CORE, EVERY_ROLE, HOSTILE, NotApplicable, PLATFORM } from '../run/case.js';
import { pings, rejects } from '../run/expect.js';
import { welcomeFields } from '../run/greet.js';
import { FakeReceiver } from '../steps/fake-receiver.js';
import { aCheck, holdRequests, relay, type RequestAtCore } from '../steps/relay.js';
import { randomKey } from '../wire/frames.js';
import { errorCode, returnCode } from '../wire/messages.js';
import { isFrame, isHangUp } from '../wire/observation.js';

const hostile = casesWith(EVERY_ROLE, HOSTILE);
const waiting = casesWith(PLATFORM, HOSTILE, { schedule: 'waits' });
const slow = casesWith(CORE, { allow: ['provisioning'], schedule: 'waits', slow: true });
const slowPlatform = casesWith(PLATFORM, HOSTILE, { allow: ['load'], schedule: 'waits', slow: true });

const WINDOW = 16;
const UNAVAILABLE = { code: returnCode('NOAGENT') };

export const PRECEDENCE_CASES = [
  hostile(
    'greeting.again-under-any-key',
    'GRT-11',
    'Fails a second greeting by its header, under any key',
    async (t) => {
      for (const isSessionKey of [true, false]) {
        const link = await t.open();
        const overrides = { key: isSessionKey ? link.sessionKey : randomKey() };
        const frame =
          link.side === 'dialer'
            ? link.build('HELLO', t.hello(), overrides)
            : link.build('WELCOME', welcomeFields(link), overrides);
        await rejects(link, frame, 'UNEXPECTED_FRAME');
      }
    },
  ),

  waiting('request.id-kept-past-deadline', 'REQ-14', 'Keeps the id of a request that it has given up on', async (t) => {
    const { asked } = await relay(t, 'CHECK_PASSWORD', aCheck(), (_, earlier) =>
      earlier === 0 ? undefined : UNAVAILABLE,
    );
    const [{ link, request: overdue }] = asked;
    // To give up the connection with the request is as safe.
    if (link.ending) return;
    let next: RequestAtCore | undefined;
    const { answer } = await relay(t, 'CHECK_PASSWORD', aCheck(), (one) => {
      if (one.link !== link || next) return UNAVAILABLE;
      next = one;
      link.reply(overdue, 'VERDICT', { code: returnCode('OK') }, { note: 'long after its deadline' });
      return one.request.id === overdue.id ? undefined : { code: returnCode('NO') };
    });
    check(next?.request.id !== overdue.id, `an id other than ${overdue.id}, which is in flight`, next?.request ?? '');
    check(answer.fields.code !== 0, 'any answer but code 0, which was for another user', answer);
    const after = await link.next(0);
    check(!next || !isFrame(after, 'ERROR'), 'that the late reply is dropped', after);
  }),

  slow('limit.no-ping-after-goaway', 'LIM-10', 'Sends no PING into the silence after a GOAWAY', async (t) => {
    const { link, lease } = await FakeReceiver.drained(t);
    const { silenceMs, limitMs, slackMs } = t.times;
    t.onFinish(() => link.close());
    link.send('GET_EVENTS', { lease, max: 1, waitMs: 0xffff });
    link.send('GOAWAY');
    link.responder = () => false;
    let seen = await link.next(silenceMs + limitMs + slackMs);
    if (isFrame(seen, 'GOAWAY')) seen = await link.next(silenceMs + limitMs + slackMs);
    const isTimeOut = isFrame(seen, 'ERROR') && seen.fields.code === errorCode('TIMEOUT');
    check(isTimeOut || isHangUp(seen) || isFrame(seen, 'EVENTS'), 'EVENTS, ERROR TIMEOUT or a close', seen);
  }),
  slowPlatform('limit.no-ping-beyond-window', 'LIM-10', 'Sends no PING while its window is full', async (t) => {
    const { silenceMs, limitMs, slackMs } = t.times;
    const link = await t.connect();
    await t.greet(link, { maxInFlight: WINDOW });
    await pings(link);
    const { asked } = await holdRequests(t, WINDOW, { also: link });
    if (asked.some((one) => one.link !== link))
      throw new NotApplicable('The platform put requests on other connections.');
    link.responder = () => false;
    const seen = await link.next(silenceMs + limitMs + slackMs);
    check(isFrame(seen, 'ERROR') || isFrame(seen, 'GOAWAY') || isHangUp(seen), 'no request, and then an end', seen);
  }),
];
