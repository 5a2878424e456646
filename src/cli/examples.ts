// The examples at the end of each --help. A test holds every command to having one, and parses them all.
import type { Command } from 'commander';

/** Each is shown by the command that it runs. A command with subcommands also shows the first of each of those. */
export const EXAMPLES: readonly string[] = [
  'fanout init',
  'fanout init --site trial --port 4451 --users people.ldif',
  'fanout up',
  'fanout up --once',
  'fanout core --site /var/lib/fanout/site',
  'fanout gateway --member 01',
  'fanout logon ALICE',
  'fanout logon ALICE --new',
  'fanout asctest STATUS',
  "fanout asctest 'CHKPSWD(ALICE)' 'LOOP(10)'",
  'fanout modify DISPLAY',
  'fanout modify CONFIG 01',
  'fanout receiver -c --job plan.jcl',
  'fanout receiver -f',
  'fanout links --held',
  "fanout links adopt 'PAY*' --dry-run",
  'fanout links refuse TREAS1',
  'fanout links release PAYROLL --role',
  'fanout changes --since 2h',
  'fanout changes PAY1 --json',
  'fanout changes --since 2030-01-31T18:00Z --until 2030-01-31T19:00Z --undo undo.jcl',
  'fanout reconcile --csv differences.csv',
  'fanout reconcile --job mend.jcl --mend missing,field',
  "echo 'LIST LIKE(-)' | fanout acf",
  'fanout acf models.acf',
  'fanout host check --save report.txt',
  'fanout config check site/ASCPARMS/ASCPRM00',
  "fanout config check 'ascparms.xmi(ASCPRM01)' --user OPER1",
  'fanout convert --from utf-8 --to IBM037 --records < ASCPRM00 > ASCPRM00.bin',
  'fanout receive ascparms.xmi --out members',
  'fanout setcert --core core.example.com:3451 --token',
  'fanout setcert --core core.example.com:3451 --platform SYSB --admin admin',

  'fanout admin status',
  'fanout admin platforms list',
  'fanout admin platforms add SYSB --set DEFAULT --address 192.0.2.7',
  'fanout admin platforms change SYSB --codepage IBM037',
  'fanout admin platforms add-address SYSB 192.0.2.0/24',
  'fanout admin platforms remove-address SYSB 192.0.2.7',
  'fanout admin platforms remove SYSB',
  'fanout admin platforms show-key SYSB',
  'fanout admin platforms rotate-key SYSB --grace 2d',
  'fanout admin sets list',
  'fanout admin sets add MVS --search people',
  'fanout admin sets change MVS --search people --search operators --dry-run',
  'fanout admin sets remove MVS',
  'fanout admin sets roles MVS',
  "fanout admin sets map MVS 'Payroll Clerks' PAYCLERK",
  'fanout admin sets unmap MVS PAYCLERK',
  'fanout admin searches list',
  'fanout admin searches add people --dn ou=people,dc=example,dc=com',
  "fanout admin searches change people --filter '(employeeType=staff)'",
  'fanout admin searches remove people',
  'fanout admin trawl list',
  'fanout admin trawl start --wait',
  'fanout admin trawl watch',
  'fanout admin trawl approve 12',
  'fanout admin trawl reject 12',
  'fanout admin deletions list --set MVS',
  'fanout admin deletions end MVS BOB',
  'fanout admin census ali --kind user',
  'fanout admin exceptions list',
  'fanout admin exceptions exclusions',
  'fanout admin exceptions exclude --dn uid=bob,ou=contractors,dc=example,dc=com',
  'fanout admin exceptions lift --name bob',
  'fanout admin events list SYSB --state all',
  'fanout admin events resend SYSB --all',
  'fanout admin events clear SYSB 4711',
  'fanout admin events full-sync SYSB',
  'fanout admin adoptions SYSB',
  'fanout admin audit SYSB --changes',
  'fanout admin administrators list',
  'fanout admin administrators add maria',
  'fanout admin administrators password maria',
  'fanout admin administrators remove maria',
  'fanout admin tokens list',
  'fanout admin tokens create SYSB --life 15m',
  'fanout admin tokens cancel 3',
  'fanout admin certificates list',
  'fanout admin certificates fingerprint',
  'fanout admin certificates revoke --platform SYSB',
  'fanout admin certificates rollover list',
  'fanout admin certificates rollover begin',
  'fanout admin certificates rollover finish',
  'fanout admin certificates request PAYAPP --out payapp',
  'fanout admin certificates issue PAYAPP --request payapp/client.csr --out payapp',
  'fanout admin certificates renew-core --host core.example.com',
  'fanout admin directory check',
  'fanout admin directory import people.ldif',
  'fanout admin directory export > people.ldif',
  'fanout admin directory password alice --expired',
  'fanout admin directory enable alice',
  'fanout admin directory disable alice',
  'fanout admin directory unlock alice',
  'fanout admin directory delete alice',
  'fanout admin database show',
  'fanout admin database move postgres://fanout@db.example.com/fanout --password-file db.password',

  'fanout audit verify',
  'fanout audit search ALICE FOG030I',
  'fanout backup /var/lib/fanout-backups',
  'fanout restore site.tar.gz --site restored',
  'fanout restore site.tar.gz --check',
  'fanout conform core --target kit/target.json --html report.html',
  'fanout conform gateway --list',
  'fanout conform platform --quiet',
  'fanout conform init kit',
  'fanout record logon.jsonl --link gateway',
  'fanout replay logon.jsonl',
  'fanout decode logon.jsonl',
];

export function addExamples(command: Command): void {
  command.addHelpText('after', () => ['\nExamples:', ...examplesOf(command)].join('\n  '));
  command.commands.forEach(addExamples);
}

export function examplesOf(command: Command): string[] {
  const startingWith = (words: string): string[] => EXAMPLES.filter((example) => `${example} `.includes(`${words} `));
  // The program's own help lists every command already, so it shows only how to begin.
  if (!command.parent) return ['fanout init', 'fanout up', 'fanout logon --help'];
  const below = command.commands.map((each) => startingWith(pathOf(each)));
  const own = startingWith(pathOf(command)).filter((example) => !below.flat().includes(example));
  return [...own, ...below.flatMap((examples) => examples.slice(0, 1))];
}

function pathOf(command: Command): string {
  return command.parent ? `${pathOf(command.parent)} ${command.name()}` : command.name();
}
