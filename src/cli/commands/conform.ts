import type { Command } from 'commander';
import { ROLES, type TargetRole } from '../../conformance/run/case.js';
import { repeated, wholeNumber } from '../arguments/parsers.js';
import type { ConformFlags } from '../conform/run.js';
import { print } from '../terminal/output.js';

const SUMMARIES: Readonly<Record<TargetRole, string>> = {
  core: 'dial a core as its platforms, and judge it',
  gateway: 'dial a gateway as its clients, and judge it',
  platform: 'play the cores of a platform, and judge it',
};

const MAX_PORT = { core: 65_535, gateway: 65_535, platform: 65_532 };

export function define(command: Command): void {
  for (const role of ROLES) defineRole(command.command(role).description(SUMMARIES[role]), role);
  command
    .command('init')
    .description('write a target file, and all that an implementation must load to match it')
    .argument('<dir>', 'a folder for the files')
    .option(
      '--port <n>',
      "the core's port; a gateway has the next, and a platform's begin 10 above (default: 3451)",
      wholeNumber(1, MAX_PORT.platform - 10),
    )
    .action(init);
}

function defineRole(command: Command, role: TargetRole): void {
  command
    .option('--target <file>', `the target file (default: start this project's own ${role})`)
    .option('--port <n>', "in place of the target file's port", wholeNumber(1, MAX_PORT[role]))
    .option('--run <glob>', 'only the cases whose id or rule matches; repeatable', repeated)
    .option('--skip <glob>', 'not the cases whose id or rule matches; repeatable', repeated)
    .option('--slow', 'also the cases that take long')
    .option('--list', 'print the selected cases, and run none')
    .option('--known-failures <file>', 'cases that are expected to fail, one on a line')
    .option('--seed <n>', 'for the generated cases (default: a new one)', wholeNumber(0, 2 ** 31 - 1))
    .option('--jobs <n>', 'how many cases run at once; 1 runs all in turn', wholeNumber(1, 64), 6)
    .option('-q, --quiet', 'print only what did not pass, and the totals')
    .option('--json <file>', 'write a JSON report')
    .option('--junit <file>', 'write a JUnit report')
    .option('--html <file>', 'write an HTML report')
    .action(async (flags: ConformFlags) => {
      const { conform } = await import('../conform/run.js');
      if (!(await conform(role, flags))) process.exitCode = 1;
    });
}

async function init(folder: string, { port }: { readonly port?: number }): Promise<void> {
  const { KIT_FILES, writeKit } = await import('../../conformance/kit/kit.js');
  const target = await writeKit(folder, port);
  print(
    `Wrote to ${folder}:`,
    ...Object.entries(KIT_FILES).map(([name, purpose]) => `  ${name.padEnd(17)}${purpose}`),
    `Load them into the implementation as docs/reference/conformance.md says, and run: fanout conform core --target ${target}`,
  );
}
