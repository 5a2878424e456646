import { Command } from 'commander';
import { vi } from 'vitest';
import { define } from '../../../src/cli/commands/conform.js';
import { FanoutError, messageOf } from '../../../src/support/errors.js';

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

/** Runs `fanout conform` in this process, for a test that is not about the process: to start one costs over a second. */
export async function fanoutHere(args: string[]) {
  const program = new Command().exitOverride();
  define(program.command('conform'));
  const output = { stdout: '', stderr: '' };
  const spies = (['stdout', 'stderr'] as const).map((name) =>
    vi.spyOn(process[name], 'write').mockImplementation((chunk) => Boolean((output[name] += chunk))),
  );
  const earlier = SIGNALS.flatMap((signal) => process.listeners(signal));
  try {
    await program.parseAsync(args, { from: 'user' });
    return { ...output, status: process.exitCode ?? 0 };
  } catch (error) {
    if (!(error instanceof FanoutError)) throw error;
    return { ...output, stderr: `${output.stderr}${messageOf(error)}\n${error.mend ?? ''}`, status: 1 };
  } finally {
    process.exitCode = undefined;
    for (const spy of spies) spy.mockRestore();
    for (const signal of SIGNALS)
      for (const listener of process.listeners(signal)) if (!earlier.includes(listener)) process.off(signal, listener);
  }
}
