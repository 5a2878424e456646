// A site's JavaScript module, in a thread of its own: one that loops or exits cannot stall or end the logons.
import { once } from 'node:events';
import { pathToFileURL } from 'node:url';
import { Worker } from 'node:worker_threads';
import { messageOf } from '../../../support/errors.js';

const HEAP_MB = 128;

const THREAD = `
  import('node:worker_threads').then(({ parentPort, workerData }) => {
    parentPort.on('message', async (input) => {
      try {
        const { default: handle } = await import(workerData);
        if (typeof handle !== 'function') throw new Error('its default export is not a function');
        parentPort.postMessage({ output: JSON.stringify(await handle(input)) });
      } catch (error) {
        parentPort.postMessage({ failure: String(error?.message ?? error) });
      }
    });
  });`;

interface ScriptModuleReply {
  readonly output?: string;
  readonly failure?: string;
}

export class ScriptModule {
  readonly #path: string;
  #worker: Worker | undefined;

  constructor(path: string) {
    this.#path = path;
  }

  /** Gives what the module returned, as JSON. After any failure the next call loads it afresh, in a new thread. */
  async call(input: unknown, signal: AbortSignal): Promise<string> {
    const worker = (this.#worker ??= this.#start());
    const finished = new AbortController();
    const options = { signal: finished.signal };
    signal.addEventListener('abort', () => finished.abort(), options);
    try {
      worker.postMessage(input);
      const [{ output = '', failure }] = (await Promise.race([
        once(worker, 'message', options),
        once(worker, 'exit', options).then(([status]) => [{ failure: `it exited with status ${String(status)}` }]),
      ])) as [ScriptModuleReply];
      if (failure !== undefined) throw new Error(failure);
      return output;
    } catch (error) {
      this.close();
      throw new Error(messageOf(error), { cause: error });
    } finally {
      finished.abort();
    }
  }

  close(): void {
    // Not awaited: a thread that is stuck in a system call ends only when the call does.
    void this.#worker?.terminate();
    this.#worker = undefined;
  }

  #start(): Worker {
    const worker = new Worker(THREAD, {
      eval: true,
      workerData: pathToFileURL(this.#path).href,
      env: { PATH: process.env.PATH },
      execArgv: [],
      resourceLimits: { maxOldGenerationSizeMb: HEAP_MB },
      // What it prints could hold a password.
      stdout: true,
      stderr: true,
    });
    worker.stdout.resume();
    worker.stderr.resume();
    const forget = (): void => {
      if (this.#worker === worker) this.#worker = undefined;
    };
    return worker.on('error', forget).on('exit', forget);
  }
}
