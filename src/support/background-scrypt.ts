// scrypt on threads that yield the processor to everything else. Node's own pool has no such setting.
import type { ScryptOptions } from 'node:crypto';
import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { systemClock, type Timer } from './time.js';

/** Only Linux gives each thread a priority of its own. Elsewhere the call would slow the whole process. */
export const HAS_THREAD_PRIORITY = process.platform === 'linux';

/** On a busy processor, such a thread still gets about a tenth of an ordinary one's time. */
const NICENESS = 10;
/** An idle thread holds about 10 MB. */
const IDLE_MS = 5000;

const PROGRAM = `
  const { parentPort } = require('node:worker_threads');
  const { scryptSync } = require('node:crypto');
  const os = require('node:os');
  try {
    os.setPriority(Math.min(19, os.getPriority() + ${NICENESS}));
  } catch {
    // A sandbox may forbid it. The hashes are needed all the same.
  }
  parentPort.on('message', (values) => parentPort.postMessage(scryptSync(...values)));`;

/** It starts a thread for each hash that is under way at once, so the caller keeps those few. */
export class BackgroundScrypt {
  readonly #idle = new Map<Worker, Timer>();

  async derive(input: string, salt: Buffer, length: number, options: ScryptOptions): Promise<Buffer> {
    const worker = this.#take();
    worker.ref();
    // A small Buffer is a view of a shared pool, all of which would be copied.
    worker.postMessage([input, Uint8Array.from(salt), length, options]);
    // This rejects if the thread fails, which also ends it.
    const [key] = (await once(worker, 'message')) as [Uint8Array];
    worker.unref();
    const end = (): void => {
      this.#idle.delete(worker);
      void worker.terminate();
    };
    this.#idle.set(worker, systemClock.after(IDLE_MS, end, { background: true }));
    return Buffer.from(key);
  }

  #take(): Worker {
    for (const [worker, timer] of this.#idle) {
      timer.cancel();
      this.#idle.delete(worker);
      return worker;
    }
    return new Worker(PROGRAM, { eval: true, execArgv: [], resourceLimits: { maxYoungGenerationSizeMb: 1 } });
  }
}
