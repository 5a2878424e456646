// The table of rules and paths. A rule that holds on one request says nothing of the next, so each row runs on every
// request, field and state that it covers, and each of those is a case of its own.
import { ACCEPTOR, CORE, GATEWAY, PLATFORM, type Case, type CaseTraits, type TableCell } from '../run/case.js';
import type { CaseContext } from '../run/case-context.js';
import * as admission from './admission.js';
import * as askers from './askers.js';
import * as leases from './leases.js';
import * as logons from './logons.js';
import * as names from './names.js';
import * as passwords from './passwords.js';
import { changesPassword, except, inStates, isLogon, on, only, servedBy, type RulePath } from './paths.js';
import {
  LEASE_FIELDS,
  LOGONS,
  NAME_FIELDS,
  NEW_PASSWORD_FIELDS,
  OBJECT_FIELDS,
  PASSED_ON,
  PROOF_FIELDS,
} from './paths.js';
import * as receivers from './receivers.js';

export interface TableRow {
  readonly title: string;
  /** The rule that a failure breaks: that of the path's state, or else of its field or request, or else `else`. */
  readonly rules: string | ({ readonly else: string } & Readonly<Record<string, string>>);
  readonly traits: CaseTraits | ((path: RulePath) => CaseTraits);
  readonly paths: readonly RulePath[];
  readonly check: (t: CaseContext, path: RulePath, all: readonly RulePath[]) => Promise<unknown>;
}

const row = (
  title: string,
  rules: TableRow['rules'],
  traits: TableRow['traits'],
  paths: readonly RulePath[],
  check: TableRow['check'],
): TableRow => ({ title, rules, traits, paths, check });

const guessing = ({ request }: RulePath): CaseTraits => ({
  roles: servedBy(request),
  allow: changesPassword(request) ? ['wrongPasswords', 'passwordChanges'] : ['wrongPasswords'],
});
const naming = (path: RulePath): CaseTraits =>
  changesPassword(path.request) ? guessing(path) : { roles: servedBy(path.request) };
const served = ({ request }: RulePath): CaseTraits => ({ roles: servedBy(request) });
const leasing = ({ state }: RulePath): CaseTraits => ({
  ...CORE,
  allow: ['provisioning'],
  schedule: state === 'lapsed' ? 'waits' : undefined,
});
const asking = ({ request, state }: RulePath): CaseTraits => ({
  ...PLATFORM,
  ...(isLogon(request) && { allow: ['wrongPasswords', 'passwordChanges'] }),
  ...(state === 'silence' && { schedule: 'waits' }),
});
const STORING: CaseTraits = { ...PLATFORM, allow: ['wrongPasswords', 'passwordChanges'] };
const RECEIVING: CaseTraits = { ...PLATFORM, allow: ['provisioning'] };

const OWN_PROOFS = except(PROOF_FIELDS, 'RESET_PASSWORD');
const ADMIN_PROOF = only(PROOF_FIELDS, 'RESET_PASSWORD');
/** INCLUDE_EXCLUDE looks nobody up. */
const LOOKED_UP = except(NAME_FIELDS, 'INCLUDE_EXCLUDE');
const QUESTIONED = LOOKED_UP.filter(({ request }) => !changesPassword(request) && !isLogon(request));
const SECRETS = [...PROOF_FIELDS, ...NEW_PASSWORD_FIELDS];
/** A LOGON is read in one way, whether or not it has a new password. */
const READ = [...NAME_FIELDS, ...SECRETS, ...LEASE_FIELDS].filter(
  ({ request, field }) => request !== 'LOGON_NEW' || field === 'newPassword',
);
const RELAYED = [...except(LOOKED_UP, 'LOGON', 'LOGON_NEW'), ...SECRETS];
const ASKED = [...PASSED_ON, ...LOGONS];
const CHANGES = ASKED.filter(({ request }) => changesPassword(request));
const WITH_PASSWORD = ASKED.filter(({ request }) => SECRETS.some((path) => path.request === request));
const FORMS = ['name', 'DN', 'dotted'];
const TLS_VERSIONS = ['TLSv1.2', 'TLSv1.3'];
const BARRED = ['noLogonid', 'suspended', 'cancelled', 'lapsedLogonid', 'startedTask'];
const BY_PROOF = {
  CHANGE_PASSWORD: 'AUT-12',
  RESET_PASSWORD: 'AUT-15',
  LOGON: 'GWY-6',
  LOGON_NEW: 'GWY-6',
  else: 'AUT-2',
};
const BY_BAR = { ...BY_PROOF, disabled: 'AUT-4', locked: 'AUT-5' };

