// The core's tables, the same in SQLite and PostgreSQL. Times are milliseconds since 1970.
import type {
  AdministratorRow,
  CertificateRow,
  RenewalRow,
  TrustRow,
  ChangeRow,
  TokenRow,
  WebSessionRow,
} from './admin-rows.js';
import type { InquiryRow, LastLogonsRow, LogonCountRow, LogonSeriesRow } from './logon-rows.js';

export type Flag = 0 | 1;
type ObjectKind = 'user' | 'group';

/** One row. A revision goes up with each change that a running core has to hear of. */
export interface StateRow {
  last_id: number;
  /** Signs the cursors of paged replies. */
  cursor_key: string;
  /** Identifies the key that waiting passwords are encrypted under. */
  replication_key: string | null;
  /** Search objects, exclusions and Platform Sets. */
  plan_revision: number;
  platform_revision: number;
  /** A name has left a Platform Set, or stands for another DN. */
  name_revision: number;
  journal_revision: number;
  inquiry_revision: number;
  /** The core that keeps the Census. */
  keeper: string | null;
  poll_cursor: string | null;
  /** What the last complete Trawl covered. Any other value makes a Trawl due. */
  trawled_plan: string | null;
  trawled_at: number;
}

export interface CoreRow {
  id: string;
  name: string;
  started_at: number;
  seen_at: number;
  /** JSON: the number of connections of each platform. */
  connections: string;
  /** JSON: see `PlatformArrival`. */
  arrivals: string;
  directory_fault: string | null;
}

export interface SearchRow {
  id: number;
  name: string;
  name_key: string;
  kind: ObjectKind | 'container';
  dn: string;
  depth: number | null;
  include_users: Flag;
  include_groups: Flag;
  filter: string | null;
  /** The directory's id of the entry at `dn`, once that has been looked up. */
  object: string | null;
}

export interface ExclusionRow {
  kind: 'name' | 'dn';
  value_key: string;
  value: string;
}

/** `empty` until a Trawl has read all of a set's Search objects, and `stale` from a change until the next has. */
export type FillState = 'empty' | 'stale' | 'current';

export interface SetRow {
  id: number;
  name: string;
  name_key: string;
  naming_attribute: string | null;
  /** JSON: see model/naming-rules.ts. */
  naming_rules: string;
  fill: FillState;
}

export interface PlatformRow {
  id: number;
  name: string;
  name_key: string;
  set_id: number;
  /** JSON. */
  addresses: string;
  code_page: string | null;
  current_key: string;
  previous_key: string | null;
  previous_key_until: number | null;
  replicate_passwords: Flag;
  max_connections: number;
  /** JSON. */
  revoked: string;
}

/** One for each platform. */
export interface JournalRow {
  platform: number;
  series: string;
  last_event: number;
  /** The last placement that the Full Sync in progress has put in the journal, or null if there is none. */
  sync_position: number | null;
  sync_left: number;
  /** The platform has heard of no placement beyond this one, so it gets no events about them. */
  reached: number;
  lease: number;
  lease_receiver: string | null;
  lease_address: string | null;
  lease_core: string | null;
  delivered_at: number | null;
}

/**
 * `held` is behind a parked event of its object. `early` waits for a Full Sync: a password for a user that the platform
 * lacks so far, or a deletion from before a restore.
 */
export type EventState = 'ready' | 'parked' | 'held' | 'early';

export interface EventRow {
  platform: number;
  id: number;
  object: string;
  state: EventState;
  /** JSON. */
  body: string;
  sealed_password: string | null;
  reason: string | null;
  created_at: number;
}

/** A user or group as the directory last showed it. */
export interface CensusRow {
  id: number;
  object: string;
  kind: ObjectKind;
  name: string;
  dn: string;
  dn_key: string;
  disabled: Flag;
  /** JSON. An attribute that a naming rule reads has an empty list if it has no value, and is left out if unknown. */
  attributes: string;
  /** A user's, with nested groups: the key under which `links` has the groups that this makes it a member of. */
  primary_key: string | null;
  /** JSON: by the text of each filter, whether the entry matches it. Left out if unknown. */
  matches: string;
  /** The directory no longer has it. */
  gone: Flag;
}

/** `noticed` by a poll and about to be removed, or `held` until a complete Trawl or an administrator agrees. */
export type LeavingState = 'noticed' | 'held';

/** A deletion that the guard has stopped has `needed` until an administrator has `given` it. */
export type DeletionApproval = 'needed' | 'given';

