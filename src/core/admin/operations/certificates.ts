// Issues the site's certificates, keeps the list of them, and revokes them.
import { X509Certificate } from 'node:crypto';
import { isIP } from 'node:net';
import type { Role } from '../../../protocol/messages.js';
import { asPem } from '../../../support/certificates.js';
import { printable } from '../../../support/errors.js';
import { readFileOrExplain } from '../../../support/files.js';
import type { CodedMessage } from '../../../support/message-ids.js';
import type { Site } from '../../../support/site.js';
import { DAY_MS, type Clock } from '../../../support/time.js';
import type { CertificateGrant } from '../../../transport/authority.js';
import { withCertificateLock } from '../../../transport/certificate-lock.js';
import { loadCredentials, readTrusted, saveCredentials } from '../../../transport/credentials.js';
import { canonicalSerial, identityOf } from '../../../transport/identity.js';
import { fingerprintOf, isIssuedBy } from '../../../transport/trust.js';
import { ModelError } from '../../model/checks.js';
import type { Model } from '../../model/model.js';
import { loadCoreSettings, type CertificateSettings } from '../../settings/settings.js';
import { nameKey } from '../../store/keys.js';
import type { CertificateRow } from '../../store/admin-rows.js';
import { groupBy, type Tables } from '../../store/store.js';
import type { AuditedChanges, RecordChange } from '../audit/changes.js';
import { AuthorityAdmin } from './authority.js';

export interface Certificate {
  readonly serial: string;
  readonly role: Role;
  readonly name: string;
  readonly state: 'valid' | 'expired' | 'revoked';
  readonly issuedBy: string;
  readonly issuedAt: number;
  readonly expiresAt: number;
}

export interface IssuedCertificate extends Certificate {
  readonly pem: string;
}

