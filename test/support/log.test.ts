import fs, { existsSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, vi } from 'vitest';
import { openLogFile } from '../../src/support/log.js';
import { scratch } from '../harness/scratch.js';
import { eventually } from '../harness/wait.js';

describe('a log file', () => {
  it('gets each entry soon, redacted, and for its owner only', async () => {
    const path = join(scratch(), 'logs', 'test.log');
    const { log, close } = openLogFile(path);
    log.info({ id: 'FOT000I', password: 'Secret', key: 'Secret' }, 'One\nline');
    await eventually(() => expect(readFileSync(path, 'utf8')).toContain('FOT000I'), { timeout: 30_000 });
    log.info('Last');
    close();
    const entries = readFileSync(path, 'utf8')
      .trimEnd()
      .split('\n')
      .map((line) => JSON.parse(line));
    expect(entries).toMatchObject([{ password: '[Redacted]', key: '[Redacted]', msg: 'One\nline' }, { msg: 'Last' }]);
    expect(statSync(path).mode & 0o777).toBe(0o600);
  });

  it('has every entry as soon as it is flushed', () => {
    const path = join(scratch(), 'test.log');
    const { log, close } = openLogFile(path);
    for (const text of ['First', 'Second']) {
      log.info(text);
      log.flush();
      expect(readFileSync(path, 'utf8')).toContain(text);
    }
    close();
  });

  it('names the file and the cause if it cannot be opened', () => {
    const folder = scratch();
    expect(() => openLogFile(folder)).toThrow(`Cannot write ${folder}: it is a folder.`);
  });

  it('says how many entries a full disk cost, and complains again the next time', async () => {
    const path = join(scratch(), 'test.log');
    const stderr = vi.spyOn(process.stderr, 'write').mockReturnValue(true);
    const { log, close } = openLogFile(path);
    const whileFull = (entries: number) => {
      const write = vi.spyOn(fs, 'writeSync').mockImplementation(() => {
        throw Object.assign(new Error('No space'), { code: 'ENOSPC' });
      });
      for (let n = 0; n < entries; n++) log.info('x'.repeat(10_000));
      write.mockRestore();
    };
    whileFull(1000);
    await eventually(() => expect(readFileSync(path, 'utf8')).toContain('FOT020W'), { timeout: 30_000 });
    const lines = readFileSync(path, 'utf8').trimEnd().split('\n');
    const { lost } = JSON.parse(lines.pop()!);
    expect(lost).toBeGreaterThan(0);
    expect(lines.length + lost).toBe(1000);
    whileFull(2);
    close();
    expect(stderr.mock.calls.map(([text]) => String(text).slice(0, 8))).toEqual(['AUDG007E', 'FOT020W ', 'AUDG007E']);
    stderr.mockRestore();
  });

  it.skipIf(!existsSync('/dev/full'))('complains once about a full disk, and does not throw', () => {
    const stderr = vi.spyOn(process.stderr, 'write').mockReturnValue(true);
    const { log, close } = openLogFile('/dev/full');
    for (let n = 0; n < 2000; n++) log.info('An entry of some length, so that the buffer fills several times');
    close();
    expect(stderr.mock.calls).toEqual([
      [expect.stringMatching(/^AUDG007E Cannot write \/dev\/full: the disk is full/)],
    ]);
    stderr.mockRestore();
  });
});
