// OpenLDAP's refint overlay mends a group after its member's rename has been answered, and leaves the group's change
// mark as it was. A group that is read in between seems to have lost that member, and no poll would find the mend.
import { rereadEntries } from './copy-entries.js';
import type { CensusRun } from './run.js';

const DELAY_MS = 5000;

/** It lives in memory, since with LDAP a new keeper begins with a Trawl. */
export class DelayedGroupReads {
  readonly #dueAt = new Map<string, number>();

  /** For groups that have just been read because a member moved. */
  plan(round: CensusRun, groups: readonly string[]): void {
    if (round.env.settings.directory.type !== 'ldap') return;
    for (const group of groups) this.#dueAt.set(group, performance.now() + DELAY_MS);
  }

  /** Gives whether it read any. */
  async takeDue(round: CensusRun): Promise<boolean> {
    const due = [...this.#dueAt].filter(([, at]) => at <= performance.now()).map(([group]) => group);
    if (due.length > 0) await rereadEntries(round, due);
    for (const group of due) this.#dueAt.delete(group);
    return due.length > 0;
  }
}
