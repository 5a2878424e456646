import type { ServedReply, ServedRequest } from './audit.js';
import { resultName } from './audit.js';
import { FALLBACK_CAUSES } from '../logon/context.js';

/** The upper bounds of the duration histogram. */
export const BUCKET_SECONDS = [0.001, 0.005, 0.025, 0.1, 0.5, 2.5, 10] as const;

export type Tally = Map<string, number>;

/** What the gateway has done since it started. Plain numbers, since they are counted on the path of every logon. */
export class GatewayCounts {
  /** By type of request, then by result. */
  readonly requests = new Map<string, Tally>();
  readonly logons = { directory: { allowed: 0, refused: 0 }, local: { allowed: 0, refused: 0 } };
  readonly fallbacks: Tally = new Map(FALLBACK_CAUSES.map((cause) => [cause, 0]));
  readonly refusedConnections: Tally = new Map();
  /** One more than BUCKET_SECONDS, for all that took longer. */
  readonly durations: number[] = Array.from({ length: BUCKET_SECONDS.length + 1 }, () => 0);
  totalSeconds = 0;
  shed = 0;
  /** By client, then by answer. */
  readonly radiusAnswers = new Map<string, Tally>();
  readonly radiusDrops: Tally = new Map();
  radiusRetransmissions = 0;

  /** Requests of every kind, RADIUS included. */
  get served(): number {
    return this.durations.reduce((sum, count) => sum + count);
  }

  request({ type }: ServedRequest, reply: ServedReply, elapsedMs: number): void {
    let results = this.requests.get(type);
    if (!results) this.requests.set(type, (results = new Map<string, number>()));
    addOne(results, resultName(reply));
    if (reply.type === 'entry') this.logons[reply.decidedBy][reply.code === 0 ? 'allowed' : 'refused']++;
    this.duration(elapsedMs);
  }

  duration(elapsedMs: number): void {
    const seconds = elapsedMs / 1000;
    let bucket = 0;
    while (seconds > (BUCKET_SECONDS[bucket] ?? Infinity)) bucket++;
    this.durations[bucket]!++;
    this.totalSeconds += seconds;
  }
}

export function addOne(tally: Tally, name: string): void {
  tally.set(name, (tally.get(name) ?? 0) + 1);
}
