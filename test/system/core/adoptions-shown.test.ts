import { expect, it } from 'vitest';
import { heldAdoption, heldAdoptions, reportAll } from '../../harness/adoptions.js';
import { fanout } from '../../harness/cli.js';
import { webSite } from '../../harness/admin.js';
import { startCoreSite } from '../../harness/core.js';

it('shows them in "admin status" and "admin adoptions", with both names', async () => {
  const { site, connect } = await startCoreSite();
  const admin = (...args: string[]) => fanout(['--site', site.root, 'admin', ...args]);
  expect((await admin('adoptions')).stdout).toBe('No platform has reported a held adoption.\n');
  const jsmith = heldAdoption('jsmith', { fullName: 'Jane Smith', recordFullName: 'JOHN\x1b[2J\nSMITH' });
  await reportAll(await connect(), [jsmith, ...heldAdoptions(1200)]);

  const { stdout } = await admin('status');
  expect(stdout).toContain('1,201 held adoptions to decide on SYSA.');
  expect(stdout).toMatch(/SYSA +logonid +JSMITH \(JOHN\\u001b\[2J\\u000aSMITH\) +jsmith \(Jane Smith\)/);
  expect(stdout.match(/ logonid /g)).toHaveLength(5);
  const [{ heldAdoptions: summary }] = JSON.parse((await admin('status', '--json')).stdout).platforms;
  expect([summary.count, summary.first[0]]).toMatchObject([1201, jsmith]);
  expect((await admin('adoptions')).stdout.match(/ logonid /g)).toHaveLength(1201);
  const all = JSON.parse((await admin('adoptions', 'sysa', '--json')).stdout);
  expect([all.length, all[0]]).toMatchObject([1201, { platform: 'SYSA', ...jsmith }]);
  expect(await admin('adoptions', 'SYSX')).toMatchObject({ status: 1, stderr: expect.stringContaining('SYSX') });
});

it('shows them on the web, to an administrator only, and never as markup', async () => {
  const { connect, loggedIn } = await webSite();
  const markup = '<script>alert(1)</script>';
  const odd = heldAdoption(markup, { fullName: markup, record: markup, recordFullName: markup, reason: markup });
  await reportAll(await connect(), [odd, ...heldAdoptions(120)]);
  const browser = await loggedIn();
  const text = async (path: string) => (await browser.get(path)).text;
  expect(await text('/')).toContain('<a href="/adoptions">121 held adoptions to decide on SYSA.</a>');
  expect(await text('/platforms/named/SYSA')).toContain('121 held');
  const first = await text('/adoptions');
  expect(first).not.toContain('<script');
  expect(first.match(/&lt;script&gt;/g)).toHaveLength(5);
  expect(first).toContain('fanout links adopt NAME');
  expect(first).toContain('/adoptions?after=50');
  expect((await text('/adoptions?after=100')).match(/data-label="In ACF2"/g)).toHaveLength(21);
  expect((await text('/adoptions?text=holder+of+U119')).match(/data-label="In ACF2"/g)).toHaveLength(1);
  expect((await browser.get('/adoptions?platform=SYSX')).status).toBe(404);
  expect((await browser.get('/adoptions?after=x')).status).toBe(400);
  await browser.post('/logout');
  expect(await text('/adoptions')).not.toContain('U10');
});
