// Finds the users and groups that may have changed on one server. poller.ts reads them, and so learns what is true.
//
// It begins with a sweep, which lists every entry. From then on the server's own feed names what changes. Where there is
// none, a poll searches for the entries with a stamp at or above the latest. That cannot find what is gone, what moved
// with its container, or what a replica received late, so sweeps go on, each compared with the last.
//
// No feed tells of a change of rights, or of a value that the server computes. So there is a sweep each hour in any case,
// dynamic groups are named again and again, and an account is named when it reaches its end date.
import { AndFilter, GreaterThanEqualsFilter, type Filter } from 'ldapts';
import { within } from '../../../support/async.js';
import { isAtOrBelow, normaliseDn, tryNormaliseDn } from '../../../support/dn.js';
import { LastingFault } from '../../../support/log-throttle.js';
import type { Log } from '../../../support/log.js';
import { HOUR_MS, MINUTE_MS } from '../../../support/time.js';
import { IncompleteSearchError, isUnreadable } from '../model/directory.js';
import {
  FeedEndedError,
  type ChangeFeed,
  type FeedNews,
  type LdapReplica,
  type PollingContext,
} from './change-feed.js';
import { LdapConnectionError } from './connection.js';
import { EntryList, stampAttributeOf, stampOf } from './entry-list.js';
import { openFeed } from './open-feed.js';
import { ANY_ENTRY, incompleteSearch, type LdapEntry } from './searcher.js';

/** Sweeps take up at most one part in this many of the time. */
export const SWEEP_SHARE = 10;
/** A sweep that takes longer goes on in the background, so that it holds no change up. */
const SWEEP_WAIT_MS = 500;
/** After this, no further change can get the same stamp, though it counts in seconds. */
const SETTLE_MS = 1100;

export class ChangeFinder {
  readonly replica: LdapReplica;
  readonly list: EntryList;
  readonly #context: PollingContext;
  readonly #log: Log;
  readonly #method = new LastingFault();
  /** By id, when an entry is to be read once more. */
  readonly #unsettled = new Map<string, number>();
  #suspects = new Set<string>();
  #feed: ChangeFeed | undefined;
  #isClosed = false;
  #pollFrom = '';
  /** `urgent`: changes were lost, so that no poll may end before the sweep has. */
  #sweepWanted: 'no' | 'soon' | 'urgent' = 'urgent';
  #sweeping: Promise<void> | undefined;
  #sweptAt = -Infinity;
  #nextSweep = 0;
  #nextOpen = 0;
  #nextDynamicRead: number;

  constructor(replica: LdapReplica, context: PollingContext, log: Log) {
    this.replica = replica;
    this.list = new EntryList(replica.entries, context.preset);
    this.#context = context;
    this.#log = log;
    this.#nextDynamicRead = context.clock.monotonic() + context.settings.dynamicGroupSeconds * 1000;
  }

