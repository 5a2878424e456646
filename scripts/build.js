// Compiles src/ to dist/. Types are checked by `npm run typecheck`, which keeps this step quick.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { chmodSync, existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, relative } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('..', import.meta.url));
const [src, dist] = [join(root, 'src'), join(root, 'dist')];
const record = join(dist, '.tsbuildinfo');
/** Holds the digest of what the last whole build was made from. */
const stamp = join(dist, '.sources');

function fail(...lines) {
  console.error(lines.join('\n'));
  process.exit(1);
}

function findCompiler() {
  try {
    return createRequire(import.meta.url).resolve('typescript/bin/tsc');
  } catch {
    if (process.env.npm_config_global !== 'true') fail('The build needs TypeScript. Run: npm ci --include=dev');
    // Under -g npm gives a clone none of its dependencies, and installs a link to it that it then leaves dangling.
    return fail(
      'npm cannot build a package while it installs it with -g. Pack it first:',
      '  npm install -g "./$(npm pack --silent URL)"',
    );
  }
}

function filesIn(folder, within = '') {
  if (!existsSync(folder)) return [];
  return readdirSync(join(folder, within), { withFileTypes: true }).flatMap((entry) =>
    entry.isDirectory() ? filesIn(folder, join(within, entry.name)) : [join(within, entry.name)],
  );
}

/** An incremental tsc neither removes the output of a source that has gone, nor notices that an output is missing. */
function matchOutputsToSources() {
  const sources = filesIn(src).filter((name) => /(?<!\.d)\.ts$/.test(name));
  const wanted = new Set(sources.flatMap((name) => ['.js', '.d.ts'].map((end) => name.replace(/\.ts$/, end))));
  for (const name of filesIn(dist))
    if (!wanted.has(name) && ![record, stamp].includes(join(dist, name))) rmSync(join(dist, name));
  return [...wanted].every((name) => existsSync(join(dist, name)));
}

function compile(tsc) {
  const { status } = spawnSync(process.execPath, [tsc, '--noCheck'], { cwd: root, stdio: 'inherit' });
  if (status !== 0) process.exit(status ?? 1);
}

function digestOf(paths) {
  const digest = createHash('sha256');
  for (const path of paths.filter(existsSync)) {
    const content = readFileSync(path);
    digest.update(`${relative(root, path)} ${content.length}\n`).update(content);
  }
  return digest.digest('hex');
}

const tsc = findCompiler();
const settings = [join(root, 'tsconfig.json'), join(root, 'package.json'), join(tsc, '../../package.json')];
const inputs = digestOf([...settings, ...filesIn(src).map((name) => join(src, name))]);
// The record changes when somebody runs tsc by hand.
const state = () => `${inputs} ${digestOf([record])}`;

// tsc takes seconds even to find that it has nothing to do.
if (!existsSync(stamp) || readFileSync(stamp, 'utf8') !== state() || !matchOutputsToSources()) {
  rmSync(stamp, { force: true });
  compile(tsc);
  if (!matchOutputsToSources()) {
    rmSync(record, { force: true });
    compile(tsc);
  }
  writeFileSync(stamp, state());
}
chmodSync(join(dist, 'cli', 'main.js'), 0o755);
