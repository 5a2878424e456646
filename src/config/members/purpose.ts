// Both members take the same statements, but most are read from only one of them.
import type { WrittenStatement } from '../syntax/draft.js';

/** ASCPRMxx is for logons, and ASAMCONF for the Receiver. */
export const MEMBER_PURPOSES = ['ASCPRMxx', 'ASAMCONF'] as const;
export type MemberPurpose = (typeof MEMBER_PURPOSES)[number];

/** A name stands for its keyword, and for those that go on from it after a dot. */
const READ_FROM: Readonly<Record<MemberPurpose | 'both', readonly string[]>> = {
  ASCPRMxx: [
    ...['AUTHENTICATION', 'AUTH.TIMEOUT', 'AUTH.DEADLINE', 'AUTH.STORED', 'AS.USER', 'ACF2.EXPIREWARN'],
    ...['LISTEN', 'METRICS', 'PEER', 'EXIT', 'RADIUS'],
  ],
  ASAMCONF: [
    ...['AM.USER', 'AM.GROUP', 'RUNMODE', 'POLLINT', 'POLLRAND', 'RECONCILE', 'EXCLUDEUNMANAGED', 'SCRIPT', 'JOBCARD'],
    ...['ACF2.MODEL', 'ACF2.MAP', 'ACF2.GROUP', 'ACF2.RENAME', 'ACF2.INSERTPASSWORD', 'ACF2.DATEFORMAT', 'ACF2.SYSID'],
    ...['ACF2.ARCHIVE', 'ACF2.CHANGES', 'ZOSMF'],
  ],
  both: [
    ...['KEY', 'PREVIOUSKEY', 'CODEPAGE', 'AUTH.PROBE', 'IGNORESTANDARDEXCLUDES', 'ACF2.DISABLE', 'ACF2.LOGONID'],
    ...['ACF2.ADOPT', 'LOG', 'AUDIT', 'SYSLOG', 'SYSLOGFACILITY'],
    // Enrolment and renewal look in both.
    ...['PROVISIONING', 'PLATFORMNAME', 'ADMINUSER', 'ADMINPASSWORD'],
  ],
};

/** Undefined for a statement that has no effect in either member. */
export function readFrom(keyword: string): MemberPurpose | 'both' | undefined {
  const kinds = [...MEMBER_PURPOSES, 'both'] as const;
  return kinds.find((kind) => READ_FROM[kind].some((name) => `${keyword}.`.startsWith(`${name}.`)));
}

export function otherPurpose(purpose: MemberPurpose): MemberPurpose {
  return purpose === 'ASAMCONF' ? 'ASCPRMxx' : 'ASAMCONF';
}

/** By the member's name, else by the cores that it names, else by its other statements. Undefined if they are mixed. */
export function guessPurpose(member: string, written: readonly WrittenStatement[]): MemberPurpose | undefined {
  if (/^ASCPRM/i.test(member)) return 'ASCPRMxx';
  if (/^ASAMCONF/i.test(member)) return 'ASAMCONF';
  const keywords = new Set(written.map(({ keyword }) => keyword));
  if (keywords.has('AUTHENTICATION') !== keywords.has('PROVISIONING')) {
    return keywords.has('AUTHENTICATION') ? 'ASCPRMxx' : 'ASAMCONF';
  }
  const homes = [...keywords].map(readFrom);
  const [only, second] = MEMBER_PURPOSES.filter((purpose) => homes.includes(purpose));
  return second ? undefined : only;
}
