// A listener: spec section 1, and the acceptor's half of the greeting.
import { randomBytes } from 'node:crypto';
import { BlockList, createServer as createTcpServer, isIPv4, type Socket } from 'node:net';
import { parse } from 'node:querystring';
import { setTimeout as sleep } from 'node:timers/promises';
import { createServer, type TLSSocket } from 'node:tls';
import { allHolders } from '../../../../src/conformance/kit/kit.js';
import {
  readNamedFile,
  type TargetHolder,
  type ConformanceTarget,
} from '../../../../src/conformance/target/target-file.js';
import { codePage, findCodePage } from '../../../../src/protocol/ebcdic.js';
import { bind } from '../../../../src/support/ports.js';
import { decrypt, failIf, ConnectionFailure, hasMark, type ParsedFields } from './codec.js';
import type { IsRuleBroken } from './faults.js';
import { Peer, type RequestHandler } from './peer.js';
import { compares } from './table-faults.js';

const FETCH_MS = 500;
const WEAK_KEY = '1F1F1F1F0E0E0E0E';

export function tlsFiles(kit: ConformanceTarget, name: 'server' | 'platform') {
  const [ca, cert, key] = ['ca.pem', `${name}.pem`, `${name}.key`].map((file) => readNamedFile(kit, file));
  return { ca, cert, key };
}

export class ReferenceAcceptor {
  readonly holders: TargetHolder[];
  readonly peers = new Map<Peer, TargetHolder>();
  #sockets = new Set<Socket>();
  #underOldKey = new WeakSet<Peer>();
  #greetings = 0;
  #tcp = createTcpServer((socket) => this.#onConnection(socket));
  #tls;
  #arrivals = new Map<string, number>();

