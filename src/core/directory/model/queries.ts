// What Search objects and naming rules need to ask of a directory, beyond its users and groups themselves.
import type { EntryFilter } from './filter.js';

/** Any entry: a user, a group, or else a container. */
export interface LocatedEntry {
  /** A container of the embedded directory need not have an entry, and so may have no id. */
  readonly id: string | undefined;
  readonly dn: string;
  readonly kind: 'user' | 'group' | 'container';
}

/** `likely` is for a directory that cannot be asked, and an attribute that directories often let users write. */
export type SelfWriting = 'yes' | 'likely' | 'no';

/** Each method throws a `DirectoryError`, and never gives a short answer in its place. */
export interface DirectoryQueries {
  /** By a DN in either form. */
  locate(name: string): Promise<LocatedEntry | undefined>;
  locateById(id: string): Promise<LocatedEntry | undefined>;
  /** The ids of the users and groups that match: among `ids`, or without them in the whole directory. */
  matching(filter: EntryFilter, ids?: readonly string[]): Promise<ReadonlySet<string>>;
  /** Those of the entries in which the core may not read one of the attributes, so that a missing value proves nothing. */
  hidden(attributes: readonly string[], ids: readonly string[]): Promise<ReadonlySet<string>>;
  /** False only if the directory has a schema, and the attribute is not in it. */
  isDefined(attribute: string): Promise<boolean>;
  /** Whether any of these users can change the attribute in their own entry. */
  writableBySelf(attribute: string, ids: readonly string[]): Promise<SelfWriting>;
}
