// Issues the site's certificates, keeps the list of them, and revokes them.
import { createPrivateKey, X509Certificate } from 'node:crypto';
import { existsSync } from 'node:fs';
import { isIP } from 'node:net';
import type { Role } from '../../../protocol/messages.js';
import { FanoutError, printable } from '../../../support/errors.js';
import { readFileOrExplain } from '../../../support/files.js';
import type { CodedMessage } from '../../../support/message-ids.js';
import type { Site } from '../../../support/site.js';
import type { Clock } from '../../../support/time.js';
import type { CertificateGrant, SiteAuthority } from '../../../transport/authority.js';
import { loadCredentials, saveCredentials } from '../../../transport/credentials.js';
import { canonicalSerial, identityOf } from '../../../transport/identity.js';
import { ModelError } from '../../model/checks.js';
import type { Model } from '../../model/model.js';
import { nameKey } from '../../store/keys.js';
import type { CertificateRow } from '../../store/admin-rows.js';
import type { Tables } from '../../store/store.js';
import type { AuditedChanges, RecordChange } from '../audit/changes.js';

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

/** This core cannot issue certificates. Another core of the site may. */
export class NoAuthorityError extends FanoutError {}

/** No slash, so that nobody is given the name that enrolment keeps for a platform's own peer. */
const HOLDER_NAME = /^[\w@#$][\w@#$.-]{0,63}$/;
const HOST_NAME = /^(?=.{1,253}$)(?:\*\.)?[\w-]{1,63}(?:\.[\w-]{1,63})*$/;

export class CertificateAdmin {
  constructor(
    private readonly changes: AuditedChanges,
    private readonly site: Site,
  ) {}

  /** The CA's certificate, as PEM. */
  ca(): string {
    return readFileOrExplain(this.site.credentials('core').ca).toString();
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
    const { ca, cert, identity } = loadCredentials(files);
    const { createRequest } = await import('../../../transport/authority.js');
    const { key, request } = await createRequest(identity.name);
    const known = hostsOf(cert);
    const hosts = [...known, ...moreHosts.map(canonicalHost).filter((host) => !known.includes(host))];
    const issued = await this.issue(request, { role: 'core', name: identity.name, hosts });
    saveCredentials(files, { ca, cert: issued.pem, key });
    return { ...issued, hosts };
  }

  /** Every core closes the connections that were made with it. */
  revoke(serial: string): Promise<Certificate> {
    return this.changes.make(async (model, record) => {
      const row = (await allRows(model.store)).find((found) => found.serial === canonicalSerial(serial.trim()));
      if (!row)
        throw new ModelError('missing', `The site has issued no certificate ${printable(serial.slice(0, 80))}.`);
      if (row.role !== 'platform') throw notOursToRevoke(row);
      if (row.revoked_at !== null) throw new ModelError('conflict', `Certificate ${row.serial} is revoked already.`);
      return revokeRow(model, row, record, this.changes.clock);
    });
  }

  revokeAll(platform: string): Promise<Certificate[]> {
    return this.changes.make(async (model, record) => {
      return revokeAll(model, (await model.platforms.get(platform)).name, record, this.changes.clock);
    });
  }

  /** The certificate must not leave this process before `register` has committed. */
  async sign(request: string, grant: CertificateGrant): Promise<string> {
    const bad = grant.hosts?.find((host) => host.includes('%') || !(isIP(host) || HOST_NAME.test(host)));
    if (bad !== undefined) throw new ModelError('invalid', `"${printable(bad)}" is not a host name or an address.`);
    const authority = this.#authority();
    const { signRequest } = await import('../../../transport/authority.js');
    return signRequest(authority, request, grant);
  }

  /** Puts a certificate on the list, as part of a change. */
  async register({ store }: Model, pem: string, record: RecordChange): Promise<IssuedCertificate> {
    const identity = identityOf(new X509Certificate(pem));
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
    };
    await store.put('certificates', [row]);
    const hosts = hostsOf(pem).join(', ');
    record('FOW150I', `Issued certificate ${serial} to the ${role} ${name}${hosts && `, for ${hosts}`}`);
    return { ...describe(row, this.changes.clock), pem };
  }

  #authority(): SiteAuthority {
    const { caKey } = this.site;
    const key = existsSync(caKey) ? readFileOrExplain(caKey).toString() : '';
    if (isKeyOf(this.ca(), key)) return { cert: this.ca(), key };
    throw new NoAuthorityError(
      { id: 'CRT001E', text: "This core cannot issue certificates: certs/ca.key is missing, or not the CA's." },
      {
        mend: 'Use the core that has the key, or put the file back.',
      },
    );
  }
}

export async function revokeAll(
  model: Model,
  platform: string,
  record: RecordChange,
  clock: Clock,
): Promise<Certificate[]> {
  const revoked: Certificate[] = [];
  for (const row of await rowsOf(model.store, platform)) {
    if (row.revoked_at === null) revoked.push(await revokeRow(model, row, record, clock));
  }
  return revoked;
}

export async function revokedSerials(tables: Tables, platform: string): Promise<string[]> {
  return (await rowsOf(tables, platform)).filter((row) => row.revoked_at !== null).map(({ serial }) => serial);
}

async function revokeRow(model: Model, row: CertificateRow, record: RecordChange, clock: Clock): Promise<Certificate> {
  const revoked = { ...row, revoked_at: clock.now() };
  await model.platforms.revoke(row.name, row.serial);
  await model.store.put('certificates', [revoked]);
  record('FOW151I', `Revoked certificate ${row.serial} of the platform ${row.name}`);
  return describe(revoked, clock);
}

/** The core does not check these certificates, so marking one as revoked here would have no effect. */
function notOursToRevoke({ role, name, serial }: CertificateRow): ModelError {
  const message: CodedMessage = {
    id: 'FOW010E',
    text: `Certificate ${serial} is a ${role}'s. Gateways check those, and the core cannot make them refuse it.`,
  };
  const forClient = `On each gateway add "PEER ${name} REVOKED ${serial}" to ASCPRMxx, then run: fanout modify 'CONFIG xx'`;
  const forCore = "If a core's key is stolen, the site needs a new CA: see docs/certificates.md.";
  return new ModelError('invalid', message, role === 'client' ? forClient : forCore);
}

function allRows({ db }: Tables): Promise<CertificateRow[]> {
  return db.selectFrom('certificates').selectAll().orderBy('name_key').orderBy('issued_at', 'desc').execute();
}

async function rowsOf(tables: Tables, platform: string): Promise<CertificateRow[]> {
  return (await allRows(tables)).filter((row) => row.role === 'platform' && row.name_key === nameKey(platform));
}

function describe({ serial, role, name, ...row }: CertificateRow, clock: Clock): Certificate {
  const state = row.revoked_at !== null ? 'revoked' : row.expires_at < clock.now() ? 'expired' : 'valid';
  return { serial, role, name, state, issuedBy: row.issued_by, issuedAt: row.issued_at, expiresAt: row.expires_at };
}

function hostsOf(pem: string): string[] {
  const names = new X509Certificate(pem).subjectAltName ?? '';
  return [...names.matchAll(/(?:DNS|IP Address):([^,]+)/g)].map(([, host = '']) => canonicalHost(host));
}

function canonicalHost(host: string): string {
  const url = `https://[${host}]`;
  return isIP(host) === 6 && URL.canParse(url) ? new URL(url).hostname.slice(1, -1) : host.toLowerCase();
}

function isKeyOf(certificate: string, key: string): boolean {
  try {
    return new X509Certificate(certificate).checkPrivateKey(createPrivateKey(key));
  } catch {
    return false;
  }
}
