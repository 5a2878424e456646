// spec/6-authentication.md, Questions about the directory.
import { ACCEPTOR, casesWith, check, NotApplicable } from '../run/case.js';
import { dottedName } from '../steps/dotted-name.js';
import { gives } from '../run/expect.js';
import type { TargetGroup, UserPurpose } from '../target/target-file.js';
import { NOBODY, type CaseContext } from '../run/case-context.js';
import type { WireValues } from '../wire/fields.js';
import type { SuiteLink } from '../wire/link.js';
import type { MessageName, ReturnName } from '../wire/messages.js';
import type { ObservedFrame } from '../wire/observation.js';

const acceptor = casesWith(ACCEPTOR);

const HOME = 'Home Directory';
const MAX_PAGES = 2_000;

const dnOf = (t: CaseContext, purpose: UserPurpose): string => t.given(t.user(purpose).dn, `users.${purpose}.dn`);
const folded = (dn: string): string => dottedName(dn).toLowerCase();

async function asks(
  t: CaseContext,
  type: MessageName,
  values: WireValues,
  ...codes: ReturnName[]
): Promise<ObservedFrame> {
  return gives(await t.open(), type, values, ...codes);
}

/** The items of every page, in lower case. */
async function listed(link: SuiteLink, type: MessageName, values: WireValues): Promise<string[]> {
  const items: string[] = [];
  for (let cursor: string | undefined, pages = 1; ; pages++) {
    const page = await gives(link, type, { ...values, cursor }, 'OK');
    const found = page.fields.items ?? [];
    check(
      found.length > 0 || (page.fields.cursor ?? cursor) === undefined,
      'a cursor only between two pages that have items',
      page,
      'DIR-10',
    );
    check(pages < MAX_PAGES, 'a last page', `${pages} pages`, 'DIR-10');
    items.push(...found.map((item) => item.toLowerCase()));
    cursor = page.fields.cursor;
    if (cursor === undefined) return items;
  }
}

async function hasMembers(t: CaseContext, group: TargetGroup, name = group.name): Promise<void> {
  const items = await listed(await t.open(), 'GROUP_MEMBERS', { group: name });
  const wanted = group.members.map(folded);
  const missing = wanted.find((member) => !items.includes(member));
  const arrived = `${items.length} items${missing === undefined ? '' : `, without ${missing}`}`;
  check(missing === undefined && items.length === wanted.length, `the ${wanted.length} members, each once`, arrived);
}

async function readsHome(t: CaseContext, object: string, attribute: string): Promise<void> {
  const home = t.given(t.user('plain').home, 'users.plain.home');
  const value = await asks(t, 'READ_ATTRIBUTE', { object, attribute }, 'OK');
  check(value.fields.value === home, `the value "${home}"`, value);
}

function rights(t: CaseContext, trustee: UserPurpose, changes: WireValues = {}): WireValues {
  return {
    trustee: t.user(trustee).name,
    object: t.user('guessed').name,
    attribute: 'All Attributes Rights',
    rights: 'W',
    ...changes,
  };
}

const equals = (t: CaseContext, object: string): WireValues => ({ user: t.user('plain').name, object });

