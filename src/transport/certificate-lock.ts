import { mkdirSync } from 'node:fs';
import { FanoutError } from '../support/errors.js';
import type { Site } from '../support/site.js';
import { tryLockFile } from '../support/sqlite.js';
import { sleep, type Clock } from '../support/time.js';

const RETRY_MS = 20;
const MAX_WAIT_MS = 10_000;

/** A core, a gateway, a Receiver and commands may share certs/. Two writers at once could part a key from its certificate. */
export async function withCertificateLock<Result>(site: Site, clock: Clock, write: () => Result): Promise<Result> {
  mkdirSync(site.path('run'), { recursive: true, mode: 0o700 });
  for (const began = clock.monotonic(); clock.monotonic() - began < MAX_WAIT_MS; await sleep(clock, RETRY_MS)) {
    const unlock = tryLockFile(site.path('run', 'certificates.lock'));
    if (!unlock) continue;
    try {
      return write();
    } finally {
      unlock();
    }
  }
  throw new FanoutError(`Another process keeps ${site.path('certs')} locked.`);
}
