// Groups' members. However large a group is, it is read and written a batch at a time.
import { setImmediate } from 'node:timers/promises';
import type { DirectoryEntry, EntryRef, GroupNesting } from '../directory/model/directory.js';
import { dnKey } from '../store/keys.js';
import type { CensusRow, Flag, Schema } from '../store/schema.js';
import { batchesOf, groupBy, type Tables } from '../store/store.js';
import type { CensusRun } from './run.js';
import { addTasks } from './tasks.js';

type MemberLink = Schema['links'];

export const INNER_PLACE = 'INNER ';
const LINK_BATCH = 1000;
const MAX_BUFFERED_CHANGES = 25_000;

export interface GroupOfMember {
  readonly member_key: string;
  readonly id: number;
  readonly object: string;
  readonly dn_key: string;
  readonly gone: Flag;
}

export type MemberIdentity = Pick<CensusRow, 'dn_key' | 'primary_key'>;

/** No DN's key has a capital, so neither this key nor the next two are ever taken for one. */
export function primaryGroupKey(primaryGroup: string): string {
  return `PRIMARY ${primaryGroup}`;
}

export function innerGroupKey(object: string): string {
  return `GROUP ${object}`;
}

/** Where an inner group was found, so that it can be looked for there again. */
export function innerPlaceKey({ id, dn }: EntryRef): string {
  return `${INNER_PLACE}${id} ${dnKey(dn)}`;
}

export function identityOf({ dn, primaryGroup }: DirectoryEntry): MemberIdentity {
  return { dn_key: dnKey(dn), primary_key: primaryGroup === undefined ? null : primaryGroupKey(primaryGroup) };
}

/** What a group's member list holds: its members' DNs, and with nested groups its inner groups and primary groups. */
export async function memberKeys({ members, nesting }: DirectoryEntry): Promise<string[]> {
  const { innerGroups, primaryGroups }: GroupNesting = nesting ?? { innerGroups: [], primaryGroups: [] };
  return [
    ...(await byDnKey(members)).keys(),
    ...innerGroups.flatMap((inner) => [innerGroupKey(inner.id), innerPlaceKey(inner)]),
    ...primaryGroups.map(primaryGroupKey),
  ];
}

/** The keys under which a member list can have this user. */
export function keysOf({ dn_key: key, primary_key: primary }: MemberIdentity): string[] {
  return primary === null ? [key] : [key, primary];
}

/** Gives the Census groups that each of these users is in. */
export async function groupsOfUsers(
  tables: Tables,
  users: readonly MemberIdentity[],
): Promise<(user: MemberIdentity) => GroupOfMember[]> {
  const groups = await groupsOf(tables, [...new Set(users.flatMap(keysOf))]);
  return (user) => keysOf(user).flatMap((key) => groups.get(key) ?? []);
}

/** The Census groups whose member lists have each of these keys. */
export async function groupsOf(tables: Tables, members: readonly string[]): Promise<Map<string, GroupOfMember[]>> {
  const links = await tables.db.selectFrom('links').selectAll().where(tables.among('member_key', members)).execute();
  if (links.length === 0) return new Map();
  const ids = new Set(links.map((link) => link.group_entry));
  const groups = await tables.db
    .selectFrom('census')
    .select(['id', 'object', 'dn_key', 'gone'])
    .where(tables.among('id', ids))
    .execute();
  const byId = new Map(groups.map((group) => [group.id, group]));
  const found = links.flatMap(({ member_key, group_entry: id }) => {
    const group = byId.get(id);
    return group ? [{ member_key, ...group }] : [];
  });
  return groupBy(found, (link) => link.member_key);
}

export async function keysBeginning({ db }: Tables, group: number, prefix: string): Promise<string[]> {
  const links = db.selectFrom('links').select('member_key').where('group_entry', '=', group);
  const range = links.where('member_key', '>', prefix).where('member_key', '<', `${prefix}~`);
  return (await range.execute()).map((link) => link.member_key);
}

