// Whether a breach may be the work of time, and not of the target. The case then "could not run".
//
// - A lease is certain only until `seconds`, less PRV-7's margin, after its last use was sent. What a core says of the
//   lease after that shows nothing.
// - A target that takes long to say "unavailable" may have waited in vain for its own directory or core.
// - While the suite stands still, or a platform does, the target may rightly time out, hang up or turn to another core.
// - After a time-out, the target gets the chance to show that it was only slow: see `whyTimeOutProvesNothing`.
import { every, systemClock, type Timer } from '../../support/time.js';
import type { WireValues } from '../wire/fields.js';
import type { LinkObserver, SuiteLink } from '../wire/link.js';
import { categoryOf, errorCode, returnCode, type MessageName } from '../wire/messages.js';
import { isFrame, seconds, type Observation, type ObservedFrame } from '../wire/observation.js';
import type { Breach } from './case.js';

/** The tolerance that PRV-7 allows on the length of a lease. */
export const LEASE_MARGIN_MS = 2_000;
const TICK_MS = 100;

/** Notices when the suite's own process does not get to run. */
export class StallMeter {
  /** A greeting, an answer or a timer that is this late shows a starved machine. */
  readonly starvedMs: number;
  #tickedAt = systemClock.monotonic();
  #last = { endedAt: -Infinity, ms: 0 };
  readonly #timer: Timer = every(systemClock, TICK_MS, () => this.#tick(), { background: true });

  constructor(starvedMs: number) {
    this.starvedMs = starvedMs;
  }

  /** The length of the last stall, if it ended after `since`. */
  stallSince(since: number): number | undefined {
    this.#tick();
    return this.#last.endedAt > since ? this.#last.ms : undefined;
  }

  stop(): void {
    this.#timer.cancel();
  }

  #tick(): void {
    const now = systemClock.monotonic();
    if (now - this.#tickedAt > TICK_MS + this.starvedMs) this.#last = { endedAt: now, ms: now - this.#tickedAt };
    this.#tickedAt = now;
  }
}

interface SentRequest {
  readonly name: MessageName;
  readonly at: number;
  readonly waitMs: number;
  readonly usesLease: boolean;
}

/** Watches the connections that one case has dialled. */
export class CaseDoubts implements LinkObserver {
  readonly #startedAt = systemClock.monotonic();
  readonly #stalls: StallMeter;
  readonly #playsCores: boolean;
  readonly #requests = new Map<SuiteLink, Map<number, SentRequest>>();
  /** By the platform's key, since a platform has one lease. */
  readonly #leases = new Map<string, { readonly ms: number; usedAt: number }>();
  readonly #doubted = new WeakMap<Observation, string>();
  #slowRelay: string | undefined;

  /** A suite that plays the cores knows why a platform finds them unavailable. */
  constructor(stalls: StallMeter, playsCores: boolean) {
    this.#stalls = stalls;
    this.#playsCores = playsCores;
  }

  sent(link: SuiteLink, name: MessageName, id: number, { waitMs, lease }: WireValues): void {
    const requests = this.#requests.get(link) ?? new Map<number, SentRequest>();
    this.#requests.set(link, requests);
    const at = systemClock.monotonic();
    requests.set(id, { name, at, waitMs: typeof waitMs === 'number' ? waitMs : 0, usesLease: lease !== undefined });
  }

  received(link: SuiteLink, reply: ObservedFrame): void {
    const request = categoryOf(reply.type) === 'reply' ? this.#requests.get(link)?.get(reply.id) : undefined;
    if (!request) return;
    const now = systemClock.monotonic();
    if (!this.#playsCores && saysUnavailable(reply) && now - request.at > this.#stalls.starvedMs)
      this.#doubted.set(reply, `The target took ${seconds(now - request.at)} to find that it could not answer`);

    const platform = link.key.toString('hex');
    const lease = this.#leases.get(platform);
    const showsEnd =
      reply.name === 'LEASE' || (reply.name === 'REFUSAL' && reply.fields.code === errorCode('LEASE_LOST'));
    if (lease && showsEnd && now - lease.usedAt > lease.ms - LEASE_MARGIN_MS) {
      const unused = seconds(now - lease.usedAt);
      this.#doubted.set(
        reply,
        `The lease of ${seconds(lease.ms)} may rightly have lapsed, ${unused} after its last use`,
      );
    }
    if (reply.name === 'LEASE')
      this.#leases.set(platform, { ms: (reply.fields.seconds ?? 0) * 1000, usedAt: request.at });
    else if (lease && request.usesLease && reply.name !== 'REFUSAL') {
      if (request.name === 'DETACH') this.#leases.delete(platform);
      else lease.usedAt = Math.min(request.at + request.waitMs, now);
    }
  }

  /** For a platform whose cores answered at once. If it was slow all the same, its deadlines may have passed. */
  noteRelay(ms: number): void {
    if (ms > this.#stalls.starvedMs)
      this.#slowRelay = `The platform took ${seconds(ms)} over a request that its cores answered at once`;
  }

  /** Why what arrived may be right after all. A time-out is for `whyTimeOutProvesNothing`. */
  about({ seen }: Breach): string | undefined {
    const noted = seen && this.#doubted.get(seen);
    if (noted !== undefined || (seen && (isTimeless(seen) || seen.kind === 'time-out'))) return noted;
    return this.#slowRelay ?? this.stall;
  }

  get stall(): string | undefined {
    const ms = this.#stalls.stallSince(this.#startedAt);
    return ms === undefined ? undefined : `The suite itself stood still for ${seconds(ms)}`;
  }
}

/** Code 3, or what a gateway makes of a LOGON when its cores are overloaded or gone. */
function saysUnavailable({ name, fields }: ObservedFrame): boolean {
  if (name === 'REFUSAL') return fields.code === errorCode('BUSY') || fields.code === errorCode('INTERNAL');
  if (name === 'ENTRY' && (fields.code === returnCode('INVALIDREQ') || fields.decidedBy === 'local')) return true;
  return name !== 'ERROR' && fields.code === returnCode('NOAGENT');
}

/** Whether no delay can have caused it. */
function isTimeless(seen: Observation): boolean {
  if (!isFrame(seen)) return seen.kind === 'not-a-frame';
  return seen.name === 'ERROR' ? seen.fields.code !== errorCode('TIMEOUT') : !saysUnavailable(seen);
}
