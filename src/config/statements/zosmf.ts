// A real host, reached through z/OSMF.
import type { MemberDraft } from '../syntax/draft.js';
import type { OperandReader } from '../syntax/operands.js';
import type { ZosmfSettings } from '../settings.js';
import { asWritten, httpsUrl, logonid, seconds, showSeconds } from '../syntax/values.js';
import { quote } from '../syntax/words.js';
import type { StatementDefinition } from './statement.js';

function warnWithoutUrl(keyword: string): (draft: MemberDraft) => void {
  return (draft) => {
    const place = draft.places.get(keyword);
    if (!place || draft.places.has('ZOSMF')) return;
    draft.note('FOM014W', `${keyword} has no effect without a ZOSMF statement.`, place);
  };
}

/** A statement of one operand that sets one field of `Zosmf`. */
function part<K extends keyof ZosmfSettings>(
  keyword: string,
  operand: string,
  field: K,
  read: OperandReader<ZosmfSettings[K]>,
): StatementDefinition {
  return {
    keyword,
    operands: operand,
    read: (operands, draft) => {
      Object.assign(draft.zosmf, { [field]: draft.only(keyword, operands.take(`the ${operand}`, read)) });
    },
    finish: warnWithoutUrl(keyword),
    show: ({ zosmf }) => {
      const value = zosmf?.[field];
      if (value === undefined) return [];
      return [typeof value === 'number' ? showSeconds(value) : quote(String(value))];
    },
  };
}

export const ZOSMF_STATEMENTS: readonly StatementDefinition[] = [
  {
    ...part('ZOSMF', 'https-url', 'url', httpsUrl),
    finish: ({ settings, zosmf }) => {
      if (zosmf.url !== undefined) settings.zosmf = { ...zosmf, url: zosmf.url };
    },
  },
  part('ZOSMF.USER', 'logonid', 'user', logonid),
  part('ZOSMF.PASSWORDFILE', 'path', 'passwordFile', asWritten),
  part('ZOSMF.CA', 'path', 'ca', asWritten),
  part('ZOSMF.TIMEOUT', 'seconds', 'timeoutMs', seconds),
  {
    keyword: 'ZOSMF.SENDPASSWORDS',
    operands: '',
    read: (_operands, { zosmf }) => {
      zosmf.sendPasswords = true;
    },
    finish: warnWithoutUrl('ZOSMF.SENDPASSWORDS'),
    show: ({ zosmf }) => (zosmf?.sendPasswords ? [''] : []),
  },
];
