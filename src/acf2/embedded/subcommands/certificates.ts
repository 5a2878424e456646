// SET PROFILE(USER) DIV(CERTDATA) and DIV(KEYRING): records that show what a DELETE of their logonid takes with it.
import { CERTIFICATE_FIELDS, type CertificateDivision } from '../../model/fields.js';
import { AcfError, UnsupportedError } from '../../model/messages.js';
import { quoted, withChanges } from '../../model/values.js';
import { existingRecord, freeKey } from '../database/execute.js';
import { readFields } from '../syntax/field-operands.js';
import { nameValue } from '../syntax/operands.js';
import { listAndDelete, requiredKey, showRecord, type SubcommandRequest, type Subcommands } from './request.js';

const KEY = /^[A-Z#$@][A-Z0-9#$@]{0,7}(\.[A-Z0-9#$@_.]{1,237})?$/;

export function certificateSubcommands(division: CertificateDivision): Subcommands {
  const what = division === 'KEYRING' ? 'key ring' : 'certificate';
  const table = CERTIFICATE_FIELDS[division];
  const write = (request: SubcommandRequest, insert: boolean): Promise<void> => {
    const { store, operands, author } = request;
    const using = insert ? operands.take('USING') : undefined;
    const key = requiredKey(request, what);
    if (!KEY.test(key)) {
      throw new AcfError({ id: 'FOA020E', text: `${quoted(key)} cannot name a ${what}: write logonid.suffix.` });
    }
    const given = operands.takeRest();
    const foreign = given.find(({ name }) => !table.has(name) && !table.has(name.replace(/^NO/, '')));
    if (foreign) throw new UnsupportedError(`the operand ${quoted(foreign.name)} of a ${what}`);
    const changes = readFields(table, given, store.dateOrder());
    return request.write(() => {
      if (insert) freeKey(store, division, key);
      const source = insert ? using && nameValue(using) : key;
      const before = source === undefined ? {} : existingRecord(store, division, source).fields;
      store.putRecord(division, key, withChanges(before, changes), author);
      showCertificateRecord(request, division, key);
    });
  };
  return {
    ...listAndDelete(division, what, (request, key) => showCertificateRecord(request, division, key)),
    INSERT: (request) => write(request, true),
    CHANGE: (request) => write(request, false),
  };
}

export function showCertificateRecord(request: SubcommandRequest, division: CertificateDivision, key: string): void {
  showRecord(request, division, division, existingRecord(request.store, division, key), CERTIFICATE_FIELDS[division]);
}
