// The controls with which a server is asked for its changes. ldapts fills a control in from the server's answer.
import { Ber, BerReader, BerWriter, Control } from 'ldapts';
import { idFromValue } from './presets/ids.js';

export const CONTENT_SYNC = '1.3.6.1.4.1.4203.1.9.1.1';
export const DIR_SYNC = '1.2.840.113556.1.4.841';
const SYNC_STATE = '1.3.6.1.4.1.4203.1.9.1.2';
const SYNC_DONE = '1.3.6.1.4.1.4203.1.9.1.3';
const SHOW_DELETED = '1.2.840.113556.1.4.417';

const SYNC_MODES = { refreshOnly: 1, refreshAndPersist: 3 };
const SYNC_INFO_KINDS = { 0xa1: 'refreshed', 0xa2: 'refreshed', 0xa3: 'ids' } as const;
const RESPONSE_NAME = 0x80;
const RESPONSE_VALUE = 0x81;
const MAX_DIR_SYNC_BYTES = 1 << 20;

function writeValue(writer: BerWriter, fields: (value: BerWriter) => void): void {
  const value = new BerWriter();
  value.startSequence();
  fields(value);
  value.endSequence();
  writer.writeBuffer(value.buffer, Ber.OctetString);
}

function readBytes(reader: BerReader): Buffer | undefined {
  return reader.peek() === Ber.OctetString ? (reader.readString(Ber.OctetString, true) ?? undefined) : undefined;
}

/** RFC 4533. */
export class SyncRequestControl extends Control {
  constructor(
    private readonly mode: keyof typeof SYNC_MODES,
    private readonly cookie?: Buffer,
  ) {
    super(CONTENT_SYNC, { critical: true });
  }

  protected override writeControl(writer: BerWriter): void {
    writeValue(writer, (value) => {
      value.writeEnumeration(SYNC_MODES[this.mode]);
      if (this.cookie) value.writeBuffer(this.cookie, Ber.OctetString);
    });
  }
}

/** Never sent. ldapts reads a control in an answer only if the request has one of its type. */
class AnswerControl extends Control {
  override write(): void {}
}

export class SyncStateControl extends AnswerControl {
  /** Of the entry that came last. */
  uuid: string | undefined;

  constructor() {
    super(SYNC_STATE);
  }

  protected override parseControl(reader: BerReader): void {
    reader.readSequence();
    reader.readEnumeration();
    this.uuid = idFromValue('entryUUID', readBytes(reader) ?? '');
  }
}

export class SyncDoneControl extends AnswerControl {
  cookie: Buffer | undefined;

  constructor() {
    super(SYNC_DONE);
  }

  protected override parseControl(reader: BerReader): void {
    if (reader.readSequence() !== null) this.cookie = readBytes(reader);
  }
}

/** What the content of an intermediate response says: that a refresh has ended, or ids in place of entries. */
export function syncInfoKind(content: Buffer): 'refreshed' | 'ids' | undefined {
  const reader = new BerReader(content);
  if (reader.peek() === RESPONSE_NAME) reader.readString(RESPONSE_NAME);
  const tag = reader.peek() === RESPONSE_VALUE ? reader.readString(RESPONSE_VALUE, true)?.[0] : undefined;
  return SYNC_INFO_KINDS[tag as keyof typeof SYNC_INFO_KINDS];
}

/** MS-ADTS 3.1.1.3.4.1.3. Without the flag for object security, under which deleted objects stay hidden. */
export class DirSyncControl extends Control {
  more = false;

  constructor(public cookie: Buffer = Buffer.alloc(0)) {
    super(DIR_SYNC, { critical: true });
  }

  protected override writeControl(writer: BerWriter): void {
    writeValue(writer, (value) => {
      value.writeInt(0);
      value.writeInt(MAX_DIR_SYNC_BYTES);
      if (this.cookie.length > 0) value.writeBuffer(this.cookie, Ber.OctetString);
      else value.writeString('');
    });
  }

  protected override parseControl(reader: BerReader): void {
    reader.readSequence();
    this.more = reader.readInt() !== 0;
    reader.readInt();
    this.cookie = readBytes(reader) ?? this.cookie;
  }
}

export class ShowDeletedControl extends Control {
  constructor() {
    super(SHOW_DELETED);
  }
}
