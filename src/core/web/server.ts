// The HTTPS listener of the web interface. It shares a process with password checks, so everything in it is bounded.
import { createServer, type Server } from 'node:https';
import type { Socket } from 'node:net';
import { getRequestListener } from '@hono/node-server';
import { bind, endpoint } from '../../support/ports.js';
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
const MAX_CONNECTION_MS = 10 * 60_000;
const DRAIN_MS = 2000;

export async function startWebServer(parts: WebAppOptions, at: CoreEndpoint, credentials: Pems): Promise<WebServer> {
  const timeouts = { handshakeTimeout: REQUEST_MS, headersTimeout: REQUEST_MS, requestTimeout: REQUEST_MS };
  const server = createServer({ ...contextOptions(credentials), ...timeouts, connectionsCheckingInterval: 5000 });
  // Left to itself, the adapter replaces the global Request and Response, which other parts of the process use.
  const listener = getRequestListener(createApp(parts).fetch, { overrideGlobalObjects: false });
  server.on('request', (request, response) => void listener(request, response));
  server.timeout = MAX_IDLE_MS;
  const sockets = limitConnections(server);
  const port = await bind(server, at.host, at.port);
  server.on('error', (error) => parts.log.warn({ id: 'FOW005E' }, `The web interface failed: ${error.message}`));
  parts.log.info({ id: 'FOW001I' }, `The web interface is at https://${endpoint(at.host, port)}/`);
  return {
    port,
    useCredentials: (renewed) => server.setSecureContext(contextOptions(renewed)),
    async close() {
      const late = setTimeout(() => sockets.forEach((_address, socket) => socket.destroy()), DRAIN_MS);
      await new Promise((resolve) => server.close(resolve));
      clearTimeout(late);
    },
  };
}

/** Gives the open connections, each with its address. */
function limitConnections(server: Server): ReadonlyMap<Socket, string | undefined> {
  const sockets = new Map<Socket, string | undefined>();
  server.maxConnections = MAX_CONNECTIONS;
  server.on('connection', (socket: Socket) => {
    const fromThere = [...sockets.values()].filter((address) => address === socket.remoteAddress).length;
    if (fromThere >= MAX_CONNECTIONS_PER_ADDRESS) return void socket.destroy();
    const end = setTimeout(() => socket.destroy(), MAX_CONNECTION_MS).unref();
    sockets.set(socket, socket.remoteAddress);
    socket.once('close', () => {
      clearTimeout(end);
      sockets.delete(socket);
    });
  });
  return sockets;
}