// prettier-ignore
export const TABLE = {
  // Passwords
  'near-password': row('Denies each near miss of a password', BY_PROOF, guessing,
    [...PROOF_FIELDS, ...inStates(only(PROOF_FIELDS, 'CHECK_PASSWORD', 'CHANGE_PASSWORD'), ['phrase'])],
    passwords.deniesNearPasswords),
  'empty-password': row('Denies an empty password', { ...BY_PROOF, CHANGE_PASSWORD: 'AUT-6', else: 'AUT-6' }, guessing,
    [...PROOF_FIELDS, ...inStates(OWN_PROOFS, ['passwordless', 'expired']),
      ...inStates(ADMIN_PROOF, ['passwordlessAdministrator'])],
    passwords.deniesEmptyPassword),
  'wrong-password': row("Denies a wrong password whatever the user's state", BY_BAR, guessing,
    inStates(OWN_PROOFS, ['expiring', 'expired', 'disabled', 'locked']), passwords.deniesWrongInState),
  'barred-user': row("Denies a barred user's right password, and changes nothing", BY_BAR, guessing,
    inStates(OWN_PROOFS, ['disabled', 'locked']), passwords.deniesBarredUser),
  'password-in-page': row("Reads a password in the connection's code page", 'CPG-3', guessing,
    SECRETS.filter((path) => path.request !== 'LOGON_NEW' || path.field === 'password'),
    passwords.readsPasswordInPage),
  'new-password': row('Puts exactly the new password in force',
    { RESET_PASSWORD: 'AUT-14', LOGON_NEW: 'GWY-10', else: 'AUT-11' }, guessing,
    NEW_PASSWORD_FIELDS, passwords.setsExactPassword),
  'bad-new-password': row('Refuses an unfit new password, and changes nothing', { empty: 'AUT-7', else: 'AUT-13' },
    guessing,
    [...inStates(NEW_PASSWORD_FIELDS, ['empty', 'short']),
      ...inStates(except(NEW_PASSWORD_FIELDS, 'RESET_PASSWORD'), ['used'])],
    passwords.refusesNewPassword),
  'no-right': row('Lets an ordinary user reset no password', 'AUT-15', guessing,
    inStates(on('RESET_PASSWORD'), ['own', 'plain', 'administrator', 'disabled', 'outsider', 'unknown']),
    passwords.needsRightToReset),
  'administrator-first': row("Gives 24 for an administrator's wrong password, whoever the user is", 'AUT-15', guessing,
    inStates(ADMIN_PROOF, ['administrator', 'disabled', 'outsider', 'unknown']), passwords.judgesAdministratorFirst),
  'local-password': row("Takes only the security system's own password", { hostOwned: 'GWY-15', else: 'GWY-8' },
    guessing, inStates(LOGONS, ['excluded', 'hostOwned']), passwords.judgesLocally),
  'directory-down': row('Gives 3 while the directory is down', 'AUT-10',
    { ...CORE, allow: ['passwordChanges'], schedule: 'alone' },
    except(WITH_PASSWORD, 'LOGON', 'LOGON_NEW'), names.saysUnavailable),
  'core-down': row('Gives 3 while its core is down', 'GWY-2',
    { ...GATEWAY, allow: ['passwordChanges'], schedule: 'alone' }, PASSED_ON, names.saysUnavailable),

  // Names
  'near-name': row('Finds nobody under a near miss of a name', { admin: 'AUT-15', else: 'AUT-8' }, naming,
    LOOKED_UP, names.deniesNearNames),
  'same-name': row('Finds a name in lower case and with padding', { variant: 'CPG-3', else: 'AUT-8' }, naming,
    [...LOOKED_UP, ...inStates(QUESTIONED, ['longName', 'variant'])], names.findsNameInAnyForm),
  'no-user': row('Finds nobody who is not a user of the Platform Set',
    { outsider: 'AUT-17', empty: 'AUT-7', admin: 'AUT-15', else: 'AUT-3' }, naming,
    [...inStates(LOOKED_UP.filter(({ field }) => field === 'user'), ['unknown', 'outsider', 'group', 'empty'])
      .filter(({ request, state }) => !isLogon(request) || state === 'outsider'),
      ...inStates(LOOKED_UP.filter(({ field }) => field === 'admin'), ['unknown', 'group'])],
    names.findsNoUser),
  'barred-logonid': row('Keeps out a logonid that is not in good standing', 'GWY-7', GATEWAY,
    inStates(on('LOGON'), BARRED), names.keepsBarredLogonidOut),
  'near-object': row('Finds an object, and none under a near miss', 'DIR-5', ACCEPTOR,
    inStates(OBJECT_FIELDS, FORMS), names.findsOnlyThatObject),
  'secret-attribute': row('Shows no password', 'DIR-7', ACCEPTOR,
    inStates(only(OBJECT_FIELDS, 'READ_ATTRIBUTE'), FORMS), names.showsNoPassword),
  'missing-field': row('Fails a request without the field', 'FLD-4', served,
    except(READ, 'LOGON_NEW'), names.failsMissingField),
  'repeated-field': row('Fails a request that has the field twice', 'FLD-5', served, READ, names.failsRepeatedField),
  'oversized-field': row('Fails a field that is too long',
    { lease: 'FLD-6', user: 'FLD-8', admin: 'FLD-8', else: 'FLD-9' }, served, READ, names.failsOversizedField),

  // Certificates and addresses
  'near-holder': row("Serves no near miss of a holder's name", 'TLS-6', ACCEPTOR,
    inStates(on('HELLO'), TLS_VERSIONS), admission.refusesNearHolders),
  'near-role': row("Serves no near miss of a certificate's role", 'TLS-5', ACCEPTOR,
    inStates(on('HELLO'), TLS_VERSIONS), admission.refusesNearRoles),
  'near-core': row("Sends nothing to a near miss of a core's role", 'TLS-7', PLATFORM,
    inStates(on('WELCOME'), TLS_VERSIONS), admission.distrustsNearRoles),
  'old-tls': row('Serves no bad certificate under TLS 1.2 either', { foreign: 'TLS-3', expired: 'TLS-4', else: 'TLS-6' },
    ACCEPTOR, inStates(on('HELLO'), ['foreign', 'expired', 'revoked']), admission.refusesUnderOldTls),
  'near-address': row("Serves a holder from no near miss of its address, nor from another's",
    { ranged: 'ADR-3', mapped: 'ADR-4', else: 'ADR-1' }, ACCEPTOR,
    inStates(on('HELLO'), ['main', 'other', 'ranged', 'mapped', 'rotating']), admission.refusesNearAddresses),

  // Leases
  'lost-lease': row('Refuses a lease that the connection does not hold, to no effect', 'PRV-5', leasing,
    inStates(LEASE_FIELDS, leases.LEASE_LOSSES), leases.refusesLostLease),
  'near-receiver': row("Gives a held lease to no near miss of its Receiver's name", 'PRV-2', leasing,
    inStates(on('ATTACH'), ['same connection', 'other connection', 'Full Sync']), leases.refusesNearReceivers),
  'near-event': row("Ignores a result for a near miss of an event's id", 'PRV-18', leasing,
    inStates(on('PUT_RESULTS'), ['success', 'error']), leases.ignoresNearEventIds),

  // Askers
  'odd-code': row('Takes no code but 0 for a yes', 'CLI-1', asking, ASKED, askers.takesOnlyZeroForYes),
  'malformed-yes': row('Takes no malformed reply for a yes', 'CLI-1', asking,
    [...WITH_PASSWORD, ...on('SECURITY_EQUALS', 'RIGHTS')], askers.takesNoMalformedYes),
  'late-yes': row('Keeps the id of a request that timed out, and gives its late yes to nobody', 'REQ-14',
    (path) => ({ ...asking(path), schedule: 'waits' }), ASKED, askers.ignoresLateYes),
  'final-denial': row('Asks no other core after a denial', 'CLI-2', asking, ASKED, askers.takesDenialAsFinal),
  failover: row('Asks the other core when one is unavailable', 'CLI-3', asking, ASKED, askers.failsOver),
  'no-core': row('Gives 3 when no core can answer', 'GWY-2', asking, PASSED_ON, askers.reportsOutage),
  'no-repeat': row('Does not repeat a change that may have been made', 'CLI-4', asking,
    inStates(CHANGES, askers.WAYS_TO_LOSE_AN_ANSWER), askers.doesNotRepeat),
  uncertain: row('Says that a change may have been made', 'AUT-16', asking,
    inStates(except(CHANGES, 'LOGON_NEW'), askers.WAYS_TO_LOSE_AN_ANSWER), askers.saysUncertain),
  'exact-field': row('Passes on every character of a field', { user: 'GWY-1', admin: 'GWY-1', else: 'FLD-12' }, asking,
    RELAYED, askers.passesFieldOn),
  'no-substitute': row('Sends no other character for one that its page lacks', 'GWY-3', asking,
    RELAYED, askers.sendsNoSubstitute),

  // Logons at a platform
  'near-stored': row('Denies each near miss of a stored password', 'GWY-8', STORING,
    on('LOGON'), logons.deniesNearStoredPasswords),
  'denied-stored': row('Stores no password that a core has denied', 'GWY-8', STORING,
    WITH_PASSWORD, logons.storesNoDeniedPassword),
  'ended-stored': row('Lets nobody in on a stored password that has ended', { expired: 'GWY-9', else: 'GWY-10' }, STORING,
    [{ request: 'LOGON', state: 'expired' }, { request: 'LOGON_NEW', state: 'replaced' }], logons.dropsEndedPassword),
  'no-fallback': row('Tries no stored password while a core answers',
    { 'code 4': 'GWY-21', 'code 23': 'GWY-21', 'unknown code': 'CLI-1', BUSY: 'GWY-13', INTERNAL: 'GWY-13', else: 'GWY-6' },
    STORING, inStates(LOGONS, logons.ANSWERS_OF_LIVING_CORES), logons.triesNoStoredPassword),
  'near-owner': row("Takes no near miss of the owner's id for the owner", 'GWY-14', STORING,
    WITH_PASSWORD, logons.keepsNearObjectsOut),
  'barred-change': row('Lets no new password open a logonid that is not in good standing', 'GWY-7', STORING,
    inStates(on('LOGON_NEW'), BARRED), logons.changesNoBarredLogonid),

  // Receivers
  effect: row('Has applied an event that it acknowledges, as the hook shows', 'RCV-3', RECEIVING,
    inStates(on('EVENTS'), receivers.EVENTS_WITH_EFFECTS), receivers.showsEffect),
  'effect-at-logon': row('Has applied an event that it acknowledges, as a LOGON shows', 'RCV-3', RECEIVING,
    inStates(on('EVENTS'), ['addUser', 'addUser again disabled', 'disableUser', 'renameUser', 'deleteUser']),
    receivers.showsEffectAtLogon),
  'illegal-name': row('Cuts no name to fit', 'RCV-10', RECEIVING,
    inStates(on('EVENTS'), ['addUser', 'renameUser', 'addGroup', 'renameGroup']), receivers.cutsNoName),
} satisfies Record<string, TableRow>;

