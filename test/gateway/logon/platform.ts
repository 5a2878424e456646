// System entry on the embedded ACF2 in memory, with a scripted core and no wire. A test of it takes milliseconds.
import { mkdirSync } from 'node:fs';
import { expect, onTestFinished, vi } from 'vitest';
import { EmbeddedAcf2 } from '../../../src/acf2/embedded/embedded-acf2.js';
import { runAcf } from '../../../src/acf2/embedded/processor.js';
import { DatabaseWriteError, type StateChange } from '../../../src/acf2/model/host.js';
import type { NoAnswer } from '../../../src/client/no-answer.js';
import type { LogonRefusal, LogonReply } from '../../../src/gateway/logon/replies.js';
import { SystemEntry } from '../../../src/gateway/logon/system-entry.js';
import { UnwrittenChanges } from '../../../src/gateway/logon/unwritten-changes.js';
import { PasswordHasher } from '../../../src/support/passwords.js';
import { Site } from '../../../src/support/site.js';
import { FENCE } from '../../harness/acf2.js';
import { scratch } from '../../harness/scratch.js';
import { VirtualClock } from '../../harness/virtual-clock.js';
import { latch } from '../../harness/wait.js';
import { policyOf, settingsOf } from '../ownership/records.js';

/** Every password of these tests, so that logs and replies can be searched for them. */
const PASSWORDS = ['Secret1', 'Secret2', 'Secret3', 'Local1'];
const FROM = { source: 'TERM1', address: '127.0.0.1' };

export const miss = (why: NoAnswer['why'], uncertain = false): NoAnswer => {
  return { type: 'miss', why, code: 3, text: `The core is ${why}.`, uncertain };
};
export const verdict = (code: number, more = {}) => ({ type: 'verdict', code, ...more });
export const result = (code: number, more = {}) => ({ type: 'result', code, ...more });
export const linkTo = (name: string, objectId: string, more = {}): StateChange[] => [
  { kind: 'endLink', record: 'logonid', name },
  { kind: 'link', link: { kind: 'logonid', name, objectId, ...more } },
];

/** Keeps each entry as its level, id and text. */
export function textLog() {
  const entries: { level: string; id: string; text: string; logonid?: string }[] = [];
  const at = (level: string) => (fields, text: string) => entries.push({ level, ...fields, text });
  const log = { info: at('info'), warn: at('warn'), error: at('error'), flush() {}, written: () => undefined };
  return { ...log, entries, ids: () => entries.map(({ id }) => id) };
}

/** Its spare folder is inside it, so that nothing is left in /var/tmp. */
export function siteWithData() {
  const site = new Site(scratch());
  mkdirSync(site.path('data', 'spare'), { recursive: true });
  return site;
}

function scriptedCore() {
  const script: unknown[] = [];
  function answer({ type, user, password, newPassword, wantFullName, wantPasswordStamp }) {
    const reply = type === 'checkPassword' ? verdict : result;
    if (!core.users[user.toUpperCase()]) return reply(2);
    const { password: right, code = 0, object, fullName, stamp, ...terms } = core.users[user.toUpperCase()];
    const found = { object, fullName: wantFullName && fullName };
    if (type !== 'resetPassword' && password !== right) return reply(1, found);
    if (type === 'checkPassword')
      return verdict(code, { ...found, ...terms, passwordStamp: wantPasswordStamp && stamp });
    if (code !== 0) return result(code, { object });
    if (newPassword.length < 4) return result(11, { object, reason: 'Too short' });
    Object.assign(core.users[user.toUpperCase()], { password: newPassword, expiresIn: undefined });
    return result(0, { object, recentChange: terms.recentChange });
  }
  const core = {
    isOff: false,
    users: {
      ANN: { object: 'ann', password: 'Secret1' },
      BOB: { object: 'bob', password: 'Secret1', fullName: 'Bob Roe' },
    } as Record<string, Record<string, unknown>>,
    requests: [] as Record<string, unknown>[],
    asked: () => core.requests.map(({ type }) => type),
    /** The next answers. A function is given the directory's own, and undefined stands for that. */
    next: (...answers: unknown[]) => void script.push(...answers),
    /** Holds back the next answer, as it is when it is asked for, until the function that this gives is called. */
    delay() {
      const { open, opened } = latch();
      core.next((own) => Promise.all([own(), opened]).then(([reply]) => reply));
      return open;
    },
    async ask(request) {
      core.requests.push(request);
      const scripted = script.shift();
      return (typeof scripted === 'function' ? await scripted(() => answer(request)) : scripted) ?? answer(request);
    },
  };
  return core;
}

/** Such as "5 directory FOG107E". */
function summary(reply: LogonReply) {
  const { type, code, decidedBy, messages, newPasswordNeeded } = reply;
  const isExplained = messages.every(({ text }) => text) && (code === 0 || messages.length > 0);
  expect(type === 'entry' && isExplained).toBe(true);
  return [code, decidedBy, ...messages.map(({ id }) => id), ...(newPasswordNeeded ? ['new password needed'] : [])].join(
    ' ',
  );
}

