import { categoryOf, type Message } from '../../protocol/messages.js';
import type { Side } from '../../protocol/states.js';
import { systemClock, type Timer } from '../../support/time.js';
import { otherSide, type CloseStep, type FrameStep, type FixtureStep } from '../fixture/format.js';
import { variable } from '../fixture/template.js';
import { declaresSecret, fieldsOf } from '../fixture/walk.js';
import { PassiveFrameReader, NegotiatedState, type HolderKeys, type CapturedFrame } from '../frames/passive-reader.js';
import { Masker } from '../masking/masker.js';

export const DEFAULT_HOLD_MS = 2000;

/** Takes the traffic of one connection, to be written as steps. */
export interface ConnectionRecording {
  readonly data: (from: Side, chunk: Buffer) => void;
  /** For the first end to close. */
  readonly close: (from: CloseStep['from'], how: CloseStep['close']) => void;
  /** When nothing more can come from either end. */
  readonly finish: () => void;
}

export interface StepWriter {
  readonly open: (name: string, keys: HolderKeys | undefined) => ConnectionRecording;
  /** Writes whatever is still held. */
  readonly flush: () => void;
}

export interface StepWriterOptions {
  readonly keepUndecodable?: boolean | undefined;
  readonly keepUnknownNames?: boolean | undefined;
  /** How long a request with a password may wait for its reply before it is written. */
  readonly holdMs?: number | undefined;
}

interface QueuedStep {
  readonly render: () => FixtureStep;
  /** Runs while the entry waits for a reply. */
  timer?: Timer | undefined;
  message?: Message | undefined;
  counterpart?: Message | undefined;
}

/** Milliseconds since it was first read. */
function stopwatch(): () => number {
  let start: number | undefined;
  return () => {
    start ??= systemClock.monotonic();
    return Math.round(systemClock.monotonic() - start);
  };
}

export function opaqueStepWriter(write: (step: FixtureStep) => void): StepWriter {
  const now = stopwatch();
  let connections = 0;
  return {
    open: (name) => {
      const conn = ++connections;
      write({ conn, ms: now(), open: name });
      return {
        data: (from, chunk) => write({ conn, ms: now(), from, hex: chunk.toString('hex') }),
        close: (from, close) => write({ conn, ms: now(), from, close }),
        finish: () => undefined,
      };
    },
    flush: () => undefined,
  };
}

/**
 * Writes frames as masked messages, in the order that they went by. A request with a password waits for its reply,
 * and later lines wait behind it: only the reply tells what the password was, and whether the name is a name.
 */
export class FrameStepWriter implements StepWriter {
  readonly #write: (step: FixtureStep) => void;
  readonly #options: StepWriterOptions;
  readonly #masker: Masker;
  readonly #now = stopwatch();
  readonly #queue: QueuedStep[] = [];
  #connections = 0;

  constructor(write: (step: FixtureStep) => void, options: StepWriterOptions = {}) {
    this.#write = write;
    this.#options = options;
    this.#masker = new Masker(options);
  }

  open(name: string, keys: HolderKeys | undefined): ConnectionRecording {
    if (!keys) throw new TypeError('Frames cannot be read without a key');
    const conn = ++this.#connections;
    const negotiated = new NegotiatedState(keys.key);
    const readers = {
      dialer: new PassiveFrameReader('dialer', negotiated, keys),
      acceptor: new PassiveFrameReader('acceptor', negotiated, keys),
    };
    const unanswered = new Map<string, QueuedStep>();
    for (const key of [keys.key, keys.previousKey?.key]) if (key) this.#masker.secrets.addKey(key, negotiated.page);
    const note = (capturedFrames: CapturedFrame[]): void => {
      for (const captured of capturedFrames) this.#note(conn, captured, negotiated, unanswered);
      this.#drain();
    };
    this.#add({ conn, ms: this.#now(), open: name });
    return {
      data: (from, chunk) => note(readers[from].read(chunk)),
      close: (from, close) => {
        if (from !== 'recorder') note(readers[from].end());
        this.#add({ conn, ms: this.#now(), from, close });
      },
      finish: () => {
        unanswered.forEach(release);
        this.#drain();
      },
    };
  }

  flush(): void {
    this.#queue.forEach(release);
    this.#drain();
  }

  #add(step: FixtureStep): void {
    this.#queue.push({ render: () => step });
    this.#drain();
  }

  #note(conn: number, captured: CapturedFrame, negotiated: NegotiatedState, unanswered: Map<string, QueuedStep>): void {
    const { from, header, message } = captured;
    const ms = this.#now();
    const entry: QueuedStep = { message, render: () => this.#stepOf(conn, ms, captured, entry.counterpart) };
    this.#queue.push(entry);
    if (message) this.#masker.learn(message, negotiated.page);
    for (const secret of captured.looseSecrets ?? []) this.#masker.secrets.addPassword(secret, negotiated.page);
    if (!header) return;
    if (categoryOf(header.type) === 'request') {
      unanswered.set(`${from} ${header.requestId}`, entry);
      if (!message || !declaresSecret(fieldsOf(message.type))) return;
      entry.timer = systemClock.after(this.#options.holdMs ?? DEFAULT_HOLD_MS, () => {
        release(entry);
        this.#drain();
      });
    } else if (categoryOf(header.type) === 'reply') {
      const key = `${otherSide(from)} ${header.requestId}`;
      const request = unanswered.get(key);
      if (!request) return;
      unanswered.delete(key);
      [request.counterpart, entry.counterpart] = [message, request.message];
      release(request);
    }
  }

  #drain(): void {
    while (this.#queue[0] && !this.#queue[0].timer) this.#write(this.#queue.shift()!.render());
  }

  #stepOf(conn: number, ms: number, captured: CapturedFrame, counterpart: Message | undefined): FrameStep {
    const { from, header, message, fault, fields, bytes, unknownFields = [] } = captured;
    const keep = this.#options.keepUndecodable === true;
    const place = {
      conn,
      ms,
      from,
      id: header?.requestId || undefined,
      sequence: captured.outOfSequence ? header?.sequence : undefined,
    };
    if (!message) {
      const payload = !keep ? {} : fields ? { fields: fields.toString('hex') } : { bytes: bytes.toString('hex') };
      const damage = { rule: fault?.rule, why: fault?.message, offset: fault?.offset };
      return { ...place, undecoded: { type: header?.type, ...damage, ...payload } };
    }
    const unknown = unknownFields.map((field) => (keep ? field : { ...field, hex: undefined }));
    return {
      ...place,
      key: captured.underPreviousKey ? variable('PREVIOUS_KEY') : undefined,
      message: this.#masker.mask(message, counterpart),
      unknownFields: unknown.length > 0 ? unknown : undefined,
    };
  }
}

function release(entry: QueuedStep): void {
  entry.timer?.cancel();
  entry.timer = undefined;
}
