// TCP and TLS, from either end. A handshake that fails gives a link that has ended, since that is an observation too.
import { constants } from 'node:crypto';
import { connect as connectTcp, type Socket } from 'node:net';
import {
  connect as connectTls,
  createServer,
  type SecureContext,
  type SecureContextOptions,
  type SecureVersion,
  type Server,
  type TLSSocket,
} from 'node:tls';
import { within } from '../../support/async.js';
import { systemClock } from '../../support/time.js';
import type { CertificateAndKey } from '../target/certificates.js';
import { KEY_EXCHANGES } from '../target/key-exchanges.js';
import { endingOf, SuiteLink, type SuiteLinkOptions } from '../wire/link.js';
import { seconds, type ObservedEnding } from '../wire/observation.js';

export interface SuiteTlsOptions {
  readonly ca: string;
  readonly credentials: CertificateAndKey | undefined;
  /** The only version to offer. */
  readonly version?: SecureVersion;
}

export interface DialAddress {
  readonly host: string;
  readonly port: number;
  readonly localAddress: string | undefined;
}

type HandshakeOptions = Omit<SuiteLinkOptions, 'side'>;

/** With no `context`, the link is plain TCP. The target's certificate is judged by cases, and so is not rejected here. */
export async function dialLink(
  route: DialAddress,
  context: SecureContext | undefined,
  options: HandshakeOptions,
): Promise<SuiteLink> {
  const socket = context ? connectUnchecked(route, context) : connectTcp(route);
  const link = new SuiteLink(socket, { ...options, side: 'dialer' });
  const settled = new Promise((resolve) =>
    socket.once(context ? 'secureConnect' : 'connect', resolve).once('close', resolve),
  );
  await within(systemClock, options.patienceMs, settled, () => link.end(tooSlow(options)));
  return link;
}

/** Plays the server's side of TLS on connections that a platform has made. */
export class LinkAcceptor {
  /** By certificate and version. A server costs more than a handshake, and is used for one handshake at a time. */
  readonly #idleServers = new Map<string, Server[]>();

  accept(socket: Socket, tls: SuiteTlsOptions, options: HandshakeOptions): Promise<SuiteLink> {
    const name = `${tls.version} ${tls.credentials?.cert}`;
    const idle = this.#idleServers.get(name) ?? [];
    this.#idleServers.set(name, idle);
    const server =
      idle.pop() ??
      // With no tickets, a platform cannot resume a session, so each case sees a whole handshake.
      createServer({
        ...contextOf(tls),
        requestCert: true,
        rejectUnauthorized: false,
        secureOptions: constants.SSL_OP_NO_TICKET,
      });
    return new Promise((resolve) => {
      let settled = false;
      const settle = (over: Socket, ending?: ObservedEnding): void => {
        if (settled) return;
        settled = true;
        timer.cancel();
        const link = new SuiteLink(over, { ...options, side: 'acceptor' });
        // After a failed handshake, the server may still have something to report.
        if (ending) link.end(ending);
        else idle.push(server.off('tlsClientError', onError));
        resolve(link);
      };
      const onError = (error: Error): void => settle(socket, endingOf(error));
      const timer = systemClock.after(options.patienceMs, () => settle(socket, tooSlow(options)));
      server.once('secureConnection', settle).on('tlsClientError', onError).emit('connection', socket);
    });
  }
}

/** Why the certificate of a link's other end is not one of this role from the CA, or undefined if it is. */
export function certificateFault(link: SuiteLink, role: string): string | undefined {
  const socket = link.socket as TLSSocket;
  const certificate = socket.getPeerX509Certificate();
  if (certificate === undefined) return 'no certificate';
  if (!socket.authorized) return `a certificate that does not verify (${String(socket.authorizationError)})`;
  const parts = (certificate.subject ?? '').split(/\n| \+ /);
  const named = (prefix: string): string[] => parts.filter((part) => part.startsWith(prefix));
  const fits = named('OU=').join() === `OU=${role}` && named('CN=').length === 1;
  return fits ? undefined : `a certificate for "${parts.join(', ')}"`;
}

export function contextOf({ ca, credentials, version }: SuiteTlsOptions): SecureContextOptions {
  // OpenSSL 3 offers the old versions only at its lowest security level.
  const only = version && { minVersion: version, maxVersion: version, ciphers: 'DEFAULT:@SECLEVEL=0' };
  return { ca, ...credentials, ...only, ecdhCurve: KEY_EXCHANGES };
}

function connectUnchecked(route: DialAddress, secureContext: SecureContext): TLSSocket {
  const socket = connectTls({
    ...route,
    secureContext,
    rejectUnauthorized: false,
    checkServerIdentity: () => undefined,
  });
  // Node would decode the whole chain once more, only to hand it to checkServerIdentity. It is verified all the same.
  return Object.assign(socket, { getPeerCertificate: () => ({}) });
}

function tooSlow({ patienceMs }: HandshakeOptions): ObservedEnding {
  return { kind: 'no-connection', why: `no handshake in ${seconds(patienceMs)}`, late: true };
}
