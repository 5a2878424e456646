// Applies a Receiver's units to the host. The work in hand is noted before each job, so that whoever holds the lease
// next can finish it: half a rename could not be planned afresh.
import { FanoutError } from '../../support/errors.js';
import { withoutUnsafeFields } from '../model/cards.js';
import type { AcfCommand } from '../model/commands.js';
import type { EmbeddedAcf2 } from '../embedded/embedded-acf2.js';
import type { Fence, HostView, UnitOutcome, UnitPlan, StateChange, Unit } from '../model/host.js';
import { isInsert } from './effects.js';
import type { PendingChangeQueue } from './pending-changes.js';
import type { ReadWriteSet } from './read-write-set.js';
import type { Mirror } from './mirror.js';
import { stateKey } from './saved-state.js';
import type { ZosmfOptions } from '../zosmf/options.js';
import { planAtHost, areIndependent } from './planning.js';
import { ALL_ROLES, recordOf, type RecordId } from './listed-records.js';
import { stagesOf, type HostTask } from './tasks.js';
import { renderOptions, summary, type HostSession } from './host-session.js';

export interface HostBatchOptions {
  readonly options: ZosmfOptions;
  readonly database: EmbeddedAcf2;
  readonly mirror: Mirror;
  readonly queue: PendingChangeQueue;
}

export class HostBatch {
  readonly #parts: HostBatchOptions;
  readonly #visit: HostSession;
  readonly #fence: Fence;

  constructor(parts: HostBatchOptions, visit: HostSession, fence: Fence) {
    this.#parts = parts;
    this.#visit = visit;
    this.#fence = fence;
  }

  /** Finishes what a crash or a failure left in hand. The host's records say which steps are done already. */
  async resume(): Promise<void> {
    const { mirror, options } = this.#parts;
    const tasks = mirror.notes.get('tasks', '');
    if (!tasks) return;
    await this.#visit.read(tasks.flatMap(recordsOf));
    const ended = await this.#carryOut(tasks.map((task) => this.#rechecked(task)));
    const failed = ended.filter(({ failure }) => failure !== undefined).length;
    const text = `Took up ${tasks.length} interrupted events. ${failed} of them will be planned afresh`;
    options.log.info({ id: 'FOZ034I' }, text);
  }

