// A role belongs to a SYSID: one system's, or a mask such as ******** for all of them.
import { AcfError } from './messages.js';
import { quoted } from './values.js';

/** The embedded ACF2's own, and that of every role for which none was named. */
export const LOCAL_SYSID = 'LOCL';

export function checkSysid(sysid: string): string {
  if (/^[A-Z0-9#$@*]{1,8}$/.test(sysid)) return sysid;
  throw new AcfError({ id: 'FOA020E', text: `${quoted(sysid)} is not a SYSID: 1 to 8 of A-Z, 0-9, #, $, @ and *.` });
}

/** The key under which a role is stored, and goes into the record of changes: PAY, or PAY/SYSA. */
export function roleKey(role: string, sysid = LOCAL_SYSID): string {
  return sysid === LOCAL_SYSID ? role : `${role}/${sysid}`;
}

export function splitRoleKey(key: string): { readonly role: string; readonly sysid: string } {
  const [role = '', sysid = LOCAL_SYSID] = key.split('/');
  return { role, sysid };
}

/** The names of those of the roles that belong to the SYSID, sorted. */
export function rolesUnder(sysid: string, keys: readonly string[]): string[] {
  return keys
    .map(splitRoleKey)
    .flatMap((key) => (key.sysid === sysid ? key.role : []))
    .sort();
}

export function roleSetting(sysid: string | undefined): string {
  return sysid === undefined ? 'X(ROL)' : `X(ROL) SYSID(${checkSysid(sysid)})`;
}
