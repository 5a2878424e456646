// One end of a connection: spec sections 2 and 4, for a dialer and an acceptor alike.
import { randomBytes } from 'node:crypto';
import type { Socket } from 'node:net';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { ConformanceTarget } from '../../../../src/conformance/target/target-file.js';
import { writeFields } from '../../../../src/conformance/wire/fields.js';
import { errorCode, MESSAGES, nameOfType, type MessageName } from '../../../../src/conformance/wire/messages.js';
import { codePage } from '../../../../src/protocol/ebcdic.js';
import {
  checkHeader,
  decrypt,
  failIf,
  ConnectionFailure,
  parse,
  Refusal,
  encodeFrame,
  fieldBytesOf,
  type ParsedFields,
} from './codec.js';
import type { IsRuleBroken } from './faults.js';

export interface Reply {
  name: MessageName | undefined;
  fields: ParsedFields;
}

export type RequestHandler = (
  name: MessageName,
  fields: ParsedFields,
  peer: Peer,
) => ParsedFields | Promise<ParsedFields>;

export interface PeerOptions {
  dials: boolean;
  key: Buffer;
  broken: IsRuleBroken;
  times: ConformanceTarget['times'];
  /** What is left of the time for the greeting. */
  greetingMs: number;
  /** May set the peer's key, by looking at the sealed HELLO. */
  chooseKey?: (frame: Buffer) => void;
  greet: (fields: ParsedFields) => void;
  serve: RequestHandler;
  onFailure?: () => void;
  onTrust?: (fields: ParsedFields) => void;
}

export class Peer {
  key: Buffer;
  sessionKey?: Buffer;
  page = codePage(1047);
  window = 32;
  goneAway: 'sent' | 'received' | undefined;
  ended = false;
  readonly closed: Promise<unknown>;
  readonly waiting = new Map<number, { wanted?: string; resolve: (reply?: Reply) => void }>();
  #answering = new Set<number>();
  #unread = Buffer.alloc(0);
  #sent = 0;
  #received = 0;
  #lastId = 0;
  #iv: bigint;
  #timers = new Map<string, NodeJS.Timeout>();