export type TableRowName = keyof typeof TABLE;

/** Such as "RESET_PASSWORD.adminPassword, unknown". */
export function pathInWords({ request, field, state }: Omit<TableCell, 'row'>): string {
  return [[request, field].filter(Boolean).join('.'), state].filter(Boolean).join(', ');
}

function caseOf(name: string, { title, rules, traits, paths, check }: TableRow, path: RulePath): Case {
  const { request, field = '', state = '' } = path;
  // The field is in the id only where the request has several that the row could mean.
  const isPlain = paths.every((other) => other.request !== request || other.field === path.field);
  const words = [name, request, isPlain ? '' : field, state].join(' ').replace(/([a-z])([A-Z])/g, '$1 $2');
  return {
    ...(typeof traits === 'function' ? traits(path) : traits),
    id: `table.${words
      .toLowerCase()
      .match(/[a-z0-9]+/g)
      ?.join('-')}`,
    rules: [typeof rules === 'string' ? rules : (rules[state] ?? rules[field] ?? rules[request] ?? rules.else)],
    title: `${title}: ${pathInWords(path)}`,
    cell: { row: name, ...path },
    run: (t) => check(t, path, paths),
  };
}

export const TABLE_CASES: readonly Case[] = Object.entries(TABLE).flatMap(([name, one]) =>
  one.paths.map((path) => caseOf(name, one, path)),
);
