import { relative } from 'node:path';
import type { Command } from 'commander';
import { startCore, type Core } from '../../core/core.js';
import { startGateway, type Gateway } from '../../gateway/gateway.js';
import { initialPasswordsFile } from '../../site/create/initial-passwords.js';
import { checkSite, SAMPLE_USER } from '../../site/run/self-check.js';
import { Closers, unlessAborted, untilAborted } from '../../support/async.js';
import { FanoutError, messageOf } from '../../support/errors.js';
import { endpoint } from '../../support/ports.js';
import type { Site } from '../../support/site.js';
import { sleep, systemClock } from '../../support/time.js';
import { openSite } from '../arguments/site.js';
import { openServerLogs } from '../terminal/logs.js';
import { print, shellWord, warn } from '../terminal/output.js';
import { stopSignal } from '../terminal/signals.js';

/** How long --once waits for a Receiver that makes no progress. A crashed Receiver's lease ends well before. */
const MAX_STALLED_SECONDS = 20;

export function define(command: Command): void {
  command
    .option('--once', 'start, check that the site works, and exit')
    .action(({ once }: { once?: boolean }) => run(openSite(command), once === true));
}

async function run(site: Site, once: boolean): Promise<void> {
  const stop = stopSignal();
  const closers = new Closers();
  try {
    const coreLogs = openServerLogs(site, 'core');
    closers.add(() => coreLogs.close());
    const gatewayLogs = openServerLogs(site, 'gateway');
    closers.add(() => gatewayLogs.close());
    const core = await startCore({ site, log: coreLogs.log, audit: coreLogs.audit, logs: coreLogs });
    closers.add(() => core.close());
    // Logons need not wait for a long first Trawl: until it ends, the core says that it is unavailable.
    const gateway = await startGateway({ site, log: gatewayLogs.log, audit: gatewayLogs.audit, logs: gatewayLogs });
    closers.add(() => gateway.close());
    await unlessAborted(firstSync(core, gateway, once), stop);
    if (stop.aborted && once) throw new FanoutError('Stopped before the check.');
    if (stop.aborted) return;
    gateway.announce();
    if (once) return void (await checkSite(site, print));
    const hasSample = await checkSite(site, print).catch((error: unknown) => warn(messageOf(error)));
    print(...nextSteps(site, core, hasSample === true));
    await untilAborted(stop);
  } finally {
    await closers.close();
  }
}

async function firstSync(core: Core, gateway: Gateway, mustSucceed: boolean): Promise<void> {
  await core.ready;
  if (!mustSucceed) return void (await gateway.firstSync);
  await requireTrawl(core);
  for (let stalled = 0; stalled < MAX_STALLED_SECONDS; stalled = gateway.isProvisioning ? 0 : stalled + 1) {
    const done = await Promise.race([gateway.firstSync, sleep(systemClock, 1000, { background: true })]);
    if (done === true) return;
    if (done === false) break;
    await requireTrawl(core);
  }
  throw new FanoutError(
    { id: 'FOG202E', text: `The first sync did not finish. The Receiver: ${gateway.receiverState}` },
    { mend: 'Check PROVISIONING and KEY in ASAMCONF. The messages above give the cause.' },
  );
}

/** A core tries a failed Trawl again without end, and a Receiver waits for it as long. */
async function requireTrawl(core: Core): Promise<void> {
  const fault = core.censusFault();
  if (fault !== undefined) throw new FanoutError({ id: 'FOC120E', text: fault });
  const ended = (await core.model.trawls.list()).find(({ endedAt }) => endedAt !== null);
  if (ended?.state !== 'failed') return;
  throw new FanoutError(
    { id: 'FOC120E', text: `Trawl ${ended.id} failed. ${ended.faults.join(' ')}` },
    { mend: 'Correct that, and run this again. "fanout admin directory check" tries the directory step by step.' },
  );
}

function nextSteps(site: Site, { settings }: Core, hasSample: boolean): string[] {
  const folder = relative('', site.root) || '.';
  const fanout = `${process.env.npm_lifecycle_event ? 'npx ' : ''}fanout${folder === 'site' ? '' : ` --site ${shellWord(folder)}`}`;
  const passwords = shellWord(relative('', initialPasswordsFile(site)));
  return [
    '',
    'Try these in another terminal:',
    hasSample
      ? `  sed -n 's/^${SAMPLE_USER} //p' ${passwords} | ${fanout} logon ${SAMPLE_USER}`
      : `  ${fanout} logon LOGONID`,
    `  echo 'LIST LIKE(-)' | ${fanout} acf`,
    `  ${fanout} modify DISPLAY`,
    `  ${fanout} conform core`,
    `The web interface is at https://${endpoint(settings.web.host, settings.web.port)}/, for "admin" with the password in ${passwords}`,
    'Ctrl-C stops the core and the gateway.',
  ];
}
