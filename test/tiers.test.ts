// What docs/development/testing.md asks of test files, as far as their text shows it.
import { readdirSync, readFileSync } from 'node:fs';
import { expect, it } from 'vitest';

const FILES = readdirSync(new URL('.', import.meta.url), { recursive: true, encoding: 'utf8' })
  .filter((name) => name.endsWith('.ts') && name !== 'tiers.test.ts')
  .map((name) => ({ name, text: readFileSync(new URL(name, import.meta.url), 'utf8') }));

const having = (pattern: RegExp) => FILES.filter(({ text }) => pattern.test(text)).map(({ name }) => name);
const isTest = (name: string) => name.endsWith('.test.ts');

it('only the system tier starts outside servers and the browser', () => {
  const tests = having(/\b(startSlapd|startSamba|startDs389|startPostgres|usePostgres)\(|'playwright-core'/).filter(
    isTest,
  );
  expect(tests).not.toEqual([]);
  expect(tests.filter((name) => !name.startsWith('system/'))).toEqual([]);
});

it('a file of tests for both databases has no others, which both tiers would run', () => {
  const forBoth = having(/^onBothDatabases\(/m);
  expect(forBoth).not.toEqual([]);
  const mixed = having(/^(it|test|describe\w*)[.(]/m);
  expect(forBoth.filter((name) => mixed.includes(name) || name.startsWith('system/'))).toEqual([]);
});

it('no helper sets a hook as it loads, which only the first file to import it would get', () => {
  expect(having(/^(before|after)(All|Each)\(/m).filter((name) => !isTest(name))).toEqual(['harness/setup.ts']);
});
