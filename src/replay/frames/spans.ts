import type { CodePage } from '../../protocol/ebcdic.js';
import { ProtocolError } from '../../protocol/errors.js';
import { FIELD_HEAD_BYTES, type Slot } from '../../protocol/fields.js';
import { readMessage } from '../../protocol/frame.js';
import type { Message } from '../../protocol/messages.js';

/** Where a field lies in its frame. Its tag is at `start`. */
export interface FieldSpan {
  /** Undefined for a field that this version does not know. */
  readonly slot: Slot | undefined;
  /** The groups that it is in, joined by dots. */
  readonly within: string;
  readonly start: number;
  readonly end: number;
}

export interface FrameReading {
  /** Undefined if there is a fault, or the type is unknown. */
  readonly message?: Message | undefined;
  readonly fault?: ProtocolError | undefined;
  /** As far as the fault, if there is one. */
  readonly spans: readonly FieldSpan[];
}

/** Reads an opened frame, and notes where each field is. */
export function readSpans(plain: Buffer, page: CodePage): FrameReading {
  const spans: FieldSpan[] = [];
  let groups: FieldSpan[] = [];
  const message = valueOrFault(() =>
    readMessage(plain, page, (slot, start, length) => {
      groups = groups.filter(({ end }) => end > start);
      const within = groups.map((group) => group.slot?.name).join('.');
      const span = { slot, within, start, end: start + FIELD_HEAD_BYTES + length };
      spans.push(span);
      if (slot?.kind === 'group') groups.push(span);
    }),
  );
  return message instanceof ProtocolError ? { fault: message, spans } : { message, spans };
}

/** Returns a ProtocolError in place of throwing it, since these tools report a broken rule and carry on. */
export function valueOrFault<T>(read: () => T): T | ProtocolError {
  try {
    return read();
  } catch (error) {
    if (error instanceof ProtocolError) return error;
    throw error;
  }
}
