// A site's own exits, each in a real thread.
import { writeFileSync } from 'node:fs';
import { Worker } from 'node:worker_threads';
import { expect, it, onTestFinished, vi } from 'vitest';
import { SiteExits } from '../../../src/gateway/logon/site-exits.js';
import { Site } from '../../../src/support/site.js';
import { scratch } from '../../harness/scratch.js';
import { VirtualClock } from '../../harness/virtual-clock.js';
import { textLog } from './platform.js';

/** The logonid says what it does. */
const OBEDIENT = `let calls = 0;
export default ({ point, logonid, password }) => {
  calls++;
  if (logonid === 'THROW') throw new RangeError(password);
  if (logonid === 'EXIT') process.exit();
  if (logonid === 'CRASH') setImmediate(() => null.fault);
  if (logonid === 'CRASH' || logonid === 'HANG') return new Promise(() => {});
  return logonid === 'COUNT' ? { refuse: point + calls } : JSON.parse(logonid);
};`;
const FAILED = "22 FOG121E THE SITE'S SEVPRE EXIT FAILED";

async function load(...sources: string[]) {
  const [site, log, clock] = [new Site(scratch()), textLog(), new VirtualClock()];
  const statements = sources.map((source, index) => {
    writeFileSync(site.path(`${index}.mjs`), source);
    return { point: 'SEVPRE', path: `${index}.mjs`, timeoutMs: 2000 } as const;
  });
  const exits = await SiteExits.load(site, statements, log, clock);
  onTestFinished(() => exits.close());
  const call = async (logonid: string, point: 'SEVPRE' | 'NEWPXIT' = 'SEVPRE') => {
    const veto = await exits.call(point, {
      logonid,
      password: 'Secret1',
      newPassword: undefined,
      source: '',
      address: '',
    });
    return veto && `${veto.code} ${veto.message.id} ${veto.message.text}`;
  };
  return {
    exits,
    call,
    log,
    clock,
    fault: () => log.entries.at(-1)!.text.replace(/^The SEVPRE exit \S+0\.mjs failed\. /, ''),
  };
}

it('an exit refuses with its text or lets the logon go on, and anything else refuses too', async () => {
  const { exits, call, log, clock, fault } = await load(OBEDIENT);
  expect([exits.has('SEVPRE'), exits.has('NEWPXIT'), await call('THROW', 'NEWPXIT')]).toEqual([true, false, undefined]);
  expect([await call('"continue"'), await call('COUNT'), log.entries]).toEqual([undefined, '22 FOG120E SEVPRE2', []]);
  expect(await call(JSON.stringify({ refuse: `\n${'X'.repeat(300)}` }))).toBe(`22 FOG120E \\u000a${'X'.repeat(194)}`);
  for (const answer of ['true', 'null', '"refuse"', '{}', '{"refuse":""}', '{"refuse":1}']) {
    expect([await call(answer), fault()]).toEqual([FAILED, "It returned neither 'continue' nor { refuse: text }"]);
  }
  expect([await call('THROW'), fault()]).toEqual([FAILED, expect.stringMatching(/^It threw RangeError at .*0\.mjs:4/)]);
  expect(log.entries.at(-1)).toMatchObject({ level: 'error', id: 'FOG022E', logonid: 'THROW' });
  expect([await call('COUNT'), clock.waiting]).toEqual(['22 FOG120E SEVPRE11', 0]);
});

it('a site with no exits has none to call', async () => {
  const none = SiteExits.none(textLog(), new VirtualClock());
  expect([none.has('SEVPRE'), await none.call('SEVPRE', {} as never)]).toEqual([false, undefined]);
});

it('an exit that crashes or ends its thread refuses, and gets a new thread', async () => {
  const { call, fault } = await load(OBEDIENT);
  expect([await call('CRASH'), fault()]).toEqual([FAILED, 'It crashed with TypeError']);
  expect([await call('EXIT'), fault()]).toEqual([FAILED, 'It ended its thread']);
});

it('a thread that is too slow is ended once its other calls have had their time, and none outlasts the close', async () => {
  const terminate = vi.spyOn(Worker.prototype, 'terminate');
  onTestFinished(() => terminate.mockRestore());
  const { exits, call, clock, fault } = await load(OBEDIENT);
  const before = new Set(terminate.mock.contexts);
  const ended = () => new Set(terminate.mock.contexts.filter((thread) => !before.has(thread))).size;
  const first = call('HANG');
  await clock.advance(1000);
  const second = call('HANG');
  await clock.advance(1000);
  expect([await first, fault(), ended()]).toEqual([FAILED, 'It gave no answer within 2000 ms', 0]);
  await clock.advance(1000);
  expect([await second, ended()]).toEqual([FAILED, 1]);
  exits.close();
  expect([await call('COUNT'), ended()]).toEqual(['22 FOG120E SEVPRE1', 2]);
});

it('a module that cannot be loaded stops the start, and the threads of the others', async () => {
  const terminate = vi.spyOn(Worker.prototype, 'terminate');
  onTestFinished(() => terminate.mockRestore());
  await expect(load(OBEDIENT, 'export default 1;')).rejects.toMatchObject({
    message: expect.stringMatching(
      /^The SEVPRE exit .*1\.mjs cannot be loaded\. Error: Its default export is not a function\.$/,
    ),
    mend: expect.stringContaining('Correct the module'),
  });
  expect(new Set(terminate.mock.contexts).size).toBeGreaterThanOrEqual(2);
});
