// Makes events from placements, and measures them against the size of a frame.
import { FIELD_HEAD_BYTES, layoutOf, measure } from '../../protocol/fields.js';
import { MAX_FIELD_BYTES } from '../../protocol/frame.js';
import { EVENT_FIELDS, type EventKind, type ProvisioningEvent } from '../../protocol/messages.js';
import type { EventRow, PlacementRow } from '../store/schema.js';
import { groupBy, type Tables } from '../store/store.js';

/** An event as it is stored: with no id or password, and with empty lists left out. */
export type EventBody = Partial<Omit<ProvisioningEvent, 'id' | 'kind' | 'object' | 'password'>> & {
  readonly kind: EventKind;
  readonly name: string;
};

/** An event on its way into the journals of a set's platforms. */
export interface PlacementEvent {
  readonly placement: Pick<PlacementRow, 'set_id' | 'id' | 'object'>;
  readonly body: EventBody;
}

/** What a list may take of a reply, leaving room for the other fields. */
export const LIST_BYTES = MAX_FIELD_BYTES - 1000;
/** An addUser has to fit a frame, so groups beyond this follow as events of their own. */
const GROUP_BYTES = 16_000;

export function bodyOf(row: Pick<EventRow, 'body'>): EventBody {
  return JSON.parse(row.body) as EventBody;
}

/** Whether the user may log on after this event. Undefined if it does not say. */
export function accessAfter(row: Pick<EventRow, 'body'>): 'barred' | 'allowed' | undefined {
  const { kind, disabled } = bodyOf(row);
  if (kind === 'disableUser' || kind === 'deletePendingUser' || kind === 'deleteUser') return 'barred';
  if (kind === 'addUser' && disabled) return 'barred';
  return kind === 'addUser' || kind === 'enableUser' ? 'allowed' : undefined;
}

export function isDeletion(row: Pick<EventRow, 'body'>): boolean {
  return bodyOf(row).kind.startsWith('delete');
}

export function toEvent(id: number, object: string, body: EventBody): ProvisioningEvent {
  return { id, object, attributes: [], groups: [], ...body };
}

export function eventBytes(event: ProvisioningEvent): number {
  return FIELD_HEAD_BYTES + measure(layoutOf(EVENT_FIELDS), event);
}

export function textBytes(text: string): number {
  return FIELD_HEAD_BYTES + Buffer.byteLength(text);
}

/** The first items, as many as fit. */
export function takeWhatFits<T>(items: readonly T[], bytesOf: (item: T) => number, room = LIST_BYTES): T[] {
  let used = 0;
  const end = items.findIndex((item) => (used += bytesOf(item)) > room);
  return items.slice(0, end < 0 ? items.length : end);
}

export function attributesOf(placement: PlacementRow): ProvisioningEvent['attributes'] {
  return (JSON.parse(placement.attributes) as [string, string][]).map(([name, value]) => ({ name, value }));
}

export function membershipsOf(placement: PlacementRow): number[] {
  return JSON.parse(placement.memberships) as number[];
}

/** The names of the users' groups, by the id of each group's placement. */
export async function groupNames(tables: Tables, users: readonly PlacementRow[]): Promise<Map<number, string>> {
  const names = new Map<number, string>();
  for (const [set, members] of groupBy(users, (user) => user.set_id)) {
    const ids = new Set(members.flatMap(membershipsOf));
    if (ids.size === 0) continue;
    const groups = await tables.db
      .selectFrom('placements')
      .select(['id', 'name'])
      .where('set_id', '=', set)
      .where(tables.among('id', ids))
      .execute();
    for (const { id, name } of groups) names.set(id, name);
  }
  return names;
}

/** The events that tell a platform all about a user or group. */
export function eventsThatAdd(placement: PlacementRow, names: ReadonlyMap<number, string>): EventBody[] {
  const { name, dn } = placement;
  const attributes = attributesOf(placement);
  if (placement.kind === 'group') return [{ kind: 'addGroup', name, dn, attributes }];
  const all = membershipsOf(placement).flatMap((id) => names.get(id) ?? []);
  const groups = takeWhatFits(all, textBytes, GROUP_BYTES);
  const disabled = placement.disabled === 1;
  return [
    { kind: 'addUser', name, dn, disabled, attributes, groups, allGroups: groups.length === all.length },
    ...all.slice(groups.length).map((group): EventBody => ({ kind: 'addToGroup', name, group })),
  ];
}
