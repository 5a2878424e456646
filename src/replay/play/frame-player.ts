// Plays one side of one connection. Our steps are sent. For a step of the other side, a frame is taken from the inbox.
//
// A live peer need not send in the recorded order, so the frame is chosen: a reply by its request id; any other frame
// as the first that matches the step, else the first that no later step matches, whose differences are then reported.
// The peer's request ids may differ from the recorded ones, and our replies carry the live id. A request that did not
// match is refused, and does not get the recorded answer. Keep-alive PINGs are answered as they come.
import type { Socket } from 'node:net';
import { refusal } from '../../protocol/connection.js';
import { DesCipher } from '../../protocol/des.js';
import { EncodeError, ERRORS } from '../../protocol/errors.js';
import { parseKey } from '../../protocol/keys.js';
import { categoryOf, MESSAGES, type Category, type Declaration, type Message } from '../../protocol/messages.js';
import { text as textType } from '../../protocol/schema.js';
import { isFrame, isNewerThan, otherSide, type FrameStep, type Numbered } from '../fixture/format.js';
import { declaresSecret, fieldsOf } from '../fixture/walk.js';
import { PassiveFrameReader, NegotiatedState, type HolderKeys, type CapturedFrame } from '../frames/passive-reader.js';
import { ReplayFrameWriter } from '../frames/frame-writer.js';
import { fits, matchFrame, summarise } from './match-frame.js';
import type { ConnectionPlayer, ReplayContext } from './replay-context.js';
import { isCoreQuestion } from './script.js';
import { wholeReply } from './whole-reply.js';
import { missingText, playClose, WaitableSocket } from './waitable-socket.js';

/** Whatever a peer sends beyond the fixture, no more than this is kept. */
const MAX_UNUSED_FRAMES = 1000;
/** The ids of requests that the fixture lacks count up from here, far from any that a dialer has used. */
const FIRST_SPARE_ID = 0x7000_0000;
/** How long the sender of a GOAWAY waits for a close that END-6 only recommends. */
const GOAWAY_WAIT_MS = 1000;

export class FramePlayer implements ConnectionPlayer {
  readonly connection: WaitableSocket;
  /** The frames that have arrived and that no step has taken yet. */
  readonly inbox: CapturedFrame[] = [];
  /** The steps that this connection will be given, for telling an early frame from a wrong one. */
  script: readonly Numbered[] = [];
  readonly #context: ReplayContext;
  readonly #negotiated: NegotiatedState;
  readonly #writer: ReplayFrameWriter;
  /** Our requests, by id. */
  readonly #ourRequests = new Map<number, Message>();
  /** The other side's requests, by their recorded id. */
  readonly #theirRequests = new Map<number | undefined, { id: number | undefined; refuse: boolean }>();
  /** Whether we have sent a substitute for a frame whose bytes were withheld. An ERROR's text will then differ. */
  #substituted = false;
  #goneAway = false;
  #spareId = FIRST_SPARE_ID;

