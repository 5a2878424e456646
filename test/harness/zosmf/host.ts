// A mirror on disk, a stand-in for its host, and the Receiver's own Applier between the test and them.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { EmbeddedAcf2 } from '../../../src/acf2/embedded/embedded-acf2.js';
import { ZosmfHost } from '../../../src/acf2/zosmf/host.js';
import type { ZosmfOptions } from '../../../src/acf2/zosmf/options.js';
import { loadText } from '../../../src/config/members/load.js';
import { ownershipPolicy } from '../../../src/gateway/ownership/policy.js';
import { Applier } from '../../../src/gateway/receiver/run/applier.js';
import { numbered, type Draft } from '../events.js';
import { quickHasher } from '../hasher.js';
import { captureLog } from '../log.js';
import { scratch } from '../scratch.js';
import { SERVICE } from './batch-acf2.js';
import { ZosmfStandIn } from './stand-in.js';

export const NEVER = 3_600_000;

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
    lockFile: join(folder, 'zosmf.lock'),
    keyFile: join(folder, 'zosmf.key'),
    log,
    ...given,
    pace: { firstPoll: 1, longestPoll: 20, firstRest: 0, arrival: 50, errands: NEVER, stale: NEVER, ...given.pace },
  };
  writeFileSync(options.passwordFile, `${SERVICE.password}\n`);
  EmbeddedAcf2.create(path).close();
  const opened: ZosmfHost[] = [];
  /** Another process of the same site. */
  const open = (changes: Partial<ZosmfOptions> = {}) => {
    const pace = { ...options.pace, ...changes.pace };
    opened.push(ZosmfHost.open(EmbeddedAcf2.open(path, { hasher: quickHasher() }), { ...options, ...changes, pace }));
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
