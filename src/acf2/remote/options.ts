import type { CodePage } from '../../protocol/ebcdic.js';
import type { Log } from '../../support/log.js';
import type { Clock } from '../../support/time.js';
import type { SiteConventions } from '../model/cards.js';
import type { DateOrder } from '../model/dates.js';

export interface RemoteHostOptions extends SiteConventions {
  /** The service's own logonid, under which the jobs run. */
  readonly user: string;
  /** How long a job may take, from its submission. */
  readonly timeoutMs: number;
  /** Whether passwords may go on cards, where they show in the spool. */
  readonly sendPasswords: boolean;
  readonly codePage: CodePage;
  readonly dateOrder: DateOrder;
  /** Whoever has this file locked may run jobs. */
  readonly lockFile: string;
  /** The key under which passwords wait for their job. It is made when first needed. */
  readonly keyFile: string;
  readonly log: Log;
  readonly clock?: Clock | undefined;
  readonly timings?: Partial<RemoteTimings>;
}

export const DEFAULT_REMOTE_TIMINGS = {
  /** Between two tries at the lock file. */
  lockPollMs: 100,
  /** After a failure no job is tried for the first of these, which doubles up to the second. */
  firstBackoffMs: 1_000,
  maxBackoffMs: 60_000,
  /** Between two rounds of BackgroundSync. */
  syncIntervalMs: 5_000,
  /** Before a pending change that the host refused is tried again. */
  retryMs: 300_000,
  /** A logon has its logonid listed again if the last listing is older than this. */
  staleMs: 300_000,
};

export type RemoteTimings = Readonly<typeof DEFAULT_REMOTE_TIMINGS>;