/** The members' DNs by their keys. */
export async function byDnKey(dns: readonly string[]): Promise<Map<string, string>> {
  const members = new Map<string, string>();
  for (const batch of batchesOf(dns, LINK_BATCH)) {
    for (const dn of batch) members.set(dnKey(dn), dn);
    if (batch.length === LINK_BATCH) await setImmediate();
  }
  return members;
}

export async function* memberKeyPages({ db }: Tables, group: number): AsyncGenerator<string[]> {
  for (let after = ''; ;) {
    const page = db
      .selectFrom('links')
      .select('member_key')
      .where('group_entry', '=', group)
      .where('member_key', '>', after);
    const keys = (await page.orderBy('member_key').limit(LINK_BATCH).execute()).map((row) => row.member_key);
    yield keys;
    if (keys.length < LINK_BATCH) return;
    after = keys.at(-1) ?? '';
    await setImmediate();
  }
}

interface MemberLinkChange extends MemberLink {
  readonly action: 'add' | 'remove' | 'keep';
  /** Whether the member has to be placed anew. */
  readonly queueMember: boolean;
}

/** Buffers changes to many groups, and writes them sorted by member, which touches the fewest database pages. */
export class GroupMemberWriter {
  readonly #run: CensusRun;
  #changes: MemberLinkChange[] = [];

  constructor(run: CensusRun) {
    this.#run = run;
  }

  async replace(group: number, members: Iterable<string>, queueMember = true): Promise<void> {
    const missing = new Set(members);
    missing.delete('');
    for await (const page of memberKeyPages(this.#run.context.store, group)) {
      await this.#buffer(
        group,
        page.filter((key) => !missing.delete(key)),
        'remove',
        queueMember,
      );
    }
    for (const batch of batchesOf([...missing], LINK_BATCH)) await this.#buffer(group, batch, 'add', queueMember);
  }

  async queueMembers(group: number): Promise<void> {
    for await (const page of memberKeyPages(this.#run.context.store, group))
      await this.#buffer(group, page, 'keep', true);
  }

  async flush(): Promise<void> {
    const changes = this.#changes.sort((a, b) => (a.member_key < b.member_key ? -1 : 1));
    this.#changes = [];
    for (const batch of batchesOf(changes, LINK_BATCH)) await this.#run.write((tx) => writeChanges(tx, batch));
  }

  async #buffer(
    group: number,
    members: readonly string[],
    action: MemberLinkChange['action'],
    queueMember: boolean,
  ): Promise<void> {
    for (const member of members) this.#changes.push({ group_entry: group, member_key: member, action, queueMember });
    if (this.#changes.length >= MAX_BUFFERED_CHANGES) await this.flush();
  }
}

async function writeChanges(tx: Tables, changes: readonly MemberLinkChange[]): Promise<void> {
  const byAction = groupBy(changes, ({ action }) => action);
  await tx.put(
    'links',
    (byAction.get('add') ?? []).map(({ group_entry, member_key }) => ({ group_entry, member_key })),
  );
  for (const [group, links] of groupBy(byAction.get('remove') ?? [], (link) => link.group_entry)) {
    const members = tx.among(
      'member_key',
      links.map((link) => link.member_key),
    );
    await tx.db.deleteFrom('links').where('group_entry', '=', group).where(members).execute();
  }
  const queued = new Set(changes.filter(({ queueMember }) => queueMember).map((change) => change.member_key));
  const census = tx.db.selectFrom('census').select(['id', 'kind']);
  const listed = await census.where(tx.among('dn_key', queued)).execute();
  const primary = [...queued].filter((key) => key.startsWith(primaryGroupKey('')));
  const members = listed.concat(
    primary.length > 0 ? await census.where(tx.among('primary_key', primary)).execute() : [],
  );
  await addTasks(
    tx,
    members.filter(({ kind }) => kind === 'user'),
  );
}
