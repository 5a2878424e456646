// A core or a gateway from dist/, in a process of its own.
import { execFileSync, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import type { Site } from '../../../../src/support/site.js';
import { startFanout } from '../../../harness/cli.js';
import { memoryOf, type RunningProcess } from '../../../harness/processes.js';
import { findProgram } from '../../../harness/programs.js';
import { until, type Trial } from '../trial.js';

const CLOCK = new URL('shifted-clock.mjs', import.meta.url).href;
const READY = { core: 'AUDG001I', gateway: 'ASC0001I' };
const HEAP_MB = 128;
/** Everything that the process can write to: heap, buffers, TLS, scrypt and the stacks of its threads. */
const DATA_MB = 512;

export type Part = keyof typeof READY;

interface ServerOptions {
  /** For findings, where there are two of a part. */
  readonly name?: string;
  /** A module to load in place of the one that shifts the clock, and its environment. */
  readonly preload?: string;
  readonly env?: Record<string, string>;
}

export class Server {
  readonly name: string;
  readonly #trial: Trial;
  readonly #options: ServerOptions;
  /** The present process, or the last. */
  #process: RunningProcess | undefined;
  /** Undefined while none runs. */
  #child: ChildProcess | undefined;
  #ended: Promise<number | null> = Promise.resolve(null);
  #mayEnd = false;

  constructor(
    trial: Trial,
    readonly part: Part,
    readonly site: Site,
    options: ServerOptions = {},
  ) {
    this.name = options.name ?? part;
    this.#options = options;
    this.#trial = trial;
  }

  get output() {
    return this.#process?.output() ?? '';
  }

  get isReady() {
    return this.#child !== undefined && this.output.includes(READY[this.part]);
  }

  /** Every server runs under a cap on memory. To end without being told to is a finding. */
  launch() {
    const { preload = CLOCK, env } = this.#options;
    const cap = findProgram('prlimit') ? ['prlimit', `--data=${DATA_MB << 20}`] : [];
    const node = [...cap, process.execPath, `--max-old-space-size=${HEAP_MB}`, '--import', preload];
    this.#process = startFanout(['--site', this.site.root, this.part], { node, env, ipc: preload === CLOCK });
    this.#child = this.#process.child;
    this.#mayEnd = false;
    this.#ended = once(this.#child, 'close').then(([status, signal]) => {
      this.#child = undefined;
      if (!this.#mayEnd) this.#trial.fail(`The ${this.name} ended by itself (${status ?? signal}): ${this.lastWords}`);
      return status;
    });
  }

  get lastWords() {
    return this.output.trim().split('\n').slice(-3).join(' | ');
  }

  async ready() {
    await until(`the ${this.name} to start`, () => this.isReady || !this.#child);
    if (!this.isReady) throw new Error(`The ${this.name} did not start`);
  }

  start() {
    this.launch();
    return this.ready();
  }

  /** For a start that may be refused. Resolves to the exit status, or to undefined if it serves. */
  async tryToStart() {
    this.launch();
    this.#mayEnd = true;
    await until(`the ${this.name} to start or end`, () => this.isReady || !this.#child);
    this.#mayEnd = false;
    return this.isReady ? undefined : this.#ended;
  }

  async kill() {
    this.#noteMemory();
    this.#mayEnd = true;
    this.#child?.kill('SIGKILL');
    await this.#ended;
  }

  async stop() {
    if (!this.#child) return;
    this.#noteMemory();
    this.#mayEnd = true;
    this.#child.kill('SIGTERM');
    await until(`the ${this.name} to stop`, () => !this.#child);
    const status = await this.#ended;
    if (status !== 0) this.#trial.fail(`The ${this.name} stopped with status ${status}: ${this.lastWords}`);
  }

  freeze(frozen: boolean) {
    this.#child?.kill(frozen ? 'SIGSTOP' : 'SIGCONT');
  }

  async shiftClock(ms: number) {
    this.#child!.send(ms);
    await once(this.#child!, 'message');
  }

  /** With a file size limit of 0 every write fails, also to files that are open already. */
  refuseWrites(refuse: boolean) {
    execFileSync('prlimit', [`--pid=${this.#child!.pid}`, `--fsize=${refuse ? 0 : 'unlimited'}:`]);
  }

  #noteMemory() {
    const peak = this.#child && memoryOf(this.#process!).peak;
    if (peak) this.#trial.noteHighest(`peak memory of the ${this.part}, MB`, peak);
  }
}
