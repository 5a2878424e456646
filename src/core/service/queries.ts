// Answers a platform's queries about the directory: contexts, members, equivalences, attributes and rights.
import { MAX_FIELD_BYTES } from '../../protocol/frame.js';
import type { Message } from '../../protocol/messages.js';
import { ReturnCode } from '../../protocol/return-codes.js';
import { FanoutError } from '../../support/errors.js';
import { byDnKey, keysBeginning, primaryGroupKey } from '../census/group-members.js';
import { ldapNames } from '../directory/model/attributes.js';
import { IncompleteSearchError, type UserDirectory, type DirectoryEntry } from '../directory/model/directory.js';
import {
  escapeDnValue,
  InvalidDnError,
  isDotted,
  matchesDotted,
  parseDotted,
  toDotted,
  tryNormaliseDn,
} from '../../support/dn.js';
import { takeWhatFits, LIST_BYTES, textBytes } from '../journal/events.js';
import { dnKey } from '../store/keys.js';
import { batchesOf, type CoreStore } from '../store/store.js';
import type { Cursors } from './cursors.js';
import type { NameResolver } from './names.js';

interface ListedDn {
  readonly dn_key: string;
  readonly dn: string;
}

const { AS_OK, AS_NO, AS_NOUSER, AS_INVALIDARGS, AS_INVALIDOBJ, AS_ATTRNOTFOUND } = ReturnCode;
const MAX_PAGE_ITEMS = 1000;
/** A cursor holds a DN. */
const MAX_PAGE_BYTES = LIST_BYTES - 2000;
/** The rest of a VALUE is its code. */
const MAX_VALUE_BYTES = MAX_FIELD_BYTES - 4;
const MAX_OBJECT_LENGTH = 256;

const RIGHTS_CODES = {
  granted: AS_OK,
  denied: AS_NO,
  'no-object': AS_INVALIDOBJ,
  'no-attribute': AS_ATTRNOTFOUND,
  unanswerable: ReturnCode.AS_INVALIDREQ,
} as const;

export interface QueryServiceOptions {
  readonly store: CoreStore;
  readonly directory: UserDirectory;
  readonly names: NameResolver;
  readonly cursors: Cursors;
  readonly publishedAttributes: readonly string[];
}

/** Each method rejects if the answer is "unavailable". */
export class QueryService {
  readonly #options: QueryServiceOptions;
  readonly #published: ReadonlySet<string | undefined>;

  constructor(options: QueryServiceOptions) {
    this.#options = options;
    this.#published = new Set(['Home Directory', ...options.publishedAttributes].map((name) => ldapNames(name)[0]));
  }

  async context(set: number, { user: name }: Message<'getContext'>): Promise<Message<'value'>> {
    if (name === '') return { type: 'value', code: AS_INVALIDARGS };
    const user = await this.#user(set, name);
    if (!user) return { type: 'value', code: AS_NOUSER };
    return { type: 'value', code: AS_OK, value: toDotted(user.dn), object: user.id };
  }

