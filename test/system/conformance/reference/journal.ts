// One platform's lease and journal at a core.
import { setTimeout as sleep } from 'node:timers/promises';
import type { MessageName } from '../../../../src/conformance/wire/messages.js';
import { Refusal, type ParsedFields } from './codec.js';
import { FULL_NAME, type ReferenceDirectory } from './directory.js';
import type { IsRuleBroken } from './faults.js';
import type { Peer } from './peer.js';
import { compares } from './table-faults.js';

export const PROVISIONING = [
  'ATTACH',
  'GET_EVENTS',
  'PUT_RESULTS',
  'RENEW',
  'DETACH',
  'GET_POPULATION',
  'PUT_ADOPTIONS',
  'PUT_RECONCILIATION',
];

/** So many events fit a frame. */
const MAX_EVENTS_PER_FRAME = 120;

export class ReferenceJournal {
  #events: ParsedFields[] = [];
  #parked: ParsedFields[] = [];
  #wakeWaiter = () => {};
  #lastId = 0;
  #leases = 0;
  #adoptions = 0;
  #lease?: { number: number; receiver: string; peer: Peer; until: number };
  #granted: { number: number; receiver: string; peer: Peer }[] = [];

  constructor(
    readonly directory: ReferenceDirectory,
    readonly broken: IsRuleBroken,
    readonly seconds: number,
  ) {
    this.#append(broken('PRV-9') ? this.#population().reverse() : this.#population());
  }

