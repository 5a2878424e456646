import { randomInt } from 'node:crypto';
import { createServer, type AddressInfo, type Server } from 'node:net';
import { codeOf, FanoutError, messageOf } from './errors.js';

export const CORE_PORT = 3451;
export const GATEWAY_PORT = 3452;
/** For one platform at a core, or one peer at a gateway, unless it has a limit of its own. */
export const DEFAULT_MAX_CONNECTIONS = 256;

const CAUSES: Readonly<Record<string, string>> = {
  EADDRINUSE: 'another program has that port',
  EADDRNOTAVAIL: 'this machine has no such address',
  EACCES: 'permission is denied',
};

/** Starts listening, and gives the port, which the system chooses if `port` is 0. */
export function bind(server: Server, host: string, port: number): Promise<number> {
  return new Promise((resolve, reject) => {
    const fail = (cause: Error): void => reject(listenError(host, port, cause));
    server.once('error', fail).listen({ host, port, backlog: 2048 }, () => {
      server.off('error', fail);
      resolve((server.address() as AddressInfo).port);
    });
  });
}

export function listenError(host: string, port: number, cause: unknown): FanoutError {
  const why = CAUSES[codeOf(cause) ?? ''] ?? messageOf(cause);
  const mend = 'Stop what is running there, or configure another address or port.';
  return new FanoutError(`Cannot listen on ${endpoint(host, port)}: ${why}.`, { mend, cause });
}

export function endpoint(host: string, port: number): string {
  return host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`;
}

/** The first of `count` free loopback ports in a row, below the range that outgoing connections take theirs from. */
export async function freePorts(count = 3): Promise<number> {
  for (let attempt = 0; attempt < 100; attempt++) {
    const first = randomInt(10_000, 32_000);
    const free = await Promise.all(Array.from({ length: count }, (_, index) => isFree(first + index)));
    if (free.every(Boolean)) return first;
  }
  throw new FanoutError(`Cannot find ${count} free ports in a row on 127.0.0.1.`);
}

function isFree(port: number): Promise<boolean> {
  const server = createServer();
  return bind(server, '127.0.0.1', port).then(
    () => new Promise((resolve) => server.close(() => resolve(true))),
    () => false,
  );
}
