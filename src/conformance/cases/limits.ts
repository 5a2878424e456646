// spec/4-connection.md, Limits.
import { setImmediate as nextTick } from 'node:timers/promises';
import { sleep, systemClock } from '../../support/time.js';
import { ACCEPTOR, casesWith, check, EVERY_ROLE, HOSTILE, NotApplicable, PLATFORM } from '../run/case.js';
import { checkNotEarly, failsWith, isRefusal, nextFrame, pings, pipeline, replies } from '../run/expect.js';
import { holdRequests } from '../steps/relay.js';
import { greetingOf } from '../steps/sending.js';
import type { TargetHolder } from '../target/target-file.js';
import { NOBODY, type CaseContext } from '../run/case-context.js';
import { MAX_FIELD_BYTES, RECORD } from '../wire/frames.js';
import type { SuiteLink } from '../wire/link.js';
import { errorCode } from '../wire/messages.js';
import { isFrame, isHangUp, seconds } from '../wire/observation.js';

const timed = casesWith(EVERY_ROLE, HOSTILE, { schedule: 'waits' });
const timedAcceptor = casesWith(ACCEPTOR, HOSTILE, { schedule: 'waits' });
const patient = casesWith(ACCEPTOR, { schedule: 'waits' });
const slow = casesWith(EVERY_ROLE, { schedule: 'waits', slow: true });
const slowAcceptor = casesWith(ACCEPTOR, { schedule: 'waits', slow: true });
const load = casesWith(ACCEPTOR, HOSTILE, { allow: ['load'] });
const flood = casesWith(ACCEPTOR, HOSTILE, { allow: ['load'], schedule: 'waits' });
const platform = casesWith(PLATFORM, HOSTILE, { allow: ['load'] });

const MAX_WINDOW = 4096;
/** 40 MB: more than the buffers of both kernels and a full window of answers. */
const FLOOD_FRAMES = 640;

/** Checks for TIMEOUT at the limit, counted from `since`. A dialer may give up sooner, and without an ERROR. */
async function timesOut(t: CaseContext, link: SuiteLink, since: number): Promise<void> {
  const ms = t.times.limitMs + t.times.slackMs;
  if (link.side === 'dialer') {
    await failsWith(link, 'TIMEOUT', ms);
    return checkNotEarly(since, t.times.limitMs);
  }
  const seen = await link.next(ms);
  check(
    isHangUp(seen) || (isFrame(seen, 'ERROR') && seen.fields.code === errorCode('TIMEOUT')),
    'ERROR TIMEOUT, or a close',
    seen,
  );
}

/** Sends a byte now and then, up to shortly before the limit: a later one could turn the target's close into a reset. */
async function trickle(t: CaseContext, link: SuiteLink, bytes: Buffer): Promise<void> {
  const stop = systemClock.monotonic() + t.times.limitMs * 0.8;
  link.note('sent a byte at a time, and never finished');
  for (let at = 0; at < RECORD && systemClock.monotonic() < stop && !link.ending; at++) {
    link.write(bytes.subarray(at, at + 1));
    await sleep(systemClock, t.times.limitMs / 20);
  }
}

async function staysOpen(t: CaseContext, ms: number): Promise<void> {
  const link = await t.open();
  const seen = await link.next(ms);
  check(seen.kind === 'time-out', `an open connection after ${seconds(ms)}`, seen);
  await pings(link);
}

/** Gives a link that was served, trying for a while: the target may not have noticed yet that a place is free. */
async function placeOf(t: CaseContext, holder: TargetHolder): Promise<SuiteLink> {
  for (const deadline = systemClock.monotonic() + t.times.patienceMs; ; await sleep(systemClock, 50)) {
    const link = await t.connect({ holder });
    link.send('HELLO', t.hello());
    const seen = await link.next();
    if (isFrame(seen, 'WELCOME')) return link;
    check(systemClock.monotonic() < deadline, 'WELCOME, since the holder is below its limit', seen);
  }
}

async function openAllAllowedConnections(t: CaseContext): Promise<{ holder: TargetHolder; links: SuiteLink[] }> {
  const holder = await t.borrow([t.holder('limited')]);
  const limit = t.given(holder.maxConnections, 'holders.limited.maxConnections');
  const links: SuiteLink[] = [];
  while (links.length < limit) links.push(await placeOf(t, holder));
  return { holder, links };
}