  async answer(name: MessageName, fields: ParsedFields, peer: Peer): Promise<ParsedFields> {
    if (fields.max === 0) throw new Refusal('MALFORMED');
    if (name === 'GET_POPULATION') return this.#pageOfPopulation(fields);
    if (name === 'ATTACH') return this.#attach(fields, peer);
    if (name === 'PUT_ADOPTIONS' && !this.broken('PRV-24')) return this.#takeAdoptions(fields);
    if (name === 'PUT_RECONCILIATION' && !this.broken('PRV-26')) return { code: 0 };
    const lease = this.#held();
    const isHeld = lease && lease.number === fields.lease && (lease.peer === peer || this.broken('PRV-5'));
    if (!isHeld && !this.broken('lost-lease', { request: name, state: this.#whyNotHeld(fields.lease, peer) }))
      throw new Refusal('LEASE_LOST');
    const forEver = this.broken('PRV-14') ? 60_000 : 0;
    const waitMs = name === 'GET_EVENTS' && this.#ready().length === 0 ? (fields.waitMs ?? forEver) : 0;
    if (lease) lease.until = performance.now() + waitMs + this.seconds * 1000 - (this.broken('PRV-28') ? 1_500 : 0);
    const arrival = new Promise<void>((resolve) => waitMs > 0 && (this.#wakeWaiter = resolve));
    if (waitMs > 0) await Promise.race([arrival, sleep(waitMs, undefined, { ref: false })]);
    if (waitMs > 0 && this.#lease !== lease && !this.broken('PRV-27')) throw new Refusal('LEASE_LOST');
    if (name === 'GET_EVENTS') return this.#nextEvents(fields.max);
    if (name === 'DETACH' && !this.broken('PRV-6')) this.#lease = undefined;
    if (name === 'DETACH') this.#wakeWaiter();
    for (const result of fields.results ?? []) this.#takeResult(result);
    return { code: 0 };
  }

  announce(kind: 'disableUser' | 'enableUser', name: string) {
    this.#append([{ kind, object: `user ${name}`, name }]);
    this.#wakeWaiter();
  }

  #takeAdoptions({ first, total, held = [] }: ParsedFields) {
    if (first + held.length > total || (first !== 0 && first !== this.#adoptions)) return { code: 7 };
    this.#adoptions = (this.broken('PRV-25') ? this.#adoptions : first) + held.length;
    return { code: 0 };
  }

  #held() {
    const lease = this.#lease;
    return lease && !lease.peer.ended && (performance.now() < lease.until || this.broken('PRV-7')) ? lease : undefined;
  }

  #whyNotHeld(number: number, peer: Peer) {
    const [given, last] = [this.#granted.find((one) => one.number === number), this.#granted.at(-1)];
    if (!last) return 'other platform';
    if (!given) return 'near number';
    if (given.peer.ended) return 'connection closed';
    if (given.peer !== peer)
      return this.#granted.some((one) => one.peer === peer) ? 'successor on old connection' : 'other connection';
    if (given === last) return this.#lease ? 'lapsed' : 'detached';
    if (given.receiver !== last.receiver) return 'passed to a rival';
    return last.peer === peer ? 'superseded' : 'superseded elsewhere';
  }

  #attach({ receiver, fullSync }: ParsedFields, peer: Peer) {
    const { broken } = this;
    const held = this.#held();
    const state = fullSync ? 'Full Sync' : held?.peer === peer ? 'same connection' : 'other connection';
    const refused =
      held &&
      (compares(broken, 'near-receiver', { state }, receiver, held.receiver) ? broken('PRV-3') : !broken('PRV-2'));
    if (fullSync && (!refused || broken('REQ-12'))) {
      this.#parked = [];
      this.#append(this.#population().filter(({ disabled }) => !(disabled && broken('PRV-10'))));
    }
    if (refused) throw new Refusal('LEASE_HELD');
    const number = broken('PRV-4') ? 1 : ++this.#leases;
    this.#lease = { number, receiver, peer, until: performance.now() + this.seconds * 1000 };
    this.#wakeWaiter();
    this.#granted.push(this.#lease);
    return { lease: number, seconds: broken('PRV-1') ? 90 : this.seconds, journal: 'reference' };
  }

  #ready() {
    const held = new Set(this.broken('PRV-17') ? [] : this.#parked.map(({ object }) => object));
    return this.#events.filter(({ object, kind }) => !held.has(object) || kind === 'disableUser');
  }

  #nextEvents(max: number) {
    const ready = this.#ready();
    const events = ready.slice(0, Math.min(max + Number(this.broken('PRV-11')), MAX_EVENTS_PER_FRAME));
    if (this.broken('PRV-12')) this.#events = this.#events.filter((event) => !events.includes(event));
    return { events, pending: this.broken('PRV-13') ? 0 : ready.length - events.length };
  }

  #takeResult({ id, result }: ParsedFields) {
    if (this.broken('PRV-29')) this.#parked = this.#parked.filter((event) => event.id !== id);
    if (this.broken('near-event', { state: result })) id %= 2 ** 32;
    const at = this.#events.findIndex((event) => event.id === id);
    if (at < 0 && this.broken('PRV-18')) throw new Refusal('MALFORMED');
    if (at < 0 || (result === 'warning' && this.broken('PRV-16'))) return;
    const [event] = this.#events.splice(at, 1);
    if (result === 'error') this.#parked.push(event);
  }

  #pageOfPopulation({ max, cursor = '0' }: ParsedFields) {
    if (!/^\d+$/.test(cursor) && !this.broken('PRV-19')) throw new Refusal('MALFORMED');
    const [all, start] = [this.#population(), Number(cursor) || 0];
    const end = start + Math.min(max, MAX_EVENTS_PER_FRAME);
    return { events: all.slice(start, end), cursor: end < all.length ? String(end) : undefined };
  }

  #append(events: ParsedFields[]) {
    this.#events.push(...events.map((event) => ({ ...event, id: ++this.#lastId })));
  }

  #population(): ParsedFields[] {
    const { groups, users } = this.directory;
    return [
      ...groups.map(({ name, dn }) => ({ id: 1, kind: 'addGroup', object: `group ${name}`, name, dn })),
      ...users
        .filter(({ purpose }) => purpose !== 'outsider')
        .map(({ id, name, dn, purpose }) => ({
          ...{ id: 1, kind: 'addUser', object: id, name, dn },
          disabled: purpose?.startsWith('disabled') === true && !this.broken('PRV-21'),
          attributes: this.broken('PRV-20')
            ? { name: 'userPassword', value: '{SSHA}c2FtcGxl' }
            : { name: 'cn', value: FULL_NAME },
        })),
    ];
  }
}
