import fs, { appendFileSync, existsSync, readdirSync, renameSync, rmSync, statSync } from 'node:fs';
import { lstatSync, symlinkSync, truncateSync, writeFileSync } from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { dirname, join } from 'node:path';
import { describe, expect, it, vi } from 'vitest';
import { createLog } from '../../../src/support/log.js';
import { LogFile } from '../../../src/support/logs/log-file.js';
import { DAY_MS } from '../../../src/support/time.js';
import { entriesIn, linesOf, logEntries, logFiles } from '../../harness/log-files.js';
import { scratch } from '../../harness/scratch.js';
import { captureConsole, KB, NO_LIMITS, numbered, onFullDisk, openLog } from './support.js';

const newPath = () => join(scratch(), 'test.log');
const textsIn = (...paths: string[]) => entriesIn(...paths).map(({ msg }) => msg);

describe('a log file', () => {
  it('gets each entry within a tenth of a second, redacted, and for its owner only', async () => {
    const path = join(scratch(), 'logs', 'test.log');
    const { file, clock } = openLog(path);
    file.log.info({ id: 'FOT000I', password: 'Secret', key: 'Secret' }, 'One\nline');
    await clock.advance(100);
    expect(entriesIn(path)).toMatchObject([{ password: '[Redacted]', key: '[Redacted]', msg: 'One\nline' }]);
    file.log.info('Last');
    file.close();
    expect(textsIn(path)).toEqual(['One\nline', 'Last']);
    expect(statSync(path).mode & 0o777).toBe(0o600);
  });

  it('is flushed once for all who wait in one turn, and before any of them goes on', async () => {
    const events: string[] = [];
    const log = createLog(
      () => events.push('entry'),
      () => events.push('flush'),
    );
    const request = async () => {
      log.info('Logon');
      await log.written();
      events.push('answer');
    };
    await Promise.all([request(), request()]);
    await request();
    expect(events.join(' ')).toBe('entry entry flush answer answer entry flush answer');
  });

  it('names the file and the cause if it cannot be opened', () => {
    const folder = scratch();
    expect(() => new LogFile(folder)).toThrow(`Cannot write ${folder}: it is a folder.`);
  });

  it.each([
    ['renamed', (path: string) => renameSync(path, `${path}.1`)],
    ['replaced', (path: string) => (renameSync(path, `${path}.1`), writeFileSync(path, ''))],
    ['emptied', (path: string) => truncateSync(path)],
    ['removed with its folder', (path: string) => rmSync(dirname(path), { recursive: true })],
  ])('that is %s is noticed with no signal', (_how, change) => {
    const path = newPath();
    const { write } = openLog(path);
    write('Before');
    change(path);
    write('After');
    expect(textsIn(path)).toEqual(['After']);
  });

  it('does not join an entry to a line that was cut short', () => {
    const path = newPath();
    appendFileSync(path, '{"level":"in');
    openLog(path).write('Whole');
    expect(textsIn(path)).toEqual(['Whole']);
  });
});

describe('on a full disk', () => {
  it('a log says how many entries it lost, and complains again the next time', async () => {
    const [path, said] = [newPath(), captureConsole()];
    const { file, clock, write } = openLog(path);
    const tries = onFullDisk(0, () => write(...numbered(1000, 'x'.repeat(10_000))));
    expect([tries, file.problem]).toEqual([1, expect.stringMatching(/disk is full. Entries waiting: 8\d\d, lost: 1/)]);
    await clock.advance(200);
    const entries = entriesIn(path);
    const { id, lost } = entries.pop()!;
    expect([id, entries.length + Number(lost), file.problem]).toEqual(['FOT020W', 1000, undefined]);
    onFullDisk(0, () => write('Again'));
    expect(said()).toEqual(['AUDG007E', 'FOT020W', 'AUDG007E']);
  });

  it('entries are forwarded all the same', () => {
    const forwarded: string[] = [];
    captureConsole();
    const { write } = openLog(newPath(), { forward: (line) => forwarded.push(JSON.parse(line).msg) });
    onFullDisk(0, () => write('One', 'Two'));
    expect(forwarded).toEqual([expect.stringContaining('disk is full'), 'One', 'Two']);
  });

  it.skipIf(!existsSync('/dev/full'))('it complains once, does not throw, and says at the end what is lost', () => {
    const said = captureConsole();
    const { file, write } = openLog('/dev/full');
    write(...numbered(200));
    file.close();
    expect(said()).toEqual(['AUDG007E', 'FOT054E']);
  });
});

