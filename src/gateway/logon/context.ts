import type { LogonHost } from '../../acf2/model/host.js';
import type { RequestSender } from '../../client/pool.js';
import type { MemberSettings } from '../../config/settings.js';
import type { Log } from '../../support/log.js';
import type { Clock } from '../../support/time.js';
import type { OwnershipPolicy } from '../ownership/policy.js';
import type { LogonidQueues } from './logonid-queue.js';
import type { StoredPasswords } from './stored-passwords.js';
import type { SiteExits } from './site-exits.js';
import type { UnwrittenNotes } from './unwritten-changes.js';

/** The settings and site exits in force. The operator's CONFIG command replaces them all at once. */
export interface LogonPolicy {
  readonly settings: MemberSettings;
  readonly ownership: OwnershipPolicy;
  readonly siteExits: SiteExits;
}

/** Why ACF2 checked the stored password of a user whom the directory would have judged. */
export const FALLBACK_CAUSES = ['unreachable', 'rejected', 'auth_local'] as const;
export type FallbackCause = (typeof FALLBACK_CAUSES)[number];

export interface LogonDirectory extends RequestSender {
  /** Whether the operator has ordered AUTH LOCAL. */
  readonly isOff: boolean;
}

/** What the two exits share. */
export interface LogonContext {
  readonly host: LogonHost;
  readonly directory: LogonDirectory;
  readonly policy: () => LogonPolicy;
  readonly queues: LogonidQueues;
  readonly storedPasswords: StoredPasswords;
  readonly unwritten: UnwrittenNotes;
  readonly log: Log;
  readonly audit: Log;
  readonly clock: Clock;
  /** Called with each verdict on a user: whether the core said whom it was about. */
  readonly onVerdict: (isIdentified: boolean) => void;
  readonly onFallback: (cause: FallbackCause, logonid: string, text: string) => void;
}

export interface LogonAttempt {
  /** In upper case. */
  readonly logonid: string;
  readonly password: string;
  readonly newPassword: string | undefined;
  /** The peer's name and address. */
  readonly source: string;
  readonly address: string;
  /**
   * For RADIUS, by which the host itself asks. Only the directory may admit: to check the password here or on the host
   * would put the same question to us again.
   */
  readonly directoryOnly?: boolean;
}
