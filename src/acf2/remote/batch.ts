// Applies a Receiver's units, one for each event, to a host that has no transactions and whose jobs take seconds.
//
// 1. Plan every unit against the mirror, and note which records it reads and writes. LIST those on the host, and plan
//    again until no plan looks at a record that has not been listed (planning.ts).
// 2. Take the units that touch nothing that an earlier one touches. They form a round: they share jobs, and fail singly.
// 3. Cut each plan into stages (tasks.ts). What builds on an INSERT, or deletes, waits until the stage before it is done.
// 4. Save the open tasks, then send the next stage of each in one job, which ends by listing the records again. A step is
//    done only if that listing shows its effect (host-session.ts). Repeat until every task has ended or failed.
// 5. In one commit, record the round's events and links, and drop the saved tasks. Then go back to 1 with the other units.
//
// After a crash, the next holder of the lease finishes the saved tasks first, since half a rename cannot be planned
// afresh. A step whose effect is already on the host is not sent again. Passwords are never saved: their events come again.
import { FanoutError } from '../../support/errors.js';
import { formatMessage } from '../../support/message-ids.js';
import { withoutUnsafeFields } from '../model/cards.js';
import { BY_RECEIVER } from '../model/changes.js';
import type { AcfCommand } from '../model/commands.js';
import type { Fence, HostView, UnitOutcome, UnitPlan, StateChange, Unit } from '../model/host.js';
import type { RemoteContext } from './context.js';
import { isInsert } from './effects.js';
import type { ReadWriteSet } from './read-write-set.js';
import { stateKey } from './saved-state.js';
import { planAtHost, areIndependent } from './planning.js';
import { ALL_ROLES, recordOf, type RecordId } from './listed-records.js';
import { stagesOf, type HostTask } from './tasks.js';
import { renderOptions, summary, type HostSession } from './host-session.js';

export class HostBatch {
  readonly #context: RemoteContext;
  readonly #session: HostSession;
  readonly #fence: Fence;

  constructor(context: RemoteContext, session: HostSession, fence: Fence) {
    this.#context = context;
    this.#session = session;
    this.#fence = fence;
  }

  /** Finishes what a crash or a failure left unfinished. The host's records say which steps are done already. */
  async resume(): Promise<void> {
    const { mirror, options } = this.#context;
    const tasks = mirror.state.get('tasks', '');
    if (!tasks) return;
    await this.#session.read(tasks.flatMap(recordsOf));
    const ended = await this.#carryOut(tasks.map((task) => this.#rechecked(task)));
    const failed = ended.filter(({ failure }) => failure !== undefined).length;
    const text = `Took up ${tasks.length} interrupted events. ${failed} of them will be planned afresh`;
    options.log.info({ id: 'FOZ034I' }, text);
  }

