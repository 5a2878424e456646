// A search that never ends, on a connection of its own: the server sends each entry as it changes or goes.
import { PersistentSearchControl, SearchRequest, type Control, type SearchEntry } from 'ldapts';
import { within } from '../../../support/async.js';
import {
  FeedEndedError,
  type ChangeFeed,
  type FeedNews,
  type LdapReplica,
  type PollingContext,
} from './change-feed.js';
import { describeLdapResult, type LdapConnection } from './connection.js';
import { SyncDoneControl, syncInfoKind, SyncRequestControl, SyncStateControl } from './feed-controls.js';
import { ID_ATTRIBUTES } from './presets/ids.js';
import { RESULT } from './presets/operations.js';
import { ANY_ENTRY } from './searcher.js';

/** Beyond this many between two polls, a sweep is cheaper. */
const MAX_WAITING = 20_000;
/** Add, delete, modify and rename. */
const ALL_CHANGE_TYPES = 15;

export class SearchFeed implements ChangeFeed {
  readonly shortfall = undefined;
  #entries = new Map<string, string>();
  #isPartial = false;
  #ending: string | undefined;

  private constructor(
    readonly name: string,
    private readonly connection: LdapConnection,
    private readonly replica: LdapReplica,
    private readonly context: PollingContext,
  ) {}

  /** RFC 4533, which OpenLDAP calls syncrepl. */
  static contentSync(replica: LdapReplica, context: PollingContext): Promise<SearchFeed> {
    return SearchFeed.#open('content synchronisation', replica, context, async (feed) => {
      // Without a cookie the server would first send every entry, unpaged. One entry's cookie stands for the same moment.
      const done = new SyncDoneControl();
      const { answer } = await feed.connection.send(
        feed.#request('base', [new SyncRequestControl('refreshOnly'), done]),
      );
      if (answer.status !== RESULT.success || !done.cookie?.length)
        throw new FeedEndedError(`the server refused ${feed.name} with ${describeLdapResult(answer)}`);
      const refreshed = feed.#listen(new SyncRequestControl('refreshAndPersist', done.cookie));
      await within(context.clock, context.settings.requestSeconds * 1000, refreshed, () => {
        feed.#ending ??= `${feed.name} did not begin in time`;
      });
    });
  }

  static persistentSearch(replica: LdapReplica, context: PollingContext): Promise<SearchFeed> {
    const value = { changeTypes: ALL_CHANGE_TYPES, changesOnly: true, returnECs: false };
    return SearchFeed.#open('a persistent search', replica, context, (feed) => {
      void feed.#listen(new PersistentSearchControl({ critical: true, value }));
    });
  }

  static async #open(
    name: string,
    replica: LdapReplica,
    context: PollingContext,
    begin: (feed: SearchFeed) => Promise<void> | void,
  ): Promise<SearchFeed> {
    const feed = new SearchFeed(name, await context.servers.connect(true, [replica.url]), replica, context);
    try {
      await begin(feed);
      // The sweep that follows finds all that has come so far.
      await feed.take();
      return feed;
    } catch (error) {
      feed.close();
      throw error;
    }
  }

  async take(): Promise<FeedNews> {
    // Silence means "no change" only on a connection that is alive. What the server sent earlier arrives first.
    await this.connection.send(this.#request('base', []));
    if (this.#ending !== undefined) throw new FeedEndedError(this.#ending);
    const news = { entries: this.#entries, isPartial: this.#isPartial };
    [this.#entries, this.#isPartial] = [new Map<string, string>(), false];
    return news;
  }

  close(): void {
    this.connection.close();
  }

  /** Resolves when the server says that it has caught up, or ends the search. */
  #listen(control: Control): Promise<void> {
    const state = new SyncStateControl();
    return new Promise((resolve) => {
      this.connection.listen(this.#request('sub', [control, state]), {
        onEntry: (entry) => this.#note(entry, entry.controls?.includes(state) ? state.uuid : undefined),
        // A part of the tree has passed to another server, or come back.
        onReference: () => (this.#isPartial = true),
        onIntermediate: (content) => {
          const kind = syncInfoKind(content);
          if (kind === 'refreshed') resolve();
          if (kind === 'ids') this.#isPartial = true;
        },
        onEnd: (result) => {
          this.#ending = `the server ended ${this.name} with ${describeLdapResult(result)}`;
          resolve();
        },
      });
    });
  }

  #note(entry: SearchEntry, uuid: string | undefined): void {
    // A deleted entry may come with no attributes. The control has the server's own id, which a site may not be using.
    const isServersId = ID_ATTRIBUTES.includes(this.context.preset.idAttribute.toLowerCase());
    const id = this.replica.searcher.idOf(entry) ?? (isServersId ? uuid : undefined);
    if (id === undefined || this.#entries.size >= MAX_WAITING) this.#isPartial = true;
    else this.#entries.set(id, entry.name);
  }

  #request(scope: 'base' | 'sub', controls: Control[]): SearchRequest {
    const { settings, preset } = this.context;
    const search = { baseDN: settings.baseDn, scope, filter: ANY_ENTRY, attributes: [preset.idAttribute] };
    return new SearchRequest({ messageId: 0, ...search, controls, timeLimit: 0 });
  }
}
