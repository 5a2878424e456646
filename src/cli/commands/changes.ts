import { existsSync } from 'node:fs';
import { InvalidArgumentError, type Command } from 'commander';
import { changeLines } from '../../acf2/changes/describe.js';
import { undoJob } from '../../acf2/changes/undo-job.js';
import type { Acf2Store } from '../../acf2/embedded/database/store.js';
import { EmbeddedAcf2 } from '../../acf2/embedded/embedded-acf2.js';
import { CHANGE_FORMAT, type ChangeSpan } from '../../acf2/model/changes.js';
import { HOLDS_PASSWORDS } from '../../acf2/model/job.js';
import { upperCase } from '../../acf2/model/names.js';
import { throwIfDatesDisputed } from '../../acf2/remote/date-order.js';
import { RemoteHost } from '../../acf2/remote/host.js';
import { RemoteState } from '../../acf2/remote/saved-state.js';
import { recordsToList, SentChanges } from '../../acf2/remote/sent-changes.js';
import { loadFile } from '../../config/members/load.js';
import { DEFAULT_SETTINGS, type MemberSettings } from '../../config/settings.js';
import { isoTime } from '../../config/syntax/values.js';
import { openSecurityHost } from '../../gateway/setup/security-host.js';
import { linesToRecords } from '../../protocol/records.js';
import { UsageError } from '../../support/errors.js';
import { writeFileDurably } from '../../support/files.js';
import { silentLog } from '../../support/log.js';
import type { Site } from '../../support/site.js';
import { systemClock } from '../../support/time.js';
import { duration, wholeNumber } from '../arguments/parsers.js';
import { openSite } from '../arguments/site.js';
import { print, printJson, warn } from '../terminal/output.js';

interface ChangesFlags extends Omit<ChangeSpan, 'name'> {
  readonly undo?: string;
  readonly records?: true;
  readonly offline?: true;
  readonly json?: true;
}

/** The job has them all. */
const OMISSIONS_SHOWN = 20;

const HELP = `
A time is a date, a time with its zone, or an age such as 90s, 15m, 2h or 7d.`;

export function define(command: Command): void {
  const number = wholeNumber(1, Number.MAX_SAFE_INTEGER);
  command
    .argument('[name]', 'only the logonid, role, profile or GSO record of this name')
    .option('--since <time>', 'from this time on', moment)
    .option('--until <time>', 'up to this time', moment)
    .option('--first <number>', 'from this change on', number)
    .option('--last <number>', 'up to this change', number)
    .option('--undo <file>', 'write the batch job that undoes them. Nothing is changed')
    .option('--records', 'with --undo: write EBCDIC FB 80 records, for a binary transfer')
    .option('--offline', "with --undo: go by the last listing of a real host's records, and submit no job")
    .option('--json', 'print JSON')
    .addHelpText('after', HELP)
    .action(async (name: string | undefined, flags: ChangesFlags) => {
      checkUsage(flags);
      const { since, until, first, last } = flags;
      const span = { since, until, first, last, name: name === undefined ? undefined : upperCase(name) };
      const site = openSite(command);
      const database = EmbeddedAcf2.open(site.database('acf2'));
      try {
        if (flags.undo === undefined) list(database.store, span, flags);
        else await writeUndo(site, database.store, span, flags.undo, flags);
        warnOfGaps(database.store, span);
      } finally {
        database.close();
      }
    });
}

function moment(text: string): number {
  if (/^\d+[smhd]$/i.test(text)) return systemClock.now() - duration(text) * 1000;
  try {
    return isoTime(text);
  } catch {
    throw new InvalidArgumentError('It takes a time such as 2030-01-31, 2030-01-31T18:00Z or 2h.');
  }
}

function checkUsage({ since, until, first, last, undo, records, offline }: ChangesFlags): void {
  if ((since ?? 0) > (until ?? Infinity) || (first ?? 0) > (last ?? Infinity)) {
    throw new UsageError('The span ends before it starts.');
  }
  if (undo === undefined && (records ?? offline)) throw new UsageError('--records and --offline go with --undo.');
  if (undo !== undefined && (since ?? first) === undefined) {
    throw new UsageError('--undo needs the start of the span: --since or --first.');
  }
}

function list(store: Acf2Store, span: ChangeSpan, { json }: ChangesFlags): void {
  if (json) {
    const changes = [...store.changes.list(span)].map((each) => ({ ...each, at: new Date(each.at).toISOString() }));
    return printJson({ format: CHANGE_FORMAT, changes });
  }
  let count = 0;
  for (const change of store.changes.list(span)) {
    print(...changeLines(change));
    count++;
  }
  if (count === 0) print('No change is on record for that.');
}

async function writeUndo(
  site: Site,
  store: Acf2Store,
  span: ChangeSpan,
  file: string,
  { records, offline, json }: ChangesFlags,
): Promise<void> {
  const settings = existsSync(site.asamconf) ? loadFile(site.asamconf).settings : DEFAULT_SETTINGS;
  const { codePage, jobCards, acf2DateFormat, acf2InsertPassword: insertPasswords } = settings;
  const { acf2Sysid: sysid, acf2Archive: archive } = settings;
  const onHost = new RemoteState(store.connection).isMirror;
  if (onHost && !offline) await listAgain(site, settings, store, span);
  const dateOrder = onHost ? acf2DateFormat : store.dateOrder();
  throwIfDatesDisputed(new RemoteState(store.connection), dateOrder);
  const options = { codePage, jobCards, dateOrder, onHost, insertPasswords, sysid, archive };
  const { cards, changes, subcommands, omissions, holdsPasswords } = undoJob(store, span, options);
  writeFileDurably(file, records ? linesToRecords(cards, codePage) : `${cards.join('\n')}\n`);
  if (json) printJson({ format: CHANGE_FORMAT, file, changes, subcommands, omissions });
  for (const text of omissions.slice(0, OMISSIONS_SHOWN)) warn({ id: 'FOA072W', text });
  if (holdsPasswords) warn({ id: 'FOZ070W', text: HOLDS_PASSWORDS });
  const counts = `Changes: ${changes}. Subcommands: ${subcommands}. Comments on what is left out: ${omissions.length}.`;
  warn({ id: 'FOA071I', text: `Wrote ${file}. ${counts}` });
  if (subcommands === 0) warn({ id: 'FOA073W', text: 'The job is empty: there is nothing that it could undo.' });
}

/** Somebody may have changed the records on the host itself, which the record of changes cannot know. */
async function listAgain(site: Site, settings: MemberSettings, store: Acf2Store, span: ChangeSpan): Promise<void> {
  const host = openSecurityHost(site, silentLog, settings);
  try {
    if (host instanceof RemoteHost) await host.listAgain(recordsToList(store, span));
  } finally {
    host.close();
  }
}

function warnOfGaps(store: Acf2Store, span: ChangeSpan): void {
  const oldest = store.changes.cutOff(span);
  if (oldest) {
    const start = `change ${oldest.number}, of ${new Date(oldest.at).toISOString()}`;
    warn({ id: 'FOA074W', text: `The record starts at ${start}. Older ones have been dropped.` });
  }
  for (const { commands, job } of new SentChanges(store, systemClock).unconfirmed()) {
    const where = job === undefined ? '' : ` in job ${job}`;
    warn({ id: 'FOA075W', text: `Sent to the host${where}, and not confirmed yet: ${commands.join('; ')}` });
  }
}