/** No slash, so that nobody is given the name that enrolment keeps for a platform's own peer. */
const HOLDER_NAME = /^[\w@#$][\w@#$.-]{0,63}$/;
const HOST_NAME = /^(?=.{1,253}$)(?:\*\.)?[\w-]{1,63}(?:\.[\w-]{1,63})*$/;

export class CertificateAdmin {
  readonly authority: AuthorityAdmin;

  constructor(
    private readonly changes: AuditedChanges,
    private readonly site: Site,
    settings = (): CertificateSettings => loadCoreSettings(site).certificates,
  ) {
    this.authority = new AuthorityAdmin(changes, site, settings);
  }

  /** The CA's certificate, as PEM. During a roll-over, the old CA's follows it. */
  ca(): string {
    return asPem(readFileOrExplain(this.site.credentials('core').ca), 'CERTIFICATE');
  }

  /** The SHA-256 fingerprint of the CA, by which a platform knows its core. */
  fingerprint(): string {
    return new X509Certificate(this.ca()).fingerprint256;
  }

  /** With a name, only that platform's. */
  async list(platform?: string): Promise<Certificate[]> {
    const { store } = this.changes.model;
    return (await (platform === undefined ? allRows(store) : rowsOf(store, platform))).map((row) =>
      describe(row, this.changes.clock),
    );
  }

  /** Certifies the key in a PKCS #10 request. */
  async issue(request: string, { role, name, hosts = [] }: CertificateGrant): Promise<IssuedCertificate> {
    if (role !== 'platform' && !HOLDER_NAME.test(name)) {
      const text = `"${printable(name.slice(0, 80))}" cannot be the name of a ${role}.`;
      throw new ModelError('invalid', text, 'Use 1 to 64 letters, digits and @ # $ . _ -');
    }
    const holder = role === 'platform' ? (await this.changes.model.platforms.get(name)).name : name;
    const pem = await this.sign(request, { role, name: holder, hosts });
    return this.changes.make((model, record) => this.register(model, pem, record));
  }

  /** A new key and certificate for this site's core, for the host names that it has and for `moreHosts`. */
  async renewCore(moreHosts: readonly string[]): Promise<IssuedCertificate & { readonly hosts: readonly string[] }> {
    const files = this.site.credentials('core');
    const { cert, identity } = loadCredentials(files);
    const { createRequest } = await import('../../../transport/authority.js');
    const { key, request } = await createRequest(identity.name);
    const known = hostsOf(cert);
    const hosts = [...known, ...moreHosts.map(canonicalHost).filter((host) => !known.includes(host))];
    const issued = await this.issue(request, { role: 'core', name: identity.name, hosts });
    await withCertificateLock(this.site, this.changes.clock, () =>
      saveCredentials(files, { ca: readTrusted(files).ca, cert: issued.pem, key }),
    );
    return { ...issued, hosts };
  }

  /** The connections that were made with it are closed. What its holder got by renewing it is revoked too. */
  revoke(serial: string): Promise<Certificate & { readonly renewals: readonly Certificate[] }> {
    return this.changes.make(async (model, record) => {
      const rows = await allRows(model.store);
      const row = rows.find((found) => found.serial === canonicalSerial(serial.trim()));
      if (!row)
        throw new ModelError('missing', `The site has issued no certificate ${printable(serial.slice(0, 80))}.`);
      if (row.role === 'client') throw notOursToRevoke(row);
      if (row.revoked_at !== null) throw new ModelError('conflict', `Certificate ${row.serial} is revoked already.`);
      const [first, ...renewals] = await revokeRows(
        model,
        [row, ...renewalsOf(row.serial, rows)],
        record,
        this.changes.clock,
      );
      if (row.role === 'core') await this.authority.publish(model.store);
      return { ...first!, renewals };
    });
  }

  revokeAll(platform: string): Promise<Certificate[]> {
    return this.changes.make(async (model, record) => {
      return revokeAll(model, (await model.platforms.get(platform)).name, record, this.changes.clock);
    });
  }

  /** Every certificate that names this core. */
  revokeCore(name: string): Promise<Certificate[]> {
    return this.changes.make(async (model, record) => {
      const rows = await rowsOf(model.store, name, 'core');
      if (rows.length === 0)
        throw new ModelError('missing', `There is no core named "${printable(name.slice(0, 80))}".`);
      const revoked = await revokeRows(model, rows, record, this.changes.clock);
      await this.authority.publish(model.store);
      return revoked;
    });
  }

  /** The certificate must not leave this process before `register` has committed. */
  async sign(request: string, grant: CertificateGrant): Promise<string> {
    const bad = grant.hosts?.find((host) => host.includes('%') || !(isIP(host) || HOST_NAME.test(host)));
    if (bad !== undefined) throw new ModelError('invalid', `"${printable(bad)}" is not a host name or an address.`);
    const authority = await this.authority.signer();
    const [now, lifeMs] = [this.changes.clock.now(), this.authority.settings().days * DAY_MS];
    // The slack for another machine's clock counts as life, and must not bring a short one's renewal near.
    const validity = { notBefore: new Date(now - Math.min(DAY_MS, lifeMs / 10)), notAfter: new Date(now + lifeMs) };
    const { signRequest } = await import('../../../transport/authority.js');
    return (await signRequest(authority, request, { ...validity, ...grant })) + authority.chain;
  }

  /** Puts a certificate on the list, as part of a change. `renews` is the serial number of the one that it follows. */
  async register({ store }: Model, pem: string, record: RecordChange, renews?: string): Promise<IssuedCertificate> {
    const certificate = new X509Certificate(pem);
    const issuer = (await this.authority.trusted(store)).find((ca) => isIssuedBy(certificate, ca));
    const identity = identityOf(certificate);
    if (!identity) throw new ModelError('invalid', 'The certificate names no holder.');
    const { serial, role, name, notAfter } = identity;
    const row: CertificateRow = {
      serial,
      role,
      name,
      name_key: nameKey(name),
      issued_by: this.changes.actor.name,
      issued_at: this.changes.clock.now(),
      expires_at: notAfter,
      revoked_at: null,
      authority: issuer ? fingerprintOf(issuer) : null,
      renews: renews ?? null,
    };
    await store.put('certificates', [row]);
    const hosts = hostsOf(pem).join(', ');
    const more = `${hosts && `, for ${hosts}`}${renews === undefined ? '' : `, in place of ${renews}`}`;
    record('FOW150I', `Issued certificate ${serial} to the ${role} ${name}${more}`);
    return { ...describe(row, this.changes.clock), pem };
  }
}

export async function revokeAll(
  model: Model,
  platform: string,
  record: RecordChange,
  clock: Clock,
): Promise<Certificate[]> {
  return revokeRows(model, await rowsOf(model.store, platform), record, clock);
}

export async function revokedSerials(tables: Tables, platform: string): Promise<string[]> {
  return (await rowsOf(tables, platform)).filter((row) => row.revoked_at !== null).map(({ serial }) => serial);
}

/** The certificates that came of renewing this one, at whatever remove. */
export function renewalsOf(serial: string, rows: readonly CertificateRow[]): CertificateRow[] {
  const children = groupBy(rows, (row) => row.renews);
  const found = [...(children.get(serial) ?? [])];
  for (const row of found) found.push(...(children.get(row.serial) ?? []));
  return found;
}

async function revokeRows(
  model: Model,
  rows: readonly CertificateRow[],
  record: RecordChange,
  clock: Clock,
): Promise<Certificate[]> {
  const revoked = rows.filter((row) => row.revoked_at === null).map((row) => ({ ...row, revoked_at: clock.now() }));
  for (const { role, name, serial } of revoked) {
    if (role === 'platform') await model.platforms.revoke(name, serial);
    record('FOW151I', `Revoked certificate ${serial} of the ${role} ${name}`);
  }
  await model.store.put('certificates', revoked);
  return revoked.map((row) => describe(row, clock));
}

/** The core does not check these certificates, so marking one as revoked here would have no effect. */
function notOursToRevoke({ role, name, serial }: CertificateRow): ModelError {
  const message: CodedMessage = {
    id: 'FOW010E',
    text: `Certificate ${serial} is a ${role}'s. Gateways check those, and the core cannot make them refuse it.`,
  };
  const mend = `On each gateway add "PEER ${name} REVOKED ${serial}" to ASCPRMxx, then run: fanout modify 'CONFIG xx'`;
  return new ModelError('invalid', message, mend);
}

function allRows({ db }: Tables): Promise<CertificateRow[]> {
  return db.selectFrom('certificates').selectAll().orderBy('name_key').orderBy('issued_at', 'desc').execute();
}

async function rowsOf(tables: Tables, name: string, role: Role = 'platform'): Promise<CertificateRow[]> {
  return (await allRows(tables)).filter((row) => row.role === role && row.name_key === nameKey(name));
}

function describe({ serial, role, name, ...row }: CertificateRow, clock: Clock): Certificate {
  const state = row.revoked_at !== null ? 'revoked' : row.expires_at < clock.now() ? 'expired' : 'valid';
  return { serial, role, name, state, issuedBy: row.issued_by, issuedAt: row.issued_at, expiresAt: row.expires_at };
}

export function hostsOf(pem: string): string[] {
  const names = new X509Certificate(pem).subjectAltName ?? '';
  return [...names.matchAll(/(?:DNS|IP Address):([^,]+)/g)].map(([, host = '']) => canonicalHost(host));
}

function canonicalHost(host: string): string {
  const url = `https://[${host}]`;
  return isIP(host) === 6 && URL.canParse(url) ? new URL(url).hostname.slice(1, -1) : host.toLowerCase();
}
