// Mends the values in a deck that has been through a word processor or a web page. A password is never changed.
import type { CodedMessage } from '../../../support/message-ids.js';
import { CURLY_QUOTES, plainBlanks } from '../../../support/text.js';
import { quoted } from '../../model/values.js';
import type { Operand } from './operands.js';
import { isSecretOperand } from './without-secrets.js';

const CURLY = `[${CURLY_QUOTES}]`;
/** A string in straight quotes, which is passed over, or one in curly quotes. One inside a word is an apostrophe. */
const STRING = new RegExp(`(?<=^|[ ,(=])(?:'(?:[^']|'')*'|${CURLY}([^]*?)(?:${CURLY}|')(?=$|[ ,)]))`, 'g');

export function mendPastedValue({ name, value }: Operand, warn: (message: CodedMessage) => void): Operand {
  if (value === undefined) return { name };
  const plain = plainBlanks(value);
  const mended = plain.replace(STRING, (whole, inner?: string) =>
    inner === undefined ? whole : `'${inner.replaceAll("'", "''")}'`,
  );
  const isSecret = isSecretOperand(name);
  if (mended !== plain) {
    const outcome = isSecret ? 'are part of its value' : 'were read as straight ones';
    warn({ id: 'FOA080W', text: `The curly quotes in ${quoted(name)} ${outcome}. ACF2 takes only ' as a quote.` });
  }
  return { name, value: isSecret ? value : mended };
}
