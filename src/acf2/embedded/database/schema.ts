// The steps that make the logonid database. Step n takes it from version n to n + 1, so a released one never changes.

const VERSION_1 = `
  CREATE TABLE logonids (
    name TEXT PRIMARY KEY, fields TEXT NOT NULL, gateway_bits TEXT NOT NULL, secrets TEXT NOT NULL
  ) WITHOUT ROWID;
  CREATE TABLE known_to_directory (name TEXT PRIMARY KEY) WITHOUT ROWID;

  CREATE TABLE records (
    type TEXT, key TEXT, fields TEXT NOT NULL, changed_by TEXT NOT NULL, changed_at TEXT NOT NULL,
    PRIMARY KEY (type, key)
  ) WITHOUT ROWID;
  CREATE INDEX unix_ids ON records (type, coalesce(fields ->> 'UID', fields ->> 'GID'))
    WHERE type IN ('USER', 'GROUP');
  CREATE TABLE role_entries (role TEXT, list TEXT, member TEXT, PRIMARY KEY (role, list, member)) WITHOUT ROWID;
  CREATE INDEX roles_of_member ON role_entries (member, list, role);

  -- Object ids come in no order, so each table keyed by one costs a page for each event. Hence one table, not two.
  CREATE TABLE objects (
    object_id TEXT NOT NULL UNIQUE, kind TEXT, name TEXT, note TEXT, journal_id TEXT, event_id INTEGER,
    UNIQUE (kind, name)
  );
  CREATE TABLE receiver_values (key TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID;
  CREATE TABLE fences (scope TEXT PRIMARY KEY, lease INTEGER NOT NULL, writes INTEGER NOT NULL) WITHOUT ROWID;`;

/**
 * Version 1 did not say where a password came from. One that is kept in its exact case, on a logonid that the directory
 * has had, may be the directory's, and is taken for that: the other mistake would leave it working after a promotion.
 */
function markPasswords(kind: 'password' | 'phrase'): string {
  const secret = `$.${kind}.current`;
  return `
    UPDATE logonids SET secrets = json_set(secrets, '${secret}.owner',
        coalesce((SELECT object_id FROM objects o WHERE o.kind = 'logonid' AND o.name = logonids.name), ''))
      WHERE secrets -> '${secret}' IS NOT NULL
        AND name IN (SELECT name FROM known_to_directory UNION SELECT name FROM objects WHERE kind = 'logonid');
    UPDATE logonids SET secrets = json_set(secrets, '${secret}.directory',
        json_object('confirmedAt', unixepoch() * 1000, 'guesses', 0))
      WHERE secrets -> '${secret}.owner' IS NOT NULL AND secrets ->> '${secret}.exact';`;
}

const RAISE_REVISION = 'BEGIN UPDATE adoption_revision SET revision = revision + 1; END';

const VERSION_2 = `
  ALTER TABLE objects ADD COLUMN bar TEXT;
  CREATE INDEX barred_objects ON objects (name) WHERE bar IS NOT NULL;
  CREATE TABLE kept_links (
    kind TEXT, name TEXT, object_id TEXT NOT NULL, bar TEXT, PRIMARY KEY (kind, name)
  ) WITHOUT ROWID;
  CREATE INDEX kept_links_of_object ON kept_links (object_id);
  CREATE TABLE adoptions (
    kind TEXT, name TEXT, object_id TEXT NOT NULL, object_name TEXT NOT NULL, full_name TEXT,
    state TEXT NOT NULL, cause TEXT NOT NULL, reason TEXT NOT NULL, PRIMARY KEY (kind, name)
  ) WITHOUT ROWID;
  CREATE INDEX adoptions_of_object ON adoptions (object_id);
  CREATE INDEX adoptions_in_state ON adoptions (state);
  -- So that whoever reports the adoptions can watch one number, and not read thousands of rows each second.
  CREATE TABLE adoption_revision (revision INTEGER NOT NULL);
  INSERT INTO adoption_revision VALUES (0);
  CREATE TRIGGER adoption_added AFTER INSERT ON adoptions ${RAISE_REVISION};
  CREATE TRIGGER adoption_changed AFTER UPDATE ON adoptions ${RAISE_REVISION};
  CREATE TRIGGER adoption_dropped AFTER DELETE ON adoptions ${RAISE_REVISION};
  CREATE TRIGGER adoption_name_changed BEFORE INSERT ON logonids
    WHEN EXISTS (SELECT 1 FROM adoptions WHERE kind = 'logonid' AND name = new.name)
      AND new.fields ->> 'NAME' IS NOT (SELECT fields ->> 'NAME' FROM logonids WHERE name = new.name)
    ${RAISE_REVISION};
  -- The record of changes. It is only appended to and read in order, so it has no index to slow a Full Sync.
  CREATE TABLE changes (number INTEGER PRIMARY KEY, format INTEGER NOT NULL, at INTEGER NOT NULL, entry TEXT NOT NULL);

  CREATE TABLE archives (
    number INTEGER PRIMARY KEY, logonid TEXT NOT NULL, data_set TEXT NOT NULL, changed_by TEXT NOT NULL,
    changed_at TEXT NOT NULL, records TEXT NOT NULL
  );
  CREATE INDEX role_masks ON role_entries (role, list, member) WHERE member GLOB '*[*-]*';
  -- PSWDREQ had no effect. It stays stored, and the start-up says that it awaits a refresh.
  UPDATE records SET fields = json_remove(fields, '$.PSWDREQ')
    WHERE type = 'GSO IN FORCE' AND key = 'PSWD' AND fields ->> 'PSWDREQ';

  -- A link no longer outlives its record.
  UPDATE objects SET kind = NULL, name = NULL
    WHERE kind = 'logonid' AND name NOT IN (SELECT name FROM logonids)
       OR kind = 'role' AND name NOT IN (SELECT key FROM records WHERE type = 'ROL');
  -- A note is [kind, name, since, disabled, deletePending, ...].
  UPDATE objects
    SET bar = CASE WHEN note ->> 4 THEN 'left' WHEN upper(note ->> 1) <> name THEN 'renamed'
                   WHEN note ->> 3 THEN 'disabled' END
    WHERE kind = 'logonid' AND json_valid(note);
  INSERT INTO kept_links
    SELECT 'logonid', name, '', NULL FROM known_to_directory
    WHERE name IN (SELECT name FROM logonids) AND name NOT IN (SELECT name FROM objects WHERE kind = 'logonid');
  ${markPasswords('password')}
  ${markPasswords('phrase')}
  DROP TABLE known_to_directory;
  -- Where a Receiver has run, the first Full Sync is over.
  INSERT INTO receiver_values SELECT 'first sync', 'over' FROM receiver_values WHERE key = 'journal';`;

export const SCHEMA = [VERSION_1, VERSION_2];
