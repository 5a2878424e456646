import { setFlagsFromString } from 'node:v8';
import type { Command } from 'commander';
import { startGateway, type GatewayOptions } from '../../gateway/gateway.js';
import { untilAborted } from '../../support/async.js';
import { openSite } from '../arguments/site.js';
import { openServerLogs } from '../terminal/logs.js';
import { stopSignal } from '../terminal/signals.js';

export function define(command: Command): void {
  command
    .option('--member <xx>', 'start with member ASCPRMxx', '00')
    .option('--no-receiver', 'do not run the Platform Receiver from ASAMCONF')
    .action(({ member, receiver }: { member: string; receiver: boolean }) =>
      runGateway({ site: openSite(command), member, receiver }),
    );
}

/** Until a signal stops it. */
export async function runGateway(options: Omit<GatewayOptions, 'log' | 'audit' | 'logs'>): Promise<void> {
  // Left alone, V8 lets the heap grow to several times what is in use before it collects a morning's garbage.
  setFlagsFromString('--heap-growing-percent=30');
  const stop = stopSignal();
  const logs = openServerLogs(options.site, 'gateway');
  try {
    const gateway = await startGateway({ ...options, log: logs.log, audit: logs.audit, logs });
    gateway.announce();
    await untilAborted(stop);
    await gateway.close();
  } finally {
    await logs.close();
  }
}
