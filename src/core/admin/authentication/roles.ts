// What each role of an administrator may do. web/request/rights.ts says which right each route needs.
import { FanoutError } from '../../../support/errors.js';
import type { Log } from '../../../support/log.js';
import type { AdministratorRole } from '../../store/admin-rows.js';
import type { AdminActor } from '../audit/changes.js';

/** Each right, as a refusal names it. */
const RIGHTS = {
  view: 'use the web interface',
  review: 'list the administrators or export the audit trail',
  resend: 'send parked events again',
  manage: 'change the site or see its keys',
  enrol: 'enrol a platform',
  salt: "use the pages for Salt's runner",
} as const;

export type AdminRight = keyof typeof RIGHTS;

const ROLE_RIGHTS: Readonly<Record<AdministratorRole, readonly AdminRight[]>> = {
  full: ['view', 'review', 'resend', 'manage', 'enrol', 'salt'],
  // A parked event carries only what the directory has decided, so sending it again decides nothing new.
  'help-desk': ['view', 'resend'],
  'read-only': ['view', 'review'],
  salt: ['salt'],
};

export const ADMINISTRATOR_ROLES = Object.keys(ROLE_RIGHTS) as AdministratorRole[];

export class RoleError extends FanoutError {}

export function hasRight(role: AdministratorRole, right: AdminRight): boolean {
  return ADMINISTRATOR_ROLES.includes(role) && ROLE_RIGHTS[role].includes(right);
}

/** Audits a refusal, and throws it. `request` says what was tried. */
export function requireRight(
  audit: Log,
  { name, from, role }: AdminActor & { readonly role: AdministratorRole },
  right: AdminRight,
  request: string,
): void {
  if (hasRight(role, right)) return;
  const text = `${name} has the role ${role}, which may not ${RIGHTS[right]}`;
  audit.warn({ id: 'FOW040W', actor: name, from, role, request }, text);
  audit.flush();
  const needed = ADMINISTRATOR_ROLES.filter((other) => hasRight(other, right)).join(' or ');
  throw new RoleError({ id: 'FOW040W', text: `${text}.` }, { mend: `That takes the role ${needed}.` });
}

/** Takes "Help desk" and "readonly" too. */
export function findRole(text: string): AdministratorRole | undefined {
  const letters = (name: string): string => name.toLowerCase().replace(/[\s_-]/g, '');
  return ADMINISTRATOR_ROLES.find((known) => letters(known) === letters(text));
}
