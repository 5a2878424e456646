import { DAY_SECONDS } from '../support/time.js';

/** ASC_DAYS: the whole days in `seconds`, rounded down. "Never", which is absent or negative, gives -1. */
export function days(seconds: number | undefined): number {
  return seconds === undefined || seconds < 0 ? -1 : Math.floor(seconds / DAY_SECONDS);
}
