// npm run faults. docs/development/faults.md says what is injected, and how it is judged.
import { writeFileSync } from 'node:fs';
import { Command, Option } from 'commander';
import { print, warn } from '../../../src/cli/terminal/output.js';
import { wholeNumber } from '../../../src/cli/arguments/parsers.js';
import { SCENARIOS } from './scenarios.js';
import { runScenario, type Outcome } from './trial.js';

const { seed, only, short, json, faults, rigs, logs } = new Command('npm run faults --')
  .description('Injects faults into real processes, and judges what they answer and what they keep')
  .option('--seed <n>', 'settles every choice that the run makes', wholeNumber(0, 2 ** 32), 1)
  .addOption(new Option('--only <names...>', 'the scenarios to run').choices(SCENARIOS.map(({ name }) => name)))
  .option('--short', 'a few rounds of each', false)
  .option('--faults <n>', 'redundant: how many faults to inject', wholeNumber(1, 100_000))
  .option('--rigs <n>', 'redundant: how many sites share them, side by side', wholeNumber(1, 16))
  .option('--logs <folder>', "redundant: keep the servers' logs there")
  .option('--json [file]', 'write the report as JSON, to the file or to standard output')
  .exitOverride(({ exitCode }) => process.exit(exitCode === 0 ? 0 : 2))
  .parse()
  .opts();

// Servers are ended and disks unmounted on exit, which a signal would pass by.
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));
process.setMaxListeners(100);

const show = json === true ? warn : print;
const scenarios: Outcome[] = [];
for (const scenario of SCENARIOS.filter(({ name }) => only?.includes(name) ?? true)) {
  show(`${scenario.name}: ${scenario.summary}`);
  const outcome = await runScenario(scenario, { seed, short, faults, rigs, logs, say: (line) => show(`  ${line}`) });
  for (const [name, figure] of Object.entries(outcome.figures).sort()) show(`${String(figure).padStart(9)}  ${name}`);
  show(`  ${outcome.verdict.toUpperCase()}${outcome.reason ? `: ${outcome.reason}` : `, in ${outcome.seconds} s`}\n`);
  scenarios.push(outcome);
}

const counted = (verdict: Outcome['verdict']) => scenarios.filter((outcome) => outcome.verdict === verdict).length;
show(`Seed ${seed}: ${counted('pass')} passed, ${counted('fail')} failed, ${counted('skipped')} skipped`);
const report = JSON.stringify({ format: 1, seed, short, scenarios }, null, 2);
if (json === true) print(report);
else if (json) writeFileSync(json, `${report}\n`);
process.exitCode = counted('fail') > 0 ? 1 : 0;
