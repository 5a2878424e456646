// Mutation testing: `npm run mutation`. docs/development/testing.md describes it.
import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, readFileSync, realpathSync, rmSync } from 'node:fs';
import { symlinkSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { parseArgs } from 'node:util';
import picomatch from 'picomatch';
import { PARTS } from './parts.js';
import { digest, isDetected, Results } from './results.js';

/** The last line that runs on Node 20. */
const STRYKER_VERSION = '9.6.1';
const TARGET_PERCENT = 90;

const root = fileURLToPath(new URL('../..', import.meta.url));
const cache = join(process.env.XDG_CACHE_HOME ?? join(homedir(), '.cache'), 'fanout', 'stryker');
const { values: flags, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    results: { type: 'string', default: join(root, '.mutation') },
    jobs: { type: 'string', default: '1' },
    timeout: { type: 'string', default: '60' },
    tests: { type: 'string', multiple: true },
    report: { type: 'boolean' },
    survivors: { type: 'boolean' },
    fresh: { type: 'boolean' },
  },
});
const folder = resolve(flags.results);

const sourcesOf = (part) =>
  readdirSync(join(root, PARTS[part].folder))
    .filter((name) => !name.endsWith('.d.ts'))
    .map((name) => `${PARTS[part].folder}/${name}`);
const chosenIn = (part) =>
  sourcesOf(part).filter(
    (file) => positionals.length === 0 || positionals.includes(part) || positionals.includes(file),
  );

const unknown = positionals.find(
  (name) => !Object.keys(PARTS).some((part) => [part, ...sourcesOf(part)].includes(name)),
);
if (unknown) {
  console.error(`${unknown} is not one of ${Object.keys(PARTS).join(', ')}, nor a source file of theirs.`);
  process.exit(2);
}
const parts = Object.keys(PARTS).filter((part) => chosenIn(part).length > 0);
if (!flags.report && !flags.survivors) {
  installStryker();
  parts.forEach(mutate);
}
if (!parts.map(report).every(Boolean)) process.exitCode = 1;

function run(program, args, options) {
  const { status } = spawnSync(program, args, { stdio: 'inherit', ...options });
  if (status !== 0) process.exit(status ?? 1);
}

/** Outside the project, since it has some 170 packages that nothing else needs. */
function installStryker() {
  const done = join(cache, `installed-${STRYKER_VERSION}`);
  if (!existsSync(done)) {
    mkdirSync(cache, { recursive: true });
    writeFileSync(join(cache, 'package.json'), '{ "private": true }\n');
    const packages = ['core', 'vitest-runner'].map((name) => `@stryker-mutator/${name}@${STRYKER_VERSION}`);
    run(`npm install --ignore-scripts --legacy-peer-deps ${packages.join(' ')}`, [], { cwd: cache, shell: true });
    writeFileSync(done, '');
  }
  const vitest = join(cache, 'node_modules', 'vitest');
  rmSync(vitest, { force: true });
  symlinkSync(realpathSync(join(root, 'node_modules', 'vitest')), vitest, 'junction');
}

function mutate(part) {
  mkdirSync(folder, { recursive: true });
  if (flags.fresh) rmSync(new Results(folder, part).log, { force: true });
  const isTest = picomatch(flags.tests ?? PARTS[part].tests);
  const testFiles = readdirSync(join(root, 'test'), { recursive: true })
    .map((name) => `test/${name}`)
    .filter((name) => isTest(name));
  const tests = digest(testFiles.sort().map((name) => readFileSync(join(root, name), 'utf8')));
  const installed = (path) => join(cache, 'node_modules', '@stryker-mutator', path);
  const runner = pathToFileURL(installed('vitest-runner/dist/src/index.js')).href;
  const settings = {
    mutate: chosenIn(part),
    plugins: [fileURLToPath(new URL('plugin.js', import.meta.url))],
    testRunner: 'resuming-vitest',
    vitest: { configFile: 'scripts/mutation/vitest.config.js', related: false },
    reporters: ['keep', 'progress'],
    concurrency: Number(flags.jobs),
    timeoutMS: 1000 * Number(flags.timeout),
    dryRunTimeoutMinutes: 60,
    disableTypeChecks: false,
    tsconfigFile: 'none',
    ignorePatterns: ['/.mutation', '/site', '/bench'],
    tempDirName: '.mutation/sandbox',
    cleanTempDir: 'always',
  };
  const file = join(folder, 'stryker.json');
  writeFileSync(file, JSON.stringify(settings));
  const env = { FANOUT_MUTATION: JSON.stringify({ root, folder, part, testFiles, tests, runner }) };
  run(process.execPath, [installed('core/bin/stryker.js'), 'run', file], {
    cwd: root,
    env: { ...process.env, ...env },
  });
}

/** Says whether all of the chosen files have been done, and reach the target. */
function report(part) {
  const results = new Results(folder, part);
  const [known, planned] = [results.read(), results.mutants()];
  const mutantsOf = (file) => (planned[file] ?? []).map((mutant) => ({ ...mutant, ...known.get(mutant.key) }));
  const score = (name, mutants) => {
    const ran = mutants.filter(({ status }) => status !== undefined).length;
    const detected = mutants.filter(isDetected).length;
    const percent = ran === 0 ? 0 : (100 * detected) / ran;
    const left = mutants.length - ran;
    const late = mutants.filter(({ status }) => status === 'Timeout').length;
    const figures = ran === 0 ? 'none has run' : `${detected} of ${ran} detected, ${percent.toFixed(1)}%`;
    console.log(
      `${name.padEnd(48)}${figures}${late > 0 ? ` (${late} by a time-out)` : ''}${left > 0 ? `; ${left} still to run` : ''}`,
    );
    return left === 0 && percent >= TARGET_PERCENT;
  };
  for (const file of chosenIn(part).filter((name) => planned[name])) {
    score(`  ${file}`, mutantsOf(file));
    const survivors = mutantsOf(file).filter((mutant) => flags.survivors && mutant.status && !isDetected(mutant));
    for (const { line, column, status, replacement } of survivors)
      console.log(`    ${line}:${column} ${status}: ${replacement.replace(/\s+/g, ' ').slice(0, 100)}`);
  }
  return score(part, chosenIn(part).flatMap(mutantsOf));
}
