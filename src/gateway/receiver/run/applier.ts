// Applies the events of one GET_EVENTS reply to the host: in order, and each at most once.
//
// 1. Each event becomes a unit: a function that plans ACF commands and ledger changes from the host's latest state. The
//    host applies a list of units as one batch, under the lease's fence, and each unit succeeds or fails by itself.
// 2. A unit also records its event's id for its object. An event that comes again after a crash is at or below that id,
//    and is reported as ignored. One whose object's previous event has failed is held back, and gets no result.
// 3. Events without scripts share a batch. An event with scripts ends the batch and goes alone: the BEFORE and INSTEAD
//    scripts, then its unit, then the AFTER scripts. Its id is recorded last, so a crash runs the scripts again.
// 4. A password that follows a rename or delete ends the batch too, since its user may be waiting for the freed name.
// 5. A failed event is parked at the core, but the access that it would have taken away is taken away all the same.
// 6. After each batch, the objects whose name has come free or whose adoption was approved are tried again.
import type { ChangeCause } from '../../../acf2/model/changes.js';
import type { AcfCommand, PreparedPassword } from '../../../acf2/model/commands.js';
import type {
  Fence,
  HostView,
  UnitOutcome,
  UnitPlan,
  ProvisioningHost,
  StateChange,
  Unit,
} from '../../../acf2/model/host.js';
import { withInsertPasswords } from '../../../acf2/model/random-password.js';
import { modelsOf, type ScriptSettings, type MemberSettings } from '../../../config/settings.js';
import type { ProvisioningEvent } from '../../../protocol/messages.js';
import { messageOf } from '../../../support/errors.js';
import { HasherBusyError } from '../../../support/passwords.js';
import { systemClock, type Clock } from '../../../support/time.js';
import { dueObjects, Ledger, type KnownObject } from '../../ownership/ledger.js';
import { attached } from '../../ownership/milestones.js';
import type { OwnershipPolicy } from '../../ownership/policy.js';
import { planEvent, planRetry, type EventPlan, type EventDisposition } from '../plan/handlers.js';
import type { PlanningRules } from '../plan/naming.js';
import { safeguardsFor } from '../plan/safeguards.js';
import { scriptInput } from '../scripts/input.js';
import { scriptsFor, type ScriptAnswer, type ScriptRunner } from '../scripts/runner.js';
import { Upkeep, type UpkeepNotice } from './upkeep.js';

export interface HandledEvent extends EventDisposition {
  readonly event: ProvisioningEvent;
  readonly commands: readonly AcfCommand[];
  /** Whether it had been applied before. */
  readonly repeated?: boolean;
}

/** An object that had waited for its name or for an approval, and has its record now. */
export interface RetriedObject {
  readonly entry: KnownObject;
  readonly commands: readonly AcfCommand[];
  readonly failure?: string;
  /** Set if it had its record, and only what its groups give it has changed. */
  readonly regranted?: boolean;
}

export interface ApplierOptions {
  readonly settings: MemberSettings;
  readonly policy: OwnershipPolicy;
  readonly host: ProvisioningHost;
  readonly fence: Fence;
  readonly scripts: ScriptRunner;
  /** Once it aborts, no further batch or script starts. */
  readonly signal: AbortSignal;
  readonly onRetried: (retried: RetriedObject) => void;
  readonly onUpkeep?: ((news: UpkeepNotice) => void) | undefined;
  /** Default: the system's. */
  readonly clock?: Clock | undefined;
}

interface BatchEvent {
  readonly event: ProvisioningEvent;
  /** The id of the same object's event before it in the reply. */
  readonly follows: number | undefined;
}

/** With no verdict, the event is held back behind one that failed. */
type BatchEventPlan = UnitPlan & { readonly verdict?: EventDisposition; readonly repeated?: boolean };

const NOTHING: UnitPlan = { commands: [], state: [] };

export class Applier {
  readonly #options: ApplierOptions;
  readonly #rules: PlanningRules;
  readonly #upkeep: Upkeep;

  constructor(options: ApplierOptions) {
    this.#options = options;
    const { settings, policy, host, fence, onUpkeep = () => undefined, clock = systemClock } = options;
    const holdsRenames = host.renamesByCopy === true && settings.acf2Rename === 'HOLD';
    this.#rules = { settings, policy, journal: fence.scope, holdsRenames };
    this.#upkeep = new Upkeep(this.#rules, host.view, (units) => this.#apply(units), onUpkeep, clock);
  }

  /** Raises the fence, which shuts out the lease's former holder, and finishes what that one left undone. */
  async open({ fullSync = false } = {}): Promise<void> {
    const { journal, settings } = this.#rules;
    const attachment = { fullSync, models: modelsOf(settings) };
    await this.#apply([(view) => ({ commands: [], state: attached(view, journal, attachment) })]);
    await this.#upkeep.reviewHeldAdoptions();
    await this.#upkeep.reviewHeldRenames();
    await this.#retryDue();
  }

