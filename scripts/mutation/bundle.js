// Makes one script of a part's tests and all that they import, with every mutant in it behind a switch.
import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join, relative } from 'node:path';
import { pathToFileURL } from 'node:url';
import { build } from 'esbuild';
import { digest, keyOf } from './results.js';

/** The last line that runs on Node 20. */
const STRYKER_VERSION = '9.6.1';

/** It is installed outside the project, since nothing else needs its many packages. */
async function loadInstrumenter() {
  const cache = join(process.env.XDG_CACHE_HOME ?? join(homedir(), '.cache'), 'fanout', 'stryker');
  const done = join(cache, `installed-${STRYKER_VERSION}`);
  if (!existsSync(done)) {
    mkdirSync(cache, { recursive: true });
    writeFileSync(join(cache, 'package.json'), '{ "private": true }\n');
    const command = `npm install --ignore-scripts @stryker-mutator/instrumenter@${STRYKER_VERSION}`;
    if (spawnSync(command, { cwd: cache, shell: true, stdio: 'inherit' }).status !== 0) process.exit(1);
    writeFileSync(done, '');
  }
  const main = join(cache, 'node_modules/@stryker-mutator/instrumenter/dist/src/index.js');
  const { Instrumenter } = await import(pathToFileURL(main).href);
  return new Instrumenter({ debug() {}, info() {}, warn: console.warn, isDebugEnabled: () => false });
}

/** Paths are from `root`. Gives the script, its mutants, and a digest that changes whenever the tests do. */
export async function bundle(root, sourceFiles, testFiles) {
  const read = (file) => readFileSync(join(root, file), 'utf8');
  const sources = sourceFiles.map((name) => ({ name, content: read(name), mutate: true }));
  const instrumenter = await loadInstrumenter();
  const { files, mutants } = await instrumenter.instrument(sources, {
    plugins: null,
    excludedMutations: [],
    ignorers: [],
  });
  const instrumented = new Map(files.map(({ name, content }) => [name, content]));

  const load = ({ path }) => {
    const file = relative(root, path);
    const text = instrumented.get(file) ?? read(file);
    return { contents: text.replaceAll('import.meta.url', JSON.stringify(pathToFileURL(path).href)), loader: 'ts' };
  };
  const entry = ['test/harness/setup.ts', ...testFiles].map((file) => `import './${file}';`).join('\n');
  const { outputFiles, metafile } = await build({
    stdin: { contents: entry, resolveDir: root },
    absWorkingDir: root,
    plugins: [{ name: 'mutants', setup: (esbuild) => esbuild.onLoad({ filter: /\.ts$/ }, load) }],
    bundle: true,
    packages: 'external',
    platform: 'node',
    keepNames: true,
    write: false,
    metafile: true,
  });
  const testInputs = Object.keys(metafile.inputs).filter((file) => file.startsWith('test/'));

  return {
    script: outputFiles[0].text,
    tests: digest(testInputs.sort().map(read)),
    mutants: mutants.map(({ id, fileName: file, location, replacement }) => {
      const key = keyOf(file, sources.find(({ name }) => name === file).content, location, replacement);
      return { id, key, file, line: location.start.line + 1, column: location.start.column + 1, replacement };
    }),
  };
}
