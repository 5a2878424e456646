// npm run ownership. docs/development/ownership-test.md says what is drawn, and how it is judged.
import { Command } from 'commander';
import { print } from '../../../src/cli/terminal/output.js';
import { wholeNumber } from '../../../src/cli/arguments/parsers.js';
import { explore, shrink } from './explore.js';
import { history } from './history.js';
import { counts } from './invariants.js';
import { replay, type Failure } from './run.js';

const { FANOUT_SEED = '3451', FANOUT_RUNS = '200' } = process.env;
const options = new Command('npm run ownership --')
  .description('Draws histories of a directory and a platform, and judges who owns and who opens each record')
  .option('--seed <n>', 'settles every draw', wholeNumber(0, 2 ** 31), Number(FANOUT_SEED))
  .option('--runs <n>', 'how many histories', wholeNumber(1, 1_000_000), Number(FANOUT_RUNS))
  .option('--no-shrink', 'report a failure as it was drawn')
  .option('--replay <steps>', 'run one history, as a failure prints it')
  .option('--setup <json>', 'with --replay: how its site is configured', (text) => JSON.parse(text), {})
  .exitOverride(({ exitCode }) => process.exit(exitCode === 0 ? 0 : 2))
  .parse()
  .opts();

// The sites are removed on exit, which a signal would pass by.
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));

async function draw() {
  const { seed, runs } = options;
  const began = performance.now();
  const { failure, histories } = await explore(seed, runs);
  const seconds = Math.round((performance.now() - began) / 1000);
  if (!failure) print(...[...counts].sort().map(([situation, times]) => `${String(times).padStart(8)}  ${situation}`));
  print(`Seed ${seed}: ${failure ? `history ${histories} FAILED` : `${histories} histories passed`}, in ${seconds} s`);
  return failure && options.shrink ? shrink(failure) : failure;
}

const given = options.replay === undefined ? undefined : history(options.replay, options.setup);
const failure = await (given ? replay(given).catch((error: Failure) => error) : draw());
if (failure) print(failure.message);
process.exitCode = failure ? 1 : 0;
