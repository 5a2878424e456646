import { relative } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Command } from 'commander';
import { startCore, type Core } from '../../core/core.js';
import { startGateway, type Gateway } from '../../gateway/gateway.js';
import { initialPasswordsFile } from '../../site/create/initial-passwords.js';
import { checkSite, SAMPLE_USER } from '../../site/run/self-check.js';
import { untilAborted } from '../../support/async.js';
import { FanoutError, messageOf } from '../../support/errors.js';
import { endpoint } from '../../support/ports.js';
import type { Site } from '../../support/site.js';
import { openSite } from '../arguments/site.js';
import { openLogs } from '../terminal/logs.js';
import { print, warn } from '../terminal/output.js';
import { stopSignal } from '../terminal/signals.js';

/** How long --once waits for a Receiver that is getting nowhere. A crashed one's lease runs out well before. */
const MAX_STALLED_SECONDS = 20;

export function define(command: Command): void {
  command
    .option('--once', 'start, check that the site works, and exit')
    .action(async ({ once }: { once?: boolean }) => {
      const site = openSite(command);
      const stop = stopSignal();
      const coreLogs = openLogs(site, 'core');
      const gatewayLogs = openLogs(site, 'gateway');
      let core: Core | undefined;
      let gateway: Gateway | undefined;
      try {
        core = await startCore({ site, ...coreLogs });
        // Logons need not wait for a long first Trawl: until it ends, the core says that it is unavailable.
        gateway = await startGateway({ site, ...gatewayLogs });
        await Promise.race([firstSync(core, gateway, once === true), untilAborted(stop)]);
        if (stop.aborted && once) throw new FanoutError('Stopped before the check.');
        if (stop.aborted) return;
        gateway.announce();
        if (once) return void (await checkSite(site, print));
        const hasSample = await checkSite(site, print).catch((error: unknown) => warn(messageOf(error)));
        print(...nextSteps(site, core, hasSample === true));
        await untilAborted(stop);
      } finally {
        await gateway?.close();
        await core?.close();
        gatewayLogs.close();
        coreLogs.close();
      }
    });
}

async function firstSync(core: Core, gateway: Gateway, mustSucceed: boolean): Promise<void> {
  await core.ready;
  if (!mustSucceed) return void (await gateway.firstSync);
  for (let stuck = 0; stuck < MAX_STALLED_SECONDS; stuck = gateway.isProvisioning ? 0 : stuck + 1) {
    const done = await Promise.race([gateway.firstSync, sleep(1000, undefined, { ref: false })]);
    if (done) return;
    if (done === false) break;
  }
  throw new FanoutError(
    { id: 'FOG202E', text: `The first sync did not finish. The Receiver: ${gateway.receiverState}` },
    { mend: 'Check PROVISIONING and KEY in ASAMCONF. The messages above give the cause.' },
  );
}

function nextSteps(site: Site, { settings }: Core, hasSample: boolean): string[] {
  const folder = relative('', site.root) || '.';
  const fanout = `${process.env.npm_lifecycle_event ? 'npx ' : ''}fanout${folder === 'site' ? '' : ` --site ${quoted(folder)}`}`;
  const passwords = quoted(relative('', initialPasswordsFile(site)));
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

function quoted(path: string): string {
  return /^[\w./-]+$/.test(path) ? path : `'${path.replaceAll("'", "'\\''")}'`;
}
