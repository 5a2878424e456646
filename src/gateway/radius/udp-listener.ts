// RADIUS on UDP (RFC 2865).
import { createSocket, type RemoteInfo, type Socket } from 'node:dgram';
import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import type { HostAndPort } from '../../config/settings.js';
import { plainAddress } from '../../support/addresses.js';
import { WorkUnderWay } from '../../support/async.js';
import { listenError } from '../../support/ports.js';
import type { RadiusClients } from './clients.js';
import type { RadiusService } from './service.js';

/** A burst waits here until it is read. The system may grant less. */
const RECEIVE_BUFFER_BYTES = 4 << 20;
const UNLISTED = { cause: 'address', text: 'No RADIUS.CLIENT with a SECRETFILE has this address' } as const;

export class RadiusUdpListener {
  readonly address: string;
  readonly port: number;
  readonly #socket: Socket;
  readonly #service: RadiusService;
  readonly #clients: () => RadiusClients;
  readonly #work = new WorkUnderWay();

  static async open(at: HostAndPort, service: RadiusService, clients: () => RadiusClients): Promise<RadiusUdpListener> {
    let socket: Socket | undefined;
    try {
      const { address, family } = await lookup(at.host);
      // Replies go to addresses, never names, and Node's own look-up would put each off by a tick.
      socket = createSocket({ type: family === 6 ? 'udp6' : 'udp4', lookup: (to, _, done) => done(null, to, family) });
      const listening = once(socket, 'listening');
      socket.bind(at.port, address);
      await listening;
      return new RadiusUdpListener(socket, service, clients);
    } catch (cause) {
      socket?.close();
      throw listenError(at.host, at.port, cause);
    }
  }

  private constructor(socket: Socket, service: RadiusService, clients: () => RadiusClients) {
    ({ address: this.address, port: this.port } = socket.address());
    this.#socket = socket;
    this.#service = service;
    this.#clients = clients;
    try {
      socket.setRecvBufferSize(RECEIVE_BUFFER_BYTES);
    } catch {
      // Some systems refuse more than their limit, rather than grant the limit. The default then serves.
    }
    // A datagram that cannot be sent or read is a lost one, which the client sends again.
    socket.on('error', () => undefined).on('message', (bytes, from) => this.#onDatagram(bytes, from));
  }

  /** Takes no new request, and keeps the address until those under way have their replies. */
  async close(): Promise<void> {
    this.#socket.removeAllListeners('message');
    await this.#work.idle();
    // Closing cancels the datagrams that Node has not yet handed to the system.
    do await new Promise(setImmediate);
    while (this.#socket.getSendQueueCount() > 0);
    await new Promise<void>((resolve) => this.#socket.close(resolve));
  }

  #onDatagram(bytes: Buffer, { address: replyTo, port }: RemoteInfo): void {
    const address = plainAddress(replyTo);
    const client = this.#clients().at(address);
    if (!client) return this.#service.drop(UNLISTED, address);
    if (port === 0)
      return this.#service.drop({ cause: 'malformed', text: 'It has no source port' }, address, client.name);
    const send = (reply: Buffer): void => this.#socket.send(reply, port, replyTo);
    const work = this.#service.receive(bytes, { client, transport: 'udp', address, port, send });
    if (work instanceof Promise) this.#work.add(work);
  }
}
