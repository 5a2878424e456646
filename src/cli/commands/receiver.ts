import { Option, type Command } from 'commander';
import { describeCommand } from '../../acf2/model/cards.js';
import { HOLDS_PASSWORDS } from '../../acf2/model/job.js';
import { ONLY_WHEN_POLLING } from '../../config/members/idle.js';
import { PlatformRenewal } from '../../gateway/cores/renewal.js';
import { ownershipPolicy } from '../../gateway/ownership/policy.js';
import { checkPlatform, type CheckOptions } from '../../gateway/receiver/check/check.js';
import { planJob, planLines } from '../../gateway/receiver/check/output.js';
import { startReceiver, type ReceiverMode, type ReceiverOptions } from '../../gateway/receiver/receiver.js';
import { loadAsamconf, loadLogonSettingsOrDefaults, logNotices } from '../../gateway/setup/member.js';
import { openSecurityHost } from '../../gateway/setup/security-host.js';
import { linesToRecords } from '../../protocol/records.js';
import { untilAborted } from '../../support/async.js';
import { FanoutError, UsageError } from '../../support/errors.js';
import { writeFileDurably } from '../../support/files.js';
import { loadCredentials } from '../../transport/credentials.js';
import { LiveCredentials } from '../../transport/live-credentials.js';
import { openSite } from '../arguments/site.js';
import { openServerLogs, showEntry, showOnStderr } from '../terminal/logs.js';
import { print, printJson, warn } from '../terminal/output.js';
import { stopSignal } from '../terminal/signals.js';

const MODES = {
  fullSync: ['-f, --full-sync', 'apply the whole population, then exit'],
  check: ['-c, --check', 'print what a Full Sync would do, and change nothing'],
  persistent: ['-p, --persistent', 'apply events as they come'],
  polling: ['-i, --polling', 'apply what is waiting, disconnect, and come back after POLLINT'],
  scheduled: ['-r, --scheduled', 'apply what is waiting, then exit'],
} as const;
const MODE_NAMES = Object.keys(MODES) as (keyof typeof MODES)[];

interface ReceiverFlags extends Partial<Record<keyof typeof MODES, true>> {
  readonly config?: string;
  readonly job?: string;
  readonly records?: true;
  readonly json?: true;
}

export function define(command: Command): void {
  for (const mode of MODE_NAMES) {
    const [flags, description] = MODES[mode];
    command.addOption(new Option(flags, description).conflicts(MODE_NAMES.filter((other) => other !== mode)));
  }
  command
    .option('-a, --config <file>', "the configuration (default: the site's ASAMCONF)")
    .option('--job <file>', 'with -c: also write the plan as a batch job')
    .option('--records', 'with --job: write EBCDIC FB 80 records, for a binary transfer')
    .option('--json', 'print the plan or the summary as JSON')
    .addHelpText('after', '\nWith no mode, RUNMODE decides.')
    .action((flags: ReceiverFlags) => run(command, flags));
}

async function run(command: Command, flags: ReceiverFlags): Promise<void> {
  if (flags.job !== undefined && !flags.check) throw new UsageError('--job goes with -c.');
  if (flags.records && flags.job === undefined) throw new UsageError('--records goes with --job.');
  const mode = MODE_NAMES.find((name) => flags[name]);
  const site = openSite(command);
  const configuration = loadAsamconf(site, undefined, flags.config);
  const { settings } = configuration;
  const loaded = loadCredentials(site.credentials('platform'));
  const logs = openServerLogs(site, 'receiver', flags.json || flags.check ? showOnStderr : showEntry);
  const { log, audit } = logs;
  const credentials = new LiveCredentials(site, loaded, log);
  // A platform may have no gateway to do it. A check changes nothing.
  const renewal = mode === 'check' ? undefined : new PlatformRenewal({ credentials, settings: () => settings, log });
  try {
    // Check mode changes nothing, and may be trying out another configuration.
    if (mode !== 'check') logs.configure(settings.logs);
    // With -i, the statements for polling are in force whatever RUNMODE says.
    const notices = configuration.notices.filter(({ text }) => mode !== 'polling' || !text.includes(ONLY_WHEN_POLLING));
    logNotices({ ...configuration, notices }, log);
    await renewal?.renewIfDue();
    const host = openSecurityHost(site, log, settings);
    const policy = ownershipPolicy(loadLogonSettingsOrDefaults(site), settings);
    const options = { settings, policy, credentials: () => credentials.current, host, log, audit, site };
    await (mode === 'check' ? check(options, flags) : receive(options, mode, flags)).finally(() => host.close());
  } finally {
    await renewal?.close();
    credentials.close();
    await logs.close();
  }
}

async function receive(
  options: ReceiverOptions,
  mode: ReceiverMode | undefined,
  { json }: ReceiverFlags,
): Promise<void> {
  const stop = stopSignal();
  const receiver = startReceiver({ ...options, mode, program: 'fanout receiver', reportsAdoptions: true });
  void untilAborted(stop).then(() => receiver.close());
  const { counts, failure } = await receiver.done;
  const drained = await receiver.drained;
  const ranIn = receiver.status().mode;
  if (json) printJson({ format: 1, mode: ranIn, drained, counts, failure: failure?.message });
  if (failure) throw failure;
  if (ranIn === 'persistent' || ranIn === 'polling') return;
  if (!drained) {
    throw new FanoutError(
      { id: 'FOR014E', text: 'Interrupted before the journal was drained.' },
      { mend: '"fanout receiver -r" goes on from there.' },
    );
  }
  if (counts.error > 0) {
    throw new FanoutError(
      { id: 'FOR015E', text: `${counts.error} ${counts.error === 1 ? 'event was' : 'events were'} parked.` },
      { mend: 'Mend the causes in logs/receiver-audit.log, then run "fanout admin events resend PLATFORM --all".' },
    );
  }
}

async function check(options: CheckOptions, { job, records, json }: ReceiverFlags): Promise<void> {
  const { settings, host } = options;
  const plan = await checkPlatform(options);
  if (json) {
    const steps = plan.steps.map((step) => ({ ...step, commands: step.commands.map(describeCommand) }));
    printJson({ format: 1, mode: 'check', ...plan, steps });
  } else {
    for (const line of planLines(plan)) print(line);
  }
  if (job !== undefined) {
    const { cards, omissions, holdsPasswords } = planJob(plan, settings, host.view.fieldTable());
    writeFileDurably(job, records ? linesToRecords(cards, settings.codePage) : `${cards.join('\n')}\n`);
    for (const omission of omissions) warn({ id: 'FOR007W', text: omission });
    if (holdsPasswords) warn({ id: 'FOZ070W', text: HOLDS_PASSWORDS });
    warn({ id: 'FOR006I', text: `Wrote ${cards.length} cards to ${job}.` });
    if (plan.steps.every(({ commands }) => commands.length === 0)) {
      warn({ id: 'FOR063W', text: 'The job is empty: the records that the plan was made from need no change.' });
    }
  }
  if (plan.counts.error > 0)
    throw new FanoutError({ id: 'FOR015E', text: `A Full Sync would park ${plan.counts.error} of its events.` });
}
