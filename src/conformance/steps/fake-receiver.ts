// The suite plays a platform's Receiver. Each case borrows a platform of its own, since a platform has one lease.
import { sleep, systemClock } from '../../support/time.js';
import { check, prepare } from '../run/case.js';
import { ask, gives, served } from '../run/expect.js';
import type { TargetHolder } from '../target/target-file.js';
import type { CaseContext } from '../run/case-context.js';
import type { WireValues } from '../wire/fields.js';
import type { SuiteLink } from '../wire/link.js';
import type { ReceivedItem } from '../wire/messages.js';
import type { ObservedFrame } from '../wire/observation.js';

/** The same in every case, so that PRV-3 hands over a lease that an interrupted run has left. */
export const RECEIVER = 'fanout conformance suite';
export const OTHER_RECEIVER = 'another Receiver';

const BATCH = 500;
const FEW = 3;
const MAX_EVENTS = 1_000_000;
const PAUSE_MS = 20;

export interface AttachOptions {
  readonly holder?: TargetHolder;
  readonly link?: SuiteLink;
  readonly receiver?: string;
  readonly fullSync?: boolean;
}

export const borrowPlatform = (t: CaseContext): Promise<TargetHolder> =>
  t.borrow(t.target.holders.feeds, 'holders.feeds');

export class FakeReceiver {
  readonly lease: number;
  readonly leaseMs: number;

  private constructor(
    private readonly t: CaseContext,
    readonly holder: TargetHolder,
    readonly link: SuiteLink,
    readonly granted: ObservedFrame,
  ) {
    this.lease = granted.fields.lease ?? 0;
    this.leaseMs = (granted.fields.seconds ?? 0) * 1000;
    t.onFinish(() => link.ending ?? ask(link, 'DETACH', { lease: this.lease }));
  }

  static async attach(t: CaseContext, options: AttachOptions = {}): Promise<FakeReceiver> {
    const holder = options.holder ?? (await borrowPlatform(t));
    const link = options.link ?? (await t.open({ holder }));
    const { receiver = RECEIVER, fullSync } = options;
    return new FakeReceiver(t, holder, link, await served(link, 'ATTACH', { receiver, fullSync }));
  }

  static attached(t: CaseContext, options?: AttachOptions): Promise<FakeReceiver> {
    return prepare('take a lease', () => FakeReceiver.attach(t, options));
  }

  /** With a second connection of the platform. That is greeted first, so that the lease does not run out meanwhile. */
  static async withOtherLink(t: CaseContext): Promise<{ receiver: FakeReceiver; other: SuiteLink }> {
    const holder = await borrowPlatform(t);
    const other = await t.open({ holder });
    return { receiver: await FakeReceiver.attached(t, { holder }), other };
  }

  /** With an event that is first in the journal, which is filled only if it has none. */
  static async withEvent(
    t: CaseContext,
    given?: { receiver: FakeReceiver; other: SuiteLink },
  ): Promise<{ receiver: FakeReceiver; other: SuiteLink; event: ReceivedItem }> {
    const { receiver: first, other } = given ?? (await FakeReceiver.withOtherLink(t));
    return prepare('get an event', async () => {
      const receiver = (await first.next(1)).length > 0 ? first : await first.fullSync();
      return { receiver, other, event: (await receiver.peek(1))[0] };
    });
  }

  /** For a case that looks only at the first few events. What earlier cases have left spares the core a Full Sync. */
  static async withFewEvents(t: CaseContext): Promise<FakeReceiver> {
    const receiver = await FakeReceiver.attached(t);
    return prepare('get events', async () =>
      (await receiver.next(FEW)).length < FEW ? receiver.fullSync() : receiver,
    );
  }

  /** With an empty journal. */
  static async drained(t: CaseContext, holder?: TargetHolder): Promise<FakeReceiver> {
    const receiver = await FakeReceiver.attached(t, { holder });
    await prepare('drain the journal', () => receiver.drain());
    return receiver;
  }

  /** With one Full Sync in the journal, and nothing else. */
  static async filled(t: CaseContext): Promise<FakeReceiver> {
    // An earlier case may have left events held back behind a parked one, and only a Full Sync lets those out.
    const receiver = await FakeReceiver.attached(t, { fullSync: true });
    await prepare('drain the journal', () => receiver.drain());
    return prepare('ask for a Full Sync', () => receiver.fullSync());
  }

  fullSync(): Promise<FakeReceiver> {
    return FakeReceiver.attach(this.t, { holder: this.holder, link: this.link, fullSync: true });
  }

  fetch(max: number, more: WireValues = {}): Promise<ObservedFrame> {
    return served(this.link, 'GET_EVENTS', { lease: this.lease, max, ...more });
  }

  /** The next events, once the core has prepared them. Empty only if the journal is drained. */
  async next(max: number): Promise<readonly ReceivedItem[]> {
    for (const deadline = systemClock.monotonic() + this.t.times.patienceMs; ; await sleep(systemClock, PAUSE_MS)) {
      const reply = await this.fetch(max, { waitMs: 0 });
      const { events = [], pending = 0 } = reply.fields;
      if (events.length > 0 || pending === 0) return events;
      check(systemClock.monotonic() < deadline, 'events in the end, or a pending of 0', reply, 'PRV-13');
    }
  }

  /** At least one event, which stays in the journal. */
  async peek(max: number): Promise<[ReceivedItem, ...ReceivedItem[]]> {
    const events = await this.next(max);
    check(events.length > 0, 'an event', 'a drained journal');
    return events as [ReceivedItem];
  }

  async report(events: readonly Pick<ReceivedItem, 'id'>[], result: string): Promise<void> {
    const results = events.map(({ id }) => ({ id, result, reason: result === 'success' ? undefined : 'A test' }));
    await gives(this.link, 'PUT_RESULTS', { lease: this.lease, results }, 'OK');
  }

  /** Reports success for every event, and gives them all. */
  async drain(): Promise<ReceivedItem[]> {
    const taken = new Map<number, ReceivedItem>();
    for (let events = await this.next(BATCH); events.length > 0; events = await this.next(BATCH)) {
      const again = events.find(({ id }) => taken.has(id));
      check(again === undefined, 'no event again after its result', `event ${again?.id} again`, 'PRV-16');
      check(taken.size < MAX_EVENTS, 'an end to the journal', `${taken.size} events`);
      for (const event of events) taken.set(event.id, event);
      await this.report(events, 'success');
    }
    return [...taken.values()];
  }

  async isEmpty(): Promise<void> {
    const reply = await this.fetch(1, { waitMs: this.t.times.quietMs });
    check(reply.fields.events === undefined && !reply.fields.pending, 'no events, and none pending', reply);
  }
}
