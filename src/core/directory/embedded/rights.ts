// Security equivalence and rights, after eDirectory's rules.
import { ldapNames } from '../model/attributes.js';
import type { RightsResult } from '../model/directory.js';
import { foldValue, normaliseDn, parseDn } from '../../../support/dn.js';
import {
  ALL_ATTRIBUTES,
  ATTRIBUTE,
  BAD_LETTERS,
  ENTRY,
  ENTRY_RIGHTS,
  SMS_RIGHTS,
  areRightsLetters,
  judgeRights,
  pseudoAttribute,
} from '../model/rights.js';
import { LINK_ATTRIBUTES, EntryLinks } from './links.js';
import { pathOf, type SavedEntry, type EmbeddedStore } from './store.js';

const MASK = '[inheritance mask]';
/** There is no schema to ask. These exist for every entry, and others once the entry or an ACL has them. */
const COMMON_ATTRIBUTES = [
  ...['cn', 'sn', 'givenname', 'uid', 'mail', 'description', 'telephonenumber', 'homedirectory', 'logindisabled'],
  ...['passwordmanagement', 'groupmembership', ...LINK_ATTRIBUTES],
];

/** For each trustee, its privileges to each protected attribute. */
type Assignments = Map<string, Map<string, number>>;

export class EmbeddedRights {
  readonly #store: EmbeddedStore;
  readonly #links: EntryLinks;
  readonly #administratorGroups: readonly string[];

  constructor(store: EmbeddedStore, administratorGroups: readonly string[]) {
    this.#store = store;
    this.#links = new EntryLinks(store);
    this.#administratorGroups = administratorGroups.map(foldValue);
  }

  /** Equivalence is not transitive. */
  equivalences(entry: SavedEntry): string[] {
    const groups = this.#links.groupsOf(entry).map((group) => group.dn);
    const dns = [...this.#links.values(entry.key, 'securityequals'), ...groups];
    return [...new Map(dns.map((dn) => [normaliseDn(dn), dn])).values()];
  }

  hasRights(trustee: SavedEntry, target: SavedEntry, attribute: string, rights: string): RightsResult {
    if (!areRightsLetters(rights)) return BAD_LETTERS;
    const pseudo = pseudoAttribute(attribute);
    const name = pseudo ?? ldapNames(attribute)[0];
    if (name === undefined) return { outcome: 'no-attribute' };
    const assignments = this.#assignments(target);
    const inAcl = [...assignments.values()].some((held) => held.has(name));
    if (!pseudo && !inAcl && !target.attributes.has(name) && !COMMON_ATTRIBUTES.includes(name)) {
      return { outcome: 'no-attribute' };
    }
    const equivalences = this.equivalences(trustee);
    if (equivalences.some((dn) => this.#isAdministratorGroup(dn))) return { outcome: 'granted' };
    const isSelf = trustee.key === target.key;
    const identities = [...ancestry(trustee.dn), ...equivalences.map(pathOf), '[public]', '[root]'];
    if (isSelf) identities.push('[this]', '[self]');
    // Everybody may read their own entry.
    let privileges = !isSelf || name === SMS_RIGHTS ? 0 : name === ENTRY_RIGHTS ? ENTRY.browse : ATTRIBUTE.read;
    for (const held of identities.flatMap((identity) => assignments.get(identity) ?? [])) {
      if ((held.get(ENTRY_RIGHTS) ?? 0) & ENTRY.supervisor) return { outcome: 'granted' };
      privileges |= held.get(name) ?? (pseudo ? 0 : (held.get(ALL_ATTRIBUTES) ?? 0));
    }
    return judgeRights(privileges, name, rights);
  }

  mayResetPassword(administrator: SavedEntry, user: SavedEntry): boolean {
    return this.hasRights(administrator, user, 'passwordManagement', 'W').outcome === 'granted';
  }

  #isAdministratorGroup(dn: string): boolean {
    const name = foldValue(parseDn(dn)[0]?.[0]?.value ?? '');
    return this.#administratorGroups.includes(name) && this.#store.byPath(pathOf(dn))?.kind === 'group';
  }

  /** From the top down: a mask filters what is inherited, and an assignment replaces the trustee's higher one. */
  #assignments(target: SavedEntry): Assignments {
    const assignments: Assignments = new Map();
    for (const level of ancestry(target.dn).flatMap((path) => this.#store.byPath(path) ?? [])) {
      const acls = this.#links.of(level.key, 'acl').map(({ target: trustee, detail }) => {
        const [privileges, scope = '', protectedName = ''] = detail.split('#');
        const name = pseudoAttribute(protectedName) ?? ldapNames(protectedName)[0] ?? protectedName;
        return { trustee, name, privileges: Number(privileges), inherited: scope.toLowerCase() === 'subtree' };
      });
      for (const mask of acls.filter(({ trustee }) => trustee === MASK)) {
        for (const held of assignments.values()) {
          const reaching = held.get(mask.name) ?? (pseudoAttribute(mask.name) ? undefined : held.get(ALL_ATTRIBUTES));
          if (reaching !== undefined) held.set(mask.name, reaching & mask.privileges);
        }
      }
      for (const { trustee, name, privileges, inherited } of acls) {
        if (trustee === MASK || (!inherited && level.key !== target.key)) continue;
        assignments.set(trustee, (assignments.get(trustee) ?? new Map<string, number>()).set(name, privileges));
      }
    }
    return assignments;
  }
}

/** The paths from the top of the tree down to the entry itself. */
function ancestry(dn: string): string[] {
  const path = pathOf(dn);
  return [...path.matchAll(/,/g)].map((comma) => path.slice(0, comma.index + 1));
}
