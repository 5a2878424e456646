import { readFileSync, writeFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import Database from 'better-sqlite3';
import { expect, onTestFinished } from 'vitest';
import { openModel } from '../../../../src/core/model/model.js';
import { pagesOf } from '../../../../src/core/store/copy.js';
import { PRIMARY_KEYS, type Schema } from '../../../../src/core/store/schema.js';
import { Site } from '../../../../src/support/site.js';
import { names } from '../../../harness/ldif.js';
import { attach } from '../../../harness/platform-session.js';
import { runCore } from '../../../harness/core.js';
import { layOutSite } from '../../../harness/site.js';

const KEY = Buffer.from('0123456789ABCDEF', 'hex');
const HELD = names(12);
const NEW_TABLES = [
  ...['departures', 'held_adoptions', 'reconciliations', 'trust', 'renewals'],
  ...['logon_counts', 'last_logons', 'logon_series', 'inquiries'],
];
export const OLD_TABLES = Object.keys(PRIMARY_KEYS).filter((table) => !NEW_TABLES.includes(table)) as (keyof Schema)[];

export const saved = (name: string) => gunzipSync(readFileSync(new URL(`${name}.gz`, import.meta.url)));
export const selectAll = (table: keyof Schema) => `SELECT * FROM ${table} ORDER BY ${PRIMARY_KEYS[table].join()}`;
/** The two databases, and their drivers, differ in whether a number is text. */
const asText = (rows: object[]) =>
  rows.map((row) => Object.fromEntries(Object.entries(row).map(([column, value]) => [column, String(value)])));

export function siteWith(settings: object, ...databases: ('core' | 'directory')[]) {
  const site = layOutSite(['core']);
  const ports = { listen: { port: 0 }, web: { port: 0 } };
  writeFileSync(site.coreSettings, JSON.stringify({ format: 1, ...ports, pollSeconds: 3600, ...settings }));
  for (const name of databases) writeFileSync(site.database(name), saved(`${name}.db`));
  return site;
}

export async function expectWhole(site: Site, before: Map<keyof Schema, object[]>) {
  const model = await openModel(site);
  onTestFinished(() => model.close());
  expect(before.get('placements')).toHaveLength(21);
  for (const [table, rows] of before) {
    const after: object[] = [];
    for await (const page of pagesOf(model.store, table)) after.push(...page);
    expect(asText(after), table).toMatchObject(asText(rows));
  }
  expect(await model.sets.get('DEFAULT')).toMatchObject({ distributionGroups: 'existing', roleMap: [] });
  expect(await model.deletions.end('DEFAULT')).toMatchObject([{ name: 'u19', goneFromDirectory: false }]);

  // With so lax a guard, only the migration's mark keeps the held deletions waiting.
  const settings = JSON.parse(readFileSync(site.coreSettings, 'utf8'));
  writeFileSync(site.coreSettings, JSON.stringify({ ...settings, deletionGuard: { alwaysAllow: 100 } }));
  const { core, connect, logged } = await runCore(site, { newReplicationKey: true, web: false });
  await core.ready;
  expect(core.settings.deletePendingSeconds).toBe(0);
  expect(logged).toContainEqual(expect.objectContaining({ id: 'FOC029W' }));
  const receiver = await attach(await connect('SYSA', KEY));
  expect(await receiver.news()).toEqual([...HELD.map((name) => `disableUser ${name}`), 'deleteUser u19']);

  const { id } = await model.trawls.request('a test');
  await core.catchUp();
  expect(await model.trawls.approve(id)).toMatchObject({ waiting: 12 });
  await model.journals.resend('SYSA');
  await core.catchUp();
  expect(await receiver.news()).toEqual(['disableUser u18', ...HELD.map((name) => `deleteUser ${name}`)]);
}

export function sqliteRows(site: Site) {
  const old = new Database(site.database('core'));
  expect(old.prepare('SELECT max(version) FROM schema_version').pluck().get()).toBe(1);
  const rows = new Map(OLD_TABLES.map((table) => [table, old.prepare(selectAll(table)).all() as object[]]));
  old.close();
  return rows;
}
