// spec/3-fields.md, Code pages.
import { codePage } from '../../protocol/ebcdic.js';
import { ACCEPTOR, casesWith, check, NotApplicable, PLATFORM } from '../run/case.js';
import { gives } from '../run/expect.js';
import { openInPage, VARIANT_CHARACTERS } from '../steps/pages.js';
import { relay } from '../steps/relay.js';
import { echoes } from '../steps/sending.js';
import { borrowForGuessing, changeableUser, logonOf, newPassword } from '../steps/users.js';
import type { CaseContext } from '../run/case-context.js';
import type { SuiteLink } from '../wire/link.js';

const first = casesWith(ACCEPTOR, { needs: 'tls' });
const acceptor = casesWith(ACCEPTOR);
const guessing = casesWith(ACCEPTOR, { allow: ['wrongPasswords'] });
const changing = casesWith(ACCEPTOR, { allow: ['passwordChanges'] });
const platform = casesWith(PLATFORM);

const EURO_PAGES = [1140, 1141, 1142, 1143, 1144, 1145, 1146, 1147, 1148, 1149];
const PAGES = [37, 273, 277, 278, 280, 284, 285, 297, 500, 871, 1047, ...EURO_PAGES];

export async function inEach(
  t: CaseContext,
  ccsids: readonly number[],
  step: (link: SuiteLink) => Promise<unknown>,
): Promise<void> {
  let supported = 0;
  for (const ccsid of ccsids) {
    const link = await openInPage(t, ccsid);
    if (link) await step(link).then(() => supported++);
    link?.close();
  }
  if (supported === 0) throw new NotApplicable(`The target supports none of the CCSIDs ${ccsids.join(', ')}.`);
}

export const CODE_PAGE_CASES = [
  first('codepage.1047', 'CPG-1', 'Supports CCSID 1047', async (t) => t.greet(await t.connect(), { ccsid: 1047 })),

  acceptor('codepage.all', 'CPG-2', 'Supports all 21 pages', async (t) => {
    const lacking: number[] = [];
    for (const ccsid of PAGES) {
      const link = await openInPage(t, ccsid);
      if (link) link.close();
      else lacking.push(ccsid);
    }
    check(lacking.length === 0, 'a WELCOME in each page', `UNSUPPORTED_CODE_PAGE for ${lacking.join(', ')}`);
  }),

  acceptor('codepage.variant-password', 'CPG-3', 'Reads a password of variant characters in every page', (t) =>
    inEach(t, PAGES, (link) => gives(link, 'CHECK_PASSWORD', logonOf(t.user('variant')), 'OK')),
  ),
  acceptor('codepage.national-name', 'CPG-3', 'Reads a name with @, # and $ in every page', (t) =>
    inEach(t, PAGES, (link) => gives(link, 'GET_CONTEXT', { user: t.user('variant').name }, 'OK')),
  ),
  acceptor('codepage.euro', 'CPG-3 GWY-3', 'Reads the euro sign in the pages that have it', (t) =>
    inEach(t, EURO_PAGES, (link) => {
      // The page of a gateway's own link to its core may lack the sign.
      return gives(link, 'CHECK_PASSWORD', logonOf(t.user('euro')), 'OK', t.role === 'gateway' ? 'INVALIDARGS' : 'OK');
    }),
  ),
  guessing('codepage.bytes-of-another-page', 'CPG-3', "Denies a password's bytes from another page", async (t) => {
    const link = await t.open();
    const right = await borrowForGuessing(t, link, 'variant');
    await gives(link, 'CHECK_PASSWORD', right, 'OK');
    await gives(link, 'CHECK_PASSWORD', { ...right, password: codePage(37).encode(right.password) }, 'NO');
  }),
  changing('codepage.changed-in-another', 'CPG-3', 'Accepts in 1047 a password that was set in 273', (t) =>
    inEach(t, [273], async (german) => {
      const link = await t.open();
      const logon = await changeableUser(t, link);
      const password = newPassword() + VARIANT_CHARACTERS;
      await gives(german, 'CHANGE_PASSWORD', { ...logon, newPassword: password }, 'OK');
      await gives(link, 'CHECK_PASSWORD', { ...logon, password }, 'OK');
    }),
  ),
  platform(
    'codepage.recoded',
    'CPG-3',
    'Writes the characters that a client sent in the page of its own link',
    async (t) => {
      const { asked } = await relay(
        t,
        'CHECK_PASSWORD',
        { user: 'CF@#$', password: VARIANT_CHARACTERS },
        () => ({ code: 1 }),
        {
          ccsid: 277,
        },
      );
      const { user, password } = asked[0].request.fields;
      check(
        user === 'CF@#$' && password === VARIANT_CHARACTERS,
        'the same characters',
        'a name or password with other characters',
      );
    },
  ),

  acceptor('codepage.text-stays-utf-8', 'CPG-4', 'Leaves text in UTF-8 in every page', (t) =>
    inEach(t, PAGES, (link) => echoes(link, `${VARIANT_CHARACTERS} € Łódź 東京 🔑`)),
  ),
];
