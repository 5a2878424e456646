// The paths on which a rule is tried. They are found in the tables of messages, so a new field is covered unasked.
import type { TargetRole } from '../run/case.js';
import { categoryOf, MESSAGES, type FieldRow, type MessageName } from '../wire/messages.js';

/** LOGON_NEW is a LOGON with a `newPassword`, which takes another way through a gateway than one without. */
export type Operation = MessageName | 'LOGON_NEW';

export interface RulePath {
  readonly request: Operation;
  readonly field?: string;
  readonly state?: string;
}

export const messageNameOf = (request: Operation): MessageName => (request === 'LOGON_NEW' ? 'LOGON' : request);
export const isLogon = (request: Operation): boolean => messageNameOf(request) === 'LOGON';
export const changesPassword = (request: Operation): boolean => 'newPassword' in requiredFields(request);

export function requiredFields(request: Operation): Readonly<Record<string, FieldRow>> {
  const rows = Object.entries(MESSAGES[messageNameOf(request)].layout);
  return Object.fromEntries(rows.filter(([, { count }]) => count === 'one' || request === 'LOGON_NEW'));
}

/** Which of the two acceptors serve it. */
export function servedBy(request: Operation): readonly TargetRole[] {
  const { type } = MESSAGES[messageNameOf(request)];
  if (type >= MESSAGES.ATTACH.type) return ['core'];
  return type >= MESSAGES.INCLUDE_EXCLUDE.type ? ['gateway'] : ['core', 'gateway'];
}

export const on = (...requests: Operation[]): RulePath[] => requests.map((request) => ({ request }));

export const inStates = (paths: readonly RulePath[], states: readonly string[]): RulePath[] =>
  paths.flatMap((path) => states.map((state) => ({ ...path, state })));

export const only = (paths: readonly RulePath[], ...requests: Operation[]): RulePath[] =>
  paths.filter(({ request }) => requests.includes(request));

export const except = (paths: readonly RulePath[], ...requests: Operation[]): RulePath[] =>
  paths.filter(({ request }) => !requests.includes(request));

const REQUESTS = (Object.keys(MESSAGES) as MessageName[])
  .filter((name) => categoryOf(MESSAGES[name].type) === 'request' && name !== 'PING')
  .flatMap((name): Operation[] => (name === 'LOGON' ? [name, 'LOGON_NEW'] : [name]));

function fieldsWhere(fits: (name: string, row: FieldRow) => boolean): RulePath[] {
  return REQUESTS.flatMap((request) =>
    Object.entries(requiredFields(request))
      .filter(([name, row]) => fits(name, row))
      .map(([field]) => ({ request, field })),
  );
}

/** The passwords that prove who asks. */
export const PROOF_FIELDS = fieldsWhere((name, { type }) => type === 'password' && name !== 'newPassword');
export const NEW_PASSWORD_FIELDS = fieldsWhere((name) => name === 'newPassword');
export const NAME_FIELDS = fieldsWhere((_, { type }) => type === 'name');
export const OBJECT_FIELDS = fieldsWhere((name) => ['group', 'object', 'trustee'].includes(name));
export const LEASE_FIELDS = fieldsWhere((name) => name === 'lease');

/** The requests that a gateway passes on to a core. */
export const PASSED_ON = on(...REQUESTS.filter((request) => servedBy(request).length === 2));
export const LOGONS = on('LOGON', 'LOGON_NEW');
