import { sleep, systemClock } from '../../support/time.js';
import type { Numbered } from '../fixture/format.js';
import type { ReplayContext } from './replay-context.js';

/** A core asks these when its clock or an administrator says so, which a replay cannot bring about (ASK-1). */
export function isCoreQuestion(type: string): boolean {
  return type === 'getLogons' || type === 'forecastLogon';
}

/**
 * The steps to play. The other side's keep-alives are left out: they come with time, and are answered as they come. So
 * are a core's questions, which are refused as they come.
 */
export function scriptOf({ fixture, side, judge }: ReplayContext): Numbered[] {
  const keepAlives = new Set<string>();
  const questions = new Set<string>();
  return fixture.steps.filter((step) => {
    if (!('message' in step)) return true;
    const { type, echo } = step.message;
    const key = `${step.conn} ${step.id}`;
    if (step.from === 'acceptor' && isCoreQuestion(type)) return !questions.add(key);
    if (step.from === 'dialer' && ['logons', 'forecast', 'refusal'].includes(type) && questions.delete(key))
      return false;
    if (step.from === side) return !(type === 'pong' && keepAlives.delete(key));
    if (type !== 'ping' || (echo !== undefined && !judge)) return true;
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
  readonly #context: ReplayContext;
  #lastMs: number | undefined;

  constructor(context: ReplayContext) {
    this.#context = context;
  }

  /** Waits if the step is ours. Gives the time that the other side has for a step of its own. */
  async before(step: Numbered): Promise<number> {
    const { side, options } = this.#context;
    const gap = Math.max(0, step.ms - (this.#lastMs ?? step.ms));
    this.#lastMs = step.ms;
    const isOurs = 'from' in step ? step.from === side : side === 'dialer';
    const pause = gap * options.timeScale;
    if (isOurs && pause > 0) await sleep(systemClock, pause);
    return options.timeoutMs + Math.ceil(gap);
  }
}

export function isRefusal(step: Numbered | undefined): boolean {
  return step !== undefined && 'close' in step && step.close === 'refused';
}

/** Whether the fixture has all that was sent on this connection. If not, further frames are no fault. */
export function isRecordedToTheEnd({ fixture }: ReplayContext, script: readonly Numbered[]): boolean {
  const close = script.find((step) => 'close' in step);
  return close ? close.from !== 'recorder' : fixture.cutShort === undefined;
}
