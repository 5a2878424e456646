// The suite plays the core for one Receiver, with a new journal for each case.
import { randomUUID } from 'node:crypto';
import { systemClock } from '../../support/time.js';
import { check, NotApplicable, prepare } from '../run/case.js';
import { nextFrame } from '../run/expect.js';
import type { CaseContext } from '../run/case-context.js';
import type { WireValues } from '../wire/fields.js';
import { answerPings, type SuiteLink } from '../wire/link.js';
import type { ReceivedItem, MessageName } from '../wire/messages.js';
import { isFrame, type ObservedFrame } from '../wire/observation.js';
import { freshName } from './relay.js';

export interface FakeEvent extends WireValues {
  readonly id: number;
  readonly object: string;
  readonly name: string;
}

export class FakeProvisioningCore {
  /** The time of day, so that it is above every lease that this platform has had from the suite. */
  lease = 0;
  /** When the lease was last renewed. */
  renewedAt = 0;
  readonly #t: CaseContext;
  readonly #journal = randomUUID();
  #lastId = 0;
  /** A GET_EVENTS that came while the case was waiting for results. */
  #fetch: ObservedFrame | undefined;

  private constructor(
    t: CaseContext,
    public link: SuiteLink,
  ) {
    this.#t = t;
  }

  /** A greeted connection on which the Receiver has not been answered yet. */
  static async greeted(t: CaseContext): Promise<FakeProvisioningCore> {
    t.requirePlatform('receives');
    if (!t.target.allow.provisioning) throw new NotApplicable('The target file does not have allow.provisioning.');
    const core = new FakeProvisioningCore(t, await t.connect({ coreName: 'provisioning' }));
    await core.#greet();
    return core;
  }

  static async attached(t: CaseContext, seconds?: number): Promise<FakeProvisioningCore> {
    const core = await FakeProvisioningCore.greeted(t);
    core.grant(await prepare('get an ATTACH', () => nextFrame(core.link, 'ATTACH')), seconds);
    return core;
  }

  grant(attach: ObservedFrame, seconds = 60): void {
    this.lease = Math.max(systemClock.now(), this.lease + 1);
    this.link.reply(attach, 'LEASE', { lease: this.lease, seconds, journal: this.#journal });
  }

  /** Hangs up, and gives the Receiver a new lease on the same journal when it comes back. */
  async reconnect(): Promise<void> {
    this.#fetch = undefined;
    this.link = await this.#t.connect({ coreName: 'provisioning' });
    await this.#greet();
    this.grant(await prepare('get an ATTACH', () => nextFrame(this.link, 'ATTACH')));
  }

  async nextRequest(name: MessageName): Promise<ObservedFrame> {
    const early = name === 'GET_EVENTS' ? this.#fetch : undefined;
    if (early) this.#fetch = undefined;
    const request = early ?? (await this.link.next());
    if (name !== 'GET_EVENTS' && isFrame(request, 'GET_EVENTS') && !this.#fetch) {
      this.#fetch = request;
      return this.nextRequest(name);
    }
    check(isFrame(request, name), name, request);
    check(request.fields.lease === this.lease, `the lease ${this.lease}`, request, 'RCV-1');
    return request;
  }

  addUser(changes: WireValues = {}): FakeEvent {
    const name = freshName();
    const attributes = { name: 'cn', value: 'Sample user' };
    const dn = `uid=${name},dc=example,dc=com`;
    return {
      id: ++this.#lastId,
      kind: 'addUser',
      object: randomUUID(),
      name,
      dn,
      attributes,
      allGroups: true,
      ...changes,
    };
  }

  addGroup(): FakeEvent {
    const name = freshName();
    return { id: ++this.#lastId, kind: 'addGroup', object: randomUUID(), name, dn: `cn=${name},dc=example,dc=com` };
  }

  /** A later event of the same object. */
  later({ object, name }: FakeEvent, kind: string | number, fields: WireValues = {}): FakeEvent {
    return { id: ++this.#lastId, kind, object, name, ...fields };
  }

  /** The next event of a user or group, which gives it this name. */
  rename(earlier: FakeEvent, name: string): FakeEvent {
    const kind = earlier.kind === 'addGroup' ? 'renameGroup' : 'renameUser';
    return this.later({ ...earlier, name }, kind, { oldName: earlier.name, dn: `cn=${freshName()},dc=example,dc=com` });
  }

  /** Gives events, and the results of those that are `due`. A result for any other is a breach of `rule`. */
  async deliver(events: readonly FakeEvent[], due = events, rule?: string): Promise<Map<number, ReceivedItem>> {
    const results = new Map<number, ReceivedItem>();
    for (const rest = [...events]; rest.length > 0;) {
      const fetch = await this.nextRequest('GET_EVENTS');
      const batch = rest.splice(0, fetch.fields.max || 1);
      if (due !== events && rest.length > 0)
        throw new NotApplicable(`The Receiver takes only ${batch.length} events at once.`);
      this.link.reply(fetch, 'EVENTS', { events: batch, pending: rest.length });
      const ids = batch.filter((event) => due.includes(event)).map(({ id }) => id);
      while (ids.some((id) => !results.has(id))) this.#take(await this.nextRequest('PUT_RESULTS'), ids, results, rule);
    }
    // The next fetch shows that the Receiver has said all that it has to say.
    const ids = due.map(({ id }) => id);
    while (!this.#fetch) {
      const seen = await this.link.next(this.#t.times.quietMs);
      if (isFrame(seen, 'GET_EVENTS')) this.#fetch = seen;
      else if (isFrame(seen, 'PUT_RESULTS')) this.#take(seen, ids, results, rule);
      else break;
    }
    return results;
  }

  /** Gives events, none of which may fail. */
  async applies(...events: FakeEvent[]): Promise<void> {
    for (const { id, result, reason = '' } of (await this.deliver(events)).values()) {
      check(result !== 'error', 'a result other than error', `error for event ${id}: ${reason}`);
    }
  }

  #take(
    request: ObservedFrame,
    ids: readonly number[],
    results: Map<number, ReceivedItem>,
    rule: string | undefined,
  ): void {
    for (const result of request.fields.results ?? []) {
      check(ids.includes(result.id), `results only for the events ${ids.slice(0, 8).join(', ')}`, request, rule);
      results.set(result.id, result);
    }
    this.link.reply(request, 'RESULT', { code: 0 });
  }

  async #greet(): Promise<void> {
    this.link.responder = (request, link) => {
      if (request.name !== 'RENEW' || request.fields.lease !== this.lease) return answerPings(request, link);
      this.renewedAt = systemClock.monotonic();
      link.reply(request, 'RESULT', { code: 0 });
      return true;
    };
    await this.#t.greet(this.link);
  }
}
