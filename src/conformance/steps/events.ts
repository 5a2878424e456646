// What cases expect of a list of events.
import { check } from '../run/case.js';
import type { CaseContext } from '../run/case-context.js';
import type { ReceivedItem } from '../wire/messages.js';

export const idsOf = (events: readonly ReceivedItem[]): string =>
  `the events ${events
    .slice(0, 8)
    .map(({ id }) => id)
    .join(', ')}`;
export const isNamed = (name: string) => (event: ReceivedItem) => event.name?.toLowerCase() === name.toLowerCase();

export function checkGroupsFirst(events: readonly ReceivedItem[]): void {
  const firstUser = events.findIndex(({ kind }) => kind === 'addUser');
  const late = events.find(({ kind }, index) => kind === 'addGroup' && firstUser >= 0 && index > firstUser);
  check(late === undefined, 'every addGroup before the first addUser', `the addGroup of ${late?.name} after it`);
}

/** Every user and group of the target file is added once, and the outsider is not. */
export function checkPopulation({ target }: CaseContext, events: readonly ReceivedItem[]): void {
  const { changeable, outsider, ...users } = target.users;
  const kinds = { addUser: [...Object.values(users), ...changeable], addGroup: Object.values(target.groups) };
  for (const [kind, members] of Object.entries(kinds)) {
    for (const { name } of members.flatMap((member) => member ?? [])) {
      const count = events.filter((event) => event.kind === kind && isNamed(name)(event)).length;
      check(count === 1, `one ${kind} for ${name}`, `${count} among ${events.length} events`);
    }
  }
  check(
    !outsider || !events.some(isNamed(outsider.name)),
    'nobody from outside the Platform Set',
    `an event for ${outsider?.name}`,
  );
  checkGroupsFirst(events);
}
