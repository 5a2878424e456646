import type { LogThrottle } from '../../support/log-throttle.js';
import type { Clock } from '../../support/time.js';
import type { EmbeddedAcf2 } from '../embedded/embedded-acf2.js';
import type { OwedActivations } from './activations.js';
import type { HostAdapter } from './adapter.js';
import type { HostLock } from './host-lock.js';
import type { Mirror } from './mirror.js';
import type { RemoteHostOptions, RemoteTimings } from './options.js';
import type { PendingChangeQueue } from './pending-changes.js';

/** What every part of one open RemoteHost shares. */
export interface RemoteContext {
  readonly options: RemoteHostOptions;
  readonly timings: RemoteTimings;
  readonly clock: Clock;
  readonly adapter: HostAdapter;
  /** The site's database, which holds the mirror and the gateway's own state. */
  readonly database: EmbeddedAcf2;
  readonly mirror: Mirror;
  readonly queue: PendingChangeQueue;
  readonly lock: HostLock;
  readonly activations: OwedActivations;
  /** For what every listing would show again. */
  readonly warnings: LogThrottle<string>;
  /** Aborts when the host is closed. */
  readonly closed: AbortSignal;
}
