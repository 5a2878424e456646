// The one list of presets. A new one is a file in this folder and a row here: core.json then takes its name, and the
// embedded directory reads its attributes in an import.
import type { AccountRules } from '../../model/account-state.js';
import { ds389 } from './389-ds.js';
import { activeDirectory } from './active-directory.js';
import { edirectory } from './edirectory.js';
import { openldap } from './openldap.js';
import type { IdRules, LdapPreset } from './preset.js';
import { shadowAccount } from './shadow.js';

/** By the name that core.json gives. Add at the end: of an imported entry's several ids, the earliest row's is kept. */
export const PRESETS = {
  openldap,
  'active-directory': activeDirectory,
  edirectory,
  '389-ds': ds389,
} satisfies Record<string, LdapPreset>;

export const PRESET_NAMES = Object.keys(PRESETS) as (keyof typeof PRESETS)[];

/** Those of the presets, and then those of a schema that any server may hold. */
export const ALL_ACCOUNT_RULES: readonly AccountRules[] = [
  ...Object.values(PRESETS).map(({ account }) => account),
  shadowAccount,
];

export const ALL_ID_RULES: readonly IdRules[] = Object.values(PRESETS).map(({ id }) => id);
