// Whether the core's account can page through every user and group, and read what it needs of each.
import { printable } from '../../../support/errors.js';
import type { AttributesByEntry } from '../../directory/ldap/hidden-attributes.js';
import type { LdapEntry } from '../../directory/ldap/searcher.js';
import { possibleDisabledAttributes } from '../../directory/model/account-state.js';
import { IncompleteSearchError } from '../../directory/model/directory.js';
import { failureOf, type DirectoryCheck, type DirectoryCheckContext, type DirectoryFinding } from './check.js';

/** Most users lack most of the optional attributes, and each lack costs a question. */
const MAX_ASKED_FOR_OPTIONAL = 2000;

interface AttributeUse {
  readonly status: 'failed' | 'warning';
  /** What goes wrong without it. */
  readonly loss: string;
}

const USES = {
  id: { status: 'failed', loss: 'An entry without its id is left out' },
  change: { status: 'failed', loss: 'Changes are not noticed' },
  state: { status: 'failed', loss: 'Whether a user is disabled is unknown, so a new logonid stays suspended' },
  name: { status: 'failed', loss: 'A new user or group gets no name' },
  members: { status: 'failed', loss: "A role does not follow its group's members" },
  password: { status: 'warning', loss: 'Lockout and the age of a password are known only from the answer to a bind' },
  sent: { status: 'warning', loss: 'Platforms do not get it' },
} as const satisfies Record<string, AttributeUse>;

interface Unreadable {
  readonly use: AttributeUse;
  readonly firstDn: string;
  count: number;
}

export const pagingCheck: DirectoryCheck = {
  name: 'paging',
  async run(context) {
    const { baseDn, pageSize } = context.settings;
    const counts = { user: 0, group: 0, pages: 0 };
    try {
      for await (const page of pagesOf(context, ['objectClass'])) {
        counts.pages++;
        for (const entry of page) counts[context.directory.parts.entries.kindOf(entry) ?? 'user']++;
      }
    } catch (error) {
      if (!(error instanceof IncompleteSearchError)) throw error;
      context.urls.clear();
      const fix =
        `Lower pageSize, now ${pageSize}, to what the server allows, and lift its limits on the size and time of a paged ` +
        "search for the core's account. The server must hold all of baseDn itself.";
      return [failureOf(error, fix)];
    }
    const text = `Read ${baseDn}. Users: ${counts.user}, groups: ${counts.group}, pages: ${counts.pages}.`;
    if (counts.user > 0) return [{ status: 'ok', text }];
    const fix = "Check baseDn, the preset and userClasses, and let the core's account search and read objectClass.";
    return [{ status: 'failed', text, fix }];
  },
};

export const attributesCheck: DirectoryCheck = {
  name: 'attributes',
  async run(context) {
    const { preset, entries } = context.directory.parts;
    const optional = [...preset.stateAttributes, ...context.core.attributes];
    const attributes = [...entries.attributesToRead(optional), preset.changeAttribute];
    const unreadable = new Map<string, Unreadable>();
    const note = (attribute: string, use: AttributeUse, { dn }: LdapEntry): void => {
      const known = unreadable.get(attribute) ?? { use, firstDn: dn, count: 0 };
      unreadable.set(attribute, known);
      known.count++;
    };
    let users = 0;
    for await (const page of pagesOf(context, attributes)) {
      const uses = new Map<LdapEntry, Map<string, AttributeUse>>();
      for (const entry of page) {
        if (entry.id === undefined) note(preset.idAttribute, USES.id, entry);
        if (!entry.attributes.has(preset.changeAttribute.toLowerCase()))
          note(preset.changeAttribute, USES.change, entry);
        const isUser = entries.kindOf(entry) === 'user';
        if (entry.id !== undefined)
          uses.set(entry, usesOf(context, entry, isUser, isUser && users++ < MAX_ASKED_FOR_OPTIONAL));
      }
      const asked: AttributesByEntry = new Map([...uses].map(([entry, byName]) => [entry, [...byName.keys()]]));
      for (const [entry, names] of await entries.hidden.among(asked))
        for (const name of names) note(name, uses.get(entry)?.get(name) ?? USES.sent, entry);
    }
    if (unreadable.size === 0)
      return [{ status: 'ok', text: "The core's account can read every attribute that it needs." }];
    return [...unreadable].map(([attribute, found]) => findingOf(context, attribute, found));
  },
};

export const policyCheck: DirectoryCheck = {
  name: 'policy',
  async run({ settings: { defaultPolicyDn: dn }, directory }) {
    const { preset, searcher } = directory.parts;
    if (!preset.policyAttribute) return [];
    const loss = 'The expiry of a password is known only when the server warns of it.';
    if (dn === undefined) {
      const fix = "If the server has ppolicy, put its default policy's DN in defaultPolicyDn.";
      return [{ status: 'warning', text: `No password policy is named. ${loss}`, fix }];
    }
    if (await searcher.read(dn, [])) return [{ status: 'ok', text: `The password policy ${dn} can be read.` }];
    const fix = "Correct defaultPolicyDn, or let the core's account read that entry.";
    return [{ status: 'warning', text: `The password policy ${dn} cannot be read. ${loss}`, fix }];
  },
};

async function* pagesOf(
  { settings, directory }: DirectoryCheckContext,
  attributes: readonly string[],
): AsyncGenerator<LdapEntry[]> {
  const { searcher, entries } = directory.parts;
  await entries.learnClasses();
  for await (const { found } of searcher.pages({
    base: settings.baseDn,
    scope: 'sub',
    filter: entries.filter,
    attributes,
  }))
    yield found.filter((entry) => entries.kindOf(entry) !== undefined);
}

/** By attribute. Of two uses, the graver one counts. */
function usesOf(
  { core, settings, directory }: DirectoryCheckContext,
  entry: LdapEntry,
  isUser: boolean,
  withOptional: boolean,
): Map<string, AttributeUse> {
  const { preset, entries } = directory.parts;
  const { name = [], members = [], primaryGroup = [] } = entries.unreadable.absencesOf(entry);
  const own = settings.overrides.disabledWhen?.attribute ?? [];
  const lists: [AttributeUse, readonly string[]][] = [
    [USES.sent, withOptional ? core.attributes : []],
    [USES.password, withOptional ? preset.stateAttributes : []],
    [USES.members, [...members, ...primaryGroup]],
    [USES.name, name],
    [USES.state, isUser ? possibleDisabledAttributes(preset.account, entry.attributes).concat(own) : []],
  ];
  return new Map(lists.flatMap(([use, names]) => names.map((attribute) => [attribute, use] as const)));
}

function findingOf(
  { settings, directory }: DirectoryCheckContext,
  attribute: string,
  { use, firstDn, count }: Unreadable,
): DirectoryFinding {
  const where = count === 1 ? printable(firstDn) : `${count} entries, such as ${printable(firstDn)}`;
  const isOwn = attribute === settings.overrides.disabledWhen?.attribute;
  const advice = `${isOwn ? 'Check its spelling in disabledWhen. ' : ''}${directory.parts.preset.grantAdvice(attribute)}`;
  return {
    status: use.status,
    text: `${attribute} cannot be read in ${where}. ${use.loss}.`,
    fix: `${advice} Then run "fanout admin trawl".`,
    attribute,
  };
}
