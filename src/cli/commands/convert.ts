import { pipeline } from 'node:stream/promises';
import type { Command } from 'commander';
import { convert, findEncoding, type Encoding } from '../../datasets/convert.js';
import { CODE_PAGE_NAMES, CodePage } from '../../protocol/ebcdic.js';
import { codeOf, printable, UsageError } from '../../support/errors.js';
import { warn } from '../terminal/output.js';

interface ConvertFlags {
  readonly from: string;
  readonly to: string;
  readonly records?: boolean;
  readonly swapNewline?: boolean;
}

export function define(command: Command): void {
  command
    .requiredOption('--from <encoding>', 'of standard input: utf-8, iso-8859-1, or an EBCDIC page such as IBM1047')
    .requiredOption('--to <encoding>', 'of standard output')
    .option('--records', 'the EBCDIC side is 80-byte records, the other side lines')
    .option('--swap-newline', "a line feed is X'15', as in z/OS UNIX, and not X'25'")
    .action(run);
}

async function run({ records = false, swapNewline = false, ...flags }: ConvertFlags): Promise<void> {
  const from = encodingOf(flags.from, swapNewline);
  const to = encodingOf(flags.to, swapNewline);
  if ((records || swapNewline) && !(from instanceof CodePage || to instanceof CodePage)) {
    throw new UsageError(`${records ? '--records' : '--swap-newline'} needs an EBCDIC code page on one side.`);
  }
  const output = convert(process.stdin, { from, to, records, warn: (id, text) => warn({ id, text }) });
  try {
    await pipeline(output, process.stdout, { end: false });
  } catch (error) {
    // A reader that has seen enough, such as `head`, is no failure.
    if (codeOf(error) !== 'EPIPE') throw error;
  }
}

function encodingOf(name: string, swapNewline: boolean): Encoding {
  const encoding = findEncoding(name, swapNewline);
  if (encoding) return encoding;
  throw new UsageError(`${printable(name)} is not a known encoding.`, {
    mend: `Name one of utf-8, iso-8859-1, ${CODE_PAGE_NAMES.join(', ')}.`,
  });
}
