// This project's own core, gateway and platform, as `fanout conform` starts them when it has no target.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { it } from 'vitest';
import { fanout } from '../../harness/cli.js';
import { scratch } from '../../harness/scratch.js';
import { exceptions } from './support.js';

// The embedded directory is part of the core's process, and cannot be stopped alone.
const noHook = (id: string) => `${id}: not-applicable: The target file has no hooks.stopDirectory.`;
const NO_HOOK = noHook('password.directory-down');

// One after another, since the spec's time limits are held against processes that must get their share of the machine.
it.for([
  ['core', [NO_HOOK, ...['check', 'change', 'reset'].map((verb) => noHook(`table.directory-down-${verb}-password`))]],
  ['gateway', [NO_HOOK]],
  ['platform', []],
] as const)('our own %s passes every case that applies', { timeout: 600_000 }, async ([role, expected], { expect }) => {
  const [json, temporary] = [join(scratch(), 'report.json'), scratch()];
  const { status } = await fanout(['conform', role, '--seed', '3451', '--json', json], { env: { TMPDIR: temporary } });
  expect(exceptions(JSON.parse(readFileSync(json, 'utf8')).cases)).toEqual(expected);
  expect(status).toBe(0);
  expect(readdirSync(temporary)).toEqual([]);
});
