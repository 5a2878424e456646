// Runs the built command, as a user does.
import { spawn } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { afterAll } from 'vitest';

export const MAIN = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url));

interface Options {
  input?: string | Uint8Array;
  env?: Record<string, string>;
  cwd?: string;
}

const running = new Set<ReturnType<typeof spawn>>();
afterAll(() => running.forEach((child) => child.kill('SIGKILL')));

/** Starts `fanout` and leaves it running. Whatever still runs when the test file ends is killed. */
export function startFanout(args: string[], { input = '', env, cwd }: Options = {}) {
  const child = spawn(process.execPath, [MAIN, ...args], { cwd, env: { ...process.env, ...env } });
  running.add(child);
  const chunks: Buffer[] = [];
  let stderr = '';
  child.stdout.on('data', (chunk) => chunks.push(chunk));
  child.stderr.on('data', (chunk) => (stderr += chunk));
  child.stdin.on('error', () => {}).end(input);
  const output = () => Buffer.concat(chunks).toString() + stderr;
  const done = new Promise<{ status: number | null; stdout: string; stderr: string; bytes: Buffer }>((resolve) =>
    child.on('close', (status) => {
      running.delete(child);
      const bytes = Buffer.concat(chunks);
      resolve({ status, stdout: bytes.toString(), stderr, bytes });
    }),
  );
  return {
    child,
    done,
    output,
    /** Resolves once the output has `pattern`; fails if the process ends first. */
    waitFor: (pattern: string | RegExp) =>
      new Promise<void>((resolve, reject) => {
        const check = () => output().match(pattern) && resolve();
        child.stdout.on('data', check);
        child.stderr.on('data', check);
        check();
        void done.then(() => reject(new Error(`fanout ended without printing ${pattern}:\n${output()}`)));
      }),
    stop(signal: NodeJS.Signals = 'SIGTERM') {
      child.kill(signal);
      return done;
    },
  };
}

export const fanout = (args: string[], options?: Options) => startFanout(args, options).done;
