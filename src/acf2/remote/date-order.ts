// Holds ACF2.DATEFORMAT against what the host prints. Each clue is a set of the orders that it allows. From the surest:
//
// 1. Any date must be a real one.
// 2. A record that the job has just changed bears today's date.
// 3. GSO OPTS names the order, though the record may not be in force yet.
// 4. What has happened is not in the future.
//
// The first rank that rules the statement out, or leaves no other order, decides. A dispute is saved, and ends when a
// job confirms the statement or the statement is changed.
import { FanoutError } from '../../support/errors.js';
import { formatMessage } from '../../support/message-ids.js';
import type { AcfCommand } from '../model/commands.js';
import { DATE_ORDERS, daysSince, parseDate, type DateOrder } from '../model/dates.js';
import type { AcfField, FieldTable } from '../model/fields.js';
import type { RemoteContext } from './context.js';
import type { CardGroup } from './job-output.js';
import type { RecordId } from './listed-records.js';
import { readLogonid } from './listing.js';
import type { RemoteState } from './saved-state.js';

/** It is saved as JSON, so its keys never change. */
export interface DateDispute {
  /** What the statement said. */
  readonly order: DateOrder;
  readonly text: string;
}

interface DateClue {
  readonly allows: readonly DateOrder[];
  readonly source: string;
}

interface PrintedDate {
  readonly text: string;
  readonly source: string;
  /** 'lastChange' is past too. */
  readonly meaning: 'any' | 'past' | 'lastChange';
}

type HostListing = readonly [RecordId, readonly string[] | undefined];

const LIST_OPTIONS: readonly CardGroup[] = [['SET CONTROL(GSO)'], ['LIST OPTS']];
const DATE_OPTION = /(?:^| )DATE\((MDY|DMY|YMD)\)/m;
const LAST_CHANGED = /^ {0,3}\S+ +\/ \S+ +LAST CHANGED BY \S+ +ON (\d\d\/\d\d\/\d\d)/;
const AS_TEXT: AcfField = { type: 'character', length: 14 };
/** Time zones can put the host's date this many days from ours. */
const ZONE_DAYS = 2;

/** Why no date is sent or acted on, if that is so. */
export function dateDisputeOf({ mirror, options }: RemoteContext): string | undefined {
  const dispute = mirror.state.get('dateDispute', '');
  return dispute?.order === options.dateOrder ? formatMessage({ id: 'FOZ072E', text: dispute.text }) : undefined;
}

export function throwIfDatesDisputed(state: RemoteState, order: DateOrder): void {
  const dispute = state.get('dateDispute', '');
  if (dispute?.order === order) throw new FanoutError({ id: 'FOZ072E', text: dispute.text });
}

/** One for each session with the host. */
export class DateOrderCheck {
  readonly #context: RemoteContext;
  #hasAsked = false;

  constructor(context: RemoteContext) {
    this.#context = context;
  }

  /** What to add to the next job. */
  questions(): readonly CardGroup[] {
    return this.#hasAsked ? [] : LIST_OPTIONS;
  }

