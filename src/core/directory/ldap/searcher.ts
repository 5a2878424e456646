// Searches as the core's own account. Filters are built as objects and sent as BER, so no value is ever parsed.
import {
  EqualityFilter,
  OrFilter,
  PagedResultsControl,
  PresenceFilter,
  SearchRequest,
  type Filter,
  type SearchEntry,
} from 'ldapts';
import { printable } from '../../../support/errors.js';
import type { Log } from '../../../support/log.js';
import type { Attributes } from '../attributes.js';
import { IncompleteSearchError } from '../directory.js';
import { idFromValue } from '../ids.js';
import type { LdapSettings } from '../settings.js';
import { describeAnswer, LinkError, RESULT, type Connection, type Reply } from './connection.js';
import { Pool } from './pool.js';
import type { Servers } from './servers.js';

export interface Found {
  readonly dn: string;
  readonly id: string | undefined;
  /** Text values only. */
  readonly attributes: Attributes;
  /** The server that said so, if the entry was read by its DN. */
  readonly url?: string;
}

export interface Search {
  readonly base: string;
  readonly scope: 'one' | 'sub';
  readonly filter: Filter;
  readonly attributes: readonly string[];
}

const RANGE = /^(.*);range=(\d+)-(\d+|\*)$/;
const LONG_SEARCHES = 4;
const MOST_EMPTY_PAGES = 10_000;
const MOST_REFERRALS_LOGGED = 100;

export function anyOf(attribute: string, values: readonly (string | Buffer)[]): Filter {
  return new OrFilter({ filters: values.map((value) => new EqualityFilter({ attribute, value })) });
}

export class Searcher {
  /** For short requests, so that a Trawl never keeps a logon waiting. */
  readonly pool: Pool;
  readonly #longPool: Pool;
  readonly #poolsByUrl = new Map<string, Pool>();
  readonly #servers: Servers;
  readonly #settings: LdapSettings;
  readonly #idAttribute: string;
  readonly #log: Log;
  readonly #referrals = new Set<string>();

  constructor(servers: Servers, settings: LdapSettings, idAttribute: string, log: Log) {
    this.pool = new Pool(servers, { size: settings.poolSize, waitSeconds: settings.requestSeconds, asService: true });
    this.#longPool = new Pool(servers, { size: LONG_SEARCHES, waitSeconds: settings.searchSeconds, asService: true });
    this.#servers = servers;
    this.#settings = settings;
    this.#idAttribute = idAttribute.toLowerCase();
    this.#log = log;
  }

