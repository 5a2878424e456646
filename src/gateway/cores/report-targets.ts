import type { ServerPool } from '../../client/pool.js';
import { endpoint } from '../../support/ports.js';
import type { ReportTarget } from './adoption-report.js';
import { withCore, type CoreAccess } from './connection.js';

/**
 * The cores that the pool finds up. A report has a connection of its own, so no logon waits behind it, and whatever
 * becomes of it says nothing to the pool about that core's health.
 */
export function reportTargets(pool: ServerPool, access: CoreAccess, signal: AbortSignal): ReportTarget[] {
  return pool.status().flatMap(({ name, state }): ReportTarget[] => {
    const core = access.settings.authentication.find(({ host, port }) => endpoint(host, port) === name);
    return core && state === 'up' ? [{ name, withSession: (send) => withCore(access, core, signal, send) }] : [];
  });
}
