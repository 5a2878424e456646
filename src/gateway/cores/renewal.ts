// Renews the platform's certificate, and that of its own peer, through whichever core will do it.
import type { MemberSettings } from '../../config/settings.js';
import type { Message } from '../../protocol/messages.js';
import { returnCodeName } from '../../protocol/return-codes.js';
import { SerialQueue, unlessAborted } from '../../support/async.js';
import { FanoutError, messageOf } from '../../support/errors.js';
import { CertificateFile } from '../../support/expiry.js';
import type { Log } from '../../support/log.js';
import { endpoint } from '../../support/ports.js';
import { every, systemClock, type Clock, type Timer } from '../../support/time.js';
import { loadCredentials } from '../../transport/credentials.js';
import { canonicalSerial, identityOf, isSitePeerName, type Identity } from '../../transport/identity.js';
import type { LiveCredentials } from '../../transport/live-credentials.js';
import { Renewer } from '../../transport/renewal.js';
import { withCore } from './connection.js';

export interface PlatformRenewalOptions {
  readonly credentials: LiveCredentials;
  /** For the cores, and the KEY. */
  readonly settings: () => MemberSettings;
  /** The ASCPRMxx in force. Without it, certs/client.pem is left alone. */
  readonly member?: (() => MemberSettings) | undefined;
  readonly log: Log;
  readonly clock?: Clock | undefined;
}

const CHECK_MS = 1000;

/** Whether the holder of certs/client.pem is the platform's own peer, and the member neither revokes nor leaves it out. */
export function isRenewablePeer(peer: Identity, platform: string, { peers }: MemberSettings): boolean {
  const entry = peers.find(({ name }) => name === peer.name.toUpperCase());
  const isServed = entry ? !entry.revoked.map(canonicalSerial).includes(peer.serial) : peers.length === 0;
  return isServed && peer.role === 'client' && isSitePeerName(peer.name, platform);
}

export class PlatformRenewal {
  readonly #options: PlatformRenewalOptions;
  readonly #own: Renewer;
  readonly #peer: Renewer;
  readonly #peerFile: CertificateFile;
  readonly #runs = new SerialQueue();
  readonly #stop = new AbortController();
  readonly #timer: Timer;

  constructor(options: PlatformRenewalOptions) {
    const { credentials, log, clock = systemClock } = options;
    const { site } = credentials;
    this.#options = options;
    // The connection itself proves that we hold the platform's key.
    this.#own = new Renewer({ site, log, clock, ask: ({ request }) => this.#askCores({ request }) });
    this.#peer = new Renewer({ site, log, clock, ask: ({ request, ...peer }) => this.#askCores({ request, peer }) });
    this.#peerFile = new CertificateFile(site.credentials('client').cert);
    this.#timer = every(clock, CHECK_MS, () => void (this.#runs.isIdle && this.renewIfDue()), { background: true });
  }

  /** Never rejects. */
  renewIfDue(): Promise<void> {
    return this.#runs.run(async () => {
      const { credentials } = this.#options;
      const isDue = !this.#stop.signal.aborted && this.#own.isDue(credentials.current);
      const renewed = isDue && (await this.#own.renew('platform', () => credentials.current));
      if (renewed) credentials.use(renewed);
      if (this.#stop.signal.aborted || !this.#isPeerDue()) return;
      await this.#peer.renew('client', () => ({
        ...loadCredentials(credentials.site.credentials('client')),
        ca: credentials.current.ca,
      }));
    });
  }

  close(): Promise<void> {
    this.#timer.cancel();
    this.#stop.abort();
    return this.#runs.settled();
  }

  #isPeerDue(): boolean {
    const { credentials, member } = this.#options;
    const { ca, identity } = credentials.current;
    const [certificate] = member ? this.#peerFile.read() : [];
    if (!member || !certificate || !this.#peer.isDue({ cert: certificate.toString(), ca })) return false;
    const peer = identityOf(certificate);
    return peer !== undefined && isRenewablePeer(peer, identity.name, member());
  }

  /** On a connection of its own, so that no logon waits behind it. */
  async #askCores(fields: Omit<Message<'renewCertificate'>, 'type'>): Promise<string> {
    const { credentials, log, clock } = this.#options;
    const { signal } = this.#stop;
    const settings = this.#options.settings();
    const listed = settings.key ? [...settings.authentication, ...settings.provisioning] : [];
    const failures: string[] = [];
    for (const [name, { host, port }] of new Map(listed.map((core) => [endpoint(core.host, core.port), core]))) {
      try {
        const access = { settings, credentials: () => credentials.current, log, clock };
        const reply = await withCore(access, { host, port }, signal, (session) =>
          unlessAborted(session.request({ type: 'renewCertificate', ...fields }), signal),
        );
        if (!reply) break;
        if (reply.code === 0 && reply.value !== undefined) return reply.value;
        failures.push(`${name}: It answered ${returnCodeName(reply.code)}, and its log says why`);
      } catch (error) {
        failures.push(messageOf(error).startsWith(name) ? messageOf(error) : `${name}: ${messageOf(error)}`);
      }
    }
    throw new FanoutError(failures.join('. ') || 'No core was asked');
  }
}
