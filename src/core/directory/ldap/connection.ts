// One encrypted connection, one request at a time. ldapts makes and reads the messages, but its Client is not used:
// that reconnects by itself with no StartTLS and no bind, and ends a paged search at the first empty page.
import { connect as connectTcp, isIP, type Socket } from 'node:net';
import { connect as connectTls, type SecureContext } from 'node:tls';
import {
  type Change,
  BindRequest,
  ExtendedRequest,
  MessageParser,
  ModifyRequest,
  SearchEntry,
  SearchReference,
  type Control,
  type SearchRequest,
} from 'ldapts';
import { messageOf, printable } from '../../../support/errors.js';
import { DirectoryUnavailableError } from '../model/directory.js';
import { PasswordPolicyControl } from './password-policy.js';

export const RESULT = {
  success: 0,
  referral: 10,
  noSuchAttribute: 16,
  undefinedAttributeType: 17,
  constraintViolation: 19,
  noSuchObject: 32,
  invalidDnSyntax: 34,
  inappropriateAuthentication: 48,
  invalidCredentials: 49,
  insufficientAccess: 50,
  busy: 51,
  unavailable: 52,
  unwillingToPerform: 53,
} as const;

const START_TLS = '1.3.6.1.4.1.1466.20037';

type LdapRequest = BindRequest | ExtendedRequest | ModifyRequest | SearchRequest;

export interface LdapResult {
  readonly status: number;
  readonly errorMessage: string;
  readonly controls?: Control[];
  /** Of an extended operation. */
  readonly value?: string;
}

export interface LdapReply {
  readonly answer: LdapResult;
  readonly entries: SearchEntry[];
  readonly references: string[];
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

export function describeLdapResult({ status, errorMessage }: LdapResult): string {
  return `result ${status}${errorMessage ? ` (${printable(errorMessage.slice(0, 300).replace(/[\s\0]+$/, ''))})` : ''}`;
}

export class LdapConnection {
  readonly url: string;
  readonly #requestSeconds: number;
  /** The parser looks here for the controls that it should fill in. */
  readonly #requests = new Map<string, { message: LdapRequest }>();
  #socket: Socket | undefined;
  #failure: LdapConnectionError | undefined;
  #onMessage: ((message: LdapResult & { messageId: number }) => void) | undefined;
  #onFailure: ((failure: LdapConnectionError) => void) | undefined;
  #messageId = 0;

  constructor(url: string, requestSeconds: number) {
    this.url = url;
    this.#requestSeconds = requestSeconds;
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
    await this.#within<void>(seconds, (done) => plain.once('connect', done));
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
    await this.#within<void>(seconds, (done) => socket.once('secureConnect', done));
    socket.on('data', this.#newReader());
  }

  /** With no password a server would make the bind anonymous, and report success. */
  async bind(dn: string, password: string): Promise<LdapResult> {
    if (dn === '' || password === '' || password.includes('\0')) {
      return { status: RESULT.invalidCredentials, errorMessage: '' };
    }
    const controls = [new PasswordPolicyControl()];
    return (await this.send(new BindRequest({ messageId: 0, dn, password, controls }))).answer;
  }

  async extended(oid: string, value: Buffer): Promise<LdapResult> {
    const controls = [new PasswordPolicyControl()];
    return (await this.send(new ExtendedRequest({ messageId: 0, oid, value, controls }))).answer;
  }

  async modify(dn: string, changes: Change[]): Promise<LdapResult> {
    return (await this.send(new ModifyRequest({ messageId: 0, dn, changes }))).answer;
  }

  async send(request: LdapRequest, seconds = this.#requestSeconds): Promise<LdapReply> {
    request.messageId = this.#messageId = (this.#messageId % 0x7fff_ffff) + 1;
    const entries: SearchEntry[] = [];
    const references: string[] = [];
    const answer = await this.#within<LdapResult>(seconds, (done) => {
      this.#requests.set(String(request.messageId), { message: request });
      this.#onMessage = (message) => {
        if (message instanceof SearchEntry) entries.push(message);
        else if (message instanceof SearchReference) references.push(...message.uris);
        else {
          this.#requests.clear();
          done(message);
        }
      };
      this.#socket?.write(request.write());
    });
    return { answer, entries, references };
  }

  close(reason = 'the connection was closed', timedOut = false): LdapConnectionError {
    this.#failure ??= new LdapConnectionError(this.url, reason, timedOut);
    this.#requests.clear();
    this.#socket?.destroy();
    this.#onFailure?.(this.#failure);
    return this.#failure;
  }

  #newReader(): (data: Buffer) => void {
    const parser = new MessageParser();
    parser.on('error', () => this.close('the answer is not LDAP'));
    parser.on('message', (message: LdapResult & { messageId: number }) => {
      if (this.#requests.has(String(message.messageId))) this.#onMessage?.(message);
      else this.close(`the server ended the session with ${describeLdapResult(message)}`);
    });
    return (data) => parser.read(data, this.#requests);
  }

  #watch(socket: Socket): Socket {
    this.#socket = socket;
    return socket.on('error', (error) => this.close(messageOf(error))).on('close', () => this.close());
  }

  #within<T>(seconds: number, start: (done: (value: T) => void) => void): Promise<T> {
    if (this.#failure) return Promise.reject(this.#failure);
    const timer = setTimeout(() => this.close(`no answer within ${seconds} s`, true), seconds * 1000);
    return new Promise<T>((resolve, reject) => {
      this.#onFailure = reject;
      start(resolve);
    }).finally(() => clearTimeout(timer));
  }
}