  constructor(context: ReplayContext, socket: Socket, keys: HolderKeys) {
    this.#context = context;
    this.#negotiated = new NegotiatedState(keys.key);
    this.#writer = new ReplayFrameWriter(context.side, this.#negotiated);
    context.masker.secrets.addKey(keys.key, this.#negotiated.page);
    const reader = new PassiveFrameReader(otherSide(context.side), this.#negotiated, keys);
    this.connection = new WaitableSocket(
      socket,
      (chunk) => this.#receive(reader.read(chunk)),
      () => this.#receive(reader.end()),
    );
  }

  async play(step: Numbered, timeoutMs: number): Promise<boolean> {
    if ('close' in step && this.#context.judge && this.#goneAway) {
      await this.connection.until(() => undefined, step.from === 'acceptor' ? GOAWAY_WAIT_MS : 0);
      await this.connection.close();
      return true;
    }
    if ('close' in step) return playClose(this.#context, this.connection, step, timeoutMs);
    if (!isFrame(step)) return true;
    if (step.from !== this.#context.side) return this.#expect(step, timeoutMs);
    try {
      this.#send(step);
      return true;
    } catch (error) {
      if (!(error instanceof EncodeError || error instanceof RangeError)) throw error;
      this.#context.report('error', step, `It cannot be sent. ${error.message}`);
      return false;
    }
  }

  /** Sends a request that the fixture lacks, and gives its reply. */
  async ask(request: Message): Promise<CapturedFrame | undefined> {
    if (this.#goneAway) return undefined;
    const id = this.#spareId++;
    this.connection.send(this.#writer.message(request, { id }));
    const waitMs = 'waitMs' in request ? (request.waitMs ?? 0) : 0;
    const reply = await this.connection.until(() => this.#replyTo(id), this.#context.options.timeoutMs + waitMs);
    if (reply) this.inbox.splice(this.inbox.indexOf(reply), 1);
    return reply;
  }

  async finish(conn: number | undefined, reportUnused: boolean): Promise<void> {
    await this.connection.close();
    this.connection.drop();
    for (const captured of reportUnused ? this.inbox : []) {
      const text = `The ${captured.from} sent a frame that the fixture lacks: ${summarise(this.#context, captured)}`;
      this.#context.problems.push({ kind: 'unused', conn, text });
    }
  }

  #receive(capturedFrames: readonly CapturedFrame[]): void {
    for (const captured of capturedFrames) {
      const { message, header } = captured;
      if (message) this.#context.masker.learn(message, this.#negotiated.page);
      if (message?.type === 'ping' && (message.echo === undefined || this.#context.judge)) {
        this.connection.send(this.#writer.message({ type: 'pong', echo: message.echo }, { id: header?.requestId }));
      } else if (this.#context.judge && this.#negotiated.greeted && isNotice(captured, this.script)) {
        continue;
      } else if (
        message &&
        (this.#isNewerThanFixture(message) || (captured.from === 'acceptor' && isCoreQuestion(message.type)))
      ) {
        this.connection.send(this.#writer.message(refusal('UNSUPPORTED_REQUEST'), { id: header?.requestId }));
      } else if (this.inbox.length < this.#context.frames + MAX_UNUSED_FRAMES) this.inbox.push(captured);
    }
  }

  /** A request that did not exist yet is refused, as the recorded end would have refused it. */
  #isNewerThanFixture({ type }: Message): boolean {
    const { heading, steps } = this.#context.fixture;
    const declared: Declaration = MESSAGES[type];
    if (declared.reply === undefined || !isNewerThan(heading, declared)) return false;
    return !steps.some((step) => 'message' in step && step.message.type === type);
  }

  #send(step: FrameStep): void {
    const { bindings, masker } = this.#context;
    const theirRequest = categoryOfStep(step) === 'reply' ? this.#theirRequests.get(step.id) : undefined;
    const numbers = { id: theirRequest ? theirRequest.id : step.id, sequence: step.sequence };
    if (theirRequest) this.#theirRequests.delete(step.id);
    if (theirRequest?.refuse) {
      // The recorded answer was to another question. It might let in a user whose password is wrong.
      const reply = refusal('UNSUPPORTED_REQUEST', 'The request is not the one in the fixture');
      return this.connection.send(this.#writer.message(reply, numbers));
    }
    if ('undecoded' in step) {
      this.#substituted ||= (step.undecoded.fields ?? step.undecoded.bytes) === undefined;
      return this.connection.send(this.#writer.undecoded(step.undecoded, numbers));
    }
    if (step.key !== undefined)
      this.#negotiated.cipher = new DesCipher(parseKey(String(bindings.fillValue(textType, step.key))));
    const message = bindings.fill(step.message);
    masker.learn(message, this.#negotiated.page);
    this.#goneAway ||= message.type === 'goAway';
    if (step.id !== undefined && categoryOfStep(step) === 'request') this.#ourRequests.set(step.id, message);
    this.connection.send(this.#writer.message(message, numbers, step.unknownFields));
  }

  async #expect(step: Numbered<FrameStep>, timeoutMs: number): Promise<boolean> {
    const context = this.#context;
    const { judge } = context;
    // No rule obliges an end to say GOAWAY before it closes.
    if (judge && 'message' in step && step.message.type === 'goAway') return true;
    let captured = await this.connection.until(() => this.#candidateFor(step), timeoutMs);
    if (!captured) {
      this.#context.report('missing', step, missingText(this.connection, step.from, timeoutMs));
      return false;
    }
    this.inbox.splice(this.inbox.indexOf(captured), 1);
    const isReply = categoryOfStep(step) === 'reply';
    const request = isReply ? this.#ourRequests.get(step.id ?? 0) : undefined;
    if (judge && 'message' in step && captured.message) {
      context.skipped ??= judge.whyUnplayable(step.message, captured.message);
      if (context.skipped !== undefined) return false;
      if (request)
        captured = await wholeReply(context, step, { request, arrived: captured, ask: (next) => this.ask(next) });
      // After our GOAWAY the request cannot be repeated.
      if (this.#goneAway && captured.message?.type === 'refusal' && captured.message.code === ERRORS.BUSY.code)
        return true;
    }
    const matches = matchFrame(this.#context, step, captured, { request, ignoreErrorText: this.#substituted });
    const { message, header } = captured;
    if (header && categoryOf(header.type) === 'request') {
      const harmless =
        this.#context.options.update === true && message !== undefined && !declaresSecret(fieldsOf(message.type));
      this.#theirRequests.set(step.id, { id: header.requestId, refuse: !matches && !harmless });
    }
    // After a greeting that went another way, or an ERROR out of turn, nothing further can match.
    return matches || (this.#negotiated.greeted && message?.type !== 'error');
  }

  /** A reply is known by its id. Any other frame is the one that fits, else one that no later step wants either. */
  #candidateFor(step: Numbered<FrameStep>): CapturedFrame | undefined {
    if (categoryOfStep(step) === 'reply') return this.#replyTo(step.id ?? 0);
    const context = this.#context;
    const others = this.inbox.filter((captured) => !isReply(captured));
    const isWantedLater = (captured: CapturedFrame): boolean =>
      this.#comingUp(step).some((later) => fits(context, later, captured));
    return (
      others.find((captured) => fits(context, step, captured)) ?? others.find((captured) => !isWantedLater(captured))
    );
  }

  #replyTo(id: number): CapturedFrame | undefined {
    return this.inbox.find((captured) => isReply(captured) && captured.header?.requestId === id);
  }

  #comingUp({ line, from }: Numbered<FrameStep>): FrameStep[] {
    return this.script.filter(isFrame).filter((step) => step.line > line && step.from === from);
  }
}

function isReply({ header }: CapturedFrame): boolean {
  return header !== undefined && categoryOf(header.type) === 'reply';
}

/** A GOAWAY, or another control frame that asks for nothing and that the script does not wait for. It may come at any time. */
function isNotice({ header, message, fault, outOfSequence }: CapturedFrame, script: readonly Numbered[]): boolean {
  if (!header || fault || outOfSequence || header.requestId !== 0 || categoryOf(header.type) !== 'control')
    return false;
  if (!message || message.type === 'goAway') return true;
  return message.type !== 'error' && !script.some((step) => 'message' in step && step.message.type === message.type);
}

function categoryOfStep(step: FrameStep): Category | undefined {
  const number = 'message' in step ? MESSAGES[step.message.type].number : step.undecoded.type;
  return number === undefined ? undefined : categoryOf(number);
}
