// Servers in order of preference, and the rules for putting a request to them (CLI-1 to CLI-5).
import { isDeepStrictEqual } from 'node:util';
import type { Reply, ReplyTo, Request } from '../protocol/messages.js';
import { ReturnCode } from '../protocol/return-codes.js';
import { within } from '../support/async.js';
import { systemClock, type Clock } from '../support/time.js';
import { ServerLink, type LinkState, type ServerLinkOptions } from './link.js';
import { moreSerious, overloaded, unreachable, type NoAnswer } from './no-answer.js';

export interface ServerAddress {
  readonly host: string;
  readonly port: number;
  /** Lower groups are tried first, and the servers of a group take turns. */
  readonly pref: number;
  readonly holder?: string | undefined;
}

export interface ServerPoolOptions extends Omit<ServerLinkOptions, 'holder' | 'clock'> {
  readonly servers: readonly ServerAddress[];
  /** For one request, over all servers. */
  readonly deadlineMs: number;
  /** Default: the system's. */
  readonly clock?: Clock | undefined;
}

export interface ServerStatus {
  readonly name: string;
  readonly pref: number;
  readonly state: LinkState;
  readonly answered: number;
  readonly inFlight: number;
  /** Why it is not up. */
  readonly trouble?: string;
}

export type PoolAnswer<R extends Request> = ReplyTo<R['type']> | NoAnswer;

/** Whatever answers requests: a pool, or something that stands in for one. */
export interface RequestSender {
  ask<R extends Request>(request: R): Promise<PoolAnswer<R>>;
}

interface PreferenceGroup {
  readonly pref: number;
  readonly links: readonly ServerLink[];
  /** The index of the link to try first, so that the servers take turns. */
  next: number;
}

/** How often one request has been put to each server. */
type Tries = Map<ServerLink, number>;

/** A request that a living server has not answered in time, and still may. */
interface OverdueRequest {
  readonly link: ServerLink;
  readonly miss: NoAnswer;
  readonly lateAnswer: () => Promise<Reply | NoAnswer>;
}

/** A lost connection says little about its server, so that server gets one more try on a new one. */
const MAX_TRIES = 2;

export class ServerPool implements RequestSender {
  readonly #onChange: (status: ServerStatus) => void;
  readonly #waiting = new Set<() => void>();
  readonly #closingLinks = new Set<Promise<void>>();
  #groups: readonly PreferenceGroup[] = [];
  #clock = systemClock;
  #timeoutMs = 0;
  #deadlineMs = 0;

  constructor(options: ServerPoolOptions, onChange: (status: ServerStatus) => void = () => undefined) {
    this.#onChange = onChange;
    this.configure(options);
  }

