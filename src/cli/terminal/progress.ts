import type { ImportOptions } from '../../core/directory/embedded/import.js';
import { LogThrottle } from '../../support/log-throttle.js';
import { systemClock } from '../../support/time.js';
import { warn } from './output.js';

const HASHING_PROGRESS_MS = 2000;

/** Gives a function that shows at most one line in each interval. Work that ends within the first shows nothing. */
export function progressLines(intervalMs: number): (line: string) => void {
  const throttle = new LogThrottle(systemClock, { windowMs: intervalMs });
  throttle.allows();
  return (line) => {
    if (throttle.allows()) warn(line);
  };
}

/** Says now and then how far the import of an LDIF file has come. */
export function hashingProgress(): NonNullable<ImportOptions['onProgress']> {
  const show = progressLines(HASHING_PROGRESS_MS);
  return ({ done, total }) => show(`Hashed ${done} of ${total} passwords`);
}
