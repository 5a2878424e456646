// Follows docs/guides/quick-start.md. Then breaks its sites in the ways of docs/guides/troubleshooting.md, and follows that.
import { appendFileSync } from 'node:fs';
import { afterAll, expect, it } from 'vitest';
import { freePorts } from '../../../src/support/ports.js';
import { Site } from '../../../src/support/site.js';
import { age } from '../../harness/certificates.js';
import { GuideReader, onPorts } from '../../harness/guide.js';
import { eventually } from '../../harness/wait.js';

const GATEWAY = 'fanout gateway --site sysb';
const reader = new GuideReader();
const port = await freePorts();
afterAll(() => reader.stop());

const run = (command: string, typed?: string) => reader.shell(command, typed).succeeds();
const fromTokenOutput = (pattern: RegExp) =>
  pattern.exec(reader.printed.get('fanout admin tokens create SYSB --site core')!)![0];
const asReader = {
  adapt: (page: string) =>
    onPorts(page, port).replace(/^\$ fanout setcert --core \S+/m, `$& --gateway-port ${port + 1}`),
  complete: (command: string) => command.replace('…', () => fromTokenOutput(/(?<=--fingerprint )\S+/)),
  typed: (command: string) => (command.includes('setcert') ? fromTokenOutput(/^\S+$/m) : 'Tulip-4-ever'),
};

const addUser = (uid: string, cn: string) =>
  run(
    'fanout admin directory import - --site core',
    `dn: uid=${uid},dc=example,dc=com\nobjectClass: inetOrgPerson\nuid: ${uid}\ncn: ${cn}\nuserPassword: Birch-2-bark\n`,
  );

it('the quick start works as it is written', { timeout: 600_000 }, async () => {
  await reader.follow('quick-start.md', asReader);
  expect(reader.printed.get('fanout admin platforms show-key SYSB --site core')).toMatch(/^[0-9A-F]{16}\n$/);
});

it('each symptom shows, and ends, as the guide to troubleshooting says', { timeout: 900_000 }, async () => {
  await reader.follow('troubleshooting.md', {
    ...asReader,
    failure: /is degraded/,
    before: {
      async 'BOB cannot log on'() {
        await run('fanout acf --site sysb', 'CHANGE BOB SUSPEND');
        expect((await reader.shell('fanout logon BOB --site sysb', 'Maple-7-leaf').done).status).toBe(1);
      },
      'Nobody can log on': () => run('fanout modify AUTH LOCAL --site sysb'),
      'The gateway cannot reach the core': () =>
        run('fanout admin platforms change SYSB --address 127.0.0.2 --site core'),
      async 'A new user has no logonid'() {
        await run('fanout acf --site sysb', 'INSERT OPS1 NAME(NIGHT SHIFT) OPERATOR');
        await addUser('christopher', 'Christopher Ward');
        await addUser('ops1', 'Olga Sample');
      },
      'A statement has no effect': () =>
        appendFileSync(reader.path('sysb/ASCPARMS/ASCPRM00'), 'AM.USER.EXCLUDE CAROL\n'),
      async 'A certificate has expired'() {
        await reader.stop(GATEWAY);
        await age(Site.open(reader.path('sysb')), 'platform', -1, { home: Site.open(reader.path('core')) });
        await reader.start(GATEWAY, 'ASC0001I');
      },
    },
  });
  expect(await eventually(() => run('fanout logon OPS1 --site sysb', 'Birch-2-bark'))).toContain('by the directory');
});
