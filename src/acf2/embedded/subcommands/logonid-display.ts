// What INSERT, CHANGE and LIST print of a logonid and its user profiles.
import { DISPLAY_GROUPS, PHRASE_FIELDS, CERTIFICATE_DIVISIONS, type DisplayGroup } from '../../model/fields.js';
import { UnsupportedError } from '../../model/messages.js';
import { upperCase } from '../../model/names.js';
import { UID_RECORD, uidLayout, uidString } from '../../model/site-fields.js';
import { quoted, textOf, valueError, withChanges } from '../../model/values.js';
import { latest } from '../database/secrets.js';
import type { Acf2Store, StoredLogonid } from '../database/store.js';
import { listValue } from '../syntax/operands.js';
import { showCertificateRecord } from './certificates.js';
import { logonidGroups, logonidHeader, recordLines } from './listing.js';
import { showProfile } from './profiles.js';
import type { SubcommandRequest } from './request.js';

export type LogonidDisplay = (record: StoredLogonid) => void;

const DIVISIONS: readonly string[] = ['OMVS', 'PWPHRASE', ...CERTIFICATE_DIVISIONS];

export function uidStrings(store: Acf2Store): (record: StoredLogonid) => string {
  const layout = uidLayout(store.fieldTable(), store.record('FDR', UID_RECORD)?.fields);
  return ({ name, fields }) => uidString(layout, name, fields);
}

export function logonidDisplay(request: SubcommandRequest, groups?: readonly DisplayGroup[]): LogonidDisplay {
  const { store } = request;
  const uidOf = uidStrings(store);
  const groupsOf = logonidGroups(store.fieldTable(), store.dateOrder(), request.terse ? [] : groups);
  return (record) => {
    const { name, fields } = record;
    request.current.logonid = name;
    request.print([logonidHeader(name, uidOf(record), fields), ...groupsOf(fields)], {
      type: 'LID',
      key: name,
      fields,
    });
  };
}

/** Takes LIST's SECTION and PROFILE. */
export function takeDisplay(request: SubcommandRequest): LogonidDisplay {
  const { store, operands } = request;
  const [sections, divisions] = ['SECTION', 'PROFILE'].map((name) => {
    const operand = operands.take(name);
    return operand && listValue(operand).map(upperCase);
  });
  const show = logonidDisplay(request, sections?.includes('ALL') === false ? groupsNamed(sections) : undefined);
  if (!divisions) return show;
  const foreign = divisions.find((name) => name !== 'ALL' && !DIVISIONS.includes(name));
  if (foreign !== undefined) throw new UnsupportedError(`the profile ${quoted(foreign)}`);
  const wanted = divisions.includes('ALL') ? DIVISIONS : divisions;
  return (record) => {
    show(record);
    if (wanted.includes('OMVS') && store.record('USER', record.name)) showProfile(request, 'USER', record.name);
    if (wanted.includes('PWPHRASE') && record.secrets.phrase?.current) showPhrase(request, record);
    for (const [division, { key }] of store.certificateRecords(record.name)) {
      if (wanted.includes(division)) showCertificateRecord(request, division, key);
    }
  };
}

function groupsNamed(sections: readonly string[]): DisplayGroup[] {
  const named = sections.map((section) => DISPLAY_GROUPS.find((group) => group.startsWith(section)));
  if (named.includes(undefined)) throw valueError('SECTION', `ALL, or some of ${DISPLAY_GROUPS.join(' ')}`);
  return DISPLAY_GROUPS.filter((group) => named.includes(group));
}

export function showPhrase(request: SubcommandRequest, { name, fields: all, secrets }: StoredLogonid): void {
  const { store } = request;
  const setAt = textOf(all['PWP-TOD']);
  const own = Object.fromEntries(Object.entries(all).filter(([field]) => PHRASE_FIELDS.has(field)));
  const fields = withChanges(own, { 'PWP-HST': latest(secrets.phrase, Infinity).length, PWPA1TOD: setAt });
  // A phrase that is newer than the last subcommand was set at a logon.
  const stored = store.record('PWPHRASE', name);
  const { changedBy, changedAt } = stored && stored.changedAt >= setAt ? stored : { changedBy: name, changedAt: setAt };
  const record = { key: name, fields, changedBy, changedAt };
  const [header = '', ...rest] = recordLines('PWPHRASE', record, PHRASE_FIELDS, store.dateOrder());
  request.print([header.trimStart(), ...(request.terse ? [] : rest)], { type: 'PWPHRASE', key: name, fields });
}