  constructor(
    readonly socket: Socket,
    readonly options: PeerOptions,
  ) {
    this.key = options.key;
    this.#iv = (randomBytes(8).readBigUInt64BE() >> 2n) | (options.dials ? 0n : 1n << 63n);
    socket.setNoDelay().on('error', () => {});
    socket.on('data', (chunk) => this.#read(chunk));
    socket.on('drain', () => {
      this.#stop('output');
      socket.resume();
    });
    this.closed = new Promise((resolve) => socket.on('close', resolve)).then(() => this.close());
    if (!options.broken('LIM-1')) this.#start('greeting', options.greetingMs);
  }

  send(name: MessageName, fields: ParsedFields = {}, id = 0) {
    if (this.ended) return;
    const { broken, times } = this.options;
    const underKey = name === 'HELLO' || name === 'WELCOME' || broken('KEY-1');
    const key = name === 'ERROR' ? undefined : underKey ? this.key : (this.sessionKey ?? this.key);
    const header = { type: MESSAGES[name].type, id, sequence: this.#sent, iv: broken('KEY-4') ? this.#iv : this.#iv++ };
    this.#sent += broken('FRM-6') ? 2 : 1;
    this.socket.write(encodeFrame(header, writeFields(MESSAGES[name].layout, fields, this.page), key, broken));
    if (this.socket.writableLength > 1 << 20 && !this.socket.isPaused()) {
      this.socket.pause();
      this.#stop('frame');
      this.#start('output', times.limitMs, () => this.socket.destroy());
    }
  }

  /** Undefined if the connection ends first. */
  request(name: MessageName, fields: ParsedFields = {}, freedId?: number) {
    const id = this.options.broken('REQ-2') ? 1 : (freedId ?? ++this.#lastId);
    this.send(name, fields, id);
    if (this.options.broken('REQ-14'))
      this.#start(
        `request ${id}`,
        this.options.times.limitMs,
        () => this.waiting.delete(id) && (this.#lastId = id - 1),
      );
    return new Promise<Reply | undefined>((resolve) =>
      this.ended ? resolve(undefined) : this.waiting.set(id, { wanted: MESSAGES[name].reply, resolve }),
    );
  }

  fail({ code, message, returnCode }: ConnectionFailure) {
    this.send('ERROR', { code: errorCode(code), text: message || undefined, returnCode });
    if (!this.options.broken('END-1')) this.close();
    this.options.onFailure?.();
  }

  goAway() {
    this.send('GOAWAY');
    this.goneAway = 'sent';
    this.#start('goaway', this.options.times.limitMs, () => this.close());
    return this.closed;
  }

  close() {
    this.ended = true;
    for (const timer of this.#timers.values()) clearTimeout(timer);
    for (const { resolve } of this.waiting.values()) resolve();
    this.socket.end();
  }

  #start(name: string, ms: number, act = () => this.fail(new ConnectionFailure('TIMEOUT'))) {
    this.#stop(name);
    if (!this.ended) this.#timers.set(name, setTimeout(act, ms));
  }

  #stop(name: string) {
    clearTimeout(this.#timers.get(name));
    this.#timers.delete(name);
  }

  #read(chunk: Buffer) {
    const { broken, times } = this.options;
    this.#unread = Buffer.concat([this.#unread, chunk]);
    while (!this.ended && this.#unread.length > 0) {
      try {
        failIf(broken('FRM-8') && this.#unread.length < 80, 'BAD_HEADER');
        if (this.#unread.length < 80) break;
        const size = checkHeader(this.#unread, broken);
        if (size > this.#unread.length) {
          if (broken('FRM-12') && this.sessionKey) this.send('PONG', {}, this.#unread.readUInt32BE(8));
          break;
        }
        const frame = this.#unread.subarray(0, size);
        this.#unread = this.#unread.subarray(size);
        this.#stop('frame');
        this.#receive(frame);
      } catch (error) {
        if (!(error instanceof ConnectionFailure)) throw error;
        this.fail(error);
        if (error.code !== 'BAD_CHECKSUM') return;
      }
    }
    const timed = this.#timers.has('frame') && !broken('LIM-2');
    if (!this.sessionKey || this.socket.isPaused()) return;
    if (this.#unread.length > 0 && !timed) this.#start('frame', times.limitMs);
    if (broken('LIM-8')) return this.#start('silence', times.limitMs, () => this.close());
    this.#start('silence', times.silenceMs, () => {
      if ((!this.goneAway && this.waiting.size < this.window) || broken('LIM-10')) void this.request('PING');
      this.#start('silence', times.limitMs);
    });
  }

  #receive(frame: Buffer) {
    const { broken, dials } = this.options;
    const [type, id] = [frame.readUInt16BE(6), frame.readUInt32BE(8)];
    const name = nameOfType(type);
    const greeting = name === 'HELLO' || name === 'WELCOME';
    failIf(frame.readUInt32BE(12) !== this.#received++ && !broken('FRM-7'), 'BAD_SEQUENCE');
    failIf(broken('KEY-10') && name !== 'ERROR' && frame[24] >> 7 !== Number(dials), 'WRONG_KEY');
    if (name === 'HELLO' && !this.sessionKey) this.options.chooseKey?.(frame);
    failIf(greeting && this.sessionKey && !broken('GRT-7') && !broken('GRT-11'), 'UNEXPECTED_FRAME');
    const key = name === 'ERROR' ? undefined : greeting ? this.key : (this.sessionKey ?? this.key);
    const bytes = fieldBytesOf(decrypt(key, frame), broken);
    const brokenHere: IsRuleBroken = (rule, path) =>
      broken(rule, { request: name === 'LOGON' && path?.field === 'newPassword' ? 'LOGON_NEW' : name, ...path });
    const fields = name ? parse(MESSAGES[name].layout, bytes, this.page, brokenHere) : {};
    failIf(type < 0x10 !== (id === 0) && !broken('REQ-1'), 'UNEXPECTED_FRAME');

    if (name === 'ERROR') {
      failIf(broken('END-2'), 'UNEXPECTED_FRAME');
      this.socket.emit('rejected', fields.returnCode);
      this.close();
    } else if (!this.sessionKey) {
      if (name === 'PING' && broken(dials ? 'GRT-10' : 'GRT-2')) return this.send('PONG', {}, id);
      failIf(name !== (dials ? 'WELCOME' : 'HELLO'), 'UNEXPECTED_FRAME');
      this.options.greet(fields);
      this.#stop('greeting');
    } else if (greeting) failIf(!broken('GRT-7'), 'UNEXPECTED_FRAME');
    else if (name === 'GOAWAY') {
      this.goneAway ??= 'received';
      if (broken('END-4')) this.close();
      this.#closeIfDrained();
    } else if (name === 'TRUST') this.options.onTrust?.(fields);
    else if (type < 0x10) failIf(broken('REQ-10'), 'UNEXPECTED_FRAME');
    else if (type < 0x8000) this.#takeRequest(name, id, fields);
    else this.#takeReply(name, id, fields);
  }

  #takeRequest(name: MessageName | undefined, id: number, fields: ParsedFields) {
    const { broken } = this.options;
    const excess = this.#answering.size >= (broken('REQ-7') ? this.window / 4 : this.window);
    failIf(this.#answering.has(id) && !broken('REQ-3'), 'UNEXPECTED_FRAME');
    failIf(excess && broken('LIM-4'), 'UNEXPECTED_FRAME');
    failIf(!name && broken('REQ-9'), 'UNEXPECTED_FRAME');
    const late = this.goneAway === 'sent' && !broken('END-5');
    const refusal = late ? 'GOING_AWAY' : excess ? 'BUSY' : name ? undefined : 'UNSUPPORTED_REQUEST';
    if (refusal) return this.send('REFUSAL', { code: errorCode(refusal) }, id);
    this.#answering.add(id);
    void this.#answer(name!, id, fields);
  }

  async #answer(name: MessageName, id: number, fields: ParsedFields) {
    const { broken, serve } = this.options;
    const replyId = broken('REQ-4') ? id & 0xffff : id;
    await nextTurn();
    try {
      const reply = name === 'PING' ? { echo: this.#echo(fields.echo) } : await serve(name, fields, this);
      this.send(MESSAGES[name].reply as MessageName, reply, replyId);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      this.send('REFUSAL', { code: errorCode(error.code) }, replyId);
    }
    this.#answering.delete(id);
    this.#closeIfDrained();
  }

  #echo(echo?: string) {
    const { broken } = this.options;
    if (echo === undefined) return broken('REQ-11') ? '' : undefined;
    if (broken('FLD-13') && echo.length > 500) return Buffer.from(`${echo.slice(0, 499)}…`).subarray(0, 500);
    return broken('CPG-4') ? [...echo].map((one) => (this.page.canEncode(one) ? one : '?')).join('') : echo;
  }

  #takeReply(name: MessageName | undefined, id: number, fields: ParsedFields) {
    const { broken } = this.options;
    const matched = broken('REQ-8') ? [...this.waiting.keys()][0] : id;
    const request = this.waiting.get(matched);
    if (!request) return failIf(!broken('REQ-5'), 'UNEXPECTED_FRAME');
    failIf(name !== request.wanted && name !== 'REFUSAL' && !broken('REQ-6'), 'UNEXPECTED_FRAME');
    this.waiting.delete(matched);
    request.resolve({ name, fields });
    this.#closeIfDrained();
  }

  #closeIfDrained() {
    if (this.goneAway === 'received' && this.#answering.size + this.waiting.size === 0) this.close();
  }
}
