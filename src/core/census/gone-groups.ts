// Groups that are gone from the directory, while the platforms have yet to hear of it. Each keeps its members until
// then, since a Receiver tells "the group went" from "the member left" by which of the two it hears first.
import { membershipsOf } from '../journal/events.js';
import type { CensusRow, PlacementRow } from '../store/schema.js';
import { groupBy, type Tables } from '../store/store.js';

/** Each one's entry, by the id of its placement. */
export type GoneGroups = ReadonlyMap<number, number>;

/** `firstUser` is the lowest id that a user's placement can have. */
export async function readGoneGroups({ db }: Tables, firstUser: number): Promise<GoneGroups> {
  const rows = await db
    .selectFrom('placements as p')
    // In SQLite, a cross join fixes the order: few placements are leaving.
    .crossJoin('census as c')
    .select(['p.id', 'p.entry'])
    .whereRef('c.id', '=', 'p.entry')
    .where('p.leaving', 'in', ['noticed', 'held'])
    .where('p.id', '<', firstUser)
    .where('c.gone', '=', 1)
    .execute();
  return new Map(rows.map(({ id, entry }) => [id, entry]));
}

/** A member who has moved since the group went must still be found when the group is removed. */
export async function keepGoneGroupMembers(
  tx: Tables,
  gone: GoneGroups,
  users: readonly CensusRow[],
  placements: readonly PlacementRow[],
): Promise<void> {
  if (gone.size === 0) return;
  const byEntry = groupBy(placements, (placement) => placement.entry);
  const links = users.flatMap(({ id, dn_key: key }) => {
    const groups = (byEntry.get(id) ?? []).flatMap(membershipsOf).flatMap((group) => gone.get(group) ?? []);
    return [...new Set(groups)].map((group) => ({ group_entry: group, member_key: key }));
  });
  await tx.put('links', links);
}
