// How the recorder and a replay accept connections and reach their target, with the checks of our own protocol.
import type { Socket } from 'node:net';
import { randomBytes } from 'node:crypto';
import { Channel } from '../../protocol/channel.js';
import { errorMessage } from '../../protocol/connection.js';
import { DEFAULT_LIMITS } from '../../protocol/limits.js';
import { messageOf } from '../../support/errors.js';
import { DEFAULT_MAX_CONNECTIONS } from '../../support/ports.js';
import { every, systemClock } from '../../support/time.js';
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

export interface AdmittedConnection {
  readonly socket: Socket;
  /** The holder that its certificate names, else its address. */
  readonly name: string;
  readonly keys?: HolderKeys;
}

export interface OpenListener {
  readonly port: number;
  /** Stops accepting. Connections that were handed over stay open, and the caller closes them. */
  readonly close: () => void;
}

/** Starts listening, and hands over each connection that passes its checks. */
export type StartListener = (receive: (accepted: AdmittedConnection) => void) => Promise<OpenListener>;
/** Opens a connection to the target that the user named. */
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
    const connected = new Set<CompletedHandshake>();

    const judge = ({ identity, address }: CompletedHandshake): AllowedHolder | AccessDenial => {
      if (access && identity.notAfter >= systemClock.now()) return access.admit(identity, address);
      const text = access ? 'The certificate has expired' : 'The list of holders cannot be read';
      return { cause: 'certificate', code: 'BAD_CLIENT', text };
    };
    const withinLimit = (verdict: AllowedHolder | AccessDenial): AllowedHolder | AccessDenial => {
      if ('cause' in verdict || connected.size < (verdict.maxConnections ?? DEFAULT_MAX_CONNECTIONS)) return verdict;
      return { cause: 'limit', code: 'TOO_MANY_CONNECTIONS', text: `There are already ${connected.size} connections` };
    };
    const onArrival = (arrival: CompletedHandshake): void => {
      const verdict = withinLimit(judge(arrival));
      if ('cause' in verdict) {
        refuseWithError(arrival.socket, verdict);
        return onRefusal(arrival.address, verdict.text);
      }
      connected.add(arrival);
      arrival.socket.once('close', () => connected.delete(arrival));
      receive({ socket: arrival.socket, name: verdict.name, keys: verdict });
    };
    const recheckAccess = async (): Promise<void> => {
      try {
        access = await options.access();
      } catch (error) {
        if (access) onRefusal('everyone', `The list of holders cannot be read: ${messageOf(error)}`);
        access = undefined;
      }
      for (const arrival of connected) {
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
    const recheckTimer = every(systemClock, RECHECK_ACCESS_MS, () => void recheckAccess(), { background: true });
    return {
      port,
      close: () => {
        recheckTimer.cancel();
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
