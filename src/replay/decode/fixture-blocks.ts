import type { DesCipher } from '../../protocol/des.js';
import { EncodeError } from '../../protocol/errors.js';
import { BODY_OFFSETS, isClear } from '../../protocol/frame.js';
import { HEADER_OFFSETS } from '../../protocol/header.js';
import { RECORD_BYTES } from '../../protocol/records.js';
import { isSecret } from '../../protocol/schema.js';
import type { Side } from '../../protocol/states.js';
import { FanoutError } from '../../support/errors.js';
import {
  ACTIONS,
  isFrame,
  type Fixture,
  type FrameStep,
  type MessageStep,
  type Numbered,
  type FixtureStep,
} from '../fixture/format.js';
import { leavesOf } from '../fixture/walk.js';
import { Bindings } from '../fixture/bindings.js';
import { ReplayFrameWriter } from '../frames/frame-writer.js';
import { secretsOf } from '../play/values.js';
import { readSpans } from '../frames/spans.js';
import { NegotiatedState } from '../frames/passive-reader.js';
import {
  annotateBody,
  annotateHeader,
  damageOf,
  nameOfType,
  type Annotation,
  type AnnotatedBlock,
} from './annotate.js';
import { holdsFrames, StreamDecoder, type DecodeOptions } from './stream.js';

/** A fixture has no secret's length, so each is drawn with this one. */
const PLACEHOLDER = '********';

export function* fixtureBlocks(fixture: Fixture, options: DecodeOptions): Generator<AnnotatedBlock> {
  yield* fixture.heading.opaque ? opaqueBlocks(fixture, options) : frameBlocks(fixture, options);
}

function placeOf(step: Numbered): string {
  const connection = 'conn' in step ? `, connection ${step.conn}` : '';
  return `line ${step.line}${connection}, ${step.ms} ms${'from' in step ? `, from the ${step.from}` : ''}`;
}

function remark(step: Numbered, text: string, { page }: DecodeOptions): AnnotatedBlock {
  return { title: `${placeOf(step)}: ${text}`, offset: 0, bytes: Buffer.alloc(0), page, annotations: [] };
}

function describeEvent(step: FixtureStep): string {
  if ('open' in step) return `opened by ${step.open}`;
  if ('close' in step) return { end: 'closed', reset: 'cut off', refused: 'refused' }[step.close];
  if (!('action' in step) || step.action === 'stop-core') return 'the core is stopped';
  return `the fixture ${ACTIONS[step.action]}`;
}

/** A fixture holds messages, so each frame is made again, as it was before encryption. */
function* frameBlocks(fixture: Fixture, options: DecodeOptions): Generator<AnnotatedBlock> {
  const bindings = new Bindings(secretsOf(fixture).map((name) => [name, PLACEHOLDER]));
  const connections = new Map<
    number,
    { negotiated: NegotiatedState; writers: Record<Side, ReplayFrameWriter>; sent: Record<Side, number> }
  >();
  for (const step of fixture.steps) {
    if ('open' in step) {
      const negotiated = new NegotiatedState(Buffer.alloc(8));
      const writers = {
        dialer: new ReplayFrameWriter('dialer', negotiated),
        acceptor: new ReplayFrameWriter('acceptor', negotiated),
      };
      connections.set(step.conn, { negotiated, writers, sent: { dialer: 0, acceptor: 0 } });
    }
    if (!isFrame(step)) {
      yield remark(step, describeEvent(step), options);
      continue;
    }
    const { negotiated, writers, sent } = connections.get(step.conn)!;
    const { cipher, greeted } = negotiated;
    try {
      const writer = writers[step.from];
      const frame =
        'message' in step
          ? writer.message(bindings.fill(step.message), step, step.unknownFields)
          : writer.undecoded(step.undecoded, step);
      const block = drawFrame(step, frame, cipher, negotiated, options);
      const title = 'message' in step ? `${block.title}, ${keyPhrase(step, greeted)}` : block.title;
      yield { ...block, title, offset: sent[step.from] };
      sent[step.from] += frame.length;
    } catch (cause) {
      if (!(cause instanceof EncodeError)) throw cause;
      throw new FanoutError(`${fixture.name}, line ${step.line}: ${cause.message}.`, { cause });
    }
  }
}

function keyPhrase({ message, key }: MessageStep, greeted: boolean): string {
  if (message.type === 'error') return 'in the clear';
  return greeted ? 'under the session key' : key === undefined ? 'under the KEY' : 'under another KEY';
}

