import { writeFileSync } from 'node:fs';
import { expect, it, onTestFinished } from 'vitest';
import { EmbeddedAcf2 } from '../../../src/acf2/embedded/embedded-acf2.js';
import { codePage } from '../../../src/protocol/ebcdic.js';
import { fanout, startFanoutAtTerminal } from '../../harness/cli.js';
import { describeWithPrograms } from '../../harness/outside.js';
import { layOutSite } from '../../harness/site.js';

function newSite() {
  const site = layOutSite();
  const host = EmbeddedAcf2.create(site.database('acf2'));
  onTestFinished(() => host.close());
  const env = { FANOUT_SITE: site.root };
  return { site, host, env, acf: (args: string[], input = '') => fanout(['acf', ...args], { env, input }) };
}

it('runs standard input, and a running gateway sees the change', async () => {
  const { host, acf } = newSite();
  expect(host.entryState('SECADM').bars).toEqual([]);
  expect(await acf([], 'change secadm suspend\r\n')).toMatchObject({
    status: 0,
    stderr: '',
    stdout: expect.stringContaining('CSWHO(SECADM)'),
  });
  expect(host.entryState('SECADM').bars).toEqual(['suspended']);
});

it('runs a job of EBCDIC cards with sequence numbers', async () => {
  const { site, host, acf } = newSite();
  const cards = ['//A JOB', '//S EXEC PGM=ACFBATCH', '//SYSIN DD *', 'INSERT @BOB -', '  NAME(Jürgen)', '/*'];
  const text = cards.map((card, n) => card.padEnd(72) + String(100 * (n + 1)).padStart(8, '0')).join('');
  writeFileSync(site.path('deck'), codePage(273).encode(text));
  expect((await acf([site.path('deck'), '--codepage', 'IBM273'])).status).toBe(0);
  expect(host.view.logonid('@BOB').fields.NAME).toBe('Jürgen');
});

it('shows what failed or was skipped in the exit status, and in JSON', async () => {
  const { acf } = newSite();
  expect(await acf([], 'RECKEY X ADD(Y)')).toMatchObject({ status: 1, stderr: expect.stringContaining('1 skipped') });
  const { status, stdout } = await acf(['--json'], 'INSERT BOB TSO\nLIST NOBODY');
  expect([status, JSON.parse(stdout)]).toMatchObject([
    1,
    {
      done: 1,
      failed: 1,
      results: [{ records: [{ key: 'BOB', fields: { TSO: true } }] }, { line: 2, status: 'failed' }],
    },
  ]);
});

it('explains a missing deck and an unknown code page', async () => {
  const { acf } = newSite();
  expect(await acf(['nowhere.jcl'])).toMatchObject({ status: 1, stderr: expect.stringContaining('no such file') });
  expect(await acf(['--codepage', 'ascii'])).toMatchObject({ status: 2, stderr: expect.stringContaining('IBM1047') });
});

it('releases a name that the directory had', async () => {
  const { host, acf } = newSite();
  await host.changeState(() => ({ state: [{ kind: 'link', link: { objectId: 'a', kind: 'logonid', name: 'BOB' } }] }));
  expect((await acf(['--release', 'bob'])).stdout).toContain('BOB is no longer known');
  expect(host.entryState('BOB').link).toBeUndefined();
});

describeWithPrograms(process.platform === 'linux' ? ['script'] : ['util-linux script'], 'at a terminal', () => {
  it('prompts with the setting, until END', async () => {
    const { host, env } = newSite();
    const terminal = startFanoutAtTerminal(['acf'], { env });
    await terminal.waitFor(/./);
    terminal.type('SET X(ROL)\nINSERT STAFF +\nINCLUDE(BOB)\nEND\n');
    expect((await terminal.done).status).toBe(0);
    expect(terminal.output()).toMatch(/ACF> .*XREF> /s);
    expect(host.view.membersOf('STAFF')).toEqual(['BOB']);
  });
});
