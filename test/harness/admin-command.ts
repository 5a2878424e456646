import { Command } from 'commander';
import { vi } from 'vitest';
import { define } from '../../src/cli/commands/admin.js';
import type { Site } from '../../src/support/site.js';

/** Runs subcommands of `fanout admin` in this process, which is much quicker than starting one for each. */
export function adminOn(site: Site) {
  async function text(line: string, ...more: string[]) {
    const program = new Command().option('--site <dir>').exitOverride();
    define(program.command('admin'));
    let output = '';
    const keep = (chunk: unknown) => Boolean((output += chunk));
    const spies = [process.stdout, process.stderr].map((stream) => vi.spyOn(stream, 'write').mockImplementation(keep));
    try {
      await program.parseAsync(['--site', site.root, 'admin', ...line.split(' '), ...more], { from: 'user' });
      return output + (process.exitCode ? `Exit ${process.exitCode}` : '');
    } finally {
      process.exitCode = undefined;
      for (const spy of spies) spy.mockRestore();
    }
  }
  return { text, json: async (line: string, ...more: string[]) => JSON.parse(await text(line, ...more, '--json')) };
}
