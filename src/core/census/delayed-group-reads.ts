// OpenLDAP's refint overlay updates a group some time after its member's rename has been answered, and does not mark
// the group as changed. A group that is read in between seems to have lost that member, and no poll would report the
// update. So such a group is read once more, a little later.
import type { CensusRun } from './run.js';

const DELAY_MS = 5000;

/** It need not be stored: with LDAP, a core that takes the Census over begins with a Trawl. */
export class DelayedGroupReads {
  readonly #dueAt = new Map<string, number>();

  /** For groups that have a member that has just moved. */
  schedule(run: CensusRun, groups: readonly string[]): void {
    if (run.context.settings.directory.type !== 'ldap') return;
    for (const group of groups) this.#dueAt.set(group, run.context.clock.monotonic() + DELAY_MS);
  }

  /** Gives whether there were any. */
  async readDue(run: CensusRun, read: (groups: readonly string[]) => Promise<void>): Promise<boolean> {
    const due = [...this.#dueAt].filter(([, at]) => at <= run.context.clock.monotonic()).map(([group]) => group);
    if (due.length > 0) await read(due);
    for (const group of due) this.#dueAt.delete(group);
    return due.length > 0;
  }
}