  async members(set: number, { group, cursor }: Message<'groupMembers'>): Promise<Message<'page'>> {
    const { store, directory, names, cursors } = this.#options;
    const list = `members ${set} ${group}`;
    const after = cursors.read(list, cursor);
    if (group === '' || after === undefined) return noPage(AS_INVALIDARGS);
    const dn = await names.dnOf(set, group, ['group']);
    if (dn === undefined || !isWellFormed(dn)) return noPage(AS_INVALIDOBJ);
    const [known] = (await this.#groupsNamed(dn)).filter((row) => isSame(dn, row.dn));
    if (known) {
      const members = store.db
        .selectFrom('links')
        .crossJoin('census')
        .select(['dn_key', 'dn'])
        .whereRef('dn_key', '=', 'member_key')
        .where('group_entry', '=', known.id)
        .where('member_key', '>', after)
        .where('gone', '=', 0);
      const listed = await members
        .orderBy('member_key')
        .limit(MAX_PAGE_ITEMS + 1)
        .execute();
      const keys = await keysBeginning(store, known.id, primaryGroupKey(''));
      return this.#page(list, await withPrimaryMembers(store, listed, keys, after));
    }
    const entry = await directory.readByDn(dn, []);
    if (entry?.kind !== 'group') return noPage(AS_INVALIDOBJ);
    if (entry.unreadable?.includes('members')) throw new IncompleteSearchError(`The members of ${dn} cannot be read.`);
    const keys = entry.nesting?.primaryGroups.map(primaryGroupKey) ?? [];
    return this.#page(list, await withPrimaryMembers(store, await this.#inCensus(entry.members, after), keys, after));
  }

  async equivalences(set: number, { user: name, cursor }: Message<'listEquivalences'>): Promise<Message<'page'>> {
    const list = `equivalences ${set} ${name}`;
    const after = this.#options.cursors.read(list, cursor);
    if (name === '' || after === undefined) return noPage(AS_INVALIDARGS);
    const found = await this.#equivalences(set, name);
    if (!found) return noPage(AS_NOUSER);
    return { ...this.#page(list, await sortedAfter(found.dns, after)), object: found.user.id };
  }

  async equals(set: number, { user: name, object }: Message<'securityEquals'>): Promise<Message<'result'>> {
    const { directory } = this.#options;
    if (name === '' || object === '') return { type: 'result', code: AS_INVALIDARGS };
    const found = await this.#equivalences(set, name);
    if (!found) return { type: 'result', code: AS_NOUSER };
    const { user, dns } = found;
    const result = (code: number): Message<'result'> => ({ type: 'result', code, object: user.id });
    const dn = await this.#object(set, object);
    if (dn === undefined) return result(AS_INVALIDOBJ);
    if ([user.dn, ...dns].some((other) => isSame(dn, other))) return result(AS_OK);
    return result((await directory.exists(dn)) ? AS_NO : AS_INVALIDOBJ);
  }

  async attribute(set: number, { object, attribute }: Message<'readAttribute'>): Promise<Message<'value'>> {
    const { directory } = this.#options;
    if (object === '' || attribute === '') return { type: 'value', code: AS_INVALIDARGS };
    const dn = await this.#object(set, object);
    if (dn === undefined) return { type: 'value', code: AS_INVALIDOBJ };
    if (!this.#published.has(ldapNames(attribute)[0])) {
      return { type: 'value', code: (await directory.exists(dn)) ? AS_ATTRNOTFOUND : AS_INVALIDOBJ };
    }
    const found = await directory.readAttribute(dn, attribute);
    if (found.outcome !== 'found') return { type: 'value', code: RIGHTS_CODES[found.outcome] };
    const value = found.values.filter((one) => one !== '').join('\n');
    if (value === '') return { type: 'value', code: AS_ATTRNOTFOUND };
    return textBytes(value) > MAX_VALUE_BYTES
      ? { type: 'value', code: ReturnCode.AS_TOOSMALL }
      : { type: 'value', code: AS_OK, value };
  }

  async rights(set: number, { trustee, object, attribute, rights }: Message<'rights'>): Promise<Message<'result'>> {
    if ([trustee, object, attribute].includes('') || !/^[SCRWA]+$/.test(rights))
      return { type: 'result', code: AS_INVALIDARGS };
    if ([trustee, object].some((name) => [...name].length > MAX_OBJECT_LENGTH))
      return { type: 'result', code: ReturnCode.AS_INVALIDOBJLEN };
    const [trusteeDn, objectDn] = [await this.#object(set, trustee), await this.#object(set, object)];
    if (trusteeDn === undefined || objectDn === undefined) return { type: 'result', code: AS_INVALIDOBJ };
    const answer = await this.#options.directory.hasRights(trusteeDn, objectDn, attribute, rights);
    return {
      type: 'result',
      code: RIGHTS_CODES[answer.outcome],
      reason: 'reason' in answer ? answer.reason : undefined,
    };
  }

  async #user(set: number, name: string): Promise<DirectoryEntry | undefined> {
    const user = await this.#options.names.user(set, name);
    return user && this.#options.directory.readById(user.id, []);
  }

  /** The directory is asked by DN, so the DN must be seen to be the user's both before and after. */
  async #equivalences(
    set: number,
    name: string,
  ): Promise<{ user: DirectoryEntry; dns: readonly string[] } | undefined> {
    const { directory } = this.#options;
    const user = await this.#user(set, name);
    if (!user) return undefined;
    const dns = await directory.securityEquivalences(user.dn);
    if (dns && (await directory.readByDn(user.dn, []))?.id === user.id) return { user, dns };
    throw new FanoutError("The user's entry was renamed or deleted while it was being read");
  }

  async #object(set: number, object: string): Promise<string | undefined> {
    const dn = await this.#options.names.dnOf(set, object);
    return dn !== undefined && isWellFormed(dn) ? dn : undefined;
  }

