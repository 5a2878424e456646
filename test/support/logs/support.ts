import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { onTestFinished, vi } from 'vitest';
import { LogFile, type LogFileOptions } from '../../../src/support/logs/log-file.js';
import { chainFilesOf } from '../../../src/support/logs/site-logs.js';
import { verifyTrail, type VerifyOptions } from '../../../src/support/logs/verify.js';
import { Site } from '../../../src/support/site.js';
import { scratch } from '../../harness/scratch.js';
import { VirtualClock } from '../../harness/virtual-clock.js';

export const NO_LIMITS = { rotateMegabytes: 0, rotateDays: 0, keepDays: 0, keepMegabytes: 0 };
/** In megabytes. Settings have whole ones. */
export const KB = 1 / 1024;

export function openLog(path: string, options: LogFileOptions = {}) {
  const clock = new VirtualClock();
  const file = new LogFile(path, { clock, ...options });
  onTestFinished(() => file.close());
  /** Each is a batch of its own. */
  const write = (...texts: string[]) => {
    for (const text of texts) {
      file.log.info({ id: 'FOG030I' }, text);
      file.log.flush();
    }
  };
  return { file, clock, write };
}

export function makeTrail() {
  const site = new Site(scratch());
  const [path, chain] = [site.log('gateway-audit'), chainFilesOf(site, 'gateway')];
  fs.mkdirSync(site.path('logs'));
  const verify = (options?: VerifyOptions) => verifyTrail(path, chain, options);
  return {
    ...{ site, path, chain, verify },
    open: (options: LogFileOptions = {}) => openLog(path, { chain, ...options }),
    findings: async (options?: VerifyOptions) =>
      (await verify(options)).findings.map(({ id, line }) => [id, line].join(' ').trim()),
  };
}

export const numbered = (count: number, prefix = 'Entry') => Array.from({ length: count }, (_, n) => `${prefix} ${n}`);

/** While `work` runs, the disk takes `room` more bytes. */
export function onFullDisk(room: number, work: () => void) {
  const { writeSync } = fs;
  const spy = vi.spyOn(fs, 'writeSync').mockImplementation((descriptor, data, at = 0) => {
    if (typeof data === 'string' && data !== '\n') return writeSync(descriptor, data, at);
    const bytes = Buffer.from(data).subarray(at, at + room);
    if (bytes.length === 0) throw Object.assign(new Error('No space'), { code: 'ENOSPC' });
    room -= bytes.length;
    return writeSync(descriptor, bytes);
  });
  syncBuiltinESMExports();
  try {
    work();
    return spy.mock.calls.length;
  } finally {
    spy.mockRestore();
    syncBuiltinESMExports();
  }
}

/** Gives the ids of the messages on standard error so far. */
export function captureConsole() {
  const stderr = vi.spyOn(process.stderr, 'write').mockReturnValue(true);
  onTestFinished(() => stderr.mockRestore());
  return () => stderr.mock.calls.map(([text]) => String(text).split(' ')[0]);
}
