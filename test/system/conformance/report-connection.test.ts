// A platform that opens a connection for one report and then leaves it, as the gateway does for held adoptions.
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { casesWith, check, PLATFORM } from '../../../src/conformance/run/case.js';
import type { CaseContext } from '../../../src/conformance/run/case-context.js';
import { pings } from '../../../src/conformance/run/expect.js';
import type { PlatformPorts } from '../../../src/conformance/target/target-file.js';
import type { SuiteLink } from '../../../src/conformance/wire/link.js';
import { DEFAULT_CODE_PAGE } from '../../../src/protocol/ebcdic.js';
import { checkCredentials } from '../../../src/transport/credentials.js';
import { dial } from '../../../src/transport/dial.js';
import { tlsFiles } from './reference/acceptor.js';
import { exceptions, judge, newKit, withTimes } from './support.js';

const { kit } = await newKit();

type Use = 'keep' | 'report and leave' | 'report and keep';

/** Runs one case against a platform whose connections, one after another, have these uses. Further ones are kept. */
async function against(uses: Use[], take: (t: CaseContext) => Promise<SuiteLink>) {
  const access = {
    host: '127.0.0.1',
    credentials: checkCredentials(tlsFiles(kit, 'platform')),
    peerRole: 'core',
    key: Buffer.from(kit.holders.main.key, 'hex'),
    codePage: DEFAULT_CODE_PAGE,
  } as const;
  let [isStopped, attempts] = [false, 0];
  async function useConnection(port: number, use: Use = 'keep') {
    const session = await dial({ ...access, port });
    if (use !== 'keep') await session.request({ type: 'putAdoptions', first: 0, total: 0, held: [] }, 60_000);
    if (use === 'report and leave') await session.close();
    await session.ended;
  }
  function launch({ core1 }: PlatformPorts) {
    void (async () => {
      for (let dials = 0; dials < 20 && !isStopped; dials++) await useConnection(core1, uses[dials]).catch(() => {});
    })();
    return { ended: new Promise<string>(() => {}), stop: async () => void (isStopped = true) };
  }
  const staysOpen = casesWith(PLATFORM)('sample.stays-open', 'LIM-8', 'Keeps the connection', async (t) => {
    attempts++;
    const link = await take(t);
    await pings(link);
    await sleep(200);
    await pings(link);
    check(link.ending === undefined, 'an open connection', 'its end');
  });
  const target = {
    ...withTimes(kit, { patienceMs: 15_000 }),
    ports: { ...kit.ports, platform: 0 },
    platform: { ...kit.platform, listens: false },
    launch,
  };
  return { problems: exceptions(await judge('platform', target, [staysOpen])), attempts };
}

const reopened = async (t: CaseContext) => {
  t.requirePlatform().hangUp('core1');
  return t.open();
};
const greetedByCase = async (t: CaseContext) => {
  const link = await t.connect();
  await t.greet(link);
  return link;
};

it.each([
  ['passes over connections that only report', ['keep', 'report and leave', 'report and leave'], reopened],
  ['takes a connection that stays after its report', ['keep', 'report and keep'], reopened],
  ['keeps a connection that it has greeted itself from leaving', ['keep', 'report and leave'], greetedByCase],
] as const)('a case %s, and runs once', async (_, uses, take) => {
  expect(await against([...uses], take)).toEqual({ problems: [], attempts: 1 });
});
