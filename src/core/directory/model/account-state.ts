// Whether an account may log on. Each kind of server has its own attributes for that, which its AccountRules read as
// facts. An LDAP directory uses the rules of its preset. The embedded directory uses all of them, since an imported
// entry may come from any server, or mix the attributes of several.
import type { EntryAttributes } from './attributes.js';
import type { AccountDates, DirectoryPasswordAge } from './directory.js';
import { VALUE_SYNTAXES, type ValueSyntax } from './values.js';

export interface AccountState extends AccountDates {
  /** Seconds, or -1. */
  readonly interval: number;
}

/** What holds for an entry that does not say otherwise. 0 is for ever. */
export interface AccountPolicy {
  readonly passwordSeconds: number;
  readonly lockoutSeconds: number;
}

/** What one server's attributes say of lockout and expiry. Undefined where they say nothing. */
export interface AccountFacts {
  /** The server's own verdict on lockout, with 0 for not locked. It comes before the next two. */
  readonly lockedUntil?: number | undefined;
  /** When a lockout began that lasts as long as the policy says. Null if the entry's lock is not a lockout. */
  readonly lockedAt?: number | null | undefined;
  /** When the last lockout ends, or ended. */
  readonly unlocksAt?: number | undefined;
  readonly neverExpires?: boolean | undefined;
  readonly mustChange?: boolean | undefined;
  /** The seconds for which the entry says that a password lasts. 0 or less is for ever. */
  readonly interval?: number | undefined;
  /** The same, where it is only worked out from two dates. */
  readonly derivedInterval?: number | undefined;
  readonly expiresAt?: number | undefined;
  readonly changedAt?: number | undefined;
}

/** How one kind of server writes an account's state. */
export interface AccountRules {
  /** All that `disabledFrom` reads. */
  readonly disabledAttributes: readonly string[];
  /** Those that an unlock clears. */
  readonly lockAttributes: readonly string[];
  /** Those that a new password outdates. */
  readonly expiryAttributes: readonly string[];
  /** For one of `disabledAttributes` that only entries of a certain class can have, that class. */
  readonly attributeClasses?: Readonly<Record<string, string>> | undefined;
  /** For each syntax, the attributes whose values would be misread in any other. */
  readonly syntaxes: Readonly<Partial<Record<ValueSyntax, readonly string[]>>>;

  /** 0 if the account is simply disabled, its end date if it has one, and otherwise Infinity. */
  disabledFrom(attributes: EntryAttributes): number;
  facts(attributes: EntryAttributes): AccountFacts;
  /** Needed only where an attribute that disables holds other things too, and so cannot just be removed. */
  enable?(attributes: Map<string, readonly string[]>): void;
}

/** Where two of the rules state the same fact, the earlier wins. */
export function accountState(
  allRules: readonly AccountRules[],
  attributes: EntryAttributes,
  policy: AccountPolicy,
): AccountState {
  const all = allRules.map((rules) => rules.facts(attributes));
  const fact = <Name extends keyof AccountFacts>(name: Name): AccountFacts[Name] | undefined =>
    all.find((facts) => facts[name] !== undefined)?.[name];
  const lockedAt = fact('lockedAt') ?? undefined;
  const lockoutEnd = lockedAt === undefined ? undefined : lockedAt + (policy.lockoutSeconds || Infinity) * 1000;
  const seconds = fact('interval') ?? fact('derivedInterval') ?? policy.passwordSeconds;
  const interval = seconds > 0 && !all.some((facts) => facts.neverExpires) ? seconds : -1;
  const changedAt = fact('changedAt');
  const agesOutAt = changedAt === undefined || interval < 0 ? Infinity : changedAt + interval * 1000;
  return {
    disabledFrom: disabledFrom(allRules, attributes),
    lockedUntil: fact('lockedUntil') ?? lockoutEnd ?? fact('unlocksAt') ?? 0,
    expiresAt: all.some((facts) => facts.mustChange) ? 0 : (fact('expiresAt') ?? agesOutAt),
    interval,
  };
}

export function disabledFrom(allRules: readonly AccountRules[], attributes: EntryAttributes): number {
  return allRules.reduce((earliest, rules) => Math.min(earliest, rules.disabledFrom(attributes)), Infinity);
}

export function passwordAge(state: AccountState, now: number): DirectoryPasswordAge {
  const expiresIn = state.expiresAt === Infinity ? -1 : Math.max(0, Math.floor((state.expiresAt - now) / 1000));
  return { expiresIn, interval: state.interval };
}

/** Says what is wrong with a state that would be misread, such as `loginDisabled: yes`. */
export function stateFault(allRules: readonly AccountRules[], attributes: EntryAttributes): string | undefined {
  for (const [syntax, { description, accepts }] of Object.entries(VALUE_SYNTAXES)) {
    for (const rules of allRules) {
      for (const attribute of rules.syntaxes[syntax as ValueSyntax] ?? []) {
        const name = attribute.toLowerCase();
        const values = attributes.get(name);
        if (values === undefined) continue;
        if (values.length > 1) return `${name} has more than one value`;
        if (!values.every((value) => accepts(value.trim()))) return `${name} must be ${description}`;
      }
    }
  }
  return undefined;
}

/** Those of `disabledAttributes` that the entry's classes allow it to have. */
export function possibleDisabledAttributes(rules: AccountRules, attributes: EntryAttributes): string[] {
  const classes = attributes.get('objectclass')?.map((name) => name.toLowerCase()) ?? [];
  return rules.disabledAttributes.filter((name) => {
    const needed = rules.attributeClasses?.[name]?.toLowerCase();
    return needed === undefined || classes.includes(needed) || classes.includes('extensibleobject');
  });
}

/** Those of the named attributes that have a value which is not in their syntax, and so would be read as none. */
export function malformedAttributes(
  rules: AccountRules,
  attributes: EntryAttributes,
  names: readonly string[],
): string[] {
  return names.filter((name) => {
    const values = attributes.get(name.toLowerCase());
    if (values === undefined || !rules.disabledAttributes.includes(name)) return false;
    return stateFault([rules], new Map([[name.toLowerCase(), values]])) !== undefined;
  });
}