  /** The ids found since the last call that succeeded. */
  async find(): Promise<Set<string>> {
    await this.replica.entries.learnClasses();
    const news = await this.#takeNews();
    if (news) await this.#follow(news);
    else if (this.#pollFrom !== '') await this.#pollByStamp();
    await this.#sweepIfDue();
    this.#addTimedReads();
    const found = this.#suspects;
    this.#suspects = new Set();
    return found;
  }

  close(): void {
    this.#isClosed = true;
    this.#feed?.close();
  }

  async #takeNews(): Promise<FeedNews | undefined> {
    let news: FeedNews | undefined;
    try {
      news = await this.#feed?.take();
    } catch (error) {
      this.#feed?.close();
      [this.#feed, this.#sweepWanted] = [undefined, 'urgent'];
      if (error instanceof FeedEndedError || error instanceof IncompleteSearchError) {
        this.#tell(`sweeps, since the feed has failed: ${error.message}`, 'If it lasts, see the log of the server.');
      } else {
        this.#nextOpen = 0;
        // A closed connection may mean no more than a restart.
        if (!(error instanceof LdapConnectionError) || error.timedOut) throw error;
      }
    }
    const isWhole = this.#feed !== undefined && this.#feed.shortfall === undefined;
    if (!isWhole && this.#context.clock.monotonic() >= this.#nextOpen) await this.#openFeed();
    return news;
  }

  /** Tried each minute until it succeeds, so that a right that was granted meanwhile is taken up. */
  async #openFeed(): Promise<void> {
    const choice = await openFeed(this.replica, this.#context);
    const { name = '', shortfall } = choice;
    this.#nextOpen = this.#context.clock.monotonic() + MINUTE_MS;
    if (shortfall) this.#tell(`${name ? `${name} and ` : ''}sweeps, since ${shortfall.reason}`, shortfall.mend);
    else this.#tell(name);
    if (choice.name === undefined) return;
    if (this.#isClosed || (this.#feed && shortfall)) return choice.close();
    [this.#feed, this.#sweepWanted] = [choice, 'urgent'];
  }

  #tell(method: string, mend?: string): void {
    const { url } = this.replica;
    if (!this.#method.begin(method)) return;
    if (mend === undefined) this.#log.info({ id: 'FOD060I', url }, `Changes are followed by ${method}`);
    else this.#log.warn({ id: 'FOD061W', url, mend }, `Changes are followed by ${method}`);
  }

  async #follow({ entries, isPartial }: FeedNews): Promise<void> {
    const base = normaliseDn(this.#context.settings.baseDn);
    const others: string[] = [];
    for (const [id, dn] of entries) {
      const known = this.list.byId.get(id);
      if (known?.kind !== undefined) this.#suspects.add(id);
      else if (known || isAtOrBelow(base, tryNormaliseDn(dn) ?? base)) others.push(id);
    }
    if (isPartial && this.#sweepWanted === 'no') this.#sweepWanted = 'soon';
    try {
      await this.#followOthers(others);
    } catch (error) {
      // The feed will not name them again.
      this.#sweepWanted = 'urgent';
      throw error;
    }
  }

  /** New entries, and containers. A feed does not name the entries that move or go with their container. */
  async #followOthers(ids: readonly string[]): Promise<void> {
    const oldDns = new Map(ids.map((id) => [id, this.list.byId.get(id)?.dn]));
    for (const found of await this.replica.entries.byIds(ids, this.list.attributes)) {
      this.#note(found);
      if (found.id === undefined) continue;
      if (oldDns.get(found.id) === found.dn) oldDns.delete(found.id);
      else if (this.list.byId.get(found.id)?.kind === undefined) await this.#listBelow(found.dn, ANY_ENTRY);
    }
    this.#miss(this.list.within([...oldDns.values()].filter((dn) => dn !== undefined)));
  }

  async #pollByStamp(): Promise<void> {
    const value = this.#pollFrom;
    const newer = new GreaterThanEqualsFilter({ attribute: stampAttributeOf(value), value });
    const filter = new AndFilter({ filters: [newer, this.replica.entries.filter] });
    this.#pollFrom = (await this.#listBelow(this.#context.settings.baseDn, filter)).newest || value;
  }

  async #sweepIfDue(): Promise<void> {
    const { clock } = this.#context;
    if (this.#sweepWanted === 'urgent') {
      // One that began before the loss proves nothing.
      await this.#sweeping;
      await this.#sweep();
      return;
    }
    const now = clock.monotonic();
    const isWanted = this.#sweepWanted === 'soon' || this.#feed === undefined || now - this.#sweptAt >= HOUR_MS;
    if (this.#sweeping !== undefined || !isWanted || now < this.#nextSweep) return;
    // After a failure the next poll makes the sweep itself, and so reports the fault.
    this.#sweeping = this.#sweep()
      .catch(() => undefined)
      .finally(() => (this.#sweeping = undefined));
    await within(clock, SWEEP_WAIT_MS, this.#sweeping, () => undefined);
  }

  async #sweep(): Promise<void> {
    const { clock, settings, preset } = this.#context;
    const start = clock.monotonic();
    this.#sweepWanted = 'no';
    try {
      const unseen = new Set(this.list.byId.keys());
      // With a feed, containers are listed too, since a feed gives only the new DN of one that has moved.
      const filter = this.#feed ? ANY_ENTRY : this.replica.entries.filter;
      const { referrals, nameless, named, newest } = await this.#listBelow(settings.baseDn, filter, unseen);
      if (nameless > 0 && named === 0)
        throw incompleteSearch(settings.baseDn, `no ${preset.idAttribute} that can be read`);
      for (const dn of unseen.size > 0 ? referrals : []) await this.#excuseReferred(dn, unseen);
      this.#miss(unseen);
      // An earlier stamp stays, so that the next poll finds what changed on an early page while later ones were read.
      if (this.#pollFrom === '' || newest < this.#pollFrom) this.#pollFrom = newest;
    } catch (error) {
      this.#sweepWanted = 'urgent';
      throw error;
    }
    this.#sweptAt = clock.monotonic();
    this.#nextSweep =
      this.#sweptAt + Math.max(settings.sweepSeconds * 1000, (this.#sweptAt - start) * (SWEEP_SHARE - 1));
  }

  /** Spares each sweep a read of every entry under a referral. Its URL need not give the DN that it has here. */
  async #excuseReferred(dn: string, unseen: Set<string>): Promise<void> {
    const ids = this.list.within([dn]).filter((id) => unseen.has(id));
    if (ids.length > 0 && (await isUnreadable(this.replica.searcher.holderOf(dn, []))))
      ids.forEach((id) => unseen.delete(id));
  }

  /** Counts the users and groups with an id that can be read, and those without. */
  async #listBelow(
    base: string,
    filter: Filter,
    unseen?: Set<string>,
  ): Promise<{ referrals: string[]; named: number; nameless: number; newest: string }> {
    const { searcher, entries } = this.replica;
    const result = { referrals: [] as string[], named: 0, nameless: 0, newest: '' };
    for await (const page of searcher.pages({ base, scope: 'sub', filter, attributes: this.list.attributes })) {
      if (this.#isClosed) throw new IncompleteSearchError('Polling has stopped.');
      result.referrals.push(...page.referrals);
      for (const found of page.found) {
        if (this.#note(found)) unseen?.delete(found.id ?? '');
        if (entries.kindOf(found) === undefined) continue;
        result[found.id === undefined ? 'nameless' : 'named']++;
        if (stampOf(found) > result.newest) result.newest = stampOf(found);
      }
    }
    return result;
  }

  /** Gives whether it could be read well enough for that. */
  #note(found: LdapEntry): boolean {
    const id = this.replica.entries.idOf(found);
    if (id === undefined || !found.attributes.has('objectclass')) {
      if (id !== undefined && this.list.byId.has(id)) this.#miss([id]);
      return false;
    }
    if (!this.list.note(id, found)) return true;
    this.#suspects.add(id);
    const { preset, clock } = this.#context;
    const stamp = stampOf(found);
    const hasRevision = found.attributes.has(preset.revisionAttribute?.toLowerCase() ?? '');
    const isCoarse = !this.#feed && !hasRevision && stampAttributeOf(stamp) === 'modifyTimestamp';
    if (isCoarse && (this.#sweptAt > -Infinity || stamp === this.list.newest))
      this.#unsettled.set(id, clock.monotonic() + SETTLE_MS);
    return true;
  }

  /** To be missing from a list is only a suspicion. */
  #miss(ids: Iterable<string>): void {
    for (const id of ids) {
      if (this.list.byId.get(id)?.kind === undefined) this.list.forget(id);
      else this.#suspects.add(id);
    }
  }

  #addTimedReads(): void {
    const { clock, settings } = this.#context;
    const now = clock.monotonic();
    for (const id of this.list.takeEnded(clock.now())) this.#suspects.add(id);
    for (const [id, at] of this.#unsettled) if (at <= now && this.#unsettled.delete(id)) this.#suspects.add(id);
    if (now < this.#nextDynamicRead) return;
    this.#nextDynamicRead = now + settings.dynamicGroupSeconds * 1000;
    for (const id of this.list.dynamicGroups) this.#suspects.add(id);
  }
}
