// Runs the commands of docs/guides/migration.md as written. Between them it does what the text asks of the reader.
import { appendFileSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { freePorts } from '../../../src/support/ports.js';
import { recordsOf } from '../../acf2/changes/records.js';
import { SERVICE } from '../../harness/batch-acf2.js';
import { fanout, startFanout } from '../../harness/cli.js';
import { group, passwordOf, person } from '../../harness/ldif.js';
import { scratch } from '../../harness/scratch.js';
import { buildXmit, cards } from '../../harness/xmit.js';
import { ZosmfStandIn } from '../../harness/zosmf/stand-in.js';

const KEY = '0123456789ABCDEF';
const DOC = readFileSync(new URL('../../../docs/guides/migration.md', import.meta.url), 'utf8');
const COMMANDS = [...DOC.matchAll(/^ +((?:fanout|export) .*)$/gm)].map(([, command]) => command);

it('the steps of the migration lead from the members to a host that is in step, and back', async () => {
  const [cwd, port, standIn] = [scratch(), await freePorts(4), await ZosmfStandIn.start()];
  onTestFinished(() => standIn.close());
  const write = (name: string, data: string | Uint8Array) => writeFileSync(join(cwd, name), data);
  const read = (name: string) => readFileSync(join(cwd, name), 'utf8');
  const member = [`AUTHENTICATION 127.0.0.1 PORT ${port}`, `KEY ${KEY}`, `LISTEN 127.0.0.1 PORT ${port + 3}`];
  write('ascparms.xmi', buildXmit({ members: [{ name: 'ASCPRM00', records: cards(member) }] }));
  write('users.ldif', [person('ann'), person('bob'), person('ops1'), group('pay', ['ann', 'bob'])].join(''));
  write('rehearsal.acf', 'INSERT SYSPROG1 SECURITY\n');
  await standIn.acf2.acf('INSERT BOB TSO', 'INSERT OPS1 OPERATOR');
  const before = recordsOf(standIn.acf2.database.store);

  const env: Record<string, string> = {};
  const servers: Record<string, ReturnType<typeof startFanout>> = {};
  const printed: Record<string, string> = {};
  const words = {
    '--core-only': `--core-only --users users.ldif --port ${port}`,
    'dc=example,dc=com': 'o=acme',
    '192.0.2.7': '127.0.0.1',
    SOMEONE: 'ANN',
    FINGERPRINT: '',
  };
  let token = '';
  for (const command of COMMANDS) {
    const [program, ...args] = command.split(' ').flatMap((word) => (words[word] ?? word).split(' '));
    if (program === 'export') {
      env.FANOUT_SITE = args[0].replace('FANOUT_SITE=', '');
      continue;
    }
    if (args[0] === 'core' || args[0] === 'gateway') {
      servers[args[0]] = startFanout(args, { cwd, env });
      await servers[args[0]].waitFor(args[0] === 'core' ? String(port) : 'FOR004I');
      continue;
    }
    if (args[0] === 'setcert') {
      mkdirSync(join(cwd, args[2], 'ASCPARMS'), { recursive: true });
      write(`${args[2]}/ASCPARMS/ASCPRM00`, read('members/ASCPRM00'));
      write(`${args[2]}/ASAMCONF`, `PROVISIONING 127.0.0.1 PORT ${port}\nKEY ${KEY}\nAM.USER.EXCLUDE SECADM\n`);
    } else if (args[0] === 'host') {
      // The rehearsal has applied its plan, which is why the real host needs a site of its own.
      expect((await fanout(['receiver', '-c', '--job', 'empty.jcl', '--site', 'trial'], { cwd })).stderr).toContain(
        'FOR063W',
      );
      await servers.gateway.stop();
      write('sysb/password', `${SERVICE.password}\n`);
      write('sysb/ca.pem', standIn.ca);
      appendFileSync(
        join(cwd, 'sysb/ASAMCONF'),
        `ZOSMF ${standIn.url}\nZOSMF.USER ${SERVICE.user}\nZOSMF.PASSWORDFILE password\nZOSMF.CA ca.pem\n`,
      );
    } else if (command === 'fanout receiver -r' && !printed[command]) expect(standIn.acf2.changes).toEqual([]);
    const input = args.includes('--ask-key') ? KEY : args[0] === 'setcert' ? token : passwordOf('ann');
    const { status, stdout, stderr } = await fanout(args, { cwd, env, input: `${input}\n` });
    printed[command] = stdout + stderr;
    expect(status, `${command}\n${stdout}${stderr}`).toBe(args.includes('before.csv') ? 1 : 0);
    if (args[1] === 'tokens') [token, words.FINGERPRINT] = [stdout.trim(), /--fingerprint (\S+)/.exec(stderr)![1]];
  }

  expect(read('before.csv')).toContain('ANN');
  expect(read('plan.jcl')).toMatch(/^INSERT ANN/m);
  expect(printed['fanout receiver -c --job plan.jcl']).not.toContain('FOR063W');
  expect(printed['fanout links --held']).toMatch(/OPS1.*OPERATOR/);
  expect(standIn.acf2.database.view.membersOf('PAY')).toEqual(['ANN', 'BOB']);
  expect(printed['fanout changes --since 1d']).toMatch(/addUser "ann", in job JOB\d+\n +> INSERT ANN/);
  const { changes } = JSON.parse((await fanout(['changes', 'bob', '--json'], { cwd, env })).stdout);
  expect(changes.at(-1)).toMatchObject({ onHost: true, records: [{ key: 'PAY', added: { INCLUDE: ['BOB'] } }] });
  expect((await fanout(['changes', '--undo', 'all.jcl'], { cwd, env })).status).toBe(2);

  await standIn.acf2.acf(read('undo.jcl'));
  expect(recordsOf(standIn.acf2.database.store)).toEqual(before);
  await servers.core.stop();
}, 600_000);
