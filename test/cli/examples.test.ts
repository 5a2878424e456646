// A new command or subcommand gets its example in src/cli/examples.ts.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Command } from 'commander';
import { expect, it } from 'vitest';
import { parseTest } from '../../src/cli/arguments/asctest-operands.js';
import { addExamples, EXAMPLES, examplesOf } from '../../src/cli/examples.js';
import { parseOperatorCommand } from '../../src/gateway/operator/commands.js';
import { fanout } from '../harness/cli.js';

const folder = fileURLToPath(new URL('../../src/cli/commands', import.meta.url));
const names = readdirSync(folder).map((file) => file.replace('.ts', ''));
// By its full path: for a relative one, vitest would keep a list of the files in its cache, and miss a new command.
const modules = await Promise.all(names.map((name) => import(/* @vite-ignore */ join(folder, `${name}.ts`))));

function newProgram(only?: string) {
  const program = new Command('fanout').option('--site <dir>').exitOverride();
  program.configureOutput({ writeErr: () => undefined });
  names.forEach((name, at) => (only ?? name) === name && modules[at].define(program.command(name)));
  addExamples(program);
  return program;
}

const andBelow = (command: Command): Command[] => [command, ...command.commands.flatMap(andBelow)];
const pathOf = (command: Command) => (command.parent ? `${pathOf(command.parent)} ${command.name()}` : 'fanout');

/** The command whose action the example would run. It throws if the example does not parse. */
async function commandOf(example: string) {
  const line = example.replace(/^.*?fanout /, '').replace(/ [<>|] .*/, '');
  const words = line.match(/'[^']*'|\S+/g)!.map((word) => word.replaceAll("'", ''));
  const program = newProgram(words[0]).hook('preAction', (_, command) => Promise.reject(command));
  const reached = await program.parseAsync(words, { from: 'user' }).catch((caught) => caught);
  if (reached instanceof Command) return reached;
  throw new Error(`${example}: ${reached.message}`);
}

it('every command and subcommand has an example', () => {
  const commands = andBelow(newProgram());
  expect(commands.length).toBeGreaterThan(100);
  expect(commands.filter((command) => examplesOf(command).length === 0).map(pathOf)).toEqual([]);
});

it('every example parses, and is shown by the command that it runs', async () => {
  for (const example of EXAMPLES) {
    const command = await commandOf(example);
    expect(examplesOf(command)).toContain(example);
    // A group takes any word, to say that it is no subcommand.
    if (command.registeredArguments.length === 0) expect(command.args, example).toEqual([]);
    if (command.name() === 'asctest') parseTest(command.args);
    if (command.name() === 'modify') parseOperatorCommand(command.args.join(' '));
  }
  await expect(commandOf('fanout admin sets remove')).rejects.toThrow('missing required argument');
});

it('--help ends with them', async () => {
  expect((await fanout(['config', 'check', '--help'])).stdout).toMatch(/\n\nExamples:\n {2}fanout config check site\//);
});
