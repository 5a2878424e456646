import { setMaxListeners } from 'node:events';
import { hostname } from 'node:os';
import type { Limits } from '../protocol/limits.js';
import { Closers, within } from '../support/async.js';
import { diskConcern, freeStartingRoom } from '../support/disk-space.js';
import { FanoutError, messageOf } from '../support/errors.js';
import { Health } from '../support/health.js';
import { LastingFault } from '../support/log-throttle.js';
import type { Log } from '../support/log.js';
import type { LogControl } from '../support/logs/site-logs.js';
import type { PasswordHasher } from '../support/passwords.js';
import { endpoint } from '../support/ports.js';
import type { Site } from '../support/site.js';
import { HOUR_MS, sleep, systemClock, type Clock } from '../support/time.js';
import { certificateConcern } from '../transport/certificate-health.js';
import { loadCredentials, type TlsCredentials } from '../transport/credentials.js';
import { listen, type Listener } from '../transport/listener.js';
import { LiveCredentials } from '../transport/live-credentials.js';
import { dropOldChanges } from './admin/audit/changes.js';
import { CertificateUpkeep, UPKEEP_MS } from './admin/enrolment/upkeep.js';
import { CensusScheduler } from './census/scheduler.js';
import type { UserDirectory } from './directory/model/directory.js';
import { openDirectory } from './directory/open.js';
import { openVault } from './journal/vault.js';
import { openModel, type Model } from './model/model.js';
import { HEARTBEAT_MS, CorePresence } from './store/presence.js';
import { PlatformArrivals } from './service/arrivals.js';
import { coreConcerns } from './service/concerns.js';
import { FETCH_LOGONS_MS, GatewayQuestions } from './service/questions.js';
import { createService } from './service/service.js';
import { namedCertificates } from './settings/certificate-files.js';
import { deletionNotice, loadCoreSettings, type CoreSettings } from './settings/settings.js';
import { ModelWatcher } from './model/watcher.js';
import type { WebServer } from './web/server.js';

export interface CoreOptions {
  readonly site: Site;
  readonly log: Log;
  readonly audit: Log;
  /** Gets the settings for those two, and says what is wrong with them. */
  readonly logs?: LogControl | undefined;
  /** In place of the site's core.json. */
  readonly settings?: CoreSettings | undefined;
  /** In place of the one that the settings name. The caller closes it. */
  readonly directory?: UserDirectory | undefined;
  /** For the passwords of an embedded directory. */
  readonly hasher?: PasswordHasher | undefined;
  readonly limits?: Partial<Limits> | undefined;
  /** Makes a new replication key, and erases the passwords that wait under the old one. */
  readonly newReplicationKey?: boolean | undefined;
  /** With false there is no web interface, and its framework is not loaded. */
  readonly web?: boolean | undefined;
  readonly clock?: Clock | undefined;
}

export interface Core {
  readonly port: number;
  readonly webPort: number | undefined;
  readonly metricsPort: number | undefined;
  readonly health: Health;
  readonly settings: CoreSettings;
  readonly model: Model;
  readonly directory: UserDirectory;
  /** Resolves when the first Trawl or poll has ended, well or not, or at once if another core keeps the Census. */
  readonly ready: Promise<void>;
  /** Why the last poll or Trawl broke off, if the cause was not the directory. */
  censusFault(): string | undefined;
  /** Takes up changes to the model and the directory now, rather than at the next poll. */
  catchUp(): Promise<void>;
  /** Stops listening, answers the requests in flight, and leaves its leases and the Census to another core. */
  close(): Promise<void>;
}

const TICK_MS = 200;
/** A search of the directory can hang for a minute, and after the abort nothing comes of it, so the wait is limited. */
const SHUTDOWN_WAIT_MS = 3000;

export async function startCore(options: CoreOptions): Promise<Core> {
  const closers = new Closers();
  const close = (): Promise<void> =>
    closers.close((error) => options.log.warn({ id: 'FOC015W' }, `A step of the shutdown failed: ${messageOf(error)}`));
  try {
    return { ...(await start(options, closers)), close };
  } catch (error) {
    await close();
    throw error;
  }
}