function drawFrame(
  step: Numbered<FrameStep>,
  frame: Buffer,
  cipher: DesCipher,
  { page }: NegotiatedState,
  options: DecodeOptions,
): AnnotatedBlock {
  if ('undecoded' in step && step.undecoded.fields === undefined) return drawUndecoded(step, options);
  const type = frame.readUInt16BE(HEADER_OFFSETS.type);
  if (!isClear(type)) cipher.decryptInPlace(frame, HEADER_OFFSETS.iv, RECORD_BYTES);
  const reading = readSpans(frame, page);
  const secrets = 'message' in step ? leavesOf(step.message).filter((leaf) => isSecret(leaf.type)) : [];
  const hide = {
    secrets: 'message' in step || !options.showSecrets,
    isSensitive: (text: string) => text.includes(PLACEHOLDER),
  };
  const ends = reading.spans.filter(({ slot }) => slot && isSecret(slot.type)).map(({ end }) => end);
  const label = (part: Annotation): Annotation => {
    if (part.start === HEADER_OFFSETS.iv || part.start === BODY_OFFSETS.checksum)
      return { ...part, hidden: true, value: 'not recorded' };
    const secret = part.hidden ? secrets[ends.indexOf(part.end)] : undefined;
    // A password that somebody wrote into the file by hand stays hidden.
    return secret && /^\$\{\w+\}$/.test(String(secret.value)) ? { ...part, value: String(secret.value) } : part;
  };
  const annotations = [...annotateHeader(frame), ...annotateBody(frame, page, reading, hide)].map(label);
  return {
    title: `${placeOf(step)}: ${nameOfType(type)}`,
    offset: 0,
    bytes: frame,
    page,
    annotations,
    damage: damageOf(reading.fault),
  };
}

function drawUndecoded(
  step: Numbered<Extract<FrameStep, { undecoded: unknown }>>,
  options: DecodeOptions,
): AnnotatedBlock {
  const { type, rule, why = 'The frame breaks a rule', offset = 0, bytes: hex } = step.undecoded;
  const what = type === undefined ? 'bytes that are no frame' : nameOfType(type);
  const block = remark(step, `${what}${hex === undefined ? ', payload withheld' : ''}`, options);
  const bytes = Buffer.from(hex ?? '', 'hex');
  const header = rule === 'FRM-2' ? [] : annotateHeader(bytes);
  const rest = { start: header.at(-1)?.end ?? 0, end: bytes.length, name: 'not read' };
  return {
    ...block,
    bytes,
    annotations: [...header, rest],
    damage: rule === undefined ? undefined : { offset, rule, text: why },
  };
}

/** A stream in our protocol is shown by frames, each where its last byte came. Any other is shown as it came. */
function* opaqueBlocks({ steps }: Fixture, options: DecodeOptions): Generator<AnnotatedBlock> {
  const chunks = new Map<string, Buffer[]>();
  for (const step of steps.filter((candidate) => 'hex' in candidate)) {
    const key = `${step.conn} ${step.from}`;
    if (!chunks.has(key)) chunks.set(key, []);
    chunks.get(key)!.push(Buffer.from(step.hex, 'hex'));
  }
  const streams = new Map([...chunks].map(([key, parts]) => [key, Buffer.concat(parts)]));
  const decoder = new StreamDecoder([...streams.values()], options);
  const framed = new Map(
    [...streams]
      .filter(([, bytes]) => holdsFrames(bytes))
      .map(([key, bytes]) => [key, [...decoder.blocks(bytes)].reverse()]),
  );
  const seen = new Map<string, number>();
  for (const step of steps) {
    if (!('hex' in step)) {
      yield remark(step, describeEvent(step), options);
      continue;
    }
    const key = `${step.conn} ${step.from}`;
    const bytes = Buffer.from(step.hex, 'hex');
    const offset = seen.get(key) ?? 0;
    seen.set(key, offset + bytes.length);
    const blocks = framed.get(key);
    if (!blocks) {
      yield {
        ...remark(step, `${bytes.length} bytes`, options),
        offset,
        bytes,
        annotations: [{ start: 0, end: bytes.length, name: '' }],
      };
      continue;
    }
    for (
      let next = blocks.at(-1);
      next && next.offset + next.bytes.length <= offset + bytes.length;
      next = blocks.at(-1)
    ) {
      yield { ...blocks.pop()!, title: `${placeOf(step)}: ${next.title}` };
    }
  }
}
