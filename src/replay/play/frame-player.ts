import type { Socket } from 'node:net';
import { refusal } from '../../protocol/connection.js';
import { DesCipher } from '../../protocol/des.js';
import { EncodeError } from '../../protocol/errors.js';
import { parseKey } from '../../protocol/keys.js';
import { categoryOf, MESSAGES, type Category, type Declaration, type Message } from '../../protocol/messages.js';
import { text as textType } from '../../protocol/schema.js';
import { isFrame, isNewerThan, otherSide, type FrameStep, type Numbered } from '../fixture/format.js';
import { declaresSecret, fieldsOf } from '../fixture/walk.js';
import { PassiveFrameReader, NegotiatedState, type HolderKeys, type CapturedFrame } from '../frames/passive-reader.js';
import { FrameWriter } from '../frames/frame-writer.js';
import { fits, matchFrame, summarise } from './match-frame.js';
import type { ConnectionPlayer, ReplayContext } from './replay-context.js';
import { missingText, playClose, WaitableSocket } from './waitable-socket.js';

/** Whatever a peer sends beyond the fixture, no more than this is kept. */
const MAX_UNUSED_FRAMES = 1000;

/** Plays one side of one connection, frame by frame. */
export class FramePlayer implements ConnectionPlayer {
  readonly wire: WaitableSocket;
  /** The frames that have arrived and that no step has taken yet. */
  readonly inbox: CapturedFrame[] = [];
  /** The steps that this connection will be given, for telling an early frame from a wrong one. */
  script: readonly Numbered[] = [];
  readonly #stage: ReplayContext;
  readonly #terms: NegotiatedState;
  readonly #writer: FrameWriter;
  /** Our requests, by id. */
  readonly #asked = new Map<number, Message>();
  /** The other side's requests, by their recorded id. */
  readonly #owed = new Map<number | undefined, { id: number | undefined; refuse: boolean }>();
  /** Once we have sent a stand-in for a withheld frame, an ERROR's text will be about the stand-in. */
  #substituted = false;