  /** Each round takes the units that count on no earlier one, and the rest are then planned on what came of those. */
  async apply<P extends UnitPlan>(units: readonly Unit<P>[]): Promise<UnitOutcome<P>[]> {
    const outcomes = new Array<UnitOutcome<P>>(units.length);
    let waiting = units.map((unit, index) => ({ unit, index }));
    while (waiting.length > 0) {
      const left = waiting.map(({ unit }) => unit);
      const drafts = await planAtHost(this.#parts.database, this.#visit, this.#fence, left);
      const isFree = areIndependent(drafts);
      const round = waiting.flatMap(({ index }, position) => {
        if (!isFree[position]) return [];
        const { outcome, footprint } = drafts[position]!;
        outcomes[index] = outcome;
        if (!outcome.applied) return [];
        const commands = outcome.commands.map((command) => this.#safe(command));
        outcomes[index] = { ...outcome, commands };
        return [{ index, task: this.#taskOf(commands, outcome.plan.state, footprint) }];
      });
      const ended = await this.#carryOut(round.map(({ task }) => task));
      ended.forEach(({ failure }, position) => {
        if (failure !== undefined) outcomes[round[position]!.index] = { applied: false, reason: failure };
      });
      waiting = waiting.filter((_, position) => !isFree[position]);
    }
    return outcomes;
  }

  /** To park the event would let users hold back their own disabling, with an odd character in their name. */
  #safe(command: AcfCommand): AcfCommand {
    const { options, mirror } = this.#parts;
    return withoutUnsafeFields(command, renderOptions(options, mirror), (why) =>
      options.log.warn({ id: 'FOZ032W' }, `${recordOf(command)}: ${why}`),
    );
  }

  #taskOf(commands: readonly AcfCommand[], state: readonly StateChange[], { records }: ReadWriteSet): HostTask {
    const { readings } = this.#visit;
    const heirs = commands.flatMap((command) =>
      command.kind === 'renameLogonid' && readings.isPrivileged(command.logonid) ? command.to : [],
    );
    const logonids = [...records].flatMap((record) => /^LID (.+)/.exec(record)?.[1] ?? []);
    return {
      stages: stagesOf(commands, this.#parts.options.sendPasswords),
      done: [],
      ordinary: logonids.filter((name) => !readings.isPrivileged(name) && !heirs.includes(name)),
      passwords: commands.filter((command) => command.kind === 'storePassword' || command.kind === 'erasePassword'),
      state,
    };
  }

  /** Days may have passed since it was planned. */
  #rechecked(task: HostTask): HostTask {
    const { readings } = this.#visit;
    const isDoubtful = (name: string): boolean =>
      readings.isPrivileged(name) || readings.problem(`LID ${name}`) !== undefined;
    const doubtful = task.ordinary.find(isDoubtful);
    return doubtful === undefined ? task : { ...task, failure: `${doubtful} may have gained a privilege.` };
  }

  async #carryOut(planned: readonly HostTask[]): Promise<readonly HostTask[]> {
    const isOpen = ({ stages, failure }: HostTask): boolean => stages.length > 0 && failure === undefined;
    let tasks = planned;
    // A password that a logon queued earlier must not land after the event's.
    await this.#parts.queue.dropPasswords(tasks.flatMap(({ passwords }) => passwords.map(({ logonid }) => logonid)));
    while (tasks.some(isOpen)) {
      await this.#write(() => ({ commands: [], state: [saveOpenTasks(tasks.filter(isResumable))] }));
      const failures = await this.#visit.change(tasks.filter(isOpen).flatMap(({ stages }) => stages[0]!));
      tasks = tasks.map((task) => {
        if (!isOpen(task)) return task;
        const [stage = [], ...stages] = task.stages;
        const confirmed = stage.filter((step) => !failures.has(step));
        const done = [...task.done, ...confirmed.map(summary)];
        const inserted = [...(task.inserted ?? []), ...confirmed.filter(isInsert).map(recordOf)];
        const failure = stage.map((step) => failures.get(step)).find(Boolean);
        if (failure === undefined) return { ...task, stages, done, inserted };
        return {
          ...task,
          inserted,
          failure: done.length === 0 ? failure : `${failure} Done already: ${done.join('; ')}.`,
        };
      });
    }
    await this.#write((view) => closingPlan(tasks, view));
    return tasks;
  }

  async #write(unit: Unit): Promise<void> {
    const [outcome] = await this.#parts.database.apply(this.#fence, [unit]);
    if (outcome?.applied === false) throw new FanoutError(`The mirror cannot record the work: ${outcome.reason}`);
  }
}

function recordsOf({ stages, ordinary }: HostTask): RecordId[] {
  const records = stages.flat().flatMap((step): RecordId[] => {
    if ('role' in step) return [ALL_ROLES];
    return 'using' in step && step.using !== undefined ? [recordOf(step), `LID ${step.using}`] : [recordOf(step)];
  });
  return [...records, ...ordinary.map((name): RecordId => `LID ${name}`)];
}

/** No password is noted. After a crash its event simply comes again. */
function isResumable({ stages, passwords, failure }: HostTask): boolean {
  return failure === undefined && ![...stages.flat(), ...passwords].some(({ kind }) => kind === 'storePassword');
}

function saveOpenTasks(tasks: readonly HostTask[]): StateChange {
  return { kind: 'remember', key: stateKey('tasks', ''), value: tasks.length > 0 ? JSON.stringify(tasks) : undefined };
}

/** One commit marks the events as applied, and the work as no longer in hand. */
function closingPlan(tasks: readonly HostTask[], view: HostView): UnitPlan {
  const commands = tasks.flatMap(({ passwords, failure }): readonly AcfCommand[] => {
    const present = passwords.filter(({ logonid }) => view.logonid(logonid));
    // The new password did not reach the host, but the old one is stale all the same.
    return failure === undefined ? present : present.map(({ logonid }) => ({ kind: 'erasePassword', logonid }));
  });
  return {
    commands,
    state: [
      ...tasks.flatMap((task) => (task.failure === undefined ? task.state : linksToInserted(task, view))),
      saveOpenTasks([]),
    ],
  };
}

/** A record that a failed task did make is its object's. Otherwise the next try would find it the host's, and be held. */
function linksToInserted({ state, inserted = [] }: HostTask, view: HostView): StateChange[] {
  return state.filter((change) => {
    if (change.kind !== 'link') return false;
    const { objectId, kind, name } = change.link;
    const isInserted = inserted.includes(`${kind === 'role' ? 'ROLE' : 'LID'} ${name}`);
    return isInserted && !view.linkOf(objectId) && !view.linkTo(kind, name);
  });
}