  /** The Census groups that a DN may stand for. A dotted DN has no types, so only its leaf can be looked up. */
  async #groupsNamed(dn: string): Promise<{ id: number; dn: string }[]> {
    const groups = this.#options.store.db
      .selectFrom('census')
      .select(['id', 'dn'])
      .where('kind', '=', 'group')
      .where('gone', '=', 0);
    if (!isDotted(dn)) return groups.where('dn_key', '=', dnKey(dn)).execute();
    const leaf = dnKey(`cn=${escapeDnValue(parseDotted(dn)[0]?.[0]?.value ?? '')}`);
    // The hyphen is the character after the comma.
    return groups.where('dn_key', '>', `${leaf},`).where('dn_key', '<', `${leaf}-`).execute();
  }

  /** A page of members, for a group that is itself outside the Census. */
  async #inCensus(members: readonly string[], after: string): Promise<ListedDn[]> {
    const { store } = this.#options;
    const found: ListedDn[] = [];
    for (const batch of batchesOf(await sortedAfter(members, after), MAX_PAGE_ITEMS)) {
      const keys = store.among(
        'dn_key',
        batch.map((member) => member.dn_key),
      );
      const rows = await store.db.selectFrom('census').select('dn_key').where(keys).where('gone', '=', 0).execute();
      const present = new Set(rows.map((row) => row.dn_key));
      if (found.push(...batch.filter((member) => present.has(member.dn_key))) > MAX_PAGE_ITEMS) break;
    }
    return found;
  }

  #page(list: string, rest: readonly ListedDn[]): Message<'page'> {
    const items = takeWhatFits(
      rest.slice(0, MAX_PAGE_ITEMS).map(({ dn }) => toDotted(dn)),
      textBytes,
      MAX_PAGE_BYTES,
    );
    const last = items.length < rest.length ? rest[items.length - 1] : undefined;
    return { type: 'page', code: AS_OK, items, cursor: last && this.#options.cursors.make(list, last.dn_key) };
  }
}

function noPage(code: number): Message<'page'> {
  return { type: 'page', code, items: [] };
}

async function sortedAfter(dns: readonly string[], after: string): Promise<ListedDn[]> {
  const listed = [...(await byDnKey(dns))].map(([key, dn]) => ({ dn_key: key, dn }));
  return listed.filter((item) => item.dn_key > after).sort((a, b) => (a.dn_key < b.dn_key ? -1 : 1));
}

function isWellFormed(dn: string): boolean {
  try {
    return isDotted(dn) ? parseDotted(dn).length > 0 : tryNormaliseDn(dn) !== undefined;
  } catch (error) {
    if (error instanceof InvalidDnError) return false;
    throw error;
  }
}

/** `asked` is in either form, and `dn` in LDAP form. */
function isSame(asked: string, dn: string): boolean {
  return isDotted(asked) ? matchesDotted(parseDotted(asked), dn) : dnKey(asked) === dnKey(dn);
}

/** Merges the next page of the users who have one of these primary groups into the next page of the listed members. */
async function withPrimaryMembers(
  store: CoreStore,
  listed: readonly ListedDn[],
  keys: readonly string[],
  after: string,
): Promise<readonly ListedDn[]> {
  if (keys.length === 0) return listed;
  const users = await store.db
    .selectFrom('census')
    .select(['dn_key', 'dn'])
    .where(store.among('primary_key', keys))
    .where('dn_key', '>', after)
    .where('gone', '=', 0)
    .orderBy('dn_key')
    .limit(MAX_PAGE_ITEMS + 1)
    .execute();
  const all = new Map([...listed, ...users].map((member) => [member.dn_key, member]));
  return [...all.values()].sort((a, b) => Buffer.compare(Buffer.from(a.dn_key), Buffer.from(b.dn_key)));
}