/**
 * ANN is linked to the user ann, whose password Secret1 is stored. BOB is the host's, with the password Local1 if a test
 * sets one, and the directory has a user bob. `deck` is for ACF2, with a semicolon between its commands.
 */
export async function platform({ statements = '', deck = '', site = siteWithData() } = {}) {
  const clock = new VirtualClock(new Date(2030, 2, 4, 10, 30).getTime());
  const host = EmbeddedAcf2.create(':memory:', { hasher: new PasswordHasher({ cost: { N: 2, r: 1, p: 1 } }), clock });
  const [core, log, audit] = [scriptedCore(), textLog(), textLog()];
  onTestFinished(() => {
    host.close();
    expect(JSON.stringify([log.entries, audit.entries])).not.toMatch(new RegExp(PASSWORDS.join('|')));
  });
  const acf = async (commands: string) => {
    const { failed, lines } = await runAcf(host, commands.replaceAll('; ', '\n'));
    if (failed) throw new Error(lines.join('\n'));
  };
  const commands = ['ANN', 'BOB'].map((logonid) => ({ kind: 'insertLogonid', logonid, fields: {} }) as const);
  await host.apply(FENCE, [() => ({ commands, state: linkTo('ANN', 'ann') })]);
  await host.storePassword('ANN', 'Secret1');
  if (deck) await acf(deck);

  /** What the site's exits say, by their point. */
  const vetoes: Record<string, LogonRefusal | undefined> = {};
  const siteExits = { has: (point) => point in vetoes, call: async (point) => vetoes[point] };
  const policy = { settings: settingsOf(statements), ownership: policyOf(statements), siteExits };
  const unwritten = new UnwrittenChanges(site);
  const [fallbacks, verdicts] = [[] as string[], [] as boolean[]];
  const entry = new SystemEntry({
    host,
    directory: core,
    policy: () => policy,
    unwritten,
    log,
    audit,
    clock,
    onFallback: (...args) => fallbacks.push(args.join(' ')),
    onVerdict: (isIdentified) => verdicts.push(isIdentified),
  });
  const reply = async (logonid: string, password: string, newPassword?: string, directoryOnly = false) => {
    const attempt = { logonid, password, newPassword, ...FROM };
    const answer = await (directoryOnly ? entry.logonByDirectory(attempt) : entry.logon(attempt));
    await host.finishHashing();
    return answer;
  };
  const logon = async (...args: Parameters<typeof reply>) => summary(await reply(...args));
  const state = (logonid = 'ANN') => host.entryState(logonid);

  return {
    ...{ host, core, entry, clock, log, audit, unwritten, vetoes, fallbacks, verdicts, acf, logon, state },
    radius: (logonid: string, password: string) => logon(logonid, password, undefined, true),
    said: async (...args: Parameters<typeof reply>) => (await reply(...args)).messages.map(({ text }) => text).join(),
    write: (...changes: StateChange[]) => host.changeState(() => ({ state: changes })),
    mark: (logonid = 'ANN') => state(logonid).passwordOrigin?.directory,
    async fields(logonid = 'ANN') {
      await host.statistics.flush();
      return host.view.logonid(logonid)!.fields;
    },
    /** The stored password, with "ended" if it is out of use. */
    async stored(logonid = 'ANN') {
      for (const password of PASSWORDS) {
        if (!(await host.isStoredPassword(logonid, password))) continue;
        return state(logonid).passwordOrigin?.directory?.ended ? `${password} ended` : password;
      }
      return 'none';
    },
    inOutage(...args: Parameters<typeof reply>) {
      core.next(miss('unreachable'));
      return logon(...args);
    },
    /** Whether ANN's logon is decided in one step, as it is only while no other request has her queue. */
    async isQuick(password: string) {
      const spy = vi.spyOn(host, 'admitAgain');
      const [isAllowed, steps] = [(await logon('ANN', password)) === '0 directory', spy.mock.results];
      const isQuick = isAllowed && steps.length === 1 && steps[0].value === true;
      spy.mockRestore();
      return isQuick;
    },
    /** No write works until the function that this gives is called. */
    fillDisk(error: Error = new DatabaseWriteError('The disk is full.')) {
      const spy = vi.spyOn(host.store.connection, 'write').mockRejectedValue(error);
      return () => spy.mockRestore();
    },
    /** Runs `event` once, just before the host does this. */
    before(method: keyof EmbeddedAcf2, event: () => unknown) {
      const spy = vi.spyOn(host, method).mockImplementation(async (...args) => {
        spy.mockRestore();
        await event();
        return host[method](...args);
      });
    },
  };
}

export const exitsOff = (...points: string[]) =>
  `SET CONTROL(GSO); CHANGE EXITS ${points.map((point) => `${point}()`).join(' ')}; F ACF2,REFRESH(EXITS)`;
export const LOCAL_BOB = 'CHANGE BOB PASSWORD(Local1)';
