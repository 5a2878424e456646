// What the Receiver does without an event: it carries out administrators' decisions on adoptions, bars the users that a
// Full Sync lacked, suspends a leaver's logonid again if somebody has lifted the suspension, and drops what is left of
// objects that are long gone.
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { HostView, StateChange, UnitOutcome, Unit } from '../../../acf2/model/host.js';
import { UNKNOWN_OWNER, type Adoption } from '../../../acf2/model/links.js';
import { DAY_MS, type Clock } from '../../../support/time.js';
import { isFreeToAdopt } from '../../ownership/adoption.js';
import { dropHeldAdoptions, isForgotten, isStaleNote, Ledger, noteKeys } from '../../ownership/ledger.js';
import {
  drained,
  fullSyncUnderWay,
  isMissedByFullSync,
  markForPruning,
  pruningMark,
} from '../../ownership/milestones.js';
import { reachOf } from '../../ownership/standing.js';
import { releaseHeldRenames, type PlanningRules } from '../plan/naming.js';
import { barAgain, safeguardsForAbsent } from '../plan/safeguards.js';
import { scriptsFor } from '../scripts/runner.js';

/** How often a leaver's logonid that an administrator has suspended is read again. A real host takes a job for it. */
const RECHECK_LEAVERS_MS = 300_000;
/** Logons get a turn after this many look-ups. */
const LOOKUPS_PER_TURN = 200;
/** A core drops an event when it has the result. This is a margin for one whose database has lost its last commits. */
const KEEP_EVENT_IDS_MS = 30 * DAY_MS;

export type UpkeepNotice =
  | { readonly kind: 'absent'; readonly count: number }
  | { readonly kind: 'barredAgain'; readonly logonid: string }
  | { readonly kind: 'notBarred'; readonly logonid: string; readonly reason: string };

export class Upkeep {
  readonly #rules: PlanningRules;
  readonly #view: HostView;
  readonly #apply: (units: readonly Unit[]) => Promise<UnitOutcome[]>;
  readonly #onNotice: (notice: UpkeepNotice) => void;
  /** Those that the host has refused to bar since the last look at all leavers. */
  readonly #refused = new Set<string>();
  readonly #clock: Clock;
  #lastFullCheckAt = -Infinity;

  constructor(
    rules: PlanningRules,
    view: HostView,
    apply: (units: readonly Unit[]) => Promise<UnitOutcome[]>,
    onNotice: (notice: UpkeepNotice) => void,
    clock: Clock,
  ) {
    this.#clock = clock;
    this.#rules = rules;
    this.#view = view;
    this.#apply = apply;
    this.#onNotice = onNotice;
  }

  /** ASCPRMxx or ASAMCONF may have changed since they were held, as by an INCLUDE that names one. */
  async reviewHeldAdoptions(): Promise<void> {
    const view = this.#view;
    await this.#makeDue(
      await filtered(view.adoptions('held'), (held) => isFreeToAdopt(this.#rules.policy, view, held)),
    );
  }

  /** ASAMCONF may allow them now. */
  async reviewHeldRenames(): Promise<void> {
    const release: Unit = (view) => {
      const ledger = new Ledger(view);
      releaseHeldRenames(ledger);
      return { commands: [], state: ledger.state };
    };
    if (!this.#rules.holdsRenames && release(this.#view).state.length > 0) await this.#apply([release]);
  }

  async afterDrain(): Promise<void> {
    const view = this.#view;
    await this.#barAbsent();
    await this.#dropAdoptionsOfAbsent();
    if (drained(view).length > 0) await this.#apply([(latest) => ({ commands: [], state: drained(latest) })]);
    await this.#makeDue(view.adoptions('lapsed'));
    await this.#barLeaversAgain();
    await this.#prune();
  }

  /**
   * The id of a deleted object's last event keeps that event from being applied twice. Once the journal has been drained,
   * no event that was applied can come again: one that is parked or held has a higher id than its object's last.
   */
  async #prune(): Promise<void> {
    const view = this.#view;
    const { journal } = this.#rules;
    const [mark, now] = [pruningMark(view), this.#clock.now()];
    const isOurs = mark?.journal === journal && mark.since <= now;
    if (isOurs && now - mark.since < KEEP_EVENT_IDS_MS) return;
    const [objects, notes] = isOurs ? [view.objectsUnheardSince(journal, mark.through), noteKeys(view)] : [[], []];
    // A logon or an administrator may link one meanwhile, so each unit asks again.
    const unitsFor = async (
      keys: readonly string[],
      isDue: (view: HostView, key: string) => boolean,
      change: (key: string) => StateChange,
    ): Promise<Unit[]> =>
      (await filtered(keys, (key) => isDue(view, key))).map((key) => (latest) => ({
        commands: [],
        state: isDue(latest, key) ? [change(key)] : [],
      }));
    await this.#apply([
      ...(await unitsFor(objects, isForgotten, (objectId) => ({ kind: 'forgetEvents', objectId }))),
      ...(await unitsFor(notes, isStaleNote, (key) => ({ kind: 'remember', key, value: undefined }))),
      (latest) => ({
        commands: [],
        state: [markForPruning({ journal, through: latest.latestEvent(journal), since: now })],
      }),
    ]);
  }

