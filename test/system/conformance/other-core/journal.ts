// The other core's lease and journal. Each comment names a choice that ours makes otherwise.
import { EventEmitter, once } from 'node:events';
import type { MessageName } from '../../../../src/conformance/wire/messages.js';
import { Refusal, type ParsedFields } from '../reference/codec.js';
import type { Peer } from '../reference/peer.js';
import type { DirectoryEntry, LdifDirectory } from './directory.js';

/** Other attributes, no DN, no `disabled` unless it is so, and a user's groups as events of their own. */
export function populationOf(directory: LdifDirectory): ParsedFields[] {
  const groups = directory.inSet('isGroup');
  const eventsOf = (user: DirectoryEntry) => {
    const about = { object: user.id, name: user.name };
    const attributes = ['uid', 'sn'].map((name) => ({ name, value: user.one(name) }));
    const own = groups.filter((group) => group.all('member').includes(user.dn));
    return [
      { kind: 'addUser', ...about, attributes, disabled: user.isDisabled || undefined },
      ...own.map((group) => ({ kind: 'addToGroup', ...about, group: group.name })),
    ];
  };
  return [
    ...groups.map(({ id, name }) => ({ kind: 'addGroup', object: id, name })),
    ...directory.inSet('isUser').flatMap(eventsOf),
  ];
}

export class OtherJournal {
  #events: ParsedFields[] = [];
  #parked: ParsedFields[] = [];
  #news = new EventEmitter().setMaxListeners(0);
  #lastId = 5000;
  #lastLease = 0;
  #lease?: { number: number; receiver: string; peer: Peer; until: number; uses: number };
  /** Far fewer events than a frame holds. */
  readonly #batch: number;

  constructor(
    readonly population: () => ParsedFields[],
    readonly seconds: number,
  ) {
    this.append(population());
    this.#batch = Math.ceil(this.#events.length / 5);
  }

  append(events: ParsedFields[]) {
    // Ids with gaps.
    this.#events.push(...events.map((event) => ({ ...event, id: (this.#lastId += 3) })));
    this.#news.emit('news');
  }

  async answer(name: MessageName, fields: ParsedFields, peer: Peer): Promise<ParsedFields> {
    // It keeps no held adoptions and no summaries.
    if (name === 'PUT_ADOPTIONS' || name === 'PUT_RECONCILIATION') throw new Refusal('UNSUPPORTED_REQUEST');
    if (name === 'GET_POPULATION') return this.#page(fields);
    if (name === 'ATTACH') return this.#attach(fields, peer);
    const lease = this.#held();
    if (!lease || lease.number !== fields.lease || lease.peer !== peer) throw new Refusal('LEASE_LOST');
    lease.uses++;
    try {
      if (name === 'GET_EVENTS') return await this.#fetch(fields);
      if (name === 'DETACH') this.#setLease(undefined);
      for (const { id, result } of fields.results ?? []) {
        const at = this.#events.findIndex((event) => event.id === id);
        const taken = at < 0 ? [] : this.#events.splice(at, 1);
        if (result === 'error') this.#parked.push(...taken);
      }
      return { code: 0 };
    } finally {
      Object.assign(lease, { uses: lease.uses - 1, until: performance.now() + this.seconds * 1000 });
    }
  }

  #held() {
    const lease = this.#lease;
    return lease && !lease.peer.ended && (lease.uses > 0 || performance.now() < lease.until) ? lease : undefined;
  }

  #setLease(lease) {
    this.#lease = lease;
    this.#news.emit('news');
  }

  #attach({ receiver, fullSync }: ParsedFields, peer: Peer) {
    if ((this.#held()?.receiver ?? receiver) !== receiver) throw new Refusal('LEASE_HELD');
    const number = (this.#lastLease += 7);
    this.#setLease({ number, receiver, peer, until: performance.now() + this.seconds * 1000, uses: 0 });
    // A Full Sync goes behind what the journal still has.
    if (fullSync) {
      this.#parked = [];
      this.append(this.population());
    }
    return { lease: number, seconds: this.seconds, journal: 'the only one' };
  }

  #ready() {
    const held = new Set(this.#parked.map(({ object }) => object));
    return this.#events.filter(({ object, kind }) => !held.has(object) || kind === 'disableUser');
  }

  async #fetch({ max, waitMs = 0 }: ParsedFields) {
    if (max === 0) throw new Refusal('MALFORMED');
    const [lease, signal] = [this.#lease, AbortSignal.timeout(waitMs)];
    while (waitMs > 0 && !signal.aborted && this.#lease === lease && this.#ready().length === 0)
      await once(this.#news, 'news', { signal }).catch(() => {});
    if (this.#lease !== lease) throw new Refusal('LEASE_LOST');
    const ready = this.#ready();
    const events = ready.slice(0, Math.min(max, this.#batch));
    // The roughest of estimates, and none in place of 0.
    return { events, pending: ready.length > events.length ? 1 : undefined };
  }

  /** The last page is empty. */
  #page({ max, cursor = 'at 0' }: ParsedFields) {
    const start = Number(/^at (\d+)$/.exec(cursor)?.[1]);
    if (max === 0 || Number.isNaN(start)) throw new Refusal('MALFORMED');
    const events = this.population().slice(start, start + Math.min(max, this.#batch));
    const next = events.length > 0 ? `at ${start + events.length}` : undefined;
    return { events: events.map((event) => ({ ...event, id: 0 })), cursor: next };
  }
}
