// The last report, which the site keeps.
import { existsSync } from 'node:fs';
import { z } from 'zod';
import { FanoutError } from '../../../support/errors.js';
import { readFileOrExplain, writeFileDurably } from '../../../support/files.js';
import type { Site } from '../../../support/site.js';
import { FINDING_KINDS, REPORT_FORMAT, type ReconciliationReport } from './findings.js';

const TEXT = z.string().optional();
const FINDINGS = z.array(
  z.object({
    kind: z.enum(FINDING_KINDS),
    record: z.enum(['logonid', 'role']),
    name: z.string(),
    ...{ fullName: TEXT, directoryName: TEXT, role: TEXT, field: TEXT, onHost: TEXT, expected: TEXT, lastAccess: TEXT },
    privileges: z.array(z.string()).optional(),
    roles: z.array(z.string()).optional(),
    detail: z.string(),
    mendable: z.boolean(),
  }),
);
const REPORT = z.object({
  format: z.literal(REPORT_FORMAT),
  startedAt: z.iso.datetime(),
  endedAt: z.iso.datetime(),
  compared: z.object({ users: z.number(), groups: z.number(), logonids: z.number() }),
  counts: z.record(z.enum(FINDING_KINDS), z.number()),
  differences: FINDINGS,
  unknown: FINDINGS,
  hostOwned: FINDINGS,
});

export function reportPath(site: Site): string {
  return site.path('data', 'reconciliation.json');
}

export function saveReport(site: Site, report: ReconciliationReport): void {
  writeFileDurably(reportPath(site), `${JSON.stringify(report)}\n`);
}

export function loadReport(site: Site): ReconciliationReport {
  const path = reportPath(site);
  const mend = '"fanout reconcile" makes a new one.';
  if (!existsSync(path)) throw new FanoutError({ id: 'FOR046E', text: 'The site has no report yet.' }, { mend });
  const text = readFileOrExplain(path).toString('utf8');
  try {
    return REPORT.parse(JSON.parse(text));
  } catch (cause) {
    const problem = `${path} is damaged, or is not a report of format ${REPORT_FORMAT}.`;
    throw new FanoutError({ id: 'FOR046E', text: problem }, { mend, cause });
  }
}
