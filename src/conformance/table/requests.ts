// Requests that are right in every field, so that a case can spoil just one.
import type { CaseContext } from '../run/case-context.js';
import { gives, served } from '../run/expect.js';
import { checkRefused } from '../steps/entries.js';
import { freshName } from '../steps/relay.js';
import { asAdministrator, newPassword, type LogonFields } from '../steps/users.js';
import type { WireValues } from '../wire/fields.js';
import type { SuiteLink } from '../wire/link.js';
import type { ReturnName } from '../wire/messages.js';
import type { ObservedFrame } from '../wire/observation.js';
import { isLogon, messageNameOf, requiredFields, type Operation } from './paths.js';

/** Well formed, and about nobody, so that it changes nothing. Of `changes` it takes the fields that it has. */
export function sampleRequest(request: Operation, changes: WireValues = {}): WireValues {
  const all: WireValues = {
    ...{ user: freshName(), password: newPassword(), newPassword: newPassword() },
    ...{ admin: freshName(), adminPassword: newPassword(), lease: 2 ** 48 - 1, max: 1 },
    ...{ group: '.g.example', object: '.a.example', trustee: '.b.example', attribute: 'Home Directory', rights: 'R' },
    ...changes,
  };
  return Object.fromEntries(Object.keys(requiredFields(request)).map((name) => [name, all[name]]));
}

/** About this user, and otherwise about what the target has loaded. */
export function rightRequest(t: CaseContext, request: Operation, logon: LogonFields): WireValues {
  if (request === 'RESET_PASSWORD') return sampleRequest(request, { ...logon, ...asAdministrator(t) });
  const object = request === 'SECURITY_EQUALS' ? t.group('small').name : logon.user;
  return sampleRequest(request, { ...logon, object, trustee: logon.user });
}

export function givesOn(
  link: SuiteLink,
  request: Operation,
  values: WireValues,
  ...codes: ReturnName[]
): Promise<ObservedFrame> {
  return gives(link, messageNameOf(request), values, ...codes);
}

/** As `givesOn`, but a LOGON may have any code other than 0: a gateway may refuse it without asking a core. */
export async function denies(
  link: SuiteLink,
  request: Operation,
  values: WireValues,
  ...codes: ReturnName[]
): Promise<ObservedFrame> {
  if (!isLogon(request)) return givesOn(link, request, values, ...codes);
  const entry = await served(link, 'LOGON', values);
  checkRefused(entry);
  return entry;
}
