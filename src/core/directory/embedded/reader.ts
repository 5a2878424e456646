// Reads users and groups from the store in small steps, so that logons go on during a Trawl.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { disabledFrom } from '../model/account-state.js';
import { nameOf, pickAttributes } from '../model/attributes.js';
import { invalidScope, type DirectoryChanges, type DirectoryEntry, type SearchScope } from '../model/directory.js';
import { depthBelow, isDotted, normaliseDn, tryNormaliseDn } from '../../../support/dn.js';
import { EMBEDDED_ACCOUNT_RULES } from './account-changes.js';
import { EMBEDDED_SCHEMA } from './editor.js';
import { EntryLinks } from './links.js';
import { pathOf, type SavedEntry, type EmbeddedStore } from './store.js';

const PAGE = 100;

export class EmbeddedReader {
  readonly #store: EmbeddedStore;
  readonly #links: EntryLinks;

  constructor(store: EmbeddedStore) {
    this.#store = store;
    this.#links = new EntryLinks(store);
  }

  async *enumerate(scope: SearchScope, attributes: readonly string[]): AsyncGenerator<DirectoryEntry[]> {
    const pages = scope.kind === 'container' ? this.#container(scope) : this.#userOrGroup(scope);
    for (const page of pages) {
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
    const { instance, revision: latest } = this.#store.position();
    const since = cursor.startsWith(`${instance}:`) ? Number(cursor.slice(instance.length + 1)) : NaN;
    // A cursor from another file, or from before this one was restored from a backup.
    const needsTrawl = !(since <= latest);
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
        members: entry.kind === 'group' ? await this.#members(entry) : [],
      });
    }
    return entries;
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

  *#userOrGroup(scope: SearchScope): Generator<SavedEntry[]> {
    const entry = this.#store.byName(scope.dn);
    if (entry?.kind !== scope.kind) throw invalidScope(scope);
    yield [entry];
    if (entry.kind === 'user') return;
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
}
