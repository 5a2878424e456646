// The suite plays both sides of a gateway: it asks as a client, and answers as the gateway's two cores.
import { sleep, systemClock } from '../../support/time.js';
import { CouldNotRun, prepare } from '../run/case.js';
import { pings, pipeline, replyTo } from '../run/expect.js';
import { SECOND_CORE_MS, type FakeCoreName } from '../run/fake-cores.js';
import { DIAL_PROMPT_USER, type CaseContext } from '../run/case-context.js';
import type { WireValues } from '../wire/fields.js';
import { Inbox } from '../wire/inbox.js';
import type { SuiteLink } from '../wire/link.js';
import { errorCode, MESSAGES, type MessageName, type SpecErrorName } from '../wire/messages.js';
import { describe, type ObservedFrame } from '../wire/observation.js';
import { randomText } from './users.js';

/** A request that has reached one of the suite's cores. */
export interface RequestAtCore {
  readonly link: SuiteLink;
  readonly request: ObservedFrame;
  readonly coreName: FakeCoreName | undefined;
}

/** Gives the fields of the usual reply, or nothing if it has answered in some other way or means not to. */
export type ReplyScript = (asked: RequestAtCore, earlier: number) => WireValues | void;

export interface Relayed<List> {
  /** What the client got. */
  readonly answer: ObservedFrame;
  readonly asked: List;
}

/** Fewer requests than every acceptor must allow in flight. */
const MAX_REQUESTS_PER_CLIENT = 12;
const RETRY_MS = 200;
const FRESH_NAME_LENGTH = 7;

/** A handshake costs more than many requests, so a case keeps its client. */
const clientsOfCases = new WeakMap<CaseContext, SuiteLink>();

/** A name that no request left over from an earlier case has. It has no X, since the kit excludes CFX*. */
export const freshName = (): string => `CF${randomText('BCDFGHJKLMNPQRSTVWZ', FRESH_NAME_LENGTH - 2)}`;

export const aCheck = (): WireValues => ({ user: freshName(), password: 'k4-Sample' });

export const refusing =
  (code: SpecErrorName | number): ReplyScript =>
  ({ link, request }) =>
    link.reply(request, 'REFUSAL', { code: typeof code === 'number' ? code : errorCode(code) });

/** Asks the gateway once. The request need not reach a core. */
export async function exchange(
  t: CaseContext,
  type: MessageName,
  values: WireValues,
  script: ReplyScript,
  ccsid?: number,
): Promise<Relayed<RequestAtCore[]>> {
  const earlier = clientsOfCases.get(t);
  const fits = earlier?.ending === undefined && earlier?.page.ccsid === (ccsid ?? 1047);
  const client = fits ? earlier : await openClient(t, ccsid);
  clientsOfCases.set(t, client);
  const asked: RequestAtCore[] = [];
  // By the start of the name, so that a request whose name the platform has cut is seen too.
  const startOf = (name: string | undefined): string | undefined => name?.slice(0, FRESH_NAME_LENGTH).toUpperCase();
  const isOurs = ({ fields }: ObservedFrame): boolean =>
    fields.user === undefined || startOf(fields.user) === startOf(values.user as string | undefined);
  let isPrompt = true;
  intercept(t, isOurs, (one) => {
    const reply = script(one, asked.push(one) - 1);
    isPrompt &&= reply !== undefined;
    if (reply) one.link.reply(one.request, MESSAGES[one.request.name ?? 'PING'].reply as MessageName, reply);
    // A request that is left unanswered would hold a place on that connection in later cases.
    else t.onFinish(() => one.link.isUnanswered(one.request) && one.link.close());
  });
  const { limitMs, slackMs, patienceMs } = t.times;
  const since = systemClock.monotonic();
  const answer = await replyTo(client, type, client.send(type, values), limitMs + slackMs + patienceMs);
  if (isPrompt) t.doubts.noteRelay(systemClock.monotonic() - since);
  return { answer, asked };
}

