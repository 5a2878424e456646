import type { Command } from 'commander';
import { startCore } from '../../core/core.js';
import { untilAborted } from '../../support/async.js';
import { openSite } from '../arguments/site.js';
import { openServerLogs } from '../terminal/logs.js';
import { stopSignal } from '../terminal/signals.js';

export function define(command: Command): void {
  command
    .option('--new-replication-key', 'replace a lost certs/replication.key, and erase the passwords that wait under it')
    .action(async ({ newReplicationKey }: { newReplicationKey?: boolean }) => {
      const site = openSite(command);
      const stop = stopSignal();
      const logs = openServerLogs(site, 'core');
      try {
        const core = await startCore({ site, log: logs.log, audit: logs.audit, logs, newReplicationKey });
        await untilAborted(stop);
        await core.close();
      } finally {
        await logs.close();
      }
    });
}
