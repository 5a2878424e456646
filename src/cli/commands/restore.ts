import { Option, type Command } from 'commander';
import type { RestoreChanges, RestoreOptions } from '../../site/backup/after-restore.js';
import { readBackup } from '../../site/backup/read.js';
import { restoreSite } from '../../site/backup/restore.js';
import { siteFolder } from '../arguments/site.js';
import { print, printJson } from '../terminal/output.js';
import { stopSignal } from '../terminal/signals.js';

interface RestoreFlags extends RestoreOptions {
  readonly check?: boolean;
  readonly json?: boolean;
}

const CORE_NOTES: Readonly<Record<RestoreChanges['core'], readonly string[]>> = {
  none: [],
  restarted: [
    'The core will trawl the directory, and then give every platform a Full Sync.',
    'Repeat what administrators have done since, above all revocations and key rotations.',
  ],
  untouched: ['PostgreSQL was not touched. If you have restored it too, restore again with --database-restored.'],
};
const PLATFORM_NOTE = 'The core does not send again what this platform got since. Run "fanout receiver -f" first.';

export function define(command: Command): void {
  const check = new Option('--check', 'check the backup, and restore nothing');
  command
    .argument('<file>', 'a backup; the site folder must be new or empty')
    .addOption(check.conflicts(['keepPasswords', 'databaseRestored']))
    .option('--keep-passwords', 'keep the local copies of directory passwords: for a move, when none can have changed')
    .option('--database-restored', "the core's PostgreSQL database has just been restored too: restart its journals")
    .option('--json', 'print the result as JSON')
    .action((file: string, flags: RestoreFlags) =>
      flags.check ? checkOnly(file, flags) : restore(file, siteFolder(command), flags),
    );
}

async function checkOnly(file: string, { json }: RestoreFlags): Promise<void> {
  const { made, files } = await readBackup(file);
  if (json) printJson({ file, made, files: files.length });
  else print(`${file} is whole: ${files.length} files, as of ${made}`);
}

async function restore(file: string, folder: string, flags: RestoreFlags): Promise<void> {
  const { site, manifest, core, passwordsErased } = await restoreSite(file, folder, flags, stopSignal());
  const { made, files } = manifest;
  if (flags.json) return printJson({ site: site.root, made, files: files.length, core, passwordsErased });
  const notes = [...CORE_NOTES[core]];
  if (core !== 'restarted' && passwordsErased !== undefined) notes.push(PLATFORM_NOTE);
  if (passwordsErased) {
    notes.push(
      `Local copies of directory passwords erased: ${passwordsErased}. Each comes back at its user's next logon.`,
    );
  }
  print(`Restored the site ${site.root}: ${files.length} files, as of ${made}`, ...notes.map((note) => `  ${note}`));
}
