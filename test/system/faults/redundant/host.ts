// How a host asks the two gateways: by LOGON through the product's client with its default time-outs, or by RADIUS.
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { PooledClient } from '../../../../src/client/client.js';
import { DEFAULT_TIMEOUT_MS } from '../../../../src/client/open.js';
import { ServerPool } from '../../../../src/client/pool.js';
import { DEFAULT_CODE_PAGE } from '../../../../src/protocol/ebcdic.js';
import { radiusRequest, readReply } from '../../../harness/radius.js';
import type { AttemptResult } from '../judges/accounts.js';
import type { Answer } from '../judges/passwords.js';
import { GATEWAYS, REPLICAS } from './plan.js';
import type { RedundantSite } from './site.js';

/** For one gateway. A later reply is not taken. */
const RADIUS_TIMEOUT_MS = 5000;
/** A reject does not say why, so it is no verdict on the password. */
const RADIUS_ANSWERS: Record<string, Answer> = { accept: { code: 0 }, reject: { code: 22 } };

/** It asks one thing at a time, and so knows which gateway has answered. */
export class Host {
  readonly #site: RedundantSite;
  readonly #pool: ServerPool;
  readonly #client: PooledClient;
  /** The gateway that RADIUS tries first. */
  #first = 0;

  constructor(site: RedundantSite) {
    this.#site = site;
    this.#pool = new ServerPool(this.#poolOptions());
    this.#client = new PooledClient(this.#pool);
  }

  prefer(gateway: number) {
    this.#first = gateway;
    this.#pool.configure(this.#poolOptions());
  }

  logon(user: string, password: string, newPassword?: string) {
    return this.#byClient(() => this.#client.logon(user, password, newPassword));
  }

  changePassword(user: string, password: string, newPassword: string) {
    return this.#byClient(() => this.#client.changePassword(user, password, newPassword));
  }

  /** It stays with the gateway that has answered. */
  radius(user: string, password: string) {
    return this.#observe(async () => {
      for (const gateway of [this.#first, 1 - this.#first]) {
        const answer = await this.#askRadius(gateway, radiusRequest({ user, password }));
        if (answer) return { answer, gateway: (this.#first = gateway) };
      }
      return { answer: { code: 3 } };
    });
  }

  close() {
    return this.#client.close();
  }

  #poolOptions() {
    const { ports, credentials, key } = this.#site;
    const servers = ports.map(({ logon }, at) => ({
      host: '127.0.0.1',
      port: logon,
      pref: at === this.#first ? 1 : 2,
    }));
    const times = { timeoutMs: DEFAULT_TIMEOUT_MS, deadlineMs: 30_000, probeMs: 1000 };
    return { servers, credentials, key, codePage: DEFAULT_CODE_PAGE, ...times };
  }

  #byClient(ask: () => Promise<Answer>) {
    const counts = () =>
      this.#site.ports.map(({ logon }) => this.#pool.status().find(({ name }) => name.endsWith(`:${logon}`))!.answered);
    return this.#observe(async () => {
      const [before, began] = [counts(), performance.now()];
      const answer = await ask();
      // A host that has waited for a gateway in vain does not begin its next RADIUS logon there.
      if (performance.now() - began >= DEFAULT_TIMEOUT_MS) this.#first = 1 - this.#first;
      const answering = counts().flatMap((count, gateway) => (count > before[gateway] ? gateway : []));
      return { answer, gateway: answering.length === 1 ? answering[0] : undefined };
    });
  }

  async #observe(ask: () => Promise<Pick<AttemptResult, 'answer' | 'gateway'>>): Promise<AttemptResult> {
    const { faults } = this.#site;
    const before = new Map(faults);
    const { answer, gateway } = await ask();
    const wasOut = (name: (typeof REPLICAS)[number]) => before.has(name) && before.get(name) === faults.get(name);
    const mayLinger = gateway === undefined || GATEWAYS.some((name) => before.has(name) || faults.has(name));
    return { answer, gateway, mayLinger, replicas: REPLICAS.flatMap((name, at) => (wasOut(name) ? [] : at)) };
  }

  /** To be cut off loses datagrams, whatever it does to connections. */
  async #askRadius(gateway: number, request: Buffer) {
    const { faults, ports } = this.#site;
    const isCutOff = () => ['reset', 'black hole'].includes(faults.get(GATEWAYS[gateway])?.kind ?? '');
    const socket = createSocket('udp4');
    await once(socket.bind(0, '127.0.0.1'), 'listening');
    const reply = await new Promise<Buffer | undefined>((resolve) => {
      const timer = setTimeout(() => resolve(undefined), RADIUS_TIMEOUT_MS);
      socket.on('message', (bytes) => isCutOff() || (clearTimeout(timer), resolve(bytes)));
      if (!isCutOff()) socket.send(request, ports[gateway].radius, '127.0.0.1');
    });
    socket.close();
    // A late reply to an earlier request can reach a new socket on the same port.
    try {
      return reply && RADIUS_ANSWERS[readReply(reply, request).answer!];
    } catch {
      return undefined;
    }
  }
}
