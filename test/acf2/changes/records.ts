import { entriesIn, fieldsIn, settableFields } from '../../../src/acf2/embedded/database/change-capture.js';
import type { Acf2Store } from '../../../src/acf2/embedded/database/store.js';

/** Every record of a database, less the times that ACF2 keeps itself. */
export function recordsOf(store: Acf2Store) {
  const records: Record<string, unknown> = {};
  for (const name of store.logonidNames()) records[`LID ${name}`] = settableFields(store.logonid(name)!.fields);
  for (const type of ['USER', 'GROUP', 'ROL', 'FDR', 'KEYRING', 'GSO', 'GSO IN FORCE'] as const) {
    for (const { key, fields } of store.records(type)) {
      const options = type.startsWith('GSO') ? fieldsIn(store, type, key) : fields;
      records[`${type} ${key}`] = type === 'ROL' ? { ENTRIES: 0, ...fields, ...entriesIn(store, key) } : options;
    }
  }
  return records;
}