async function start(options: CoreOptions, closers: Closers): Promise<Omit<Core, 'close'>> {
  const { site, log, audit, clock = systemClock, settings = loadCoreSettings(site) } = options;
  options.logs?.configure(settings.logs);
  let started = false;
  // Closers run in reverse order, so this is the last.
  closers.add(() => {
    if (started) for (const to of [log, audit]) to.info({ id: 'AUDG002I' }, 'The core has stopped');
  });
  const health = new Health(clock);
  if (options.logs) health.add(options.logs);
  const credentials = new LiveCredentials(site, loadCoreCredentials(site), log, clock);
  closers.add(() => credentials.close());
  health.add(certificateConcern(credentials, clock, namedCertificates(site, settings, clock)));
  closers.add(freeStartingRoom(site, 'core'));
  const model = await openModel(site, settings, clock);
  const { store } = model;
  closers.add(() => model.close());
  const directory = options.directory ?? (await openDirectory(settings.directory, site, log, clock, options.hasher));
  if (!options.directory) closers.add(() => directory.close());
  store.watch();
  directory.monitor?.();
  const vault = await openVault(site, store, options.newReplicationKey);
  const presence = new CorePresence(store);
  const watch = new ModelWatcher(model, log);
  await watch.read();
  closers.add(() => watch.refresh());
  closers.add(store.onCommit(() => void watch.refresh()));

  const shared = { store, directory, settings, log, audit, clock, core: presence.id };
  const stopping = new AbortController();
  // Each background task listens to it, and Node would warn of a leak from the eleventh on.
  setMaxListeners(0, stopping.signal);
  const upkeep = { ...shared, credentials, model, settings: settings.certificates, signal: stopping.signal };
  const certificates = new CertificateUpkeep(upkeep);
  // Before any platform connects: the certificate may have expired, or been revoked, while the core was stopped.
  await certificates.followTrust(() => []);
  await certificates.renew();
  const service = await createService({ ...shared, watch, vault, certificates });
  const { router, lastKnownNames, replication, passwords, leases, provisioning } = service;
  const arrivals = new PlatformArrivals(watch, clock);
  const listener = await listen({
    ...{
      ...settings.listen,
      credentials: credentials.current,
      access: watch.access,
      log,
      audit,
      limits: options.limits,
    },
    handle: (request, session) => router.handle(request, session),
    onSession: (session) => {
      arrivals.admitted(session.peer);
      certificates.greet(session);
    },
    onRefusal: (refused) => arrivals.refused(refused),
  });
  watch.on('platforms', () => listener.useAccess(watch.access));
  listener.useAccess(watch.access);
  const questions = new GatewayQuestions({ ...shared, watch, passwords, sessions: () => listener.sessions });
  const address = endpoint(settings.listen.host, listener.port);
  const scheduler = new CensusScheduler({ ...shared, signal: stopping.signal });
  const tasks: Promise<void>[] = [];
  let web: WebServer | undefined;
  closers.add(() => presence.leave());
  closers.add(async () => {
    stopping.abort();
    const drained = listener.close();
    provisioning.wake();
    await Promise.all([
      drained,
      web?.close(),
      within(clock, SHUTDOWN_WAIT_MS, Promise.all([...tasks, scheduler.idle]), () => undefined),
    ]);
  });
  const useCredentials = (): void => {
    listener.useCredentials(credentials.current);
    web?.useCredentials(credentials.current);
  };
  credentials.onChange(useCredentials);
  const beat = (): Promise<void> =>
    presence.beat({
      name: `${hostname()} ${address}`,
      connections: connectionsOf(listener, watch),
      arrivals: arrivals.recent(),
      directoryFault: scheduler.directoryFault,
      mayTakeOver: scheduler.mayTakeOver,
    });
  // Password checks need no write, so a full disk does not stop the start. The next beat reports it.
  await beat().catch(() => undefined);
  if (options.web !== false) {
    const { startWebServer } = await import('./web/server.js');
    const webOptions = { site, model, log, audit, clock, port: listener.port, coreDirectory: { settings, directory } };
    web = await startWebServer(webOptions, settings.web, credentials.current);
  }
  // They may have changed while the ports were being opened.
  useCredentials();
  health.add(
    router.counts,
    ...coreConcerns({ model, directory, scheduler, watch, presence, clock }),
    diskConcern(site),
  );
  const metricsPort = await serveMetrics(settings, health, closers);

  const text = `The core is listening on ${address}. Directory: ${directory.description}. Store: ${store.description}`;
  for (const to of [log, audit]) to.info({ id: 'AUDG001I', core: credentials.current.identity.name }, text);
  started = true;
  const notice = deletionNotice(settings);
  if (notice) log.warn({ id: 'FOC029W' }, notice);
  const ready = scheduler.runDue().then(() => watch.refresh());
  const repeat = (ms: number, task: () => Promise<void>): number =>
    tasks.push(repeatUntilAborted(ms, task, { clock, log, signal: stopping.signal }));
  repeat(TICK_MS, () => watch.refresh());
  if (lastKnownNames) repeat(TICK_MS, () => lastKnownNames.refresh());
  repeat(TICK_MS, () => leases.review());
  repeat(Math.min(TICK_MS, settings.pollSeconds * 1000), () => scheduler.runDue());
  repeat(HEARTBEAT_MS, beat);
  repeat(HEARTBEAT_MS, () => replication.retry());
  repeat(HOUR_MS, () => dropOldChanges(store, settings.logs.auditKeepDays, audit));
  repeat(HOUR_MS, () => model.logons.prune());
  repeat(FETCH_LOGONS_MS, () => Promise.resolve(questions.fetchLogons()));
  repeat(UPKEEP_MS, () => certificates.followTrust(() => listener.sessions));
  repeat(UPKEEP_MS, () => certificates.renew());

  const catchUp = (): Promise<void> => scheduler.runDue(true).then(() => watch.refresh());
  const censusFault = (): string | undefined => scheduler.updateFault;
  return {
    port: listener.port,
    webPort: web?.port,
    censusFault,
    metricsPort,
    health,
    settings,
    model,
    directory,
    ready,
    catchUp,
  };
}

