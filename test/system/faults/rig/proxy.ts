// A TCP relay that can fail as a network does.
import { connect, createServer, type Socket } from 'node:net';
import { bind } from '../../../../src/support/ports.js';

/**
 * - cut: connections are reset, new ones too.
 * - stalled: nothing passes, and all of it arrives late.
 * - replies lost: requests arrive, and answers do not. The open connections never recover, and new ones work.
 * - server gone: the server's end closes, and the dialer is never told.
 * - dialer gone: the other way round.
 */
export const LINK_FAULTS = ['cut', 'stalled', 'replies lost', 'server gone', 'dialer gone'] as const;
export type LinkFault = (typeof LINK_FAULTS)[number];

interface Pair {
  readonly dialer: Socket;
  readonly server: Socket;
}

export class Proxy {
  readonly #listener = createServer({ noDelay: true, allowHalfOpen: true }, (dialer) => this.#accept(dialer));
  readonly #sockets = new Set<Socket>();
  readonly #pairs = new Set<Pair>();
  #fault: LinkFault | undefined;
  port = 0;

  constructor(public target: number) {}

  async open() {
    this.port = await bind(this.#listener, '127.0.0.1', 0);
    return this;
  }

  inject(fault: LinkFault) {
    this.#fault = fault;
    for (const pair of this.#pairs) {
      const { dialer, server } = pair;
      if (fault !== 'replies lost') dialer.unpipe();
      server.unpipe();
      if (fault === 'stalled') continue;
      this.#pairs.delete(pair);
      if (fault === 'cut' || fault === 'server gone') server.destroy();
      if (fault === 'cut' || fault === 'dialer gone') dialer.destroy();
      dialer.resume();
      server.resume();
    }
  }

  heal() {
    if (this.#fault === 'stalled') this.#pairs.forEach(join);
    this.#fault = undefined;
  }

  close() {
    this.#listener.close();
    for (const socket of this.#sockets) socket.destroy();
  }

  #accept(dialer: Socket) {
    if (this.#fault === 'cut') return void dialer.on('error', () => {}).resetAndDestroy();
    const server = connect({ host: '127.0.0.1', port: this.target, noDelay: true, allowHalfOpen: true });
    const pair = { dialer, server };
    this.#pairs.add(pair);
    for (const socket of [dialer, server]) {
      this.#sockets.add(socket.on('error', () => {}));
      socket.on('close', () => {
        this.#sockets.delete(socket);
        if (this.#pairs.delete(pair)) [dialer, server].forEach((each) => each.destroySoon());
      });
    }
    if (this.#fault !== 'stalled') join(pair);
  }
}

function join({ dialer, server }: Pair) {
  dialer.pipe(server).pipe(dialer);
}
