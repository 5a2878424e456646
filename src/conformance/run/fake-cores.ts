// The fake cores that one platform under test dials: two for authentication, and one for provisioning. Between cases
// they answer correctly, so that the platform stays connected and does not back off.
import { createServer, type Server, type Socket } from 'node:net';
import { bind } from '../../support/ports.js';
import { sleep, systemClock } from '../../support/time.js';
import type { SuiteContext } from './suite-context.js';
import { Breach, CouldNotRun } from './case.js';
import { ConnectionUse } from './connection-use.js';
import { receiveHello, sendWelcome } from './greet.js';
import type { RunningProgram } from '../target/programs.js';
import type { SuiteTlsOptions } from './sockets.js';
import type { PlatformPorts } from '../target/target-file.js';
import type { WireValues } from '../wire/fields.js';
import { Inbox } from '../wire/inbox.js';
import { answerPings, type SuiteLink, type Responder } from '../wire/link.js';
import { errorCode, MESSAGES, returnCode, type MessageName } from '../wire/messages.js';
import { seconds, type ObservedFrame } from '../wire/observation.js';
import { CaseTranscript } from '../wire/transcript.js';

export const FAKE_CORE_NAMES = ['core1', 'core2', 'provisioning'] as const;
export type FakeCoreName = (typeof FAKE_CORE_NAMES)[number];

/** A platform need not dial its second core until the first has failed, so the suite waits only this long for it. */
export const SECOND_CORE_MS = 2_000;
const POLL_MS = 15;
const PROMPT_INTERVAL_MS = 1_000;

/** A core with no users and no events. */
export const emptyCore: Responder = (request, link) => {
  const reply = request.name && (MESSAGES[request.name].reply as MessageName);
  if (answerPings(request, link)) return true;
  if (reply === undefined || reply === 'ENTRY' || request.name === 'RENEW_CERTIFICATE')
    link.reply(request, 'REFUSAL', { code: errorCode('UNSUPPORTED_REQUEST') });
  else if (reply === 'LEASE') link.reply(request, reply, { lease: systemClock.now(), seconds: 60, journal: 'empty' });
  else if (reply === 'EVENTS')
    systemClock.after(request.fields.waitMs ?? 0, () => link.reply(request, reply), { background: true });
  else link.reply(request, reply, { code: returnCode(request.fields.lease === undefined ? 'NOUSER' : 'OK') });
  return true;
};

export class FakeCores {
  /** Sees each request on the connections that no case has taken, before the empty core does. */
  interceptor: Responder | undefined;
  /** Sees each PUT_ADOPTIONS, on any connection. One that it leaves gets code 0. */
  onAdoptions: Responder | undefined;
  /** The first PUT_RECONCILIATION, if it came before any GET_POPULATION. Each gets code 0. */
  earlySummary: ObservedFrame | undefined;
  /** The fields of an ERROR with which the two cores for authentication fail every greeting. */
  rejection: WireValues | undefined;
  /** How the platform's command ended, if it has. */
  ended: string | undefined;
  /** What went wrong with the last connection that no case had taken. */
  lastProblem: string | undefined;
  dialled = false;
  readonly transcript = new CaseTranscript();
  readonly #suite: SuiteContext;
  readonly #servers: Server[] = [];
  readonly #sockets = new Map<Socket, FakeCoreName>();
  readonly #idle = new Map<SuiteLink, FakeCoreName>();
  readonly #uses = new WeakMap<SuiteLink, ConnectionUse>();
  readonly #rejectedAt = new Set<FakeCoreName>();
  #claim: { coreName: FakeCoreName; sockets: Inbox<Socket> } | undefined;
  #caseTranscript: CaseTranscript | undefined;
  #program: RunningProgram | undefined;
  #startedAt = systemClock.monotonic();
  #hasGivenPopulation = false;
  #closed = false;

  constructor(
    suite: SuiteContext,
    readonly ports: PlatformPorts,
  ) {
    this.#suite = suite;
  }