/** Gives the port, if the settings ask for one. */
async function serveMetrics({ metrics }: CoreSettings, health: Health, closers: Closers): Promise<number | undefined> {
  if (!metrics) return undefined;
  const { serveHealth } = await import('../support/health-server.js');
  const server = await serveHealth({ ...metrics, prefix: 'fanout_core_', health });
  closers.add(() => server.close());
  return server.port;
}

function loadCoreCredentials(site: Site): TlsCredentials {
  const files = site.credentials('core');
  const credentials = loadCredentials(files);
  if (credentials.identity.role === 'core') return credentials;
  throw new FanoutError(
    { id: 'FOC007E', text: `${files.cert} is a ${credentials.identity.role}'s certificate, not a core's.` },
    {
      mend: "Put back the core's certificate and key.",
    },
  );
}

function connectionsOf(listener: Listener, watch: ModelWatcher): Record<string, number> {
  const counts = new Map<string, number>();
  for (const { peer } of listener.sessions) {
    const name = watch.platform(peer.name)?.name ?? peer.name;
    counts.set(name, (counts.get(name) ?? 0) + 1);
  }
  return Object.fromEntries(counts);
}

/** Pauses for `ms` before each run. A task that fails is tried again, and is logged once until it has worked. */
async function repeatUntilAborted(
  ms: number,
  task: () => Promise<void>,
  { clock, log, signal }: { readonly clock: Clock; readonly log: Log; readonly signal: AbortSignal },
): Promise<void> {
  const fault = new LastingFault();
  for (;;) {
    await sleep(clock, ms, { signal });
    if (signal.aborted) return;
    try {
      await task();
      fault.end();
    } catch (error) {
      const text = 'The store cannot be written';
      if (fault.begin(text)) log.error({ id: 'FOC014E' }, `${text}: ${messageOf(error)}`);
    }
  }
}
