// A target may be BUSY for a while, and may cut a list into pages where it likes. So against a target, a request is
// repeated until it is served, and a list is judged whole: the fixture's pages are joined, and so are the target's.
import { ERRORS } from '../../protocol/errors.js';
import type { Message, Request } from '../../protocol/messages.js';
import { sleep, systemClock } from '../../support/time.js';
import { exchangesOf, type RecordedExchange } from '../fixture/exchanges.js';
import type { MessageStep, Numbered } from '../fixture/format.js';
import { withoutRecordedValue } from '../fixture/template.js';
import type { CapturedFrame } from '../frames/passive-reader.js';
import type { ReplayContext } from './replay-context.js';

/** Sends a request that the fixture lacks. Undefined if no reply comes, or the connection takes no more requests. */
export type AskTarget = (request: Message) => Promise<CapturedFrame | undefined>;

export const RETRY_MS = 100;
const MAX_PAGES = 100_000;

const isListRequest = ({ type }: { readonly type: string }): boolean =>
  type === 'groupMembers' || type === 'listEquivalences' || type === 'getPopulation';

/** The steps, with each list that was read to its end as one request and one reply. */
export function joinPages(steps: readonly Numbered[]): Numbered[] {
  const lists = exchangesOf(steps).filter(({ request }) => isListRequest(request.message));
  const withCursor = (cursor: unknown): RecordedExchange[] =>
    lists.filter(({ request }) => withoutRecordedValue(request.message.cursor) === withoutRecordedValue(cursor));
  const replacements = new Map<Numbered, Numbered[]>();
  for (const first of withCursor(undefined)) {
    const pages = [first];
    for (let last = first; last.reply.message.cursor !== undefined; pages.push(last)) {
      const [next, ...others] = withCursor(last.reply.message.cursor);
      const followsOn = next?.reply.message.type === first.reply.message.type && !next.reply.message.code;
      if (!followsOn || others.length > 0 || pages.includes(next)) break;
      last = next;
    }
    if (pages.length === 1 || pages.at(-1)!.reply.message.cursor !== undefined) continue;
    const name = first.reply.message.type === 'page' ? 'items' : 'events';
    const items = pages.flatMap(({ reply }) => (reply.message[name] ?? []) as unknown[]);
    for (const { request, reply } of pages.slice(1)) replacements.set(request, []).set(reply, []);
    replacements.set(first.reply, [
      { ...first.reply, message: { ...first.reply.message, [name]: items, cursor: undefined } },
    ]);
  }
  return steps.flatMap((step) => replacements.get(step) ?? [step]);
}

/** The reply to judge in place of `arrived`. */
export async function wholeReply(
  context: ReplayContext,
  step: Numbered<MessageStep>,
  { request, arrived, ask }: { readonly request: Message; readonly arrived: CapturedFrame; readonly ask: AskTarget },
): Promise<CapturedFrame> {
  let reply = step.message.type === 'refusal' ? arrived : await onceServed(context, request, arrived, ask);
  const wantsAll = isListRequest(request) && step.message.cursor === undefined && !('cursor' in request);
  const pages: Message<'page' | 'events'>[] = [];
  while (isListRequest(request) && (reply.message?.type === 'page' || reply.message?.type === 'events')) {
    const page = reply.message;
    const fault = pages.push(page) > MAX_PAGES ? 'The list does not end' : faultOfPage(page, request as Request);
    if (fault !== undefined) context.report('different', step, fault);
    if (fault !== undefined || !wantsAll || page.cursor === undefined) return { ...reply, message: joined(pages) };
    const further = { ...request, cursor: page.cursor };
    const next = await ask(further);
    if (!next) {
      context.report('missing', step, 'The next page did not arrive');
      return { ...reply, message: joined(pages) };
    }
    reply = await onceServed(context, further, next, ask);
  }
  return reply;
}

export async function onceServed(
  context: ReplayContext,
  request: Message,
  arrived: CapturedFrame,
  ask: AskTarget,
): Promise<CapturedFrame> {
  const passes = ({ message }: CapturedFrame): boolean =>
    message?.type === 'refusal' &&
    request.type !== 'ping' &&
    (message.code === ERRORS.BUSY.code ||
      (message.code === ERRORS.LEASE_HELD.code && context.judge?.isBeforeFirstLease === true));
  const deadline = systemClock.monotonic() + context.options.timeoutMs;
  let reply = arrived;
  while (passes(reply) && systemClock.monotonic() < deadline) {
    await sleep(systemClock, RETRY_MS);
    const next = await ask(request);
    if (!next) break;
    reply = next;
  }
  return reply;
}

function faultOfPage(page: Message<'page' | 'events'>, request: Request): string | undefined {
  if (page.type === 'page')
    return page.cursor !== undefined && page.items.length === 0
      ? 'A page has a cursor and no item (DIR-10)'
      : undefined;
  const isTooLong = 'max' in request && page.events.length > request.max;
  return isTooLong ? `A page has ${page.events.length} events, and max is ${request.max} (PRV-19)` : undefined;
}

function joined(pages: readonly Message<'page' | 'events'>[]): Message {
  const last = pages.at(-1)!;
  if (last.type === 'events')
    return { ...last, events: pages.flatMap((page) => ('events' in page ? page.events : [])) };
  const items = last.code === 0 ? pages.flatMap((page) => ('items' in page ? page.items : [])) : last.items;
  return { ...last, items };
}
