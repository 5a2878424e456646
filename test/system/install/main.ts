// npm run check:install: installs the last commit in each way that docs/reference/install.md gives, and uses it.
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { Command, Option } from 'commander';
import { messageOf } from '../../../src/support/errors.js';
import { expectIn, NAME, ROOT, run, tryCommands, tryExports } from './consumer.js';

const work = mkdtempSync(join(tmpdir(), 'fanout-install-'));
process.on('exit', () => rmSync(work, { recursive: true, force: true }));
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));
const url = `git+${pathToFileURL(ROOT).href.replace(/\/$/, '')}`;

let packed: Promise<string> | undefined;
function tarball() {
  return (packed ??= (async () => {
    const clone = join(work, 'clone');
    await run(work, 'git', 'clone', '--quiet', ROOT, clone);
    await run(clone, 'npm', 'ci', '--ignore-scripts');
    return join(clone, (await run(clone, 'npm', 'pack', '--silent')).trim());
  })());
}

async function install(project: string, ...args: string[]) {
  writeFileSync(join(project, 'package.json'), '{ "private": true }\n');
  await run(project, 'npm', 'install', ...args);
  return [project, join(project, 'node_modules/.bin/fanout'), join(project, 'node_modules', NAME)] as const;
}

async function tryProject(project: string, source: string) {
  const lines = await tryCommands(...(await install(project, source)), { quick });
  await tryExports(project);
  return [...lines, 'both exports type-check and run'];
}

const refusal = (attempt: Promise<string>) => attempt.then((output) => `It was not refused: ${output}`, messageOf);

const WAYS: Record<string, (folder: string) => Promise<string[]>> = {
  tarball: async (folder) => tryProject(folder, await tarball()),
  git: (folder) => tryProject(folder, url),
  async global(folder) {
    await run(folder, 'npm', 'install', '-g', '--prefix', folder, await tarball());
    return tryCommands(folder, join(folder, 'bin/fanout'), join(folder, 'lib/node_modules', NAME), { quick });
  },
  async 'global-git'(folder) {
    expectIn(await refusal(run(folder, 'npm', 'install', '-g', '--prefix', folder, url)), /Pack it first/);
    return ['refused, with the mend'];
  },
  async 'no-scripts'(folder) {
    const [, bin] = await install(folder, '--ignore-scripts', await tarball());
    const message = await refusal(run(folder, bin, 'init'));
    expectIn(message, /The SQLite binding is missing/);
    await run(folder, 'sh', '-c', /npm run install .*/.exec(message)![0]);
    expectIn(await run(folder, bin, 'init'), /^Made the site/);
    return ['the missing binding is named, and the mend works'];
  },
};

const { only, quick } = new Command('npm run check:install --')
  .addOption(new Option('--only <ways...>', 'the ways to try').choices(Object.keys(WAYS)).default(Object.keys(WAYS)))
  .option('--quick', 'a few conformance cases and one fixture, in place of all', false)
  .parse()
  .opts();

for (const way of only) {
  const folder = join(work, way);
  mkdirSync(folder);
  try {
    console.log([`${way}: PASS`, ...(await WAYS[way](folder))].join('\n  '));
  } catch (error) {
    console.log(`${way}: FAIL\n${messageOf(error)}`);
    process.exitCode = 1;
  }
}
