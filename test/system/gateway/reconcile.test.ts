import { appendFileSync, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { loadReport } from '../../../src/gateway/receiver/reconcile/saved-report.js';
import { webSite } from '../../harness/admin.js';
import { fanout } from '../../harness/cli.js';
import { captureLog } from '../../harness/log.js';
import { runningSite } from '../../harness/running-site.js';
import { scratch } from '../../harness/scratch.js';
import { eventually } from '../../harness/wait.js';

it('reports drift as text, JSON and CSV, and writes the job that mends it', async () => {
  const { args, site, gateway, stopCore } = await runningSite();
  const run = (...more: string[]) => fanout([...args, ...more]);
  const [deck, csv, job] = ['drift.acf', 'report.csv', 'mend.jcl'].map((name) => join(scratch(), name));
  expect(await run('reconcile', '--last')).toMatchObject({ status: 1, stderr: expect.stringContaining('FOR046E') });
  expect(await run('reconcile')).toMatchObject({ status: 0, stdout: expect.stringMatching(/^FOR040I /), stderr: '' });

  // Its Receiver would suspend DAVE again.
  await gateway!.close();
  const drift = ["INSERT OLD1 NAME('=1+1') OPERATOR", 'CHANGE DAVE NOSUSPEND', "CHANGE BOB NAME('B')"];
  writeFileSync(deck, [...drift, 'SET X(ROL)', 'CHANGE DEVELOP INCLUDE(ALICE) ADD'].join('\n'));
  expect((await run('acf', deck)).status).toBe(0);
  const found = await run('reconcile', '--csv', csv, '--job', job, '--mend', 'leavers,fields,extra-member');
  expect(found.status).toBe(1);
  expect(found.stdout).toMatch(/Orphans: 1\n.*\nOLD1 +=1\+1 +never +OPERATOR +It is active\./);
  expect(found.stdout).toContain('Differences: 4 (1 leaver, 1 orphan, 1 field, 1 extra-member)');
  expect(readFileSync(csv, 'utf8').split('\r\n')[2]).toBe(
    `"orphan","logonid","OLD1","'=1+1",,,,,,"never","OPERATOR","no","It is active."`,
  );
  expect((await run('reconcile', '--last')).stdout).toContain(found.stdout);

  expect((await run('acf', job)).status).toBe(0);
  const after = await run('reconcile', '--json');
  expect(JSON.parse(after.stdout).differences).toMatchObject([{ kind: 'orphan', name: 'OLD1' }]);
  expect((await run('reconcile', '--job', job, '--mend', 'orphans')).status).toBe(2);

  await stopCore();
  expect(await run('reconcile')).toMatchObject({ status: 1, stdout: '', stderr: expect.stringContaining('FOR010E') });
  expect(loadReport(site).counts.orphan).toBe(1);
});

it('reconciles in the gateway only under RECONCILE, and the core gets the counts', async () => {
  const { log, ids } = captureLog();
  const { site, gateway } = await runningSite({ log });
  expect(existsSync(site.path('data', 'reconciliation.json'))).toBe(false);
  appendFileSync(site.asamconf, 'RECONCILE EVERY 1\n');
  await gateway!.modify('CONFIG 00');
  await eventually(() => expect(ids()).toEqual(expect.arrayContaining(['FOC060I', 'FOR040I'])));
  expect(loadReport(site)).toMatchObject({ compared: { users: 6 }, differences: [] });
});

it("shows a platform's last counts on the web", async () => {
  const { connect, loggedIn } = await webSite();
  const browser = await loggedIn();
  expect((await browser.get('/')).text).not.toContain('Reconciliations');
  const session = await connect();
  const none = {
    leavers: 0,
    missing: 0,
    unlinked: 0,
    renamed: 0,
    changedFields: 0,
    extraMembers: 0,
    missingMembers: 0,
  };
  const report = (orphans: number, unknown: number) =>
    session.request({ type: 'putReconciliation', ...none, logonids: 20_000, orphans, unknown, hostOwned: 7 });
  await report(1200, 0);
  expect((await browser.get('/')).text).toContain('1,200 differences');
  expect((await browser.get('/platforms/named/SYSA')).text).toMatch(/<dt>Orphans<\/dt>\s*<dd>1,200</);
  await report(0, 1);
  expect((await browser.get('/')).text).toContain('not all read');
});
