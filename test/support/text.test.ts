import { writeFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { decodeText, isBlank, readPasswordText, withoutLastLineEnds } from '../../src/support/text.js';
import { scratch } from '../harness/scratch.js';
import { textNotices } from '../harness/text-forms.js';

const TEXT = 'Zoë 😀\r\nline two\n';

describe('decodeText', () => {
  it.each([
    ['UTF-8', Buffer.from(TEXT)],
    ['UTF-8 with a mark', Buffer.from(`\uFEFF${TEXT}`)],
    ['UTF-16LE', Buffer.from(`\uFEFF${TEXT}`, 'utf16le')],
    ['UTF-16BE', Buffer.from(`\uFEFF${TEXT}`, 'utf16le').swap16()],
    ['UTF-16LE with no mark', Buffer.from(TEXT, 'utf16le')],
    ['UTF-16BE with no mark', Buffer.from(TEXT, 'utf16le').swap16()],
    ['an end-of-file mark', Buffer.from(`${TEXT}\x1a`)],
    ['a line end after the end-of-file mark', Buffer.from(`${TEXT}\x1a\r\n`)],
    ['UTF-16 with a one-byte end-of-file mark', Buffer.concat([Buffer.from(TEXT, 'utf16le'), Buffer.from([0x1a])])],
  ])('reads %s, and leaves the bytes alone', (_, bytes) => {
    const before = Buffer.from(bytes);
    expect(decodeText(bytes, 'f')).toBe(TEXT);
    expect(bytes).toEqual(before);
  });

  it.each([
    [Buffer.from('\uFEFFab\ud83dc', 'utf16le'), 'f, line 1, column 3: the bytes are not valid UTF-16LE.'],
    [Buffer.from('\uFEFFabc', 'utf16le').subarray(0, 7), 'f, line 1, column 3: the bytes are not valid UTF-16LE.'],
    [Buffer.from('some text\0and more'), 'it has NUL characters'],
  ])('says what is wrong and where: %#', (bytes, message) => {
    expect(() => decodeText(bytes, 'f')).toThrow(message);
  });
});

it('reads the lines that are not UTF-8 as Windows-1252, and says so without showing them', () => {
  const notices = textNotices();
  const bytes = Buffer.concat([
    Buffer.from('\uFEFFZoë\r\n'),
    Buffer.from('\x93Jos\xe9\x94 \x80\x9f\r\n\xa0\x1a', 'latin1'),
  ]);
  expect(decodeText(bytes, 'f')).toBe('Zoë\r\n“José” €Ÿ\r\n\u00a0');
  expect(notices).toEqual([
    { id: 'FOM007W', text: expect.stringMatching(/^f, line 2 and 1 more: [ -~]*Windows-1252/) },
  ]);
  decodeText(Buffer.from('Zoë'), 'f');
  expect(notices).toHaveLength(1);
});

it('knows UTF-16 of another script by its line end, and takes one byte of line feed after it', () => {
  const bytes = Buffer.from('пароль\r\n', 'utf16le');
  expect(decodeText(bytes, 'f')).toBe('пароль\r\n');
  expect(decodeText(bytes.swap16(), 'f')).toBe('пароль\r\n');
  expect(decodeText(Buffer.concat([Buffer.from('secret', 'utf16le'), Buffer.from('\n')]), 'f')).toBe('secret');
});

it('leaves a secret its own blanks and quotes, and drops the lines after it', () => {
  for (const secret of [' a b ', '“a”\u00a0', 'a\nb']) {
    for (const end of ['', '\n', '\r\n', '\r\r\n', '\n \t\n\n']) expect(withoutLastLineEnds(secret + end)).toBe(secret);
  }
});

it('calls blank what cannot be seen', () => {
  expect(['', '   ', '\t', '\u00a0\u3000', '\u200b\uFEFF', '\x1a'].filter((text) => !isBlank(text))).toEqual([]);
  expect([' a ', '.', '“'].filter(isBlank)).toEqual([]);
});

it('keeps the UTF-8 beside a stray byte, and finds none by chance in Windows-1252', () => {
  expect(decodeText(Buffer.concat([Buffer.from('Füfô 😀 '), Buffer.from([0xeb])]), 'f')).toBe('Füfô 😀 ë');
  expect(decodeText(Buffer.from('\x93JOS\xc9\x94', 'latin1'), 'f')).toBe('“JOSÉ”');
});

it('warns of a blank at the end of a password file, and keeps it', () => {
  const [notices, path] = [textNotices(), `${scratch()}/password`];
  writeFileSync(path, '\uFEFFhush \r\n', 'utf16le');
  expect(readPasswordText(path)).toBe('hush ');
  expect(notices).toEqual([{ id: 'FOM038W', text: expect.not.stringContaining('hush') }]);
});
