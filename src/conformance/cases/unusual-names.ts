// Names and values at the edges of spec/3-fields.md and spec/6-authentication.md: accents, escapes, and what is empty.
import { ACCEPTOR, casesWith, check, prepare } from '../run/case.js';
import { gives } from '../run/expect.js';
import { dottedName } from '../steps/dotted-name.js';
import { changeableUser, newPassword } from '../steps/users.js';
import { codePage } from '../../protocol/ebcdic.js';
import { inEach } from './code-pages.js';

const acceptor = casesWith(ACCEPTOR);
const changing = casesWith(ACCEPTOR, { allow: ['passwordChanges', 'wrongPasswords'] });

const HOME = 'Home Directory';

/** From the table in the spec, and not from the suite's own code pages. */
const DISPUTED_BYTES = {
  278: { characters: '\\É', bytes: [0x71, 0xe0] },
  285: { characters: '¯', bytes: [0xa1] },
  871: { characters: 'Þþ', bytes: [0x4a, 0xc0] },
};

export const UNUSUAL_NAME_CASES = [
  changing('codepage.not-as-iconv', 'CPG-5', 'Reads the five bytes that iconv has otherwise as ICU does', (t) =>
    inEach(t, Object.keys(DISPUTED_BYTES).map(Number), async (foreign) => {
      const { characters, bytes } = DISPUTED_BYTES[foreign.page.ccsid as keyof typeof DISPUTED_BYTES];
      const [link, stem] = [await t.open(), newPassword()];
      const logon = await changeableUser(t, link);
      const change = { ...logon, newPassword: stem + characters };
      await prepare('change a password', () => gives(link, 'CHANGE_PASSWORD', change, 'OK'));
      const password = Buffer.concat([codePage(1047).encode(stem), Buffer.from(bytes)]);
      await gives(foreign, 'CHECK_PASSWORD', { user: logon.user, password }, 'OK');
    }),
  ),

  acceptor('name.accents-in-any-case', 'AUT-27', 'Matches an accented letter in either case', async (t) => {
    const [link, { name }] = [await t.open(), t.user('accented')];
    // A capital of ß would be two letters.
    for (const user of [name.toLowerCase(), name.replace(/[^ß]/g, (letter) => letter.toUpperCase())])
      await gives(link, 'GET_CONTEXT', { user }, 'OK');
  }),
  acceptor('name.no-other-folding', 'AUT-27', 'Does not drop an accent, or spell a letter out', async (t) => {
    const [link, { name }] = [await t.open(), t.user('accented')];
    const others = [name.normalize('NFD').replace(/\p{M}/gu, ''), name.replace('ß', 'SS'), name.replace('Ä', 'AE')];
    for (const user of others.filter((other) => other !== name)) await gives(link, 'GET_CONTEXT', { user }, 'NOUSER');
  }),

  acceptor('directory.backslash', 'DIR-13', 'Escapes a backslash and a plus in a dotted DN, both ways', async (t) => {
    const [link, { name: user, dn }] = [await t.open(), t.user('namesake')];
    const object = dottedName(t.given(dn, 'users.namesake.dn'));
    const context = await gives(link, 'GET_CONTEXT', { user }, 'OK');
    check(context.fields.value?.toLowerCase() === object.toLowerCase(), `"${object}"`, context);
    await gives(link, 'SECURITY_EQUALS', { user, object }, 'OK');
  }),

  acceptor('directory.members-of-user', 'DIR-14', 'Gives 8 for the members of a user, in each form', async (t) => {
    const [link, { name, dn }] = [await t.open(), t.user('plain')];
    for (const group of dn === undefined ? [name] : [name, dn, dottedName(dn)])
      await gives(link, 'GROUP_MEMBERS', { group }, 'INVALIDOBJ');
  }),

  acceptor('directory.empty-attribute', 'DIR-15', "Gives 7 for an attribute's empty name", async (t) => {
    const [link, object] = [await t.open(), t.user('plain').name];
    await gives(link, 'READ_ATTRIBUTE', { object, attribute: '' }, 'INVALIDARGS');
    await gives(link, 'RIGHTS', { trustee: object, object, attribute: '', rights: 'R' }, 'INVALIDARGS');
  }),
  acceptor('directory.empty-value', 'DIR-15', 'Gives 13 for a value of no characters', async (t) =>
    gives(await t.open(), 'READ_ATTRIBUTE', { object: t.user('accented').name, attribute: HOME }, 'ATTRNOTFOUND'),
  ),

  acceptor(
    'directory.namesake-group',
    'DIR-16',
    "Takes a user's and a group's name for the group in group",
    async (t) => {
      const { name, members } = t.group('namesake');
      const page = await gives(await t.open(), 'GROUP_MEMBERS', { group: name }, 'OK');
      check(page.fields.items?.length === members.length, "the group's members", page);
    },
  ),
  acceptor('directory.namesake-user', 'DIR-16', 'Takes that name for the user as an object', async (t) => {
    const [link, { name, dn }, member] = [await t.open(), t.group('namesake'), t.user('accented').name];
    await gives(link, 'SECURITY_EQUALS', { user: t.user('namesake').name, object: name }, 'OK');
    await gives(link, 'SECURITY_EQUALS', { user: member, object: name }, 'NO');
    await gives(link, 'SECURITY_EQUALS', { user: member, object: dn }, 'OK');
  }),
];
