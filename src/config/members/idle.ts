// Finds the statements that are right in themselves, and have no effect where they stand.
import type { MessageId } from '../../support/message-ids.js';
import { isLiteral, parseMask } from '../masks.js';
import type { MemberSettings } from '../settings.js';
import { STATEMENTS } from '../statements/all.js';
import { LISTS, type ListType } from '../statements/lists.js';
import type { IdleStatement, WrittenStatement } from '../syntax/draft.js';
import { quote } from '../syntax/words.js';
import { otherPurpose, readFrom, type MemberPurpose } from './purpose.js';

/** What the rules look at. */
export interface WrittenMember {
  readonly settings: MemberSettings;
  readonly written: readonly WrittenStatement[];
}

/** Some keywords, and why they have no effect with these settings, if they have none. */
type IdleRule = readonly [keywords: string, why: (settings: MemberSettings) => string | false];

export const ONLY_WHEN_POLLING = 'without RUNMODE POLLING, except in "fanout receiver -i"';

const WITHIN_MEMBER: readonly IdleRule[] = [
  ['POLLINT', ({ pollRandom }) => pollRandom !== undefined && 'beside POLLRAND, which takes its place'],
  ['POLLINT POLLRAND', ({ runMode }) => runMode !== 'POLLING' && ONLY_WHEN_POLLING],
  [
    'AUTH.TIMEOUT ACF2.EXPIREWARN',
    ({ authentication }) => authentication.length === 0 && 'without an AUTHENTICATION statement',
  ],
  ['ACF2.RENAME', ({ zosmf }) => !zosmf && 'without a ZOSMF statement: the embedded ACF2 renames with no loss'],
  ['ACF2.ARCHIVE.DAYS', ({ zosmf }) => zosmf !== undefined && 'beside ZOSMF: a real host keeps its own archives'],
];

/** The ownership rules protect the models of both members. */
const MODEL_KEYWORDS = ['ACF2.MODEL', 'ACF2.GROUP.MODEL'];
const ENROLMENT = { PLATFORMNAME: 'platformName', ADMINUSER: 'adminUser', ADMINPASSWORD: 'adminPassword' } as const;
const STRICTEST_FIRST = ['NEVER', 'FIRST', 'ALWAYS'];

export function inWrongMember({ written }: WrittenMember, purpose: MemberPurpose): IdleStatement[] {
  const other = otherPurpose(purpose);
  return written
    .filter(({ keyword }) => readFrom(keyword) === other)
    .map(({ keyword, place }) => {
      const but = MODEL_KEYWORDS.includes(keyword) ? ', except to keep that logonid from being adopted' : '';
      const twin = /^A[SM]\.USER\./.test(keyword) ? keyword.replace(/^A./, other === 'ASAMCONF' ? 'AS' : 'AM') : '';
      const hint = twin && ` For ${purpose === 'ASAMCONF' ? 'provisioning' : 'logons'}, write ${twin}.`;
      const text = `${keyword} has no effect in ${purpose}${but}. It belongs in ${other}.${hint}`;
      return { id: 'FOM030W', text, place, hides: keyword };
    });
}

export function idleWithin(member: WrittenMember, now: number): IdleStatement[] {
  const byRules = WITHIN_MEMBER.flatMap(([keywords, why]) =>
    keywords.split(' ').flatMap((keyword) => idle(member, 'FOM014W', keyword, why(member.settings))),
  );
  return [...byRules, ...lapsed(member, now), ...includesAlone(member)];
}

/** What the site's other member overrules. */
export function overruled(member: WrittenMember, purpose: MemberPurpose, other: MemberSettings): IdleStatement[] {
  const { settings } = member;
  const [own, theirs] = [settings, other].map(({ acf2Adopt = '' }) => STRICTEST_FIRST.indexOf(acf2Adopt));
  const stricter = `${otherPurpose(purpose)} has ACF2.ADOPT ${other.acf2Adopt}, and the stricter holds`;
  const adoption = idle(member, 'FOM031W', 'ACF2.ADOPT', theirs! >= 0 && theirs! < own! && `here: ${stricter}`);
  if (purpose === 'ASAMCONF') return adoption;
  const enrolment = Object.entries(ENROLMENT).flatMap(([keyword, field]) => {
    const differs = other[field] !== undefined && other[field] !== settings[field];
    return idle(member, 'FOM031W', keyword, differs && 'here: ASAMCONF has another, which comes first');
  });
  return [...adoption, ...enrolment];
}

/** The gateway's own Receiver writes to the gateway's logs. So ASAMCONF's statements for logs hold only for one that runs alone. */
export function logsOfGateway(asamconf: WrittenMember, gateway: MemberSettings): IdleStatement[] {
  const why = "for the gateway's own Receiver, whose logs follow ASCPRMxx";
  return STATEMENTS.filter(({ keyword }) => /^(?:LOG\.|AUDIT\.|SYSLOG)/.test(keyword))
    .filter(({ show }) => show(asamconf.settings).some((operands) => !show(gateway).includes(operands)))
    .flatMap(({ keyword }) => idle(asamconf, 'FOM031W', keyword, why))
    .map((found) => ({ ...found, hides: undefined }));
}

function idle({ written }: WrittenMember, id: MessageId, keyword: string, why: string | false): IdleStatement[] {
  if (why === false) return [];
  return written
    .filter((statement) => statement.keyword === keyword)
    .map(({ place }) => ({ id, text: `${keyword} has no effect ${why}.`, place, hides: keyword }));
}

/** Previous keys and secrets whose UNTIL has passed. */
function lapsed({ settings, written }: WrittenMember, now: number): IdleStatement[] {
  const { previousKey, peers, radiusClients } = settings;
  const grants = [
    { keyword: 'PREVIOUSKEY', name: undefined, option: '', until: previousKey?.until },
    ...peers.map(({ name, previousKey }) => ({ keyword: 'PEER', name, option: 'PREVIOUSKEY', ...previousKey })),
    ...radiusClients.map(({ name, previousSecretFile }) => {
      return { keyword: 'RADIUS.CLIENT', name, option: 'PREVIOUSSECRETFILE', ...previousSecretFile };
    }),
  ];
  return grants.flatMap(({ keyword, name, option, until = Infinity }): IdleStatement[] => {
    if (until > now) return [];
    const hides = name === undefined ? keyword : `${keyword} ${quote(name)} ${option}`;
    // A peer that only shares the member's PREVIOUSKEY has no statement of its own to point at.
    const { place } =
      written.find(
        ({ keyword: its, words }) =>
          its === keyword && (name === undefined || (words[0] === name && words.includes(option))),
      ) ?? {};
    return [{ id: 'FOM014W', text: place && `${hides} has no effect: its UNTIL has passed.`, place, hides }];
  });
}

/** A name that matches no mask is included, which surprises whoever expects INCLUDE to leave out the rest. */
function includesAlone({ settings, written }: WrittenMember): IdleStatement[] {
  return (Object.keys(LISTS) as ListType[]).flatMap((type): IdleStatement[] => {
    const { include, exclude } = settings[LISTS[type]];
    // An exact name is also an approval, and * leaves nobody out.
    if (exclude.length > 0 || include.includes('*') || include.map(parseMask).every(isLiteral)) return [];
    const { place } = written.find(({ keyword }) => keyword === `${type}.INCLUDE`) ?? {};
    const text = `${type}.INCLUDE keeps nobody out: a name that matches no mask is included too. To include only these, add ${type}.EXCLUDE *.`;
    return [{ id: 'FOM032W', text, place }];
  });
}
