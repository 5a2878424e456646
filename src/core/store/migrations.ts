import { randomBytes } from 'node:crypto';
import { sql } from 'kysely';
import { FanoutError } from '../../support/errors.js';
import type { CoreStore, Tables } from './store.js';

/** The SQL in which the two databases differ. */
export interface SqlDialect {
  /** Text that sorts by its bytes. */
  readonly key: string;
  /** A 64-bit number that is a table's whole primary key. */
  readonly rowId: string;
  /** Ends a table whose rows are best kept in the order of their primary key. */
  readonly clustered: string;
}

/** Step n takes the schema from version n to n + 1, so released steps never change. */
const STEPS: readonly ((dialect: SqlDialect) => string)[] = [
  ({ key, rowId, clustered }) => `
    CREATE TABLE core_state (
      cursor_key text PRIMARY KEY, last_id bigint NOT NULL DEFAULT 0, replication_key text,
      plan_revision bigint NOT NULL DEFAULT 0, platform_revision bigint NOT NULL DEFAULT 0,
      name_revision bigint NOT NULL DEFAULT 0, journal_revision bigint NOT NULL DEFAULT 0,
      keeper text, poll_cursor text, trawled_plan text, trawled_at bigint NOT NULL DEFAULT 0);
    INSERT INTO core_state (cursor_key) VALUES ('${randomBytes(16).toString('hex')}');
    CREATE TABLE cores (
      id text PRIMARY KEY, name text NOT NULL, started_at bigint NOT NULL, seen_at bigint NOT NULL,
      connections text NOT NULL, directory_fault text);
    CREATE TABLE searches (
      id bigint PRIMARY KEY, name text NOT NULL, name_key ${key} NOT NULL UNIQUE, kind text NOT NULL, dn text NOT NULL,
      depth integer, include_users integer NOT NULL, include_groups integer NOT NULL);
    CREATE TABLE exclusions (
      kind text NOT NULL, value_key ${key} NOT NULL, value text NOT NULL, PRIMARY KEY (kind, value_key));
    CREATE TABLE platform_sets (
      id bigint PRIMARY KEY, name text NOT NULL, name_key ${key} NOT NULL UNIQUE, naming_attribute text,
      fill text NOT NULL);
    CREATE TABLE set_searches (
      set_id bigint NOT NULL REFERENCES platform_sets ON DELETE CASCADE, search bigint NOT NULL REFERENCES searches,
      PRIMARY KEY (set_id, search));
    CREATE TABLE platforms (
      id bigint PRIMARY KEY, name text NOT NULL, name_key ${key} NOT NULL UNIQUE,
      set_id bigint NOT NULL REFERENCES platform_sets, addresses text NOT NULL, code_page text,
      current_key text NOT NULL, previous_key text, previous_key_until bigint, replicate_passwords integer NOT NULL,
      max_connections integer NOT NULL, revoked text NOT NULL);
    CREATE TABLE journals (
      platform bigint PRIMARY KEY REFERENCES platforms ON DELETE CASCADE, series text NOT NULL,
      last_event bigint NOT NULL, sync_position bigint, sync_left bigint NOT NULL, reached bigint NOT NULL,
      lease bigint NOT NULL, lease_receiver text, lease_address text, lease_core text, delivered_at bigint);
    CREATE TABLE events (
      platform bigint NOT NULL, id bigint NOT NULL, object ${key} NOT NULL, state ${key} NOT NULL, body text NOT NULL,
      sealed_password text, reason text, created_at bigint NOT NULL, PRIMARY KEY (platform, id));
    CREATE INDEX events_by_state ON events (state, platform, id);
    CREATE INDEX events_by_object ON events (object, platform);
    CREATE TABLE census (
      id ${rowId} PRIMARY KEY, object ${key} NOT NULL UNIQUE, kind text NOT NULL, name text NOT NULL, dn text NOT NULL,
      dn_key ${key} NOT NULL, disabled integer NOT NULL, attributes text NOT NULL, gone integer NOT NULL);
    CREATE INDEX census_by_dn ON census (dn_key, kind);
    CREATE TABLE links (
      group_entry bigint NOT NULL, member_key ${key} NOT NULL, PRIMARY KEY (group_entry, member_key)) ${clustered};
    CREATE INDEX links_by_member ON links (member_key);
    CREATE TABLE placements (
      set_id bigint NOT NULL, id bigint NOT NULL, entry bigint NOT NULL, object text NOT NULL, kind text NOT NULL,
      name text NOT NULL, name_key ${key} NOT NULL, dn text NOT NULL, disabled integer NOT NULL,
      attributes text NOT NULL, memberships text NOT NULL, leaving text, delete_at bigint,
      PRIMARY KEY (set_id, id)) ${clustered};
    CREATE UNIQUE INDEX placements_by_name ON placements (name_key, set_id, kind);
    CREATE INDEX placements_by_entry ON placements (entry);
    CREATE INDEX placements_leaving ON placements (leaving, id) WHERE leaving IS NOT NULL;
    CREATE INDEX placements_pending ON placements (delete_at) WHERE delete_at IS NOT NULL;
    CREATE TABLE exceptions (
      entry bigint NOT NULL, set_id bigint NOT NULL, name text NOT NULL, name_key ${key} NOT NULL,
      reason text NOT NULL, PRIMARY KEY (entry, set_id));
    CREATE INDEX exceptions_by_name ON exceptions (name_key);
    CREATE TABLE tasks (task ${key} NOT NULL, entry bigint NOT NULL, PRIMARY KEY (task, entry)) ${clustered};
    CREATE TABLE trawls (
      id bigint PRIMARY KEY, state text NOT NULL, phase text, requested_by text NOT NULL, requested_at bigint NOT NULL,
      started_at bigint, ended_at bigint, entries_read bigint NOT NULL, added bigint NOT NULL, changed bigint NOT NULL,
      removed bigint NOT NULL, waiting bigint NOT NULL, faults text NOT NULL);
    CREATE TABLE administrators (
      name_key ${key} PRIMARY KEY, name text NOT NULL, password_hash text NOT NULL, password_at bigint NOT NULL,
      login_at bigint, addresses text NOT NULL);
    CREATE TABLE web_sessions (
      secret_hash ${key} PRIMARY KEY, administrator ${key} NOT NULL REFERENCES administrators ON DELETE CASCADE,
      started_at bigint NOT NULL, seen_at bigint NOT NULL);
    CREATE TABLE tokens (
      id bigint PRIMARY KEY, secret_hash ${key} NOT NULL UNIQUE,
      platform bigint NOT NULL REFERENCES platforms ON DELETE CASCADE, created_by text NOT NULL,
      expires_at bigint NOT NULL);
    CREATE TABLE certificates (
      serial ${key} PRIMARY KEY, role text NOT NULL, name text NOT NULL, name_key ${key} NOT NULL,
      issued_by text NOT NULL, issued_at bigint NOT NULL, expires_at bigint NOT NULL, revoked_at bigint);
    CREATE TABLE changes (
      id bigint PRIMARY KEY, made_at bigint NOT NULL, message text NOT NULL, actor text NOT NULL, origin text NOT NULL,
      text text NOT NULL)`,
  ({ key, clustered }) => `
    ALTER TABLE searches ADD COLUMN filter text;
    ALTER TABLE searches ADD COLUMN object text;
    ALTER TABLE platform_sets ADD COLUMN naming_rules text NOT NULL DEFAULT '{}';
    UPDATE platform_sets SET naming_rules = '{"distributionGroups":"existing"}';
    ALTER TABLE census ADD COLUMN matches text NOT NULL DEFAULT '{}';
    ALTER TABLE placements ADD COLUMN approval text;
    ALTER TABLE placements ADD COLUMN joined_at bigint NOT NULL DEFAULT 0;
    UPDATE placements SET approval = 'needed'
      WHERE leaving = 'held' AND (SELECT state FROM trawls ORDER BY id DESC LIMIT 1) IN ('waiting', 'declined');
    UPDATE placements SET approval = 'given'
      WHERE leaving = 'held' AND EXISTS (SELECT id FROM trawls WHERE state = 'approved');
    ALTER TABLE census ADD COLUMN primary_key ${key};
    CREATE INDEX census_by_primary_group ON census (primary_key) WHERE primary_key IS NOT NULL;
    CREATE TABLE departures (
      set_id bigint NOT NULL REFERENCES platform_sets ON DELETE CASCADE, object ${key} NOT NULL,
      joined_at bigint NOT NULL, left_at bigint NOT NULL, PRIMARY KEY (set_id, object)) ${clustered};
    ALTER TABLE certificates ADD COLUMN authority text;
    ALTER TABLE certificates ADD COLUMN renews text;
    CREATE TABLE trust (id integer PRIMARY KEY, list text NOT NULL, rolled_at bigint NOT NULL);
    CREATE TABLE renewals (
      id ${key} PRIMARY KEY, certificate text NOT NULL, request text NOT NULL, proof text NOT NULL,
      asked_at bigint NOT NULL, issued text, refusal text);
    CREATE TABLE reconciliations (
      platform bigint PRIMARY KEY REFERENCES platforms ON DELETE CASCADE, counts text NOT NULL,
      reported_at bigint NOT NULL);
    CREATE TABLE held_adoptions (
      platform bigint NOT NULL REFERENCES platforms ON DELETE CASCADE, position integer NOT NULL, kind text NOT NULL,
      object text NOT NULL, name text NOT NULL, full_name text, record text NOT NULL, record_full_name text,
      reason text NOT NULL, reported_at bigint NOT NULL, PRIMARY KEY (platform, position))`,
  ({ key, clustered }) => `
    CREATE TABLE logon_counts (
      platform bigint NOT NULL REFERENCES platforms ON DELETE CASCADE, span bigint NOT NULL, start_at bigint NOT NULL,
      allowed bigint NOT NULL, refused bigint NOT NULL, fallbacks bigint NOT NULL,
      PRIMARY KEY (span, start_at, platform)) ${clustered};
    CREATE TABLE last_logons (
      platform bigint NOT NULL REFERENCES platforms ON DELETE CASCADE, name_key ${key} NOT NULL, logons text NOT NULL,
      last_at bigint NOT NULL, PRIMARY KEY (platform, name_key));
    CREATE INDEX last_logons_by_time ON last_logons (last_at);
    CREATE TABLE logon_series (
      platform bigint NOT NULL REFERENCES platforms ON DELETE CASCADE, series ${key} NOT NULL, batch bigint NOT NULL,
      taken_at bigint NOT NULL, PRIMARY KEY (platform, series));
    CREATE TABLE inquiries (
      id bigint PRIMARY KEY, core text NOT NULL, platform bigint NOT NULL REFERENCES platforms ON DELETE CASCADE,
      name text NOT NULL, asked_at bigint NOT NULL, answer text);
    ALTER TABLE core_state ADD COLUMN inquiry_revision bigint NOT NULL DEFAULT 0`,
  () => `
    ALTER TABLE administrators ADD COLUMN role text NOT NULL DEFAULT 'full';
    ALTER TABLE cores ADD COLUMN arrivals text NOT NULL DEFAULT '[]'`,
];

/** Brings the schema up to date, all or nothing. Of several processes that start together, one does the work. */
export function migrate(store: CoreStore, dialect: SqlDialect): Promise<void> {
  return store.write(async ({ db }: Tables) => {
    await sql`CREATE TABLE IF NOT EXISTS schema_version (version integer PRIMARY KEY)`.execute(db);
    const { rows } = await sql<{ version: number | null }>`SELECT max(version) AS version FROM schema_version`.execute(
      db,
    );
    const version = rows[0]?.version ?? 0;
    if (version > STEPS.length) {
      throw new FanoutError(
        {
          id: 'FOC003E',
          text: `${store.description} has schema version ${version}; this release knows ${STEPS.length}.`,
        },
        {
          mend: 'Upgrade fanout, or restore a backup that this release made.',
        },
      );
    }
    for (const [index, step] of STEPS.entries()) {
      if (index < version) continue;
      for (const statement of step(dialect).split(';')) await sql.raw(statement).execute(db);
      await sql`INSERT INTO schema_version VALUES (${index + 1})`.execute(db);
    }
  });
}
