// Reads users and groups from the store in small steps, so that logons go on during a Trawl.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { disabledFrom } from '../model/account-state.js';
import { nameOf, pickAttributes } from '../model/attributes.js';
import { invalidScope, type DirectoryChanges, type DirectoryEntry, type SearchScope } from '../model/directory.js';
import {
  GroupFlattener,
  POSIX_PRIMARY_GROUP,
  primaryGroupOf,
  type DirectGroup,
  type Membership,
} from '../model/nested-groups.js';
import { PRESETS } from '../ldap/presets/table.js';
import { batchesOf } from '../../store/store.js';
import { depthBelow, isDotted, normaliseDn, tryNormaliseDn } from '../../../support/dn.js';
import { EMBEDDED_ACCOUNT_RULES } from './account-changes.js';
import { EMBEDDED_SCHEMA } from './editor.js';
import { EntryLinks } from './links.js';
import { pathOf, type SavedEntry, type EmbeddedStore } from './store.js';

const PAGE = 100;
const PATHS_PER_QUERY = 2000;
/** An import may come from any server. */
const PRIMARY_GROUPS = [
  ...Object.values(PRESETS).flatMap(({ primaryGroup }) => primaryGroup ?? []),
  POSIX_PRIMARY_GROUP,
];

export class EmbeddedReader {
  readonly #store: EmbeddedStore;
  readonly #links: EntryLinks;
  readonly #nestedGroups: boolean;

  constructor(store: EmbeddedStore, nestedGroups = false) {
    this.#nestedGroups = nestedGroups;
    this.#store = store;
    this.#links = new EntryLinks(store);
  }

  async *enumerate(scope: SearchScope, attributes: readonly string[]): AsyncGenerator<DirectoryEntry[]> {
    const pages = scope.kind === 'container' ? this.#container(scope) : this.#userOrGroup(scope);
    for await (const page of pages) {
      const entries = await this.describe(page, attributes);
      if (entries.length > 0) yield entries;
      await nextTurn();
    }
  }

  /** A container need not have an entry of its own: many files list only the people. */
  containerDn(name: string): string | undefined {
    const dn = this.#store.byName(name)?.dn;
    if (dn !== undefined || isDotted(name) || tryNormaliseDn(name) === undefined) return dn;
    return name.trim() === '' || this.#store.hasBelow(pathOf(name)) ? name : undefined;
  }

  cursor(): string {
    const { instance, revision } = this.#store.position();
    return `${instance}:${revision}`;
  }