  constructor(
    readonly kit: ConformanceTarget,
    readonly role: 'core' | 'platform',
    readonly broken: IsRuleBroken,
    readonly serve: RequestHandler,
  ) {
    this.holders = structuredClone(allHolders(kit));
    this.#tls = createServer({
      ...tlsFiles(kit, role === 'core' && !broken('TLS-9') ? 'server' : 'platform'),
      requestCert: true,
      rejectUnauthorized: false,
      handshakeTimeout: kit.times.limitMs,
      minVersion: broken('TLS-1') ? 'TLSv1' : broken('TLS-10') ? 'TLSv1.3' : 'TLSv1.2',
      ciphers: broken('TLS-1') ? 'DEFAULT:@SECLEVEL=0' : undefined,
    })
      .on('secureConnection', (socket) => this.#admit(socket))
      .on('tlsClientError', (_, socket) => socket.destroy());
  }

  listen(port = 0) {
    return bind(this.#tcp, '127.0.0.1', port);
  }

  async goAway() {
    await Promise.all([...this.peers.keys()].map((peer) => (peer.sessionKey ? peer.goAway() : peer.close())));
  }

  close() {
    this.#tcp.close();
    for (const socket of this.#sockets) socket.destroy();
  }

  endGrace(name: string) {
    const holder = this.holders.find((one) => one.name === name)!;
    holder.previousKey!.until = new Date(0).toISOString();
    for (const [peer, its] of this.peers) {
      if (its === holder && this.#underOldKey.has(peer)) peer.fail(new ConnectionFailure('KEY_EXPIRED', '', 23));
    }
  }

  #allowsAddress({ addresses }: TargetHolder, source = '') {
    const list = new BlockList();
    for (const [address, bits = 32] of addresses.map((entry) => entry.split('/'))) {
      const plain = this.broken('ADR-4') ? address : address.replace('::ffff:', '');
      if (isIPv4(plain)) list.addSubnet(plain, Number(bits) - Number(this.broken('ADR-3') && bits !== 32));
    }
    return isIPv4(source) && list.check(source);
  }

  #onConnection(socket: Socket) {
    const known = this.holders.some((holder) => this.#allowsAddress(holder, socket.remoteAddress));
    if (!known && !this.broken('ADR-2')) return void socket.destroy();
    this.#sockets.add(socket.on('error', () => {}).on('close', () => this.#sockets.delete(socket)));
    this.#arrivals.set(`${socket.remoteAddress} ${socket.remotePort}`, performance.now());
    this.#tls.emit('connection', socket);
  }

  #admit(socket: TLSSocket) {
    const { broken, kit } = this;
    const served = this.role === 'core' ? 'platform' : 'client';
    const certificate = socket.getPeerX509Certificate();
    const anonymous = !certificate;
    const untimely = /CERT_HAS_EXPIRED|CERT_NOT_YET_VALID/.test(String(socket.authorizationError));
    const version = { state: socket.getProtocol()! };
    const overlooks = (state: string) => version.state === 'TLSv1.2' && broken('old-tls', { state });
    const isForgiven =
      broken(anonymous ? 'TLS-2' : untimely ? 'TLS-4' : 'TLS-3') || overlooks(untimely ? 'expired' : 'foreign');
    if (!socket.authorized && !isForgiven) return void socket.destroy();
    const { OU, CN } = anonymous ? { OU: served, CN: kit.holders.main.name } : parse(certificate.subject, '\n');
    const holder = this.holders.find(
      ({ name }) => typeof CN === 'string' && compares(broken, 'near-holder', version, CN.toUpperCase(), name),
    );
    const arrived = this.#arrivals.get(`${socket.remoteAddress} ${socket.remotePort}`) ?? 0;
    const peer: Peer = new Peer(socket, {
      dials: false,
      key: Buffer.from((holder ?? kit.holders.main).key, 'hex'),
      broken,
      times: kit.times,
      greetingMs: kit.times.limitMs - (performance.now() - arrived),
      chooseKey: (frame) => this.#chooseKey(peer, holder!, frame),
      greet: (hello) => this.#greet(peer, hello, served),
      serve: this.serve,
      onFailure: () => broken('END-8') && this.peers.forEach((_, other) => other.close()),
    });
    if (!compares(broken, 'near-role', version, String(OU), served) && !broken('TLS-5'))
      return peer.fail(new ConnectionFailure('WRONG_ROLE', '', 4));
    const revoked = holder?.revokedSerial && holder.revokedSerial === certificate?.serialNumber && !broken('TLS-6');
    const listed = holder && (broken('ADR-1') || this.#allowsAddress(holder, socket.remoteAddress));
    const purpose = Object.entries(kit.holders).find(([, one]) => 'name' in one && one.name === holder?.name)?.[0];
    const network = socket.remoteAddress!.replace(/\d+$/, '');
    const isNear = broken('near-address', { state: purpose }) && holder!.addresses.some((one) => one.includes(network));
    if (!(listed || isNear) || (revoked && !overlooks('revoked')))
      return peer.fail(new ConnectionFailure('BAD_CLIENT', '', 4));
    const open = [...this.peers.values()].filter((its) => its === holder).length;
    if (open >= (holder.maxConnections ?? Infinity) && !broken('LIM-5'))
      return peer.fail(new ConnectionFailure('TOO_MANY_CONNECTIONS'));
    this.peers.set(peer, holder);
    const lifeMs = anonymous || untimely ? Infinity : Date.parse(certificate.validTo) - Date.now();
    const expiry = lifeMs < 60_000 ? setTimeout(() => peer.close(), lifeMs) : undefined;
    void peer.closed.then(() => {
      clearTimeout(expiry);
      this.peers.delete(peer);
    });
  }

  async #fetchLogons(peer: Peer) {
    for (let taken: number | undefined; ;) {
      await sleep(FETCH_MS, undefined, { ref: false });
      const answer = peer.ended || peer.goneAway ? undefined : await peer.request('GET_LOGONS', { taken });
      if (answer?.name === 'REFUSAL' && this.broken('ASK-2')) peer.close();
      if (answer?.name !== 'LOGONS') return;
      if (answer.fields.batch > 0) taken = answer.fields.batch + Number(this.broken('ASK-3'));
    }
  }

  #chooseKey(peer: Peer, { previousKey }: TargetHolder, hello: Buffer) {
    const old = previousKey && Buffer.from(previousKey.key, 'hex');
    if (!old || !hasMark(decrypt(old, hello))) return;
    const expired = Date.parse(previousKey.until) < Date.now();
    if (expired && !this.broken('KEY-8')) throw new ConnectionFailure('KEY_EXPIRED', '', 23);
    if (!this.broken('KEY-7')) peer.key = old;
    this.#underOldKey.add(peer);
  }

  #greet(peer: Peer, { minVersion, maxVersion, role, ccsid, takesQuestions }: ParsedFields, served: string) {
    const { broken } = this;
    const page = broken('CPG-1') && ccsid === 1047 ? undefined : findCodePage(ccsid);
    failIf((minVersion > 1 || maxVersion < 1) && !broken('GRT-4'), 'UNSUPPORTED_VERSION');
    failIf(role !== served && !broken('GRT-5'), 'WRONG_ROLE');
    failIf(!page && !broken('GRT-6'), 'UNSUPPORTED_CODE_PAGE');
    this.#greetings++;
    let sessionKey = randomBytes(8);
    if (broken('KEY-5')) sessionKey = Buffer.of(0x13, 0x34, 0x57, 0x79, 0x9b, 0xbc, 0xdf, 2 * this.#greetings);
    if (broken('KEY-6') && this.#greetings % 10 === 0) sessionKey = Buffer.from(WEAK_KEY, 'hex');
    peer.send('WELCOME', {
      version: 1,
      role: this.role,
      ccsid,
      sessionKey,
      maxInFlight: broken('GRT-3') ? 8 : peer.window,
    });
    peer.sessionKey = sessionKey;
    peer.page = broken('CPG-3') || !page ? codePage(1047) : page;
    if (this.role === 'core' && (takesQuestions || broken('ASK-1'))) void this.#fetchLogons(peer);
    if (broken('CPG-5') && ccsid === 871) {
      const swap = (letter: string) => (letter === 'þ' ? 'Þ' : 'þ');
      peer.page = Object.assign(Object.create(page!), { decode: (bytes) => page!.decode(bytes).replace(/þ/gi, swap) });
    }
  }
}
