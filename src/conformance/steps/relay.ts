// The suite at both sides of a gateway: it asks as a client, and answers as the gateway's two cores.
import { setTimeout as sleep } from 'node:timers/promises';
import { CouldNotRun, prepare } from '../case.js';
import { pings, pipeline, replyTo } from '../expect.js';
import { SECOND_CORE_MS, type Door } from '../station.js';
import { NUDGE, type Trial } from '../trial.js';
import type { Values } from '../wire/fields.js';
import { Inbox } from '../wire/inbox.js';
import type { Link } from '../wire/link.js';
import { MESSAGES, type MessageName } from '../wire/messages.js';
import { describe, type Frame } from '../wire/observation.js';
import { randomText } from './users.js';

/** A request that has reached one of the suite's cores. */
export interface Asked {
  readonly link: Link;
  readonly request: Frame;
  readonly door: Door | undefined;
}

/** Gives the fields of the usual reply, or nothing if it has answered in some other way or means not to. */
export type Script = (asked: Asked, earlier: number) => Values | void;

export interface Relayed<List> {
  /** What the client got. */
  readonly answer: Frame;
  readonly asked: List;
}

/** Fewer than any acceptor must allow in flight. */
const PER_CLIENT = 12;
const RETRY_MS = 200;

/** A name that no request left over from an earlier case has. It has no X, since the kit excludes CFX*. */
export const freshName = (): string => `CF${randomText('BCDFGHJKLMNPQRSTVWZ', 5)}`;

export const aCheck = (): Values => ({ user: freshName(), password: 'k4-Sample' });

/** Asks the gateway once. The request need not reach a core. */
export async function exchange(
  t: Trial,
  type: MessageName,
  values: Values,
  script: Script,
  ccsid?: number,
): Promise<Relayed<Asked[]>> {
  const front = await openFront(t, ccsid);
  const asked: Asked[] = [];
  const isOurs = ({ fields }: Frame): boolean =>
    fields.user === undefined || fields.user.toUpperCase() === (values.user as string | undefined)?.toUpperCase();
  intercept(t, isOurs, (one) => {
    const reply = script(one, asked.push(one) - 1);
    if (reply) one.link.reply(one.request, MESSAGES[one.request.name ?? 'PING'].reply as MessageName, reply);
    else t.afterwards(() => one.link.close());
  });
  const { limitMs, slackMs, patienceMs } = t.times;
  const answer = await replyTo(front, type, front.send(type, values), limitMs + slackMs + patienceMs);
  front.close();
  return { answer, asked };
}

/** Asks until the request reaches a core: a gateway may shun its cores for a while after an earlier case. */
export async function relay(
  t: Trial,
  type: MessageName,
  values: Values,
  script: Script,
  { ccsid }: { ccsid?: number } = {},
): Promise<Relayed<[Asked, ...Asked[]]>> {
  for (const deadline = performance.now() + t.times.patienceMs; ; await sleep(RETRY_MS)) {
    await readyCores(t);
    const { answer, asked } = await exchange(t, type, values, script, ccsid);
    if (asked.length > 0) return { answer, asked: asked as [Asked] };
    if (performance.now() > deadline)
      throw new CouldNotRun(`The gateway asked no core, and answered ${describe(answer)}.`);
  }
}

export interface Held {
  /** It goes on growing as more arrive. */
  readonly asked: [Asked, ...Asked[]];
  readonly front: Link;
  /** The id of the client's request that caused this one. */
  readonly idOf: (asked: Asked) => number;
}

/** Sends password checks as a client, and leaves them unanswered at the cores. `also` is a connection that the case greeted. */
export async function holdRequests(
  t: Trial,
  count: number,
  { enough = count, also }: { enough?: number; also?: Link } = {},
): Promise<Held> {
  if (!also) await readyCores(t);
  const prefix = freshName().slice(0, 6);
  const arrivals = new Inbox<Asked>();
  const asked: Asked[] = [];
  const fronts: Link[] = [];
  while (fronts.length * PER_CLIENT < count) fronts.push(await openFront(t));
  intercept(
    t,
    ({ fields }) => fields.user?.toUpperCase().startsWith(prefix) === true,
    (one) => {
      t.afterwards(() => one.link.close());
      asked.push(one);
      arrivals.put(one);
    },
  );
  const checks = Array.from(
    { length: count },
    (_, index) => ['CHECK_PASSWORD', { ...aCheck(), user: `${prefix}${index + 1}` }] as const,
  );
  for (const front of fronts) pipeline(front, checks.splice(0, PER_CLIENT));
  while (asked.length < enough) {
    if (!(await arrivals.take(t.times.patienceMs)))
      throw new CouldNotRun(`Only ${asked.length} of ${count} checks reached a core.`);
  }
  const idOf = ({ request }: Asked): number => Number(request.fields.user?.slice(prefix.length));
  return { asked: asked as [Asked], front: fronts[0] as Link, idOf };
}

export async function readyCores(t: Trial): Promise<void> {
  t.platformThat('authenticates', 'listens');
  const first = await t.greetedAt('core1');
  const second = await t.greetedAt('core2', SECOND_CORE_MS).catch(() => first);
  for (const link of [first, second]) await prepare('ping', () => pings(link));
}

/** A platform may dial its cores a moment before it listens. */
async function openFront(t: Trial, ccsid?: number): Promise<Link> {
  t.platformThat('authenticates', 'listens');
  for (const deadline = performance.now() + t.times.patienceMs; ; await sleep(RETRY_MS)) {
    try {
      return await t.openByDialling({ ccsid });
    } catch (error) {
      if (!(error instanceof CouldNotRun) || performance.now() > deadline) throw error;
    }
  }
}

function intercept(t: Trial, isOurs: (request: Frame) => boolean, take: (asked: Asked) => void): void {
  const station = t.platformThat();
  station.watch(t.transcript);
  station.interceptor = (request, link) => {
    const door = station.doorOf(link);
    if (door === 'provisioning' || request.name === 'PING' || request.fields.user === NUDGE || !isOurs(request))
      return false;
    take({ link, request, door });
    return true;
  };
  t.afterwards(() => {
    station.interceptor = undefined;
    station.watch(undefined);
  });
}
