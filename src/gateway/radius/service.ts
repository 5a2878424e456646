// Takes a packet from either listener through its checks, the cache and the flood limits to a decision, and replies.
import { upperCase } from '../../acf2/model/names.js';
import { returnCodeName } from '../../protocol/return-codes.js';
import { messageOf } from '../../support/errors.js';
import type { Log } from '../../support/log.js';
import { sleep, type Clock } from '../../support/time.js';
import { RefusalLog, type RefusedConnection } from '../../transport/refusal-log.js';
import { NO_DIRECTORY, refused, TOO_BUSY, type LogonReply } from '../logon/replies.js';
import type { SystemEntry } from '../logon/system-entry.js';
import { Admission, DEFAULT_ADMISSION_LIMITS, type PeerConnection } from '../peers/admission.js';
import { addOne, type GatewayCounts, type Tally } from '../peers/counts.js';
import { answerFor, NOT_PAP, NOT_TEXT, REJECT, REJECT_BUSY, SILENCE, type RadiusAnswer } from './answers.js';
import type { RadiusClient } from './clients.js';
import { encodeReply, fingerprintOf, RadiusCode, revealPassword } from './packet.js';
import { ReplyCache } from './reply-cache.js';
import { DROP_CAUSES, verifyRequest, type DroppedPacket, type VerifiedRequest } from './verify.js';

export interface RadiusServiceOptions {
  /** Never rejects. */
  readonly logon: SystemEntry['logonByDirectory'];
  /** False under AUTH LOCAL, and while no core is connected. */
  readonly hasCore: () => boolean;
  readonly counts: GatewayCounts;
  readonly log: Log;
  readonly audit: Log;
  readonly clock: Clock;
}

/** Where a packet came from, and the way back. */
export interface RadiusSender {
  readonly client: RadiusClient;
  readonly transport: 'udp' | 'tls';
  readonly address: string;
  readonly port: number;
  send(reply: Buffer): void;
}

/** What outlasts a reload. */
interface ClientState extends PeerConnection {
  readonly replies: ReplyCache;
  readonly answers: Tally;
}

/** A refusal takes at least this long, so that its speed does not show how far the name got. */
export const REJECT_MS = 250;
/** How long a directory that a core could not reach counts as down, unless it answers. */
const OUTAGE_MS = 10_000;
const SHED = refused('local', TOO_BUSY);
const OUTAGE = refused('local', NO_DIRECTORY);

export class RadiusService {
  readonly #options: RadiusServiceOptions;
  readonly #admission: Admission;
  readonly #refusals: RefusalLog;
  readonly #states = new Map<string, ClientState>();
  #outageUntil = -Infinity;

  constructor(options: RadiusServiceOptions) {
    const { log, audit, clock, counts } = options;
    this.#options = options;
    // UDP has no connections, so a client is one queue with a peer's whole share.
    const limits = { ...DEFAULT_ADMISSION_LIMITS, perConnection: DEFAULT_ADMISSION_LIMITS.perPeer };
    this.#admission = new Admission(limits, clock);
    this.#refusals = new RefusalLog(log, audit, clock);
    for (const cause of DROP_CAUSES) counts.radiusDrops.set(cause, 0);
  }

