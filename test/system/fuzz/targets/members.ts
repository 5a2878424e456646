// What a site brings from its host.
import { canonicalForm } from '../../../../src/config/members/canonical.js';
import { loadText } from '../../../../src/config/members/load.js';
import { MaskError } from '../../../../src/config/masks.js';
import { IncludeExcludeList } from '../../../../src/config/name-list.js';
import { parseLines } from '../../../../src/config/members/parse.js';
import { convert } from '../../../../src/datasets/convert.js';
import { readMember } from '../../../../src/datasets/member.js';
import { formatListing, listingOf } from '../../../../src/datasets/xmit/listing.js';
import { readXmit } from '../../../../src/datasets/xmit/xmit.js';
import { codePage } from '../../../../src/protocol/ebcdic.js';
import { FanoutError } from '../../../../src/support/errors.js';
import { EVERYTHING, KEY } from '../../../harness/config-members.js';
import { FORMS } from '../../../harness/dataset-forms.js';
import { buildXmit, cards, ebcdic, ISPF_STATISTICS } from '../../../harness/xmit.js';
import { oneOf, PASSWORD, piecesOf, texts, type Target } from '../target.js';

const PAGE = codePage(1047);
const LINES = ['* A COMMENT', 'AUTHENTICATION CORE1 PORT 3451', `KEY ${KEY}`, 'AS.USER.EXCLUDE SYS*, OPER'];
const ENCODINGS = ['UTF-8', 'ISO-8859-1', PAGE, codePage(273)] as const;
const MEMBERS = [
  { name: 'FIRST', records: cards(['ONE', 'TWO']), aliases: ['OTHER'], userData: ISPF_STATISTICS },
  { name: 'SECOND', records: cards(['THREE']) },
];

export const MEMBER_TARGETS: Target[] = [
  {
    name: 'members',
    inputs: 3_000,
    samples: Object.values(FORMS).map((form) => form(LINES)),
    errors: [FanoutError],
    parse: (bytes) => void parseLines(readMember(bytes, { name: 'FUZZ' }).lines, 'FUZZ'),
  },
  {
    name: 'statements',
    inputs: 3_000,
    samples: texts(
      EVERYTHING.join('\n'),
      `${LINES.join('\n')}\nADMINPASSWORD ${PASSWORD}\nLISTEN 127.0.0.1 PORT 1\n`,
      `ADMINUSER admin\nADMINPASSWORD "${PASSWORD}"\nPEER WEB ADDRESS ::1 KEY ${KEY}\n`,
    ),
    errors: [FanoutError],
    passwordAfter: /\nADMINPASSWORD "?$/,
    parse: (bytes) => void canonicalForm(loadText(bytes.toString()).settings),
  },
  {
    name: 'masks',
    inputs: 2_000,
    samples: texts('SYS*\nOPER\\n\nA?B\nSYSA', 'a\\a\\n?*\n#1$@\n*\nZo\u00eb'),
    errors: [MaskError],
    parse(bytes) {
      const lines = bytes.toString().split('\n');
      const list = new IncludeExcludeList({
        include: lines.slice(0, 1),
        exclude: lines.slice(1),
        standardExcludes: false,
      });
      for (const name of lines) list.test(name);
    },
  },
  {
    name: 'xmit',
    inputs: 15_000,
    samples: [
      buildXmit({ records: cards(LINES), message: ['A note'] }),
      buildXmit({ members: MEMBERS }),
      buildXmit({ members: MEMBERS, pdse: true, recfm: 'VB' }),
      buildXmit({ recfm: 'U', records: LINES.map(ebcdic), segmentBytes: 20, others: [{ members: MEMBERS }] }),
    ],
    errors: [FanoutError],
    parse: (bytes) => void formatListing(listingOf(readXmit(bytes, 'fuzz'), PAGE)),
  },
  {
    name: 'convert',
    inputs: 3_000,
    samples: [...texts('Zo\u00eb\r\nplain\n', `${'A'.repeat(80)}\n\u00a7`), Buffer.concat(cards(['   ']))],
    errors: [FanoutError],
    async parse(bytes, variant) {
      const conversion = {
        from: oneOf(ENCODINGS, variant),
        to: oneOf(ENCODINGS, variant >> 2),
        records: !!(variant & 16),
      };
      for await (const piece of convert(piecesOf(bytes, variant >> 5), conversion)) void piece;
    },
  },
];