export const LIMIT_CASES = [
  timedAcceptor('limit.no-handshake', 'LIM-1', 'Closes a connection that never starts TLS', async (t) => {
    const since = systemClock.monotonic();
    const seen = await (await t.dial({ plain: true })).next(t.times.limitMs + t.times.slackMs);
    check(seen.kind !== 'time-out' && !isFrame(seen), 'a close', seen);
    checkNotEarly(since, t.times.limitMs);
  }),
  timed('limit.no-greeting', 'LIM-1', 'Ends a connection on which the greeting never comes', async (t) => {
    const since = systemClock.monotonic();
    await timesOut(t, await t.connect(), since);
  }),
  timedAcceptor(
    'limit.late-trickled-greeting',
    'LIM-1',
    'Counts from the connection, though a late HELLO trickles in',
    async (t) => {
      const since = systemClock.monotonic();
      const link = await t.connect();
      const late = sleep(systemClock, t.times.limitMs * 0.7).then(() =>
        link.write(greetingOf(t, link, {}).subarray(0, 10)),
      );
      await Promise.all([timesOut(t, link, since), late]);
    },
  ),
  timed('limit.trickled-frame', 'LIM-2', 'Ends a connection on which a frame only trickles in', async (t) => {
    const link = await t.open();
    const since = systemClock.monotonic();
    const trickling = trickle(t, link, link.build('PING'));
    await Promise.all([timesOut(t, link, since), trickling]);
  }),
  timedAcceptor('limit.header-without-body', 'LIM-2', 'Ends a connection on which a body never comes', async (t) => {
    const link = await t.open();
    const since = systemClock.monotonic();
    link.write(link.build('PING', {}, { note: 'only its header' }).subarray(0, RECORD));
    await timesOut(t, link, since);
  }),
  patient(
    'limit.each-frame-has-its-time',
    'LIM-2',
    'Times each frame by itself, though none ends with a read',
    async (t) => {
      const link = await t.open();
      const frames = Array.from({ length: 7 }, () => link.build('PING'));
      const bytes = Buffer.concat(frames);
      link.note('each piece ends in the middle of a frame');
      for (let at = -RECORD; at < bytes.length; at += 2 * RECORD) {
        if (at > 0) await sleep(systemClock, t.times.limitMs / 6);
        link.write(bytes.subarray(Math.max(0, at), at + 2 * RECORD));
      }
      await replies(
        link,
        frames.map((_, index) => index + 1),
      );
    },
  ),

  platform('limit.keeps-to-window', 'LIM-3', 'Keeps no more requests in flight than the core allows', async (t) => {
    const link = await t.connect();
    await t.greet(link, { maxInFlight: 16 });
    await pings(link);
    const { asked } = await holdRequests(t, 24, { enough: 16, also: link });
    await sleep(systemClock, t.times.quietMs);
    const count = asked.filter((one) => one.link === link).length;
    if (count === 0) throw new NotApplicable('The platform put its requests on other connections.');
    check(count <= 16, 'at most 16 requests in flight', `${count} of them`);
  }),

  load(
    'limit.beyond-window',
    'LIM-4',
    'Serves or refuses the requests beyond maxInFlight, and stays open',
    async (t) => {
      const link = await t.open();
      const window = link.greeting.maxInFlight ?? 0;
      if (window > MAX_WINDOW) throw new NotApplicable(`The suite does not fill a window of ${window} requests.`);
      const requests = Array.from(
        { length: window + 50 },
        () => ['CHECK_PASSWORD', { user: NOBODY, password: 'x' }] as const,
      );
      for (const reply of (await replies(link, pipeline(link, requests))).values()) {
        check(reply.name === 'VERDICT' || isRefusal(reply, 'BUSY'), 'VERDICT, or REFUSAL BUSY', reply);
      }
      await pings(link);
    },
  ),

  load(
    'limit.too-many-connections',
    'LIM-5',
    "Fails a connection beyond its holder's limit, and no other",
    async (t) => {
      const { holder, links } = await openAllAllowedConnections(t);
      const extra = await t.dial({ holder });
      extra.send('HELLO', t.hello());
      await failsWith(extra, 'TOO_MANY_CONNECTIONS');
      for (const link of links) await pings(link);
    },
  ),
  load('limit.close-frees-place', 'LIM-5', "Gives a closed connection's place to a new one", async (t) => {
    const { holder, links } = await openAllAllowedConnections(t);
    links[0]?.close();
    await placeOf(t, holder);
  }),

  flood(
    'limit.unread-output',
    'LIM-6',
    'Stops reading from a dialer that does not read, and then closes',
    async (t) => {
      const link = await t.open();
      const { socket } = link;
      socket.pause();
      link.note('the suite stops reading');
      const echo = 'f'.repeat(MAX_FIELD_BYTES - 3);
      const ms = t.times.limitMs + t.times.slackMs + t.times.patienceMs;
      for (let sent = 0; !link.ending; sent++) {
        check(sent < FLOOD_FRAMES, 'a stop to its reading', `${FLOOD_FRAMES} frames of the largest size were all read`);
        link.send('PING', { echo });
        const deadline = systemClock.monotonic() + ms;
        for (await nextTick(); socket.writableLength > 0 && !link.ending; await sleep(systemClock, 20)) {
          check(systemClock.monotonic() < deadline, 'a close', { kind: 'time-out', ms });
        }
      }
    },
  ),

  slow(
    'limit.pings-after-silence',
    'LIM-7',
    'Sends a PING after silence, and fails if that goes unanswered',
    async (t) => {
      const link = await t.open();
      const since = systemClock.monotonic();
      await pings(link);
      link.responder = () => false;
      await nextFrame(link, 'PING', t.times.silenceMs + t.times.slackMs);
      if (t.fakeCores) return void (await timesOut(t, link, since));
      checkNotEarly(since, t.times.silenceMs);
      await timesOut(t, link, since + t.times.silenceMs);
    },
  ),

  patient('limit.idle-past-limits', 'LIM-8', 'Keeps an idle connection past the limits on greeting and frame', (t) =>
    staysOpen(t, t.times.limitMs + t.times.slackMs),
  ),
  slowAcceptor('limit.idle-past-silence', 'LIM-8', 'Keeps an idle connection whose PINGs are answered', (t) =>
    staysOpen(t, t.times.silenceMs + t.times.limitMs + 2 * t.times.slackMs),
  ),

  load('limit.ping-under-load', 'LIM-9', 'Does not refuse a PING among a full window of checks', async (t) => {
    const link = await t.open();
    const length = Math.min(link.greeting.maxInFlight ?? 16, MAX_WINDOW) - 1;
    const checks = Array.from({ length }, () => ['CHECK_PASSWORD', { user: NOBODY, password: 'x' }] as const);
    const answer = (await replies(link, pipeline(link, [...checks, ['PING', {}]]))).get(link.lastId);
    check(answer?.name === 'PONG', 'PONG', answer ?? 'nothing');
  }),
];
