// A stand-in core with a journal: just enough to feed a Receiver and to misbehave on request.
import { refusal } from '../../src/protocol/connection.js';
import type { EventOutcome, ProvisioningEvent, Reply, Request } from '../../src/protocol/messages.js';
import type { ProtocolSession } from '../../src/transport/session.js';
import type { Pki } from './pki.js';
import { numbered, type Draft } from './events.js';
import { startStandInCore } from './stand-in-core.js';

export async function startStandInJournal(pki: Pki, { journal = 'J1', seconds = 30, pageSize = 200 } = {}) {
  const server = await startStandInCore(pki);
  let nextId = 1;
  let lastLease = 0;
  let holder: { receiver: string; session: ProtocolSession; lease: number } | undefined;
  let wake = () => {};
  const core = {
    queue: new Map<number, ProvisioningEvent>(),
    parked: new Map<number, ProvisioningEvent>(),
    population: [] as Draft[],
    requests: server.requests as Request[],
    results: [] as EventOutcome[],
    /** Answers in the core's place, unless it gives undefined. */
    interfere: (() => undefined) as (request: Request, session: ProtocolSession) => Reply | Promise<Reply> | undefined,
    add(...drafts: Draft[]) {
      for (const draft of drafts) core.queue.set(nextId, numbered(draft, nextId++));
      wake();
    },
    endLease: () => (holder = undefined),
    asked: <T extends Request['type']>(type: T) =>
      core.requests.filter((request): request is Extract<Request, { type: T }> => request.type === type),
  };

  function ready(max: number) {
    const blocked = new Set([...core.parked.values()].map(({ object }) => object));
    const events: ProvisioningEvent[] = [];
    for (const event of core.queue.values()) {
      if (events.length === Math.min(max, pageSize)) break;
      if (!blocked.has(event.object)) events.push(event);
    }
    return events;
  }

  async function serve(request: Request, session: ProtocolSession): Promise<Reply> {
    if (request.type === 'getPopulation') {
      const start = Number(request.cursor ?? 0);
      const events = core.population.slice(start, start + pageSize).map((draft) => numbered(draft, 1));
      const more = start + pageSize < core.population.length;
      return { type: 'events', events, cursor: more ? String(start + pageSize) : undefined };
    }
    if (request.type === 'attach') {
      if (holder && !holder.session.hasEnded && holder.receiver !== request.receiver) {
        return refusal('LEASE_HELD', `Held by ${holder.receiver}`);
      }
      holder = { receiver: request.receiver, session, lease: ++lastLease };
      if (request.fullSync) {
        core.parked.clear();
        for (const draft of core.population) core.add(draft);
      }
      return { type: 'lease', lease: lastLease, seconds, journal };
    }
    if (!('lease' in request)) return refusal('UNSUPPORTED_REQUEST');
    if (holder?.session !== session || holder.lease !== request.lease) return refusal('LEASE_LOST');
    if (request.type === 'getEvents') {
      if (request.waitMs && ready(1).length === 0) {
        await new Promise<void>((resolve) => setTimeout((wake = resolve), request.waitMs).unref());
      }
      const events = ready(request.max);
      return { type: 'events', events, pending: events.length > 0 ? core.queue.size - events.length : 0 };
    }
    if (request.type === 'detach') holder = undefined;
    for (const outcome of request.type === 'putResults' ? request.results : []) {
      core.results.push(outcome);
      const event = core.queue.get(outcome.id);
      if (event && outcome.result === 'error') core.parked.set(event.id, event);
      core.queue.delete(outcome.id);
    }
    return { type: 'result', code: 0 };
  }

  server.intercept = (request, _answer, session) => core.interfere(request, session) ?? serve(request, session);
  const endpoint = { host: '127.0.0.1', port: server.port };
  return Object.assign(core, { endpoint, sessions: server.sessions, close: server.kill });
}

export type StandInJournal = Awaited<ReturnType<typeof startStandInJournal>>;
