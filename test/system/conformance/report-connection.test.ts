// A platform that leaves the connection that a case has taken, as the gateway does after a report of held adoptions.
import { expect, it } from 'vitest';
import { casesFor } from '../../../src/conformance/cases/index.js';
import type { CaseContext } from '../../../src/conformance/run/case-context.js';
import { pings } from '../../../src/conformance/run/expect.js';
import type { PlatformPorts } from '../../../src/conformance/target/target-file.js';
import { DEFAULT_CODE_PAGE } from '../../../src/protocol/ebcdic.js';
import { checkCredentials } from '../../../src/transport/credentials.js';
import { dial } from '../../../src/transport/dial.js';
import type { ProtocolSession } from '../../../src/transport/session.js';
import { tlsFiles } from './reference/acceptor.js';
import { judge, newKit, withTimes } from './support.js';

const { kit } = await newKit();

/** A platform with one connection, which it dials again whenever that ends. */
function redialling() {
  const platform = { session: undefined as Promise<ProtocolSession> | undefined, isStopped: false };
  const access = {
    host: '127.0.0.1',
    credentials: checkCredentials(tlsFiles(kit, 'platform')),
    peerRole: 'core',
    key: Buffer.from(kit.holders.main.key, 'hex'),
    codePage: DEFAULT_CODE_PAGE,
  } as const;
  async function keepDialling(port: number) {
    for (let dials = 0; dials < 20 && !platform.isStopped; dials++) {
      platform.session = dial({ ...access, port });
      await platform.session.then(({ ended }) => ended).catch(() => undefined);
    }
  }
  function launch({ core1 }: PlatformPorts) {
    void keepDialling(core1);
    return { ended: new Promise<string>(() => {}), stop: async () => void (platform.isStopped = true) };
  }
  return { platform, launch };
}

it.each([
  { reports: true, leavings: 1, attempts: 2, verdict: 'pass' },
  { reports: true, leavings: 2, attempts: 2, verdict: 'fail' },
  { reports: false, leavings: 1, attempts: 1, verdict: 'fail' },
])('runs a case again, once, only if a report ended its connection: %o', async (row) => {
  const { platform, launch } = redialling();
  let attempts = 0;
  async function run(context: CaseContext) {
    const link = await context.open();
    if (++attempts <= row.leavings) {
      const session = await platform.session!;
      if (row.reports) await session.request({ type: 'putAdoptions', first: 0, total: 0, held: [] });
      void session.close();
    }
    await pings(link);
  }
  const model = casesFor('platform').find(({ id }) => id === 'key.sends-fresh-ivs')!;
  const target = {
    ...withTimes(kit, { patienceMs: 15_000 }),
    ports: { ...kit.ports, platform: 0 },
    platform: { ...kit.platform, listens: false },
    launch,
  };
  const [{ verdict }] = await judge('platform', target, [{ ...model, run }]);
  expect({ attempts, verdict }).toEqual({ attempts: row.attempts, verdict: row.verdict });
});
