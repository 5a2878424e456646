import { ReturnCode } from '../../protocol/return-codes.js';
import { systemClock, type Clock } from '../../support/time.js';
import type { ServedReply, ServedRequest } from './audit.js';
import { resultName } from './audit.js';
import { FALLBACK_CAUSES, type FallbackCause } from '../logon/context.js';
import { CHANGE_NOT_STORED, COPY_IN_DOUBT, FAILED, NO_DIRECTORY, TOO_BUSY, type LogonReply } from '../logon/replies.js';
import { LogonReport } from '../questions/logon-report.js';

/** The upper bounds of the duration histogram. */
export const BUCKET_SECONDS = [0.001, 0.005, 0.025, 0.1, 0.5, 2.5, 10] as const;

export type Tally = Map<string, number>;

/** Why a logon did not get the directory's verdict, through no fault of its user. */
export type LogonTrouble = 'fallback' | 'unavailable' | 'busy' | 'failed';

const TROUBLE_OF_MESSAGE = new Map<string | undefined, LogonTrouble>([
  [NO_DIRECTORY.message.id, 'unavailable'],
  [COPY_IN_DOUBT.message.id, 'unavailable'],
  [TOO_BUSY.message.id, 'busy'],
  [FAILED.message.id, 'failed'],
  [CHANGE_NOT_STORED.message.id, 'failed'],
]);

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
  /** Requests that got no verdict, by trouble. Fallbacks have a tally of their own. */
  readonly undecided: Tally = new Map([...TROUBLE_OF_MESSAGE.values()].map((trouble) => [trouble, 0]));
  /** When each was last met, on the monotonic clock, and how many logons the directory had allowed by then. */
  readonly lastTroubles = new Map<LogonTrouble, { readonly at: number; readonly allowedBefore: number }>();
  /** What the cores have yet to fetch. */
  readonly report: LogonReport;
  readonly #clock: Clock;

  constructor(clock: Clock = systemClock) {
    this.report = new LogonReport(clock);
    this.#clock = clock;
  }

  /** Requests of every kind, RADIUS included. */
  get served(): number {
    return this.durations.reduce((sum, count) => sum + count);
  }

  request({ type }: ServedRequest, reply: ServedReply, elapsedMs: number): void {
    let results = this.requests.get(type);
    if (!results) this.requests.set(type, (results = new Map<string, number>()));
    addOne(results, resultName(reply));
    if (reply.type === 'entry') this.logons[reply.decidedBy][reply.code === 0 ? 'allowed' : 'refused']++;
    if (reply.type === 'entry') this.logonReply(reply);
    else if (reply.type === 'verdict' && reply.code === ReturnCode.AS_NOAGENT) this.#noteUndecided('unavailable');
    this.duration(elapsedMs);
  }

  /** Notes the trouble that it shows, if any. */
  logonReply({ code, messages }: LogonReply): void {
    const trouble = code === ReturnCode.AS_OK ? undefined : TROUBLE_OF_MESSAGE.get(messages[0]?.id);
    if (trouble) this.#noteUndecided(trouble);
  }

  fallback(cause: FallbackCause): void {
    addOne(this.fallbacks, cause);
    // AUTH LOCAL shows by itself, and is over when the operator says so.
    if (cause !== 'auth_local') this.#noteTrouble('fallback');
  }

  duration(elapsedMs: number): void {
    const seconds = elapsedMs / 1000;
    let bucket = 0;
    while (seconds > (BUCKET_SECONDS[bucket] ?? Infinity)) bucket++;
    this.durations[bucket]!++;
    this.totalSeconds += seconds;
  }

  #noteUndecided(trouble: LogonTrouble): void {
    addOne(this.undecided, trouble);
    this.#noteTrouble(trouble);
  }

  #noteTrouble(trouble: LogonTrouble): void {
    this.lastTroubles.set(trouble, { at: this.#clock.monotonic(), allowedBefore: this.logons.directory.allowed });
  }
}

export function addOne(tally: Tally, name: string): void {
  tally.set(name, (tally.get(name) ?? 0) + 1);
}
