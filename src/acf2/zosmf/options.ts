import type { RemoteHostOptions, RemoteTimings } from '../remote/options.js';

export interface ZosmfOptions extends RemoteHostOptions {
  /** An https URL with no trailing slash. */
  readonly url: string;
  /** PEM text. Default: the authorities that Node trusts. */
  readonly ca?: Buffer | string | undefined;
  /** Holds the password of `user`. */
  readonly passwordFile: string;
  readonly jobCards: readonly string[];
  readonly timings?: Partial<RemoteTimings & ZosmfTimings>;
}

const DEFAULT_TIMINGS = {
  /** For one request about jobs. */
  requestMs: 60_000,
  /** For one request while a user waits. */
  authenticateMs: 10_000,
  /** The wait between two requests for a job's status starts at the first of these, and doubles up to the second. */
  firstPollMs: 100,
  maxPollMs: 3_000,
  /** How long a job whose submission got no answer may take to show up. */
  arrivalMs: 30_000,
  /** How long JES may take over a purge that z/OSMF has only passed on. */
  purgeMs: 10_000,
};

export type ZosmfTimings = Readonly<typeof DEFAULT_TIMINGS>;

export function timingsOf({ timings }: ZosmfOptions): ZosmfTimings {
  return { ...DEFAULT_TIMINGS, ...timings };
}
