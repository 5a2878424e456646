import { InvalidArgumentError, Option, type Command } from 'commander';
import { searchAuditLog } from '../../core/admin/audit/audit-log.js';
import { UsageError } from '../../support/errors.js';
import type { ChainPosition } from '../../support/logs/chain.js';
import { chainFilesOf } from '../../support/logs/site-logs.js';
import { verifyTrail, type TrailFinding, type TrailReport } from '../../support/logs/verify.js';
import { formatMessage } from '../../support/message-ids.js';
import { SITE_PARTS, type SitePart } from '../../support/site.js';
import { entriesReport, filterOf, withAuditFlags, type AuditFlags } from '../admin/audit.js';
import { printReport } from '../admin/subcommand.js';
import { wholeNumber } from '../arguments/parsers.js';
import { openSite } from '../arguments/site.js';

interface VerifyFlags {
  readonly trail?: SitePart;
  readonly from?: number;
  readonly anchor?: readonly ChainPosition[];
}

export function define(command: Command): void {
  const trail = (description: string): Option => new Option('--trail <part>', description).choices(SITE_PARTS);
  command.option('--json', 'print the result as JSON');
  const verify = command
    .command('verify')
    .description('check that no entry has been changed, added, moved or removed')
    .addOption(trail('only this trail (default: all)'))
    .option('--from <n>', 'with --trail: pass over what is wrong or missing before entry n', wholeNumber(1, 1e15))
    .option('--anchor <n:value>', 'with --trail: a position noted earlier, which the trail must have', addAnchor)
    .addHelpText('after', '\nThe exit status is 1 if a trail has a fault.')
    .action((flags: VerifyFlags) => verifyTrails(verify, flags));
  const search = withAuditFlags(command.command('search'), ['allowed', 'refused', 'unavailable'])
    .description('list the entries of a trail, the latest first, from its rotated files too')
    .addOption(trail('the trail to search').default('gateway'))
    .action(async (words: string[], flags: AuditFlags & { trail: SitePart }) => {
      const filter = filterOf(words, flags);
      if (filter.outcome === 'fallback' && flags.trail !== 'core')
        throw new UsageError("Only the core's trail marks fallbacks.", { mend: 'Use "fanout admin audit" there.' });
      const path = openSite(search).log(`${flags.trail}-audit`);
      printReport(search, await entriesReport((each) => searchAuditLog(path, each), filter, flags.csv));
    });
}

function addAnchor(text: string, earlier: readonly ChainPosition[] = []): ChainPosition[] {
  const [, seq, chain] = /^(\d{1,15}):([0-9a-f]{32})$/.exec(text.toLowerCase()) ?? [];
  if (chain === undefined) throw new InvalidArgumentError('Give an entry\'s "seq", a colon, and its "chain".');
  return [...earlier, { seq: Number(seq), chain }];
}

async function verifyTrails(command: Command, { trail, from, anchor }: VerifyFlags): Promise<void> {
  if (trail === undefined && (from !== undefined || anchor))
    throw new UsageError('--from and --anchor go with --trail.');
  const site = openSite(command);
  const trails: ({ readonly trail: SitePart } & TrailReport)[] = [];
  for (const part of trail === undefined ? SITE_PARTS : [trail]) {
    const report = await verifyTrail(site.log(`${part}-audit`), chainFilesOf(site, part), { from, anchors: anchor });
    if (trail !== undefined || report.files > 0 || !report.ok) trails.push({ trail: part, ...report });
  }
  const ok = trails.every((report) => report.ok);
  const lines = trails.flatMap((report) => [...report.findings.map(findingLine), summaryLine(report.trail, report)]);
  printReport(command, {
    json: { format: 1, ok, trails },
    lines: lines.length > 0 ? lines : ['There is no audit trail.'],
  });
  if (!ok) process.exitCode = 1;
}

function findingLine({ id, text, file, line, lastLine = line }: TrailFinding): string {
  const lines = lastLine === line ? `line ${line}` : `lines ${line} to ${lastLine}`;
  return formatMessage({ id, text: file === undefined ? text : `${file}, ${lines}: ${text}` });
}

function summaryLine(trail: SitePart, { ok, files, entries, first, last }: TrailReport): string {
  const counts = `Files: ${files}. Entries that fit the chain: ${entries}`;
  if (!ok) return formatMessage({ id: 'FOT064E', text: `The ${trail}'s audit trail is NOT whole. ${counts}` });
  const text = last
    ? `The ${trail}'s audit trail is whole from entry ${first}. ${counts}. Anchor: ${last.seq}:${last.chain}`
    : `The ${trail}'s audit trail has no chained entry yet`;
  return formatMessage({ id: 'FOT063I', text });
}
