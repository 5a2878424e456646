import { existsSync, statSync } from 'node:fs';
import type { Command } from 'commander';
import { loadCoreSettings } from '../../core/settings/settings.js';
import { makeBackup } from '../../site/backup/make.js';
import { messageOf, printable } from '../../support/errors.js';
import type { Site } from '../../support/site.js';
import { openSite } from '../arguments/site.js';
import { print, printJson, warn } from '../terminal/output.js';
import { stopSignal } from '../terminal/signals.js';

export function define(command: Command): void {
  command
    .argument('<file>', 'a new .tar.gz file, or a folder in which to make one with the time in its name')
    .option('--no-logs', 'leave out the logs and audit trails')
    .option('--json', 'print the result as JSON')
    .action(async (target: string, { logs, json }: { logs: boolean; json?: boolean }) => {
      const site = openSite(command);
      const { file, manifest, leftOut } = await makeBackup(site, target, { logs, signal: stopSignal() });
      const report = { file, made: manifest.made, files: manifest.files.length, bytes: statSync(file).size, leftOut };
      warnOfCore(site);
      if (json) return printJson(report);
      print(
        `Made the backup ${file}: ${report.files} files, ${report.bytes} bytes`,
        ...leftOut.map(({ path, reason }) => printable(`  Left out ${path}: ${reason}`)),
        "It holds the site's keys and is not encrypted, so guard it as you do the site.",
      );
    });
}

function warnOfCore(site: Site): void {
  try {
    if (!existsSync(site.coreSettings) || loadCoreSettings(site).database.type !== 'postgres') return;
    warn('The core keeps its store in PostgreSQL, which this backup lacks. Run pg_dump just before each backup.');
  } catch (error) {
    warn(`This backup can be unpacked with tar, but not restored: ${messageOf(error)}`);
    process.exitCode = 1;
  }
}
