// A platform: it keeps connections to its cores, asks them for its clients, and runs a Receiver.
import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { connect, createSecureContext } from 'node:tls';
import type { PlatformPorts, ConformanceTarget } from '../../../../src/conformance/target/target-file.js';
import { summaryOfAll } from '../../../../src/conformance/cases/reconciliation.js';
import type { Operation } from '../../../../src/conformance/table/paths.js';
import { KEY_EXCHANGES } from '../../../../src/conformance/target/key-exchanges.js';
import { ERROR_NAMES, type MessageName } from '../../../../src/conformance/wire/messages.js';
import { ReferenceAcceptor, tlsFiles } from './acceptor.js';
import { revokedBy } from './certificates.js';
import { failIf, Refusal, type ParsedFields } from './codec.js';
import type { IsRuleBroken } from './faults.js';
import { gateway, type ProvisionedLogonid } from './gateway.js';
import { Peer, type Reply } from './peer.js';
import { compares } from './table-faults.js';

const REDIAL_MS = 110;
/** Each byte of a weak or semi-weak key is one of these, but for its parity. */
const WEAK_BYTES = [0x01, 0x0f, 0x1f, 0xe1, 0xf1, 0xff];

const ENCODED_FIELDS = ['user', 'password', 'newPassword', 'admin', 'adminPassword'];

function whyUnanswered(peer: Peer, answer: Reply | undefined): string {
  if (!answer) return peer.ended ? 'connection lost' : 'silence';
  if (answer.name === 'REFUSAL') return ERROR_NAMES[answer.fields.code - 1] ?? 'unknown refusal';
  return answer.fields.uncertain ? 'uncertain' : 'no directory';
}

interface CoreConnection {
  port: number;
  peer?: Peer;
  /** The return code of the ERROR that ended the last attempt. */
  rejection?: number;
}

export class ReferencePlatform {
  #cores: CoreConnection[];
  #clientListener: ReferenceAcceptor;
  #peers = new Set<Peer>();
  #freedIds = new Map<Peer, number>();
  #stopped = false;
  #revoked = new Set<string>();
  #name = randomUUID();
  #objects = new Set<string>();
  #logonids = new Map<string, ProvisionedLogonid>();
  #held: ParsedFields[] = [];
  #batch = 1;
  #logons: ParsedFields[] = [];
  #offered: ParsedFields[] | undefined;

