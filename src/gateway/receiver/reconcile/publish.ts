// What follows each reconciliation: the site keeps its report, and a core gets its counts for the web.
import type { Message } from '../../../protocol/messages.js';
import { returnCodeName } from '../../../protocol/return-codes.js';
import { unlessAborted } from '../../../support/async.js';
import type { Site } from '../../../support/site.js';
import { RequestError } from '../../../transport/errors.js';
import { withCore, type CoreAccess } from '../../cores/connection.js';
import { describeFailure } from '../run/failover.js';
import type { ReconciliationReport } from './findings.js';
import { saveReport } from './saved-report.js';

export interface PublishOptions extends CoreAccess {
  readonly site: Site;
  readonly signal: AbortSignal;
}

/** A core that does not take the counts is only logged. They go on a connection of their own, so nothing else suffers. */
export async function publishReport(options: PublishOptions, report: ReconciliationReport): Promise<void> {
  const { settings, site, log, signal } = options;
  saveReport(site, report);
  const failures: string[] = [];
  for (const core of settings.provisioning) {
    try {
      const reply = await withCore(options, core, signal, (session) =>
        unlessAborted(session.request(requestFor(report)), signal),
      );
      if (!reply || reply.code === 0) return;
      failures.push(describeFailure(core, `It answered ${returnCodeName(reply.code)}`));
    } catch (error) {
      if (signal.aborted) return;
      const isUnsupported = error instanceof RequestError && error.code === 'UNSUPPORTED_REQUEST';
      failures.push(describeFailure(core, isUnsupported ? 'It keeps no such summaries' : error));
    }
  }
  log.warn({ id: 'FOR043W' }, `The summary of the reconciliation will not show on the web. ${failures.join('. ')}`);
}

function requestFor({ compared, counts }: ReconciliationReport): Message<'putReconciliation'> {
  return {
    type: 'putReconciliation',
    logonids: compared.logonids,
    leavers: counts.leaver,
    orphans: counts.orphan,
    missing: counts.missing,
    unlinked: counts.unlinked,
    renamed: counts.renamed,
    changedFields: counts.field,
    extraMembers: counts['extra-member'],
    missingMembers: counts['missing-member'],
    unknown: counts.unknown,
    hostOwned: counts.host,
  };
}