  /** Keeps the connections that still fit. The others finish what they have in flight. */
  configure({ servers, deadlineMs, clock = systemClock, ...shared }: ServerPoolOptions): void {
    const old = this.#links();
    const linkTo = ({ host, port, holder }: ServerAddress): ServerLink =>
      old.find(
        (link) => link.host === host && link.port === port && sameOptions(link.options, { ...shared, holder, clock }),
      ) ?? new ServerLink(host, port, { ...shared, holder, clock }, (link) => this.#changed(link));
    const prefs = [...new Set(servers.map(({ pref }) => pref))].sort((a, b) => a - b);
    this.#timeoutMs = shared.timeoutMs;
    this.#clock = clock;
    this.#deadlineMs = deadlineMs;
    this.#use(prefs.map((pref) => ({ pref, links: servers.filter((s) => s.pref === pref).map(linkTo), next: 0 })));
  }

  status(): ServerStatus[] {
    return this.#groups.flatMap(({ pref, links }) => links.map((link) => statusOf(link, pref)));
  }

  /** Resolves to a server's verdict, or to why there is none. */
  async ask<R extends Request>(request: R): Promise<PoolAnswer<R>> {
    const began = this.#clock.monotonic();
    let tries: Tries | undefined;
    let miss: NoAnswer | undefined;
    let overdue: OverdueRequest[] | undefined;
    for (let leftMs = this.#deadlineMs; leftMs > 0; leftMs = began + this.#deadlineMs - this.#clock.monotonic()) {
      const link = this.#choose(tries);
      if (!link)
        return overdue ? ((await this.#awaitOverdue(overdue, miss, leftMs)) as PoolAnswer<R>) : this.#giveUp(miss);
      if (link.state === 'connecting') {
        await this.#nextChange(leftMs);
        continue;
      }
      // The last server that is left gets all the time that is left.
      const timeoutMs = this.#hasOther(link, tries) ? Math.min(this.#timeoutMs, leftMs) : leftMs;
      const answer = await link.request(request, timeoutMs);
      const missed = noAnswerIn(answer as Reply | NoAnswer, link);
      if (!missed) return answer;
      const { lateAnswer, ...plain } = missed;
      if (missed.why === 'unsendable' || (missed.uncertain && changesSomething(request))) return plain;
      if (lateAnswer) (overdue ??= []).push({ link, miss: { ...plain, uncertain: false }, lateAnswer });
      else miss = moreSerious(miss, { ...plain, uncertain: false });
      tries ??= new Map();
      tries.set(link, missed.connectionEnded ? (tries.get(link) ?? 0) + 1 : MAX_TRIES);
    }
    for (const late of overdue ?? []) miss = moreSerious(miss, late.miss);
    const untried = this.#links().find((link) => isConnected(link) && !tries?.has(link));
    return this.#giveUp(untried ? overloaded(`The deadline passed before ${untried.name} could be asked`) : miss);
  }

  async close(): Promise<void> {
    this.#use([]);
    await Promise.all(this.#closingLinks);
  }

  #links(): ServerLink[] {
    return this.#groups.flatMap((group) => group.links);
  }

  #use(groups: readonly PreferenceGroup[]): void {
    const old = this.#links();
    this.#groups = groups;
    const kept = new Set(this.#links());
    for (const link of old.filter((link) => !kept.has(link))) {
      const closed: Promise<void> = link.close().finally(() => this.#closingLinks.delete(closed));
      this.#closingLinks.add(closed);
    }
    for (const wake of this.#waiting) wake();
  }

  #choose(tries: Tries | undefined): ServerLink | undefined {
    let lastResort: ServerLink | undefined;
    for (const group of this.#groups) {
      const { links } = group;
      let connecting: ServerLink | undefined;
      for (let step = 0; step < links.length; step++) {
        const index = (group.next + step) % links.length;
        const link = links[index]!;
        if (tries?.get(link) === MAX_TRIES) continue;
        if (link.state === 'up') {
          group.next = index + 1;
          return link;
        }
        if (link.state === 'connecting' && !tries?.has(link)) connecting ??= link;
        else if (link.state === 'slow' || link.state === 'connecting') lastResort ??= link;
      }
      if (connecting) return connecting;
    }
    return lastResort;
  }

  #hasOther(chosen: ServerLink, tries: Tries | undefined): boolean {
    for (const { links } of this.#groups) {
      for (const link of links) {
        if (link === chosen || tries?.get(link) === MAX_TRIES) continue;
        if (link.state !== 'down' && link.state !== 'rejected') return true;
      }
    }
    return false;
  }

  /**
   * With no server left to ask, those that were too slow get the rest of the time. One that was waiting for a hung
   * directory then says so, and the outage is not taken for overload, which would refuse the logon.
   */
  async #awaitOverdue(
    overdue: readonly OverdueRequest[],
    miss: NoAnswer | undefined,
    leftMs: number,
  ): Promise<Reply | NoAnswer> {
    const misses = overdue.map((request) => request.miss);
    const firstVerdict = new Promise<Reply | NoAnswer | undefined>((resolve, reject) => {
      const answers = overdue.map(async ({ link, lateAnswer }, index) => {
        const answer = await lateAnswer();
        const missed = noAnswerIn(answer, link);
        if (missed) misses[index] = { ...missed, uncertain: false };
        else resolve(answer);
      });
      Promise.all(answers).then(() => resolve(undefined), reject);
    });
    const verdict = await within(this.#clock, leftMs, firstVerdict, () => undefined);
    return verdict ?? this.#giveUp(misses.reduce<NoAnswer | undefined>(moreSerious, miss));
  }

  #giveUp(miss: NoAnswer | undefined): NoAnswer {
    const troubles = this.#links().flatMap((link) => (isConnected(link) ? [] : [link.trouble]));
    return troubles.reduce<NoAnswer | undefined>(moreSerious, miss) ?? unreachable('No server is configured');
  }

  #nextChange(limitMs: number): Promise<void> {
    return new Promise((resolve) => {
      const wake = (): void => {
        timer.cancel();
        this.#waiting.delete(wake);
        resolve();
      };
      const timer = this.#clock.after(limitMs, wake);
      this.#waiting.add(wake);
    });
  }

  #changed(link: ServerLink): void {
    const group = this.#groups.find(({ links }) => links.includes(link));
    if (group) this.#onChange(statusOf(link, group.pref));
    for (const wake of this.#waiting) wake();
  }
}

function isConnected({ state }: ServerLink): boolean {
  return state === 'up' || state === 'slow';
}

function statusOf({ name, state, answered, load, trouble }: ServerLink, pref: number): ServerStatus {
  return { name, pref, state, answered, inFlight: load, ...(state !== 'up' && { trouble: trouble.text }) };
}

function sameOptions(a: ServerLinkOptions, b: ServerLinkOptions): boolean {
  return a.codePage.ccsid === b.codePage.ccsid && isDeepStrictEqual({ ...a, codePage: 0 }, { ...b, codePage: 0 });
}

/** Code 3 is no verdict. An ENTRY always is one, since the gateway behind it has already tried every core. */
function noAnswerIn(answer: Reply | NoAnswer, link: ServerLink): NoAnswer | undefined {
  if (answer.type === 'miss') return answer;
  if (answer.type === 'entry' || !('code' in answer) || answer.code !== ReturnCode.AS_NOAGENT) return undefined;
  const isGateway = link.options.credentials.identity.role === 'client';
  const cause = isGateway
    ? 'No core or directory answers it, or AUTH LOCAL is in force'
    : 'It cannot reach the directory';
  const { reason = cause, uncertain = false } = answer.type === 'result' ? answer : {};
  return unreachable(`${link.name}: ${reason}`, uncertain);
}

function changesSomething(request: Request): boolean {
  if (request.type === 'logon') return request.newPassword !== undefined;
  return request.type === 'changePassword' || request.type === 'resetPassword';
}