describe('rotation', () => {
  it('by size keeps each entry once, and in order', () => {
    const path = newPath();
    const { file, write } = openLog(path);
    file.useLimits({ ...NO_LIMITS, rotateMegabytes: KB });
    write(...numbered(100));
    expect(logFiles(path).length).toBeGreaterThan(5);
    expect(Math.max(...logFiles(path).map((each) => statSync(each).size))).toBeLessThan(1024 + 100);
    expect(textsIn(...logFiles(path))).toEqual(numbered(100));
  });

  it('by age counts from the first entry, also over a restart', () => {
    const path = newPath();
    openLog(path).write('Old');
    const { file, clock, write } = openLog(path);
    file.useLimits({ ...NO_LIMITS, rotateDays: 7 });
    const began = clock.now();
    for (const days of [6.9, 7.1]) {
      clock.setDate(began + days * DAY_MS);
      write(`Day ${days}`);
    }
    expect(logFiles(path).map((each) => textsIn(each))).toEqual([['Old', 'Day 6.9'], ['Day 7.1']]);
  });

  it('of a link takes place beside its target', () => {
    const [path, target] = [newPath(), newPath()];
    writeFileSync(target, '');
    symlinkSync(target, path);
    const { file, write } = openLog(path);
    file.useLimits({ ...NO_LIMITS, rotateMegabytes: KB });
    write(...numbered(30));
    expect([lstatSync(path).isSymbolicLink(), readdirSync(dirname(path))]).toEqual([true, ['test.log']]);
    expect(textsIn(...logFiles(target))).toEqual(numbered(30));
  });

  it('that fails is reported once, and loses nothing', () => {
    const path = newPath();
    const { file, write } = openLog(path);
    file.useLimits({ ...NO_LIMITS, rotateMegabytes: KB });
    const rename = vi.spyOn(fs, 'renameSync').mockImplementation(() => {
      throw Object.assign(new Error('Append only'), { code: 'EPERM' });
    });
    syncBuiltinESMExports();
    write(...numbered(30));
    rename.mockRestore();
    syncBuiltinESMExports();
    expect(entriesIn(path).filter(({ id }) => id !== 'FOG030I')).toMatchObject([{ id: 'FOT052W' }]);
    expect(linesOf(path)).toHaveLength(31);
  });
});

describe('retention', () => {
  it("by age removes our own rotated files, says so, and leaves another program's", () => {
    const path = newPath();
    const { file, clock } = openLog(path);
    clock.setDate(Date.UTC(2030, 1, 1));
    const kept = ['.1', '.20200101T000000.000Z.gz', '.20300103T000000.000Z'];
    for (const suffix of [...kept, '.20300101T000000.000Z']) writeFileSync(path + suffix, 'x\n');
    file.useLimits({ ...NO_LIMITS, keepDays: 30 });
    expect(readdirSync(dirname(path)).sort()).toEqual(['', ...kept].map((suffix) => `test.log${suffix}`));
    expect(entriesIn(path)).toMatchObject([{ id: 'FOT051I', file: 'test.log.20300101T000000.000Z' }]);
  });

  it('by size bounds the files, and keeps the latest entries', () => {
    const path = newPath();
    const { file, write } = openLog(path);
    file.useLimits({ ...NO_LIMITS, rotateMegabytes: KB, keepMegabytes: 4 * KB });
    write(...numbered(200));
    expect(logFiles(path)).toHaveLength(4);
    const texts = logEntries(path).flatMap(({ id, msg }) => (id === 'FOG030I' ? msg : []));
    expect(texts).toEqual(numbered(200).slice(-texts.length));
  });
});
