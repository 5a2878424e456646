// The state of a site at a glance.
import { countPopulation } from '../journal/population.js';
import { liveCores } from '../store/presence.js';
import type { CoreRow, EventState, FillState } from '../store/schema.js';
import type { Tables } from '../store/store.js';
import { summariseAdoptions, type AdoptionSummary } from './adoptions.js';
import { lastReconciliation, type ReconciliationSummary } from './reconciliations.js';

export interface CoreStatus {
  readonly name: string;
  readonly startedAt: number;
  /** Whether it is the one that polls and trawls. */
  readonly keepsCensus: boolean;
  /** Why its last attempt to read the directory failed, if it did. */
  readonly directoryFault: string | null;
}

export interface PlatformStatus {
  readonly name: string;
  readonly set: string;
  /** Over all cores, as of a second or two ago. */
  readonly connections: number;
  /** The Receiver that holds the lease. */
  readonly receiver: string | null;
  /** Events to deliver, with those that a Full Sync has still to prepare. */
  readonly backlog: number;
  readonly parked: number;
  /** Events behind a parked one. */
  readonly held: number;
  readonly fullSync: boolean;
  /** When it last reported results. */
  readonly deliveredAt: number | null;
  /** As the platform last reported them. */
  readonly heldAdoptions: AdoptionSummary;
  readonly reconciliation: ReconciliationSummary | null;
}

export interface SetStatus {
  readonly name: string;
  readonly fill: FillState;
  readonly users: number;
  readonly groups: number;
  readonly exceptions: number;
  /** Deletions that are held back. */
  readonly leaving: number;
}

export interface SiteStatus {
  readonly cores: readonly CoreStatus[];
  readonly platforms: readonly PlatformStatus[];
  readonly sets: readonly SetStatus[];
  readonly users: number;
  readonly groups: number;
}

export async function siteStatus(tables: Tables): Promise<SiteStatus> {
  const { db } = tables;
  const cores = await liveCores(tables);
  const { keeper } = await tables.state();
  const kinds = await db
    .selectFrom('census')
    .select(['kind', db.fn.countAll<number>().as('count')])
    .where('gone', '=', 0)
    .groupBy('kind')
    .execute();
  return {
    cores: cores.map((core) => ({
      name: core.name,
      startedAt: core.started_at,
      keepsCensus: core.id === keeper,
      directoryFault: core.directory_fault,
    })),
    platforms: await platformStatus(tables, cores),
    sets: await setStatus(tables),
    users: total(kinds.filter(({ kind }) => kind === 'user')),
    groups: total(kinds.filter(({ kind }) => kind === 'group')),
  };
}

async function platformStatus(tables: Tables, cores: readonly CoreRow[]): Promise<PlatformStatus[]> {
  const { db } = tables;
  const rows = await db
    .selectFrom('platforms as p')
    .innerJoin('journals', 'platform', 'p.id')
    .innerJoin('platform_sets as s', 's.id', 'p.set_id')
    .selectAll('journals')
    .select(['p.name', 'p.set_id', 's.name as set'])
    .orderBy('p.name_key')
    .execute();
  const events = await db
    .selectFrom('events')
    .select(['state', 'platform', db.fn.countAll<number>().as('count')])
    .groupBy(['state', 'platform'])
    .execute();
  const connections = cores.flatMap((core) => Object.entries(JSON.parse(core.connections) as Record<string, number>));
  const platforms: PlatformStatus[] = [];
  for (const row of rows) {
    const count = (state: EventState): number =>
      total(events.filter((found) => found.platform === row.platform && found.state === state));
    const unprepared = row.sync_position === null ? 0 : await countPopulation(tables, row.set_id, row.sync_position);
    platforms.push({
      name: row.name,
      set: row.set,
      connections: connections.reduce((sum, [name, open]) => (name === row.name ? sum + open : sum), 0),
      receiver: cores.some(({ id }) => id === row.lease_core) ? row.lease_receiver : null,
      backlog: count('ready') + count('early') + unprepared,
      parked: count('parked'),
      held: count('held'),
      fullSync: row.sync_position !== null,
      deliveredAt: row.delivered_at,
      heldAdoptions: await summariseAdoptions(tables, row.platform),
      reconciliation: await lastReconciliation(tables, row.platform),
    });
  }
  return platforms;
}

async function setStatus({ db }: Tables): Promise<SetStatus[]> {
  const count = db.fn.countAll<number>().as('count');
  const sets = await db.selectFrom('platform_sets').selectAll().orderBy('name_key').execute();
  const exceptions = await db.selectFrom('exceptions').select(['set_id', count]).groupBy('set_id').execute();
  const placed = await db
    .selectFrom('placements')
    .select(['set_id', 'kind', 'leaving', count])
    .where('delete_at', 'is', null)
    .groupBy(['set_id', 'kind', 'leaving'])
    .execute();
  return sets.map(({ id, name, fill }) => {
    const own = placed.filter((row) => row.set_id === id);
    return {
      name,
      fill,
      users: total(own.filter(({ kind }) => kind === 'user')),
      groups: total(own.filter(({ kind }) => kind === 'group')),
      exceptions: total(exceptions.filter((row) => row.set_id === id)),
      leaving: total(own.filter(({ leaving }) => leaving === 'held')),
    };
  });
}

function total(rows: readonly { count: number }[]): number {
  return rows.reduce((sum, { count }) => sum + count, 0);
}