  async read(dn: string, attributes: readonly string[]): Promise<Found | undefined> {
    const { entry, url } = await this.#readRaw(dn, attributes);
    return entry && { ...(await this.#convert(entry)), url };
  }

  /** The id of the entry that has this DN on this very server. Another replica may be ahead of it, or behind. */
  async idAt(url: string, dn: string): Promise<string | undefined> {
    const { poolSize: size, requestSeconds: waitSeconds } = this.#settings;
    const pool =
      this.#poolsByUrl.get(url) ?? new Pool(this.#servers, { size, waitSeconds, asService: true, urls: [url] });
    this.#poolsByUrl.set(url, pool);
    const { entry } = await this.#readRaw(dn, [], this.#servers.count === 1 ? this.pool : pool);
    return entry && (await this.#convert(entry)).id;
  }

  /** For a search with few results. */
  async all(search: Search): Promise<Found[]> {
    const entries = await this.pool.use(async (connection) => {
      const pages: SearchEntry[][] = [];
      for await (const page of this.#pagesOn(connection, search, this.#settings.requestSeconds)) pages.push(page);
      return pages.flat();
    });
    return this.#convertAll(entries);
  }

  /** A paged search belongs to its connection, so it cannot go on elsewhere if that fails. */
  async *pages(search: Search): AsyncGenerator<{ url: string; found: Found[] }> {
    const connection = await this.#longPool.borrow();
    let finished = false;
    try {
      for await (const page of this.#pagesOn(connection, search, this.#settings.searchSeconds)) {
        yield { url: connection.url, found: await this.#convertAll(page) };
      }
      finished = true;
    } catch (error) {
      if (error instanceof LinkError && !connection.isOpen) this.#servers.failed(connection.url, error);
      throw error;
    } finally {
      if (!finished) connection.close();
      this.#longPool.giveBack(connection);
    }
  }

  async *#pagesOn(connection: Connection, search: Search, seconds: number): AsyncGenerator<SearchEntry[]> {
    let cookie: Buffer | undefined;
    let emptyPages = 0;
    do {
      const controls = [new PagedResultsControl({ value: { size: this.#settings.pageSize, cookie } })];
      const { answer, entries, references } = await this.#send(connection, search, { controls, seconds });
      if (answer.status !== RESULT.success) throw incomplete(search.base, describeAnswer(answer));
      emptyPages = entries.length > 0 ? 0 : emptyPages + 1;
      if (emptyPages > MOST_EMPTY_PAGES) throw incomplete(search.base, 'empty pages without end');
      references.forEach((reference) => this.#noteReferral(reference));
      cookie = answer.controls?.find((control) => control instanceof PagedResultsControl)?.value?.cookie;
      yield entries;
    } while (cookie?.length);
  }

  async #readRaw(
    base: string,
    attributes: readonly string[],
    pool = this.pool,
  ): Promise<{ entry?: SearchEntry; url: string }> {
    const filter = new PresenceFilter({ attribute: 'objectClass' });
    const { answer, entries, url } = await pool.use(async (connection) => ({
      ...(await this.#send(connection, { base, scope: 'base', filter, attributes }, {})),
      url: connection.url,
    }));
    if (answer.status === RESULT.noSuchObject || answer.status === RESULT.invalidDnSyntax) return { url };
    if (answer.status !== RESULT.success) throw incomplete(base, describeAnswer(answer));
    return { entry: entries[0], url };
  }

  async #send(
    connection: Connection,
    { base, scope, filter, attributes }: Omit<Search, 'scope'> & { readonly scope: Search['scope'] | 'base' },
    { controls, seconds = this.#settings.requestSeconds }: { controls?: PagedResultsControl[]; seconds?: number },
  ): Promise<Reply> {
    const names = [...new Set([this.#idAttribute, ...attributes.map((name) => name.toLowerCase())])];
    const options = { baseDN: base, scope, filter, attributes: names, controls, timeLimit: Math.ceil(seconds) };
    const reply = await connection.send(new SearchRequest({ messageId: 0, ...options }), seconds);
    const { status } = reply.answer;
    if (status === RESULT.busy || status === RESULT.unavailable) throw connection.close(describeAnswer(reply.answer));
    return reply;
  }

  async #convertAll(entries: readonly SearchEntry[]): Promise<Found[]> {
    const found: Found[] = [];
    for (const entry of entries) found.push(await this.#convert(entry));
    return found;
  }

  async #convert(entry: SearchEntry): Promise<Found> {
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
        throw incomplete(dn, `a part of ${name} missing`);
      }
      ranges.push(textsOf(range.values));
      end = nextEnd;
    }
    return ranges.flat();
  }

  #noteReferral(referral: string): void {
    if (this.#referrals.has(referral) || this.#referrals.size >= MOST_REFERRALS_LOGGED) return;
    this.#referrals.add(referral);
    this.#log.info({ id: 'FOD026I', referral }, 'A referral is not followed');
  }
}

function textsOf(values: readonly (string | Buffer)[]): string[] {
  return values.filter((value) => typeof value === 'string');
}

export function incomplete(base: string, why: string): IncompleteSearchError {
  return new IncompleteSearchError(
    { id: 'FOD025E', text: `The search of "${printable(base)}" ended with ${why}.` },
    {
      mend: "Check baseDn, and the rights and the size and time limits of the core's account.",
    },
  );
}
