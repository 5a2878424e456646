import { setTimeout as sleep } from 'node:timers/promises';
import type { Numbered } from '../fixture/format.js';
import type { ReplayContext } from './replay-context.js';

/** The steps to play. The other side's keep-alives are left out: they come with time, and are answered as they come. */
export function scriptOf({ fixture, side }: ReplayContext): Numbered[] {
  const keepAlives = new Set<string>();
  return fixture.steps.filter((step) => {
    if (!('message' in step)) return true;
    const { type, echo } = step.message;
    const key = `${step.conn} ${step.id}`;
    if (step.from === side) return !(type === 'pong' && keepAlives.delete(key));
    if (type !== 'ping' || echo !== undefined) return true;
    keepAlives.add(key);
    return false;
  });
}

export function byConnection(steps: readonly Numbered[]): Map<number, Numbered[]> {
  const scripts = new Map<number, Numbered[]>();
  for (const step of steps) {
    if (!('conn' in step)) continue;
    if (!scripts.has(step.conn)) scripts.set(step.conn, []);
    scripts.get(step.conn)!.push(step);
  }
  return scripts;
}

/** Keeps the recorded pause before each of our steps. Pauses count from the step before, so none is ever cut. */
export class Pacer {
  readonly #stage: ReplayContext;
  #lastMs: number | undefined;

  constructor(stage: ReplayContext) {
    this.#stage = stage;
  }

  /** Waits if the step is ours. Gives the time that the other side has for a step of its own. */
  async before(step: Numbered): Promise<number> {
    const { side, options } = this.#stage;
    const gap = Math.max(0, step.ms - (this.#lastMs ?? step.ms));
    this.#lastMs = step.ms;
    const isOurs = 'from' in step ? step.from === side : side === 'dialer';
    const pause = Math.min(gap * options.timeScale, 2 ** 31 - 1);
    if (isOurs && pause > 0) await sleep(pause);
    return options.timeoutMs + Math.ceil(gap);
  }
}

export function isRefusal(step: Numbered | undefined): boolean {
  return step !== undefined && 'close' in step && step.close === 'refused';
}

/** If the recording broke off first, the other side may well have had more to say. */
export function isRecordedToTheEnd({ fixture }: ReplayContext, script: readonly Numbered[]): boolean {
  const close = script.find((step) => 'close' in step);
  return close ? close.from !== 'recorder' : fixture.cutShort === undefined;
}
