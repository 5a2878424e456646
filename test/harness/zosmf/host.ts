// A mirror on disk, a stand-in for its host, and the Receiver's own Applier between the test and them.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { EmbeddedAcf2 } from '../../../src/acf2/embedded/embedded-acf2.js';
import type { RemoteHost } from '../../../src/acf2/remote/host.js';
import { DEFAULT_REMOTE_TIMINGS } from '../../../src/acf2/remote/options.js';
import { openZosmfHost } from '../../../src/acf2/zosmf/host.js';
import type { ZosmfOptions } from '../../../src/acf2/zosmf/options.js';
import { loadText } from '../../../src/config/members/load.js';
import { ownershipPolicy } from '../../../src/gateway/ownership/policy.js';
import { Applier } from '../../../src/gateway/receiver/run/applier.js';
import { writeAcf2Database } from '../acf2-file.js';
import { numbered, type Draft } from '../events.js';
import { quickHasher } from '../hasher.js';
import { captureLog } from '../log.js';
import { scratch } from '../scratch.js';
import { SyncClock } from '../sync-clock.js';
import { SERVICE } from '../batch-acf2.js';
import { ZosmfStandIn } from './stand-in.js';

const NEVER = 3_600_000;
const QUICK = {
  firstPollMs: 1,
  maxPollMs: 20,
  lockPollMs: 1,
  firstBackoffMs: 0,
  arrivalMs: 50,
  syncIntervalMs: NEVER,
  staleMs: NEVER,
};

interface Setup extends Partial<ZosmfOptions> {
  statements?: string;
  certifiedHost?: string;
}

export async function zosmfHost({ statements = '', certifiedHost, ...given }: Setup = {}) {
  const standIn = await ZosmfStandIn.start(certifiedHost);
  const folder = scratch();
  const path = join(folder, 'acf2.db');
  const { settings } = loadText(`PROVISIONING 127.0.0.1\n${statements}`);
  const { log, entries: logged, ids } = captureLog();
  const options: ZosmfOptions = {
    url: standIn.url,
    ca: standIn.ca,
    user: SERVICE.user,
    passwordFile: join(scratch(), 'password'),
    timeoutMs: 60_000,
    sendPasswords: false,
    jobCards: settings.jobCards,
    codePage: settings.codePage,
    dateOrder: 'MDY',
    sysid: settings.acf2Sysid,
    archive: settings.acf2Archive,
    lockFile: join(folder, 'zosmf.lock'),
    keyFile: join(folder, 'zosmf.key'),
    log,
    ...given,
    timings: { ...QUICK, ...given.timings },
  };
  writeFileSync(options.passwordFile, `${SERVICE.password}\n`);
  writeAcf2Database(path);
  const opened: RemoteHost[] = [];
  /** Another process of the same site. */
  const open = (changes: Partial<ZosmfOptions> = {}) => {
    const timings = { ...options.timings, ...changes.timings };
    opened.push(openZosmfHost(EmbeddedAcf2.open(path, { hasher: quickHasher() }), { ...options, ...changes, timings }));
    return opened.at(-1)!;
  };
  onTestFinished(async () => {
    for (const host of opened) host.close();
    await standIn.close();
  });
  let nextId = 1;
  const fixture = {
    standIn,
    acf2: standIn.acf2,
    options,
    settings,
    path,
    logged,
    host: open(),
    open,
    ids,
    /** Ends the process at once, and starts another. */
    restart(changes?: Partial<ZosmfOptions>) {
      fixture.host.close();
      fixture.host = open(changes);
    },
    applier: ({ host = fixture.host, lease = 1, signal = new AbortController().signal } = {}) =>
      new Applier({
        settings,
        policy: ownershipPolicy(settings, settings),
        host,
        signal,
        fence: { scope: 'J1', lease },
        scripts: { run: () => Promise.reject(new Error('There are no scripts.')) },
        onRetried: () => {},
      }),
    events: (...drafts: Draft[]) => drafts.map((draft) => numbered(draft, nextId++)),
    send: (...drafts: Draft[]) => fixture.applier().apply(fixture.events(...drafts)),
    results: async (...drafts: Draft[]) => (await fixture.send(...drafts)).map(({ result }) => result),
    /** Everything that the gateway has written: its log, and its database. */
    written: () =>
      JSON.stringify(logged) +
      readdirSync(folder)
        .filter((name) => name.startsWith('acf2.db'))
        .map((name) => readFileSync(join(folder, name), 'latin1'))
        .join(''),
  };
  return fixture;
}

/** The same, where time passes only as the test moves `clock`. Jobs are polled with no pause. */
export async function zosmfHostOnVirtualTime(setup: Setup = {}) {
  const clock = new SyncClock();
  const { syncIntervalMs } = DEFAULT_REMOTE_TIMINGS;
  const timings = { firstPollMs: 0, lockPollMs: 0, syncIntervalMs, ...setup.timings };
  return Object.assign(await zosmfHost({ ...setup, clock, timings }), { clock });
}