/** Asks until the request reaches a core: a gateway may back off from its cores after an earlier case. */
export async function relay(
  t: CaseContext,
  type: MessageName,
  values: WireValues,
  script: ReplyScript,
  { ccsid }: { ccsid?: number } = {},
): Promise<Relayed<[RequestAtCore, ...RequestAtCore[]]>> {
  for (const deadline = systemClock.monotonic() + t.times.patienceMs; ; await sleep(systemClock, RETRY_MS)) {
    await readyCores(t);
    const { answer, asked } = await exchange(t, type, values, script, ccsid);
    if (asked.length > 0) return { answer, asked: asked as [RequestAtCore] };
    if (systemClock.monotonic() > deadline)
      throw new CouldNotRun(`The gateway asked no core, and answered ${describe(answer)}.`);
  }
}

export interface HeldRequests {
  /** It goes on growing as more arrive. */
  readonly asked: [RequestAtCore, ...RequestAtCore[]];
  readonly client: SuiteLink;
  /** The id of the client's request that caused this one. */
  readonly idOf: (asked: RequestAtCore) => number;
}

/** Sends password checks as a client, and leaves them unanswered at the cores. `also` is a connection that the case greeted. */
export async function holdRequests(
  t: CaseContext,
  count: number,
  { enough = count, also }: { enough?: number; also?: SuiteLink } = {},
): Promise<HeldRequests> {
  if (!also) await readyCores(t);
  const prefix = freshName().slice(0, 6);
  const arrivals = new Inbox<RequestAtCore>();
  const asked: RequestAtCore[] = [];
  const clients: SuiteLink[] = [];
  while (clients.length * MAX_REQUESTS_PER_CLIENT < count) clients.push(await openClient(t));
  intercept(
    t,
    ({ fields }) => fields.user?.toUpperCase().startsWith(prefix) === true,
    (one) => {
      t.onFinish(() => one.link.close());
      asked.push(one);
      arrivals.put(one);
    },
  );
  const checks = Array.from(
    { length: count },
    (_, index) => ['CHECK_PASSWORD', { ...aCheck(), user: `${prefix}${index + 1}` }] as const,
  );
  for (const client of clients) pipeline(client, checks.splice(0, MAX_REQUESTS_PER_CLIENT));
  while (asked.length < enough) {
    if (!(await arrivals.take(t.times.patienceMs)))
      throw new CouldNotRun(`Only ${asked.length} of ${count} checks reached a core.`);
  }
  const idOf = ({ request }: RequestAtCore): number => Number(request.fields.user?.slice(prefix.length));
  return { asked: asked as [RequestAtCore], client: clients[0] as SuiteLink, idOf };
}

export async function readyCores(t: CaseContext): Promise<void> {
  t.requirePlatform('authenticates', 'listens');
  const pingBoth = async (): Promise<void> => {
    const first = await t.greetedAt('core1');
    const second = await t.greetedAt('core2', SECOND_CORE_MS).catch(() => first);
    for (const link of [first, second]) await prepare('ping', () => pings(link));
  };
  // The platform may have failed a connection over the last request, and its client heard of that first.
  await pingBoth().catch(pingBoth);
}

/** A platform may dial its cores a moment before it listens. */
export async function openClient(t: CaseContext, ccsid?: number): Promise<SuiteLink> {
  t.requirePlatform('authenticates', 'listens');
  for (const deadline = systemClock.monotonic() + t.times.patienceMs; ; await sleep(systemClock, RETRY_MS)) {
    try {
      return await t.openByDialling({ ccsid });
    } catch (error) {
      if (!(error instanceof CouldNotRun) || systemClock.monotonic() > deadline) throw error;
    }
  }
}

/** Hands the case the requests that are its own, at either core for authentication. */
export function intercept(
  t: CaseContext,
  isOurs: (request: ObservedFrame) => boolean,
  take: (asked: RequestAtCore) => void,
): void {
  const fakeCores = t.requirePlatform();
  fakeCores.watch(t.transcript);
  fakeCores.interceptor = (request, link) => {
    const coreName = fakeCores.coreNameOf(link);
    if (
      coreName === 'provisioning' ||
      request.name === 'PING' ||
      request.fields.user === DIAL_PROMPT_USER ||
      !isOurs(request)
    )
      return false;
    take({ link, request, coreName });
    return true;
  };
  t.onFinish(() => {
    fakeCores.interceptor = undefined;
    fakeCores.watch(undefined);
  });
}
