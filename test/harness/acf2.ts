import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { EmbeddedAcf2 } from '../../src/acf2/embedded/embedded-acf2.js';
import { runAcf } from '../../src/acf2/embedded/processor.js';
import { quickHasher } from './hasher.js';
import { captureLog } from './log.js';
import { DAY_MS, systemClock } from '../../src/support/time.js';
import { scratch } from './scratch.js';

export const FENCE = { scope: 'journal', lease: 1 };

/** A new database on a clock that the test moves, closed when the test ends. */
export function acf2({ onDisk = false } = {}) {
  const path = onDisk ? join(scratch(), 'acf2.db') : ':memory:';
  let now = new Date(2030, 2, 4, 10, 30).getTime();
  const clock = { ...systemClock, now: () => now };
  const { log, entries: logged } = captureLog();
  const hasher = quickHasher();
  const options = { hasher, clock, log };
  const host = EmbeddedAcf2.create(path, options);
  onTestFinished(() => host.close());
  /** Runs a deck that must work, and gives its output. */
  const acf = async (deck: string, on = host) => {
    const { lines, failed, skipped } = await runAcf(on, deck);
    expect({ failed, skipped }, lines.join('\n')).toEqual({ failed: 0, skipped: 0 });
    return lines.join('\n');
  };
  return {
    host,
    path,
    hasher,
    logged,
    acf,
    /** Runs a deck whose outcome is in question, and gives its output. */
    attempt: async (deck: string) => (await runAcf(host, deck)).lines.join('\n'),
    gso: (change: string) => acf(`SET CONTROL(GSO)\nCHANGE ${change}\nF ACF2,REFRESH(ALL)`),
    fields: (logonid: string) => host.view.logonid(logonid)?.fields,
    /** 'allowed', or the reason for the refusal. */
    enter: async (logonid: string, password: string, newPassword?: string) => {
      const result = await host.systemEntry({ logonid, password, newPassword });
      return result.allowed ? 'allowed' : result.reason;
    },
    apply: (...commands) => host.apply(FENCE, [() => ({ commands, state: [] })]).then(([outcome]) => outcome),
    passDays: (days: number) => (now += days * DAY_MS),
    /** Another connection to the same file, with a hasher that remembers nothing. */
    reopen: () => {
      const other = EmbeddedAcf2.open(path, { hasher: quickHasher(), clock });
      onTestFinished(() => other.close());
      return other;
    },
  };
}
