import type { Command } from 'commander';
import { createSite } from '../../site/create/create-site.js';
import { initialPasswordsFile } from '../../site/create/initial-passwords.js';
import { readFileOrExplain } from '../../support/files.js';
import { CORE_PORT } from '../../support/ports.js';
import { wholeNumber } from '../arguments/parsers.js';
import { siteFolder } from '../arguments/site.js';
import { print, printJson, warn } from '../terminal/output.js';
import { hashingProgress } from '../terminal/progress.js';

interface InitFlags {
  readonly port: number;
  readonly users?: string;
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
    .option('--radius', "serve RADIUS to this machine, on the UDP port with the gateway's number")
    .option('--json', 'print the result as JSON')
    .action(async ({ port, users, radius, json }: InitFlags) => {
      const { site, imported } = await createSite({
        folder: siteFolder(command),
        port,
        radius,
        users: users === undefined ? undefined : { bytes: readFileOrExplain(users), source: users },
        onProgress: hashingProgress(),
      });
      for (const notice of imported.notices) warn(notice);
      const ports = { core: port, gateway: port + 1, web: port + 2, radius: radius ? port + 1 : undefined };
      const passwords = initialPasswordsFile(site);
      if (json) return printJson({ site: site.root, ports, users: imported.users, groups: imported.groups, passwords });
      print(
        `Made the site ${site.root}`,
        `  Directory  users: ${imported.users}, groups: ${imported.groups}`,
        `  Ports      core ${ports.core}, gateway ${ports.gateway}, web interface ${ports.web}, on 127.0.0.1`,
        ...(radius ? [`  RADIUS     UDP port ${ports.radius}, on 127.0.0.1`] : []),
        `  Passwords  ${passwords}`,
        'Start it with "fanout up".',
      );
    });
}
