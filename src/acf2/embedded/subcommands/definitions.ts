// SET CONTROL(FDR): site-defined fields and the UID string. The setting is ours; a real site assembles macros instead.
import { existingRecord, freeKey } from '../database/execute.js';
import type { Acf2Store } from '../database/store.js';
import { REDEFINABLE_FIELDS, type FieldTable } from '../../model/fields.js';
import { AcfError } from '../../model/messages.js';
import { DEFINITION_FIELDS, siteField, UID_FIELDS, UID_RECORD, uidLayout } from '../../model/site-fields.js';
import { LOCAL_SYSID } from '../../model/sysids.js';
import { readFields } from '../syntax/field-operands.js';
import { listOf, quoted, withChanges } from '../../model/values.js';
import { listAndDelete, requiredKey, showRecord, type SubcommandRequest, type Subcommands } from './request.js';

const FIELD_NAME = /^[A-Z#$@]([A-Z0-9#$@-]{0,6}[A-Z0-9#$@])?$/;
/** Words that mean something else in a subcommand or a condition. */
const RESERVED = 'LID UID LIKE IF USING ADD REP DEL PASSWORD PWPHRASE SYSID TARGET PROFILE AND OR NOT'.split(' ');

export const DEFINITION_SUBCOMMANDS: Subcommands = {
  ...listAndDelete('FDR', 'site field', show, ({ store }, key) => checkUnused(store, key)),
  INSERT: (request) => define(request, true),
  CHANGE: (request) => define(request, false),
};

function define(request: SubcommandRequest, insert: boolean): Promise<void> {
  const { store, operands, author } = request;
  const key = requiredKey(request, 'site field');
  const changes = readFields(tableOf(key), operands.takeRest(), store.dateOrder());
  return request.write(() => {
    if (insert) freeKey(store, 'FDR', key);
    const fields = withChanges(insert ? {} : existingRecord(store, 'FDR', key).fields, changes);
    if (key === UID_RECORD) {
      uidLayout(store.fieldTable(), fields);
    } else {
      if (insert) checkNewName(store, key);
      if (!insert || REDEFINABLE_FIELDS.has(key)) checkUnused(store, key);
      siteField(fields);
    }
    store.putRecord('FDR', key, fields, author);
    show(request, key);
  });
}

function checkNewName(store: Acf2Store, name: string): void {
  if (!FIELD_NAME.test(name)) {
    throw new AcfError({
      id: 'FOA029E',
      text: `${quoted(name)} cannot name a field: up to 8 of A-Z, 0-9, #, $, @ and an inner -.`,
    });
  }
  const taken = [name, `NO${name}`, name.replace(/^NO/, '')].find(
    (other) =>
      RESERVED.includes(other) ||
      (REDEFINABLE_FIELDS.has(other) ? store.record('FDR', other) : store.fieldTable().has(other)),
  );
  if (taken !== undefined)
    throw new AcfError({ id: 'FOA029E', text: `${name} cannot name a field: it would be read as ${taken}.` });
}

/** Values that are stored under a definition must go on fitting it. */
function checkUnused(store: Acf2Store, field: string): void {
  if (listOf(store.record('FDR', UID_RECORD)?.fields.FIELDS).includes(field)) {
    throw new AcfError({ id: 'FOA029E', text: `${field} is part of the UID string. Change ${UID_RECORD} first.` });
  }
  const user = store.logonidNames().find((name) => store.logonid(name)?.fields[field] !== undefined);
  if (user !== undefined)
    throw new AcfError({ id: 'FOA029E', text: `Logonid ${user} has a value in ${field}. Clear them all first.` });
}

function tableOf(key: string): FieldTable {
  return key === UID_RECORD ? UID_FIELDS : DEFINITION_FIELDS;
}

function show(request: SubcommandRequest, key: string): void {
  showRecord(request, 'FDR', LOCAL_SYSID, existingRecord(request.store, 'FDR', key), tableOf(key));
}
