// Connections in another code page than the usual one.
import { codePage } from '../../protocol/ebcdic.js';
import { check } from '../run/case.js';
import type { CaseContext } from '../run/case-context.js';
import type { SuiteLink } from '../wire/link.js';
import { errorCode } from '../wire/messages.js';
import { isFrame } from '../wire/observation.js';

/** Characters whose bytes differ from page to page. */
export const VARIANT_CHARACTERS = '[]^¬!|@#$\\{}~äÖß';

/** Undefined if the target does not support the page, which CPG-2 lets it. */
export async function openInPage(t: CaseContext, ccsid: number): Promise<SuiteLink | undefined> {
  const link = await t.connect();
  link.send('HELLO', t.hello({ ccsid }));
  const seen = await link.next();
  if (isFrame(seen, 'ERROR') && seen.fields.code === errorCode('UNSUPPORTED_CODE_PAGE')) return undefined;
  check(isFrame(seen, 'WELCOME'), 'WELCOME, or ERROR UNSUPPORTED_CODE_PAGE', seen);
  link.page = codePage(ccsid);
  return link;
}
