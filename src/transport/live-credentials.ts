// The credentials of a running server. They follow its files and the site's trust list, with no restart.
import type { TrustList } from '../protocol/messages.js';
import { messageOf } from '../support/errors.js';
import { LastingFault } from '../support/log-throttle.js';
import type { Log } from '../support/log.js';
import type { Site } from '../support/site.js';
import { systemClock, type Clock } from '../support/time.js';
import { withCertificateLock } from './certificate-lock.js';
import { isSameSet, readTrusted, saveTrusted, watchCredentials, type TlsCredentials } from './credentials.js';
import type { CoreWatcher, DialCredentials } from './dial.js';
import type { ProtocolSession } from './session.js';
import { dropsAuthority, withTrust } from './trust.js';

const SAVE_RETRY_MS = 2000;

export class LiveCredentials {
  readonly site: Site;
  readonly #log: Log;
  readonly #clock: Clock;
  readonly #listeners: ((credentials: TlsCredentials) => void)[] = [];
  /** Open connections to cores. */
  readonly #sessions = new Set<ProtocolSession>();
  readonly #watcher: CoreWatcher = {
    isRevoked: (serial) => this.#current.revoked?.includes(serial) ?? false,
    onTrust: (list, { peer }) => void this.takeTrust(list, `the core ${peer.name}`),
    onSession: (session) => this.#follow(session),
  };
  readonly #faults = { files: new LastingFault(), list: new LastingFault(), save: new LastingFault() };
  readonly #stopWatching: () => void;
  #current: DialCredentials;
  #list: TrustList | undefined;
  #isClosed = false;

  constructor(site: Site, loaded: TlsCredentials, log: Log, clock: Clock = systemClock) {
    this.site = site;
    this.#log = log;
    this.#clock = clock;
    this.#current = { ...loaded, watcher: this.#watcher };
    const files = site.credentials(loaded.identity.role);
    this.#stopWatching = watchCredentials(files, loaded, log, (found) => this.use(found), clock, this.#faults.files);
  }

  get current(): TlsCredentials {
    return this.#current;
  }

  /** Why the files differ from what is in force. A restart would take the files. */
  get problems(): string[] {
    return [this.#faults.files.text, this.#faults.save.text].filter((text) => text !== undefined);
  }

  /** Hears of a new certificate, and of a change in the CAs. */
  onChange(listener: (credentials: TlsCredentials) => void): void {
    this.#listeners.push(listener);
  }

  /** Puts a set in force. What the trust list says holds, though the files may not have it yet. */
  use(credentials: TlsCredentials): void {
    const old = this.#current;
    const { ca, revoked: listed = [] } = (this.#list && withTrust(credentials, this.#list)) ?? credentials;
    const revoked = [...new Set([...(old.revoked ?? []), ...listed])];
    const next = { ...credentials, ca, revoked: revoked.length > 0 ? revoked : undefined, watcher: this.#watcher };
    if (isSameSet(old, next)) return;
    this.#current = next;
    for (const session of this.#sessions) this.#endIfRevoked(session);
    // A revocation alone must not cost the connections to the other cores.
    if (isSameSet({ ...old, revoked: next.revoked }, next)) return;
    if (dropsAuthority(old, next)) for (const session of this.#sessions) void session.close('A CA has been retired');
    for (const listener of this.#listeners) listener(next);
  }

  /** The list is in force at once, and in the files when this resolves, if they can be written. Never rejects. */
  async takeTrust(list: TrustList, from: string): Promise<void> {
    if (list.signature === this.#list?.signature) return;
    const old = this.#current;
    if (!withTrust(old, list)) {
      const text = `The trust list of ${from} is passed over: the first CA in certs/ca.pem does not vouch for it`;
      if (this.#faults.list.begin(text)) this.#log.warn({ id: 'FOT032W' }, text);
      return;
    }
    this.#list = list;
    this.use(old);
    const { ca, revoked = [] } = this.#current;
    for (const serial of revoked.filter((known) => !old.revoked?.includes(known))) {
      this.#log.warn(
        { id: 'FOT030W', serial },
        `Certificate ${serial} of a core is revoked, and is refused from now on`,
      );
    }
    if (ca !== old.ca) this.#log.info({ id: 'FOT031I' }, `The CAs to trust have changed, as ${from} has told`);
    await this.#save(list);
  }

  close(): void {
    this.#isClosed = true;
    this.#stopWatching();
  }

  async #save(list: TrustList): Promise<void> {
    const files = this.site.credentials(this.#current.identity.role);
    try {
      await withCertificateLock(this.site, this.#clock, () => {
        const stored = readTrusted(files);
        saveTrusted(files, { ca: withTrust(stored, list)?.ca ?? stored.ca, revoked: this.#current.revoked });
      });
      this.#faults.save.end();
    } catch (error) {
      const text = `The trust list is in force, but a restart would forget it. ${messageOf(error)}`;
      if (this.#faults.save.begin(text)) this.#log.error({ id: 'FOT033E' }, text);
      const again = (): void => void (list === this.#list && !this.#isClosed && this.#save(list));
      this.#clock.after(SAVE_RETRY_MS, again, { background: true });
    }
  }

  #follow(session: ProtocolSession): void {
    this.#sessions.add(session);
    void session.ended.then(() => this.#sessions.delete(session));
    this.#endIfRevoked(session);
  }

  /** At once, so that no answer of it that is on its way is believed. */
  #endIfRevoked(session: ProtocolSession): void {
    const { serial } = session.peer;
    if (this.#watcher.isRevoked(serial)) session.fail('BAD_CLIENT', `Certificate ${serial} is revoked (TLS-8)`);
  }
}
