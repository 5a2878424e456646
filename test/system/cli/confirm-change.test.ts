import { expect, it } from 'vitest';
import { adminSite } from '../../harness/admin.js';
import { runCore } from '../../harness/core.js';
import { fanout, startFanoutAtTerminal } from '../../harness/cli.js';
import { person } from '../../harness/ldif.js';
import { describeWithPrograms } from '../../harness/outside.js';
import { eventually } from '../../harness/wait.js';

const QUESTION = 'Make this change? [y/N] ';

async function start() {
  const ldif = person('ann', { mvsId: 'alee' }) + person('bob');
  const made = await adminSite({ ldif, settings: { deletePendingSeconds: 86_400 } });
  const { core } = await runCore(made.site, { web: false });
  await core.ready;
  const argsOf = (line: string) => ['--site', made.site.root, 'admin', ...line.split(' ')];
  const excluded = async () => (await made.model.exclusions.list()).map(({ value }) => value);
  return { ...made, core, argsOf, excluded };
}

function atTerminal(args: string[]) {
  const { output, type, done } = startFanoutAtTerminal(args);
  return {
    asked: (times = 1) => eventually(() => expect(output().split(QUESTION)).toHaveLength(times + 1)),
    type,
    ended: async () => ({ status: (await done).status, screen: output() }),
  };
}

it('runs a script unasked, and with --dry-run only shows the preview', async () => {
  const { argsOf, excluded, model, core } = await start();
  const dry = await fanout(argsOf('sets change DEFAULT --naming-attribute mvsId --dry-run --json'));
  expect(JSON.parse(dry.stdout)).toMatchObject({
    needsConfirmation: true,
    sets: [{ set: 'DEFAULT', platforms: ['SYSA'], leaving: [], renamed: [{ name: 'ann', newName: 'alee' }] }],
  });
  const text = await fanout(argsOf('searches change all --no-users --dry-run --yes'));
  expect(text.stdout).toMatch(/SYSA +DEFAULT +2 +0 +0\n[^]*ann[^]*bob[^]*barred now[^]*Nothing was changed/);
  expect([dry.status, text.status, (await fanout(argsOf('sets change DEFAULT --yes'))).status]).toEqual([0, 0, 2]);
  expect(await model.sets.get('DEFAULT')).toMatchObject({ namingAttribute: null });
  expect(await model.searches.list()).toMatchObject([{ includeUsers: true }]);

  await core.close();
  expect(await fanout(argsOf('exceptions exclude --name ann'), { input: 'n\n' })).toMatchObject({
    status: 0,
    stdout: 'Added the exclusion. No core is running. The change takes effect as soon as one starts.\n',
    stderr: '',
  });
  expect(await excluded()).toEqual(['ann']);
  const emptied = await fanout(argsOf('sets change DEFAULT --no-search --json'));
  expect([emptied.status, emptied.stderr, JSON.parse(emptied.stdout).searches]).toEqual([0, '', []]);
});

describeWithPrograms(process.platform === 'linux' ? ['script'] : ['util-linux script'], 'at a terminal', () => {
  it.each([
    ['Enter', '\r', 1],
    ['another word', 'yesterday\r', 1],
    ['Ctrl-D', '\x04', 1],
    ['Ctrl-C', '\x03', 130],
  ])('takes %s for no', async (_name, keys, status) => {
    const { argsOf, excluded } = await start();
    const terminal = atTerminal(argsOf('exceptions exclude --name ann'));
    await terminal.asked();
    terminal.type(keys);
    expect(await terminal.ended()).toEqual({ status, screen: expect.stringMatching(/SYSA[^]*ann[^]*barred now/) });
    expect(await excluded()).toEqual([]);
  });

  it('asks again if the preview has changed before the yes, and then makes the change', async () => {
    const { argsOf, manager, core, model } = await start();
    const terminal = atTerminal(argsOf('sets change DEFAULT --no-search'));
    await terminal.asked();
    await manager.importLdif(person('newcomer'));
    await core.catchUp();
    terminal.type('y\r');
    await terminal.asked(2);
    expect((await model.sets.get('DEFAULT')).searches).toEqual(['all']);
    terminal.type('Yes\r');
    expect(await terminal.ended()).toEqual({
      status: 0,
      screen: expect.stringMatching(/has changed since[^]*newcomer[^]*takes effect now/),
    });
    expect((await model.sets.get('DEFAULT')).searches).toEqual([]);
  });

  it('asks nothing with --yes, or if nobody would leave', async () => {
    const { argsOf, excluded } = await start();
    for (const line of ['exceptions exclude --name nobody', 'exceptions exclude --name ann --yes']) {
      const { status, screen } = await atTerminal(argsOf(line)).ended();
      expect([status, screen]).toEqual([
        0,
        expect.stringMatching(/^Added the exclusion. The change takes effect now/m),
      ]);
    }
    expect(await excluded()).toEqual(['ann', 'nobody']);
  });
});
