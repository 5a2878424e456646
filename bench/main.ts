// npm run bench [-- --only check,codec] [--json FILE], and for the morning [--rows radius,logon] [--users N]
// [--rounds N] [--earlier CHECKOUT]. docs/performance.md has the method.
import { writeFileSync } from 'node:fs';
import { availableParallelism, cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { codec } from './codec.js';
import { followingSamba, followingSlapd } from './following.js';
import { check, logon, memory, slapd } from './logons.js';
import { morning, MORNING_ROWS } from './morning/morning.js';
import { busy, group, sync } from './provisioning.js';
import { reconcile } from './reconcile.js';

const text = { type: 'string' } as const;
const { values } = parseArgs({
  options: { only: text, json: text, rows: text, users: text, rounds: text, earlier: text },
});

function wrongUsage(message: string): never {
  console.error(message);
  process.exit(2);
}

function chosen(list: string | undefined, all: object, what: string): string[] {
  const names = list?.split(',') ?? Object.keys(all);
  const unknown = names.find((name) => !Object.hasOwn(all, name));
  if (unknown !== undefined) wrongUsage(`There is no ${what} "${unknown}". There are: ${Object.keys(all).join(', ')}.`);
  return names;
}

function count(option: 'users' | 'rounds', usual: number, max: number): number {
  const value = Number(values[option] ?? usual);
  if (Number.isInteger(value) && value >= 1 && value <= max) return value;
  return wrongUsage(`--${option} must be a whole number from 1 to ${max}.`);
}

const morningOptions = {
  rows: chosen(values.rows, MORNING_ROWS, 'row'),
  users: count('users', 5000, 50_000),
  rounds: count('rounds', 3, 99),
  earlier: values.earlier,
};

const BENCHMARKS: Record<string, [title: string, run: () => object | Promise<object>]> = {
  morning: ['Each user logs on once, with OpenLDAP as the directory', () => morning(morningOptions)],
  check: ['Password checks through a proxy, 16 connections', check],
  logon: ['Full logons through SEVPRE, 16 connections', logon],
  codec: ['A password check through the codec', codec],
  slapd: ['Password checks with OpenLDAP as the directory', slapd],
  sync: ['A Full Sync, three groups for each user', sync],
  group: ['One large group', group],
  busy: ['Logons during a Full Sync', busy],
  following: ['An idle core on OpenLDAP, and the time that a change takes', followingSlapd],
  samba: ['The same on Samba', followingSamba],
  reconcile: ['A reconciliation through the stand-in z/OSMF', reconcile],
  memory: ['A million checks from 1,000 peers', memory],
};

const names = chosen(values.only, BENCHMARKS, 'benchmark');

console.log(`Node ${process.version}, ${availableParallelism()} cores of ${cpus()[0]?.model}`);
const results = {};
try {
  for (const name of names) {
    const [title, run] = BENCHMARKS[name]!;
    console.log(`\n${name}: ${title}`);
    Object.assign(results, await run());
    if (values.json) writeFileSync(values.json, `${JSON.stringify(results, null, 2)}\n`);
  }
} catch (error) {
  console.error(error instanceof Error ? error.message : error);
  process.exit(1);
}
process.exit(0);