  async changes(cursor: string, attributes: readonly string[]): Promise<DirectoryChanges> {
    const { instance, revision: latest, forgotten } = this.#store.position();
    const since = cursor.startsWith(`${instance}:`) ? Number(cursor.slice(instance.length + 1)) : NaN;
    // A cursor from another file, from before this one was restored from a backup, or older than its tombstones.
    const needsTrawl = !(since >= forgotten && since <= latest);
    if (needsTrawl || since === latest) {
      return { changed: [], deleted: [], cursor: `${instance}:${latest}`, more: false, needsTrawl };
    }
    const sql = `SELECT revision, id FROM entries WHERE revision > $since AND revision <= $latest
      UNION ALL SELECT revision, id FROM tombstones WHERE revision > $since AND revision <= $latest
      ORDER BY revision LIMIT ${PAGE}`;
    const rows = this.#store.all<{ revision: number; id: string }>(sql, { since, latest });
    const more = rows.length === PAGE;
    const stored = rows.flatMap(({ id }) => this.#store.byId(id) ?? []);
    const changed = await this.describe(stored, attributes);
    const present = new Set(changed.map(({ id }) => id));
    const deleted = rows.map(({ id }) => id).filter((id) => !present.has(id));
    return { changed, deleted, cursor: `${instance}:${more ? rows.at(-1)?.revision : latest}`, more, needsTrawl };
  }

  /** Those of the entries that are users or groups. */
  async describe(stored: readonly SavedEntry[], attributes: readonly string[]): Promise<DirectoryEntry[]> {
    const entries: DirectoryEntry[] = [];
    const flattener = new GroupFlattener(
      (dns) => this.groupsAmong(dns),
      async (dn) => {
        const group = this.#store.byName(dn);
        return group?.kind === 'group' ? this.#directGroup(group) : undefined;
      },
    );
    for (const entry of stored) {
      if (entry.kind === undefined) continue;
      entries.push({
        id: entry.id,
        dn: entry.dn,
        kind: entry.kind,
        name: nameOf(entry.attributes, entry.dn, EMBEDDED_SCHEMA),
        disabled:
          entry.kind === 'user' && disabledFrom(EMBEDDED_ACCOUNT_RULES, entry.attributes) <= this.#store.clock.now(),
        attributes: pickAttributes(entry.attributes, attributes),
        ...(await this.#membership(entry, flattener)),
      });
    }
    return entries;
  }

  async groupsAmong(dns: readonly string[]): Promise<string[]> {
    const sql = `SELECT dn FROM entries WHERE path IN (SELECT value FROM json_each(?)) AND kind = 'group'`;
    const groups: string[] = [];
    for (const batch of batchesOf(dns, PATHS_PER_QUERY)) {
      groups.push(...this.#store.all<{ dn: string }>(sql, JSON.stringify(batch.map(pathOf))).map(({ dn }) => dn));
      if (batch.length === PATHS_PER_QUERY) await nextTurn();
    }
    return groups;
  }

  async #membership(entry: SavedEntry, flattener: GroupFlattener): Promise<Membership> {
    if (!this.#nestedGroups) return { members: entry.kind === 'group' ? await this.#members(entry) : [] };
    if (entry.kind === 'group') return flattener.flatten(await this.#directGroup(entry));
    return { members: [], primaryGroup: primaryGroupOf(entry.attributes, 'user', PRIMARY_GROUPS) };
  }

  async #directGroup(group: SavedEntry): Promise<DirectGroup> {
    const primaryGroup = primaryGroupOf(group.attributes, 'group', PRIMARY_GROUPS);
    return { id: group.id, dn: group.dn, members: await this.#members(group), primaryGroup };
  }

  async #members(group: SavedEntry): Promise<string[]> {
    const members = new Map<string, string>();
    for (const page of this.#links.memberPages(group.key)) {
      for (const { path, dn } of page) members.set(path, dn);
      await nextTurn();
    }
    if (this.#store.byId(group.id)?.revision === group.revision) return [...members.values()];
    // It changed between pages, so that a renamed member may have been passed over.
    const whole = this.#store.snapshot(() => [...this.#links.memberPages(group.key)].flat());
    return [...new Map(whole.map(({ path, dn }) => [path, dn])).values()];
  }

  /** In the order of keys, which a rename in mid-Trawl does not change. */
  *#container(scope: Extract<SearchScope, { kind: 'container' }>): Generator<SavedEntry[]> {
    const dn = this.containerDn(scope.dn);
    if (dn === undefined) throw invalidScope(scope);
    const [path, normal, depth] = [pathOf(dn), normaliseDn(dn), scope.depth];
    const inDepth = (entry: SavedEntry): boolean =>
      depth === undefined || (depthBelow(normal, normaliseDn(entry.dn)) ?? Infinity) <= depth;
    const last = this.#store.all<{ key: number | null }>('SELECT max(key) AS key FROM entries')[0]?.key ?? 0;
    for (let key = 0; key < last; key += PAGE) {
      const clause = 'key > ? AND key <= ? AND +path > ? AND +path < ?';
      yield this.#store.entries(clause, key, key + PAGE, path, `${path}~`).filter(inDepth);
    }
    if (this.containerDn(dn) === undefined) throw invalidScope(scope);
  }

  async *#userOrGroup(scope: SearchScope): AsyncGenerator<SavedEntry[]> {
    const entry = this.#store.byName(scope.dn);
    if (entry?.kind !== scope.kind) throw invalidScope(scope);
    yield [entry];
    if (entry.kind === 'user') return;
    if (this.#nestedGroups) {
      yield* this.#nestedUsers(entry);
      return;
    }
    const keys = this.#store.all<{ key: number }>(
      `SELECT key FROM links JOIN entries ON path = target WHERE entry = $key AND attribute IN ('member', 'uniquemember')
       UNION SELECT key FROM links JOIN entries ON uid = target WHERE entry = $key AND attribute = 'memberuid'`,
      { key: entry.key },
    );
    for (let start = 0; start < keys.length; start += PAGE) {
      const page = JSON.stringify(keys.slice(start, start + PAGE).map(({ key }) => key));
      yield this.#store.entries(`kind = 'user' AND key IN (SELECT value FROM json_each(?))`, page);
    }
  }

  async *#nestedUsers(group: SavedEntry): AsyncGenerator<SavedEntry[]> {
    const [{ members = [], nesting } = {}] = await this.describe([group], []);
    const paths = new Set(members.map(pathOf));
    for (const page of batchesOf([...paths], PAGE)) {
      yield this.#store.entries(`kind = 'user' AND path IN (SELECT value FROM json_each(?))`, JSON.stringify(page));
    }
    const numbers = new Set<string | undefined>(nesting?.primaryGroups);
    if (numbers.size === 0) return;
    for (const page of this.#container({ kind: 'container', dn: '' })) {
      yield page.filter(
        ({ kind, attributes, dn }) =>
          kind === 'user' && numbers.has(primaryGroupOf(attributes, kind, PRIMARY_GROUPS)) && !paths.has(pathOf(dn)),
      );
    }
  }
}
