// Keeps the core's copy of this platform's held adoptions up to date, so that administrators see them there.
//
// The whole list goes each time, page after page on one connection, so that one store gets all of it. It goes when it
// differs from the last one that a core took. While it has entries it also goes under a new journal, since a restored
// core has lost it, and every ten minutes. A file in the site says that a core may have entries from us. Without that
// file an empty list is never sent; with it, one is sent after each start, since the last run may have ended first.
import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { adoptionBytes, boundedAdoption, MAX_ADOPTIONS } from '../../protocol/adoptions.js';
import type { HeldAdoption } from '../../protocol/messages.js';
import { returnCodeName } from '../../protocol/return-codes.js';
import { unlessAborted } from '../../support/async.js';
import { FanoutError, messageOf } from '../../support/errors.js';
import { writeFileDurably } from '../../support/files.js';
import { LogThrottle } from '../../support/log-throttle.js';
import type { Log } from '../../support/log.js';
import type { Site } from '../../support/site.js';
import { Backoff, sleep, systemClock, type Clock } from '../../support/time.js';
import { RequestError } from '../../transport/errors.js';
import type { ProtocolSession } from '../../transport/session.js';

export interface AdoptionSource {
  /** It is read a page at a time, and logons get a turn between pages. */
  list(): Iterable<HeldAdoption>;
  /** Moves whenever the list may have. It is asked every second, so it must cost little however long the list is. */
  revision(): unknown;
  /** The journal that a Receiver last attached to. */
  journal(): string | undefined;
}

/** A core that may take the report. */
export interface ReportTarget {
  readonly name: string;
  withSession(work: (session: Pick<ProtocolSession, 'request'>) => Promise<void>): Promise<void>;
}

export interface AdoptionReportOptions {
  readonly source: AdoptionSource;
  readonly site: Site;
  readonly log: Log;
  /** Default: the system's. */
  readonly clock?: Clock | undefined;
}

interface AdoptionPages {
  readonly revision: unknown;
  readonly pages: readonly (readonly HeldAdoption[])[];
  readonly total: number;
  readonly digest: string;
}

const CHECK_INTERVAL_MS = 1000;
const REPEAT_MS = 600_000;
const FIRST_RETRY_MS = 2000;
const MAX_RETRY_MS = 60_000;
/** While a long list keeps changing, as in a Full Sync, reports take at most a fifth of the time. */
const REST_FACTOR = 4;
const MAX_REST_MS = 5000;
/** Far less than a frame, and with a pause between, so that a logon at either end waits for one small page at most. */
const PAGE_BYTES = 8000;
const BETWEEN_PAGES_MS = 3;
const MARKER_TEXT = '{"format":1,"meaning":"A core may have a list of held adoptions from this platform."}\n';

export class AdoptionReport {
  readonly #source: AdoptionSource;
  readonly #marker: string;
  readonly #log: Log;
  readonly #clock: Clock;
  readonly #backoff: Backoff;
  /** One entry for each run of failures. */
  readonly #failureLog: LogThrottle;
  /** When each core last refused the request as one that it does not know. */
  readonly #unsupportedAt = new Map<string, number>();
  #snapshot: AdoptionPages | undefined;
  #sent: { readonly digest: string; readonly journal: string | undefined; readonly at: number } | undefined;
  #wasCut = false;

  constructor({ source, site, log, clock = systemClock }: AdoptionReportOptions) {
    this.#source = source;
    this.#marker = site.path('data', 'adoptions-reported.json');
    this.#log = log;
    this.#clock = clock;
    this.#backoff = new Backoff(clock, { firstMs: FIRST_RETRY_MS, maxMs: MAX_RETRY_MS });
    this.#failureLog = new LogThrottle(clock);
  }

