import { connect, createServer, type Socket } from 'node:net';
import { onTestFinished } from 'vitest';
import { bind } from '../../src/support/ports.js';
import type { Clock } from '../../src/support/time.js';

/** A TCP relay in front of a server, which can make that server look frozen or its connections look cut. */
export async function startFaultyLink(target: number, clock: Clock) {
  const sockets = new Set<Socket>();
  let frozen = false;
  const keep = (socket: Socket) => {
    sockets.add(socket);
    return socket.on('error', () => socket.destroy());
  };
  const server = createServer({ pauseOnConnect: true }, (near) => {
    link.dials.push(clock.monotonic());
    keep(near);
    if (!frozen) near.pipe(keep(connect(target, '127.0.0.1'))).pipe(near);
  });
  const link = {
    port: await bind(server, '127.0.0.1', 0),
    dials: [] as number[],
    /** Open connections stop being read, with no close. */
    cut: () => sockets.forEach((socket) => socket.unpipe().pause()),
    /** The same, and new ones are accepted but never served. */
    freeze() {
      frozen = true;
      link.cut();
    },
    thaw: () => void (frozen = false),
  };
  onTestFinished(() => {
    server.close();
    sockets.forEach((socket) => socket.destroy());
  });
  return link;
}
