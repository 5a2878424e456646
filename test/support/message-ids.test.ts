import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, it } from 'vitest';
import { FanoutError } from '../../src/support/errors.js';
import { MESSAGE_IDS } from '../../src/support/message-ids.js';
import { MESSAGE_PAGES, readMessagePages } from '../../src/support/message-pages.js';

function textsIn(folder: string, isWanted: (name: string) => boolean) {
  const root = fileURLToPath(new URL(`../../${folder}`, import.meta.url));
  const names = readdirSync(root, { recursive: true, encoding: 'utf8' }).filter(isWanted);
  return names.map((name) => readFileSync(join(root, name), 'utf8')).join('\n');
}

const sorted = (ids: Iterable<string>) => [...new Set(ids)].sort();

it('the manual has a row for each id, and for no other', () => {
  expect(sorted(readMessagePages().map(({ id }) => id))).toEqual([...MESSAGE_IDS].sort());
});

it('each row can be read alone, and gives a fix for a warning or an error', () => {
  const faulty = readMessagePages().filter(
    ({ id, cause, fix }) => !cause || (!fix && !id.endsWith('I')) || /(?:^|: )The same\b/.test(`${cause}: ${fix}`),
  );
  expect(textsIn(MESSAGE_PAGES, (name) => name.endsWith('.md'))).not.toMatch(/^\| \w+\d[IWE], /m);
  expect(faulty.map(({ id, page }) => `${id} in ${page}`)).toEqual([]);
});

it('the source uses each id', () => {
  const source = textsIn('src', (name) => name.endsWith('.ts') && !name.endsWith('message-ids.ts'));
  expect(MESSAGE_IDS.filter((id) => !source.includes(`'${id}'`))).toEqual([]);
});

it('an error carries its id beside its text, and shows both', () => {
  const error = new FanoutError({ id: 'FOG046E', text: 'No gateway is running.' });
  expect([error.id, error.text, error.message]).toEqual([
    'FOG046E',
    'No gateway is running.',
    'FOG046E No gateway is running.',
  ]);
});
