// Chooses the best of the feeds that a server offers and lets the core's account use.
import { PersistentSearchControl } from 'ldapts';
import {
  FeedEndedError,
  type ChangeFeed,
  type FeedShortfall,
  type LdapReplica,
  type PollingContext,
} from './change-feed.js';
import { CONTENT_SYNC } from './feed-controls.js';
import { SearchFeed } from './search-feed.js';
import { UsnFeed } from './usn-feed.js';

export type FeedChoice = ChangeFeed | { readonly name?: undefined; readonly shortfall: FeedShortfall };

export async function openFeed(replica: LdapReplica, context: PollingContext): Promise<FeedChoice> {
  const { feeds = [], feedMend: mend = 'Nothing: the core knows no other means for this server.' } = context.preset;
  const root = feeds.length > 0 ? await replica.searcher.readRoot(['supportedControl']) : undefined;
  const offers = (oid: string): boolean => root?.attributes.get('supportedcontrol')?.includes(oid) ?? false;
  let reason = 'the server offers no means of telling of changes';
  for (const feed of feeds) {
    try {
      if (feed === 'usn') return await UsnFeed.open(replica, context.settings, mend);
      if (feed === 'content-sync' && offers(CONTENT_SYNC)) return await SearchFeed.contentSync(replica, context);
      if (feed === 'persistent-search' && offers(PersistentSearchControl.type))
        return await SearchFeed.persistentSearch(replica, context);
    } catch (error) {
      if (!(error instanceof FeedEndedError)) throw error;
      reason = error.message;
    }
  }
  return { shortfall: { reason, mend } };
}
