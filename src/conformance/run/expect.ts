// What cases expect of a link. Each of these passes every outcome that the spec allows, and no other.
import { sleep, systemClock } from '../../support/time.js';
import { Breach, check, CouldNotRun } from './case.js';
import type { WireValues } from '../wire/fields.js';
import type { SuiteLink, FrameOverrides } from '../wire/link.js';
import { categoryOf, errorCode, MESSAGES, returnCode } from '../wire/messages.js';
import type { SpecErrorName, MessageName, ReturnName } from '../wire/messages.js';
import { describeCode, isFrame, isHangUp, seconds, type ObservedFrame, type Observation } from '../wire/observation.js';

const BUSY_TRIES = 20;

export function either(names: readonly string[]): string {
  return names.length < 2 ? names.join('') : `${names.slice(0, -1).join(', ')} or ${names.at(-1)}`;
}

export function isRefusal(seen: Observation, code: SpecErrorName): boolean {
  return isFrame(seen, 'REFUSAL') && seen.fields.code === errorCode(code);
}

export async function nextFrame(link: SuiteLink, name: MessageName, ms?: number): Promise<ObservedFrame> {
  const seen = await link.next(ms);
  check(isFrame(seen, name), name, seen);
  return seen;
}

export async function closes(link: SuiteLink, ms = link.patienceMs, rule?: string): Promise<void> {
  const seen = await link.next(ms);
  check(isHangUp(seen), 'a close, with no further frame', seen, rule);
}

/** "Fail with X": an ERROR with one of these codes, and then a close. */
export async function failsWith(
  link: SuiteLink,
  codes: SpecErrorName | SpecErrorName[],
  ms?: number,
): Promise<ObservedFrame> {
  const names = [codes].flat();
  const seen = await link.next(ms);
  const allowed = `ERROR ${either(names)}, and a close`;
  check(isFrame(seen, 'ERROR') && names.map(errorCode).includes(seen.fields.code ?? 0), allowed, seen);
  await closes(link, link.patienceMs, 'END-1');
  return seen;
}

/** Sends bad bytes. On an open connection a PING follows, whose PONG shows at once that they were let through. */
export function rejects(
  link: SuiteLink,
  bytes: Buffer,
  codes: SpecErrorName | SpecErrorName[],
): Promise<ObservedFrame> {
  link.write(bytes, ...(link.sessionKey ? [link.build('PING')] : []));
  return failsWith(link, codes);
}

/** The reply to the only request in flight: of the request's type of reply, or a REFUSAL. */
export async function replyTo(
  link: SuiteLink,
  request: MessageName | number,
  id: number,
  ms?: number,
): Promise<ObservedFrame> {
  const wanted = typeof request === 'number' ? [] : [MESSAGES[request].reply ?? ''];
  const seen = await link.next(ms);
  const fits = isFrame(seen) && seen.id === id && [...wanted, 'REFUSAL'].includes(seen.name ?? '');
  check(fits, `${wanted[0] ?? 'REFUSAL'} #${id}`, seen);
  return seen;
}

/** Sends a request and gives its reply. LIM-9 lets a target be BUSY, so that is tried again for a while. */
export async function ask(
  link: SuiteLink,
  request: MessageName | number,
  values: WireValues = {},
  overrides?: FrameOverrides,
): Promise<ObservedFrame> {
  const ms = link.patienceMs + (typeof values.waitMs === 'number' ? values.waitMs : 0);
  for (let tries = 1; ; tries++) {
    const reply = await replyTo(link, request, link.send(request, values, overrides), ms);
    if (!isRefusal(reply, 'BUSY') || request === 'PING') return reply;
    if (tries === BUSY_TRIES) throw new CouldNotRun(`The target was BUSY for ${seconds(link.patienceMs)}.`);
    await sleep(systemClock, link.patienceMs / BUSY_TRIES);
  }
}

/** As `ask`, where a REFUSAL is not allowed. */
export async function served(
  link: SuiteLink,
  request: MessageName,
  values: WireValues = {},
  overrides?: FrameOverrides,
): Promise<ObservedFrame> {
  const reply = await ask(link, request, values, overrides);
  check(reply.name !== 'REFUSAL', MESSAGES[request].reply ?? '', reply);
  return reply;
}

export function checkCode(reply: ObservedFrame, ...codes: ReturnName[]): void {
  const numbers = codes.map(returnCode);
  const fits = reply.name !== 'REFUSAL' && numbers.includes(reply.fields.code ?? -1);
  check(fits, `code ${either(numbers.map(describeCode))}`, reply);
}

export async function gives(
  link: SuiteLink,
  request: MessageName,
  values: WireValues,
  ...codes: ReturnName[]
): Promise<ObservedFrame> {
  const reply = await ask(link, request, values);
  checkCode(reply, ...codes);
  return reply;
}

/** "Refuse with X": a REFUSAL with that code, and the connection carries on. */
export async function refuses(
  link: SuiteLink,
  request: MessageName | number,
  values: WireValues,
  code: SpecErrorName,
): Promise<void> {
  const reply = await ask(link, request, values);
  check(isRefusal(reply, code), `REFUSAL ${code}`, reply);
  await pings(link);
}

/** A PONG proves that the target has read all that came before, and carries on. */
export async function pings(link: SuiteLink, overrides?: FrameOverrides): Promise<void> {
  await served(link, 'PING', {}, overrides);
}

/** One reply for each of these ids, in any order. */
export async function replies(
  link: SuiteLink,
  ids: readonly number[],
  ms?: number,
): Promise<Map<number, ObservedFrame>> {
  const waiting = new Set(ids);
  const found = new Map<number, ObservedFrame>();
  while (waiting.size > 0) {
    const seen = await link.next(ms);
    if (!isFrame(seen) || categoryOf(seen.type) !== 'reply' || !waiting.delete(seen.id)) {
      throw new Breach(`one reply for each request; ${waiting.size} of ${ids.length} still have none`, seen);
    }
    found.set(seen.id, seen);
  }
  return found;
}

/** Sends requests in one piece, and gives their ids. */
export function pipeline(link: SuiteLink, requests: readonly (readonly [MessageName, WireValues])[]): number[] {
  const first = link.lastId + 1;
  link.write(...requests.map(([type, values]) => link.build(type, values)));
  link.resume();
  return requests.map((_, index) => first + index);
}

/** An end allows at least nine tenths of a time limit. `since` is from before the target's own clock can have started. */
export function checkNotEarly(since: number, limitMs: number): void {
  const waited = systemClock.monotonic() - since;
  check(waited >= limitMs * 0.9, `at least ${seconds(limitMs * 0.9)} of time`, `the end after ${seconds(waited)}`);
}
