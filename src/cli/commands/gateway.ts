import { setFlagsFromString } from 'node:v8';
import type { Command } from 'commander';
import { startGateway } from '../../gateway/gateway.js';
import { untilAborted } from '../../support/async.js';
import { openSite } from '../arguments/site.js';
import { openServerLogs } from '../terminal/logs.js';
import { stopSignal } from '../terminal/signals.js';

export function define(command: Command): void {
  command
    .option('--member <xx>', 'start with member ASCPRMxx', '00')
    .option('--no-receiver', 'do not run the Platform Receiver from ASAMCONF')
    .action(async ({ member, receiver }: { member: string; receiver: boolean }) => {
      // Left alone, V8 lets the heap grow to several times what is in use before it collects a morning's garbage.
      setFlagsFromString('--heap-growing-percent=30');
      const site = openSite(command);
      const stop = stopSignal();
      const logs = openServerLogs(site, 'gateway');
      try {
        const gateway = await startGateway({ site, log: logs.log, audit: logs.audit, logs, member, receiver });
        gateway.announce();
        await untilAborted(stop);
        await gateway.close();
      } finally {
        await logs.close();
      }
    });
}
