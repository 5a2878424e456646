// Follows docs/guides/active-directory.md on Samba.
import { copyFileSync } from 'node:fs';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { freePorts } from '../../../src/support/ports.js';
import { GuideReader, onPorts } from '../../harness/guide.js';
import { modify, rename } from '../../harness/ldif.js';
import { describeUnless } from '../../harness/outside.js';
import {
  groupDn,
  groupLdif,
  GROUPS,
  personLdif,
  ROOT,
  SAMBA_MISSING,
  startSamba,
  userDn,
} from '../../harness/samba.js';
import type { Samba } from '../../harness/samba.js';
import { eventually } from '../../harness/wait.js';

const PASSWORD = 'Sample-pass-1';

/** As the guide draws it, with a user and a group that it must leave alone. */
const DOMAIN = [
  personLdif('christopher.ward', undefined, 'employeeID: 100233'),
  personLdif('joe.newcomer'),
  personLdif('marta.longname', PASSWORD, 'employeeID: 104711'),
  personLdif('dora', undefined, 'employeeID: 100999'),
  groupLdif('sales', ['dora', 'marta.longname']),
  groupLdif('Payroll Clerks', ['marta.longname']),
  groupLdif('Mainframe Payroll Users', [groupDn('Payroll Clerks')]),
  groupLdif('Mainframe Users', ['christopher.ward', 'joe.newcomer', groupDn('Mainframe Payroll Users')]),
].join('');

describeUnless(SAMBA_MISSING, 'the guide to Active Directory', () => {
  const reader = new GuideReader();
  const shell = (command: string) => reader.shell(command, PASSWORD);
  let samba: Samba;
  beforeAll(async () => void (samba = await startSamba({ ldif: DOMAIN })), 600_000);
  afterAll(async () => {
    await reader.stop();
    await samba?.close();
  });

  it('works as it is written', { timeout: 900_000 }, async () => {
    copyFileSync(samba.caFile, reader.path('domain-ca.pem'));
    const port = await freePorts();
    await reader.follow('active-directory.md', {
      adapt: (page) =>
        onPorts(page, port).replaceAll('dc1.example.org', samba.address).replace(' -W ', ` -w ${ROOT.password} `),
      typed: () => PASSWORD,
    });
  });

  it('leaves a site that does what the guide promises', { timeout: 900_000 }, async () => {
    const records = () => shell(`printf 'LIST LIKE(-)\\nSET X(ROL)\\nLIST LIKE(-)\\n' | fanout acf`).succeeds();
    expect(await records()).not.toMatch(/E100999|DORA|SALES|JOE/);
    await samba.apply(
      modify(userDn('joe.newcomer'), 'add', 'employeeID', '100500') +
        modify(groupDn('Payroll Clerks'), 'add', 'member', userDn('joe.newcomer')) +
        rename(GROUPS, 'OU=security'),
    );
    await eventually(async () => expect(await records()).toMatch(/INCLUDE\((E100500 E104711|E104711 E100500)\)/));
    expect(await shell('fanout admin searches').succeeds()).not.toContain(GROUPS);
    await shell('fanout logon E104711').succeeds();
  });

  it('ends "up --once" with status 1 and the cause when the Trawl fails', async () => {
    await reader.stop();
    await shell('fanout admin searches add typo --dn OU=nowhere,DC=example,DC=org --unchecked').succeeds();
    expect(await shell('fanout up --once').done).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/FOC120E Trawl \d+ failed\. OBJ123E The Search object typo .*OU=nowhere/),
    });
  });
});
