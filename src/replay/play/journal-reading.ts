// A core may give a journal's events a few at a time, in an order and under ids of its own, so a Receiver's recorded
// requests cannot simply be sent again. Against a target, each unbroken series of GET_EVENTS and PUT_RESULTS is played
// as a Receiver would play it:
//
// 1. Fetch. Pair each new event with the recorded one about the same thing.
// 2. Report the result that the fixture has for it. An event that the fixture fetched twice is left once, to see it
//    come again. An event for which the fixture has no result gets none.
// 3. Go on until every recorded event has come, or, if the fixture drained the journal, until the target's is drained.
//
// On the way the target is held to PRV-11 to PRV-17. What the events say is judged at the end, as one list.
import type { Bag } from '../../protocol/fields.js';
import type { EventOutcome, Message, ProvisioningEvent } from '../../protocol/messages.js';
import { sleep, systemClock } from '../../support/time.js';
import { exchangesOf, type RecordedExchange } from '../fixture/exchanges.js';
import type { Numbered } from '../fixture/format.js';
import { withoutRecordedValue } from '../fixture/template.js';
import { describeEvent, eventKey, eventsByKey, isModify, recordedEvents, type RecordedEvent } from '../judge/events.js';
import { SpecFindings } from '../judge/findings.js';
import type { SpecJudge } from '../judge/spec-judge.js';
import { summarise } from './match-frame.js';
import type { ReplayContext } from './replay-context.js';
import { onceServed, RETRY_MS, type AskTarget } from './whole-reply.js';

interface GivenEvent {
  readonly event: ProvisioningEvent;
  readonly outcome: Omit<EventOutcome, 'id'> | undefined;
  state: 'awaited again' | 'open' | 'reported';
}

/** A target that gives more than this for each event of the fixture would never be done. */
const MAX_EVENTS_FOR_EACH = 100;

const listOf = (value: unknown): Bag[] => (value ?? []) as Bag[];

/** The series that begins at this step, if one does. Each exchange is two steps. */
export function journalSeriesAt(steps: readonly Numbered[], start: number): RecordedExchange[] {
  const series: RecordedExchange[] = [];
  const given = new Set<unknown>();
  for (let at = start; ; at += 2) {
    const [exchange] = exchangesOf(steps.slice(at, at + 2));
    if (!exchange) return series;
    const [request, reply, first] = [exchange.request.message, exchange.reply.message, series[0]?.request];
    const isFetch = request.type === 'getEvents' && reply.type === 'events';
    const isReport = first && request.type === 'putResults' && reply.type === 'result' && reply.code === 0;
    const isSameLease =
      !first ||
      (first.conn === exchange.request.conn &&
        withoutRecordedValue(first.message.lease) === withoutRecordedValue(request.lease));
    if (
      !isSameLease ||
      !(isFetch || (isReport && listOf(request.results).every(({ id }) => given.has(withoutRecordedValue(id)))))
    )
      return series;
    for (const { id } of listOf(reply.events)) given.add(withoutRecordedValue(id));
    series.push(exchange);
  }
}

export class JournalReading {
  readonly #findings = new SpecFindings();
  readonly #fetch: Message<'getEvents'>;
  readonly #recorded: RecordedEvent[];
  /** By their ids as the fixture writes them. */
  readonly #outcomes = new Map<unknown, EventOutcome>();
  readonly #fetchedTwice = new Set<unknown>();
  readonly #isDrainedInFixture: boolean;
  readonly #unseen: Set<RecordedEvent>;
  readonly #byKey: ReadonlyMap<string, readonly RecordedEvent[]>;
  readonly #names: ReadonlySet<string>;
  /** By the target's ids. */
  readonly #given = new Map<number, GivenEvent>();
  readonly #parked = new Set<string>();

  constructor(
    private readonly context: ReplayContext,
    private readonly judge: SpecJudge,
    private readonly series: readonly RecordedExchange[],
    private readonly ask: AskTarget,
  ) {
    const { bindings } = context;
    const patterns = new Map<unknown, Bag>();
    for (const { request, reply } of series) {
      for (const event of listOf(reply.message.events)) {
        const id = withoutRecordedValue(event.id);
        if (patterns.has(id)) this.#fetchedTwice.add(id);
        else patterns.set(id, event);
      }
      const filled = bindings.tentative().fill(request.message);
      for (const [index, outcome] of filled.type === 'putResults' ? filled.results.entries() : [])
        this.#outcomes.set(withoutRecordedValue(listOf(request.message.results)[index]!.id), outcome);
    }
    const last = series.at(-1)!.reply.message;
    this.#fetch = bindings.fill(series[0]!.request.message) as Message<'getEvents'>;
    this.#recorded = recordedEvents(bindings, [...patterns.values()]);
    this.#byKey = eventsByKey(this.#recorded);
    this.#names = new Set(this.#recorded.map(({ name }) => name.toLowerCase()));
    this.#unseen = new Set(this.#recorded.filter((event) => !isModify(event)));
    this.#isDrainedInFixture = last.type === 'events' && !last.pending && listOf(last.events).length === 0;
  }

