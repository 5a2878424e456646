// Accepts and opens connections for an opaque capture. Another product's certificates name no role, and it may use no
// TLS at all.
import { X509Certificate } from 'node:crypto';
import { connect, createServer, type Socket } from 'node:net';
import { connect as connectTls, Server as TlsServer, type SecureContextOptions, type TLSSocket } from 'node:tls';
import { DEFAULT_LIMITS } from '../../protocol/limits.js';
import { plainAddress, type AddressList } from '../../support/addresses.js';
import { FanoutError, messageOf } from '../../support/errors.js';
import { bind, endpoint } from '../../support/ports.js';
import { systemClock } from '../../support/time.js';
import { socketFault } from '../../transport/tls.js';
import type { ReplayEndpoint, StartListener, ReplayListenerOptions, TargetConnector } from './verified.js';

/** PEM text. A dialer may do without a certificate of its own. */
export interface ForeignTls {
  readonly ca: string;
  readonly cert?: string | undefined;
  readonly key?: string | undefined;
  /** Allows TLS 1.0 and 1.1, and the weak keys and ciphers of their day. */
  readonly old?: boolean | undefined;
}

export interface ForeignListenerOptions extends ReplayListenerOptions {
  readonly allow: AddressList;
  /** Absent for plain TCP. */
  readonly tls?: ForeignTls | undefined;
  /** If set, a dialer must present a certificate from the CA with the same subject as this one. */
  readonly holderOf?: string | undefined;
}

export function foreignListener(options: ForeignListenerOptions): StartListener {
  const { allow, tls, holderOf, onKeyLog, onRefusal } = options;
  return async (receive) => {
    const subject = holderOf === undefined ? undefined : new X509Certificate(holderOf).subject;
    const handshakes = new Set<Socket>();
    let closed = false;
    const refuse = (socket: Socket, text: string): void => {
      onRefusal(addressOf(socket), text);
      socket.destroy();
    };
    const onSecure = (socket: TLSSocket): void => {
      socket.on('error', () => socket.destroy());
      for (const raw of handshakes) if (isSameConnection(raw, socket)) handshakes.delete(raw);
      const fault = subject === undefined ? undefined : certificateFault(socket, subject);
      if (closed) socket.destroy();
      else if (fault) refuse(socket, fault);
      else receive({ socket, name: addressOf(socket) });
    };
    const verification = { requestCert: subject !== undefined, rejectUnauthorized: false };
    const secure = tls && new TlsServer({ ...contextOf(tls), ...verification }, onSecure);
    secure?.on('tlsClientError', (error, socket) => refuse(socket, `The TLS handshake failed: ${socketFault(error)}`));
    if (onKeyLog) secure?.on('keylog', onKeyLog);

    const server = createServer({ pauseOnConnect: true, noDelay: true }, (raw) => {
      raw.on('error', () => raw.destroy());
      if (!allow.has(addressOf(raw))) return refuse(raw, 'The address is not allowed');
      if (!secure) return receive({ socket: raw, name: addressOf(raw) });
      handshakes.add(raw);
      raw.once('close', () => handshakes.delete(raw));
      systemClock.after(DEFAULT_LIMITS.greetingMs, () => handshakes.has(raw) && raw.destroy(), { background: true });
      secure.emit('connection', raw);
    });
    const port = await bind(server, options.host, options.port);
    server.on('error', (error) => onRefusal(options.host, error.message));
    return {
      port,
      close: () => {
        closed = true;
        server.close();
        for (const raw of handshakes) raw.destroy();
      },
    };
  };
}

export function foreignConnector(
  { host, port }: ReplayEndpoint,
  tls?: ForeignTls,
  onKeyLog?: (line: Buffer) => void,
): TargetConnector {
  return () =>
    new Promise((resolve, reject) => {
      // As on our own links, the CA says who a server is, and its address does not.
      const trust = { rejectUnauthorized: true, checkServerIdentity: (): undefined => undefined };
      const socket = tls ? connectTls({ host, port, ...contextOf(tls), ...trust }) : connect({ host, port });
      const timer = systemClock.after(DEFAULT_LIMITS.greetingMs, () => socket.destroy(new Error('No answer in time')));
      if (onKeyLog) socket.on('keylog', onKeyLog);
      socket.on('error', (error: Error) => {
        timer.cancel();
        reject(new FanoutError(`${endpoint(host, port)}: ${socketFault(error)}`, { cause: error }));
      });
      socket.once(tls ? 'secureConnect' : 'connect', () => {
        timer.cancel();
        resolve(socket.setNoDelay());
      });
    });
}

function contextOf({ ca, cert, key, old }: ForeignTls): SecureContextOptions {
  const versions = old ? ({ minVersion: 'TLSv1', ciphers: 'DEFAULT:@SECLEVEL=0' } as const) : {};
  return { ca, cert, key, ...versions };
}

function certificateFault(socket: TLSSocket, subject: string): string | undefined {
  const certificate = socket.getPeerX509Certificate();
  if (!certificate) return 'No certificate was presented';
  if (!socket.authorized) return `The certificate does not verify: ${messageOf(socket.authorizationError)}`;
  return certificate.subject === subject ? undefined : "The certificate is another holder's";
}

function isSameConnection(raw: Socket, socket: TLSSocket): boolean {
  return raw.remotePort === socket.remotePort && raw.remoteAddress === socket.remoteAddress;
}

function addressOf(socket: Socket): string {
  return plainAddress(socket.remoteAddress ?? 'an address that has gone');
}
