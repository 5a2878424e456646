// The holders, users and groups that the cases need, with fresh keys and passwords.
import { DAY_MS, DAY_SECONDS, systemClock } from '../../support/time.js';
import { newPassword, randomText } from '../steps/users.js';
import { TARGET_FORMAT, type TargetInput, type TargetUser } from '../target/target-file.js';
import { randomKey } from '../wire/frames.js';

export const BASE_DN = 'dc=example,dc=com';
/** Everything below it is in the Platform Set. */
export const PLATFORM_SET_DN = `ou=conformance,${BASE_DN}`;
export const ADMINISTRATORS_DN = `cn=administrators,${PLATFORM_SET_DN}`;

/** Enough that the cases which wait for a lease to lapse all do so at once. */
const RECEIVER_PLATFORMS = 10;
const CHANGEABLE = 3;
/** Enough members, in containers with long enough names, that their DNs do not fit one frame. */
const LARGE_GROUP_SIZE = 280;
const LARGE_GROUP_MEMBERS_DN = `${['fourth', 'third', 'second', 'first'].map((level) => `ou=${`the ${level} level `.padEnd(56, '-')}`).join(',')},${PLATFORM_SET_DN}`;

type HolderInput = TargetInput['holders']['main'];

const key = (): string => randomKey().toString('hex').toUpperCase();
const inDays = (days: number): string => new Date(systemClock.now() + days * DAY_MS).toISOString().replace(/\.\d+/, '');
const holder = (name: string, more: Partial<HolderInput> = {}): HolderInput => ({
  name,
  key: key(),
  addresses: ['127.0.0.1'],
  ...more,
});
const user = (name: string, more: Partial<TargetUser> = {}): TargetUser => ({
  name,
  password: newPassword(),
  dn: `uid=${name},${PLATFORM_SET_DN}`,
  ...more,
});
const numbered = (prefix: string, count: number): string[] =>
  Array.from({ length: count }, (_, index) => `${prefix}${index + 1}`);

function holders(): TargetInput['holders'] {
  const previous = (days: number): Partial<HolderInput> => ({ previousKey: { key: key(), until: inDays(days) } });
  return {
    main: holder('MAIN'),
    other: holder('OTHER', { addresses: ['127.0.0.2'], from: '127.0.0.2' }),
    ranged: holder('RANGED', {
      addresses: ['127.0.1.8/29'],
      inside: ['127.0.1.8', '127.0.1.15'],
      outside: ['127.0.1.7', '127.0.1.16'],
    }),
    mapped: holder('MAPPED', { addresses: ['::ffff:127.0.2.1'], from: '127.0.2.1' }),
    revoked: holder('STOLEN', { revokedSerial: '0BADC0DE' }),
    rotating: holder('ROTATING', previous(3650)),
    lapsed: holder('LAPSED', previous(-2)),
    ending: holder('ENDING', previous(3650)),
    limited: holder('LIMITED', { maxConnections: 2 }),
    fresh: holder('FRESH'),
    // Near misses of the addresses above. On nobody's list, they would never reach the check of a holder's own.
    neighbour: holder('NEARBY', { addresses: ['127.0.0.10', '127.0.0.20', '127.0.1.80', '127.0.2.10', '127.1.0.1'] }),
    feeds: numbered('FEED', RECEIVER_PLATFORMS).map((name) => holder(name)),
  };
}

function users(): NonNullable<TargetInput['users']> {
  return {
    plain: user('CFPLAIN', { home: '/u/Łódź [sample]' }),
    guessed: user('CFGUESS'),
    phrase: user('CFPHRASE', {
      password: `${newPassword()} `.padEnd(100, randomText('abcdefghij', 7) + ' ').replace(/ $/, '.'),
      dn: `uid=CFPHRASE,ou=St. Sample,${PLATFORM_SET_DN}`,
    }),
    blanks: user('CFBLANKS', { password: ` ${newPassword()} ` }),
    variant: user('CF@#$', { password: `${newPassword()}[]^¬!|@#$\\{}~äÖß` }),
    euro: user('CFEURO', { password: `${newPassword()}€` }),
    longName: user('CFLONG'.padEnd(64, 'ABCDEFGHIJ')),
    disabled: user('CFOFF'),
    locked: user('CFLOCKED'),
    expiring: user('CFAGEING', { expires: inDays(3600), intervalSeconds: 3650 * DAY_SECONDS }),
    expired: user('CFOLD', { expires: inDays(-2) }),
    outsider: user('CFOUT', { dn: `uid=CFOUT,ou=elsewhere,${BASE_DN}` }),
    administrator: user('CFADMIN1', { password: `${newPassword()}[@ä` }),
    passwordless: user('CFNOPW', { password: '' }),
    passwordlessAdministrator: user('CFADNOPW', { password: '' }),
    disabledAdministrator: user('CFADOFF'),
    lockedAdministrator: user('CFADLOCK'),
    expiredAdministrator: user('CFADOLD', { expires: inDays(-2) }),
    disabledChangeable: user('CFOFFCHG'),
    lockedChangeable: user('CFLCKCHG'),
    accented: user('CFÄßÉ'),
    namesake: user('CFTWIN', { dn: `uid=CFTWIN,ou=R\\\\D\\+QA,${PLATFORM_SET_DN}` }),
    bulky: user('CFBULKY'),
    excluded: user('CFXLOCAL'),
    unmatched: user('SAMPLE1'),
    noLogonid: user('CFNOLID'),
    suspended: user('CFSUSP'),
    cancelled: user('CFCANCEL'),
    lapsedLogonid: user('CFENDED'),
    startedTask: user('CFSTC'),
    hostOwned: user('CFHOST'),
    changeable: numbered('CFCHG', CHANGEABLE).map((name) => user(name)),
  };
}

/** What an implementer may want to change. `port` is the core's: a gateway has the next, and a platform's begin 10 above. */
export function newTargetFile(port = 3451): Omit<TargetInput, 'holders'> {
  return {
    format: TARGET_FORMAT,
    host: '127.0.0.1',
    ports: { core: port, gateway: port + 1, platform: port + 10 },
    ca: 'ca.pem',
    caKey: 'ca.key',
    population: 'population.json',
    hookFolder: 'hooks',
    allow: { wrongPasswords: true, passwordChanges: true, provisioning: true, load: true },
    platform: { instances: 1, authenticates: true, receives: true, listens: true },
    minimumPasswordLength: 6,
    passwordHistory: true,
    exactLocalPasswords: true,
  };
}

/** What the other files of a kit say too, so that nobody need edit it. */
export function newPopulation(): Omit<TargetInput, 'format' | 'ca'> {
  const people = users();
  const group = (name: string, members: (string | undefined)[]): { name: string; dn: string; members: string[] } => ({
    name,
    dn: `cn=${name},${PLATFORM_SET_DN}`,
    members: members.flatMap((dn) => dn ?? []),
  });
  return {
    masks: { include: ['CF*'], exclude: ['CFX*'], standard: 'IBMUSER' },
    localPassword: newPassword(),
    stranger: '127.0.9.9',
    holders: holders(),
    users: people,
    groups: {
      small: group('CFSMALL', [people.plain?.dn, people.phrase?.dn]),
      namesake: group('CFTWIN', [people.accented?.dn]),
      empty: group('CFEMPTY', []),
      large: group(
        'CFLARGE',
        numbered('CFM', LARGE_GROUP_SIZE).map((name) => `uid=${name},${LARGE_GROUP_MEMBERS_DN}`),
      ),
    },
  };
}
