import { InvalidArgumentError, type Command } from 'commander';
import type { FieldTable } from '../../acf2/model/fields.js';
import { HOLDS_PASSWORDS } from '../../acf2/model/job.js';
import type { MemberSettings } from '../../config/settings.js';
import { ownershipPolicy } from '../../gateway/ownership/policy.js';
import { planJob } from '../../gateway/receiver/check/output.js';
import { FINDING_KINDS, isClean } from '../../gateway/receiver/reconcile/findings.js';
import type { DifferenceKind, Finding, FindingKind } from '../../gateway/receiver/reconcile/findings.js';
import type { ReconciliationReport, ReportedFinding } from '../../gateway/receiver/reconcile/findings.js';
import { MENDABLE_KINDS, mendSteps } from '../../gateway/receiver/reconcile/job.js';
import { findingsOf, HEADINGS, reportCsv, summaryOf } from '../../gateway/receiver/reconcile/output.js';
import { publishReport } from '../../gateway/receiver/reconcile/publish.js';
import { reconcile } from '../../gateway/receiver/reconcile/reconcile.js';
import { loadReport } from '../../gateway/receiver/reconcile/saved-report.js';
import { loadAsamconf, loadLogonSettingsOrDefaults, logNotices } from '../../gateway/setup/member.js';
import { openSecurityHost } from '../../gateway/setup/security-host.js';
import { linesToRecords } from '../../protocol/records.js';
import { Closers } from '../../support/async.js';
import { FanoutError, UsageError } from '../../support/errors.js';
import { writeFileDurably } from '../../support/files.js';
import type { Site } from '../../support/site.js';
import { loadCredentials } from '../../transport/credentials.js';
import { openSite } from '../arguments/site.js';
import { openCommandLogs, showOnStderr } from '../terminal/logs.js';
import { print, printJson, warn } from '../terminal/output.js';
import { progressLines } from '../terminal/progress.js';
import { stopSignal } from '../terminal/signals.js';
import { table, type Columns } from '../terminal/table.js';

const PROGRESS_MS = 2000;

interface ReconcileFlags {
  readonly csv?: string;
  readonly json?: true;
  readonly all?: true;
  readonly last?: true;
  readonly job?: string;
  readonly mend?: readonly DifferenceKind[];
  readonly suspend?: readonly string[];
  readonly delete?: readonly string[];
  readonly records?: true;
}

export function define(command: Command): void {
  command
    .option('--csv <file>', 'also write the report as CSV')
    .option('--json', 'print the report as JSON')
    .option('--all', "also list what is the host's on purpose")
    .option('--last', "show the site's last report, and compare nothing")
    .option('--job <file>', 'write the batch job that would mend what the next three options choose')
    .option('--mend <kinds>', `with commas between: ${MENDABLE_KINDS.join(', ')}, or all`, parseKinds)
    .option('--suspend <orphan...>', 'suspend these orphans')
    .option('--delete <orphan...>', 'delete these orphans')
    .option('--records', 'with --job: write EBCDIC FB 80 records, for a binary transfer')
    .addHelpText('after', '\nIt changes nothing. The exit status is 1 if anything differs or could not be read.')
    .action(async (flags: ReconcileFlags) => {
      checkFlags(flags);
      const site = openSite(command);
      if (flags.last) show(loadReport(site), flags);
      else await run(site, flags);
    });
}

function parseKinds(text: string, earlier: readonly DifferenceKind[] = []): DifferenceKind[] {
  const kinds = text.split(',').flatMap((given) => {
    const word = given.trim().toLowerCase().replace(/s$/, '');
    const found = MENDABLE_KINDS.filter((kind) => kind === word || word === 'all');
    if (found.length > 0) return found;
    const orphans = word === 'orphan' ? " An orphan is the host's: name each with --suspend or --delete." : '';
    throw new InvalidArgumentError(`The kinds are ${MENDABLE_KINDS.join(', ')} and all.${orphans}`);
  });
  return [...earlier, ...kinds];
}

