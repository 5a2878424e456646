// Runs the built command, as a user does.
import { fileURLToPath } from 'node:url';
import { startProcess, type ProcessOptions } from './processes.js';

const MAIN = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url));

/** A test trusts only CAs that it has made. Where this variable is set, Node 20 parses every public CA as it starts. */
const NO_EXTRA_CAS = { NODE_EXTRA_CA_CERTS: '' };

interface FanoutOptions extends ProcessOptions {
  /** The command that starts Node, with its flags. */
  node?: string[];
}

/** Starts `fanout` and leaves it running. */
export function startFanout(args: string[], { node = [process.execPath], ...options }: FanoutOptions = {}) {
  const [program, ...flags] = node;
  return startProcess(program, [...flags, MAIN, ...args], { ...options, env: { ...NO_EXTRA_CAS, ...options.env } });
}

/** Runs `fanout` to its end. */
export const fanout = (args: string[], options?: FanoutOptions) => startFanout(args, options).done;

/** Starts `fanout` at a terminal, which util-linux's `script` provides. */
export function startFanoutAtTerminal(args: string[], options?: ProcessOptions) {
  const command = [process.execPath, MAIN, ...args].map((word) => `'${word.replaceAll("'", `'\\''`)}'`).join(' ');
  const env = { ...NO_EXTRA_CAS, ...options?.env };
  const running = startProcess('script', ['-qec', command, '/dev/null'], { ...options, env, input: null });
  return { ...running, type: (keys: string) => void running.child.stdin!.write(keys) };
}