  /** False if the connection cannot go on. */
  async play(): Promise<boolean> {
    const { context } = this;
    const ending = await this.#read();
    const isWhole = { recorded: this.#isDrainedInFixture, actual: ending === 'all seen' };
    const actual = [...this.#given.values()].map(({ event }) => event);
    this.judge.judgeEvents(this.#findings, { recorded: this.#recorded, actual, isWhole, parked: this.#parked });
    context.reportDifferences(this.series[0]!.reply, context.withoutSecrets(this.#findings.differences));
    if (ending !== 'stuck') return ending !== 'failed';
    context.skipped = 'The target gives other events first, and the fixture has no results for them';
    return false;
  }

  async #read(): Promise<'all seen' | 'enough seen' | 'stuck' | 'failed'> {
    const waitMs = Math.max(...this.series.map(({ request }) => Number(request.message.waitMs ?? 0)));
    for (let lastNews = systemClock.monotonic(); ;) {
      const awaitsNews = this.#unseen.size > 0 && waitMs > 0;
      const reply = await this.#served({ ...this.#fetch, waitMs: awaitsNews ? waitMs : undefined }, 'events');
      if (reply?.type !== 'events') return 'failed';
      const known = this.#given.size;
      const results = this.#take(reply.events);
      const isBounded = this.#given.size <= MAX_EVENTS_FOR_EACH * (this.#recorded.length + 1);
      this.#findings.require('events', isBounded, 'an end to the journal', this.#given.size);
      if (this.#findings.differences.length > 0) return 'failed';
      const report = { type: 'putResults', lease: this.#fetch.lease, results } as const;
      if (results.length > 0 && !(await this.#served(report, 'result'))) return 'failed';

      const isAwaited = [...this.#given.values()].some(({ state }) => state === 'awaited again');
      const hasAll = this.#unseen.size === 0 && !isAwaited;
      if (hasAll && !this.#isDrainedInFixture) return reply.pending ? 'enough seen' : 'all seen';
      if (results.length > 0 || this.#given.size > known) lastNews = systemClock.monotonic();
      else if (!reply.pending) return this.#allSeen();
      else if (reply.events.length > 0) return 'stuck';
      else if (systemClock.monotonic() - lastNews < this.context.options.timeoutMs) await sleep(systemClock, RETRY_MS);
      else {
        this.#findings.require('pending', false, 'events in the end, or 0 (PRV-13)', reply.pending);
        return 'failed';
      }
    }
  }

  #allSeen(): 'all seen' {
    const lost = [...this.#given.values()].filter(({ state }) => state === 'awaited again');
    const names = lost.map(({ event }) => describeEvent(event)).join(', ');
    this.#findings.require('events', lost.length === 0, `${names} again, under the same id (PRV-12)`, undefined);
    return 'all seen';
  }

  /** Gives the results to report. */
  #take(events: readonly ProvisioningEvent[]): EventOutcome[] {
    const findings = this.#findings;
    const ids = events.map(({ id }) => id);
    const { max } = this.#fetch;
    const isInOrder = ids.length <= max && ids.every((id, index) => id > (ids[index - 1] ?? 0));
    findings.require('events', isInOrder, `at most ${max}, with rising ids (PRV-11)`, ids);
    const parkedBefore = new Set(this.#parked);
    return events.flatMap((event) => {
      const known = this.#given.get(event.id);
      const isHeldBack = parkedBefore.has(event.object) && event.kind !== 'disableUser';
      const rule = isHeldBack
        ? 'no event of an object with a parked one (PRV-17)'
        : 'no event after its result (PRV-16)';
      findings.require('events', known?.state !== 'reported' && !isHeldBack, rule, describeEvent(event));
      const given = known ?? this.#pair(event);
      if (known?.state === 'awaited again') known.state = 'open';
      // RCV-4
      const followsFailure = this.#parked.has(event.object) && !parkedBefore.has(event.object);
      if (given.state !== 'open' || !given.outcome || followsFailure) return [];
      given.state = 'reported';
      if (given.outcome.result === 'error') this.#parked.add(event.object);
      return { ...given.outcome, id: event.id };
    });
  }

  #pair(event: ProvisioningEvent): GivenEvent {
    const like = this.#byKey.get(eventKey(event));
    const twin = like?.find((recorded) => this.#unseen.has(recorded));
    const id = withoutRecordedValue(twin?.pattern.id);
    // What a core may add about an object of the fixture is acknowledged. No other event of a real site is taken.
    const isAddition = (isModify(event) || event.kind === 'addToGroup') && this.#names.has(event.name.toLowerCase());
    const spare = (like || isAddition) && this.#outcomes.size > 0 ? ({ result: 'ignored' } as const) : undefined;
    const state = this.#fetchedTwice.has(id) ? 'awaited again' : 'open';
    const given: GivenEvent = { event, outcome: twin ? this.#outcomes.get(id) : spare, state };
    if (twin) this.#unseen.delete(twin);
    this.#given.set(event.id, given);
    return given;
  }

  async #served(request: Message, type: 'events' | 'result'): Promise<Message | undefined> {
    const { context, ask } = this;
    const step = this.series[0]!.reply;
    const arrived = await ask(request);
    if (!arrived) return void context.report('missing', step, `The reply to a ${request.type} did not arrive`);
    const reply = await onceServed(context, request, arrived, ask);
    if (reply.message?.type === type && !('code' in reply.message && reply.message.code !== 0)) return reply.message;
    return void context.report('different', step, `A ${request.type} was answered with ${summarise(context, reply)}`);
  }
}
