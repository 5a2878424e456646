// Searches as the core's own account. Filters are built as objects and sent as BER, so no value is ever parsed.
import { unescape } from 'node:querystring';
import {
  EqualityFilter,
  OrFilter,
  PagedResultsControl,
  PresenceFilter,
  SearchRequest,
  type Control,
  type Filter,
  type SearchEntry,
} from 'ldapts';
import { Batcher } from '../../../support/batcher.js';
import { printable } from '../../../support/errors.js';
import { LogThrottle } from '../../../support/log-throttle.js';
import type { Log } from '../../../support/log.js';
import type { Clock } from '../../../support/time.js';
import type { EntryAttributes } from '../model/attributes.js';
import { IncompleteSearchError, UnreadableEntryError } from '../model/directory.js';
import { idFromValue } from './presets/ids.js';
import type { LdapSettings } from './settings.js';
import { describeLdapResult, LdapConnectionError, type LdapConnection, type LdapReply } from './connection.js';
import { RESULT, type LdapResult } from './presets/operations.js';
import { LdapPool } from './pool.js';
import type { LdapServers } from './servers.js';

export interface LdapEntry {
  readonly dn: string;
  readonly id: string | undefined;
  /** Text values only. */
  readonly attributes: EntryAttributes;
  /** The server that said so, if the entry was read by its DN. */
  readonly url?: string;
}

export interface LdapSearch {
  readonly base: string;
  readonly scope: 'one' | 'sub';
  readonly filter: Filter;
  readonly attributes: readonly string[];
  readonly controls?: readonly Control[];
  readonly sizeLimit?: number;
}

export interface LdapPage {
  readonly found: LdapEntry[];
  /** The DNs of the parts of the tree that the server left to others. */
  readonly referrals: string[];
}

type RawPage = Pick<LdapReply, 'entries' | 'references'>;

type BatchedReads = Batcher<SearchRequest, { readonly reply: LdapReply; readonly url: string }>;

export const ANY_ENTRY = new PresenceFilter({ attribute: 'objectClass' });
/** Few enough that no server's limit on a connection's pending requests is near. */
const MAX_READS_PER_WRITE = 16;
const RANGE = /^(.*);range=(\d+)-(\d+|\*)$/;
const MAX_LONG_SEARCHES = 4;
const MAX_EMPTY_PAGES = 10_000;
const MAX_LOGGED = 100;

export function anyOf(attribute: string, values: readonly (string | Buffer)[]): Filter {
  return new OrFilter({ filters: values.map((value) => new EqualityFilter({ attribute, value })) });
}

export class LdapSearcher {
  /** For short requests, so that a Trawl never keeps a logon waiting. */
  readonly pool: LdapPool;
  readonly #longPool: LdapPool;
  readonly #clock: Clock;
  readonly #reads: BatchedReads;
  readonly #readsByUrl = new Map<string, BatchedReads>();
  /** Every check reads the same list. */
  readonly #namesToAskFor = new WeakMap<readonly string[], string[]>();
  readonly #servers: LdapServers;
  readonly #settings: LdapSettings;
  readonly #idAttribute: string;
  readonly #log: Log;
  readonly #referrals: LogThrottle<string>;
  readonly #unreadable: LogThrottle<string>;

