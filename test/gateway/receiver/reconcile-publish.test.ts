import { mkdirSync, writeFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { DEFAULT_SETTINGS } from '../../../src/config/settings.js';
import { reportOf } from '../../../src/gateway/receiver/reconcile/findings.js';
import { publishReport } from '../../../src/gateway/receiver/reconcile/publish.js';
import { loadReport, reportPath } from '../../../src/gateway/receiver/reconcile/saved-report.js';
import { Site } from '../../../src/support/site.js';
import { captureLog } from '../../harness/log.js';
import { pki } from '../../harness/pki.js';
import { scratch } from '../../harness/scratch.js';
import { startStandInJournal } from '../../harness/stand-in-journal.js';

const NOW = '2030-01-10T12:00:00.000Z';
const REPORT = reportOf([{ kind: 'orphan', record: 'logonid', name: 'OLD1', detail: 'It is active.' }], {
  startedAt: NOW,
  endedAt: NOW,
  compared: { users: 1, groups: 0, logonids: 2 },
});

function newSite() {
  const site = new Site(scratch());
  mkdirSync(site.path('data'));
  return site;
}

it('keeps the report, and only warns, when the core does not know the request', async () => {
  const [site, core, { log, entries }] = [newSite(), await startStandInJournal(pki), captureLog()];
  const settings = { ...DEFAULT_SETTINGS, key: Buffer.from(pki.key), provisioning: [core.endpoint] };
  const { signal } = new AbortController();
  await publishReport({ settings, site, log, signal, credentials: () => pki.platform }, REPORT);
  expect(core.requests).toMatchObject([{ type: 'putReconciliation', logonids: 2, orphans: 1, leavers: 0 }]);
  expect(entries).toMatchObject([{ id: 'FOR043W', msg: expect.stringContaining('keeps no such summaries') }]);
  expect(loadReport(site)).toEqual(REPORT);
});

it.each(['', '{"format":1', JSON.stringify({ ...REPORT, format: 2 })])('names a report that it cannot read', (text) => {
  const site = newSite();
  writeFileSync(reportPath(site), text);
  expect(() => loadReport(site)).toThrow(/FOR046E .*reconciliation\.json is damaged/);
});
