import { existsSync } from 'node:fs';
import { Option, type Command } from 'commander';
import { loadMember } from '../../config/members/load.js';
import { DEFAULT_CODE_PAGE, type CodePage } from '../../protocol/ebcdic.js';
import { parseKey } from '../../protocol/keys.js';
import type { AnnotatedBlock } from '../../replay/decode/annotate.js';
import { fixtureBlocks } from '../../replay/decode/fixture-blocks.js';
import { blockAsJson, renderBlock } from '../../replay/decode/render.js';
import { readSource, SOURCE_FORMATS, type SourceFormat } from '../../replay/decode/source.js';
import { StreamDecoder } from '../../replay/decode/stream.js';
import { FanoutError, messageOf, printable } from '../../support/errors.js';
import { readFileOrExplain } from '../../support/files.js';
import { Site } from '../../support/site.js';
import { readSecretText, splitLines } from '../../support/text.js';
import { codePageOption } from '../arguments/code-page.js';
import { openSite, siteFlag, siteFolder } from '../arguments/site.js';
import { readStandardInput } from '../terminal/input.js';
import { print, printJson, warn } from '../terminal/output.js';

interface DecodeFlags {
  readonly format?: SourceFormat;
  readonly keyFile?: string;
  readonly codepage?: CodePage;
  readonly showSecrets?: boolean;
  readonly json?: boolean;
}

export function define(command: Command): void {
  command
    .argument(
      '<file...>',
      "fixtures, raw streams or hex dumps, or - for standard input; give a connection's two directions together",
    )
    .addOption(
      new Option('--format <format>', 'what the files are (default: found from their content)').choices(SOURCE_FORMATS),
    )
    .option(
      '--key-file <file>',
      "KEYs or session keys, one a line; also $FANOUT_KEY (default: the site's, if there is a site)",
    )
    .option('--codepage <page>', 'the code page where no greeting gives one (default: IBM1047)', codePageOption)
    .option('--show-secrets', 'show passwords and session keys')
    .option('--json', 'report as JSON')
    .action((paths: string[], flags: DecodeFlags) => decode(paths, flags, command));
}

async function decode(paths: readonly string[], flags: DecodeFlags, command: Command): Promise<void> {
  const sources = [];
  for (const path of paths) {
    const name = path === '-' ? 'Standard input' : path;
    const bytes = path === '-' ? await readStandardInput() : readFileOrExplain(path);
    sources.push({ name, content: readSource(bytes, name, flags.format) });
  }
  const isEncrypted = sources.some(({ content }) => Buffer.isBuffer(content) || content.heading.opaque);
  const keys = isEncrypted ? keysFor(flags, command) : [];
  const decoding = { keys, page: flags.codepage ?? DEFAULT_CODE_PAGE, showSecrets: flags.showSecrets === true };
  const decoder = new StreamDecoder(
    sources.map(({ content }) => content).filter((content) => Buffer.isBuffer(content)),
    decoding,
  );

  const reports = [];
  for (const { name, content } of sources) {
    const fixture = Buffer.isBuffer(content) ? undefined : content;
    const blocks: AnnotatedBlock[] = [
      ...(Buffer.isBuffer(content) ? decoder.blocks(content) : fixtureBlocks(content, decoding)),
    ];
    const { heading, cutShort } = fixture ?? {};
    // In a fixture, a malformed frame is part of what was recorded, so the file is not damaged.
    if (cutShort || (!fixture && blocks.some(({ damage }) => damage))) process.exitCode = 1;
    if (flags.json) reports.push({ file: name, heading, cutShort, blocks: blocks.map(blockAsJson) });
    else {
      print(
        ...[[name, heading?.title].filter(Boolean).join(': '), heading?.warning]
          .filter((line) => line !== undefined)
          .map(printable),
        '',
      );
      for (const block of blocks) print(renderBlock(block).join('\n'));
    }
    if (cutShort) warn(printable(`fanout: ${name} is cut short: ${cutShort}.`));
  }
  if (flags.json) printJson({ files: reports });
}

function keysFor({ keyFile }: DecodeFlags, command: Command): Uint8Array[] {
  const given = process.env.FANOUT_KEY ? [keyIn(process.env.FANOUT_KEY, 'FANOUT_KEY')] : [];
  if (keyFile !== undefined) {
    for (const [index, line] of splitLines(readSecretText(keyFile)).entries()) {
      if (!/^\s*(#|$)/.test(line)) given.push(keyIn(line, `${keyFile}, line ${index + 1}`));
    }
    if (given.length === 0) throw new FanoutError(`${keyFile} holds no key.`);
  }
  if (given.length > 0) return given;
  const isNamed = siteFlag(command) !== undefined;
  if (!isNamed && !existsSync(new Site(siteFolder(command)).marker)) return [];
  const { settings } = loadMember(openSite(command));
  return [settings, ...settings.peers]
    .flatMap(({ key, previousKey }) => [key, previousKey?.key])
    .filter((key) => key !== undefined);
}

function keyIn(text: string, place: string): Buffer {
  try {
    return parseKey(text.trim().replace(/^KEY\s+/i, ''));
  } catch (cause) {
    throw new FanoutError(`${place}: ${messageOf(cause)}.`, { cause });
  }
}
