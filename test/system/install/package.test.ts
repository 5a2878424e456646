// The quick form of npm run check:install. It uses no network, and compiles no SQLite.
import { cpSync, existsSync, mkdirSync, readFileSync, rmSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { extract } from 'tar';
import { beforeAll, describe, expect, it } from 'vitest';
import { scratch } from '../../harness/scratch.js';
import { filesIn, manifestOf, NAME, ROOT, run, tryCommands, tryExports } from './consumer.js';

let tarball: string;
beforeAll(async () => {
  const folder = scratch();
  const [{ filename }] = JSON.parse(
    await run(ROOT, 'npm', 'pack', '--offline', '--ignore-scripts', '--json', '--pack-destination', folder),
  );
  tarball = join(folder, filename);
});

/** Only what the package declares is linked, so a development dependency that it needs is missed. */
function install() {
  const project = scratch();
  const installed = join(project, 'node_modules', NAME);
  mkdirSync(installed, { recursive: true });
  extract({ file: tarball, cwd: installed, strip: 1, sync: true });
  const { dependencies, peerDependencies, bin } = manifestOf(installed);
  for (const name of Object.keys({ ...dependencies, ...peerDependencies })) {
    mkdirSync(dirname(join(project, 'node_modules', name)), { recursive: true });
    symlinkSync(join(ROOT, 'node_modules', name), join(project, 'node_modules', name));
  }
  return { project, installed, bin: join(installed, bin.fanout) };
}

describe('the packed package', () => {
  it('runs init, up --once, conform core and replay', async () => {
    const { project, bin, installed } = install();
    expect(await tryCommands(project, bin, installed, { quick: true })).toHaveLength(4);
    expect(
      filesIn(installed).filter((path) => /^(?:src|test|site|scripts)\b|\.(?:key|db|sources|tsbuildinfo)$/.test(path)),
    ).toEqual([]);
  }, 600_000);

  it('has exports that type-check and run in a strict project', () => tryExports(install().project), 600_000);

  it('names a missing or unusable SQLite binding, with its mend', async () => {
    const { project, bin } = install();
    const [from, sqlite] = [ROOT, project].map((folder) => join(folder, 'node_modules/better-sqlite3'));
    await run(project, bin, 'init');
    rmSync(sqlite);
    for (const name of ['package.json', 'lib']) cpSync(join(from, name), join(sqlite, name), { recursive: true });
    symlinkSync(join(ROOT, 'node_modules/bindings'), join(project, 'node_modules/bindings'));
    for (const args of [['init', '--site', 'other'], ['up'], ['gateway'], ['backup', 'copy']]) {
      await expect(run(project, bin, ...args)).rejects.toThrow(
        `fanout: The SQLite binding is missing: npm did not run the install script of better-sqlite3.\n` +
          `Run this, which may compile for a few minutes: npm run install --prefix "${sqlite}"\n`,
      );
    }
    expect(existsSync(join(project, 'other'))).toBe(false);
    mkdirSync(join(sqlite, 'build'));
    writeFileSync(join(sqlite, 'build/better_sqlite3.node'), 'for another machine');
    await expect(run(project, bin, 'up')).rejects.toThrow(`does not load in Node ${process.version}`);
  }, 600_000);
});

describe('the build', () => {
  it('removes the output of a source that has gone, makes a lost output again, and compiles only after a change', async () => {
    const project = scratch();
    for (const name of ['package.json', 'scripts/build.js']) cpSync(join(ROOT, name), join(project, name));
    const { compilerOptions } = JSON.parse(readFileSync(join(ROOT, 'tsconfig.json'), 'utf8'));
    const config = { compilerOptions: { ...compilerOptions, types: [], lib: ['ES5'] }, include: ['src'] };
    writeFileSync(join(project, 'tsconfig.json'), JSON.stringify(config));
    symlinkSync(join(ROOT, 'node_modules'), join(project, 'node_modules'));
    mkdirSync(join(project, 'src/cli'), { recursive: true });
    for (const name of ['main', 'old']) writeFileSync(join(project, `src/cli/${name}.ts`), 'export {};\n');
    await run(project, process.execPath, 'scripts/build.js');
    for (const name of ['src/cli/old.ts', 'dist/cli/main.d.ts']) rmSync(join(project, name));
    await run(project, process.execPath, 'scripts/build.js');
    expect(filesIn(join(project, 'dist/cli')).sort()).toEqual(['main.d.ts', 'main.js']);

    const output = join(project, 'dist/cli/main.js');
    async function rebuilt() {
      await run(project, process.execPath, 'scripts/build.js');
      return readFileSync(output, 'utf8');
    }
    rmSync(output);
    expect(await rebuilt()).toBe('export {};\n');
    const builtAt = () => statSync(join(project, 'dist/.sources')).mtimeMs;
    const before = builtAt();
    await rebuilt();
    expect(builtAt()).toBe(before);
    writeFileSync(join(project, 'src/cli/main.ts'), 'export const a = 1;\n');
    expect(await rebuilt()).toBe('export const a = 1;\n');
  });
});
