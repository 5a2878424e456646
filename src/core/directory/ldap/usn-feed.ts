// Active Directory numbers every change on a controller, and publishes the highest number. While that stands still,
// nothing has changed. When it rises, a search by uSNChanged finds the entries. A deleted one stays as a tombstone, which
// an ordinary account cannot see. It takes DirSync, or the right to list the deleted objects.
import { EqualityFilter, GreaterThanEqualsFilter } from 'ldapts';
import { isAtOrBelow, normaliseDn, tryNormaliseDn } from '../../../support/dn.js';
import { firstValue } from '../model/attributes.js';
import { FeedEndedError, type ChangeFeed, type FeedNews, type FeedShortfall, type LdapReplica } from './change-feed.js';
import { describeLdapResult } from './connection.js';
import { DirSyncControl, ShowDeletedControl } from './feed-controls.js';
import { RESULT } from './presets/operations.js';
import type { LdapEntry, LdapSearcher } from './searcher.js';
import type { LdapSettings } from './settings.js';

const TOMBSTONES = new EqualityFilter({ attribute: 'isDeleted', value: 'TRUE' });
/** The container of the deleted objects has isDeleted too. */
const TOMBSTONE_DN = /\\0ADEL:/i;
const POSITION = ['highestCommittedUSN', 'dsServiceName'];

interface UsnPosition {
  readonly usn: bigint;
  readonly controller: string | undefined;
}

export class UsnFeed implements ChangeFeed {
  name = 'uSNChanged';
  shortfall: FeedShortfall | undefined;
  #cookie: Buffer | undefined;

  private constructor(
    private readonly searcher: LdapSearcher,
    /** The whole domain, since a tombstone, or an entry that has moved out, is not under baseDn. */
    private readonly base: string,
    private position: UsnPosition,
  ) {}

  static async open({ searcher }: LdapReplica, { baseDn }: LdapSettings, mend: string): Promise<UsnFeed> {
    const root = await searcher.readRoot(['namingContexts', ...POSITION]);
    const contexts = (root?.attributes.get('namingcontexts') ?? []).flatMap((dn) => tryNormaliseDn(dn) ?? []);
    const [base] = contexts.filter((dn) => isAtOrBelow(dn, normaliseDn(baseDn))).sort((a, b) => b.length - a.length);
    if (base === undefined) throw new FeedEndedError('the server does not name the domain of baseDn');
    const feed = new UsnFeed(searcher, base, positionOf(root));
    // Only a tombstone proves the right. Without it the container looks empty, and Samba's DirSync leaves deletions out.
    if (await feed.#beginDirSync()) feed.name = 'uSNChanged and DirSync';
    else if (await feed.#seesTombstones()) feed.name = 'uSNChanged with deleted objects';
    else feed.shortfall = { reason: "the core's account sees no deleted object", mend };
    return feed;
  }

  async take(): Promise<FeedNews> {
    const [last, now] = [this.position, positionOf(await this.searcher.readRoot(POSITION))];
    if (now.controller !== last.controller || now.usn < last.usn)
      throw new FeedEndedError('another controller answers, or this one was restored');
    const entries = new Map<string, string>();
    if (now.usn === last.usn) return { entries, isPartial: false };
    const filter = new GreaterThanEqualsFilter({ attribute: 'uSNChanged', value: `${last.usn + 1n}` });
    const search = { base: this.base, scope: 'sub', filter, attributes: [] } as const;
    const changed: LdapEntry[][] = [];
    for await (const { found } of this.searcher.pages({ ...search, controls: [new ShowDeletedControl()] }))
      changed.push(found);
    if (this.#cookie) changed.push(await this.#deletedSince(this.#cookie));
    for (const { id, dn } of changed.flat()) if (id !== undefined) entries.set(id, dn);
    this.position = now;
    return { entries, isPartial: this.shortfall !== undefined };
  }

  close(): void {}

  async #beginDirSync(): Promise<boolean> {
    try {
      if ((await this.#deletedSince(undefined)).some(({ dn }) => TOMBSTONE_DN.test(dn))) return true;
    } catch (error) {
      if (!(error instanceof FeedEndedError)) throw error;
    }
    this.#cookie = undefined;
    return false;
  }

  /** DirSync is asked for nothing else, since it may pass over the rights that limit what the account may read. */
  async #deletedSince(cookie: Buffer | undefined): Promise<LdapEntry[]> {
    const control = new DirSyncControl(cookie);
    const search = { base: this.base, scope: 'sub', filter: TOMBSTONES, attributes: ['isDeleted'] } as const;
    const deleted: LdapEntry[][] = [];
    do {
      const { answer, found } = await this.searcher.once({ ...search, controls: [control] });
      if (answer.status !== RESULT.success || control.cookie.length === 0)
        throw new FeedEndedError(`the server refused DirSync with ${describeLdapResult(answer)}`);
      deleted.push(found);
    } while (control.more);
    this.#cookie = control.cookie;
    return deleted.flat();
  }

  async #seesTombstones(): Promise<boolean> {
    const search = {
      base: `CN=Deleted Objects,${this.base}`,
      scope: 'one',
      filter: TOMBSTONES,
      attributes: [],
    } as const;
    const { found } = await this.searcher.once({ ...search, controls: [new ShowDeletedControl()], sizeLimit: 1 });
    return found[0]?.id !== undefined;
  }
}

function positionOf(root: LdapEntry | undefined): UsnPosition {
  const usn = (root && firstValue(root.attributes, 'highestCommittedUSN')) ?? '';
  if (!root || !/^\d+$/.test(usn)) throw new FeedEndedError('highestCommittedUSN cannot be read');
  return { usn: BigInt(usn), controller: firstValue(root.attributes, 'dsServiceName') };
}
