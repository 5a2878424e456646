// npm run ownership:mutants. Takes each rule out of a copy of src/gateway/ownership, and expects an invariant to fail.
import { cpSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { Command } from 'commander';
import { print } from '../../../src/cli/terminal/output.js';
import { wholeNumber } from '../../../src/cli/arguments/parsers.js';
import { RULES, type Rule } from './rules.js';
import { replay, type Failure } from './run.js';

const ROOT = fileURLToPath(new URL('../../..', import.meta.url));
/** What imports the rules, directly or not. All else is linked, and so is loaded only once. */
const COPIED = [
  'src/gateway',
  'src/site',
  ...['rig', 'run', 'explore'].map((name) => `test/system/ownership/${name}.ts`),
];

const { only, drawn, seed } = new Command('npm run ownership:mutants --')
  .description('Takes out one ownership rule at a time, and fails unless the test of ownership notices each')
  .option('--only <pattern>', 'the rules whose names match', (text) => new RegExp(text))
  .option('--drawn <n>', "try up to n drawn histories, in place of the rule's own", wholeNumber(1, 1_000_000))
  .option('--seed <n>', 'with --drawn: settles every draw', wholeNumber(0, 2 ** 31), 3451)
  .exitOverride(({ exitCode }) => process.exit(exitCode === 0 ? 0 : 2))
  .parse()
  .opts();

const scratch = mkdtempSync(join(tmpdir(), 'fanout-mutants-'));
process.on('exit', () => rmSync(scratch, { recursive: true }));
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));

function mirror(path: string, copy: string) {
  const [from, to] = [join(ROOT, path), join(copy, path)];
  if (COPIED.includes(path)) return cpSync(from, to, { recursive: true });
  if (!COPIED.some((each) => each.startsWith(`${path}/`))) return symlinkSync(from, to);
  mkdirSync(to);
  for (const name of readdirSync(from)) mirror(`${path}/${name}`, copy);
}

async function tryWithout({ file, from, to, history }: Rule) {
  const copy = mkdtempSync(join(scratch, 'copy-'));
  for (const path of ['package.json', 'node_modules', 'src', 'test']) mirror(path, copy);
  const path = join(copy, 'src/gateway/ownership', file);
  const parts = readFileSync(path, 'utf8').split(from);
  if (parts.length !== 2) return { isCaught: false, text: `its text is in ${file} ${parts.length - 1} times` };
  writeFileSync(path, parts.join(to));

  const load = (name: string) => import(pathToFileURL(join(copy, 'test/system/ownership', name)).href);
  const { failure, histories } = drawn
    ? await (await load('explore.ts')).explore(seed, drawn)
    : { histories: 1, failure: await (await load('run.ts')).replay(history).catch((error: Failure) => error) };
  // A crash is no catch: it may come from the edit, and not from the want of the rule.
  if (!failure?.invariant) return { isCaught: false, text: failure?.message ?? `${histories} passed` };
  const anyway = await replay(failure.history).catch((error: Failure) => error);
  if (anyway) return { isCaught: false, text: `it fails with the rule in, too. ${anyway.message}` };
  return { isCaught: true, text: `invariant ${failure.invariant}${drawn ? `, in history ${histories}` : ''}` };
}

const rules = RULES.filter(({ name }) => only?.test(name) ?? true);
let caught = 0;
for (const rule of rules) {
  const { isCaught, text } = await tryWithout(rule);
  print(`${isCaught ? 'caught' : 'MISSED'}  ${rule.name}: ${text}`);
  if (isCaught) caught++;
}
print(`${caught} of ${rules.length} were caught`);
process.exitCode = caught > 0 && caught === rules.length ? 0 : 1;
