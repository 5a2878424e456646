// The site's CA: its key, its trust list, and its roll-over.
//
// A roll-over makes a new CA of the same name, and a link: a certificate for the new key, signed by the old one. The new
// CA issues from that moment, and sends the link along with each certificate, so whoever knows only the old CA accepts
// both. Nobody has to be told first. The roll-over ends when the old CA is retired, and no longer trusted.
//
// The store has the list, and only this machine has the key. ca.key is changed only inside a transaction, where writers
// take turns, and it holds both keys until the new list has been committed. So no crash leaves a CA without its key.
import type { X509Certificate } from 'node:crypto';
import { existsSync } from 'node:fs';
import type { TrustList } from '../../../protocol/messages.js';
import { parseCertificates, readKeyFile } from '../../../support/certificates.js';
import { FanoutError } from '../../../support/errors.js';
import { dateOf, EXPIRY_WARNING_MS, validityOf, validityProblem } from '../../../support/expiry.js';
import { writeFileDurably } from '../../../support/files.js';
import type { Site } from '../../../support/site.js';
import { DAY_MS } from '../../../support/time.js';
import type { SiteAuthority } from '../../../transport/authority.js';
import { withCertificateLock } from '../../../transport/certificate-lock.js';
import { firstCertificate, keyOf, readTrusted, saveTrusted } from '../../../transport/credentials.js';
import { fingerprintOf, signTrust, withTrust, type UnsignedTrustList } from '../../../transport/trust.js';
import { ModelError } from '../../model/checks.js';
import type { CertificateSettings } from '../../settings/settings.js';
import type { Tables } from '../../store/store.js';
import type { AuditedChanges } from '../audit/changes.js';

/** This core cannot issue certificates. Another core of the site may. */
export class NoAuthorityError extends FanoutError {}

export interface AuthorityView {
  /** SHA-256, with colons. */
  readonly fingerprint: string;
  readonly expiresAt: number;
}

export interface AuthorityStatus extends AuthorityView {
  /** Whether this machine can issue, revoke a core and roll over. */
  readonly hasKey: boolean;
  /** When a roll-over begins by itself. */
  readonly rollsOverAt: number;
  readonly rollover: RolloverStatus | null;
}

export interface RolloverStatus {
  readonly previous: AuthorityView;
  readonly beganAt: number;
  /** When it ends by itself: once nothing that the old CA issued is valid. */
  readonly endsAt: number;
  /** The holders whose valid certificates are all from the old CA, such as "platform SYSA". */
  readonly waitingFor: readonly string[];
}

export interface SigningAuthority extends SiteAuthority {
  /** What goes after each certificate that it issues. Empty once the CA before it has expired. */
  readonly chain: string;
}

interface AuthorityState {
  /** All that are trusted, as PEM. */
  readonly ca: string;
  readonly issuer: X509Certificate;
  readonly list: UnsignedTrustList;
  readonly rolledAt: number;
}

export async function storedTrust({ db }: Tables): Promise<{ list: TrustList; rolledAt: number } | undefined> {
  const row = await db.selectFrom('trust').selectAll().executeTakeFirst();
  return row && { list: JSON.parse(row.list) as TrustList, rolledAt: row.rolled_at };
}

export class AuthorityAdmin {
  constructor(
    private readonly changes: AuditedChanges,
    private readonly site: Site,
    readonly settings: () => CertificateSettings,
  ) {}

