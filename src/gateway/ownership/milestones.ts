// Which journal a platform last read, and how far its Full Syncs have come. It is kept in the security database.
import type { HostView, StateChange } from '../../acf2/model/host.js';
import { FanoutError } from '../../support/errors.js';

const FORMAT = '1';
const FORMAT_KEY = 'format';
const JOURNAL_KEY = 'journal';
const SEEN_JOURNAL = 'seen journal ';
const MODEL_KEY = 'model';
const FIRST_SYNC_KEY = 'first sync';
const FULL_SYNC_OWED_KEY = 'full sync owed';
const FULL_SYNC_KEY = 'full sync';
const PRUNING_KEY = 'next pruning';
const PARKED = 'parked in full sync ';

/** A Full Sync under way. It brings an event above `after` for each object of the population, and so shows who is gone. */
export interface FullSync {
  readonly journal: string;
  readonly after: number;
}

/** At the time `since`, the journal was drained, and no event above `through` had been applied. */
export interface PruningMark {
  readonly journal: string;
  readonly through: number;
  readonly since: number;
}

export function checkFormat(view: HostView): void {
  const format = view.recall(FORMAT_KEY) ?? FORMAT;
  if (format === FORMAT) return;
  throw new FanoutError(`The Receiver's records have format ${format}; this release knows ${FORMAT}.`, {
    mend: 'Upgrade fanout, or restore the logonid database from a backup.',
  });
}

/** The journal that a Receiver last attached to. */
export function lastJournal(view: HostView): string | undefined {
  return view.recall(JOURNAL_KEY);
}

/** The models of the Receiver that last attached, whose configuration a logon may not know of. */
export function lastModels(view: HostView): string[] {
  return view.recall(MODEL_KEY)?.split(' ') ?? [];
}

/** The platform's first Full Sync lasts until a Receiver first drains a journal. */
export function isFirstSyncOver(view: HostView): boolean {
  return view.recall(FIRST_SYNC_KEY) !== undefined;
}

export function isFullSyncOwed(view: HostView): boolean {
  return view.recall(FULL_SYNC_OWED_KEY) !== undefined;
}

/** For a restored database, which has missed events that the core will not send again. */
export function oweFullSync(): StateChange {
  return remember(FULL_SYNC_OWED_KEY, 'yes');
}

export function fullSyncUnderWay(view: HostView): FullSync | undefined {
  const note = view.recall(FULL_SYNC_KEY);
  return note === undefined ? undefined : (JSON.parse(note) as FullSync);
}

/**
 * When a Receiver has attached. A journal that is new to the platform begins with the whole population. So does its
 * first, which says nothing of a user who has logged on and left before it.
 */
export function attached(
  view: HostView,
  journal: string,
  { fullSync, models }: { readonly fullSync: boolean; readonly models: readonly string[] },
): StateChange[] {
  const last = lastJournal(view);
  const isNew = last !== journal && view.recall(SEEN_JOURNAL + journal) === undefined;
  const changes = [
    remember(FORMAT_KEY, FORMAT),
    remember(JOURNAL_KEY, journal),
    remember(SEEN_JOURNAL + (last ?? journal), 'yes'),
    remember(MODEL_KEY, models.length > 0 ? models.join(' ') : undefined),
  ];
  if (!fullSync && !isNew) return last === journal ? changes : [...changes, ...endFullSync(view)];
  const sync: FullSync = { journal, after: view.latestEvent(journal) };
  const begun = [remember(FULL_SYNC_KEY, JSON.stringify(sync)), remember(FULL_SYNC_OWED_KEY, undefined)];
  return [...changes, ...endFullSync(view), ...begun];
}

/** An object whose event is parked is in the population all the same. */
export function parkedInFullSync(view: HostView, objectId: string): StateChange[] {
  return fullSyncUnderWay(view) ? [remember(PARKED + objectId, objectId)] : [];
}

/** Whether the Full Sync under way has not brought this object so far. */
export function isMissedByFullSync(view: HostView, objectId: string): boolean {
  const sync = fullSyncUnderWay(view);
  if (!sync || view.recall(PARKED + objectId) !== undefined) return false;
  return (view.lastEvent(sync.journal, objectId) ?? 0) <= sync.after;
}

/** When the journal is drained. Empty if that is no news. */
export function drained(view: HostView): StateChange[] {
  return [...(isFirstSyncOver(view) ? [] : [remember(FIRST_SYNC_KEY, 'over')]), ...endFullSync(view)];
}

export function pruningMark(view: HostView): PruningMark | undefined {
  const note = view.recall(PRUNING_KEY);
  return note === undefined ? undefined : (JSON.parse(note) as PruningMark);
}

export function markForPruning(mark: PruningMark): StateChange {
  return remember(PRUNING_KEY, JSON.stringify(mark));
}

function endFullSync(view: HostView): StateChange[] {
  if (!fullSyncUnderWay(view)) return [];
  return [FULL_SYNC_KEY, ...view.recallAll(PARKED).map((id) => PARKED + id)].map((key) => remember(key, undefined));
}

function remember(key: string, value: string | undefined): StateChange {
  return { kind: 'remember', key, value };
}
