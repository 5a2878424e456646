import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { fanout } from '../../../harness/cli.js';
import { startPlatform } from '../../../gateway/ownership/platform.js';
import { group, person, rename, userDn } from '../../../harness/ldif.js';

async function withHolds() {
  const users = ['pay1', 'pay2', 'ops1'].map((name) => person(name, { cn: `New ${name}` }));
  const platform = await startPlatform({
    ldif: [...users, person('ann'), group('ops1', ['ann'])].join(''),
    deck: [
      ...['PAY1', 'PAY2', 'PAY3', 'OPS1'].map((name) => `INSERT ${name} NAME('OLD HAND')`),
      'SET X(ROL)\nINSERT OPS1 INCLUDE(OPS-) ROLE',
    ].join('\n'),
  });
  const run = (...args: string[]) => fanout([...args, '--site', platform.site.root]);
  return { ...platform, run, links: (...args: string[]) => run('links', ...args) };
}

it("shows held adoptions with both sides' names, before and after the first sync", async () => {
  const { run, links, receive } = await withHolds();
  const plan = await run('receiver', '-c');
  expect(plan.stdout).toContain('Held: logonid PAY1 ("OLD HAND") for "pay1" ("New pay1"). It has the NAME');
  expect((await links()).stdout).toBe('No links.\n');
  await receive();
  const { stdout } = await links();
  expect(stdout).toMatch(/^held +logonid +PAY1 +OLD HAND +pay1 +New pay1 +It has the NAME/m);
  expect(stdout).toContain('1 linked, 4 held, 0 refused.');
  expect(JSON.parse((await links('--held', '--json', '--role')).stdout)).toMatchObject({
    links: [],
    held: [{ kind: 'role', name: 'OPS1', objectName: 'ops1', cause: 'notPlain' }],
  });
});

it('decides by mask, and passes over a rename unless it is named', async () => {
  const { links, receive, change, held, logon, site, host } = await withHolds();
  await receive();
  await change(rename(userDn('ann'), 'uid=pay3'));
  await receive();
  expect((await links('adopt', 'pay*', '--dry-run')).stdout).toContain('Would adopt: logonid PAY2');
  expect(held()).toHaveLength(5);
  const adopted = await links('adopt', 'PAY-');
  expect(adopted).toMatchObject({ status: 0, stderr: expect.stringContaining('Passed over: logonid PAY3') });
  expect([await logon('PAY1'), await logon('PAY3', 'ann-Secret1')]).toEqual(['0 directory', '1 local']);
  expect((await links('adopt', 'PAY3')).status).toBe(0);
  expect([await logon('PAY3', 'ann-Secret1'), host.view.linkTo('logonid', 'ANN')?.kept]).toEqual(['0 directory', true]);

  expect(JSON.parse((await links('refuse', 'OPS%', '--json')).stdout).decided).toHaveLength(2);
  expect((await links('release', 'PAY1')).status).toBe(0);
  await receive('fullSync');
  expect([held(), await logon('PAY1')]).toEqual([[], '1 local']);
  expect((await links('release', 'PAY1')).status).toBe(0);
  await receive();
  expect(held()).toEqual(['PAY1 notPlain']);
  const trail = readFileSync(site.log('gateway-audit'), 'utf8').match(/FOG05\dI/g);
  expect(trail).toEqual([...Array(3).fill('FOG050I'), 'FOG051I', 'FOG051I', 'FOG052I', 'FOG052I']);
});

it('changes nothing if a name is wrong or ambiguous', async () => {
  const { links, receive, held } = await withHolds();
  await receive();
  const answers = await Promise.all([['PAY1', 'PAY9'], ['ZZ*'], ['OPS1'], ['pay.1']].map((n) => links('adopt', ...n)));
  expect(answers.map(({ status, stderr }) => `${status} ${stderr.split('\n')[0]}`)).toEqual([
    '1 fanout: FOG053E PAY9 has no held or refused adoption.',
    '1 fanout: FOG053E No held or refused adoption matches.',
    '2 fanout: OPS1 is both a logonid and a role.',
    '2 fanout: "PAY.1" is neither the name of a logonid or role, nor a mask.',
  ]);
  expect(held()).toHaveLength(4);
  expect((await links('adopt', 'OPS1', '--role')).stdout).toBe('Adopted: role OPS1 for "ops1"\n');
});
