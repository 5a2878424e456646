// How the recorder and a stand-in let connections in, and how the recorder and a replay reach their target.
import type { Socket } from 'node:net';
import { randomBytes } from 'node:crypto';
import { Channel } from '../../protocol/channel.js';
import { errorMessage } from '../../protocol/connection.js';
import { DEFAULT_LIMITS } from '../../protocol/limits.js';
import { messageOf } from '../../support/errors.js';
import { DEFAULT_MAX_CONNECTIONS } from '../../support/ports.js';
import type { AccessList, AccessDenial, AllowedHolder } from '../../transport/access.js';
import type { TlsCredentials } from '../../transport/credentials.js';
import { connectVerified, type TlsDialOptions } from '../../transport/dial.js';
import { TlsAcceptor, type CompletedHandshake } from '../../transport/tls-acceptor.js';
import { FrameWriter } from '../../transport/frame-writer.js';
import type { HolderKeys } from '../frames/passive-reader.js';

export interface ReplayEndpoint {
  readonly host: string;
  readonly port: number;
}

export interface AcceptedConnection {
  readonly socket: Socket;
  /** The holder that its certificate names, else its address. */
  readonly name: string;
  readonly keys?: HolderKeys;
}

export interface OpenListener {
  readonly port: number;
  /** Lets nobody else in. Visitors are their receiver's to close. */
  readonly close: () => void;
}

/** Starts listening, and hands over each connection that passes its checks. */
export type StartListener = (receive: (visitor: AcceptedConnection) => void) => Promise<OpenListener>;
/** Opens a connection to the one place that was named. */
export type TargetConnector = () => Promise<Socket>;

export interface ReplayListenerOptions extends ReplayEndpoint {
  readonly onRefusal: (address: string, text: string) => void;
  readonly onKeyLog?: ((line: Buffer) => void) | undefined;
}

export interface VerifiedListenerOptions extends ReplayListenerOptions {
  readonly credentials: TlsCredentials;
  /** Asked again each second, so that a revocation also ends the connections that are open. */
  readonly access: () => AccessList | Promise<AccessList>;
}

const RECHECK_ACCESS_MS = 1000;

export function verifiedConnector(destination: TlsDialOptions): TargetConnector {
  return async () => (await connectVerified(destination)).socket;
}

/** Checks address, certificate, role and holder as a core or gateway does, and refuses in the same words. */
export function verifiedListener(options: VerifiedListenerOptions): StartListener {
  const { credentials, onKeyLog, onRefusal } = options;
  return async (receive) => {
    let access: AccessList | undefined = await options.access();
    const inside = new Set<AcceptedConnection>();

    const judge = ({
      identity,
      address,
    }: Pick<CompletedHandshake, 'identity' | 'address'>): AllowedHolder | AccessDenial => {
      if (access && identity.notAfter >= Date.now()) return access.admit(identity, address);
      const text = access ? 'The certificate has expired' : 'The list of holders cannot be read';
      return { cause: 'certificate', code: 'BAD_CLIENT', text };
    };
    const withinLimit = (verdict: AllowedHolder | AccessDenial): AllowedHolder | AccessDenial => {
      if ('cause' in verdict || inside.size < (verdict.maxConnections ?? DEFAULT_MAX_CONNECTIONS)) return verdict;
      return { cause: 'limit', code: 'TOO_MANY_CONNECTIONS', text: `There are already ${inside.size} connections` };
    };
    const onArrival = (arrival: CompletedHandshake): void => {
      const verdict = withinLimit(judge(arrival));
      if ('cause' in verdict) {
        refuseWithError(arrival.socket, verdict);
        return onRefusal(arrival.address, verdict.text);
      }
      inside.add(arrival);
      arrival.socket.once('close', () => inside.delete(arrival));
      receive({ socket: arrival.socket, name: verdict.name, keys: verdict });
    };
    const review = async (): Promise<void> => {
      try {
        access = await options.access();
      } catch (error) {
        if (access) onRefusal('everyone', `The list of holders cannot be read: ${messageOf(error)}`);
        access = undefined;
      }
      for (const arrival of inside) {
        const verdict = judge(arrival);
        if (!('cause' in verdict)) continue;
        arrival.socket.destroy();
        onRefusal(arrival.address, verdict.text);
      }
    };

    const gate = new TlsAcceptor({
      credentials,
      handshakeMs: DEFAULT_LIMITS.greetingMs,
      knows: (address) => access?.knows(address) ?? false,
      onArrival,
      onRefusal: (_cause, address, text) => onRefusal(address, text),
      onKeyLog,
    });
    const port = await gate.open(options.host, options.port);
    const reviewer = setInterval(() => void review(), RECHECK_ACCESS_MS).unref();
    return {
      port,
      close: () => {
        clearInterval(reviewer);
        gate.close();
      },
    };
  };
}

function refuseWithError(socket: Socket, { code, text }: AccessDenial): void {
  const outbox = new FrameWriter(socket);
  // No key protects an ERROR frame, so any will do.
  outbox.add(new Channel('acceptor', Buffer.alloc(8), randomBytes).encode(errorMessage(code, text), 0));
  outbox.end();
}
