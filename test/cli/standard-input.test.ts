import { expect, it } from 'vitest';
import { readFirstLines } from '../../src/cli/terminal/input.js';
import { TEXT_FORMS, textNotices } from '../harness/text-forms.js';

const PASSWORDS = [' “old”\u00a0word ', 'nëw'];

async function* inChunks(bytes: Buffer, size: number) {
  for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size);
}

it.each(Object.entries(TEXT_FORMS))('passwords on standard input as %s are decoded, and no more', async (_, form) => {
  for (const size of [1, 3, 1000]) {
    for (const end of ['', '\n']) {
      expect(await readFirstLines(inChunks(form(PASSWORDS.join('\n') + end), size), 2)).toEqual(PASSWORDS);
    }
    expect(await readFirstLines(inChunks(form('only\n'), size), 2)).toEqual(['only']);
  }
});

it('one in Windows-1252 comes with a notice', async () => {
  const notices = textNotices();
  expect(await readFirstLines(inChunks(Buffer.from('p\xe4ss\x80\r\n', 'latin1'), 9), 1)).toEqual(['päss€']);
  expect(notices).toMatchObject([{ id: 'FOM007W' }]);
});

it('nothing is waited for after the last line that is wanted', async () => {
  async function* keptOpen() {
    yield Buffer.from('secret\n');
    throw new Error('It read on');
  }
  expect(await readFirstLines(keptOpen(), 1)).toEqual(['secret']);
});
