import { setTimeout as sleep } from 'node:timers/promises';

const MAX_PAUSE_MS = 25;

/** Repeats `check` until it does not throw, and gives its result. After `timeout` milliseconds its error stands. */
export async function eventually<T>(check: () => T | Promise<T>, { timeout = 60_000 } = {}): Promise<T> {
  const deadline = performance.now() + timeout;
  for (let pause = 1; ; pause = Math.min(2 * pause, MAX_PAUSE_MS)) {
    const began = performance.now();
    try {
      return await check();
    } catch (error) {
      if (performance.now() >= deadline) throw error;
    }
    // A costly check must leave some of the processor to what it waits for.
    await sleep(Math.max(pause, Math.min(performance.now() - began, 4 * MAX_PAUSE_MS)));
  }
}

/** A promise that the test settles. */
export function latch() {
  let open!: () => void;
  const opened = new Promise<void>((resolve) => (open = resolve));
  return { open, opened };
}

export const never = () => new Promise<never>(() => {});
