// The directory's side of a reconciliation: each user and group, as the one event that would add it.
import { upperCase } from '../../../acf2/model/names.js';
import type { ProvisioningEvent } from '../../../protocol/messages.js';

export class DirectoryPopulation {
  /** By stable id. A user's event has all of the user's groups. */
  readonly users = new Map<string, ProvisioningEvent>();
  readonly groups = new Map<string, ProvisioningEvent>();
  /** By the logonid that the name would give. */
  readonly usersByName = new Map<string, ProvisioningEvent>();
  /** By group name. */
  readonly #members = new Map<string, Set<string>>();

  add(event: ProvisioningEvent): void {
    const { kind, object, group } = event;
    const user = this.users.get(object);
    if (kind === 'addGroup') this.groups.set(object, event);
    else if (kind === 'addUser') this.#put({ ...event, allGroups: true });
    else if (user && kind === 'disableUser') this.#put({ ...user, disabled: true });
    else if (user && kind === 'addToGroup' && group !== undefined)
      this.#put({ ...user, groups: [...user.groups, group] });
    for (const name of kind === 'addToGroup' && group !== undefined ? [group] : event.groups) {
      this.#members.set(name, (this.#members.get(name) ?? new Set<string>()).add(object));
    }
  }

  /** The ids of its users. */
  membersOf(group: ProvisioningEvent): ReadonlySet<string> {
    return this.#members.get(group.name) ?? new Set();
  }

  #put(user: ProvisioningEvent): void {
    this.users.set(user.object, user);
    this.usersByName.set(upperCase(user.name), user);
  }
}
