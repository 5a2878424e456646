// The HTTPS listener of the web interface. It shares a process with password checks, so everything in it is bounded.
import { createServer, type Server } from 'node:https';
import type { Socket } from 'node:net';
import { getRequestListener } from '@hono/node-server';
import { bind, endpoint } from '../../support/ports.js';
import { MINUTE_MS, systemClock, type Clock } from '../../support/time.js';
import type { Pems } from '../../transport/credentials.js';
import { contextOptions } from '../../transport/tls.js';
import type { CoreEndpoint } from '../settings/settings.js';
import { createApp, type WebAppOptions } from './app.js';

export interface WebServer {
  readonly port: number;
  /** For new connections. */
  useCredentials(credentials: Pems): void;
  close(): Promise<void>;
}

const MAX_CONNECTIONS = 512;
export const MAX_CONNECTIONS_PER_ADDRESS = 48;
const REQUEST_MS = 15_000;
const MAX_IDLE_MS = 60_000;
/** Ends even a connection that trickles its TLS handshake. No page takes this long. */
const MAX_CONNECTION_MS = 10 * MINUTE_MS;
const DRAIN_MS = 2000;

export async function startWebServer(options: WebAppOptions, at: CoreEndpoint, credentials: Pems): Promise<WebServer> {
  const { clock = systemClock } = options;
  const timeouts = { handshakeTimeout: REQUEST_MS, headersTimeout: REQUEST_MS, requestTimeout: REQUEST_MS };
  const server = createServer({ ...contextOptions(credentials), ...timeouts, connectionsCheckingInterval: 5000 });
  // Left to itself, the adapter replaces the global Request and Response, which other parts of the process use.
  const listener = getRequestListener(createApp(options).fetch, { overrideGlobalObjects: false });
  server.on('request', (request, response) => void listener(request, response));
  server.timeout = MAX_IDLE_MS;
  const sockets = limitConnections(server, clock);
  const port = await bind(server, at.host, at.port);
  server.on('error', (error) => options.log.warn({ id: 'FOW005E' }, `The web interface failed: ${error.message}`));
  options.log.info({ id: 'FOW001I' }, `The web interface is at https://${endpoint(at.host, port)}/`);
  return {
    port,
    useCredentials: (renewed) => server.setSecureContext(contextOptions(renewed)),
    async close() {
      const late = clock.after(DRAIN_MS, () => sockets.forEach((_address, socket) => socket.destroy()));
      await new Promise((resolve) => server.close(resolve));
      late.cancel();
    },
  };
}

/** Gives the open connections, each with its address. */
function limitConnections(server: Server, clock: Clock): ReadonlyMap<Socket, string | undefined> {
  const sockets = new Map<Socket, string | undefined>();
  server.maxConnections = MAX_CONNECTIONS;
  server.on('connection', (socket: Socket) => {
    const fromThere = [...sockets.values()].filter((address) => address === socket.remoteAddress).length;
    if (fromThere >= MAX_CONNECTIONS_PER_ADDRESS) return void socket.destroy();
    const end = clock.after(MAX_CONNECTION_MS, () => socket.destroy(), { background: true });
    sockets.set(socket, socket.remoteAddress);
    socket.once('close', () => {
      end.cancel();
      sockets.delete(socket);
    });
  });
  return sockets;
}
