// Keeps the outcomes of logons until a core has fetched and stored them (ASK-4).
//
// A logon only raises a count here and, while there is room, joins a queue. Nothing is sent unasked. A core asks about
// once a second and gets one batch of bounded size, so a flood of logons costs both ends no more than a busy morning. The
// counts are always whole. When logons come faster than they are fetched, those that the directory allowed are left out
// first, since the core has audited their password checks. The gateway's own audit trail has every one.
import { randomUUID } from 'node:crypto';
import { readFileSync, rmSync } from 'node:fs';
import { upperCase } from '../../acf2/model/names.js';
import type { LogonOutcome, LogonTally, Message } from '../../protocol/messages.js';
import { MAX_NAME_LENGTH } from '../../protocol/schema.js';
import { codeOf, messageOf } from '../../support/errors.js';
import { writeFileDurably } from '../../support/files.js';
import type { Log } from '../../support/log.js';
import { causeOfMessage } from '../../support/logon-causes.js';
import type { Site } from '../../support/site.js';
import { shortened } from '../../support/shorten.js';
import { MINUTE_MS, type Clock } from '../../support/time.js';
import type { LogonReply } from '../logon/replies.js';

type OpenTally = { -readonly [Field in keyof LogonTally]: number };

/** What a gateway that stops leaves for its next run. */
interface SavedReport {
  readonly format: number;
  readonly offered: Message<'logons'> | undefined;
  readonly waiting: LogonOutcome[];
  readonly tallies: OpenTally[];
  readonly omitted: number;
}

const FORMAT = 1;
const MAX_WAITING = 10_000;
const MAX_WAITING_PLAIN = 200;
/** Two days of minutes. */
const MAX_TALLIES = 2880;
/** With texts at their bounds, these fit one frame. */
const LOGONS_PER_BATCH = 100;
const TALLIES_PER_BATCH = 200;

export class LogonReport {
  readonly #clock: Clock;
  readonly #series = randomUUID();
  /** By logonid, how many of its logons under way have fallen back. */
  readonly #fallingBack = new Map<string, number>();
  #batches = 0;
  #offered: Message<'logons'> | undefined;
  #waiting: LogonOutcome[] = [];
  #tallies: OpenTally[] = [];
  #omitted = 0;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  /** Comes before the `add` of that logon. */
  noteFallback(logonid: string): void {
    this.#fallingBack.set(logonid, (this.#fallingBack.get(logonid) ?? 0) + 1);
  }

  add(user: string, source: string, { code, decidedBy, messages }: LogonReply): void {
    const at = this.#clock.now();
    const fallback = (decidedBy === 'local' && this.#takeFallback(upperCase(user))) || undefined;
    const tally = this.#tallyAt(at - (at % MINUTE_MS));
    if (code === 0) tally.allowed++;
    else tally.refused++;
    if (fallback) tally.fallbacks++;
    const isPlain = code === 0 && decidedBy === 'directory';
    if (this.#waiting.length >= (isPlain ? MAX_WAITING_PLAIN : MAX_WAITING)) this.#omitted++;
    else {
      const message = messages[0]?.id;
      // Never a message's own text: a site's exit sees the password, and could quote it.
      const reason = code === 0 ? undefined : causeOfMessage(message)?.reason;
      const [name, peer] = [shortened(upperCase(user), MAX_NAME_LENGTH), shortened(source, MAX_NAME_LENGTH)];
      this.#waiting.push({ at, user: name, code, fallback, source: peer, message, reason });
    }
  }

  /** The same batch goes to every core that asks, until one says that it has been stored. */
  next(taken: number | undefined): Message<'logons'> {
    if (taken === this.#offered?.batch) this.#offered = undefined;
    if (this.#offered) return this.#offered;
    const [logons, counts] = [this.#waiting.splice(0, LOGONS_PER_BATCH), this.#tallies.splice(0, TALLIES_PER_BATCH)];
    const empty = { type: 'logons', series: this.#series, batch: 0, logons, counts } as const;
    if (logons.length + counts.length === 0) return empty;
    this.#offered = { ...empty, batch: ++this.#batches, omitted: Math.min(this.#omitted, 2 ** 32 - 1) || undefined };
    this.#omitted = 0;
    return this.#offered;
  }

  /** Before the first logon. The file goes first, so that a crash cannot have its logons reported twice. */
  load(site: Site, log: Log): void {
    try {
      const text = readFileSync(savedPath(site), 'utf8');
      rmSync(savedPath(site));
      const { format, offered, waiting, tallies, omitted } = JSON.parse(text) as SavedReport;
      if (format !== FORMAT) throw new Error(`It has format ${format}; this release knows ${FORMAT}`);
      [this.#waiting, this.#tallies, this.#omitted] = [[...waiting], [...tallies], omitted];
      [this.#offered, this.#batches] = [offered, offered?.batch ?? 0];
    } catch (error) {
      if (codeOf(error) !== 'ENOENT') logLoss(log, site, error);
    }
  }

  /** After the last logon. */
  save(site: Site, log: Log): void {
    const [offered, waiting, tallies, omitted] = [this.#offered, this.#waiting, this.#tallies, this.#omitted];
    if (!offered && waiting.length + tallies.length === 0) return;
    try {
      const saved: SavedReport = { format: FORMAT, offered, waiting, tallies, omitted };
      writeFileDurably(savedPath(site), JSON.stringify(saved));
    } catch (error) {
      logLoss(log, site, error);
    }
  }

  #takeFallback(logonid: string): boolean {
    const count = this.#fallingBack.get(logonid) ?? 0;
    if (count > 1) this.#fallingBack.set(logonid, count - 1);
    else this.#fallingBack.delete(logonid);
    return count > 0;
  }

  #tallyAt(minute: number): OpenTally {
    const last = this.#tallies.at(-1);
    if (last?.at === minute) return last;
    const tally = { at: minute, allowed: 0, refused: 0, fallbacks: 0 };
    if (this.#tallies.push(tally) > MAX_TALLIES) this.#tallies.shift();
    return tally;
  }
}

/** Beside the locks, where no backup takes it: a restored copy would report the same logons again. */
function savedPath(site: Site): string {
  return site.path('run', 'unreported-logons.json');
}

function logLoss(log: Log, site: Site, error: unknown): void {
  const text = `Some logons will not be reported to a core, since ${savedPath(site)} cannot be used`;
  log.warn({ id: 'FOG090W' }, `${text}. ${messageOf(error)}`);
}
