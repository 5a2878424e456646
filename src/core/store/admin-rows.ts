// The rows of the tables that administration keeps: logins, tokens, certificates and the record of changes.
import type { Role } from '../../protocol/messages.js';

export type AdministratorRole = 'full' | 'help-desk' | 'read-only' | 'salt';

export interface AdministratorRow {
  name_key: string;
  name: string;
  role: AdministratorRole;
  password_hash: string;
  password_at: number;
  login_at: number | null;
  /** JSON: where it has lately logged in from. */
  addresses: string;
}

export interface WebSessionRow {
  secret_hash: string;
  administrator: string;
  started_at: number;
  seen_at: number;
}

/** An enrolment token that has not been used. */
export interface TokenRow {
  id: number;
  secret_hash: string;
  platform: number;
  created_by: string;
  expires_at: number;
}

/** A certificate that the site's CA has issued. It outlives its platform, so that a revocation does too. */
export interface CertificateRow {
  serial: string;
  role: Role;
  name: string;
  name_key: string;
  issued_by: string;
  issued_at: number;
  expires_at: number;
  revoked_at: number | null;
  /** The fingerprint of the CA that issued it. Null for the site's first, in rows that release 1 made. */
  authority: string | null;
  /** The serial number of the certificate with which its holder asked for it. */
  renews: string | null;
}

/** The one row, if there is any, has the signed trust list as JSON. */
export interface TrustRow {
  id: number;
  list: string;
  /** When the last roll-over began. */
  rolled_at: number;
}

/** A renewal that a core without the CA's key has left for one that has it. */
export interface RenewalRow {
  id: string;
  certificate: string;
  request: string;
  proof: string;
  asked_at: number;
  issued: string | null;
  refusal: string | null;
}

/** What an administrator did. */
export interface ChangeRow {
  id: number;
  made_at: number;
  message: string;
  actor: string;
  origin: string;
  text: string;
}
