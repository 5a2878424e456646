import { basename, parse } from 'node:path';
import type { Command } from 'commander';
import { extract, type ExtractedFile } from '../../datasets/xmit/extract.js';
import { formatListing, listingOf } from '../../datasets/xmit/listing.js';
import { readXmit } from '../../datasets/xmit/xmit.js';
import { DEFAULT_CODE_PAGE, type CodePage } from '../../protocol/ebcdic.js';
import { printable, UsageError } from '../../support/errors.js';
import { readFileOrExplain } from '../../support/files.js';
import { codePageOption } from '../arguments/code-page.js';
import { print, printJson } from '../terminal/output.js';

interface ReceiveFlags {
  readonly out?: string;
  readonly raw?: boolean;
  readonly replace?: boolean;
  readonly codepage?: CodePage;
  readonly json?: boolean;
}

export function define(command: Command): void {
  command
    .argument('<file>', 'an XMIT file, as TSO TRANSMIT writes with OUTDSN')
    .option('--out <dir>', 'extract it into this folder, a file for each member')
    .option('--raw', 'leave the bytes untranslated; variable records each keep their RDW')
    .option('--replace', 'overwrite files that are there and differ')
    .option('--codepage <page>', 'the code page of names and text (default: IBM1047)', codePageOption)
    .option('--json', 'print JSON')
    .action(receive);
}

function receive(file: string, { out, raw = false, replace = false, codepage, json }: ReceiveFlags): void {
  if (out === undefined && (raw || replace)) throw new UsageError(`${raw ? '--raw' : '--replace'} needs --out DIR.`);
  const page = codepage ?? DEFAULT_CODE_PAGE;
  const transmission = readXmit(readFileOrExplain(file), printable(basename(file)), page);
  const defaultName = parse(file).name.toUpperCase();
  const files = out === undefined ? undefined : extract(transmission, out, { page, raw, replace, defaultName });
  const listing = listingOf(transmission, page);
  if (json) return printJson({ ...listing, codePage: page.name, files });
  print(formatListing(listing).join('\n'));
  if (files) print('', summary(files, page, codepage !== undefined));
}

function summary(files: readonly ExtractedFile[], page: CodePage, pageGiven: boolean): string {
  const translated = files.filter((file) => file.translated).length;
  const untranslated = files.length - translated;
  const parts = [
    translated > 0 && `${translated} translated from ${page.name} to UTF-8`,
    untranslated > 0 && `${untranslated} untranslated`,
  ].filter(Boolean);
  const wrote = `Wrote ${files.length} ${files.length === 1 ? 'file' : 'files'}`;
  const advice = translated > 0 && !pageGiven ? ' If the host has another code page, give --codepage.' : '';
  return parts.length === 0 ? `${wrote}.` : `${wrote}: ${parts.join(', ')}.${advice}`;
}
