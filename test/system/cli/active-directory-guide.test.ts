// Follows docs/guides/active-directory.md on Samba. Commands, settings and expected output are read from that page.
import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { shellWord } from '../../../src/cli/terminal/output.js';
import { freePorts } from '../../../src/support/ports.js';
import { modify, rename } from '../../harness/ldif.js';
import { describeUnless } from '../../harness/outside.js';
import { startProcess, type RunningProcess } from '../../harness/processes.js';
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
import { scratch } from '../../harness/scratch.js';
import { eventually } from '../../harness/wait.js';

const GUIDE = readFileSync(new URL('../../../docs/guides/active-directory.md', import.meta.url), 'utf8');
const MAIN = fileURLToPath(new URL('../../../dist/cli/main.js', import.meta.url));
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

/** A command follows "$ ", and goes on in the lines that follow "> ". The other lines are its output. */
function commandsIn(block: string) {
  return block
    .split(/^\$ /m)
    .slice(1)
    .map((text) => {
      const [first, ...rest] = text.trimEnd().split('\n');
      const more = rest.filter((line) => line.startsWith('> '));
      return { command: [first, ...more.map((line) => line.slice(2))].join('\n'), shown: rest.slice(more.length) };
    });
}

const linePattern = (line: string) =>
  new RegExp(
    `^ *${line
      .trim()
      .replace(/[$()*+.?[\\\]^{|}]/g, '\\$&')
      .replace(/ *… */g, '.*')
      .replace(/ +/g, ' +')} *$`,
    'm',
  );

describeUnless(SAMBA_MISSING, 'the guide to Active Directory', () => {
  const folder = scratch();
  let samba: Samba;
  let site: RunningProcess | undefined;
  beforeAll(async () => void (samba = await startSamba({ ldif: DOMAIN })), 600_000);
  afterAll(async () => {
    await site?.stop();
    await samba?.close();
  });

  const FANOUT = `${shellWord(process.execPath)} ${shellWord(MAIN)}`;
  /** What a reader would type at a prompt is on standard input. */
  const shell = (command: string) =>
    startProcess('bash', ['-eo', 'pipefail', '-c', command.replace(/(^|\| )fanout /g, `$1exec ${FANOUT} `)], {
      cwd: folder,
      input: `${PASSWORD}\n`,
    });
  function changeSettings(changes: object) {
    const file = join(folder, 'site', 'core.json');
    writeFileSync(file, JSON.stringify({ ...JSON.parse(readFileSync(file, 'utf8')), ...changes }));
  }

  it('works as it is written', { timeout: 900_000 }, async () => {
    copyFileSync(samba.caFile, join(folder, 'domain-ca.pem'));
    // All that differs from the page: the controller's address, free ports, and the administrator's password.
    const guide = GUIDE.replaceAll('dc1.example.org', samba.address)
      .replace('$ fanout init', `$& --port ${await freePorts()}`)
      .replace(' -W ', ` -w ${ROOT.password} `);
    let commands = 0;
    for (const [, language, block] of guide.matchAll(/^```(\w*)\n(.*?)^```$/gms)) {
      expect(['text', 'json', 'console']).toContain(language);
      if (language === 'json') changeSettings(JSON.parse(block));
      for (const { command, shown } of language === 'console' ? commandsIn(block) : []) {
        const running = shell(command);
        if (command === 'fanout up') await (site = running).waitFor(linePattern(shown.at(-1)!));
        else await running.succeeds();
        for (const line of shown) expect(running.output(), command).toMatch(linePattern(line));
        commands++;
      }
    }
    expect(commands).toBe(GUIDE.match(/^\$ /gm)!.length);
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
    await site?.stop();
    await shell('fanout admin searches add typo --dn OU=nowhere,DC=example,DC=org --unchecked').succeeds();
    expect(await shell('fanout up --once').done).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/FOC120E Trawl \d+ failed\. OBJ123E The Search object typo .*OU=nowhere/),
    });
  });
});