/** A user or group as the platforms of one set have been told of it. */
export interface PlacementRow {
  set_id: number;
  /** Groups have lower ids than users, so this is the order of a Full Sync. */
  id: number;
  entry: number;
  object: string;
  kind: ObjectKind;
  name: string;
  name_key: string;
  dn: string;
  disabled: Flag;
  /** JSON. */
  attributes: string;
  /** JSON: the ids of the placements of a user's groups. */
  memberships: string;
  leaving: LeavingState | null;
  /** Set while its deletion is pending. It keeps its name until then, and cannot log on. */
  delete_at: number | null;
  /** Only while it is leaving, or once an administrator has ended its time of delete pending. */
  approval: DeletionApproval | null;
  /** When it came into the set. 0 for those that the set began with. */
  joined_at: number;
}

/** A removal from a set that no administrator has approved. The deletion guard counts those within its window. */
export interface DepartureRow {
  set_id: number;
  object: string;
  joined_at: number;
  left_at: number;
}

/** An adoption that waits for an administrator on a platform, as the platform last reported it. */
export interface HeldAdoptionRow {
  platform: number;
  position: number;
  kind: ObjectKind;
  object: string;
  name: string;
  full_name: string | null;
  /** The logonid or role that exists already. */
  record: string;
  record_full_name: string | null;
  reason: string;
  reported_at: number;
}

/** An entry has an `illegal` name in the set, though no platform can give it a logonid or role. */
export type ExceptionReason = 'duplicate' | 'ambiguous' | 'unusable' | 'missing' | 'unreadable' | 'illegal';

export interface ExceptionRow {
  entry: number;
  set_id: number;
  name: string;
  name_key: string;
  reason: ExceptionReason;
}

/**
 * Work that a change in the Census has left to do. It is stored, so that a crash loses none of it. A `group` or `user`
 * is to be placed anew. The others are for a group: to `reread` it, to place its `members`, or to `forget` its links.
 */
export type CensusTask = 'reread' | 'group' | 'members' | 'forget' | 'user';

export type TrawlState =
  'requested' | 'running' | 'waiting' | 'approved' | 'done' | 'failed' | 'declined' | 'superseded';
export type TrawlPhase = 'reading' | 'confirming' | 'placing' | 'removing';

export interface TrawlRow {
  id: number;
  state: TrawlState;
  phase: TrawlPhase | null;
  requested_by: string;
  requested_at: number;
  started_at: number | null;
  ended_at: number | null;
  entries_read: number;
  added: number;
  changed: number;
  removed: number;
  waiting: number;
  /** JSON. */
  faults: string;
}

export interface Schema {
  core_state: StateRow;
  cores: CoreRow;
  searches: SearchRow;
  exclusions: ExclusionRow;
  platform_sets: SetRow;
  set_searches: { set_id: number; search: number };
  platforms: PlatformRow;
  journals: JournalRow;
  events: EventRow;
  census: CensusRow;
  /** A group's members, by DN as the directory has them: some are not in the Census. See also `memberKeys`. */
  links: { group_entry: number; member_key: string };
  placements: PlacementRow;
  exceptions: ExceptionRow;
  tasks: { task: CensusTask; entry: number };
  trawls: TrawlRow;
  administrators: AdministratorRow;
  web_sessions: WebSessionRow;
  tokens: TokenRow;
  certificates: CertificateRow;
  trust: TrustRow;
  renewals: RenewalRow;
  changes: ChangeRow;
  departures: DepartureRow;
  held_adoptions: HeldAdoptionRow;
  /** Each platform's last one. `counts` is JSON. */
  reconciliations: { platform: number; counts: string; reported_at: number };
  logon_counts: LogonCountRow;
  last_logons: LastLogonsRow;
  logon_series: LogonSeriesRow;
  inquiries: InquiryRow;
}

/** Each table comes after those that it refers to. */
export const PRIMARY_KEYS: { readonly [T in keyof Schema]: readonly (keyof Schema[T] & string)[] } = {
  core_state: ['cursor_key'],
  cores: ['id'],
  searches: ['id'],
  exclusions: ['kind', 'value_key'],
  platform_sets: ['id'],
  set_searches: ['set_id', 'search'],
  platforms: ['id'],
  journals: ['platform'],
  events: ['platform', 'id'],
  census: ['id'],
  links: ['group_entry', 'member_key'],
  placements: ['set_id', 'id'],
  exceptions: ['entry', 'set_id'],
  tasks: ['task', 'entry'],
  trawls: ['id'],
  administrators: ['name_key'],
  web_sessions: ['secret_hash'],
  tokens: ['id'],
  certificates: ['serial'],
  trust: ['id'],
  renewals: ['id'],
  changes: ['id'],
  departures: ['set_id', 'object'],
  held_adoptions: ['platform', 'position'],
  reconciliations: ['platform'],
  logon_counts: ['span', 'start_at', 'platform'],
  last_logons: ['platform', 'name_key'],
  logon_series: ['platform', 'series'],
  inquiries: ['id'],
};

export function flag(value: boolean): Flag {
  return value ? 1 : 0;
}
