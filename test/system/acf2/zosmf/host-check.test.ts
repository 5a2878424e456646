import { appendFileSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { createSite } from '../../../../src/site/create/create-site.js';
import { SERVICE } from '../../../harness/batch-acf2.js';
import { fanout } from '../../../harness/cli.js';
import { scratch } from '../../../harness/scratch.js';
import { ZosmfStandIn } from '../../../harness/zosmf/stand-in.js';

const filesIn = (folder: string) =>
  readdirSync(folder, { recursive: true, encoding: 'utf8' })
    .filter((name) => statSync(join(folder, name)).isFile())
    .map((name) => [name, readFileSync(join(folder, name), 'base64')]);

it('checks a host, changes no file of the site, and saves a masked report', async () => {
  const standIn = await ZosmfStandIn.start();
  onTestFinished(() => standIn.close());
  const folder = scratch();
  const { site } = await createSite({ folder, port: 3451 });
  const check = (...flags: string[]) => fanout(['--site', folder, 'host', 'check', ...flags]);
  expect(await check()).toMatchObject({ status: 1, stderr: expect.stringMatching(/FOZ081E .* no ZOSMF statement/) });

  writeFileSync(site.path('zosmf.password'), `${SERVICE.password}\n`);
  writeFileSync(site.path('zosmf-ca.pem'), standIn.ca);
  const statements = [`ZOSMF ${standIn.url}`, `ZOSMF.USER ${SERVICE.user}`, 'ZOSMF.PASSWORDFILE zosmf.password'];
  appendFileSync(site.asamconf, `${statements.join('\n')}\nZOSMF.CA zosmf-ca.pem\n`);
  await standIn.acf2.acf(`CHANGE ${SERVICE.user} NAME('MIRA HOLT')`, 'SET X(ROL)', 'INSERT WAGES INCLUDE(WREN1) ROLE');
  const before = filesIn(folder);
  const saved = join(scratch(), 'report.txt');
  const names = /FANSVC|MIRA|HOLT|WAGES|WREN1/;
  expect(await check('--save', saved)).toMatchObject({ status: 0, stdout: expect.stringMatching(names) });
  expect(readFileSync(saved, 'utf8')).toContain('INCLUDE(XXXX9) ROLE');
  expect(readFileSync(saved, 'utf8')).not.toMatch(names);

  await standIn.acf2.acf(`CHANGE ${SERVICE.user} NOACCOUNT`);
  const { status, stdout, stderr } = await check('--json');
  expect([status, stderr]).toEqual([1, 'fanout: FOZ082E The host contradicts: authority.\n']);
  expect(JSON.parse(stdout).findings).toContainEqual(
    expect.objectContaining({ name: 'authority', status: 'contradicted', summary: 'It lacks ACCOUNT.' }),
  );
  expect([filesIn(folder), standIn.acf2.changes, standIn.jobs]).toEqual([before, [], []]);
});