  constructor(stage: ReplayContext, socket: Socket, keys: HolderKeys) {
    this.#stage = stage;
    this.#terms = new NegotiatedState(keys.key);
    this.#writer = new FrameWriter(stage.side, this.#terms);
    stage.masker.secrets.addKey(keys.key, this.#terms.page);
    const tap = new PassiveFrameReader(otherSide(stage.side), this.#terms, keys);
    this.wire = new WaitableSocket(
      socket,
      (chunk) => this.#receive(tap.read(chunk)),
      () => this.#receive(tap.end()),
    );
  }

  async play(step: Numbered, timeoutMs: number): Promise<boolean> {
    if ('close' in step) return playClose(this.#stage, this.wire, step, timeoutMs);
    if (!isFrame(step)) return true;
    if (step.from !== this.#stage.side) return this.#expect(step, timeoutMs);
    try {
      this.#send(step);
      return true;
    } catch (error) {
      if (!(error instanceof EncodeError || error instanceof RangeError)) throw error;
      this.#stage.report('error', step, `It cannot be sent. ${error.message}`);
      return false;
    }
  }

  async finish(conn: number | undefined, reportUnused: boolean): Promise<void> {
    await this.wire.close();
    this.wire.drop();
    for (const sighting of reportUnused ? this.inbox : []) {
      const text = `The ${sighting.from} sent a frame that the fixture lacks: ${summarise(this.#stage, sighting)}`;
      this.#stage.problems.push({ kind: 'unused', conn, text });
    }
  }

  #receive(sightings: readonly CapturedFrame[]): void {
    for (const sighting of sightings) {
      const { message, header } = sighting;
      if (message) this.#stage.masker.learn(message, this.#terms.page);
      if (message?.type === 'ping' && message.echo === undefined) {
        this.wire.send(this.#writer.message({ type: 'pong' }, { id: header?.requestId }));
      } else if (message && this.#isNewerThanFixture(message)) {
        this.wire.send(this.#writer.message(refusal('UNSUPPORTED_REQUEST'), { id: header?.requestId }));
      } else if (this.inbox.length < this.#stage.frames + MAX_UNUSED_FRAMES) this.inbox.push(sighting);
    }
  }

  /** A request that did not exist yet is refused, as the recorded end would have refused it. */
  #isNewerThanFixture({ type }: Message): boolean {
    const { heading, steps } = this.#stage.fixture;
    const declared: Declaration = MESSAGES[type];
    if (declared.reply === undefined || !isNewerThan(heading, declared)) return false;
    return !steps.some((step) => 'message' in step && step.message.type === type);
  }

  #send(step: FrameStep): void {
    const { bindings, masker } = this.#stage;
    const owed = categoryOfStep(step) === 'reply' ? this.#owed.get(step.id) : undefined;
    const numbers = { id: owed ? owed.id : step.id, sequence: step.sequence };
    if (owed) this.#owed.delete(step.id);
    if (owed?.refuse) {
      // The recorded answer was to another question. It might let in a user whose password is wrong.
      const reply = refusal('UNSUPPORTED_REQUEST', 'The request is not the one in the fixture');
      return this.wire.send(this.#writer.message(reply, numbers));
    }
    if ('undecoded' in step) {
      this.#substituted ||= (step.undecoded.fields ?? step.undecoded.bytes) === undefined;
      return this.wire.send(this.#writer.undecoded(step.undecoded, numbers));
    }
    if (step.key !== undefined)
      this.#terms.cipher = new DesCipher(parseKey(String(bindings.fillValue(textType, step.key))));
    const message = bindings.fill(step.message);
    masker.learn(message, this.#terms.page);
    if (step.id !== undefined && categoryOfStep(step) === 'request') this.#asked.set(step.id, message);
    this.wire.send(this.#writer.message(message, numbers, step.unknownFields));
  }

  async #expect(step: Numbered<FrameStep>, timeoutMs: number): Promise<boolean> {
    const sighting = await this.wire.until(() => this.#candidateFor(step), timeoutMs);
    if (!sighting) {
      this.#stage.report('missing', step, missingText(this.wire, step.from, timeoutMs));
      return false;
    }
    this.inbox.splice(this.inbox.indexOf(sighting), 1);
    const isReply = categoryOfStep(step) === 'reply';
    const request = isReply ? this.#asked.get(step.id ?? 0) : undefined;
    const matches = matchFrame(this.#stage, step, sighting, { request, ignoreErrorText: this.#substituted });
    const { message, header } = sighting;
    if (header && categoryOf(header.type) === 'request') {
      const harmless =
        this.#stage.options.update === true && message !== undefined && !declaresSecret(fieldsOf(message.type));
      this.#owed.set(step.id, { id: header.requestId, refuse: !matches && !harmless });
    }
    // After a greeting that went another way, or an ERROR out of turn, nothing further can match.
    return matches || (this.#terms.greeted && message?.type !== 'error');
  }

  /** A reply is known by its id. Any other frame is the one that fits, else one that no later step wants either. */
  #candidateFor(step: Numbered<FrameStep>): CapturedFrame | undefined {
    if (categoryOfStep(step) === 'reply') {
      return this.inbox.find((sighting) => isReply(sighting) && sighting.header?.requestId === (step.id ?? 0));
    }
    const stage = this.#stage;
    const others = this.inbox.filter((sighting) => !isReply(sighting));
    const isWantedLater = (sighting: CapturedFrame): boolean =>
      this.#comingUp(step).some((later) => fits(stage, later, sighting));
    return (
      others.find((sighting) => fits(stage, step, sighting)) ?? others.find((sighting) => !isWantedLater(sighting))
    );
  }

  #comingUp({ line, from }: Numbered<FrameStep>): FrameStep[] {
    return this.script.filter(isFrame).filter((step) => step.line > line && step.from === from);
  }
}

function isReply({ header }: CapturedFrame): boolean {
  return header !== undefined && categoryOf(header.type) === 'reply';
}

function categoryOfStep(step: FrameStep): Category | undefined {
  const number = 'message' in step ? MESSAGES[step.message.type].number : step.undecoded.type;
  return number === undefined ? undefined : categoryOf(number);
}
