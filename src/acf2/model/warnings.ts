// What the gateway says at start-up about GSO options that get in the way of a directory's passwords.
import { isDeepStrictEqual } from 'node:util';
import { ANY_CHARACTER, GSO_RECORDS, MAX_PASSWORD_LENGTH, MAX_PHRASE_LENGTH, type Gso } from './gso.js';
import type { AcfMessage } from './host.js';
import { listOf, numberOf } from './values.js';

const REFUSING_BITS = {
  PSWD: 'PSWDNUM PSWDALPH PSWDNMIC PSWDLC PSWDUC PSWDSPLT PSWDLID PSWDPLID PSWDRSV PSWDRSVW PSWDHST PSWXHIST'.split(
    ' ',
  ),
  PWPHRASE: ['LID'],
};
const NEEDED_BITS = { PSWD: ['PSWDALT'], PWPHRASE: ['ALLOW'] };

/** The one value of each option that refuses nothing. '' is null. */
const LOOSEST = {
  PSWD: { MINPSWD: 1, PSWDMAXL: MAX_PASSWORD_LENGTH, PSWDMIN: 0, PSWDMAX: 0, PSWDNAME: 0, PSWDSIM: 0, PSWDPAIR: '' },
  PWPHRASE: {
    ...{ MINLEN: MAX_PASSWORD_LENGTH + 1, MAXLEN: MAX_PHRASE_LENGTH, MINWORD: 1, ALPHA: 0, NUMERIC: 0, SPECIAL: 0 },
    ...{ MINDAYS: 0, MAXDAYS: 0, HISTORY: 0, REPCHAR: '' },
  },
};

export function startupWarnings(inForce: Gso, stored: Gso): AcfMessage[] {
  const rules = (['PSWD', 'PWPHRASE'] as const).flatMap((record) =>
    refusingOptions(inForce, record).map(([option, mend]) => ({
      id: 'FOA010W' as const,
      text:
        `GSO ${record} ${option} can refuse a password that the directory accepts. To turn it off: ` +
        `SET CONTROL(GSO), CHANGE ${record} ${mend}, F ACF2,REFRESH(${record}).`,
    })),
  );
  const waiting = GSO_RECORDS.filter((record) => !isDeepStrictEqual(inForce[record], stored[record])).map((record) => ({
    id: 'FOA011W' as const,
    text: `GSO ${record} has changes that are not in force until F ACF2,REFRESH(${record}).`,
  }));
  return [...rules, ...waiting];
}

/** Each as it stands, and as it should be. */
function refusingOptions(gso: Gso, record: 'PSWD' | 'PWPHRASE'): (readonly [string, string])[] {
  const options = gso[record];
  const found: (readonly [string, string])[] = [];
  for (const bit of REFUSING_BITS[record]) if (options[bit] === true) found.push([bit, `NO${bit}`]);
  for (const bit of NEEDED_BITS[record]) if (options[bit] !== true) found.push([`NO${bit}`, bit]);
  for (const [name, loosest] of Object.entries(LOOSEST[record])) {
    const value = options[name];
    if (typeof value === 'number' && value !== loosest) found.push([`${name}(${value})`, `${name}(${loosest})`]);
  }
  if (record === 'PSWD') {
    const listed = listOf(options.PSWDPLST);
    if (!listed.includes(ANY_CHARACTER)) found.push([`PSWDPLST(${listed.join(' ')})`, 'PSWDPLST(ANY) REP']);
    if (numberOf(options.PASSLMT) === 0) found.push(['PASSLMT(0)', 'PASSLMT(255)']);
  } else if (listOf(options.SPECLIST).length > 0) {
    found.push([`SPECLIST(${listOf(options.SPECLIST).join(' ')})`, 'SPECLIST() REP']);
  }
  return found;
}