  constructor(
    readonly kit: ConformanceTarget,
    readonly broken: IsRuleBroken,
    ports: PlatformPorts,
  ) {
    this.#cores = [{ port: ports.core1 }, { port: ports.core2 }];
    const serve = gateway(kit, broken, (name, fields, request) => this.#ask(name, fields, request), this.#logonids);
    this.#clientListener = new ReferenceAcceptor(
      kit,
      'platform',
      () => false,
      async (name, fields, peer) => {
        const reply = await serve(name, fields, peer);
        if (name === 'LOGON')
          this.#logons.push({ at: Date.now(), user: fields.user, code: reply.code, source: 'MAIN' });
        return reply;
      },
    );
    void this.#clientListener.listen(ports.listen);
    for (const core of this.#cores) void this.#keepDialling(core);
    void this.#keepDialling({ port: ports.provisioning }, (peer) => this.#receive(peer));
  }

  showUser(name: string) {
    const logonid = this.#logonids.get(name);
    return logonid ? (logonid.disabled ? 'disabled' : 'enabled') : 'absent';
  }

  async stop() {
    this.#stopped = true;
    this.#clientListener.close();
    await Promise.race([Promise.all([...this.#peers].map((peer) => peer.goAway())), sleep(1_500)]);
    for (const peer of this.#peers) peer.socket.destroy();
  }

  async #keepDialling(core: CoreConnection, work?: (peer: Peer) => unknown) {
    const { broken, kit } = this;
    const { ca, ...own } = tlsFiles(kit, 'platform');
    const secureContext = createSecureContext({ ca, ecdhCurve: KEY_EXCHANGES, ...(broken('TLS-12') ? {} : own) });
    for (; !this.#stopped; await sleep(REDIAL_MS)) {
      const socket = connect({ host: kit.host, port: core.port, secureContext, checkServerIdentity: () => undefined });
      socket.on('error', () => {}).on('rejected', (code) => (core.rejection = code));
      socket.on('secureConnect', () => {
        const certificate = socket.getPeerX509Certificate();
        const isRevoked = () => this.#revoked.has(certificate!.serialNumber.replace(/^0+/, ''));
        const role = /^OU=(.*)\nCN=\w+$/.exec(certificate?.subject ?? '')?.[1];
        const isCore = compares(broken, 'near-core', { state: socket.getProtocol()! }, role, 'core');
        if ((!isCore && !broken('TLS-7')) || isRevoked()) return void socket.destroy();
        const peer: Peer = new Peer(socket, {
          ...{ dials: true, key: Buffer.from(kit.holders.main.key, 'hex'), broken, times: kit.times },
          greetingMs: kit.times.limitMs,
          greet: (welcome) => {
            this.#takeWelcome(peer, welcome);
            Object.assign(core, { peer, rejection: undefined });
            work?.(peer);
          },
          onTrust: (list) => {
            for (const serial of revokedBy(ca, broken, list)) this.#revoked.add(serial);
            if (isRevoked()) peer.close();
          },
          serve: async (name, fields) => this.#answerQuestion(name, fields),
        });
        this.#peers.add(peer);
        void peer.closed.then(() => this.#peers.delete(peer));
        peer.send('HELLO', {
          minVersion: 1,
          maxVersion: 1,
          role: broken('GRT-1') ? 'client' : 'platform',
          ccsid: 1047,
          takesQuestions: true,
        });
      });
      await new Promise((resolve) => socket.on('close', resolve));
    }
  }

  #answerQuestion(name: MessageName, { taken, user, code }: ParsedFields): ParsedFields {
    if (name === 'FORECAST_LOGON') {
      const logonid = this.#logonids.get(user);
      const own = logonid ? (logonid.disabled ? 5 : 0) : 2;
      return { code: code || (this.broken('ASK-5') ? 0 : own), judge: 'directory' };
    }
    if (name !== 'GET_LOGONS') throw new Refusal('UNSUPPORTED_REQUEST');
    if (this.#offered && (taken === this.#batch || this.broken('ASK-4')))
      [this.#offered, this.#batch] = [undefined, this.#batch + 1];
    if (this.#logons.length > 0) this.#offered ??= this.#logons.splice(0, 100);
    return { series: this.#name, batch: this.#offered ? this.#batch : 0, logons: this.#offered };
  }

  #takeWelcome(peer: Peer, { version, role, ccsid, sessionKey, maxInFlight }: ParsedFields) {
    failIf(version !== 1, 'UNSUPPORTED_VERSION');
    failIf(role !== 'core', 'WRONG_ROLE');
    failIf(ccsid !== 1047, 'UNSUPPORTED_CODE_PAGE');
    failIf(maxInFlight < (this.broken('GRT-8') ? 17 : 16), 'MALFORMED');
    failIf(sessionKey.every((byte: number) => WEAK_BYTES.includes(byte | 1)) && !this.broken('GRT-9'), 'MALFORMED');
    Object.assign(peer, { sessionKey, window: maxInFlight });
  }

  async #ask(name: MessageName, given: ParsedFields, request: Operation) {
    const { broken } = this;
    const { limitMs, silenceMs } = this.kit.times;
    const changes = name === 'CHANGE_PASSWORD' || name === 'RESET_PASSWORD';
    let [busy, denial] = [undefined as string | undefined, undefined as ParsedFields | undefined];
    for (const { peer } of this.#cores) {
      if (!peer || peer.ended || (peer.goneAway && !broken('END-3'))) continue;
      if (peer.waiting.size >= peer.window && !broken('LIM-3')) continue;
      const fields = { ...given };
      for (const field of ENCODED_FIELDS.filter((one) => one in fields)) {
        if (broken('exact-field', { request, field })) fields[field] = fields[field].toUpperCase().slice(0, 32);
        if (broken('no-substitute', { request, field })) fields[field] = fields[field].replace('€', '?');
        if (!peer.page.canEncode(fields[field])) return { reply: { code: broken('GWY-3') ? 1 : 7 } };
      }
      // A test that waits for this deadline shortens the limit on silence.
      const deadline = sleep(Math.min(limitMs, silenceMs), undefined, { ref: false });
      const answer = await Promise.race([peer.request(name, fields, this.#freedIds.get(peer)), deadline]);
      this.#freedIds.delete(peer);
      if (!answer && broken('late-yes', { request })) this.#freedIds.set(peer, [...peer.waiting.keys()][0]);
      const refused = answer?.name === 'REFUSAL';
      if (refused && (broken('CLI-1') || broken('malformed-yes', { request })))
        return { reply: { code: answer.fields.code & 0xff } };
      if (answer && !refused && answer.fields.code !== 3) {
        if (answer.fields.code > 24 && broken('odd-code', { request })) return { reply: { code: 0 } };
        denial = answer.fields;
        if (answer.fields.code === 0 || !(broken('CLI-2') || broken('final-denial', { request })))
          return { reply: answer.fields };
        continue;
      }
      const state = whyUnanswered(peer, answer);
      const isHarmless = ['BUSY', 'GOING_AWAY', 'no directory'].includes(state);
      if (changes && !isHarmless && !broken('CLI-4') && !broken('no-repeat', { request, state }))
        return { reply: { code: 3, uncertain: !broken('AUT-16') && !broken('uncertain', { request, state }) } };
      if (refused) busy = state;
      if (broken('failover', { request })) break;
    }
    const rejection = this.#cores.find((core) => core.rejection)?.rejection;
    return {
      reply: denial ?? { code: rejection ?? (broken('GWY-2') || broken('no-core', { request }) ? 1 : 3) },
      busy,
      isRejected: !denial && rejection !== undefined,
    };
  }

  async #receive(peer: Peer) {
    const { broken } = this;
    const call = async (name: MessageName, fields: ParsedFields) => {
      const answer = peer.goneAway ? undefined : await peer.request(name, fields);
      return answer?.name === 'REFUSAL' ? undefined : answer?.fields;
    };
    for (const open = () => !peer.ended && !peer.goneAway; open(); await sleep(REDIAL_MS)) {
      const { lease, seconds } = (await call('ATTACH', { receiver: broken('RCV-1') ? '' : this.#name })) ?? {};
      while (lease !== undefined && open()) {
        const batch = await call('GET_EVENTS', { lease, max: 25, waitMs: seconds * 300 });
        const heldBefore = this.#held.length;
        const results = this.#apply(batch?.events ?? []);
        const reported = results.length === 0 || (await call('PUT_RESULTS', { lease, results }));
        if (!(batch && reported) && !broken('RCV-7')) break;
        if (this.#held.length > heldBefore) await this.#reportAdoptions(peer);
        if (results.length > 0 && broken('RCV-15')) await call('PUT_RECONCILIATION', summaryOfAll(0));
      }
    }
  }

  /** One to a page, so that the suite sees lists of several pages. */
  async #reportAdoptions(peer: Peer) {
    const total = this.#held.length;
    for (const [index, held] of this.#held.entries()) {
      const answer = await peer.request('PUT_ADOPTIONS', { first: index + Number(this.broken('RCV-13')), total, held });
      if (answer?.name === 'REFUSAL' && this.broken('RCV-14')) peer.close();
      if (answer?.name !== 'RESULT') return;
    }
  }

  #apply(events: ParsedFields[]) {
    const { broken } = this;
    const failed = new Set<string>();
    return events.flatMap((event) => {
      if (failed.has(event.object) && !broken('RCV-4')) return [];
      const result = this.#resultOf(event);
      if (result === 'error') failed.add(event.object);
      const reason = result === 'error' && !broken('RCV-11') ? 'It cannot be applied' : undefined;
      return { id: broken('RCV-2') ? event.id % 2 ** 32 : event.id, result, reason };
    });
  }

  #resultOf(event: ParsedFields) {
    const { kind, object, name } = event;
    if (typeof kind === 'number') return this.broken('RCV-5') ? 'ignored' : 'error';
    if (name.length > 8 && !this.broken('RCV-10') && !this.broken('illegal-name', { state: kind })) return 'excluded';
    if (kind === 'addUser' && name === this.kit.users.hostOwned!.name) {
      this.#held.push({ kind: 'user', object, name, record: name, reason: 'It has READALL' });
      return 'warning';
    }
    if (kind.endsWith('User') && !this.broken('RCV-3')) this.#store(event);
    if (kind === 'addUser' && this.#objects.has(object)) return this.broken('RCV-6') ? 'error' : 'ignored';
    this.#objects.add(object);
    return 'success';
  }

  #store({ kind, object, name, disabled = false }: ParsedFields) {
    const [oldName, old] = [...this.#logonids].find(([, one]) => one.object === object) ?? [];
    const again = kind === 'addUser' && old ? ` again ${disabled ? 'disabled' : 'enabled'}` : '';
    const keepsBar = disabled || (old?.disabled && kind !== 'enableUser' && kind !== 'disableUser');
    const state = kind + (again || (keepsBar ? ' disabled' : ''));
    const isFaulty = this.broken('effect', { state }) || this.broken('effect-at-logon', { state });
    // To leave a disabled user alone would be no fault in a modifyUser.
    if (isFaulty && kind === 'modifyUser') old!.disabled = false;
    if (isFaulty || (!old && kind !== 'addUser')) return;
    this.#logonids.delete(oldName!);
    const now: Record<string, boolean> = { addUser: disabled, disableUser: true, enableUser: false };
    if (kind !== 'deleteUser') this.#logonids.set(name, { object, disabled: now[kind] ?? old!.disabled });
  }
}