  /** Gives why the packet was dropped, or the work on it if that goes on. The promise never rejects. */
  receive(bytes: Buffer, sender: RadiusSender): DroppedPacket | Promise<void> | undefined {
    const { client, transport, address, port } = sender;
    const request = verifyRequest(bytes, client, this.#options.clock.now());
    if ('cause' in request) {
      this.drop(request, address, client.name);
      return request;
    }
    const { packet, secret } = request;
    if (packet.code === RadiusCode.statusServer) {
      if (!this.#isOutage()) sender.send(encodeReply(packet, RadiusCode.accessAccept, secret));
      return undefined;
    }
    const state = this.#stateOf(client.name);
    const key = `${transport} ${address} ${port} ${packet.identifier}`;
    const fingerprint = fingerprintOf(packet);
    const earlier = state.replies.begin(key, fingerprint);
    if (earlier === 'new') return this.#serve(request, sender, state, key, fingerprint);
    this.#options.counts.radiusRetransmissions++;
    if (earlier !== 'underWay') sender.send(earlier);
    return undefined;
  }

  drop({ cause, text }: DroppedPacket, address: string, holder?: string): void {
    addOne(this.#options.counts.radiusDrops, cause);
    const kind = cause === 'address' ? cause : cause === 'secret' || cause === 'unsigned' ? 'key' : 'protocol';
    this.#refusals.add({ id: 'FOG301W', cause: kind, address, holder, text: `A RADIUS packet is dropped. ${text}` });
  }

  refuseConnection(refusal: RefusedConnection): void {
    addOne(this.#options.counts.refusedConnections, refusal.cause);
    this.#refusals.add({ ...refusal, id: 'FOG302W', text: `A RadSec connection is closed. ${refusal.text}` });
  }

  /** Logs how many refusals a flood has kept out of the log. */
  flush(): void {
    this.#refusals.flush();
  }

  async #serve(
    request: VerifiedRequest,
    sender: RadiusSender,
    state: ClientState,
    key: string,
    fingerprint: string,
  ): Promise<void> {
    const { counts, clock, log, audit } = this.#options;
    const { packet, secret } = request;
    const began = clock.monotonic();
    let reply: Buffer | undefined;
    try {
      const user = packet.userName?.toString() ?? '';
      const admission = this.#admission.enter(state);
      let decision = SHED;
      if (admission === true || (await admission)) {
        try {
          decision = await this.#decide(request, user, sender);
        } finally {
          this.#admission.leave(state);
        }
      } else counts.shed++;
      decision = this.#heedOutage(decision);
      counts.logonReply(decision);
      counts.report.add(user, sender.client.name, decision);
      const answer = decision === SHED ? REJECT_BUSY : answerFor(decision);
      const elapsedMs = clock.monotonic() - began;
      this.#record(sender, state, user, decision, answer, elapsedMs);
      if (answer === SILENCE) return;
      await audit.written();
      if (answer === REJECT && elapsedMs < REJECT_MS) await sleep(clock, REJECT_MS - elapsedMs);
      const code = answer.kind === 'accept' ? RadiusCode.accessAccept : RadiusCode.accessReject;
      reply = encodeReply(packet, code, secret, answer.message);
      sender.send(reply);
    } catch (error) {
      log.error({ id: 'FOG020E', peer: sender.client.name }, `A RADIUS request failed. ${messageOf(error)}`);
    } finally {
      state.replies.end(key, fingerprint, reply);
    }
  }

  #decide({ packet, secret }: VerifiedRequest, user: string, sender: RadiusSender): LogonReply | Promise<LogonReply> {
    if (packet.otherMethod || !packet.hiddenPassword || user === '') return NOT_PAP;
    const password = revealPassword(packet, secret);
    if (password === undefined) return NOT_TEXT;
    return this.#options.logon({
      logonid: upperCase(user),
      password,
      source: sender.client.name,
      address: sender.address,
    });
  }

  /** In an outage every name gets silence. Otherwise the names that need no directory would stand out by their rejects. */
  #heedOutage(decision: LogonReply): LogonReply {
    const { clock, hasCore } = this.#options;
    if (decision.decidedBy === 'directory') this.#outageUntil = -Infinity;
    else if (answerFor(decision) !== SILENCE) return this.#isOutage() ? OUTAGE : decision;
    else if (hasCore()) this.#outageUntil = clock.monotonic() + OUTAGE_MS;
    return decision;
  }

  #isOutage(): boolean {
    return !this.#options.hasCore() || this.#options.clock.monotonic() < this.#outageUntil;
  }

  #record(
    { client, transport, address }: RadiusSender,
    state: ClientState,
    subject: string,
    { code, decidedBy, messages }: LogonReply,
    { kind: answer }: RadiusAnswer,
    elapsedMs: number,
  ): void {
    const { counts, audit } = this.#options;
    addOne(state.answers, answer);
    counts.duration(elapsedMs);
    if (decidedBy === 'directory') counts.logons.directory[answer === 'accept' ? 'allowed' : 'refused']++;
    const message = messages[0]?.id;
    // A site's exit sees the password, and could quote it.
    const reason = message === 'FOG120E' ? 'A SITE EXIT REFUSED' : messages[0]?.text;
    const [peer, result, ms] = [client.name, returnCodeName(code), Math.round(elapsedMs)];
    audit.info(
      { id: 'FOG300I', peer, address, transport, subject, answer, result, message, reason, ms },
      'RADIUS logon',
    );
  }

  #stateOf(name: string): ClientState {
    let state = this.#states.get(name);
    if (!state) {
      state = { peer: { name }, hasEnded: false, replies: new ReplyCache(this.#options.clock), answers: new Map() };
      this.#states.set(name, state);
      this.#options.counts.radiusAnswers.set(name, state.answers);
    }
    return state;
  }
}
