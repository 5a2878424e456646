// The commands of a target file. They are lists of words, and no shell sees them.
import { spawn } from 'node:child_process';
import { within } from '../../support/async.js';
import { FanoutError, messageOf } from '../../support/errors.js';
import { systemClock } from '../../support/time.js';

export interface RunningProgram {
  /** Says how it ended, once it has. */
  readonly ended: Promise<string>;
  /** Asks it to end, and waits. */
  readonly stop: () => Promise<unknown>;
}

export interface ChildProgram extends RunningProgram {
  readonly succeeded: () => boolean;
  /** The end of what it has printed. */
  readonly output: () => string;
}

const KILL_AFTER_MS = 5_000;
const MAX_HOOK_MS = 60_000;
const MAX_OUTPUT_CHARACTERS = 2_000;

/** With `mayWrap` it has a process group of its own, so that stopping a wrapper script also stops what that started. */
export function startProgram(words: readonly string[], folder: string, { mayWrap = true } = {}): ChildProgram {
  const [program = '', ...args] = words;
  const grouped = mayWrap && process.platform !== 'win32';
  const child = spawn(program, args, { cwd: folder, stdio: ['ignore', 'pipe', 'pipe'], detached: grouped });
  let output = '';
  for (const stream of [child.stdout, child.stderr]) {
    stream.setEncoding('utf8').on('data', (text: string) => (output = (output + text).slice(-MAX_OUTPUT_CHARACTERS)));
  }
  const signal = (name: NodeJS.Signals): void => {
    if (child.pid === undefined || child.exitCode !== null || child.signalCode !== null) return;
    if (grouped) process.kill(-child.pid, name);
    else child.kill(name);
  };
  const kill = (): void => signal('SIGKILL');
  process.setMaxListeners(process.getMaxListeners() + 1).once('exit', kill);
  const ended = new Promise<string>((resolve) => {
    child.on('error', (error) => resolve(`${program} did not start: ${messageOf(error)}`));
    child.on('exit', (status, by) => {
      // A server that a hook has started may keep the pipes open, so the end of the output is not waited for.
      setImmediate(() => {
        child.stdout.destroy();
        child.stderr.destroy();
        const last = output.trim().split('\n').slice(-3).join(' ');
        resolve(`${program} ended with ${by ?? `status ${status}`}${last && `, after printing: ${last}`}`);
      });
    });
  }).finally(() => process.off('exit', kill).setMaxListeners(process.getMaxListeners() - 1));
  return {
    ended,
    succeeded: () => child.exitCode === 0,
    output: () => output,
    stop: async () => {
      signal('SIGTERM');
      await within(systemClock, KILL_AFTER_MS, ended, kill);
      await ended;
    },
  };
}

/** Gives the end of what it has printed. */
export async function runToEnd(words: readonly string[], folder: string): Promise<string> {
  const program = startProgram(words, folder);
  await within(systemClock, MAX_HOOK_MS, program.ended, program.stop);
  const how = await program.ended;
  if (!program.succeeded()) throw new FanoutError(how);
  return program.output();
}