  async status(tables: Tables = this.changes.model.store): Promise<AuthorityStatus> {
    const state = await this.#state(tables);
    const { notBefore, notAfter } = validityOf(state.issuer);
    const lifeMs = Math.min(notAfter - notBefore, this.settings().authorityDays * DAY_MS);
    return {
      ...viewOf(state.issuer),
      hasKey: keyOf(state.issuer, this.#keys()) !== undefined,
      rollsOverAt: notAfter - Math.max(lifeMs / 3, 2 * EXPIRY_WARNING_MS),
      rollover: await this.#rollover(tables, state),
    };
  }

  /** Every CA that is trusted, the one that issues first. */
  async trusted(tables: Tables = this.changes.model.store): Promise<X509Certificate[]> {
    return parseCertificates((await this.#state(tables)).ca);
  }

  async signer(): Promise<SigningAuthority> {
    const { issuer, list } = await this.#state(this.changes.model.store);
    const key = this.#keyOf(issuer);
    const now = this.changes.clock.now();
    const problem = validityProblem(validityOf(issuer), now);
    if (problem) {
      const mend = 'Check this machine\'s clock. If it is right, run "fanout admin certificates rollover begin".';
      throw new ModelError('conflict', { id: 'FOW181E', text: `The site's CA ${problem}.` }, mend);
    }
    const links = parseCertificates(list.link ?? '').filter((link) => validityOf(link).notAfter > now);
    return { cert: issuer.toString(), key, chain: links.join('') };
  }

  /** Signs the list afresh, with the cores that are revoked now. It is part of the change that revokes them. */
  async publish(tables: Tables): Promise<void> {
    const { issuer, list, rolledAt } = await this.#state(tables);
    await publish(tables, list, this.#keyOf(issuer), rolledAt);
  }

  async beginRollover(): Promise<AuthorityStatus> {
    const { issuer } = await this.#state(this.changes.model.store);
    const old = { cert: issuer.toString(), key: this.#keyOf(issuer) };
    const now = this.changes.clock.now();
    const { succeedAuthority } = await import('../../../transport/authority.js');
    const next = await succeedAuthority(old, new Date(now + this.settings().authorityDays * DAY_MS));
    await this.changes.make(async ({ store }, record) => {
      const { issuer: current, list } = await this.#state(store);
      if (list.previous !== undefined || !current.raw.equals(issuer.raw)) {
        const mend = 'End it first, with "fanout admin certificates rollover finish".';
        throw new ModelError('conflict', { id: 'FOW182E', text: 'A roll-over is under way already.' }, mend);
      }
      writeFileDurably(this.site.caKey, next.key + old.key);
      const earlier = store.db.updateTable('certificates').where('authority', 'is', null);
      await earlier.set({ authority: fingerprintOf(issuer) }).execute();
      await publish(store, { ...list, authority: next.cert, previous: old.cert, link: next.link }, next.key, now);
      const { fingerprint } = viewOf(firstCertificate(next.cert));
      record('FOW185I', `Began a roll-over to the CA ${fingerprint}. Earlier backups lack its key, so make a new one`);
    });
    await this.settleFiles();
    return this.status();
  }

  /** Retires the old CA. With `force`, that cuts off the holders who have no certificate from the new one. */
  async finishRollover({ force = false } = {}): Promise<AuthorityStatus> {
    await this.changes.make(async ({ store }, record) => {
      const state = await this.#state(store);
      const rollover = await this.#rollover(store, state);
      if (!rollover) throw new ModelError('conflict', { id: 'FOW182E', text: 'No roll-over is under way.' });
      const left = rollover.waitingFor.join(', ');
      if (left && !force) {
        const mend = 'Let them renew, or issue them new ones. To cut them off, add --force.';
        throw new ModelError('conflict', { id: 'FOW183E', text: `Still under the old CA: ${left}.` }, mend);
      }
      const { issuer, list, rolledAt } = state;
      const retired = [...list.retired, rollover.previous.fingerprint.replaceAll(':', '')];
      await publish(store, { ...list, previous: undefined, retired }, this.#keyOf(issuer), rolledAt);
      record('FOW186I', `Retired the CA ${rollover.previous.fingerprint}${left && `, which cuts off ${left}`}`);
    });
    await this.settleFiles();
    return this.status();
  }

  /** Brings ca.pem into line with the store, and then erases from ca.key the key that a roll-over has replaced. */
  async settleFiles(): Promise<void> {
    const { model, clock } = this.changes;
    const files = this.site.credentials('core');
    const stored = await storedTrust(model.store);
    if (!stored) return;
    await withCertificateLock(this.site, clock, () => {
      const trusted = withTrust(readTrusted(files), stored.list);
      if (trusted) saveTrusted(files, trusted);
    });
    await model.store.write(async (tx) => {
      const keys = this.#keys();
      const key = keyOf((await this.#state(tx)).issuer, keys);
      if (key !== undefined && key !== keys) writeFileDurably(this.site.caKey, key);
    });
  }

  /** The store may be ahead of ca.pem, where a core has been stopped, or behind it, after a restore. */
  async #state(tables: Tables): Promise<AuthorityState> {
    const files = this.site.credentials('core');
    const [stored, known] = [await storedTrust(tables), readTrusted(files)];
    // A machine that has missed two roll-overs cannot follow, and must not go on issuing with the key that it has.
    const isRetired = stored?.list.retired.includes(fingerprintOf(firstCertificate(known.ca, files.ca)));
    const trusted = stored && (isRetired ? { ca: stored.list.authority } : withTrust(known, stored.list));
    const { ca } = trusted ?? known;
    const issuer = firstCertificate(ca);
    const blank = { list: { authority: issuer.toString(), retired: [], revoked: [] }, rolledAt: 0 };
    return { ca, issuer, ...(trusted ? stored : blank) };
  }

  async #rollover({ db }: Tables, { issuer, list, rolledAt }: AuthorityState): Promise<RolloverStatus | null> {
    if (list.previous === undefined) return null;
    const old = firstCertificate(list.previous);
    const unrevoked = db.selectFrom('certificates').selectAll().where('revoked_at', 'is', null);
    const valid = await unrevoked.where('expires_at', '>', this.changes.clock.now()).orderBy('name_key').execute();
    const from = (ca: X509Certificate): typeof valid => valid.filter((row) => row.authority === fingerprintOf(ca));
    const [left, moved] = [from(old), new Set(from(issuer).map((row) => `${row.role} ${row.name_key}`))];
    const waiting = left.filter((row) => !moved.has(`${row.role} ${row.name_key}`));
    const previous = viewOf(old);
    // A clock that has leapt ahead makes all of them look expired, so some time must pass as well.
    const earliest = rolledAt + (this.settings().days * DAY_MS) / 3;
    return {
      previous,
      beganAt: rolledAt,
      endsAt: Math.min(previous.expiresAt, Math.max(earliest, ...left.map((row) => row.expires_at))),
      waitingFor: [...new Set(waiting.map(({ role, name }) => `${role} ${name}`))],
    };
  }

  #keys(): string {
    return existsSync(this.site.caKey) ? readKeyFile(this.site.caKey) : '';
  }

  #keyOf(issuer: X509Certificate): string {
    const key = keyOf(issuer, this.#keys());
    if (key !== undefined) return key;
    throw new NoAuthorityError(
      { id: 'CRT001E', text: "This core cannot issue certificates: certs/ca.key is missing, or not the CA's." },
      { mend: 'Use the core that has the key, or put the file back.' },
    );
  }
}

/** The state of the CA, in sentences. */
export function describeAuthority({ expiresAt, hasKey, rollsOverAt, rollover }: AuthorityStatus): string[] {
  const own = `The CA is good until ${dateOf(expiresAt)}. Its key is ${hasKey ? '' : 'not '}on this machine.`;
  if (!rollover) return [own, `A roll-over to a new CA is due on ${dateOf(rollsOverAt)}.`];
  const { beganAt, endsAt, waitingFor } = rollover;
  return [
    own,
    `A roll-over began on ${dateOf(beganAt)}. The old CA is trusted until it ends, which is due on ${dateOf(endsAt)}.`,
    waitingFor.length > 0
      ? `Still under the old CA: ${waitingFor.join(', ')}.`
      : 'No holder is waiting for a certificate from the new CA.',
  ];
}

async function publish(tables: Tables, list: UnsignedTrustList, key: string, rolledAt: number): Promise<void> {
  const cores = tables.db.selectFrom('certificates').select('serial').where('role', '=', 'core');
  const revoked = await cores.where('revoked_at', 'is not', null).orderBy('serial').execute();
  const signed = signTrust({ ...list, revoked: revoked.map(({ serial }) => serial) }, key);
  await tables.put('trust', [{ id: 1, list: JSON.stringify(signed), rolled_at: rolledAt }]);
}

function viewOf(certificate: X509Certificate): AuthorityView {
  return { fingerprint: certificate.fingerprint256, expiresAt: validityOf(certificate).notAfter };
}
