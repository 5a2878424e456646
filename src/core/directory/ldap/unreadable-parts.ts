// Which parts of a user or a group are unknown, because they rest on an attribute that is hidden or malformed.
import type { Filter } from 'ldapts';
import { malformedAttributes, possibleDisabledAttributes } from '../model/account-state.js';
import type { EntryPart } from '../model/directory.js';
import type { PrimaryGroupAttributes } from '../model/nested-groups.js';
import type { HiddenAttributes } from './hidden-attributes.js';
import type { LdapPreset } from './presets/preset.js';
import type { LdapEntry } from './searcher.js';

const ENTRY_PARTS: readonly EntryPart[] = ['state', 'name', 'members', 'primaryGroup'];

export interface UnreadablePartsOptions {
  readonly hidden: HiddenAttributes;
  readonly preset: LdapPreset;
  /** That of `disabledWhen`, if the site has one. */
  readonly ownAttributes: readonly string[];
  /** Undefined if primary groups do not count. */
  readonly primaryGroup: PrimaryGroupAttributes | undefined;
  readonly isUser: (entry: LdapEntry) => boolean;
  readonly isDisabled: (user: LdapEntry) => boolean;
}

export class UnreadableParts {
  readonly #options: UnreadablePartsOptions;
  /** Those that can disable a user although the server lets the user bind. */
  readonly #logonAttributes: readonly string[];

  constructor(options: UnreadablePartsOptions) {
    const { preset, ownAttributes } = options;
    this.#options = options;
    this.#logonAttributes = [...(preset.bindHeedsDisabled ? [] : preset.account.disabledAttributes), ...ownAttributes];
  }

  /** Of users and groups. */
  async of(found: readonly LdapEntry[]): Promise<Map<LdapEntry, EntryPart[]>> {
    const absences = new Map(found.map((entry) => [entry, this.absencesOf(entry)]));
    const asked = new Map([...absences].map(([entry, parts]) => [entry, Object.values(parts).flat()]));
    const unreadable = await this.#among(asked);
    const isUnknown = (entry: LdapEntry, part: EntryPart): boolean | undefined =>
      absences.get(entry)?.[part]?.some((name) => unreadable.get(entry)?.includes(name));
    return new Map(found.map((entry) => [entry, ENTRY_PARTS.filter((part) => isUnknown(entry, part))]));
  }

  /** For each part of the entry that rests on the absence of attributes, their names. */
  absencesOf(entry: LdapEntry): Partial<Record<EntryPart, readonly string[]>> {
    const { namingAttributes: naming, memberAttributes } = this.#options.preset;
    const has = (name: string): boolean => entry.attributes.has(name.toLowerCase());
    const kind = this.#options.isUser(entry) ? 'user' : 'group';
    const number = this.#options.primaryGroup?.[kind];
    const primaryGroup = number === undefined || has(number) ? [] : [number];
    if (kind === 'user') {
      const passedOver = naming.some(has) ? naming.slice(0, naming.findIndex(has)) : naming;
      return { state: this.#stateAttributes(entry), name: passedOver, primaryGroup };
    }
    // A group has no uid, and only one kind of member.
    return {
      name: naming.some(has) ? [] : naming,
      members: memberAttributes.some(has) ? [] : memberAttributes,
      primaryGroup,
    };
  }

  /** A user who matches this needs no `atLogon`. */
  plainAtLogon(): Promise<Filter | undefined> {
    return this.#options.hidden.evidentlyEnabled(this.#logonAttributes);
  }

  /** The attributes that may disable this user unseen, though a bind succeeds. */
  async atLogon(user: LdapEntry): Promise<string[]> {
    if (this.#logonAttributes.length === 0) return [];
    const names = this.#stateAttributes(user).filter((name) => this.#logonAttributes.includes(name));
    return (await this.#among(new Map([[user, names]]))).get(user) ?? [];
  }

  /** Those that could disable the user, if none of those that can be read does. */
  #stateAttributes(user: LdapEntry): string[] {
    const { preset, ownAttributes, isDisabled } = this.#options;
    return isDisabled(user) ? [] : [...possibleDisabledAttributes(preset.account, user.attributes), ...ownAttributes];
  }

  async #among(asked: Map<LdapEntry, string[]>): Promise<Map<LdapEntry, string[]>> {
    const { hidden, preset } = this.#options;
    const unreadable = await hidden.among(asked);
    for (const [entry, names] of unreadable) {
      names.push(...malformedAttributes(preset.account, entry.attributes, asked.get(entry) ?? []));
      hidden.warn(entry, names);
    }
    return unreadable;
  }
}
