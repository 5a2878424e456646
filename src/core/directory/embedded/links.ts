// Values that name other entries. They have a table of their own, so that one change to a large group is cheap,
// and so that they follow a rename and end with a deletion: a DN's next holder inherits no group and no right.
import { memberDn } from '../model/attributes.js';
import { pathOf, uidTarget, type SavedEntry, type EmbeddedStore } from './store.js';

export const LINK_ATTRIBUTES = ['member', 'uniquemember', 'memberuid', 'securityequals', 'acl'];
const MEMBER_ATTRIBUTES = ['member', 'uniquemember', 'memberuid'];
const ACL = /^(\d{1,10})#(entry|subtree)#(.+)#([^#]*)$/is;
const MEMBER_PAGE = 2000;

export interface EntryLink {
  readonly attribute: string;
  /** A path, a `uidTarget`, or a special trustee such as `[public]`. */
  readonly target: string;
  /** For an ACL: its privileges, scope and protected attribute, joined by "#". */
  readonly detail: string;
  readonly value: string;
}

/** Undefined for an ACL that is not in eDirectory's form. Throws `InvalidDnError`. */
export function parseLink(attribute: string, text: string): EntryLink | undefined {
  if (attribute === 'memberuid') return { attribute, target: uidTarget(text), detail: '', value: text.trim() };
  if (attribute !== 'acl') return { attribute, target: pathOf(memberDn(text)), detail: '', value: memberDn(text) };
  const [, privileges, scope, trustee, protectedName] = ACL.exec(text.trim()) ?? [];
  if (trustee === undefined) return undefined;
  const target = /^\[.*\]$/.test(trustee) ? trustee.toLowerCase() : pathOf(trustee);
  return { attribute, target, detail: `${privileges}#${scope}#${protectedName}`, value: trustee };
}

export class EntryLinks {
  readonly #store: EmbeddedStore;

  constructor(store: EmbeddedStore) {
    this.#store = store;
  }

  add(entry: number, { attribute, target, detail, value }: EntryLink): void {
    this.#store.run('INSERT OR IGNORE INTO links VALUES (?, ?, ?, ?, ?)', entry, attribute, target, detail, value);
  }

  remove(entry: number, { attribute, target, detail }: EntryLink): boolean {
    const sql = 'DELETE FROM links WHERE entry = ? AND attribute = ? AND target = ? AND detail = ?';
    return this.#store.run(sql, entry, attribute, target, detail) > 0;
  }

  clear(entry: number, attribute: string): boolean {
    return this.#store.run('DELETE FROM links WHERE entry = ? AND attribute = ?', entry, attribute) > 0;
  }

  of(entry: number, attribute: string): EntryLink[] {
    const sql = 'SELECT attribute, target, detail, value FROM links WHERE entry = ? AND attribute = ?';
    return this.#store.all<EntryLink>(sql, entry, attribute);
  }

  /** As they would be written in LDIF. */
  values(entry: number, attribute: string): string[] {
    return this.of(entry, attribute).map(({ detail, value }) =>
      detail === '' ? value : detail.replace(/#(?=[^#]*$)/, () => `#${value}#`),
    );
  }

  /** Points what pointed at `from` at its new name, or with no new name at nothing. */
  redirect(from: string, to?: { readonly target: string; readonly value: string }): void {
    this.#store.touchReferrers(from);
    if (to === undefined) this.#store.run('DELETE FROM links WHERE target = ?', from);
    else
      this.#store.run('UPDATE OR REPLACE links SET target = ?, value = ? WHERE target = ?', to.target, to.value, from);
  }

  /** A group's members, a page at a time: the DN of each, keyed by its path. */
  *memberPages(group: number): Generator<{ path: string; dn: string }[]> {
    const sql = `SELECT target, coalesce(path, target) AS path, iif(attribute = 'memberuid', dn, value) AS dn
      FROM (SELECT * FROM links WHERE entry = ? AND attribute = ? AND target > ? ORDER BY target LIMIT ${MEMBER_PAGE})
      LEFT JOIN entries ON attribute = 'memberuid' AND uid = target ORDER BY target`;
    for (const attribute of MEMBER_ATTRIBUTES) {
      for (let after: string | undefined = ''; after !== undefined;) {
        const rows: { target: string; path: string; dn: string | null }[] = this.#store.all(
          sql,
          group,
          attribute,
          after,
        );
        if (rows.length > 0) yield rows.flatMap(({ path, dn }) => (dn === null ? [] : [{ path, dn }]));
        after = rows.length < MEMBER_PAGE ? undefined : rows.at(-1)?.target;
      }
    }
  }

  groupsOf(member: SavedEntry): SavedEntry[] {
    return this.#store.entries(
      `kind = 'group' AND key IN (SELECT entry FROM links WHERE attribute IN ('member', 'uniquemember', 'memberuid')
         AND target IN (?, (SELECT uid FROM entries WHERE key = ?))) ORDER BY path`,
      pathOf(member.dn),
      member.key,
    );
  }
}
