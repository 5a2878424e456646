// One encrypted connection, with one request or one batch of searches under way. ldapts makes and reads the messages,
// but its Client is not used: that reconnects by itself with no StartTLS and no bind, and ends a paged search at the
// first empty page.
import { connect as connectTcp, isIP, type Socket } from 'node:net';
import { connect as connectTls, type SecureContext } from 'node:tls';
import {
  Attribute,
  BerReader,
  BerWriter,
  BindRequest,
  Change,
  ExtendedRequest,
  MessageParser,
  ModifyRequest,
  SearchEntry,
  SearchReference,
  type Control,
  type SearchRequest,
} from 'ldapts';
import { messageOf, printable } from '../../../support/errors.js';
import type { Clock } from '../../../support/time.js';
import { DirectoryUnavailableError } from '../model/directory.js';
import { PasswordPolicyControl } from './password-policy.js';
import { RESULT, type AttributeChange, type LdapOperations, type LdapResult } from './presets/operations.js';

const START_TLS = '1.3.6.1.4.1.1466.20037';
const INTERMEDIATE_RESPONSE = 0x79;
const PASSWORD_MODIFY = '1.3.6.1.4.1.4203.1.11.1';

type LdapRequest = BindRequest | ExtendedRequest | ModifyRequest | SearchRequest;

/** A result as ldapts reads it. */
type ResultMessage = LdapResult & { readonly messageId: number; readonly controls?: Control[] };

export interface LdapReply {
  readonly answer: ResultMessage;
  readonly entries: SearchEntry[];
  readonly references: string[];
}

interface RequestUnderWay extends Omit<LdapReply, 'answer'> {
  readonly message: LdapRequest;
  readonly finish: (reply: LdapReply) => void;
}

export interface SearchListener {
  onEntry(entry: SearchEntry): void;
  onReference(): void;
  onIntermediate(content: Buffer): void;
  onEnd(result: LdapResult): void;
}

/** The connection is of no more use. A request that was under way may or may not have been carried out. */
export class LdapConnectionError extends DirectoryUnavailableError {
  constructor(
    url: string,
    reason: string,
    readonly timedOut = false,
  ) {
    super(`${url}: ${reason}`);
  }
}

/** A server's words may quote what it was given, so `passwords` are masked in them. */
export function describeLdapResult({ status, errorMessage }: LdapResult, passwords: readonly string[] = []): string {
  const masked = passwords.reduce((text, password) => text.replaceAll(password, '***'), errorMessage);
  return `result ${status}${masked ? ` (${printable(masked.slice(0, 300).replace(/[\s\0]+$/, ''))})` : ''}`;
}

export class LdapConnection implements LdapOperations {
  readonly url: string;
  /** Called whenever the server sends something over TLS. */
  onHeard: (() => void) | undefined;
  /** Called with each bind that is sent. */
  onBind: ((dn: string, answer: Promise<unknown>) => void) | undefined;
  readonly #requestSeconds: number;
  readonly #clock: Clock;
  /** The parser looks here for the controls that it should fill in. */
  readonly #requests = new Map<string, RequestUnderWay>();
  #listening: { readonly id: string; readonly listener: SearchListener } | undefined;
  #socket: Socket | undefined;
  #failure: LdapConnectionError | undefined;
  #onFailure: ((failure: LdapConnectionError) => void) | undefined;
  #messageId = 0;

  constructor(url: string, requestSeconds: number, clock: Clock) {
    this.url = url;
    this.#requestSeconds = requestSeconds;
    this.#clock = clock;
  }

  get isOpen(): boolean {
    return this.#failure === undefined;
  }

  async open(secureContext: SecureContext, seconds: number): Promise<void> {
    const { protocol, hostname, port } = new URL(this.url);
    const host = hostname.replace(/^\[|\]$/g, '');
    const secure = protocol === 'ldaps:';
    const plain = this.#watch(connectTcp({ host, port: Number(port || (secure ? 636 : 389)), noDelay: true }));
    plain.setKeepAlive(true, 30_000);
    await this.#waitOrClose<void>(seconds, (done) => plain.once('connect', done));
    if (!secure) {
      // Each layer has its own reader, so that bytes sent in the clear cannot become a part of a protected answer.
      const read = this.#newReader();
      plain.on('data', read);
      const { answer } = await this.send(new ExtendedRequest({ messageId: 0, oid: START_TLS }), seconds);
      plain.off('data', read);
      if (answer.status !== RESULT.success) throw this.close(`StartTLS was refused with ${describeLdapResult(answer)}`);
    }
    const servername = isIP(host) ? undefined : host;
    const socket = this.#watch(
      connectTls({ socket: plain, host, servername, secureContext, rejectUnauthorized: true }),
    );
    await this.#waitOrClose<void>(seconds, (done) => socket.once('secureConnect', done));
    socket.on('data', this.#newReader()).on('data', () => this.onHeard?.());
  }

  /** Use `attemptBind`, which keeps an empty password from passing for an anonymous bind. */
  async bind(dn: string, password: string): Promise<LdapResult> {
    const controls = [new PasswordPolicyControl()];
    const answer = this.send(new BindRequest({ messageId: 0, dn, password, controls }));
    this.onBind?.(dn, answer);
    return resultOf(await answer);
  }

  async extended(oid: string, value: Buffer): Promise<LdapResult> {
    const controls = [new PasswordPolicyControl()];
    return resultOf(await this.send(new ExtendedRequest({ messageId: 0, oid, value, controls })));
  }

