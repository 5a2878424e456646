import { onTestFinished } from 'vitest';
import type { CodedMessage } from '../../src/support/message-ids.js';
import { onTextNotice } from '../../src/support/text.js';

const crlf = (text: string) => text.replaceAll('\n', '\r\n');

/** The same text as editors and shells save it. */
export const TEXT_FORMS: Record<string, (text: string) => Buffer> = {
  'UTF-8': (text) => Buffer.from(text),
  'UTF-8 with a mark and CRLF': (text) => Buffer.from(`\uFEFF${crlf(text)}`),
  'CR alone': (text) => Buffer.from(text.replaceAll('\n', '\r')),
  'Ctrl-Z at the end': (text) => Buffer.from(`${crlf(text)}\x1a`),
  'UTF-16LE': (text) => Buffer.from(`\uFEFF${crlf(text)}`, 'utf16le'),
  'UTF-16BE': (text) => Buffer.from(`\uFEFF${text}`, 'utf16le').swap16(),
  'UTF-16 with no mark': (text) => Buffer.from(crlf(text), 'utf16le'),
};

/** Gathers the notices of the text reader until the test ends. */
export function textNotices() {
  const notices: CodedMessage[] = [];
  onTestFinished(onTextNotice((notice) => notices.push(notice)));
  return notices;
}
