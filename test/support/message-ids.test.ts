import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, it } from 'vitest';
import { FanoutError } from '../../src/support/errors.js';
import { MESSAGE_IDS } from '../../src/support/message-ids.js';

const ID = /\b(?:[A-Z]{3,4}\d{3,4}[IWE]|ACF0[\dA]{4})\b/g;

function textsIn(folder: string, isWanted: (name: string) => boolean) {
  const root = fileURLToPath(new URL(`../../${folder}`, import.meta.url));
  const names = readdirSync(root, { recursive: true, encoding: 'utf8' }).filter(isWanted);
  return names.map((name) => readFileSync(join(root, name), 'utf8')).join('\n');
}

const sorted = (ids: Iterable<string>) => [...new Set(ids)].sort();

it('docs/messages has a row for each id, and for no other', () => {
  // An id counts where a cell holds nothing but ids, and not where a row's text refers to it.
  const cells = textsIn('docs/messages', (name) => name.endsWith('.md')).split('|');
  const documented = cells
    .filter((cell) => /^[\s,]*$/.test(cell.replace(ID, '')))
    .flatMap((cell) => cell.match(ID) ?? []);
  expect(sorted(documented)).toEqual([...MESSAGE_IDS].sort());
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