  /** To be called each time that the journal is found drained. */
  async afterDrain(): Promise<void> {
    await this.#upkeep.afterDrain();
    await this.#retryDue();
  }

  /** Resolves once every effect is durable. Events that are held back, or that an abort comes before, are left out. */
  async apply(events: readonly ProvisioningEvent[]): Promise<HandledEvent[]> {
    const { settings, signal } = this.#options;
    const handled: HandledEvent[] = [];
    const latest = new Map<string, number>();
    let batch: BatchEvent[] = [];
    const flush = async (): Promise<void> => {
      handled.push(...(await this.#applyBatch(batch)));
      batch = [];
      await this.#retryDue();
    };
    for (const event of events) {
      const step = { event, follows: latest.get(event.object) };
      latest.set(event.object, event.id);
      const scripts = scriptsFor(settings, event);
      // The ledger keeps no password, so a user who waits for a name must have it before the password comes.
      const needsLogonid = event.kind === 'replicatePassword' && batch.some(mayFreeName);
      if (scripts.length > 0 || needsLogonid) await flush();
      if (scripts.length === 0) batch.push(step);
      else if (!signal.aborted) {
        handled.push(...(await this.#applyScripted(step, scripts)));
        await this.#retryDue();
      }
    }
    await flush();
    return handled;
  }

  async #applyBatch(steps: readonly BatchEvent[]): Promise<HandledEvent[]> {
    const units: Unit<BatchEventPlan>[] = [];
    for (const step of steps) {
      const password = step.event.kind === 'replicatePassword' ? await this.#preparePassword(step.event) : undefined;
      units.push(
        causedBy(
          causeOf(step.event),
          (view) => this.#skipped(view, step) ?? this.#withEventRecorded(step, this.#plan(view, step, password, false)),
        ),
      );
    }
    if (units.length === 0 || this.#options.signal.aborted) return [];
    const outcomes = await this.#apply(units);
    return this.#safeguardFailures(outcomes.flatMap((outcome, index) => handledOf(steps[index]!.event, outcome)));
  }

  async #applyScripted(step: BatchEvent, scripts: readonly ScriptSettings[]): Promise<HandledEvent[]> {
    const { event } = step;
    const { host, signal } = this.#options;
    const target = this.#target(step);
    if (target === undefined) return this.#applyBatch([step]);
    const input = scriptInput(host.view, event, target);
    const run = (...moments: ScriptSettings['when'][]): Promise<ScriptAnswer> => {
      const chosen = moments.flatMap((moment) => scripts.filter(({ when }) => when === moment));
      return this.#options.scripts.run(chosen, input, signal);
    };
    const failed = ({ failure }: ScriptAnswer, commands: readonly AcfCommand[] = []): Promise<HandledEvent[]> =>
      this.#safeguardFailures(signal.aborted ? [] : [{ event, result: 'error', reason: failure, commands }]);
    const has = (moment: ScriptSettings['when']): boolean => scripts.some(({ when }) => when === moment);

    const first = await run('BEFORE', 'INSTEAD');
    if (first.failure !== undefined) return failed(first);
    const password = event.kind === 'replicatePassword' ? await this.#preparePassword(event) : undefined;
    if (signal.aborted) return [];
    const [own] = await this.#applyOne(event, (view) => {
      const plan = withScriptAnswer(this.#plan(view, step, password, has('INSTEAD')), first);
      // With an AFTER script to come, a crash must bring the event back.
      return has('AFTER') ? plan : this.#withEventRecorded(step, plan);
    });
    if (own?.result === 'error' || !own || !has('AFTER')) return this.#safeguardFailures(own ? [own] : []);

    const last = await run('AFTER');
    if (last.failure !== undefined) return failed(last, own.commands);
    if (signal.aborted) return [];
    const { commands, ...verdict } = own;
    const rest = await this.#applyOne(event, () =>
      this.#withEventRecorded(step, withScriptAnswer({ ...NOTHING, verdict }, last)),
    );
    return this.#safeguardFailures(rest.map((each) => ({ ...each, commands: [...commands, ...each.commands] })));
  }

  /** The logonid or role for scripts to work on. An event that is held back, repeated, excluded or faulty has none. */
  #target(step: BatchEvent): string | undefined {
    const { view } = this.#options.host;
    if (this.#skipped(view, step)) return undefined;
    try {
      const { verdict } = planEvent(this.#rules, view, step.event);
      return verdict.cause === undefined ? verdict.association : undefined;
    } catch {
      return undefined;
    }
  }

  /** The plan for an event that must not be applied: it has been, or an earlier one of its object has failed. */
  #skipped(view: HostView, { event, follows }: BatchEvent): BatchEventPlan | undefined {
    const last = view.lastEvent(this.#rules.journal, event.object) ?? -1;
    if (follows !== undefined && last < follows) return NOTHING;
    if (last < event.id) return undefined;
    return { ...NOTHING, repeated: true, verdict: { result: 'ignored', association: view.linkOf(event.object)?.name } };
  }

  #plan(
    view: HostView,
    { event }: BatchEvent,
    password: PreparedPassword | Error | undefined,
    replaced: boolean,
  ): EventPlan {
    if (!(password instanceof Error)) return planEvent(this.#rules, view, event, { password, replaced });
    // To park it would hold back a later disable, and to keep the old password would let a stale one in.
    const plan = planEvent(this.#rules, view, event, { password: 'unusable', replaced });
    if (plan.verdict.result === 'excluded') return plan;
    const reason = `The password cannot be stored, so the logonid has none: ${password.message}`;
    return { ...plan, verdict: { ...plan.verdict, result: 'warning', reason } };
  }

  #withEventRecorded({ event }: BatchEvent, plan: EventPlan): EventPlan {
    const journalId = this.#rules.journal;
    const mark: StateChange = { kind: 'eventApplied', journalId, objectId: event.object, eventId: event.id };
    return { ...plan, state: [...plan.state, mark] };
  }

  async #preparePassword({ password = '' }: ProvisioningEvent): Promise<PreparedPassword | Error> {
    try {
      return await this.#options.host.preparePassword(password);
    } catch (error) {
      if (error instanceof HasherBusyError) throw error;
      return new Error(messageOf(error));
    }
  }

  async #safeguardFailures(handled: HandledEvent[]): Promise<HandledEvent[]> {
    const failures = handled.filter(({ result }) => result === 'error');
    if (failures.length === 0) return handled;
    if (this.#options.signal.aborted) return handled.filter(({ result }) => result !== 'error');
    await this.#apply(
      failures.flatMap(({ event }) => safeguardsFor(this.#rules, event).map((unit) => causedBy(causeOf(event), unit))),
    );
    return handled;
  }

  /** Each round can free further names, as in a chain of renames. */
  async #retryDue(): Promise<void> {
    const { host, signal, onRetried } = this.#options;
    for (let due = dueObjects(host.view); due.length > 0 && !signal.aborted; due = dueObjects(host.view)) {
      const outcomes = await this.#apply(due.map((id) => (view: HostView) => planRetry(this.#rules, view, id)));
      const givenUp = new Ledger(host.view);
      outcomes.forEach((outcome, index) => {
        const id = due[index]!;
        const entry = outcome.applied ? outcome.plan.placed : givenUp.entry(id);
        if (!outcome.applied) givenUp.clearDue(id);
        if (outcome.applied && outcome.plan.regranted) {
          onRetried({ entry: outcome.plan.regranted, commands: outcome.commands, regranted: true });
        }
        if (!entry) return;
        onRetried(
          outcome.applied ? { entry, commands: outcome.commands } : { entry, commands: [], failure: outcome.reason },
        );
      });
      if (givenUp.state.length > 0) await this.#apply([() => ({ commands: [], state: givenUp.state })]);
    }
  }

  async #applyOne(event: ProvisioningEvent, unit: Unit<BatchEventPlan>): Promise<HandledEvent[]> {
    return (await this.#apply([causedBy(causeOf(event, true), unit)])).flatMap((outcome) => handledOf(event, outcome));
  }

  #apply<P extends UnitPlan>(units: readonly Unit<P>[]): Promise<UnitOutcome<P>[]> {
    const { host, fence, signal, settings } = this.#options;
    return host.apply(fence, settings.acf2InsertPassword ? units.map(givingPasswords) : units, signal);
  }
}

