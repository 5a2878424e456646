// The last changes that polls have seen. A replica that lacks one of them is behind, and must not be believed.
//
// Servers have no common way to say how far they have replicated, and an ordinary account can seldom read what they do
// say. So a replica is asked for the entries themselves. Changes replicate in their order, so the last few stand for all.
// The list travels in the cursor, and thus outlasts a restart or a change of core.
import { hash } from 'node:crypto';
import { z } from 'zod';
import { tryNormaliseDn } from '../../../support/dn.js';
import { batchesOf } from '../../store/store.js';
import type { LdapReplica } from './change-feed.js';
import { stampOf } from './entry-list.js';
import type { LdapEntry } from './searcher.js';

/** Of each topic, so that a flood of trifles pushes out no deletion. */
export const CHANGES_KEPT = 25;
const READ_BATCH = 25;
/** These differ from one replica to the next. */
const LOCAL_ATTRIBUTES = ['usnchanged', 'entrycsn', 'modifytimestamp', 'revision'];

const changeSchema = z.object({
  id: z.string(),
  /** `access`: the entry is new or gone, has moved, or was enabled or disabled. */
  topic: z.enum(['access', 'group', 'user']),
  state: z.enum(['enabled', 'disabled', 'gone']),
  stamp: z.string(),
  /** Digests of its DN, and of the attributes that were read. */
  dn: z.string(),
  content: z.string(),
  /** The servers that have shown it, as places in `urls`. */
  seenAt: z.array(z.number()),
});
const savedSchema = z.object({
  format: z.literal(1),
  urls: z.array(z.string()),
  attributes: z.array(z.string()),
  changes: z.array(changeSchema),
});

type RecentChange = z.infer<typeof changeSchema>;
export type ChangeTopic = RecentChange['topic'];
type SeenEntry = Pick<RecentChange, 'state' | 'stamp' | 'dn' | 'content'>;

const GONE: SeenEntry = { state: 'gone', stamp: '', dn: '', content: '' };

export class RecentChanges {
  /** Those that were read for the digests. */
  attributes: readonly string[] = [];
  readonly #urls: readonly string[];
  /** Oldest first. */
  #changes = new Map<string, RecentChange>();

  constructor(urls: readonly string[]) {
    this.#urls = urls;
  }

  get ids(): string[] {
    return [...this.#changes.keys()];
  }

  get newestStamp(): string {
    return [...this.#changes.values()].reduce((newest, { stamp }) => (stamp > newest ? stamp : newest), '');
  }

  /** With one server there is nobody to doubt. */
  get isNeeded(): boolean {
    return this.#urls.length > 1;
  }

  showsDisabled(id: string): boolean {
    return this.#changes.get(id)?.state === 'disabled';
  }

  /** `found` is undefined for an entry that is gone. */
  record(replica: LdapReplica, id: string, topic: ChangeTopic, found: LdapEntry | undefined): void {
    if (this.isNeeded) this.#put(replica.url, id, topic, stateOf(replica, found));
  }

  /** For a state that is known only from a list of entries, so that no content can be compared. */
  recordBarred(url: string, id: string, state: 'disabled' | 'gone'): void {
    this.#put(url, id, 'access', { ...GONE, state });
  }

  /** The DN, or failing that the id, of an entry whose last change this replica lacks. */
  async lackedBy(replica: LdapReplica): Promise<string | undefined> {
    const at = this.#urls.indexOf(replica.url);
    const unproven = [...this.#changes.values()].filter(({ seenAt }) => !seenAt.includes(at));
    for (const batch of batchesOf(unproven, READ_BATCH)) {
      const ids = batch.map(({ id }) => id);
      const found = await replica.entries.byIds(ids, this.attributes);
      for (const change of batch) {
        const entry = found.find(({ id }) => id === change.id);
        if (!hasReached(stateOf(replica, entry), change)) return entry?.dn ?? change.id;
        change.seenAt.push(at);
      }
    }
    return undefined;
  }

  /** Empty if there is nothing to keep. */
  save(): string {
    const saved = { format: 1, urls: this.#urls, attributes: this.attributes, changes: [...this.#changes.values()] };
    return this.#changes.size === 0 ? '' : JSON.stringify(saved);
  }

  /** What only a server that is no longer in `urls` has shown is dropped: that is how a site gives such a server up. */
  restore(text: string): void {
    const { urls = [], attributes = [], changes = [] } = savedSchema.safeParse(parseJson(text)).data ?? {};
    const kept = changes.flatMap((change) => {
      const seenAt = change.seenAt.map((at) => this.#urls.indexOf(urls[at] ?? '')).filter((at) => at >= 0);
      return seenAt.length > 0 && this.isNeeded ? [{ ...change, seenAt }] : [];
    });
    this.#changes = new Map(kept.map((change) => [change.id, change]));
    this.attributes = attributes;
  }

  #put(url: string, id: string, topic: ChangeTopic, now: SeenEntry): void {
    const [old, at] = [this.#changes.get(id), this.#urls.indexOf(url)];
    if (old?.state === now.state && old.dn === now.dn && old.content === now.content) {
      if (!old.seenAt.includes(at)) old.seenAt.push(at);
      return;
    }
    const change = { id, topic: old?.topic === 'access' ? old.topic : topic, ...now, seenAt: [at] };
    this.#changes.delete(id);
    this.#changes.set(id, change);
    const alike = [...this.#changes.values()].filter((other) => other.topic === change.topic);
    // An entry is also read when it has not changed. A move or a deletion has no stamp of its own.
    if (change.topic !== 'access') alike.sort((a, b) => (a.stamp === b.stamp ? 0 : a.stamp < b.stamp ? -1 : 1));
    for (const oldest of alike.slice(0, -CHANGES_KEPT)) this.#changes.delete(oldest.id);
  }
}

/**
 * Whether a replica's entry has this change, or a later one. Active Directory stamps a change when it arrives, so there
 * the same content counts too. A later stamp never excuses an enabled account: a failed logon on that replica gives one.
 */
function hasReached(entry: SeenEntry, change: RecentChange): boolean {
  if (entry.state === 'gone' || change.state === 'gone') return entry.state === change.state;
  if (change.state === 'disabled' && entry.state !== 'disabled') return false;
  if (entry.state !== change.state || entry.dn !== change.dn) return entry.stamp > change.stamp;
  return entry.content === change.content || entry.stamp >= change.stamp;
}

function stateOf({ entries }: LdapReplica, found: LdapEntry | undefined): SeenEntry {
  const kind = found && entries.kindOf(found);
  if (found === undefined || kind === undefined) return GONE;
  const shared = [...found.attributes].filter(([name]) => !LOCAL_ATTRIBUTES.includes(name));
  return {
    state: kind === 'user' && entries.isDisabled(found) ? 'disabled' : 'enabled',
    stamp: stampOf(found),
    dn: digest(tryNormaliseDn(found.dn) ?? found.dn),
    content: digest(JSON.stringify(shared.map(([name, values]) => JSON.stringify([name, values.toSorted()])).sort())),
  };
}

function digest(text: string): string {
  return hash('sha256', text, 'base64url').slice(0, 10);
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
