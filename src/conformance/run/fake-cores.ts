// The cores that one platform under test dials. Between cases they behave well, so that the platform stays content.
import { createServer, type Server, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { bind } from '../../support/ports.js';
import type { SuiteContext } from './suite-context.js';
import { Breach, CouldNotRun } from './case.js';
import { receiveHello, sendWelcome } from './greet.js';
import type { RunningProgram } from '../target/programs.js';
import { acceptLink, type SuiteTlsOptions } from './sockets.js';
import type { PlatformPorts } from '../target/target-file.js';
import type { FieldValues } from '../wire/fields.js';
import { Inbox } from '../wire/inbox.js';
import { answerPings, type SuiteLink, type Responder } from '../wire/link.js';
import { errorCode, MESSAGES, returnCode, type MessageName } from '../wire/messages.js';
import { seconds } from '../wire/observation.js';
import { CaseTranscript } from '../wire/transcript.js';

export const FAKE_CORE_NAMES = ['core1', 'core2', 'provisioning'] as const;
export type FakeCoreName = (typeof FAKE_CORE_NAMES)[number];

/** A platform need not dial its second core before the first has failed it, so that is not waited for long. */
export const SECOND_CORE_MS = 2_000;
const POLL_MS = 15;
const PROMPT_INTERVAL_MS = 1_000;

/** A core with no users and no events. */
export const emptyCore: Responder = (request, link) => {
  const reply = request.name && (MESSAGES[request.name].reply as MessageName);
  if (answerPings(request, link)) return true;
  if (reply === undefined || reply === 'ENTRY')
    link.reply(request, 'REFUSAL', { code: errorCode('UNSUPPORTED_REQUEST') });
  else if (reply === 'LEASE') link.reply(request, reply, { lease: Date.now(), seconds: 60, journal: 'empty' });
  else if (reply === 'EVENTS') setTimeout(() => link.reply(request, reply), request.fields.waitMs ?? 0).unref();
  else link.reply(request, reply, { code: returnCode(request.fields.lease === undefined ? 'NOUSER' : 'OK') });
  return true;
};

export class FakeCores {
  /** Sees each request on the connections that no case has taken, before the empty core does. */
  interceptor: Responder | undefined;
  /** Sees each PUT_ADOPTIONS, on any connection. One that it leaves gets code 0. */
  onAdoptions: Responder | undefined;
  /** The fields of an ERROR with which the two cores for authentication fail every greeting. */
  rejection: FieldValues | undefined;
  /** How the platform's command ended, if it has. */
  ended: string | undefined;
  /** What went wrong with the last connection that no case had taken. */
  trouble: string | undefined;
  dialled = false;
  readonly transcript = new CaseTranscript();
  readonly #bench: SuiteContext;
  readonly #servers: Server[] = [];
  readonly #sockets = new Map<Socket, FakeCoreName>();
  readonly #idle = new Map<SuiteLink, FakeCoreName>();
  readonly #rejectedAt = new Set<FakeCoreName>();
  #claim: { door: FakeCoreName; sockets: Inbox<Socket> } | undefined;
  #watcher: CaseTranscript | undefined;
  #program: RunningProgram | undefined;
  #startedAt = performance.now();
  #closed = false;

  constructor(
    bench: SuiteContext,
    readonly ports: PlatformPorts,
  ) {
    this.#bench = bench;
  }

  async listen(): Promise<void> {
    for (const door of FAKE_CORE_NAMES) {
      const server = createServer((socket) => this.#arrive(door, socket));
      this.#servers.push(server);
      await bind(server, this.#bench.target.host, this.ports[door]);
    }
  }

  /** Starts the platform's command, if there is one and it is not running. */
  launch(): void {
    if (this.#closed || (this.#program && this.ended === undefined)) return;
    this.#program = this.#bench.target.launch?.(this.ports);
    if (!this.#program) return;
    this.ended = undefined;
    this.#startedAt = performance.now();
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
    this.#watcher = transcript;
    for (const [link, door] of this.#idle) link.transcript = this.#transcriptFor(door);
  }

  doorOf(link: SuiteLink): FakeCoreName | undefined {
    return this.#idle.get(link);
  }

  /** A greeted connection, which stays with the station. */
  greeted(door: FakeCoreName, nudge: () => void, ms?: number): Promise<SuiteLink> {
    const look = async (): Promise<SuiteLink | undefined> =>
      [...this.#idle].find(([link, at]) => at === door && !link.ending)?.[0] ?? sleep(POLL_MS, undefined);
    return this.#await(`greet on port ${this.ports[door]}`, look, nudge, ms);
  }

  /** Hangs up on the platform at this door, and gives the next connection that it makes there. */
  async nextSocket(door: FakeCoreName, nudge: () => void): Promise<Socket> {
    const sockets = new Inbox<Socket>();
    this.#claim = { door, sockets };
    this.hangUp(door);
    try {
      return await this.#await(`dial port ${this.ports[door]}`, () => sockets.take(POLL_MS), nudge);
    } finally {
      this.#claim = undefined;
    }
  }

  /** Hangs up at both cores, and waits until the platform has come back and been rejected, at the second if it will. */
  async rejectAll(error: FieldValues): Promise<void> {
    this.rejection = error;
    this.#rejectedAt.clear();
    for (const door of ['core1', 'core2'] as const) this.hangUp(door);
    const deadline = performance.now() + SECOND_CORE_MS;
    while (this.#rejectedAt.size < 2 && performance.now() < deadline) await sleep(POLL_MS);
  }

  async secure(socket: Socket, transcript: CaseTranscript, tls: Partial<SuiteTlsOptions> = {}): Promise<SuiteLink> {
    const { ca, target } = this.#bench;
    const settings = { ca, ...tls, credentials: tls.credentials ?? (await this.#bench.coreCredentials()) };
    const key = Buffer.from(target.holders.main.key, 'hex');
    const link = await acceptLink(socket, settings, { key, patienceMs: target.times.patienceMs, transcript });
    link.responder = (request) => this.interceptor?.(request, link) || emptyCore(request, link);
    link.background = (request) => {
      if (request.name !== 'PUT_ADOPTIONS') return false;
      if (!this.onAdoptions?.(request, link)) link.reply(request, 'RESULT', { code: returnCode('OK') });
      return true;
    };
    return link;
  }

  async #await<Found>(
    what: string,
    look: () => Promise<Found | undefined>,
    nudge: () => void,
    ms?: number,
  ): Promise<Found> {
    const { times, platform } = this.#bench.target;
    this.launch();
    const start = performance.now();
    let deadline = start + (ms ?? times.patienceMs);
    for (let nudged = start; ;) {
      const found = await look();
      if (found) return found;
      if (this.#closed) throw new CouldNotRun('The run was cut short.');
      if (this.ended !== undefined) throw new CouldNotRun(`The platform did not ${what}: ${this.ended}`);
      const now = performance.now();
      if (!this.dialled && now < this.#startedAt + platform.startMs)
        deadline = Math.max(deadline, now + times.patienceMs);
      else if (now > deadline || !this.dialled) {
        throw new CouldNotRun(`The platform did not ${what} in ${seconds(now - start)}. ${this.trouble ?? ''}`.trim());
      }
      if (now - nudged > PROMPT_INTERVAL_MS) {
        nudged = now;
        nudge();
      }
    }
  }

  hangUp(door: FakeCoreName): void {
    for (const [link, at] of this.#idle) {
      if (at !== door) continue;
      this.#idle.delete(link);
      link.close();
    }
    for (const [socket, at] of this.#sockets) if (at === door) socket.destroy();
  }

  #transcriptFor(door: FakeCoreName): CaseTranscript {
    return door === 'provisioning' ? this.transcript : (this.#watcher ?? this.transcript);
  }

  #arrive(door: FakeCoreName, socket: Socket): void {
    this.dialled = true;
    this.#sockets.set(socket, door);
    socket.on('error', () => socket.destroy()).on('close', () => this.#sockets.delete(socket));
    if (this.#claim?.door === door) {
      this.#claim.sockets.put(socket);
      this.#claim = undefined;
    } else void this.#serve(door, socket);
  }

  async #serve(door: FakeCoreName, socket: Socket): Promise<void> {
    const link = await this.secure(socket, this.#transcriptFor(door));
    try {
      await receiveHello(link);
      if (this.rejection && door !== 'provisioning') {
        link.send('ERROR', this.rejection);
        link.socket.on('close', () => this.#rejectedAt.add(door));
        return void link.socket.end();
      }
      sendWelcome(link);
      this.trouble = undefined;
      link.transcript = this.#transcriptFor(door);
      this.#idle.set(link, door);
      link.socket.on('close', () => this.#idle.delete(link));
    } catch (error) {
      if (!(error instanceof Breach)) throw error;
      this.trouble = `In place of a HELLO came ${error.arrived}.`;
      link.close();
    }
  }
}
