// One site exit in a thread of its own, where a loop, a crash or process.exit can harm nothing else.
import { pathToFileURL } from 'node:url';
import { Worker } from 'node:worker_threads';
import { FanoutError, messageOf } from '../../support/errors.js';
import type { Clock } from '../../support/time.js';

// Call 0 is the loading of the module. What an exit throws may quote a password, so only its kind and place come back.
const PROGRAM = `
  const { parentPort, workerData } = require('node:worker_threads');
  const placeOf = (error) => /^ +at .*/m.exec(String(error?.stack).slice(String(error).length))?.[0].trim() ?? '';
  const faultOf = (error) => ('It threw ' + (error instanceof Error ? error.name : 'a value') + ' ' + placeOf(error)).trim();
  const serve = (exit) => {
    if (typeof exit !== 'function') throw new Error('Its default export is not a function');
    parentPort.on('message', async ({ id, argument }) => {
      try {
        parentPort.postMessage({ id, value: await exit(argument) });
      } catch (error) {
        parentPort.postMessage({ id, fault: faultOf(error) });
      }
    });
    parentPort.postMessage({ id: 0 });
  };
  import(workerData)
    .then((module) => serve(module.default))
    .catch((error) => parentPort.postMessage({ id: 0, fault: String(error) }));
`;

const LOAD_MS = 10_000;
const HEAP_MB = 256;

interface ExitWorkerReply {
  readonly id: number;
  readonly value?: unknown;
  readonly fault?: string;
}

export class ExitWorker {
  /** Rejects if the module cannot be loaded. */
  readonly loaded: Promise<unknown>;
  readonly #worker: Worker;
  readonly #clock: Clock;
  readonly #calls = new Map<number, (reply: ExitWorkerReply) => void>();
  #lastId = 0;
  #callsUnderWay = 0;
  #retired = false;
  #ending: string | undefined;

  constructor(path: string, clock: Clock) {
    this.#clock = clock;
    const options = { eval: true, execArgv: [], resourceLimits: { maxOldGenerationSizeMb: HEAP_MB } };
    this.#worker = new Worker(PROGRAM, { ...options, workerData: pathToFileURL(path).href });
    this.#worker.on('message', (reply: ExitWorkerReply | null) => reply && this.#calls.get(reply.id)?.(reply));
    this.#worker.on('error', (error: unknown) =>
      this.#end(`It crashed${error instanceof Error ? ` with ${error.name}` : ''}`),
    );
    this.#worker.on('exit', () => this.#end('It ended its thread'));
    this.#worker.unref();
    this.loaded = this.#awaitReply(0, LOAD_MS);
    this.loaded.catch((error: unknown) => this.#end(messageOf(error)));
  }

  get takesCalls(): boolean {
    return !this.#retired;
  }

  /** Rejects if the exit throws, ends, or takes too long. */
  async call(argument: unknown, timeoutMs: number): Promise<unknown> {
    this.#callsUnderWay++;
    try {
      await this.loaded;
      if (this.#ending !== undefined) throw new FanoutError(this.#ending);
      const id = ++this.#lastId;
      this.#worker.postMessage({ id, argument });
      return await this.#awaitReply(id, timeoutMs);
    } finally {
      this.#callsUnderWay--;
      if (this.#retired) this.retire();
    }
  }

  /** Ends the thread once the calls under way have ended. */
  retire(): void {
    this.#retired = true;
    if (this.#callsUnderWay === 0) void this.#worker.terminate();
  }

  #awaitReply(id: number, timeoutMs: number): Promise<unknown> {
    return new Promise((resolve, reject) => {
      const settle = ({ value, fault }: ExitWorkerReply): void => {
        timer.cancel();
        this.#calls.delete(id);
        if (fault === undefined) resolve(value);
        else reject(new FanoutError(fault));
      };
      const timer = this.#clock.after(timeoutMs, () => {
        settle({ id, fault: `It gave no answer within ${timeoutMs} ms` });
        this.retire();
      });
      this.#calls.set(id, settle);
    });
  }

  #end(fault: string): void {
    this.#ending ??= fault;
    for (const [id, settle] of this.#calls) settle({ id, fault });
    this.retire();
  }
}
