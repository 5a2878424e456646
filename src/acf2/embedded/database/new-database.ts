// What a new database starts with.
import type { AcfFields } from '../../model/commands.js';
import { execute } from './execute.js';
import type { Acf2Store } from './store.js';
import { ANY_CHARACTER } from '../../model/gso.js';

export const GATEWAY_LOGONID = 'ASCLIENT';
/** The local security administrator, in whose name the ACF command runs. */
export const ADMINISTRATOR_LOGONID = 'SECADM';
export const SEVPRE_MODULE = 'ASCSVPRE';
export const NEWPXIT_MODULE = 'ASCNPXIT';

// The directory has the password policy, so ACF2's is as loose as it goes.
const OPTIONS: Readonly<Record<string, AcfFields>> = {
  EXITS: { SEVPRE: SEVPRE_MODULE, NEWPXIT: NEWPXIT_MODULE },
  PSWD: { MAXTRY: 255, PASSLMT: 255, WRNDAYS: 0, PSWDMIXD: true, PSWDFRC: false, PSWDPLST: [ANY_CHARACTER] },
  PWPHRASE: { ALLOW: true },
  OPTS: {},
  RESWORD: {},
};

const LOGONIDS: Readonly<Record<string, AcfFields>> = {
  [GATEWAY_LOGONID]: { NAME: 'FAN-OUT GATEWAY', STC: true },
  [ADMINISTRATOR_LOGONID]: { NAME: 'SECURITY ADMIN', SECURITY: true, ACCOUNT: true, REFRESH: true, TSO: true },
};

export function populate(store: Acf2Store, now: Date): void {
  const author = { logonid: ADMINISTRATOR_LOGONID, now };
  for (const [record, fields] of Object.entries(OPTIONS)) {
    store.putRecord('GSO', record, fields, author);
    store.putRecord('GSO IN FORCE', record, fields, author);
  }
  for (const [logonid, fields] of Object.entries(LOGONIDS)) {
    execute({ store, author, warn: () => undefined }, { kind: 'insertLogonid', logonid, fields });
  }
}
