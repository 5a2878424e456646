// A host's answers to the job of `fanout host check`, laid out by hand from the published columns.
import type { HostCheckOptions } from '../../../src/acf2/check/listing-job.js';

const NAMES = {
  ...{ user: 'FANSVC', model: 'MODEL', name: 'MIRA HOLT', phone: '555-0100', uid: 'HQ  OPS' },
  ...{ role: 'PAY', member: 'WREN1', prefix: 'BIRDS', admin: 'SECADM', system: 'SYSA' },
};

export const checkedOptions = ({ user, model } = NAMES) =>
  ({ user, model, dateOrder: 'MDY', sendPasswords: true, clock: { now: () => Date.UTC(2026, 5) } }) as HostCheckOptions;

export function printedByHost(cards: string[], names = NAMES) {
  const { user, model, name, phone, uid, role, member, prefix, admin, system } = names;
  const fields = (text: string, label = '') => `  ${label.padEnd(21)}${text}`;
  const record = (origin: string, key: string, ...lines: string[]) => [
    `  ${origin} / ${key} LAST CHANGED BY ${admin} ON 01/22/26-09:15`,
    ...lines.map((line) => fields(line)),
  ];
  const logonid = (id: string, bits: string) => [
    `  ${id.padEnd(21)}${(uid + id).padEnd(25)}${name.padEnd(21)}${phone}`,
    fields(`${bits} TSO`, 'PRIVILEGES'),
    fields('ACC-CNT(1,204) ACC-DATE(01/22/26)', 'ACCESS'),
    fields(`GROUP(${role}) PREFIX(${prefix})`, 'RESTRICTIONS'),
  ];
  const roles = record(system, role, `INCLUDE(${model}`, `${member}) ROLE`);
  const answers: [setting: RegExp, key: string, lines: string[]][] = [
    [/LID/, user, logonid(user, 'ACCOUNT SECURITY')],
    [/LID/, model, logonid(model, 'JOB')],
    [/GSO/, 'OPTS', record(system, 'OPTS', 'DATE(MDY) MODE(ABORT)')],
    [/GSO/, 'PSWD', record(system, 'PSWD', 'MAXTRY(3) PSWDMIXD NOPSWDREQ')],
    [/GSO/, 'PWPHRASE', record(system, 'PWPHRASE', 'ALLOW MINLEN(9)')],
    [/USER/, user, record('OMVS', user, `HOME(/u/${user.toLowerCase()}) UID(7)`)],
    [/GROUP/, 'LIKE(-)', record('OMVS', role, 'GID(7)')],
    [/MSYSID/, 'LIKE(-)', [...roles, ...record('SYSB', 'FAR', `INCLUDE(${member}) ROLE`)]],
    [/ROL/, 'LIKE(-)', roles],
  ];
  let setting = '';
  const subcommands = cards.join('\n').replaceAll('+\n ', '').split('\n');
  const printed = subcommands.flatMap((text) => {
    if (text.startsWith('SET ')) return [(setting = text), ' LID'];
    const answer = answers.find(([pattern, key]) => pattern.test(setting) && text === `LIST ${key}`);
    const missing = `${setting.includes('LID') ? 'ACF02010' : 'ACF0A005'} RECORD(S) NOT FOUND`;
    return [text, ...(answer?.[2] ?? [missing]), ' LID'];
  });
  return ['READY', 'ACF', ...printed, 'END'];
}
