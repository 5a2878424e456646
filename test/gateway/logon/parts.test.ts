// The small parts of a logon, by themselves. The other files here have them together.
import { describe, expect, it } from 'vitest';
import { FallbackLog } from '../../../src/gateway/logon/fallback-log.js';
import { isAboutUser, summaryOf } from '../../../src/gateway/logon/identify.js';
import { LogonidQueue, LogonidQueues } from '../../../src/gateway/logon/logonid-queue.js';
import { denial, DENIALS_WITH_REASONS, replyOfLocalEntry } from '../../../src/gateway/logon/replies.js';
import { StoredPasswords } from '../../../src/gateway/logon/stored-passwords.js';
import { UnwrittenChanges } from '../../../src/gateway/logon/unwritten-changes.js';
import { VirtualClock } from '../../harness/virtual-clock.js';
import { siteWithData, textLog } from './platform.js';

describe("a logonid's queue", () => {
  it('is shared while a request uses it, and forgotten with the last', () => {
    const queues = new LogonidQueues();
    const queue = queues.join('ANN');
    expect([queue.isQuietSince(0), queues.join('BOB') === queue]).toEqual([true, false]);
    expect([queues.join('ANN') === queue, queue.isQuietSince(0)]).toEqual([true, false]);
    queues.leave('ANN', queue);
    expect(queues.join('ANN')).toBe(queue);
    queues.leave('ANN', queue);
    queues.leave('ANN', queue);
    expect(queues.join('ANN')).not.toBe(queue);
  });

  it('doubts a verdict only if something else has been learnt since it was asked for', () => {
    const queue = new LogonidQueue();
    queue.noteVerdict('yes');
    const asked = queue.version;
    queue.noteVerdict('yes');
    expect(queue.mayBeOutdated('no', asked)).toBe(false);
    queue.noteVerdict('no');
    expect([queue.mayBeOutdated('yes', asked), queue.mayBeOutdated('no', asked)]).toEqual([true, false]);
    const beforeChange = queue.version;
    queue.noteChange();
    expect([queue.mayBeOutdated('no', beforeChange), queue.mayBeOutdated('no', asked)]).toEqual([true, true]);
  });
});

it('verdicts have one summary only if code, expiry, user and password agree', () => {
  const summary = (verdict: object, password = 'one') =>
    summaryOf({ type: 'verdict', code: 0, ...verdict }, { password });
  const others = [{}, { code: 1 }, { expiresIn: 0 }, { object: 'a' }, { object: 'b' }].map((one) => summary(one));
  expect(new Set([...others, summary({}, 'two')]).size).toBe(6);
  expect(summary({ expiresIn: 5 })).toBe(summary({}));
});

it('only the codes 0, 1, 5 and 6 say that the user was found', () => {
  const codes = Array.from({ length: 26 }, (_, code) => code);
  expect(codes.filter((code) => isAboutUser({ type: 'verdict', code }))).toEqual([0, 1, 5, 6]);
});

it.each([
  [1, 'short', 'Why', 'ACF01012 PASSWORD NOT MATCHED'],
  [1, 'a long phrase', undefined, 'ACF01005 PASSWORD PHRASE NOT MATCHED'],
  [2, 'short', 'Why', 'FOG106E ANN IS NO LONGER IN THE DIRECTORY'],
  [5, 'short', undefined, 'FOG107E ANN IS DISABLED IN THE DIRECTORY'],
  [5, 'short', 'Why', 'FOG107E ANN IS DISABLED IN THE DIRECTORY: Why'],
  [6, 'short', 'Two\nlines', 'FOG108E ANN IS LOCKED OUT OF THE DIRECTORY: Two\\u000alines'],
  [22, 'short', 'x'.repeat(401), `FOG117E THE DIRECTORY REFUSES ANN: ${'x'.repeat(400)}`],
  [200, 'short', undefined, 'FOG109E THE DIRECTORY ANSWERED AS_UNKNOWN(200)'],
])("the directory's code %i is passed on, for the password %j: %#", (code, password, reason, expected) => {
  const { message, ...refusal } = denial(code, 'ANN', password, reason);
  expect([refusal.code, `${message.id} ${message.text}`]).toEqual([code, expected]);
  // The audit trail looks for a reason in just those that can have one.
  expect(DENIALS_WITH_REASONS.includes(message.id)).toBe([5, 6, 22].includes(code));
});

it.each([
  ['wrongPassword', 1, undefined],
  ['noStoredPassword', 3, undefined],
  ['passwordExpired', 22, true],
])("ACF2's refusal for %s has code %i", (reason, code, needed) => {
  const reply = replyOfLocalEntry({ allowed: false, reason, message: { id: 'X', text: 'x' } });
  expect([reply.code, reply.decidedBy, reply.newPasswordNeeded, reply.messages.length]).toEqual([
    code,
    'local',
    needed,
    1,
  ]);
});

it('a logonid is in doubt from a failed write until a password is stored for it, and that is logged once', async () => {
  const log = textLog();
  const fail = () => Promise.reject(new Error('The disk is full'));
  const host = { storePassword: async () => {}, storePasswordLater: fail, entryState: () => ({ hasPassword: true }) };
  const unwritten = new UnwrittenChanges(siteWithData());
  const stored = new StoredPasswords({ host, unwritten, log, clock: new VirtualClock() });
  await stored.update('ANN', fail);
  // The logon may go on, since the old password is out of use.
  expect(await stored.storeLater('ANN', 'pw', {})).toBe(true);
  await stored.update('ANN', async () => {});
  expect([stored.isInDoubt('ANN'), stored.isInDoubt('BOB'), log.ids()]).toEqual([true, false, ['FOG021E']]);
  expect([await stored.store('ANN', 'pw', {}), stored.isInDoubt('ANN')]).toEqual([true, false]);
});

it('a fallback is logged once for each cause, and again after ten seconds, but not under AUTH LOCAL', async () => {
  const [log, clock] = [textLog(), new VirtualClock()];
  const fallbacks = new FallbackLog(log, clock);
  for (const cause of ['auth_local', 'unreachable', 'rejected', 'unreachable'] as const)
    fallbacks.add(cause, 'ANN', 'Why.');
  await clock.advance(10_001);
  fallbacks.add('unreachable', 'ANN', '');
  expect(log.ids()).toEqual(['FOG015W', 'FOG016E', 'FOG015W']);
  for (const { text } of log.entries.slice(0, 2)) expect(text).toMatch(/ACF2 checks local passwords\. Why\.$/i);
});
