// The site that "fanout setcert" works on: a new one, one that exists, or a folder with only a host's members.
import { chmodSync, existsSync, mkdirSync, readdirSync } from 'node:fs';
import { basename, join } from 'node:path';
import { EmbeddedAcf2 } from '../../acf2/embedded/embedded-acf2.js';
import { loadFile, loadMember, type Configuration } from '../../config/members/load.js';
import { DEFAULT_SETTINGS, type MemberSettings } from '../../config/settings.js';
import { quote } from '../../config/syntax/words.js';
import type { Enrolment } from '../../core/admin/enrolment/messages.js';
import { isRenewablePeer } from '../../gateway/cores/renewal.js';
import { parseKey, withOddParity } from '../../protocol/keys.js';
import { LOOPBACK_ADDRESSES } from '../../support/addresses.js';
import { messageOf } from '../../support/errors.js';
import { CertificateFile } from '../../support/expiry.js';
import { fileError, writeFileDurably } from '../../support/files.js';
import type { CodedMessage } from '../../support/message-ids.js';
import { Site } from '../../support/site.js';
import { loadCredentials, readTrusted, type TlsCredentials } from '../../transport/credentials.js';
import { identityOf, isOwnPeerName, ownPeerName } from '../../transport/identity.js';
import { fingerprintOf, type Trusted } from '../../transport/trust.js';
import { claimFolder, markAsSite } from '../create/folder.js';
import { asamconfText, ascprmText, type MemberTextOptions } from '../create/members.js';

/** What becomes of certs/client.pem. One that is new is named for the platform, and one that is renewed keeps its name. */
export type PeerPlan =
  | { readonly action: 'replace' }
  | { readonly action: 'renew'; readonly old: TlsCredentials }
  | { readonly action: 'leave'; readonly why: string };

export class PlatformSite {
  readonly site: Site;
  readonly isNew: boolean;
  /** Leaves the folder as it was found, if it was empty or missing. */
  readonly undo: () => void = () => undefined;
  readonly #asamconf: Configuration | undefined;
  readonly #ascprm: Configuration | undefined;

  constructor(folder: string, suffix: string) {
    const site = new Site(folder);
    this.isNew = !existsSync(site.marker);
    this.site = this.isNew ? site : Site.open(folder);
    if (this.isNew && !holdsOnlyMembers(site)) this.undo = claimFolder(site);
    this.#asamconf = existsSync(site.asamconf) ? loadFile(site.asamconf) : undefined;
    this.#ascprm = existsSync(site.ascparms) ? loadMember(site, suffix) : undefined;
  }

  /** ASAMCONF comes first. */
  get #members(): Configuration[] {
    return [this.#asamconf, this.#ascprm].filter((member) => member !== undefined);
  }

  setting(name: 'platformName' | 'adminUser' | 'adminPassword'): string | undefined {
    return this.#members.map(({ settings }) => settings[name]).find((value) => value !== undefined);
  }

  get cores(): MemberSettings['provisioning'] {
    return this.#members.map(({ settings }) => settings.provisioning).find((cores) => cores.length > 0) ?? [];
  }

  /** Those of the CAs in certs/ca.pem. A file that is missing or damaged is about to be replaced. */
  get fingerprints(): string[] {
    return new CertificateFile(this.site.credentials('platform').ca).read().map(fingerprintOf);
  }

  /** Undefined if there is no certs/ca.pem that can be read. */
  get trusted(): Trusted | undefined {
    return this.fingerprints.length > 0 ? readTrusted(this.site.credentials('platform')) : undefined;
  }

  planForPeer(fingerprint: string): PeerPlan {
    const files = this.site.credentials('client');
    const [certificate] = new CertificateFile(files.cert).read();
    const peer = certificate && identityOf(certificate);
    if (!peer || isOwnPeerName(peer.name) || !this.fingerprints.includes(fingerprint)) return { action: 'replace' };
    if (!isRenewablePeer(peer, '', this.#ascprm?.settings ?? DEFAULT_SETTINGS)) {
      const why = `It is ${peer.name}'s, which an administrator issued, or which the member does not serve.`;
      return { action: 'leave', why };
    }
    try {
      return { action: 'renew', old: loadCredentials(files) };
    } catch (error) {
      return { action: 'leave', why: messageOf(error) };
    }
  }

  /** Makes whatever is missing, except the marker. A member that exists is never changed. */
  createMissingFiles({ port, key }: Enrolment, members: MemberTextOptions): void {
    const { site } = this;
    try {
      for (const folder of ['certs', 'data', 'logs']) mkdirSync(site.path(folder), { recursive: true, mode: 0o700 });
      if (this.isNew) chmodSync(site.root, 0o700);
      if (this.isNew && !this.#ascprm) mkdirSync(site.ascparms, { mode: 0o700 });
    } catch (cause) {
      throw fileError('write in', site.root, cause);
    }
    if (!this.isNew) return;
    if (!this.#ascprm) writeFileDurably(join(site.ascparms, 'ASCPRM00'), ascprmText(port, parseKey(key), members));
    if (!this.#asamconf) writeFileDurably(site.asamconf, asamconfText(port, parseKey(key), members));
    EmbeddedAcf2.create(site.database('acf2')).close();
  }

  writeMarker(): void {
    if (this.isNew) markAsSite(this.site);
  }

  /** What the members that existed before the enrolment lack, or should no longer have. */
  *memberWarnings({ platform, key, peerCertificate }: Enrolment): Generator<CodedMessage> {
    for (const { member, settings } of this.#members) {
      const inForce = settings.key ?? this.#ascprm?.settings.key;
      if (!inForce || !withOddParity(inForce).equals(withOddParity(parseKey(key)))) {
        const command = `fanout admin platforms show-key ${quote(platform)}`;
        yield {
          id: 'FOW023W',
          text: `${member} lacks the KEY that the core has now. On the core, this prints it: ${command}`,
        };
      }
      if (settings.adminPassword !== undefined)
        yield { id: 'FOW024W', text: `${member} no longer needs its ADMINPASSWORD. Take it out.` };
    }
    const peer = ownPeerName(platform);
    const listed = this.#ascprm?.settings.peers.map(({ name }) => name) ?? [];
    // With no PEER statement at all, the gateway serves the site's own peer.
    if (peerCertificate && this.#ascprm && listed.length > 0 && !listed.includes(peer.toUpperCase())) {
      const statement = `PEER ${quote(peer)} ADDRESS ${LOOPBACK_ADDRESSES.join(', ')}`;
      yield {
        id: 'FOW025W',
        text: `For "fanout logon" and "fanout asctest", add to ${this.#ascprm.member}: ${statement}`,
      };
    }
  }
}

function holdsOnlyMembers({ root, asamconf, ascparms }: Site): boolean {
  const members = [asamconf, ascparms].filter((path) => existsSync(path)).map((path) => basename(path));
  return members.length > 0 && readdirSync(root).every((name) => members.includes(name));
}