  /** With `url`, it asks only that server. */
  constructor(servers: LdapServers, settings: LdapSettings, idAttribute: string, log: Log, clock: Clock, url?: string) {
    const urls = url === undefined ? undefined : [url];
    this.pool = new LdapPool(servers, {
      size: settings.poolSize,
      waitSeconds: settings.requestSeconds,
      asService: true,
      urls,
      clock,
    });
    this.#longPool = new LdapPool(servers, {
      size: MAX_LONG_SEARCHES,
      waitSeconds: settings.searchSeconds,
      asService: true,
      urls,
      clock,
    });
    this.#reads = batchedReads(this.pool);
    this.#servers = servers;
    this.#settings = settings;
    this.#idAttribute = idAttribute.toLowerCase();
    this.#log = log;
    this.#referrals = new LogThrottle(clock);
    this.#unreadable = new LogThrottle(clock);
    this.#clock = clock;
  }

  /** With a filter, an entry that does not match it counts as none. */
  async read(dn: string, attributes: readonly string[], filter?: Filter): Promise<LdapEntry | undefined> {
    const { entry, url } = await this.#readRaw(dn, attributes, this.#reads, filter);
    return entry && { ...(await this.#convert(entry)), url };
  }

  /** What the server says of itself. Undefined if it will not. */
  readRoot(attributes: readonly string[]): Promise<LdapEntry | undefined> {
    return this.read('', attributes).catch((error: unknown) => {
      if (error instanceof IncompleteSearchError) return undefined;
      throw error;
    });
  }

  /** Unlike `read`, it gives undefined only if the server says that there is no such entry. */
  async holderOf(dn: string, attributes: readonly string[]): Promise<LdapEntry | undefined> {
    const { entry, exists } = await this.#readRaw(dn, attributes);
    if (exists && entry === undefined) throw this.unreadable(dn, 'its objectClass is hidden');
    return entry && this.#convert(entry);
  }

  idOf({ attributes }: SearchEntry): string | undefined {
    const value = attributes.find(({ type }) => type.toLowerCase() === this.#idAttribute)?.parsedBuffers[0];
    return value && idFromValue(this.#idAttribute, value);
  }

  /** Also warns of the entry, once. */
  unreadable(dn: string, why: string): UnreadableEntryError {
    const message = { id: 'FOD064W', text: `"${printable(dn)}" cannot be read: ${why}.` } as const;
    if (this.#unreadable.size < MAX_LOGGED && this.#unreadable.allows(dn))
      this.#log.warn({ id: message.id, dn }, `${message.text} The Census keeps what it has of it`);
    return new UnreadableEntryError(message, {
      mend: "Check the rights of the core's account, and the server's referrals.",
    });
  }

  /** The entry that has this DN on this very server. Another replica may be ahead of it, or behind. */
  async readAt(url: string, dn: string, attributes: readonly string[]): Promise<LdapEntry | undefined> {
    const { poolSize: size, requestSeconds: waitSeconds } = this.#settings;
    const reads =
      this.#readsByUrl.get(url) ??
      batchedReads(
        new LdapPool(this.#servers, { size, waitSeconds, asService: true, urls: [url], clock: this.#clock }),
      );
    this.#readsByUrl.set(url, reads);
    const { entry } = await this.#readRaw(dn, attributes, this.#servers.count === 1 ? this.#reads : reads);
    return entry && this.#convert(entry);
  }

  /** For a search with few results. */
  async all(search: LdapSearch): Promise<LdapEntry[]> {
    return (await this.allWithReferrals(search)).found;
  }

  async allWithReferrals(search: LdapSearch): Promise<LdapPage> {
    const pages = await this.pool.use(async (connection) => {
      const pages: RawPage[] = [];
      for await (const page of this.#pagesOn(connection, search, this.#settings.requestSeconds)) pages.push(page);
      return pages;
    });
    const [entries, references] = [pages.flatMap((page) => page.entries), pages.flatMap((page) => page.references)];
    return this.#convertPage({ entries, references });
  }

  /** One request with no paging, whose result is for the caller to judge. */
  async once(search: LdapSearch): Promise<LdapPage & { readonly answer: LdapResult }> {
    const seconds = this.#settings.searchSeconds;
    const reply = await this.#longPool.use((connection) => connection.send(this.#request(search, seconds), seconds));
    return { ...(await this.#convertPage(reply)), answer: reply.answer };
  }

  /** A paged search belongs to its connection, so it cannot go on elsewhere if that fails. */
  async *pages(search: LdapSearch): AsyncGenerator<LdapPage> {
    const connection = await this.#longPool.borrow();
    let finished = false;
    try {
      for await (const page of this.#pagesOn(connection, search, this.#settings.searchSeconds)) {
        yield await this.#convertPage(page);
      }
      finished = true;
    } catch (error) {
      if (error instanceof LdapConnectionError && !connection.isOpen) this.#servers.failed(connection.url, error);
      throw error;
    } finally {
      if (!finished) connection.close();
      this.#longPool.giveBack(connection);
    }
  }

  async *#pagesOn(connection: LdapConnection, search: LdapSearch, seconds: number): AsyncGenerator<RawPage> {
    let cookie: Buffer | undefined;
    let emptyPages = 0;
    do {
      const paging = new PagedResultsControl({ value: { size: this.#settings.pageSize, cookie } });
      const request = this.#request({ ...search, controls: [paging, ...(search.controls ?? [])] }, seconds);
      const { answer, entries, references } = await connection.send(request, seconds);
      closeIfServerFails(connection, answer);
      if (answer.status !== RESULT.success) throw incompleteSearch(search.base, describeLdapResult(answer));
      emptyPages = entries.length > 0 ? 0 : emptyPages + 1;
      if (emptyPages > MAX_EMPTY_PAGES) throw incompleteSearch(search.base, 'empty pages without end');
      references.forEach((reference) => this.#logReferral(reference));
      cookie = answer.controls?.find((control) => control instanceof PagedResultsControl)?.value?.cookie;
      yield { entries, references };
    } while (cookie?.length);
  }

  async #readRaw(
    base: string,
    attributes: readonly string[],
    reads = this.#reads,
    filter: Filter = ANY_ENTRY,
  ): Promise<{ entry?: SearchEntry; exists?: true; url: string }> {
    const request = this.#request({ base, scope: 'base', filter, attributes }, this.#settings.requestSeconds);
    const { reply, url } = await reads.ask(request);
    const { answer, entries } = reply;
    if (answer.status === RESULT.noSuchObject || answer.status === RESULT.invalidDnSyntax) return { url };
    if (answer.status === RESULT.referral) throw this.unreadable(base, 'the server refers to another for it');
    if (answer.status !== RESULT.success) throw incompleteSearch(base, describeLdapResult(answer));
    return { entry: entries[0], exists: true, url };
  }

  #request(
    {
      base,
      scope,
      filter,
      attributes,
      controls,
      sizeLimit,
    }: Omit<LdapSearch, 'scope'> & { readonly scope: LdapSearch['scope'] | 'base' },
    seconds: number,
  ): SearchRequest {
    let names = this.#namesToAskFor.get(attributes);
    if (names === undefined) {
      names = [...new Set([this.#idAttribute, ...attributes.map((name) => name.toLowerCase())])];
      this.#namesToAskFor.set(attributes, names);
    }
    const timeLimit = Math.ceil(seconds);
    return new SearchRequest({
      messageId: 0,
      baseDN: base,
      scope,
      filter,
      attributes: names,
      controls: controls && [...controls],
      sizeLimit,
      timeLimit,
    });
  }

  async #convertPage({ entries, references }: RawPage): Promise<LdapPage> {
    const found: LdapEntry[] = [];
    for (const entry of entries) found.push(await this.#convert(entry));
    return { found, referrals: references.map(referredDn) };
  }

  async #convert(entry: SearchEntry): Promise<LdapEntry> {
    const attributes = new Map<string, readonly string[]>();
    let id: string | undefined;
    for (const attribute of entry.attributes) {
      const type = attribute.type.toLowerCase();
      const [, name, , end] = RANGE.exec(type) ?? [];
      const values = textsOf(attribute.values);
      if (type === this.#idAttribute) id = idFromValue(type, attribute.parsedBuffers[0] ?? '');
      else if (name !== undefined) attributes.set(name, values.concat(await this.#restOfRange(entry.name, name, end)));
      else if (values.length > 0) attributes.set(type, values);
    }
    return { dn: entry.name, id, attributes };
  }

  /** Active Directory gives 1,500 values or so at a time, as `member;range=0-1499`, until a range ends in "*". */
  async #restOfRange(dn: string, name: string, firstEnd: string | undefined): Promise<string[]> {
    const ranges: string[][] = [];
    for (let end = firstEnd; end !== '*';) {
      const prefix = `${name};range=${Number(end) + 1}-`;
      const { entry } = await this.#readRaw(dn, [`${prefix}*`]);
      const range = entry?.attributes.find(({ type }) => type.toLowerCase().startsWith(prefix));
      const nextEnd = range?.type.slice(prefix.length);
      if (range === undefined || (nextEnd !== '*' && !(Number(nextEnd) > Number(end)))) {
        throw incompleteSearch(dn, `a part of ${name} missing`);
      }
      ranges.push(textsOf(range.values));
      end = nextEnd;
    }
    return ranges.flat();
  }

  #logReferral(referral: string): void {
    if (this.#referrals.size >= MAX_LOGGED || !this.#referrals.allows(referral)) return;
    this.#log.info({ id: 'FOD026I', referral }, 'A referral is not followed');
  }
}

/** A write to a socket costs more than making a request, so the reads that are due together share one. */
function batchedReads(pool: LdapPool): BatchedReads {
  return new Batcher(MAX_READS_PER_WRITE, (requests) =>
    pool.use(async (connection) => {
      const replies = await connection.searchAll(requests);
      for (const { answer } of replies) closeIfServerFails(connection, answer);
      return replies.map((reply) => ({ reply, url: connection.url }));
    }),
  );
}

function closeIfServerFails(connection: LdapConnection, answer: LdapResult): void {
  if (answer.status === RESULT.busy || answer.status === RESULT.unavailable)
    throw connection.close(describeLdapResult(answer));
}

/** The DN in an LDAP URL (RFC 4516). Empty if it has none. */
function referredDn(url: string): string {
  const [, dn = ''] = /^\w+:\/\/[^/]*\/([^?]*)/.exec(url) ?? [];
  return unescape(dn);
}

function textsOf(values: readonly (string | Buffer)[]): string[] {
  return values.filter((value) => typeof value === 'string');
}

export function incompleteSearch(base: string, why: string): IncompleteSearchError {
  return new IncompleteSearchError(
    { id: 'FOD025E', text: `The search of "${printable(base)}" ended with ${why}.` },
    {
      mend: "Check baseDn, and the rights and the size and time limits of the core's account.",
    },
  );
}
