import type { Command } from 'commander';
import { parseOperatorCommand } from '../../gateway/operator/commands.js';
import { askRunningGateway } from '../../gateway/operator/control.js';
import { printable } from '../../support/errors.js';
import { openSite } from '../arguments/site.js';
import { print, printJson } from '../terminal/output.js';

export function define(command: Command): void {
  command
    .argument('<command...>', 'AUTH LOCAL, AUTH REMOTE, CONFIG xx or DISPLAY')
    .option('--json', 'print the response as JSON')
    .action(async (words: string[], { json }: { json?: boolean }) => {
      const text = words.join(' ');
      // A mistyped command is wrong usage, whether or not a gateway is running.
      parseOperatorCommand(text);
      const response = await askRunningGateway(openSite(command), 'modify', text);
      if (json) printJson(response);
      else print(...response.lines.map(printable));
      if (!response.ok) process.exitCode = 1;
    });
}
