import type { CodePage } from '../../protocol/ebcdic.js';
import { FanoutError } from '../../support/errors.js';
import type { Log } from '../../support/log.js';
import type { DateOrder } from '../model/dates.js';

export interface ZosmfOptions {
  /** An https URL with no trailing slash. */
  readonly url: string;
  /** PEM text. Default: the authorities that Node trusts. */
  readonly ca?: Buffer | string | undefined;
  /** The service's own logonid, which submits the jobs. */
  readonly user: string;
  readonly passwordFile: string;
  /** How long a job may take, from its submission. */
  readonly timeoutMs: number;
  readonly sendPasswords: boolean;
  readonly jobCards: readonly string[];
  readonly codePage: CodePage;
  readonly dateOrder: DateOrder;
  /** Whoever has this file locked may run jobs. */
  readonly lockFile: string;
  /** The key under which passwords wait for their job. It is made when first needed. */
  readonly keyFile: string;
  readonly log: Log;
  readonly pace?: Partial<Pace>;
}

/** In milliseconds. */
export const DEFAULT_PACE = {
  /** For one request about jobs. */
  request: 60_000,
  /** For one request while a user waits. */
  authenticate: 10_000,
  /** The wait between two looks at a job starts at the first, and grows to the second. */
  firstPoll: 100,
  longestPoll: 3_000,
  /** How long a job whose submission got no answer may take to show up. */
  arrival: 30_000,
  /** After a failure the host is left alone for the first, doubling up to the second. */
  firstRest: 1_000,
  longestRest: 60_000,
  /** Between two rounds of the work that logons leave behind. */
  errands: 5_000,
  /** Before an errand that the host refused is tried again. */
  retry: 300_000,
  /** A logon has its logonid read again if the last reading is older than this. */
  stale: 300_000,
};

export type Pace = Readonly<typeof DEFAULT_PACE>;

export function paceOf({ pace }: ZosmfOptions): Pace {
  return { ...DEFAULT_PACE, ...pace };
}

/** The host, or the way to it, has failed. It is never a verdict on an event or a password. */
export class HostError extends FanoutError {}
