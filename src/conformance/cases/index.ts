import type { Case, TargetRole } from '../run/case.js';
import { TABLE_CASES } from '../table/table.js';
import { ADDRESS_CASES } from './addresses.js';
import { ADMINISTRATOR_CASES } from './administrators.js';
import { ADOPTION_CASES } from './adoptions.js';
import { CERTIFICATE_CASES } from './certificates.js';
import { CLIENT_CASES } from './clients.js';
import { CHANGE_CASES } from './changes.js';
import { CODE_PAGE_CASES } from './code-pages.js';
import { DIRECTORY_CASES } from './directory.js';
import { DIRECTORY_REFUSAL_CASES } from './directory-refusals.js';
import { ENDING_CASES } from './ending.js';
import { FIELD_CASES } from './fields.js';
import { FRAME_CASES } from './frames.js';
import { GATEWAY_LOGON_CASES } from './gateway-logon.js';
import { GATEWAY_CASES } from './gateway.js';
import { GREETING_CASES } from './greeting.js';
import { IDENTITY_CASES } from './identity.js';
import { JOURNAL_CONTENT_CASES } from './journal-contents.js';
import { JOURNAL_CASES } from './journal.js';
import { KEY_CASES } from './keys.js';
import { LEASE_END_CASES } from './lease-ends.js';
import { LEASE_CASES } from './leases.js';
import { LIMIT_CASES } from './limits.js';
import { ACCEPTOR_MODEL_CASES } from './model-acceptors.js';
import { PLATFORM_MODEL_CASES } from './model-platforms.js';
import { OWNERSHIP_CASES } from './ownership.js';
import { PASSWORD_CHANGE_CASES } from './password-changes.js';
import { PASSWORD_CASES } from './passwords.js';
import { PRECEDENCE_CASES } from './precedence.js';
import { QUESTION_CASES } from './questions.js';
import { RECEIVER_CASES } from './receiver.js';
import { RECONCILIATION_CASES } from './reconciliation.js';
import { REQUEST_CASES } from './requests.js';
import { TLS_CASES } from './tls.js';
import { UNUSUAL_NAME_CASES } from './unusual-names.js';

/** In the order of the spec, and then those that are generated. */
export const CASES: readonly Case[] = [
  TLS_CASES,
  ADDRESS_CASES,
  CERTIFICATE_CASES,
  FRAME_CASES,
  KEY_CASES,
  FIELD_CASES,
  CODE_PAGE_CASES,
  GREETING_CASES,
  REQUEST_CASES,
  ENDING_CASES,
  LIMIT_CASES,
  PRECEDENCE_CASES,
  PASSWORD_CASES,
  PASSWORD_CHANGE_CASES,
  ADMINISTRATOR_CASES,
  DIRECTORY_CASES,
  UNUSUAL_NAME_CASES,
  IDENTITY_CASES,
  DIRECTORY_REFUSAL_CASES,
  GATEWAY_CASES,
  GATEWAY_LOGON_CASES,
  OWNERSHIP_CASES,
  CLIENT_CASES,
  QUESTION_CASES,
  LEASE_CASES,
  JOURNAL_CASES,
  JOURNAL_CONTENT_CASES,
  CHANGE_CASES,
  LEASE_END_CASES,
  RECEIVER_CASES,
  ADOPTION_CASES,
  RECONCILIATION_CASES,
  TABLE_CASES,
  ACCEPTOR_MODEL_CASES,
  PLATFORM_MODEL_CASES,
].flat();

export function casesFor(role: TargetRole): Case[] {
  return CASES.filter(({ roles }) => roles.includes(role));
}