  async modify(dn: string, wanted: readonly AttributeChange[]): Promise<LdapResult> {
    const changes = wanted.map(
      ([operation, type, value]) =>
        new Change({
          operation,
          modification: new Attribute({ type, values: value === undefined ? [] : [Buffer.from(value)] }),
        }),
    );
    return resultOf(await this.send(new ModifyRequest({ messageId: 0, dn, changes })));
  }

  modifyPassword(dn: string, newPassword: string, password?: string): Promise<LdapResult> {
    const writer = new BerWriter();
    writer.startSequence();
    writer.writeString(dn, 0x80);
    if (password !== undefined) writer.writeString(password, 0x81);
    writer.writeString(newPassword, 0x82);
    writer.endSequence();
    return this.extended(PASSWORD_MODIFY, writer.buffer);
  }

  async send(request: LdapRequest, seconds = this.#requestSeconds): Promise<LdapReply> {
    return (await this.#exchange([request], seconds))[0]!;
  }

  /** In one write. The server may answer in any order, and the replies are in that of the requests. */
  searchAll(requests: readonly SearchRequest[]): Promise<LdapReply[]> {
    return this.#exchange(requests, this.#requestSeconds);
  }

  /** Begins a search that has no end, while no other request is under way. Others may be sent beside it. */
  listen(message: SearchRequest, listener: SearchListener): void {
    message.messageId = this.#nextMessageId();
    this.#listening = { id: String(message.messageId), listener };
    const finish = ({ answer }: LdapReply): void => listener.onEnd(answer);
    this.#requests.set(this.#listening.id, { message, entries: [], references: [], finish });
    this.#socket?.write(message.write());
  }

  close(reason = 'the connection was closed', timedOut = false): LdapConnectionError {
    this.#failure ??= new LdapConnectionError(this.url, reason, timedOut);
    this.#requests.clear();
    this.#socket?.destroy();
    this.#onFailure?.(this.#failure);
    return this.#failure;
  }

  #exchange(requests: readonly LdapRequest[], seconds: number): Promise<LdapReply[]> {
    return this.#waitOrClose(seconds, (done) => {
      const replies: LdapReply[] = [];
      let waiting = requests.length;
      const packets = requests.map((message) => {
        message.messageId = this.#nextMessageId();
        return message.write();
      });
      requests.forEach((message, index) => {
        const finish = (reply: LdapReply): void => {
          replies[index] = reply;
          if (--waiting === 0) done(replies);
        };
        this.#requests.set(String(message.messageId), { message, entries: [], references: [], finish });
      });
      this.#socket?.write(packets.length === 1 ? packets[0]! : Buffer.concat(packets));
    });
  }

  #nextMessageId(): number {
    return (this.#messageId = (this.#messageId % 0x7fff_ffff) + 1);
  }

  #receive(message: ResultMessage): void {
    const id = String(message.messageId);
    const request = this.#requests.get(id);
    const listener = id === this.#listening?.id ? this.#listening.listener : undefined;
    if (request === undefined) this.close(`the server ended the session with ${describeLdapResult(message)}`);
    else if (listener && message instanceof SearchEntry) listener.onEntry(message);
    else if (listener && message instanceof SearchReference) listener.onReference();
    else if (message instanceof SearchEntry) request.entries.push(message);
    else if (message instanceof SearchReference) request.references.push(...message.uris);
    else {
      this.#requests.delete(id);
      request.finish({ answer: message, entries: request.entries, references: request.references });
    }
  }

  #newReader(): (data: Buffer) => void {
    const parser = new MessageParser();
    parser.on('error', () => this.close('the answer is not LDAP'));
    parser.on('message', (message: ResultMessage) => this.#receive(message));
    const parse = (data: Buffer): void => parser.read(data, this.#requests);
    let rest: Buffer = Buffer.alloc(0);
    return (data) => {
      if (this.#listening === undefined) return parse(data);
      try {
        rest = takeOutIntermediates(Buffer.concat([rest, data]), parse, this.#listening.listener);
      } catch {
        this.close('the answer is not LDAP');
      }
    };
  }

  #watch(socket: Socket): Socket {
    this.#socket = socket;
    return socket.on('error', (error) => this.close(messageOf(error))).on('close', () => this.close());
  }

  /** Waits for `done`. Rejects if the connection fails meanwhile, and closes it if the time runs out. */
  #waitOrClose<T>(seconds: number, start: (done: (value: T) => void) => void): Promise<T> {
    if (this.#failure) return Promise.reject(this.#failure);
    const timer = this.#clock.after(seconds * 1000, () => this.close(`no answer within ${seconds} s`, true));
    return new Promise<T>((resolve, reject) => {
      this.#onFailure = reject;
      start(resolve);
    }).finally(() => timer.cancel());
  }
}

/** ldapts takes an intermediate response for an error. Gives what is left of a message that is not yet whole. */
function takeOutIntermediates(data: Buffer, parse: (message: Buffer) => void, listener: SearchListener): Buffer {
  for (let rest = data; ;) {
    const reader = new BerReader(rest);
    if (reader.readSequence() === null || reader.remain < reader.length) return rest;
    if (reader.length < 0) throw new RangeError('A negative length');
    const end = reader.offset + reader.length;
    reader.readInt();
    if (reader.readSequence() === INTERMEDIATE_RESPONSE) listener.onIntermediate(rest.subarray(reader.offset, end));
    else parse(rest.subarray(0, end));
    rest = rest.subarray(end);
  }
}

function resultOf({ answer: { status, errorMessage, value, controls } }: LdapReply): LdapResult {
  const passwordPolicy = controls?.find((control) => control instanceof PasswordPolicyControl);
  return { status, errorMessage, value, passwordPolicy };
}