export const DIRECTORY_CASES = [
  acceptor('directory.context', 'DIR-1', "Gives a user's dotted DN", async (t) => {
    const value = await asks(t, 'GET_CONTEXT', { user: t.user('plain').name }, 'OK');
    check(value.fields.value?.toLowerCase() === folded(dnOf(t, 'plain')), `"${dottedName(dnOf(t, 'plain'))}"`, value);
  }),
  acceptor(
    'directory.context-with-dot',
    'DIR-1',
    'Escapes a dot in a part, and takes that DN back as an object',
    async (t) => {
      const user = t.user('phrase').name;
      const context = await asks(t, 'GET_CONTEXT', { user }, 'OK');
      check(
        context.fields.value?.toLowerCase() === folded(dnOf(t, 'phrase')),
        `"${dottedName(dnOf(t, 'phrase'))}"`,
        context,
      );
      await asks(t, 'SECURITY_EQUALS', { user, object: context.fields.value }, 'OK');
    },
  ),
  acceptor('directory.no-user', 'AUT-3', 'Gives 2 for each question about an unknown user', async (t) => {
    await asks(t, 'GET_CONTEXT', { user: NOBODY }, 'NOUSER');
    await asks(t, 'LIST_EQUIVALENCES', { user: NOBODY }, 'NOUSER');
    await asks(t, 'SECURITY_EQUALS', { user: NOBODY, object: t.group('small').name }, 'NOUSER');
  }),
  acceptor(
    'directory.outside-platform-set',
    'AUT-17',
    'Tells nothing of a user outside the Platform Set',
    async (t) => {
      await asks(t, 'GET_CONTEXT', { user: t.user('outsider').name }, 'NOUSER');
      await asks(t, 'LIST_EQUIVALENCES', { user: t.user('outsider').name }, 'NOUSER');
    },
  ),

  acceptor('directory.members', 'DIR-2', 'Lists the members of a group by its name', (t) =>
    hasMembers(t, t.group('small')),
  ),
  acceptor('directory.members-by-dn', 'DIR-2', 'Takes an LDAP DN for a group', (t) =>
    hasMembers(t, t.group('small'), t.group('small').dn),
  ),
  acceptor('directory.members-by-dotted-dn', 'DIR-2', 'Takes a dotted DN for a group', (t) =>
    hasMembers(t, t.group('small'), dottedName(t.group('small').dn)),
  ),
  acceptor('directory.no-members', 'DIR-2', 'Gives 0 and no items for an empty group', (t) =>
    hasMembers(t, t.group('empty')),
  ),

  acceptor('directory.equivalences', 'DIR-3', "Lists a user's own groups as equivalences, and no others", async (t) => {
    const items = await listed(await t.open(), 'LIST_EQUIVALENCES', { user: t.user('plain').name });
    const [own, other] = [folded(t.group('small').dn), folded(t.group('empty').dn)];
    check(
      items.includes(own) && !items.includes(other),
      `a list with ${own} and without ${other}`,
      items.slice(0, 5).join(' ') || 'no items',
    );
  }),

  acceptor('directory.equal-to-group', 'DIR-4', 'Finds a user equal to a group, by name and by DN', async (t) => {
    for (const object of [t.group('small').name, t.group('small').dn])
      await asks(t, 'SECURITY_EQUALS', equals(t, object), 'OK');
  }),
  acceptor('directory.equal-to-self', 'DIR-4', 'Finds a user equal to the same user', (t) =>
    asks(t, 'SECURITY_EQUALS', equals(t, t.user('plain').name), 'OK'),
  ),
  acceptor('directory.not-equal', 'DIR-4', 'Gives 1 for another group, and for another user', async (t) => {
    for (const { name } of [t.group('empty'), t.user('guessed')])
      await asks(t, 'SECURITY_EQUALS', equals(t, name), 'NO');
  }),

  acceptor('directory.no-group', 'DIR-5', 'Gives 8 for an unknown group, in each form', async (t) => {
    const dn = t.group('small').dn.replace('=', `=${NOBODY}`);
    for (const group of [NOBODY, dn, dottedName(dn)]) await asks(t, 'GROUP_MEMBERS', { group }, 'INVALIDOBJ');
  }),
  acceptor('directory.no-object', 'DIR-5', 'Gives 8 for an unknown object, in each request that has one', async (t) => {
    await asks(t, 'SECURITY_EQUALS', equals(t, NOBODY), 'INVALIDOBJ');
    await asks(t, 'READ_ATTRIBUTE', { object: NOBODY, attribute: HOME }, 'INVALIDOBJ');
    await asks(t, 'RIGHTS', rights(t, 'plain', { object: NOBODY }), 'INVALIDOBJ');
  }),
  acceptor('directory.no-trustee', 'DIR-5', 'Gives 8 for an unknown trustee', (t) =>
    asks(t, 'RIGHTS', rights(t, 'plain', { trustee: NOBODY }), 'INVALIDOBJ'),
  ),
  acceptor('directory.empty-object', 'DIR-5', 'Does not take an empty object for the root', async (t) => {
    await asks(t, 'GROUP_MEMBERS', { group: '' }, 'INVALIDARGS', 'INVALIDOBJ');
    await asks(t, 'SECURITY_EQUALS', equals(t, ''), 'INVALIDARGS', 'INVALIDOBJ');
    await asks(t, 'READ_ATTRIBUTE', { object: '', attribute: HOME }, 'INVALIDARGS', 'INVALIDOBJ');
  }),
  acceptor(
    'directory.broken-dn',
    'DIR-5',
    'Gives 7 or 8 for a DN that cannot be parsed, and for a filter',
    async (t) => {
      const link = await t.open();
      for (const group of ['cn=a\\', '=,=', '..', '.a\\', 'cn=*', 'cn=a)(cn=*', 'cn=\0']) {
        await gives(link, 'GROUP_MEMBERS', { group }, 'INVALIDARGS', 'INVALIDOBJ');
      }
    },
  ),

  acceptor('directory.home', 'DIR-6 CPG-4', 'Gives the Home Directory of a user', (t) =>
    readsHome(t, t.user('plain').name, HOME),
  ),
  acceptor('directory.home-in-any-case', 'DIR-6', "Matches the attribute's name without regard to case", (t) =>
    readsHome(t, dnOf(t, 'plain'), 'hOME dIRECTORY'),
  ),
  acceptor('directory.no-home', 'DIR-6', 'Gives 13 for a user with no Home Directory', async (t) => {
    const { name, home } = t.user('guessed');
    if (home !== undefined) throw new NotApplicable('users.guessed has a home.');
    await asks(t, 'READ_ATTRIBUTE', { object: name, attribute: HOME }, 'ATTRNOTFOUND');
  }),
  acceptor('directory.unknown-attribute', 'DIR-6', 'Gives 13 for an attribute that it does not publish', (t) =>
    asks(t, 'READ_ATTRIBUTE', { object: t.user('plain').name, attribute: 'noSuchAttribute' }, 'ATTRNOTFOUND'),
  ),
  acceptor('directory.value-too-large', 'DIR-6', 'Gives 12 for a value that does not fit a frame', (t) =>
    asks(t, 'READ_ATTRIBUTE', { object: t.user('bulky').name, attribute: HOME }, 'TOOSMALL'),
  ),
  acceptor('directory.no-password', 'DIR-7', 'Gives 13 for userPassword, however it is spelt', async (t) => {
    const link = await t.open();
    for (const attribute of ['userPassword', 'USERPASSWORD', '2.5.4.35', 'userPassword;binary']) {
      await gives(link, 'READ_ATTRIBUTE', { object: t.user('plain').name, attribute }, 'ATTRNOTFOUND');
    }
  }),

  acceptor('directory.rights-held', 'DIR-8', "Gives 0 or 22 for an administrator's right to write", (t) =>
    asks(t, 'RIGHTS', rights(t, 'administrator', { rights: 'RW' }), 'OK', 'INVALIDREQ'),
  ),
  acceptor('directory.rights-lacking', 'DIR-8', "Gives 1 or 22 for an ordinary user's right to write", (t) =>
    asks(t, 'RIGHTS', rights(t, 'plain'), 'NO', 'INVALIDREQ'),
  ),
  acceptor('directory.rights-to-entry', 'DIR-8', 'Takes Entry Rights and SMS Rights for attributes', async (t) => {
    for (const attribute of ['Entry Rights', 'SMS Rights'])
      await asks(t, 'RIGHTS', rights(t, 'plain', { attribute, rights: 'S' }), 'NO', 'INVALIDREQ');
  }),
  acceptor('directory.rights-letters', 'DIR-8', 'Gives 7 for no letters, and for a letter outside SCRWA', async (t) => {
    for (const letters of ['', 'X', 'RX'])
      await asks(t, 'RIGHTS', rights(t, 'administrator', { rights: letters }), 'INVALIDARGS');
  }),
  acceptor('directory.name-too-long', 'DIR-9', 'Gives 9 for a trustee or an object of 257 characters', async (t) => {
    for (const name of ['trustee', 'object'])
      await asks(t, 'RIGHTS', rights(t, 'plain', { [name]: 'x'.repeat(257) }), 'INVALIDOBJLEN');
  }),
  acceptor('directory.name-of-256', 'DIR-9', 'Counts characters, not bytes, up to 256', (t) =>
    asks(t, 'RIGHTS', rights(t, 'plain', { object: 'é'.repeat(256) }), 'INVALIDOBJ'),
  ),

  acceptor('directory.pages', 'DIR-10', 'Pages a list that no frame holds, with each item once', (t) =>
    hasMembers(t, t.group('large')),
  ),
  acceptor(
    'directory.nothing-with-denial',
    'DIR-11',
    'Sends no value, items or cursor with another code than 0',
    async (t) => {
      const link = await t.open();
      for (const reply of [
        await gives(link, 'GET_CONTEXT', { user: NOBODY }, 'NOUSER'),
        await gives(link, 'READ_ATTRIBUTE', { object: NOBODY, attribute: HOME }, 'INVALIDOBJ'),
        await gives(link, 'GROUP_MEMBERS', { group: NOBODY }, 'INVALIDOBJ'),
      ]) {
        check(Object.keys(reply.fields).length === 1, 'only the code', reply);
      }
    },
  ),
  acceptor('directory.foreign-cursor', 'DIR-12', 'Gives 7 for a cursor that it did not make', (t) =>
    asks(t, 'GROUP_MEMBERS', { group: t.group('small').name, cursor: 'not a cursor' }, 'INVALIDARGS'),
  ),
];