  /** Each round takes the units that depend on no earlier one, and the rest are then planned on what came of those. */
  async apply<P extends UnitPlan>(units: readonly Unit<P>[]): Promise<UnitOutcome<P>[]> {
    const outcomes = new Array<UnitOutcome<P>>(units.length);
    let waiting = units.map((unit, index) => ({ unit, index }));
    while (waiting.length > 0) {
      const left = waiting.map(({ unit }) => unit);
      const planned = await planAtHost(this.#context.database, this.#session, this.#fence, left);
      const isIndependent = areIndependent(planned);
      const round = waiting.flatMap(({ index }, position) => {
        if (!isIndependent[position]) return [];
        const { outcome, accesses } = planned[position]!;
        outcomes[index] = outcome;
        if (!outcome.applied) return [];
        const commands = outcome.commands.map((command) => this.#withoutUnsafeFields(command));
        outcomes[index] = { ...outcome, commands };
        return [
          { index, task: { ...this.#taskOf(commands, outcome.plan.state, accesses), cause: outcome.plan.cause } },
        ];
      });
      const ended = await this.#carryOut(round.map(({ task }) => task));
      ended.forEach(({ failure }, position) => {
        if (failure !== undefined) outcomes[round[position]!.index] = { applied: false, reason: failure };
      });
      waiting = waiting.filter((_, position) => !isIndependent[position]);
    }
    return outcomes;
  }

  /** A field that cannot go on a card is left out. If it failed the event, users could block their own disabling with an odd name. */
  #withoutUnsafeFields(command: AcfCommand): AcfCommand {
    const { options, mirror } = this.#context;
    return withoutUnsafeFields(command, renderOptions(options, mirror), (why) =>
      options.log.warn({ id: 'FOZ032W' }, `${recordOf(command)}: ${why}`),
    );
  }

  #taskOf(commands: readonly AcfCommand[], state: readonly StateChange[], { records }: ReadWriteSet): HostTask {
    const { listed } = this.#session;
    const renamedPrivileged = commands.flatMap((command) =>
      command.kind === 'renameLogonid' && listed.isPrivileged(command.logonid) ? command.to : [],
    );
    const logonids = [...records].flatMap((record) => /^LID (.+)/.exec(record)?.[1] ?? []);
    return {
      stages: stagesOf(commands, this.#context.options.sendPasswords),
      done: [],
      ordinary: logonids.filter((name) => !listed.isPrivileged(name) && !renamedPrivileged.includes(name)),
      passwords: commands.filter((command) => command.kind === 'storePassword' || command.kind === 'erasePassword'),
      state,
    };
  }

  /** Days may have passed since it was planned. */
  #rechecked(task: HostTask): HostTask {
    const { listed } = this.#session;
    const isDoubtful = (name: string): boolean =>
      listed.isPrivileged(name) || listed.problem(`LID ${name}`) !== undefined;
    const doubtful = task.ordinary.find(isDoubtful);
    return doubtful === undefined ? task : { ...task, failure: `${doubtful} may have gained a privilege.` };
  }

  async #carryOut(planned: readonly HostTask[]): Promise<readonly HostTask[]> {
    const isOpen = ({ stages, failure }: HostTask): boolean => stages.length > 0 && failure === undefined;
    let tasks = planned;
    // A password that a logon queued earlier must not land after the event's.
    await this.#context.queue.dropPasswords(tasks.flatMap(({ passwords }) => passwords.map(({ logonid }) => logonid)));
    while (tasks.some(isOpen)) {
      await this.#write(() => ({ commands: [], state: [saveOpenTasks(tasks.filter(isResumable))] }));
      const causes = new Map(
        tasks.filter(isOpen).flatMap(({ stages, cause }) => stages[0]!.map((step) => [step, cause] as const)),
      );
      const failures = await this.#session.change([...causes.keys()], (step) => causes.get(step) ?? BY_RECEIVER);
      tasks = tasks.map((task) => {
        if (!isOpen(task)) return task;
        const [stage = [], ...stages] = task.stages;
        const confirmed = stage.filter((step) => !failures.has(step));
        const done = [...task.done, ...confirmed.map(summary)];
        const inserted = [...(task.inserted ?? []), ...confirmed.filter(isInsert).map(recordOf)];
        const message = stage.map((step) => failures.get(step)).find(Boolean);
        if (message === undefined) return { ...task, stages, done, inserted };
        const failure = formatMessage(message);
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
    const [outcome] = await this.#context.database.apply(this.#fence, [unit]);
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

/** No password is saved. After a crash its event simply comes again. */
function isResumable({ stages, passwords, failure }: HostTask): boolean {
  return failure === undefined && ![...stages.flat(), ...passwords].some(({ kind }) => kind === 'storePassword');
}

function saveOpenTasks(tasks: readonly HostTask[]): StateChange {
  return { kind: 'remember', key: stateKey('tasks', ''), value: tasks.length > 0 ? JSON.stringify(tasks) : undefined };
}

/** One commit marks the events as applied, and drops the saved tasks. */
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
