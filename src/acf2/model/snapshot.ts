// A private copy of a whole security database, for comparing it with the directory.
import type { HostView, StateChange } from './host.js';
import type { LinkKind } from './links.js';

export interface SnapshotSource {
  /** Copies the links as they are now. The caller closes it. */
  snapshot(): HostSnapshot;
}

/** Nothing that is done to it reaches the host or the site's own database. */
export interface HostSnapshot {
  /** Its logonids and roles are the host's once `read` has ended, except where the inventory has a problem. */
  readonly view: HostView;
  /** The logonid in whose name fanout runs ACF subcommands. */
  readonly serviceLogonid: string;
  /** Reads every logonid and role. `expected` are logonids of which it must be known whether they exist. */
  read(expected: Iterable<string>, options: SnapshotReadOptions): Promise<HostInventory>;
  changeState(changes: readonly StateChange[]): Promise<void>;
  close(): void;
}

export interface SnapshotReadOptions {
  readonly signal: AbortSignal;
  readonly onProgress?: ((done: number, total: number) => void) | undefined;
}

export interface HostInventory {
  /** Those that exist, and those that could not be read. Sorted. */
  readonly logonids: readonly string[];
  /** Why the host may have more logonids than these. */
  readonly listProblem: string | undefined;
  readonly roles: readonly string[];
  /** Whether every role could be read. */
  readonly hasAllRoles: boolean;
  /** Why nothing is known of the record, as a sentence. */
  problemWith(kind: LinkKind, name: string): string | undefined;
}