  /** Reports each change until the signal aborts. Never rejects. */
  async watch(targets: () => readonly ReportTarget[], signal: AbortSignal): Promise<void> {
    while (!signal.aborted) {
      const began = this.#clock.monotonic();
      if (!this.#backoff.isPausing) await this.sendIfDue(targets(), signal);
      const restMs = Math.max(
        CHECK_INTERVAL_MS,
        Math.min(MAX_REST_MS, (this.#clock.monotonic() - began) * REST_FACTOR),
      );
      await sleep(this.#clock, restMs, { signal });
    }
  }

  /** For a Receiver: watches while `work` runs, and reports what that has left, unless it failed or was stopped. */
  async during(target: ReportTarget, stop: AbortSignal, work: () => Promise<void>): Promise<void> {
    const ended = new AbortController();
    const watching = this.watch(() => [target], ended.signal);
    await work().finally(() => {
      ended.abort();
      return watching;
    });
    if (!stop.aborted) await this.sendIfDue([target], stop);
  }

  /** Sends the list, if it is due, to the first target that takes it. One call at a time. Never rejects. */
  async sendIfDue(targets: readonly ReportTarget[], signal?: AbortSignal): Promise<void> {
    const supporting = targets.filter(
      ({ name }) => this.#clock.monotonic() - (this.#unsupportedAt.get(name) ?? -Infinity) >= REPEAT_MS,
    );
    if (supporting.length === 0) return;
    try {
      const journal = this.#source.journal();
      const snapshot = await this.#read();
      if (!this.#isDue(snapshot, journal)) return;
      if (!existsSync(this.#marker)) writeFileDurably(this.#marker, MARKER_TEXT);
      // A report that is cut short leaves the core with neither the old list nor the new one.
      this.#sent = undefined;
      if (!(await this.#sendToAny(supporting, snapshot, signal))) return;
      this.#sent = { digest: snapshot.digest, journal, at: this.#clock.monotonic() };
      this.#backoff.reset();
      this.#failureLog.forget();
    } catch (error) {
      if (!signal?.aborted) this.#noteFailure(error);
    }
  }

  #isDue({ total, digest }: AdoptionPages, journal: string | undefined): boolean {
    const sent = this.#sent;
    if (!sent) return total > 0 || existsSync(this.#marker);
    return (
      digest !== sent.digest ||
      (total > 0 && (journal !== sent.journal || this.#clock.monotonic() - sent.at >= REPEAT_MS))
    );
  }

  async #read(): Promise<AdoptionPages> {
    const revision = this.#source.revision();
    if (this.#snapshot && this.#snapshot.revision === revision) return this.#snapshot;
    const pages: HeldAdoption[][] = [];
    const hash = createHash('sha256');
    let total = 0;
    for (const page of pagesOf(this.#bounded(this.#source.list()))) {
      if (total > 0) await sleep(this.#clock, BETWEEN_PAGES_MS);
      pages.push(page);
      hash.update(JSON.stringify(page));
      total += page.length;
    }
    return (this.#snapshot = { revision, pages, total, digest: hash.digest('base64') });
  }

  *#bounded(list: Iterable<HeldAdoption>): Generator<HeldAdoption> {
    let count = 0;
    for (const held of list) {
      if (++count > MAX_ADOPTIONS) break;
      yield boundedAdoption(held);
    }
    if (count > MAX_ADOPTIONS && !this.#wasCut) {
      this.#log.warn(
        { id: 'FOG062W' },
        `A core shows only the first ${MAX_ADOPTIONS} held adoptions, and there are more`,
      );
    }
    this.#wasCut = count > MAX_ADOPTIONS;
  }

  /** False if none of them knows the request. */
  async #sendToAny(targets: readonly ReportTarget[], snapshot: AdoptionPages, signal?: AbortSignal): Promise<boolean> {
    const failures: string[] = [];
    for (const target of targets) {
      try {
        await target.withSession((session) => sendPages(this.#clock, session, snapshot, signal));
        return true;
      } catch (error) {
        signal?.throwIfAborted();
        if (error instanceof RequestError && error.code === 'UNSUPPORTED_REQUEST') this.#noteUnsupported(target.name);
        else failures.push(`${target.name}: ${messageOf(error)}`);
      }
    }
    if (failures.length > 0) throw new FanoutError(failures.join('. '));
    return false;
  }

  #noteUnsupported(core: string): void {
    if (!this.#unsupportedAt.has(core)) {
      const text = `Core ${core} takes no report of held adoptions, so they show only in "fanout links --held"`;
      this.#log.warn({ id: 'FOG060W', core }, text);
    }
    this.#unsupportedAt.set(core, this.#clock.monotonic());
  }

  #noteFailure(error: unknown): void {
    if (this.#failureLog.allows())
      this.#log.warn({ id: 'FOG061W' }, `Held adoptions were not reported. ${messageOf(error)}`);
    this.#backoff.fail();
  }
}

/** An empty list has one page. */
function* pagesOf(list: Iterable<HeldAdoption>): Generator<HeldAdoption[]> {
  let page: HeldAdoption[] = [];
  let bytes = 0;
  for (const held of list) {
    const size = adoptionBytes(held);
    if (bytes + size > PAGE_BYTES) {
      yield page;
      page = [];
      bytes = 0;
    }
    page.push(held);
    bytes += size;
  }
  yield page;
}

async function sendPages(
  clock: Clock,
  session: Pick<ProtocolSession, 'request'>,
  { pages, total }: AdoptionPages,
  signal?: AbortSignal,
): Promise<void> {
  let first = 0;
  for (const held of pages) {
    if (first > 0) await sleep(clock, BETWEEN_PAGES_MS);
    signal?.throwIfAborted();
    const asked = session.request({ type: 'putAdoptions', first, total, held });
    const reply = await (signal ? unlessAborted(asked, signal) : asked);
    if (!reply) throw new FanoutError('The report was stopped');
    const { code, reason } = reply;
    if (code !== 0) throw new FanoutError(`It answered ${returnCodeName(code)}${reason ? `: ${reason}` : ''}`);
    first += held.length;
  }
}