  objectionTo(command: AcfCommand): string | undefined {
    if (!('logonid' in command && 'fields' in command)) return undefined;
    const table = this.#context.mirror.store.fieldTable();
    const [name] = Object.entries(command.fields).find(([field, value]) => value && isDated(table.get(field))) ?? [];
    const dispute = name && dateDisputeOf(this.#context);
    return dispute && `${name} of ${command.logonid} cannot be set. ${dispute}`;
  }

  /** Call it before the listings reach the mirror. `answers` are those to `questions`. */
  async examine(
    listings: readonly HostListing[],
    answers: readonly (readonly string[] | undefined)[],
    { justChanged }: { readonly justChanged: boolean },
  ): Promise<void> {
    const { options, mirror, clock } = this.#context;
    this.#hasAsked = true;
    const now = new Date(clock.now());
    const printed = printedDates(listings, mirror.store.fieldTable());
    const dates = [...new Map(printed.map((date) => [date.text + date.meaning, date])).values()];
    const changes = justChanged ? dates.filter(({ meaning }) => meaning === 'lastChange') : [];
    const past = dates.filter(({ meaning }) => meaning !== 'any');
    const option = DATE_OPTION.exec(answers.flat().join('\n'))?.[1] as DateOrder | undefined;
    const ranks = [
      cluesFrom(dates, () => true, ''),
      cluesFrom(changes, (date) => Math.abs(daysSince(date, now)) <= ZONE_DAYS, ' for today'),
      option ? [{ allows: [option], source: `GSO OPTS has DATE(${option})` }] : [],
      cluesFrom(past, (date) => daysSince(date, now) >= -ZONE_DAYS, ', which cannot be in the future'),
    ];
    for (const clues of ranks) {
      const against = clues.find(({ allows }) => !allows.includes(options.dateOrder));
      if (against) return this.#dispute(against, ranks.flat());
      if (clues.some(({ allows }) => allows.length === 1)) return this.#endDispute();
    }
    if (dateDisputeOf(this.#context) === undefined) await this.#endDispute();
  }

  async #dispute(against: DateClue, clues: readonly DateClue[]): Promise<void> {
    const { options, mirror, warnings } = this.#context;
    const agreed = against.allows.filter((order) => clues.every(({ allows }) => allows.includes(order)));
    const text =
      `ACF2.DATEFORMAT is ${options.dateOrder}, but on the host ${against.source}. No date is sent or acted on. ` +
      `Put ACF2.DATEFORMAT ${(agreed.length > 0 ? agreed : against.allows).join(' or ')} in ASAMCONF, and restart.`;
    if (warnings.allows('DATES')) options.log.error({ id: 'FOZ072E' }, text);
    if (dateDisputeOf(this.#context) !== undefined) return;
    await mirror.store.connection.write(() => {
      mirror.state.set('dateDispute', '', { order: options.dateOrder, text });
      for (const name of mirror.store.logonidNames()) mirror.markIfMisdated(name);
    });
  }

  async #endDispute(): Promise<void> {
    const { options, mirror, warnings } = this.#context;
    if (!mirror.state.get('dateDispute', '')) return;
    await mirror.state.write('dateDispute', '', undefined);
    warnings.forget('DATES');
    options.log.info({ id: 'FOZ073I' }, `The host's dates no longer contradict ACF2.DATEFORMAT ${options.dateOrder}`);
  }
}

function isDated(field: AcfField | undefined): boolean {
  return field?.type === 'date' || field?.type === 'timestamp';
}

/** A date that fits no order, such as 00/00/00, says nothing. */
function cluesFrom(dates: readonly PrintedDate[], fits: (date: string) => boolean, remark: string): DateClue[] {
  return dates.flatMap(({ text, source }) => {
    const allows = DATE_ORDERS.filter((order) => {
      const date = parseDate(text, order);
      return date !== undefined && fits(date);
    });
    return allows.length > 0 ? { allows, source: `${source} ${text}${remark}` } : [];
  });
}

/** A logonid goes through the parser, with its dates as text, so that a date in somebody's NAME is no clue. */
function printedDates(listings: readonly HostListing[], table: FieldTable): PrintedDate[] {
  const dateFields = new Map([...table].flatMap(([name, field]) => (isDated(field) ? [[name, AS_TEXT] as const] : [])));
  return listings.flatMap(([record, lines = []]): PrintedDate[] => {
    const [, logonid] = /^LID (.+)/.exec(record) ?? [];
    if (logonid === undefined) {
      const texts = lines.flatMap((line) => LAST_CHANGED.exec(line)?.[1] ?? []);
      return texts.map((text) => ({ text, source: 'a record is LAST CHANGED ON', meaning: 'lastChange' }));
    }
    const { found = {} } = readLogonid(lines, logonid, dateFields, 'MDY');
    return Object.entries(found).map(([name, value]) => ({
      text: String(value).replace(/-.*/, ''),
      source: `${logonid} has ${name}`,
      meaning: name === 'UPD-TOD' ? 'lastChange' : table.get(name)?.kept ? 'past' : 'any',
    }));
  });
}