  async listen(): Promise<void> {
    for (const coreName of FAKE_CORE_NAMES) {
      const server = createServer((socket) => this.#onConnection(coreName, socket));
      this.#servers.push(server);
      await bind(server, this.#suite.target.host, this.ports[coreName]);
    }
  }

  /** Starts the platform's command, if there is one and it is not running. */
  launch(): void {
    if (this.#closed || (this.#program && this.ended === undefined)) return;
    this.#program = this.#suite.target.launch?.(this.ports);
    if (!this.#program) return;
    this.ended = undefined;
    this.#startedAt = systemClock.monotonic();
    this.dialled = false;
    void this.#program.ended.then((how) => (this.ended = how));
  }

  async stopProgram(): Promise<void> {
    await this.#program?.stop();
  }

  async close(): Promise<void> {
    this.#closed = true;
    for (const server of this.#servers) server.close();
    for (const socket of this.#sockets.keys()) socket.destroy();
    await this.stopProgram();
  }

  /** Shows in a case's transcript all that goes on at the two cores for authentication. */
  watch(transcript: CaseTranscript | undefined): void {
    this.#caseTranscript = transcript;
    for (const [link, coreName] of this.#idle) link.transcript = this.#transcriptFor(coreName);
  }

  coreNameOf(link: SuiteLink): FakeCoreName | undefined {
    return this.#idle.get(link);
  }

  /**
   * A greeted connection that the platform means to keep, and which stays open after the case. `promptDial` gives the
   * platform a reason to dial.
   */
  greeted(coreName: FakeCoreName, promptDial: () => void, ms?: number): Promise<SuiteLink> {
    const poll = async (): Promise<SuiteLink | undefined> => {
      for (const [link, at] of this.#idle) if (at === coreName && (await this.#uses.get(link)?.isKept())) return link;
      return sleep(systemClock, POLL_MS).then(() => undefined);
    };
    return this.#pollFor(`greet on port ${this.ports[coreName]}`, poll, promptDial, ms);
  }

  /** Closes the platform's connections to this core, and gives the next connection that it makes there. */
  async nextSocket(coreName: FakeCoreName, promptDial: () => void): Promise<Socket> {
    const sockets = new Inbox<Socket>();
    this.#claim = { coreName, sockets };
    this.hangUp(coreName);
    try {
      return await this.#pollFor(`dial port ${this.ports[coreName]}`, () => sockets.take(POLL_MS), promptDial);
    } finally {
      this.#claim = undefined;
    }
  }

  /**
   * Closes the connections to both cores, and waits until the platform has dialled again and been rejected. The wait
   * for the second core is limited, since a platform need not try it.
   */
  async rejectAll(error: WireValues): Promise<void> {
    this.rejection = error;
    this.#rejectedAt.clear();
    for (const coreName of ['core1', 'core2'] as const) this.hangUp(coreName);
    const deadline = systemClock.monotonic() + SECOND_CORE_MS;
    while (this.#rejectedAt.size < 2 && systemClock.monotonic() < deadline) await sleep(systemClock, POLL_MS);
  }

  async secure(socket: Socket, transcript: CaseTranscript, tls: Partial<SuiteTlsOptions> = {}): Promise<SuiteLink> {
    const { ca, target } = this.#suite;
    const settings = { ca, ...tls, credentials: tls.credentials ?? (await this.#suite.coreCredentials()) };
    const key = Buffer.from(target.holders.main.key, 'hex');
    const link = await this.#suite.acceptor.accept(socket, settings, {
      key,
      patienceMs: target.times.patienceMs,
      transcript,
    });
    link.responder = (request) => this.interceptor?.(request, link) || emptyCore(request, link);
    const use = new ConnectionUse(link);
    this.#uses.set(link, use);
    // Only a Receiver may have to wait for the answer to its report before it goes on.
    const mayHoldReport = this.#sockets.get(socket) !== 'provisioning';
    link.background = (request) => {
      if (request.name === 'GET_POPULATION') this.#hasGivenPopulation = true;
      if (request.name === 'PUT_RECONCILIATION' && !this.#hasGivenPopulation) this.earlySummary ??= request;
      return use.take(request, mayHoldReport && !this.#idle.has(link), () => {
        const isTaken = request.name === 'PUT_ADOPTIONS' && this.onAdoptions?.(request, link);
        if (!isTaken) link.reply(request, 'RESULT', { code: returnCode('OK') });
      });
    };
    return link;
  }

  async #pollFor<Found>(
    what: string,
    poll: () => Promise<Found | undefined>,
    promptDial: () => void,
    ms?: number,
  ): Promise<Found> {
    const { times, platform } = this.#suite.target;
    this.launch();
    const start = systemClock.monotonic();
    let deadline = start + (ms ?? times.patienceMs);
    for (let promptedAt = start; ;) {
      const found = await poll();
      if (found) return found;
      if (this.#closed) throw new CouldNotRun('The run was cut short.');
      if (this.ended !== undefined) throw new CouldNotRun(`The platform did not ${what}: ${this.ended}`);
      const now = systemClock.monotonic();
      if (!this.dialled && now < this.#startedAt + platform.startMs)
        deadline = Math.max(deadline, now + times.patienceMs);
      else if (now > deadline || !this.dialled) {
        throw new CouldNotRun(
          `The platform did not ${what} in ${seconds(now - start)}. ${this.lastProblem ?? ''}`.trim(),
        );
      }
      if (now - promptedAt > PROMPT_INTERVAL_MS) {
        promptedAt = now;
        promptDial();
      }
    }
  }

  hangUp(coreName: FakeCoreName): void {
    for (const [link, at] of this.#idle) {
      if (at !== coreName) continue;
      this.#idle.delete(link);
      link.close();
    }
    for (const [socket, at] of this.#sockets) if (at === coreName) socket.destroy();
  }

  #transcriptFor(coreName: FakeCoreName): CaseTranscript {
    return coreName === 'provisioning' ? this.transcript : (this.#caseTranscript ?? this.transcript);
  }

  #onConnection(coreName: FakeCoreName, socket: Socket): void {
    this.dialled = true;
    this.#sockets.set(socket, coreName);
    socket.on('error', () => socket.destroy()).on('close', () => this.#sockets.delete(socket));
    if (this.#claim?.coreName === coreName) {
      this.#claim.sockets.put(socket);
      this.#claim = undefined;
    } else void this.#serve(coreName, socket);
  }

  async #serve(coreName: FakeCoreName, socket: Socket): Promise<void> {
    const link = await this.secure(socket, this.#transcriptFor(coreName));
    try {
      await receiveHello(link);
      if (this.rejection && coreName !== 'provisioning') {
        link.send('ERROR', this.rejection);
        link.socket.on('close', () => this.#rejectedAt.add(coreName));
        return void link.socket.end();
      }
      sendWelcome(link);
      this.lastProblem = undefined;
      link.transcript = this.#transcriptFor(coreName);
      this.#idle.set(link, coreName);
      link.socket.on('close', () => this.#idle.delete(link));
    } catch (error) {
      if (!(error instanceof Breach)) throw error;
      this.lastProblem = `In place of a HELLO came ${error.arrived}.`;
      link.close();
    }
  }
}
