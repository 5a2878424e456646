import { createHmac } from 'node:crypto';
import fs, { appendFileSync, chownSync, copyFileSync, readdirSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { statSync, truncateSync, writeFileSync } from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { extract } from 'tar';
import { describe, expect, it, vi } from 'vitest';
import { makeBackup } from '../../../src/site/backup/make.js';
import { hmacUnder } from '../../../src/support/logs/hmac.js';
import { chainFilesOf } from '../../../src/support/logs/site-logs.js';
import { verifyTrail } from '../../../src/support/logs/verify.js';
import { Site } from '../../../src/support/site.js';
import { tryLockFile } from '../../../src/support/sqlite.js';
import { entriesIn, linesOf, logEntries, logFiles } from '../../harness/log-files.js';
import { scratch } from '../../harness/scratch.js';
import { captureConsole, KB, makeTrail, NO_LIMITS, numbered, onFullDisk } from './support.js';

const UNCHAINED = '{"level":"info","time":"2020-01-02T03:04:05.000Z","id":"FOG030I","msg":"Old"}';
const save = (path: string, lines: string[]) => writeFileSync(path, lines.map((line) => `${line}\n`).join(''));
const textsOf = (entries: Record<string, unknown>[]) => entries.flatMap(({ id, msg }) => (id === 'FOG030I' ? msg : []));

/** Its lines are a joining entry and then "Entry 0" onwards. */
function closedTrail(count = 6, limits = NO_LIMITS) {
  const trail = makeTrail();
  const { file, write } = trail.open();
  file.useLimits(limits);
  write(...numbered(count));
  file.close();
  return trail;
}

it("our HMAC is Node's, for any key and text", () => {
  const texts = fc.array(fc.string({ unit: 'binary', maxLength: 300, size: 'max' }), { maxLength: 4 });
  fc.assert(
    fc.property(fc.uint8Array({ maxLength: 130, size: 'max' }), texts, (key, all) => {
      const ours = hmacUnder(Buffer.from(key));
      for (const text of all) expect(ours(text)).toBe(createHmac('sha256', key).update(text).digest('hex'));
    }),
  );
});

describe('a trail is whole', () => {
  it('over restarts, rotations and writers that take turns', async () => {
    const { path, open, verify } = closedTrail(20, { ...NO_LIMITS, rotateMegabytes: KB });
    const [server, command] = [open(), open()];
    server.file.useLimits({ ...NO_LIMITS, rotateMegabytes: KB });
    for (const [n, text] of numbered(40, 'Zoë ","seq":1').entries()) (n % 3 ? server : command).write(text);
    const entries = logEntries(path);
    expect(entries.map(({ seq }) => seq)).toEqual(entries.map((_, n) => n + 1));
    expect(textsOf(entries)).toHaveLength(60);
    expect(await verify()).toMatchObject({ ok: true, entries: entries.length, first: 1, findings: [] });
  });

  it('when logrotate renames, copies, empties and compresses its files', async () => {
    const { path, open, verify } = makeTrail();
    const server = open();
    server.write('First');
    renameSync(path, `${path}.3`);
    open().write('By a command');
    server.write('Second');
    writeFileSync(`${path}-20300101.gz`, gzipSync(readFileSync(path)));
    rmSync(path);
    server.write('Third');
    copyFileSync(path, `${path}.1`);
    truncateSync(path);
    server.write('Fourth');
    expect(await verify()).toMatchObject({ ok: true, files: 4, entries: 9, findings: [] });
  });

  it('after a kill has cut a line short', async () => {
    const { path, open, verify, findings } = closedTrail();
    appendFileSync(path, UNCHAINED.slice(0, 50));
    expect([(await verify()).ok, await findings()]).toEqual([true, ['FOT059W 8']]);
    open().write('Next');
    expect([(await verify()).ok, await findings()]).toEqual([true, ['FOT059W 8']]);
    save(path, linesOf(path).with(7, UNCHAINED));
    expect(await findings()).toEqual(['FOT055E 8']);
  });

  it('after a kill between the entries and the head', async () => {
    const { chain, open, verify } = closedTrail();
    const head = readFileSync(chain.head);
    open().write('Beyond the head');
    writeFileSync(chain.head, head);
    open().write('Next');
    expect(await verify()).toMatchObject({ ok: true, entries: 9, findings: [] });
  });

  it('wherever a full disk cuts a write, and has each entry once', async () => {
    captureConsole();
    const { path, open, verify } = makeTrail();
    const { file, clock, write } = open();
    write('Ready');
    const lineBytes = linesOf(path)[1].length + 1;
    const rooms = [0, 1, lineBytes - 2, lineBytes - 1, lineBytes, lineBytes + 1, 2 * lineBytes + 40];
    for (const room of rooms) {
      for (const text of ['One..', 'Two..', 'Three']) file.log.info({ id: 'FOG030I' }, text);
      onFullDisk(room, () => file.log.flush());
      expect(file.problem).toContain('the disk is full');
      onFullDisk(30, () => file.reopen());
      await clock.advance(100);
    }
    expect(textsOf(entriesIn(path))).toEqual(['Ready', ...rooms.flatMap(() => ['One..', 'Two..', 'Three'])]);
    expect((await verify()).ok).toBe(true);
  });

  it('when retention has removed its oldest files', async () => {
    const { path, verify, findings } = closedTrail(100, { ...NO_LIMITS, rotateMegabytes: KB, keepMegabytes: 4 * KB });
    const [oldest] = logFiles(path);
    expect(await verify()).toMatchObject({ ok: true, first: entriesIn(oldest)[0].seq, findings: [] });
    expect(entriesIn(oldest)[0].seq).toBeGreaterThan(50);
    rmSync(oldest);
    expect(await findings()).toEqual(['FOT056E 1']);
  });
});

it('a backup has a whole trail, though it is rotated and pruned during the copy', async () => {
  const { site, open } = makeTrail();
  const { file, write } = open();
  file.useLimits({ ...NO_LIMITS, rotateMegabytes: KB, keepMegabytes: 4 * KB });
  write(...numbered(30));
  const { copyFileSync: copy } = fs;
  let isFirstLog = true;
  const spy = vi.spyOn(fs, 'copyFileSync').mockImplementation((from, to) => {
    copy(from, to);
    if (!isFirstLog || !String(from).endsWith('.log')) return;
    isFirstLog = false;
    write(...numbered(30));
  });
  syncBuiltinESMExports();
  const folder = scratch();
  const backup = await makeBackup(site, folder, { logs: true }).finally(() => {
    spy.mockRestore();
    syncBuiltinESMExports();
  });
  await extract({ file: backup.file, cwd: folder });
  const restored = new Site(join(folder, 'site'));
  const report = await verifyTrail(restored.log('gateway-audit'), chainFilesOf(restored, 'gateway'));
  expect([isFirstLog, report.ok, report.findings]).toEqual([false, true, []]);
});

describe('entries from before the chain', () => {
  it('are kept, and fixed from then on', async () => {
    const { path, open, verify } = makeTrail();
    save(path, [UNCHAINED, UNCHAINED]);
    const note = { id: 'FOT058W', line: 1, lastLine: 2 };
    expect(await verify()).toMatchObject({ ok: true, last: null, findings: [note] });
    open().write('New');
    expect(await verify()).toMatchObject({ ok: true, entries: 2, findings: [note] });
    const lines = linesOf(path);
    for (const changed of [lines.with(0, UNCHAINED.replace('Old', 'New')), lines.slice(1), lines.slice(2)]) {
      save(path, changed);
      expect(await verify()).toMatchObject({ ok: false, findings: [{ id: 'FOT055E' }] });
    }
  });

  it('may have files of their own, but none that is dated later', async () => {
    const { path, findings } = closedTrail();
    save(`${path}.1`, [UNCHAINED]);
    expect(await findings()).toEqual(['FOT058W 1']);
    save(`${path}.1`, [UNCHAINED.replace('2020', '2999')]);
    expect(await findings()).toEqual(['FOT058W 1', 'FOT055E 1']);
  });

  it('are no disguise for a trail whose chain has been stripped', async () => {
    const { path, findings } = closedTrail();
    writeFileSync(path, readFileSync(path, 'utf8').replace(/,"seq".*/g, '}'));
    expect(await findings()).toEqual(['FOT058W 1', 'FOT057E']);
  });
});

describe('verifying finds', () => {
  it.each<[string, (lines: string[]) => string[], string[]]>([
    ['an edited entry', (lines) => lines.with(3, lines[3].replace('Entry', 'Other')), ['FOT055E 4']],
    ['an edited last entry', (lines) => lines.with(6, lines[6].replace('Entry', 'Other')), ['FOT055E 7']],
    ['a removed entry', (lines) => lines.toSpliced(3, 1), ['FOT056E 4']],
    ['a removed beginning', (lines) => lines.slice(2), ['FOT056E 1']],
    ['a repeated entry', (lines) => lines.toSpliced(3, 0, lines[2]), ['FOT056E 4']],
    ['two that changed places', ([a, b, c, d, ...rest]) => [a, b, d, c, ...rest], [3, 4, 5].map((n) => `FOT056E ${n}`)],
    ['an entry put in', (lines) => lines.toSpliced(3, 0, UNCHAINED), ['FOT055E 4']],
    ['an entry put first', (lines) => [UNCHAINED, ...lines], ['FOT055E 1']],
    ['an entry put last', (lines) => [...lines, UNCHAINED], ['FOT055E 8']],
    ['a removed end', (lines) => lines.slice(0, -2), ['FOT057E']],
    ['an emptied file', () => [], ['FOT057E']],
  ])('%s, also after the server has written more', async (_what, change, expected) => {
    const { path, open, verify, findings } = closedTrail();
    save(path, change(linesOf(path)));
    expect(await findings()).toEqual(expected);
    open().write('More');
    expect((await verify()).ok).toBe(false);
  });

  it('any byte that is changed', async () => {
    const { path, verify } = closedTrail(2);
    const bytes = readFileSync(path);
    const property = fc.asyncProperty(fc.nat(bytes.length - 1), fc.integer({ min: 1, max: 255 }), async (at, bits) => {
      writeFileSync(path, bytes.with(at, bytes[at] ^ bits));
      expect(
        await verify().then(
          ({ ok }) => ok,
          () => false,
        ),
      ).toBe(false);
    });
    await fc.assert(property, { numRuns: 60 });
  });

  it('a chain that was made again without the key', async () => {
    const [{ path, verify }, other] = [closedTrail(), closedTrail()];
    copyFileSync(other.path, path);
    expect((await verify()).findings).toMatchObject([{ id: 'FOT055E', line: 1, lastLine: 7 }, { id: 'FOT057E' }]);
  });

  it('a missing file, which --from passes over', async () => {
    const { path, findings } = closedTrail(40, { ...NO_LIMITS, rotateMegabytes: KB });
    const [, second, third] = logFiles(path);
    rmSync(second);
    const from = Number(entriesIn(third)[0].seq);
    expect([await findings(), await findings({ from: from - 1 })]).toEqual([['FOT056E 1'], ['FOT056E 1']]);
    expect(await findings({ from })).toEqual([]);
    appendFileSync(path, `${linesOf(logFiles(path)[0])[1]}\n`);
    expect(await findings({ from })).toEqual([expect.stringMatching(/^FOT056E/)]);
  });

  it('a trail that was wound back with its head, given an anchor', async () => {
    const { path, chain, open, verify, findings } = closedTrail();
    const before = [path, chain.head].map((file) => [file, readFileSync(file)] as const);
    open().write('To be hidden');
    const anchors = [(await verify()).last!];
    expect(await findings({ anchors })).toEqual([]);
    for (const [file, bytes] of before) writeFileSync(file, bytes);
    open().write('In its place');
    expect([await findings(), await findings({ anchors })]).toEqual([[], ['FOT057E']]);
  });

  it('that the head or the key is missing', async () => {
    const { chain, verify, findings } = closedTrail();
    rmSync(chain.head);
    expect(await findings()).toEqual(['FOT057E']);
    rmSync(chain.key);
    await expect(verify()).rejects.toThrow('audit.key is missing');
  });
});

it('a writer that is stopped with the lock makes entries wait, and holds up nobody after the first try', async () => {
  const { path, chain, open } = makeTrail();
  captureConsole();
  const { file, clock, write } = open();
  onFullDisk(0, () => write('One'));
  const unlock = tryLockFile(chain.lock)!;
  write('Two');
  await clock.advance(100);
  expect(file.problem).toContain('another process holds it. Entries waiting: 2');
  unlock();
  await clock.advance(100);
  expect([file.problem, textsOf(entriesIn(path))]).toEqual([undefined, ['One', 'Two']]);
});

it.skipIf(process.geteuid?.() !== 0)("what root writes in another user's site belongs to that user", () => {
  const { site, open } = makeTrail();
  for (const folder of ['', 'logs']) chownSync(site.path(folder), 4321, 4321);
  open().write('By root');
  const names = readdirSync(site.root, { recursive: true, encoding: 'utf8' });
  expect(names).toContain('data/audit.key');
  expect(names.filter((name) => statSync(site.path(name)).uid !== 4321)).toEqual([]);
});
