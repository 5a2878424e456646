// The one job of a check. Each of its cards starts with SET or LIST.
import { isName } from '../model/names.js';
import { splitOutput, type CardGroup } from '../remote/job-output.js';
import { ALL_ROLES, listSections } from '../remote/listed-records.js';
import type { ZosmfOptions } from '../zosmf/options.js';

export interface HostCheckOptions extends ZosmfOptions {
  /** Whether ACF2.INSERTPASSWORD is given. */
  readonly insertPasswords?: boolean;
  /** ACF2.MODEL. */
  readonly model?: string | undefined;
}

/** The answer to one SET and the LIST after it. */
export interface ProbeAnswer {
  /** Without echoes and prompts. Undefined if the output does not show where they start and end. */
  readonly lines: readonly string[] | undefined;
  /** With the echoes. */
  readonly output: readonly string[];
}

type ProbeName =
  | 'opening'
  | 'service'
  | 'model'
  | 'whole'
  | 'continued'
  | 'opts'
  | 'pswd'
  | 'pwphrase'
  | 'userProfile'
  | 'groupProfiles'
  | 'roles'
  | 'rolesOfAllSystems'
  | `absent${'Logonid' | 'Profile' | 'Role'}`;

export type ProbeAnswers = Readonly<Record<ProbeName, ProbeAnswer>>;

/** No host is likely to have a record of this name. */
export const ABSENT = 'FOZZNONE';

const gso = (record: string): CardGroup[] => [['SET CONTROL(GSO)'], [`LIST ${record}`]];

function probesOf({ user, model, sysid }: HostCheckOptions): Record<ProbeName, readonly CardGroup[]> {
  const logonid = (name: string | undefined): CardGroup[] =>
    name !== undefined && isName(name) ? listSections(`LID ${name}`) : [];
  return {
    opening: [['SET VERBOSE TRIVIA']],
    absentLogonid: logonid(ABSENT),
    service: logonid(user),
    model: logonid(model),
    // The same subcommand twice. Its operand is the word LIST, so that a host which ignores "+" still only lists.
    whole: logonid('LIST'),
    continued: [['SET LID', 'LIST +', '  LIST']],
    // These come before any SET that names a SYSID, so that their headers show the system's own.
    opts: gso('OPTS'),
    pswd: gso('PSWD'),
    pwphrase: gso('PWPHRASE'),
    absentProfile: listSections(`USER ${ABSENT}`),
    userProfile: isName(user) ? listSections(`USER ${user}`) : [],
    groupProfiles: listSections('GROUP LIKE(-)'),
    absentRole: listSections(`ROLE ${ABSENT}`, sysid),
    roles: listSections(ALL_ROLES, sysid),
    rolesOfAllSystems: [['SET X(ROL) MSYSID(-)'], ['LIST LIKE(-)']],
  };
}

export function checkCards(options: HostCheckOptions): string[] {
  return Object.values(probesOf(options)).flat(2);
}

export function answersIn(output: readonly string[], options: HostCheckOptions): ProbeAnswers {
  const probes = Object.entries(probesOf(options));
  const parts = splitOutput(
    output,
    probes.flatMap(([, sections]) => sections),
  );
  const answers = probes.map(([name, sections]): [string, ProbeAnswer] => {
    const own = parts.splice(0, sections.length);
    if (own.includes(undefined)) return [name, { lines: undefined, output: [] }];
    const lines = own.flatMap((part) => part ?? []);
    return [name, { lines, output: sections.flatMap(([echo = ''], index) => [echo, ...(own[index] ?? [])]) }];
  });
  return Object.fromEntries(answers) as ProbeAnswers;
}
