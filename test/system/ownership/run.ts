// Runs a history: each step, then a poll and a run of the Receiver unless those are down, and the judges after each.
import { setLocalPassword, workOf } from './commands.js';
import { DEFAULT_SETUP, formatSteps, MODEL, type History, type Setup, type Step } from './history.js';
import { count, Violation } from './invariants.js';
import { judgeHolds, judgeRecords, judgeSettled } from './judge-records.js';
import { Model } from './model.js';
import { Rig } from './rig.js';

/** Every history ends by trying all passwords, mending every fault, and trying them again. */
const MENDING: Step[] = [['coreUp'], ['pollsResume'], ['resend'], ['receiverUp']];
const TRYING: Step[] = [
  ['tryAll', 'outage'],
  ['tryAll', 'online'],
];

export class Failure extends Error {
  readonly invariant: number | undefined;

  constructor(
    readonly history: History,
    cause: unknown,
  ) {
    const what = cause instanceof Violation ? cause.message : (cause as Error).stack;
    super(`${what}\n--replay '${formatSteps(history.steps)}' --setup '${JSON.stringify(history.setup)}'`);
    this.invariant = cause instanceof Violation ? cause.invariant : undefined;
  }
}

export class Run {
  readonly #taken: Step[] = [];

  constructor(
    readonly model: Model,
    readonly rig: Rig,
  ) {}

  static async of(given: Partial<Setup>, body: (run: Run) => Promise<void>) {
    const setup = { ...DEFAULT_SETUP, ...given };
    const run = new Run(new Model(setup), await Rig.start(setup));
    try {
      run.model.newLogonid(MODEL, '');
      await setLocalPassword(run.model, run.rig, MODEL);
      await body(run);
      await run.#end();
      count('histories');
    } catch (error) {
      const unusual = Object.entries(setup).filter(([key, value]) => value !== DEFAULT_SETUP[key as keyof Setup]);
      throw new Failure({ setup: Object.fromEntries(unusual), steps: run.#taken }, error);
    } finally {
      await run.rig.close();
    }
  }

  applies(step: Step) {
    return workOf(step, this.model, this.rig) !== undefined;
  }

  async take(step: Step) {
    this.#taken.push(step);
    count(`step ${step[0]}`);
    await this.#carryOut(step);
  }

  async #end() {
    const mending = MENDING.some((step) => this.applies(step)) ? [...MENDING, ...TRYING] : [];
    for (const step of [...TRYING, ...mending, TRYING[0]]) if (this.applies(step)) await this.#carryOut(step);
  }

  async #carryOut(step: Step) {
    const { model, rig } = this;
    await workOf(step, model, rig)!();
    if (model.coreIsUp && model.isPolling) {
      if (await rig.directoryHasChanged()) await rig.poll();
      model.poll();
    }
    model.liftBars();
    await judgeRecords(model, rig);
    judgeHolds(model, rig);
    if (model.coreIsUp && model.receiverIsUp && (await rig.receiverHasWork())) await this.#runReceiver();
  }

  async #runReceiver() {
    const { model, rig } = this;
    await rig.runReceiver();
    await judgeRecords(model, rig);
    judgeHolds(model, rig);
    const isParked = await rig.hasParkedEvents();
    model.receiverHasRun(!isParked);
    model.liftBars();
    if (isParked) count('a Receiver leaves events parked');
    else judgeSettled(model, rig);
  }
}

/** Rejects with a Failure if an invariant is broken, or a step does not apply. */
export function replay({ setup, steps }: History) {
  return Run.of(setup, async (run) => {
    for (const step of steps) {
      if (!run.applies(step)) throw new Error(`The step ${step.join(' ')} does not apply.`);
      await run.take(step);
    }
  });
}
