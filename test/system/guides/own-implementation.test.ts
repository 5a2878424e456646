// Follows docs/guides/own-implementation.md. The reader's core is the one that makes other legal choices than ours.
import { copyFileSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { fileURLToPath } from 'node:url';
import { expect, it, onTestFinished } from 'vitest';
import { PLATFORM_SET_DN } from '../../../src/conformance/kit/population.js';
import { readTarget, type ConformanceTarget } from '../../../src/conformance/target/target-file.js';
import { bind, freePorts } from '../../../src/support/ports.js';
import { GuideReader, onPorts } from '../../harness/guide.js';
import { OtherCore } from '../conformance/other-core/index.js';

it('the guide to testing an implementation works as it is written', { timeout: 600_000 }, async () => {
  const [reader, port] = [new GuideReader(), await freePorts()];
  const read = (name: string) => readFileSync(reader.path(name), 'utf8');
  let core: OtherCore | undefined;
  async function startCore(kit: ConformanceTarget, ldif: string, base: string) {
    core?.acceptor.close();
    core = new OtherCore(kit, { ldif: read(ldif), base, leaseSeconds: 45 });
    await core.acceptor.listen(port);
  }

  // "my-core restart" connects here, and waits for the close.
  const restarter = createServer((socket) => void core!.acceptor.goAway().then(() => socket.end()));
  const restart = `#!/usr/bin/env bash\ncat </dev/tcp/127.0.0.1/${await bind(restarter, '127.0.0.1', 0)}\n`;
  writeFileSync(reader.path('my-core'), restart, { mode: 0o700 });
  symlinkSync(fileURLToPath(new URL('../../../fixtures', import.meta.url)), reader.path('fixtures'));
  onTestFinished(async () => {
    restarter.close();
    core?.acceptor.close();
    await reader.stop();
  });

  await reader.follow('own-implementation.md', {
    adapt: (page) => onPorts(page, port),
    failure: /^FAIL /m,
    before: {
      async '4. Work through the spec'() {
        await reader.stop('node echo.mjs');
        await startCore(readTarget(reader.path('kit/target.json')), 'kit/users.ldif', PLATFORM_SET_DN);
      },
      async '7. Replay'() {
        const certificates = { 'ca.pem': 'ca.pem', 'core.pem': 'server.pem', 'core.key': 'server.key' };
        for (const [from, to] of Object.entries(certificates))
          copyFileSync(reader.path(`site/certs/${from}`), reader.path(`load/${to}`));
        const key = /^KEY (\w+)/m.exec(read('site/ASCPARMS/ASCPRM00'))![1];
        const holders = { main: { name: 'SYSA', key, addresses: ['127.0.0.1'] }, feeds: [] };
        const kit = { ...core!.acceptor.kit, folder: reader.path('load'), holders } as unknown as ConformanceTarget;
        await startCore(kit, 'load/users.ldif', '');
      },
    },
  });
  expect(read('report.html')).toContain('greeting.welcome');
});
