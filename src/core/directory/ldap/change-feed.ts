// A server's own means of telling what has changed.
import type { Clock } from '../../../support/time.js';
import type { LdapEntries } from './entries.js';
import type { LdapSearcher } from './searcher.js';
import type { LdapServers } from './servers.js';
import type { LdapSettings } from './settings.js';
import type { SitePreset } from './presets/preset.js';

/** Reads from one server. */
export interface LdapReplica {
  readonly url: string;
  readonly searcher: LdapSearcher;
  readonly entries: LdapEntries;
}

export interface PollingContext {
  readonly servers: LdapServers;
  readonly settings: LdapSettings;
  readonly preset: SitePreset;
  readonly clock: Clock;
}

export interface FeedNews {
  /** Entries to read again, of any class. The DN is the one that the server gave, by id. */
  readonly entries: ReadonlyMap<string, string>;
  /** There may be changes that only a sweep can find. */
  readonly isPartial: boolean;
}

export interface ChangeFeed {
  readonly name: string;
  /** Why it cannot tell of deletions, if it cannot. */
  readonly shortfall: FeedShortfall | undefined;
  /** What has changed since the last call. Throws `FeedEndedError` if the feed is of no more use. */
  take(): Promise<FeedNews>;
  close(): void;
}

export interface FeedShortfall {
  readonly reason: string;
  readonly mend: string;
}

export class FeedEndedError extends Error {}
