import { Option, type Command } from 'commander';
import { createSite } from '../../site/create/create-site.js';
import { initialPasswordsFile } from '../../site/create/initial-passwords.js';
import { PLATFORM_NAME } from '../../site/create/members.js';
import { readFileOrExplain } from '../../support/files.js';
import { CORE_PORT } from '../../support/ports.js';
import { wholeNumber } from '../arguments/parsers.js';
import { siteFolder } from '../arguments/site.js';
import { print, printJson, warn } from '../terminal/output.js';
import { hashingProgress } from '../terminal/progress.js';
import { deferSignals } from '../terminal/signals.js';

interface InitFlags {
  readonly port: number;
  readonly users?: string;
  readonly platform: string;
  readonly coreOnly?: boolean;
  readonly radius?: boolean;
  readonly json?: boolean;
}

export function define(command: Command): void {
  command
    .option(
      '--port <n>',
      "the core's port; the gateway and the web interface take the next two",
      wholeNumber(1, 65_533),
      CORE_PORT,
    )
    .option('--users <file.ldif>', 'the users and groups of the embedded directory, in place of the samples')
    .option('--platform <name>', "the name of this machine's own platform", PLATFORM_NAME)
    .addOption(
      new Option(
        '--core-only',
        'for a core whose platforms are elsewhere: no platform, Platform Set or sample',
      ).conflicts(['platform', 'radius']),
    )
    .option('--radius', "serve RADIUS to this machine, on the UDP port with the gateway's number")
    .option('--json', 'print the result as JSON')
    .action((flags: InitFlags) => init(siteFolder(command), flags));
}

async function init(folder: string, { port, users, platform, coreOnly, radius, json }: InitFlags): Promise<void> {
  const ldif = users === undefined ? undefined : { bytes: readFileOrExplain(users), source: users };
  const signals = deferSignals();
  const { site, imported } = await createSite({
    folder,
    port,
    radius,
    platform: coreOnly ? null : platform,
    users: ldif,
    onProgress: hashingProgress(),
    interrupted: signals.arrived,
  }).finally(signals.release);
  if (ldif) for (const notice of imported.notices) warn(notice);
  const ports = {
    core: port,
    gateway: coreOnly ? undefined : port + 1,
    web: port + 2,
    radius: radius ? port + 1 : undefined,
  };
  const passwords = initialPasswordsFile(site);
  if (json) return printJson({ site: site.root, ports, users: imported.users, groups: imported.groups, passwords });
  print(
    `Made the site ${site.root}`,
    `  Directory  users: ${imported.users}, groups: ${imported.groups}`,
    ...(ldif && !coreOnly ? [`  Platform   ${platform}, for this machine's gateway. --core-only makes none`] : []),
    `  Ports      core ${ports.core}, ${coreOnly ? '' : `gateway ${ports.gateway}, `}web interface ${ports.web}, on 127.0.0.1`,
    ...(radius ? [`  RADIUS     UDP port ${ports.radius}, on 127.0.0.1`] : []),
    `  Passwords  ${passwords}`,
    coreOnly
      ? 'Start it with "fanout core". Then add a Search object, a Platform Set and a platform with "fanout admin".'
      : 'Start it with "fanout up".',
  );
}
