// RADIUS on a whole site: before a real host, and from the command line.
import { appendFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import type { EmbeddedDirectory } from '../../../../src/core/directory/embedded/embedded-directory.js';
import { readInitialPasswords } from '../../../../src/site/create/initial-passwords.js';
import { freePorts } from '../../../../src/support/ports.js';
import { Site } from '../../../../src/support/site.js';
import { SERVICE } from '../../../harness/batch-acf2.js';
import { fanout, startFanout } from '../../../harness/cli.js';
import { captureLog } from '../../../harness/log.js';
import { radiusRequest, radiusSocket, SECRET } from '../../../harness/radius.js';
import { runningSite } from '../../../harness/running-site.js';
import { scratch } from '../../../harness/scratch.js';
import { eventually } from '../../../harness/wait.js';
import { ZosmfStandIn } from '../../../harness/zosmf/stand-in.js';

it.each([false, true])('RADIUS never asks the host about a password, with SENDPASSWORDS %s', async (sends) => {
  const standIn = await ZosmfStandIn.start();
  onTestFinished(() => standIn.close());
  const { acf2 } = standIn;
  await acf2.acf(
    'INSERT HELPDESK SECURITY PASSWORD(OwnPw1)',
    'INSERT IBMUSER PASSWORD(OwnPw1)',
    'INSERT HOSTS PASSWORD(OwnPw1)',
  );
  const { log, entries } = captureLog();
  const running = await runningSite({
    log,
    samplePassword: (name) => `pw-${name.slice(0, 5)}`,
    prepare({ site }) {
      for (const [name, text] of Object.entries({ password: SERVICE.password, ca: standIn.ca, secret: SECRET })) {
        writeFileSync(site.path(name), text);
      }
      const zosmf = `ZOSMF ${standIn.url}\nZOSMF.USER ${SERVICE.user}\nZOSMF.PASSWORDFILE password\nZOSMF.CA ca`;
      appendFileSync(site.asamconf, `${zosmf}\n${sends ? 'ZOSMF.SENDPASSWORDS' : ''}`);
      const radius = 'RADIUS 127.0.0.1 PORT 0\nRADIUS.CLIENT MVS1 ADDRESS 127.0.0.1 SECRETFILE secret';
      appendFileSync(join(site.ascparms, 'ASCPRM00'), radius);
    },
  });
  const gateway = running.gateway!;
  const { send } = await radiusSocket(gateway.status().radius!.udp!.port);
  const tries = [
    ...['ALICE/pw-ALICE', 'BOB/wrong', 'DAVE/pw-DAVE', 'HELPDESK/pw-HELPD', 'HELPDESK/OwnPw1', 'IBMUSER/OwnPw1'],
    ...['HOSTS/OwnPw1', 'NOBODY/OwnPw1', 'not.a.logonid/OwnPw1', `${SERVICE.user}/${SERVICE.password}`],
  ];
  const answers = async (all = tries) => {
    const audited = () => entries.filter(({ id }) => id === 'FOG300I');
    const before = audited().length;
    for (const [id, text] of all.entries()) {
      const [user, password] = text.split('/');
      send(radiusRequest({ user, password, id }));
      await eventually(() => expect(audited()).toHaveLength(before + id + 1));
    }
    return audited()
      .slice(before)
      .map(({ answer }) => answer);
  };
  // The gateway signs on as ZOSMF.USER, once, to run its jobs.
  const signOns = () => standIn.requests.filter(({ kind }) => kind === 'login' || kind === 'change').length;
  const before = signOns();

  expect(await answers()).toEqual(['accept', ...Array(9).fill('reject')]);
  await (running.core.directory as EmbeddedDirectory).manager.setPassword('alice', 'newer-1');
  expect(await answers(['ALICE/newer-1'])).toEqual(['accept']);
  if (sends) await eventually(async () => expect(await acf2.accepts('ALICE', 'newer-1')).toBe(true));
  await gateway.modify('AUTH LOCAL');
  expect(await answers()).toEqual(Array(10).fill('silence'));
  await gateway.modify('AUTH REMOTE');
  await running.stopCore();
  expect(await answers(['ALICE/newer-1', ...tries])).toEqual(Array(11).fill('silence'));
  expect(signOns()).toBe(before);
  expect(standIn.requests.some(({ body }) => body.includes('newer-1'))).toBe(sends);

  // LOGON does ask, so the count above could have risen.
  expect((await (await running.client()).logon('HOSTS', 'OwnPw1')).ok).toBe(true);
  expect(signOns()).toBe(before + 1);
  await running.stop();
});

it('a site from `init --radius` shows a RADIUS logon, and `asctest` sends one', async () => {
  const site = new Site(join(scratch(), 'site'));
  const args = ['--site', site.root];
  const port = await freePorts();
  expect((await fanout([...args, 'init', '--radius', '--port', `${port}`])).stdout).toContain(`UDP port ${port + 1}`);
  const up = startFanout([...args, 'up']);
  await up.waitFor(/FOG307I RADIUS logon: ALICE got an Access-Accept[^]*Ctrl-C/);
  const input = `${readInitialPasswords(site).get('ALICE')}\n`;
  expect(await fanout([...args, 'asctest', 'RADIUS(alice)'], { input })).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/^FOG305I RADIUS\(alice\): Access-Accept in [\d.]+ ms, as client LOCAL\n$/),
  });
  const wrong = await fanout([...args, 'asctest', '--json', 'radius(alice/a/b)']);
  expect([wrong.status, JSON.parse(wrong.stdout)]).toMatchObject([
    1,
    { answer: 'reject', message: expect.stringContaining('FOG310E') },
  ]);

  const member = readFileSync(join(site.ascparms, 'ASCPRM00'), 'utf8');
  writeFileSync(join(site.ascparms, 'ASCPRM01'), member.replace(/^RADIUS.*/gm, ''));
  await fanout([...args, 'modify', 'CONFIG 01']);
  const off = await fanout([...args, 'asctest', 'RADIUS(alice)'], { input });
  expect(off).toMatchObject({ status: 1, stderr: expect.stringContaining('FOG306E') });
  expect(await up.stop()).toMatchObject({ status: 0, stderr: '' });
});
