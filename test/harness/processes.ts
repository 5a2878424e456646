// Child processes. Whatever still runs when the test file or the program ends is killed, by its id.
import { spawn, type ChildProcess } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { StringDecoder } from 'node:string_decoder';
import { atEnd } from './cleanup.js';

export interface ProcessOptions {
  /** All of its standard input. With null that stays open, for the caller to write to. */
  input?: string | Uint8Array | null;
  /** Added to our own environment. */
  env?: Record<string, string>;
  cwd?: string;
  /** Gives a Node process a channel for `child.send`. */
  ipc?: boolean;
}

export function killAtEnd(child: ChildProcess) {
  atEnd(() => child.kill('SIGKILL'));
  return child;
}

export function startProcess(program: string, args: readonly string[], options: ProcessOptions = {}) {
  const { input = '', env, cwd, ipc } = options;
  const stdio = ipc ? (['pipe', 'pipe', 'pipe', 'ipc'] as const) : (['pipe', 'pipe', 'pipe'] as const);
  const child = killAtEnd(spawn(program, args, { cwd, env: { ...process.env, ...env }, stdio: [...stdio] }));
  const [stdout, stderr]: Buffer[][] = [[], []];
  const watchers = new Set<() => void>();
  let output = '';
  const collect =
    (chunks: Buffer[], decoder = new StringDecoder()) =>
    (chunk: Buffer) => {
      chunks.push(chunk);
      output += decoder.write(chunk);
      for (const watch of watchers) watch();
    };
  child.stdout!.on('data', collect(stdout));
  child.stderr!.on('data', collect(stderr));
  child.on('error', (error) => collect(stderr)(Buffer.from(`${error.message}\n`)));
  // A program that ends without reading its input is judged by its exit status.
  child.stdin!.on('error', () => {});
  if (input !== null) child.stdin!.end(input);

  const done = new Promise<{ status: number | null; stdout: string; stderr: string; bytes: Buffer }>((resolve) =>
    child.on('close', (status) => {
      const bytes = Buffer.concat(stdout);
      resolve({ status, stdout: bytes.toString(), stderr: Buffer.concat(stderr).toString(), bytes });
    }),
  );
  const failure = (what: string) => new Error(`${[program, ...args].join(' ')} ${what}:\n${output.slice(-4000)}`);
  return {
    child,
    done,
    /** Both streams so far, in the order of their arrival. */
    output: () => output,
    /** Gives the output; fails unless the exit status is 0. */
    async succeeds() {
      const { status } = await done;
      if (status !== 0) throw failure(`ended with status ${status}`);
      return output;
    },
    /** Resolves once the output has `pattern`; fails if the process ends first. */
    waitFor: (pattern: string | RegExp) =>
      new Promise<void>((resolve, reject) => {
        const watch = () => void (output.match(pattern) && watchers.delete(watch) && resolve());
        watchers.add(watch);
        watch();
        void done.then(() => reject(failure(`ended without printing ${pattern}`)));
      }),
    stop(signal: NodeJS.Signals = 'SIGTERM') {
      child.kill(signal);
      return done;
    },
  };
}

export type RunningProcess = ReturnType<typeof startProcess>;

/** Resident memory in MB, now and at its highest. NaN unless the process runs, on Linux. */
export function memoryOf({ child }: RunningProcess) {
  const file = `/proc/${child.pid}/status`;
  const status = existsSync(file) ? readFileSync(file, 'utf8') : '';
  const read = (name: string) => Math.round(Number(new RegExp(`${name}:\\s+(\\d+)`).exec(status)?.[1]) / 1024);
  return { now: read('VmRSS'), peak: read('VmHWM') };
}
