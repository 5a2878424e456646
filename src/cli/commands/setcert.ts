import { Option, type Command } from 'commander';
import { enrolPlatform, type EnrolledPlatform } from '../../site/enrol/enrol.js';
import { PlatformSite } from '../../site/enrol/platform-site.js';
import { printable } from '../../support/errors.js';
import { formatMessage } from '../../support/message-ids.js';
import { GATEWAY_PORT } from '../../support/ports.js';
import { wholeNumber } from '../arguments/parsers.js';
import { gatherInputs, type EnrolmentFlags } from '../arguments/setcert-inputs.js';
import { siteFolder } from '../arguments/site.js';
import { print, printJson, warn } from '../terminal/output.js';

interface SetcertFlags extends EnrolmentFlags {
  readonly member: string;
  readonly gatewayPort: number;
  readonly json?: boolean;
}

const port = wholeNumber(1, 65_535);

export function define(command: Command): void {
  command
    .option('--core <host[:port]>', 'the core, as PROVISIONING names it (default: those of the members)')
    .option('--web-port <n>', "the port of its web interface (default: the core's port + 2)", port)
    .option('--fingerprint <sha256>', "that of the core's CA (default: that of certs/ca.pem)")
    .option('--platform <name>', 'this platform (default: PLATFORMNAME, or that of the token)')
    .option('--admin <name>', 'an administrator of the core (default: ADMINUSER)')
    .addOption(new Option('--token', 'prove it with a one-time token instead').conflicts('admin'))
    .option('--member <xx>', 'the ASCPRMxx to read', '00')
    .option('--gateway-port <n>', "for a new site, its gateway's port", port, GATEWAY_PORT)
    .option('--json', 'print the result as JSON')
    .addHelpText(
      'after',
      '\nThe password or token comes from a prompt or standard input; a password also from ADMINPASSWORD.',
    )
    .action(async (flags: SetcertFlags) => {
      const target = new PlatformSite(siteFolder(command), flags.member);
      try {
        const enrolled = await enrolPlatform(target, await gatherInputs(target, flags), {
          gatewayPort: flags.gatewayPort,
          onCoreUnavailable: (error) => warn(error.message),
        });
        report(enrolled, flags);
      } catch (error) {
        target.undo();
        throw error;
      }
    });
}

function report(enrolled: EnrolledPlatform, { json }: SetcertFlags): void {
  const { site, newSite, platform, serial, expiresAt, files, warnings } = enrolled;
  for (const warning of warnings) warn(warning);
  if (json) return printJson({ ...enrolled, warnings: warnings.map(formatMessage) });
  print(
    `Enrolled ${printable(platform)} with certificate ${serial}, good until ${new Date(expiresAt).toISOString().slice(0, 10)}.`,
    `Wrote ${files.join(' and ')}.`,
    newSite
      ? `Made the site ${site}. Start it with "fanout gateway".`
      : 'A running gateway takes it up within seconds.',
  );
}
