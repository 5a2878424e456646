import { createInterface } from 'node:readline';
import type { Command } from 'commander';
import { EmbeddedAcf2 } from '../../acf2/embedded/embedded-acf2.js';
import { runDeck } from '../../acf2/embedded/processor.js';
import { AcfSession, type SubcommandResult } from '../../acf2/embedded/session.js';
import { StatementReader } from '../../acf2/embedded/syntax/statements.js';
import { upperCase } from '../../acf2/model/names.js';
import { readMember } from '../../datasets/member.js';
import { formatNotice } from '../../datasets/notices.js';
import { CODE_PAGE_NAMES, findCodePage } from '../../protocol/ebcdic.js';
import { UsageError } from '../../support/errors.js';
import { readFileOrExplain } from '../../support/files.js';
import { openSite } from '../arguments/site.js';
import { limitLineLength, readStandardInput } from '../terminal/input.js';
import { print, printJson, warn } from '../terminal/output.js';

interface AcfFlags {
  readonly codepage?: string;
  readonly json?: boolean;
  readonly release?: string;
}

export function define(command: Command): void {
  command
    .argument('[deck]', 'a file of subcommands, or a whole JCL job (default: standard input, or a prompt)')
    .option('--codepage <page>', 'the code page of a deck in EBCDIC (default: IBM1047)')
    .option('--json', 'print each result, and the records that it shows, as JSON')
    .option('--release <logonid>', 'forget that the directory ever had this name, so that a local logonid may use it')
    .addHelpText('after', '\nThe exit status is 1 if any subcommand failed, or was skipped as unsupported.')
    .action(async (deck: string | undefined, flags: AcfFlags) => {
      if (flags.release !== undefined && deck !== undefined) throw new UsageError('--release takes no deck.');
      const host = EmbeddedAcf2.open(openSite(command).database('acf2'));
      try {
        if (flags.release !== undefined) await release(host, upperCase(flags.release), flags);
        else if (deck === undefined && process.stdin.isTTY) await report(runAtPrompt(host), flags);
        else await report(runDeck(host, await readDeck(deck, flags), { byHand: true }), flags);
      } finally {
        host.close();
      }
    });
}

async function readDeck(deck: string | undefined, { codepage }: AcfFlags): Promise<readonly string[]> {
  const codePage = codepage === undefined ? undefined : findCodePage(codepage);
  if (codepage !== undefined && !codePage) {
    throw new UsageError(`${codepage} is not a known code page.`, {
      mend: `Use one of ${CODE_PAGE_NAMES.join(', ')}.`,
    });
  }
  const piped = deck === undefined || deck === '-';
  const bytes = piped ? await readStandardInput() : readFileOrExplain(deck);
  const { lines, notices } = readMember(bytes, { name: piped ? 'standard input' : deck, codePage });
  for (const notice of notices) warn(formatNotice(notice));
  if (lines.every((line) => line === '')) warn({ id: 'FOA028W', text: 'The deck is empty.' });
  return lines;
}

async function* runAtPrompt(host: EmbeddedAcf2): AsyncGenerator<SubcommandResult> {
  const session = new AcfSession(host, { byHand: true });
  const reader = new StatementReader();
  const terminal = createInterface({ input: process.stdin, output: process.stderr });
  const tooLong = limitLineLength(terminal);
  let open = true;
  terminal.on('close', () => (open = false));
  const ask = (): void => {
    terminal.setPrompt(reader.continuing ? '> ' : `${session.prompt}> `);
    if (open) terminal.prompt();
  };
  try {
    let line = 0;
    ask();
    for await (const text of terminal) {
      const statement = reader.read({ text, line: ++line });
      if (statement) yield await session.run(statement);
      if (!session.active) break;
      ask();
    }
    tooLong.throwIfAborted();
    const unfinished = reader.end();
    if (unfinished) yield await session.run(unfinished);
  } finally {
    terminal.close();
  }
}

async function report(results: AsyncIterable<SubcommandResult>, { json }: AcfFlags): Promise<void> {
  const counts = { done: 0, failed: 0, skipped: 0 };
  const gathered: SubcommandResult[] = [];
  for await (const result of results) {
    counts[result.status]++;
    if (json) gathered.push(result);
    else if (result.output.length > 0) print(result.output.join('\n'));
  }
  if (json) printJson({ ...counts, results: gathered });
  if (counts.failed + counts.skipped === 0) return;
  warn({
    id: 'FOA038E',
    text: `Subcommands: ${counts.done} done, ${counts.failed} failed, ${counts.skipped} skipped as unsupported.`,
  });
  process.exitCode = 1;
}

async function release(host: EmbeddedAcf2, logonid: string, { json }: AcfFlags): Promise<void> {
  const released = await host.release(logonid);
  if (json) printJson({ logonid, released });
  else print({ id: 'FOA039I', text: `${logonid} ${released ? 'is no longer' : 'was not'} known to the directory.` });
}
