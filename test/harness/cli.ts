// Runs the built command, as a user does.
import { fileURLToPath } from 'node:url';
import { startProcess, type ProcessOptions } from './processes.js';

const MAIN = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url));

interface FanoutOptions extends ProcessOptions {
  /** The command that starts Node, with its flags. */
  node?: string[];
}

/** Starts `fanout` and leaves it running. */
export function startFanout(args: string[], { node = [process.execPath], ...options }: FanoutOptions = {}) {
  const [program, ...flags] = node;
  return startProcess(program, [...flags, MAIN, ...args], options);
}

/** Runs `fanout` to its end. */
export const fanout = (args: string[], options?: FanoutOptions) => startFanout(args, options).done;

/** Starts `fanout` at a terminal, which util-linux's `script` provides. */
export function startFanoutAtTerminal(args: string[], options?: ProcessOptions) {
  const command = [process.execPath, MAIN, ...args].map((word) => `'${word.replaceAll("'", `'\\''`)}'`).join(' ');
  const running = startProcess('script', ['-qec', command, '/dev/null'], { ...options, input: null });
  return { ...running, type: (keys: string) => void running.child.stdin!.write(keys) };
}
