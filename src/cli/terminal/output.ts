// What a command prints.
import { printable } from '../../support/errors.js';
import { formatMessage, type CodedMessage } from '../../support/message-ids.js';

export function print(...lines: (string | CodedMessage)[]): void {
  if (lines.length > 0) process.stdout.write(`${lines.map(textOf).join('\n')}\n`);
}

/** For notices and progress, which must stay out of a pipe's data. */
export function warn(line: string | CodedMessage): void {
  process.stderr.write(`${textOf(line)}\n`);
}

/** A coded message is one line, and often quotes outside text, so its control characters are shown as escapes. */
function textOf(line: string | CodedMessage): string {
  return typeof line === 'string' ? line : printable(formatMessage(line));
}

export function printJson(value: unknown): void {
  print(JSON.stringify(value, null, 2));
}

/** A word of a command that is shown for the user to copy into a shell. */
export function shellWord(word: string): string {
  return /^[\w./:=@%+-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}