function causeOf({ id, kind, name }: ProvisioningEvent, script?: true): ChangeCause {
  return { by: 'event', eventId: id, kind, name, script };
}

function causedBy<P extends UnitPlan>(cause: ChangeCause, unit: Unit<P>): Unit<P> {
  return (view) => ({ ...unit(view), cause });
}

function givingPasswords<P extends UnitPlan>(unit: Unit<P>): Unit<P> {
  return (view) => {
    const plan = unit(view);
    return { ...plan, commands: withInsertPasswords(plan.commands) };
  };
}

function mayFreeName({ event: { kind } }: BatchEvent): boolean {
  return kind === 'renameUser' || kind === 'deleteUser' || kind === 'deletePendingUser';
}

function handledOf(event: ProvisioningEvent, outcome: UnitOutcome<BatchEventPlan>): HandledEvent[] {
  if (!outcome.applied) return [{ event, result: 'error', reason: outcome.reason || 'It failed.', commands: [] }];
  const { verdict, repeated } = outcome.plan;
  if (!verdict) return [];
  const { result, reason, association, cause } = verdict;
  return [{ event, result, reason, association, cause, commands: outcome.commands, repeated }];
}

/** The plan with what its scripts have added. */
function withScriptAnswer(plan: EventPlan, answer: ScriptAnswer): EventPlan {
  const { verdict } = plan;
  const commands = [...plan.commands, ...answer.commands];
  if (verdict.result === 'excluded' && answer.commands.length === 0) return plan;
  const result = answer.warnings.length > 0 || verdict.result === 'warning' ? 'warning' : 'success';
  const reason = [verdict.reason, ...answer.warnings].filter(Boolean).join(' ') || undefined;
  return { ...plan, commands, verdict: { ...verdict, result, reason } };
}
