import type { Command } from 'commander';
import { checkHost } from '../../acf2/check/check-host.js';
import { maskReport } from '../../acf2/check/mask.js';
import { reportLines, wholeReportLines } from '../../acf2/check/report.js';
import { loadFile } from '../../config/members/load.js';
import { zosmfOptions } from '../../gateway/setup/security-host.js';
import { FanoutError } from '../../support/errors.js';
import { writeFileDurably } from '../../support/files.js';
import { silentLog } from '../../support/log.js';
import { openSite } from '../arguments/site.js';
import { print, printJson, warn } from '../terminal/output.js';

interface HostCheckFlags {
  readonly config?: string;
  readonly save?: string;
  readonly json?: true;
}

export function define(command: Command): void {
  command
    .command('check')
    .description('sign on to z/OSMF, run a job that only lists, and report which assumptions hold')
    .option('-a, --config <file>', "the configuration (default: the site's ASAMCONF)")
    .option('--save <file>', 'also write the report with names masked, for a bug report')
    .option('--json', 'print, and save, JSON')
    .action((flags: HostCheckFlags) => check(command, flags));
}

async function check(command: Command, { config, save, json }: HostCheckFlags): Promise<void> {
  const site = openSite(command);
  const path = config ?? site.asamconf;
  const { settings } = loadFile(path);
  if (!settings.zosmf) {
    throw new FanoutError(
      { id: 'FOZ081E', text: `${path} has no ZOSMF statement, so there is no real host to check.` },
      { mend: 'Add ZOSMF, ZOSMF.USER and ZOSMF.PASSWORDFILE, as docs/reference/zosmf.md shows.' },
    );
  }
  const options = {
    ...zosmfOptions(site, settings, settings.zosmf, silentLog),
    model: settings.acf2Model,
    insertPasswords: settings.acf2InsertPassword,
  };
  const report = await checkHost(options, site.database('acf2'));
  if (json) printJson(report);
  else print(reportLines(report).join('\n'));
  if (save !== undefined) {
    const masked = maskReport(report);
    writeFileDurably(save, `${json ? JSON.stringify(masked, null, 2) : wholeReportLines(masked).join('\n')}\n`);
    warn({ id: 'FOZ083I', text: `Wrote the report to ${save}, with names masked. Read it before you send it.` });
  }
  const names = report.findings.flatMap(({ name, status }) => (status === 'contradicted' ? name : []));
  if (names.length > 0) throw new FanoutError({ id: 'FOZ082E', text: `The host contradicts: ${names.join(', ')}.` });
}