function checkFlags(flags: ReconcileFlags): void {
  const { job, last, records } = flags;
  const hasChoice = Boolean(flags.mend ?? flags.suspend ?? flags.delete);
  if (job === undefined && (hasChoice || records)) {
    throw new UsageError('--mend, --suspend, --delete and --records go with --job.');
  }
  if (job !== undefined && !hasChoice) throw new UsageError('--job needs --mend, --suspend or --delete.');
  if (job !== undefined && last) throw new UsageError('--job does not go with --last, whose report may be stale.');
}

async function run(site: Site, flags: ReconcileFlags): Promise<void> {
  const configuration = loadAsamconf(site);
  const { settings } = configuration;
  const credentials = loadCredentials(site.credentials('platform'));
  const policy = ownershipPolicy(loadLogonSettingsOrDefaults(site), settings);
  const signal = stopSignal();
  const closers = new Closers();
  try {
    const logs = openCommandLogs(site, 'receiver', settings.logs, showOnStderr);
    const { log } = logs;
    closers.add(() => logs.close());
    logNotices(configuration, log);
    const host = openSecurityHost(site, log, settings);
    closers.add(() => host.close());
    const options = { settings, policy, host, site, log, signal, credentials: () => credentials };
    const { report, findings } = await reconcile({ ...options, onProgress: progressLines(PROGRESS_MS) });
    // The report is kept first, so that --last has it even if a file below cannot be written.
    await publishReport(options, report).finally(() => show(report, flags));
    writeJob(findings, settings, host.view.fieldTable(), flags);
  } catch (error) {
    throw signal.aborted ? new FanoutError('Interrupted. Nothing was changed.') : error;
  } finally {
    await closers.close();
  }
}

function show(report: ReconciliationReport, { csv, json, last, all }: ReconcileFlags): void {
  if (json) printJson(report);
  else {
    if (last) print(`The report of ${report.endedAt}`, '');
    const findings = findingsOf(report, all === true);
    for (const kind of FINDING_KINDS) {
      const rows = findings.filter((finding) => finding.kind === kind);
      if (rows.length > 0) print(`${HEADINGS[kind]}: ${rows.length}`, table(rows, '', columnsFor(kind)).join('\n'), '');
    }
    print(summaryOf(report));
  }
  if (!isClean(report)) process.exitCode = 1;
  if (csv !== undefined) writeFileDurably(csv, reportCsv(report, all === true));
}

function columnsFor(kind: FindingKind): Columns<ReportedFinding> {
  const use: Columns<ReportedFinding> = {
    'Last access': ({ lastAccess }) => lastAccess ?? null,
    Privileges: ({ privileges = [] }) => privileges.join(' '),
  };
  return {
    Record: ({ record, name }) => (record === 'role' ? `role ${name}` : name),
    ...(kind === 'unknown' ? {} : { NAME: ({ fullName }) => fullName ?? null }),
    ...(kind === 'orphan' || kind === 'leaver' || kind === 'host' ? use : {}),
    Remark: ({ detail }) => detail,
  };
}

function writeJob(
  findings: readonly Finding[],
  settings: MemberSettings,
  fields: FieldTable,
  flags: ReconcileFlags,
): void {
  const { job, records, mend: kinds = [], suspend = [] } = flags;
  if (job === undefined) return;
  const chosen = mendSteps(findings, { kinds, suspend, delete: flags.delete ?? [] });
  const steps = chosen.map(({ finding: { record, name }, commands }) => {
    return { kind: record === 'role' ? 'modifyGroup' : 'modifyUser', name, commands } as const;
  });
  const { cards, omissions, holdsPasswords } = planJob({ steps }, settings, fields);
  writeFileDurably(job, records ? linesToRecords(cards, settings.codePage) : `${cards.join('\n')}\n`);
  for (const omission of omissions) warn({ id: 'FOR007W', text: omission });
  if (holdsPasswords) warn({ id: 'FOZ070W', text: HOLDS_PASSWORDS });
  const left = chosen.filter(({ commands }) => commands.length === 0);
  for (const { finding } of left) {
    warn({ id: 'FOR044W', text: `The job leaves ${finding.record} ${finding.name} as it is. ${finding.detail}` });
  }
  if (left.length === chosen.length) warn({ id: 'FOR044W', text: 'The job has no commands.' });
  warn({ id: 'FOR006I', text: `Wrote ${cards.length} cards to ${job}.` });
}