  async #makeDue(adoptions: readonly Adoption[]): Promise<void> {
    const units = adoptions.map(({ kind, name, objectId }): Unit => (view) => {
      const ledger = new Ledger(view);
      if (view.adoption(kind, name)?.state === 'lapsed')
        ledger.state.push({ kind: 'dropAdoption', record: kind, name });
      ledger.makeDue(objectId);
      return { commands: [], state: ledger.state };
    });
    if (units.length > 0) await this.#apply(units);
  }

  async #barAbsent(): Promise<void> {
    const view = this.#view;
    const sync = fullSyncUnderWay(view);
    if (!sync) return;
    const absent = await filtered(view.objectsUnheardSince(sync.journal, sync.after), (id) => {
      const entry = new Ledger(view).entry(id);
      return entry !== undefined && !entry.deletePending && !entry.absent && isMissedByFullSync(view, id);
    });
    if (absent.length === 0) return;
    await this.#apply(absent.flatMap((id) => safeguardsForAbsent(this.#rules, id)));
    this.#onNotice({ kind: 'absent', count: absent.length });
  }

  async #dropAdoptionsOfAbsent(): Promise<void> {
    const view = this.#view;
    if (!fullSyncUnderWay(view)) return;
    const ids = view.adoptions('held').map(({ objectId }) => objectId);
    const absent = await filtered(ids, (id) => id !== UNKNOWN_OWNER && isMissedByFullSync(view, id));
    if (absent.length === 0) return;
    await this.#apply(absent.map((id) => (latest) => ({ commands: [], state: dropHeldAdoptions(latest, id) })));
  }

  async #barLeaversAgain(): Promise<void> {
    const view = this.#view;
    const { settings, policy } = this.#rules;
    // A site whose script bars users in its own way would never lift a bit that we set.
    const kinds = ['disableUser', 'deletePendingUser', 'enableUser'] as const;
    if (kinds.some((kind) => scriptsFor(settings, { kind }).some(({ when }) => when === 'INSTEAD'))) return;
    const checksAll = this.#clock.monotonic() - this.#lastFullCheckAt >= RECHECK_LEAVERS_MS;
    if (checksAll) {
      this.#lastFullCheckAt = this.#clock.monotonic();
      this.#refused.clear();
    }
    const logonids = await filtered(view.leaversWithoutGatewayBit(), (logonid) => {
      if (this.#refused.has(logonid) || reachOf(policy, view, 'logonid', logonid) === 'nothing') return false;
      return checksAll || view.logonid(logonid)?.fields[settings.acf2Disable] !== true;
    });
    if (logonids.length === 0) return;
    const outcomes = await this.#apply(logonids.map((logonid) => barAgain(this.#rules, logonid)));
    outcomes.forEach((outcome, index) => {
      const logonid = logonids[index]!;
      if (!outcome.applied) {
        this.#refused.add(logonid);
        this.#onNotice({ kind: 'notBarred', logonid, reason: outcome.reason });
      } else if (outcome.commands.length > 0) this.#onNotice({ kind: 'barredAgain', logonid });
    });
  }
}

async function filtered<Item>(items: readonly Item[], keeps: (item: Item) => boolean): Promise<Item[]> {
  const kept: Item[] = [];
  for (const [index, item] of items.entries()) {
    if (keeps(item)) kept.push(item);
    if (index % LOOKUPS_PER_TURN === LOOKUPS_PER_TURN - 1) await nextTurn();
  }
  return kept;
}
