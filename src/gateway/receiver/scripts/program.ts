// A site's executable. No shell comes between: it gets JSON on standard input, and a few variables.
import { spawn } from 'node:child_process';
import { fileError } from '../../../support/files.js';

const MAX_OUTPUT_BYTES = 1 << 20;
const KEPT_ERROR_CHARACTERS = 1000;
/** How long its output may stay open after it has ended, as it does if it leaves a daemon behind. */
const LINGER_MS = 1000;

export interface ProgramCall {
  readonly path: string;
  readonly cwd: string;
  readonly variables: Readonly<Record<string, string>>;
  readonly input: string;
  readonly signal: AbortSignal;
}

/** Gives its standard output. Rejects unless it ends with status 0. An abort kills it, and whatever it started. */
export function runProgram({ path, cwd, variables, input, signal }: ProgramCall): Promise<string> {
  return new Promise((resolve, reject) => {
    const grouped = process.platform !== 'win32';
    const child = spawn(path, [], { cwd, env: { PATH: process.env.PATH, ...variables }, detached: grouped });
    const output: Buffer[] = [];
    let outputBytes = 0;
    let errors = '';
    let linger: NodeJS.Timeout | undefined;
    const dropOutput = (): void => [child.stdout, child.stderr].forEach((stream) => stream.destroy());
    const kill = (why: string): void => {
      reject(new Error(why));
      dropOutput();
      try {
        if (child.pid !== undefined) process.kill(grouped ? -child.pid : child.pid, 'SIGKILL');
      } catch {
        // It has ended already.
      }
    };
    const abort = (): void => kill('it was stopped');
    signal.addEventListener('abort', abort);
    child.on('error', (error) => reject(fileError('run', path, error)));
    child.stdout.on('data', (chunk: Buffer) => {
      output.push(chunk);
      if ((outputBytes += chunk.length) > MAX_OUTPUT_BYTES) kill('it wrote more than 1 MiB');
    });
    child.stderr.setEncoding('utf8').on('data', (text: string) => {
      errors = (errors + text).slice(-KEPT_ERROR_CHARACTERS);
    });
    child.on('exit', () => (linger = setTimeout(() => setImmediate(dropOutput), LINGER_MS)));
    child.on('close', (status, killedBy) => {
      clearTimeout(linger);
      signal.removeEventListener('abort', abort);
      if (status === 0) return resolve(Buffer.concat(output).toString());
      const ending = killedBy ? `it was ended by ${killedBy}` : `it exited with status ${status}`;
      reject(new Error([ending, errors.trim().split('\n').at(-1)].filter(Boolean).join(': ')));
    });
    // It need not read its input.
    child.stdin.on('error', () => undefined).end(input);
  });
}
