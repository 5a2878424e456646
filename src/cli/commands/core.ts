import type { Command } from 'commander';
import { startCore, type CoreOptions } from '../../core/core.js';
import { untilAborted } from '../../support/async.js';
import { openSite } from '../arguments/site.js';
import { openServerLogs } from '../terminal/logs.js';
import { stopSignal } from '../terminal/signals.js';

export function define(command: Command): void {
  command
    .option('--new-replication-key', 'replace a lost certs/replication.key, and erase the passwords that wait under it')
    .action(({ newReplicationKey }: { newReplicationKey?: boolean }) =>
      runCore({ site: openSite(command), newReplicationKey }),
    );
}

/** Until a signal stops it. */
export async function runCore(options: Omit<CoreOptions, 'log' | 'audit' | 'logs'>): Promise<void> {
  const stop = stopSignal();
  const logs = openServerLogs(options.site, 'core');
  try {
    const core = await startCore({ ...options, log: logs.log, audit: logs.audit, logs });
    await untilAborted(stop);
    await core.close();
  } finally {
    await logs.close();
  }
}
