// Follows docs/guides/radius.md. The host is the stand-in for z/OSMF, and a UDP socket that sends what a TSO logon would.
import { readFileSync, writeFileSync } from 'node:fs';
import { expect, it, onTestFinished } from 'vitest';
import { freePorts } from '../../../src/support/ports.js';
import { SERVICE } from '../../harness/batch-acf2.js';
import { GuideReader, onPorts } from '../../harness/guide.js';
import { radiusSocket } from '../../harness/radius.js';
import { ZosmfStandIn } from '../../harness/zosmf/stand-in.js';

const [HOST, PASSWORD] = ['127.0.0.2', 'Tulip-4-ever'];

it('the guide to a real host works as it is written', { timeout: 600_000 }, async () => {
  const [reader, port, standIn] = [new GuideReader(), await freePorts(), await ZosmfStandIn.start()];
  onTestFinished(async () => {
    await reader.stop();
    await standIn.close();
  });
  await reader.follow('radius.md', {
    adapt: (page) =>
      onPorts(page, port)
        .replace('https://zosmf.example.com', standIn.url)
        .replaceAll('192.0.2.5', '127.0.0.1')
        .replaceAll('192.0.2.10', HOST)
        .replace('PORT 1812', `PORT ${port + 1}`),
    typed: () => PASSWORD,
    before: {
      '2. Connect the gateway to the host'() {
        writeFileSync(reader.path('site/zosmf.password'), `${SERVICE.password}\n`, { mode: 0o600 });
        writeFileSync(reader.path('site/zosmf-ca.pem'), standIn.ca);
      },
      async '6. Log on'() {
        const secret = readFileSync(reader.path('site/certs/mvs1.secret'), 'utf8').trim();
        const host = await radiusSocket(port + 1, HOST);
        expect((await host.ask({ user: 'TINA', password: PASSWORD, secret })).answer).toBe('accept');
      },
    },
  });
  expect(standIn.acf2.changes).toEqual([expect.stringMatching(/^INSERT TINA /)]);
});
