// How the source is laid out.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, it } from 'vitest';
import { objectionToImport } from '../scripts/layers-rule.js';
import { TOP_LEVEL } from '../scripts/layers.js';

const SOURCE = fileURLToPath(new URL('../src', import.meta.url));

it('no two types have one name, so that a search finds each once', () => {
  const files = readdirSync(SOURCE, { recursive: true, encoding: 'utf8' }).filter((name) => name.endsWith('.ts'));
  const homes = new Map<string, string[]>();
  for (const file of files) {
    const text = readFileSync(join(SOURCE, file), 'utf8');
    for (const [, name] of text.matchAll(/^(?:export )?(?:abstract )?(?:interface|type|class) (\w+)/gm)) {
      homes.set(name, [...(homes.get(name) ?? []), file]);
    }
  }
  expect(homes.get('Gateway')).toHaveLength(1);
  expect([...homes].filter(([, found]) => found.length > 1)).toEqual([]);
});

it('the manual leads a newcomer only to files that exist', () => {
  const page = readFileSync(join(SOURCE, '../docs/development/architecture.md'), 'utf8');
  const paths = [...page.matchAll(/`([\w/-]+\.ts)`/g)].map(([, path]) => path);
  expect(paths.length).toBeGreaterThan(30);
  expect(paths.filter((path) => !existsSync(join(SOURCE, path)))).toEqual([]);
});

it('each top-level folder may import only those that are listed before it', () => {
  const folders = Object.keys(TOP_LEVEL);
  const upward = folders.flatMap((folder, at) =>
    TOP_LEVEL[folder].filter((other) => !folders.slice(0, at).includes(other)),
  );
  expect(upward).toEqual([]);
});

it.each([
  ['core/web/a.ts', 'core/store/a.js', undefined],
  ['core/core.ts', 'core/web/a.js', undefined],
  ['core/store/a.ts', 'core/web/a.js', 'may not import'],
  ['core/web/a.ts', 'core/core.js', 'may not import'],
  ['gateway/logon/a.ts', 'gateway/receiver/run/a.js', 'may not import'],
  ['core/new/a.ts', 'core/store/a.js', 'its place among the layers'],
  ['core/core.ts', 'gateway/gateway.js', 'may import only'],
])('the linter says of an import from %s of %s: %s', (from, to, objection) => {
  expect(objectionToImport(from, to)).toEqual(objection && expect.stringContaining(objection));
});
