// The population of a target file, in the forms that an implementation loads: LDIF, and a deck of ACF subcommands.
import { MAX_FIELD_BYTES } from '../wire/frames.js';
import type { TargetGroup, ConformanceTarget, TargetUser, UserPurpose } from '../target/target-file.js';
import { ADMINISTRATORS_DN, BASE_DN } from './population.js';

type Attribute = readonly [name: string, value: string | undefined];

const MAX_LDIF_LINE = 76;

const STATES: Partial<Record<UserPurpose, Attribute>> = {
  disabled: ['loginDisabled', 'TRUE'],
  locked: ['lockedByIntruder', 'TRUE'],
  disabledAdministrator: ['loginDisabled', 'TRUE'],
  lockedAdministrator: ['lockedByIntruder', 'TRUE'],
  disabledChangeable: ['loginDisabled', 'TRUE'],
  lockedChangeable: ['lockedByIntruder', 'TRUE'],
  accented: ['homeDirectory', ''],
  bulky: ['homeDirectory', '/u/'.padEnd(MAX_FIELD_BYTES + 100, 'x')],
};

const LOGONID_STATES: Partial<Record<UserPurpose, string>> = {
  suspended: 'SUSPEND',
  cancelled: 'CANCEL',
  lapsedLogonid: 'EXPIRE(01/01/01)',
  startedTask: 'STC',
};

const WITHOUT_LOGONID = new Set<UserPurpose | undefined>(['noLogonid', 'longName', 'outsider', 'accented']);

export function usersAsLdif(target: ConformanceTarget): string {
  const largeGroupMembers = (target.groups.large?.members ?? []).map((dn): TargetUser => ({
    name: valueOf(dn),
    password: '',
    dn,
  }));
  const administrators = {
    name: valueOf(ADMINISTRATORS_DN),
    dn: ADMINISTRATORS_DN,
    members: purposes(target).flatMap(([purpose, { dn }]) => (/administrator$/i.test(purpose ?? '') ? (dn ?? []) : [])),
  };
  const groups = [...Object.values(target.groups).flatMap((group) => group ?? []), administrators];
  const people = [...purposes(target), ...largeGroupMembers.map((user) => [undefined, user] as const)];
  const containers = new Set(people.flatMap(([, { dn = '' }]) => ancestorsOf(dn)));
  return [
    'version: 1\n# Sample users for the conformance suite. Load them into a test directory only.\n',
    entry(BASE_DN, [
      ['objectClass', 'domain'],
      ['dc', valueOf(BASE_DN)],
    ]),
    ...[...containers].map((dn) =>
      entry(dn, [
        ['objectClass', 'organizationalUnit'],
        ['ou', valueOf(dn)],
      ]),
    ),
    ...people.map(([purpose, user]) => person(user, purpose && STATES[purpose])),
    ...groups.map(group),
  ].join('\n');
}

export function logonidsAsDeck(target: ConformanceTarget): string {
  const cards = purposes(target)
    .filter(([purpose]) => !WITHOUT_LOGONID.has(purpose))
    .map(([purpose, { name }]) => {
      const password = `PASSWORD(${target.localPassword}) NOPSWD-EXP`;
      if (purpose === 'hostOwned') return `INSERT ${name} NAME(OTHER PERSON) READALL ${password}`;
      const state = purpose === 'excluded' ? password : purpose && LOGONID_STATES[purpose];
      return `INSERT ${name} NAME(SAMPLE USER) ${state ?? ''}`.trimEnd();
    });
  return ['SET LID', ...cards, 'END', ''].join('\n');
}

function purposes({
  users: { changeable, ...named },
}: ConformanceTarget): (readonly [UserPurpose | undefined, TargetUser])[] {
  return [
    ...(Object.entries(named) as [UserPurpose, TargetUser][]),
    ...changeable.map((user) => [undefined, user] as const),
  ];
}

function person(
  { name, password, dn = '', home, expires, intervalSeconds }: TargetUser,
  state: Attribute | undefined,
): string {
  return entry(dn, [
    ['objectClass', 'inetOrgPerson'],
    ['uid', name],
    ['cn', name],
    ['sn', 'Sample'],
    ['userPassword', password || undefined],
    ['homeDirectory', home],
    ['passwordExpirationTime', expires?.replace(/[-:T]/g, '')],
    ['passwordExpirationInterval', intervalSeconds?.toString()],
    ...(state ? [state] : []),
  ]);
}

function group({ name, dn, members }: TargetGroup): string {
  return entry(dn, [
    ['objectClass', 'groupOfNames'],
    ['cn', name],
    ...members.map((member) => ['member', member] as const),
  ]);
}

function entry(dn: string, attributes: readonly Attribute[]): string {
  const lines = [['dn', dn] as const, ...attributes].flatMap(([name, value]) => {
    if (value === undefined) return [];
    // RFC 2849 has base64 for whatever is not plain ASCII, or begins or ends awkwardly.
    const safe = /^[ -~]*$/.test(value) && !/^[ :<]| $/.test(value);
    const line = safe ? `${name}: ${value}` : `${name}:: ${Buffer.from(value).toString('base64')}`;
    return line.match(new RegExp(`.{1,${MAX_LDIF_LINE}}`, 'g'))?.join('\n ') ?? [];
  });
  return `${lines.join('\n')}\n`;
}

const valueOf = (dn: string): string => /=([^,]*)/.exec(dn)?.[1]?.replace(/\\(.)/g, '$1') ?? '';

/** From the top down, below the base. */
function ancestorsOf(dn: string): string[] {
  const parent = dn.slice(dn.indexOf(',') + 1);
  return parent === BASE_DN || parent === dn ? [] : [...ancestorsOf(parent), parent];
}
