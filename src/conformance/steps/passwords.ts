// Steps that the cases about checking and changing passwords share.
import { check } from '../run/case.js';
import { gives } from '../run/expect.js';
import { asAdministrator, changeableUser } from './users.js';
import { logonOf, newPassword, type LogonFields } from './users.js';
import type { UserPurpose } from '../target/target-file.js';
import { type CaseContext } from '../run/case-context.js';
import type { WireValues } from '../wire/fields.js';
import type { ReturnName } from '../wire/messages.js';
import type { ObservedFrame } from '../wire/observation.js';

export async function checks(t: CaseContext, purpose: UserPurpose, code: ReturnName): Promise<ObservedFrame> {
  return gives(await t.open(), 'CHECK_PASSWORD', logonOf(t.user(purpose)), code);
}

/** Sends a change or reset that must fail, and checks that the password is unchanged. */
export async function changesNothing(
  t: CaseContext,
  type: 'CHANGE_PASSWORD' | 'RESET_PASSWORD',
  values: (logon: LogonFields) => WireValues,
  ...codes: ReturnName[]
): Promise<void> {
  const link = await t.open();
  const logon = await changeableUser(t, link);
  const right = type === 'CHANGE_PASSWORD' ? logon : { user: logon.user, ...asAdministrator(t) };
  const reply = await gives(link, type, { ...right, newPassword: newPassword(), ...values(logon) }, ...codes);
  check(reply.fields.uncertain !== true, 'no uncertain flag', reply, 'AUT-16');
  await gives(link, 'CHECK_PASSWORD', logon, 'OK');
}
