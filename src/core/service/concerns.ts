// What a core's health has to say of the directory, the database, the Census and the platforms' events.
import type { HealthConcern, Metric, MetricSample } from '../../support/health.js';
import { MINUTE_MS, type Clock } from '../../support/time.js';
import type { CensusScheduler } from '../census/scheduler.js';
import type { UserDirectory } from '../directory/model/directory.js';
import type { Model } from '../model/model.js';
import type { PlatformStatus, SiteStatus } from '../model/status.js';
import type { Trawl } from '../model/trawls.js';
import type { ModelWatcher } from '../model/watcher.js';
import type { CorePresence } from '../store/presence.js';

export interface CoreConcernSources {
  readonly model: Model;
  readonly directory: UserDirectory;
  readonly scheduler: CensusScheduler;
  readonly watch: ModelWatcher;
  readonly presence: CorePresence;
  readonly clock: Clock;
}

/** A Receiver that has the lease and reports nothing for this long is stuck. A job on a real host can take minutes. */
const STUCK_MS = 10 * MINUTE_MS;
/** Counting takes time in proportion to the Census, so its result stands for a second for each this many users. */
const USERS_PER_SECOND_OF_REST = 2000;

export function coreConcerns(sources: CoreConcernSources): HealthConcern[] {
  const site = new SiteReading(sources);
  return [directoryConcern(sources), databaseConcern(sources), censusConcern(sources, site), eventsConcern(site)];
}

function directoryConcern({ directory, scheduler }: CoreConcernSources): HealthConcern {
  const servers = (): MetricSample[] =>
    (directory.monitor?.().servers ?? []).map(({ url, fault }) => [{ url }, Number(fault === undefined)]);
  return {
    name: 'directory',
    problems: () => [scheduler.directoryFault && `The directory cannot be read: ${scheduler.directoryFault}`],
    metrics: () => [
      { name: 'directory_server_up', help: '1 unless the server is known to be down', samples: servers() },
    ],
  };
}

function databaseConcern({ watch, presence }: CoreConcernSources): HealthConcern {
  return {
    name: 'database',
    refresh: () => watch.refresh(),
    problems: () => [watch.fault ?? (presence.fault && `The database cannot be written: ${presence.fault}`)],
  };
}

function censusConcern({ scheduler }: CoreConcernSources, site: SiteReading): HealthConcern {
  return {
    name: 'census',
    refresh: () => site.refresh(),
    problems() {
      const { status, trawl } = site;
      const keeper = status?.cores.find(({ keepsCensus }) => keepsCensus);
      const keepersFault = scheduler.isKeeper ? undefined : keeper?.directoryFault;
      return [
        scheduler.updateFault,
        status && !keeper && 'No running core keeps the Census',
        typeof keepersFault === 'string' && `The keeper of the Census cannot read the directory: ${keepersFault}`,
        trawl?.state === 'failed' && `Trawl ${trawl.id} met errors, and deleted nothing`,
        trawl?.state === 'waiting' && `Trawl ${trawl.id} waits for approval of its deletions`,
      ];
    },
    metrics: () => [
      { name: 'keeps_census', help: '1 on the core that polls the directory', samples: Number(scheduler.isKeeper) },
    ],
  };
}

function eventsConcern(site: SiteReading): HealthConcern {
  const platforms = (): readonly PlatformStatus[] => site.status?.platforms ?? [];
  const metric = (name: string, help: string, value: (platform: PlatformStatus) => number): Metric => ({
    name,
    help,
    samples: platforms().map((platform) => [{ platform: platform.name }, value(platform)]),
  });
  return {
    name: 'events',
    refresh: () => site.refresh(),
    problems: () =>
      platforms().flatMap(({ name, parked, receiver }) => [
        parked > 0 && `${name} has parked events: ${parked}`,
        receiver !== null &&
          site.stalledMs(name) >= STUCK_MS &&
          `The Receiver of ${name} has reported nothing for ${STUCK_MS / MINUTE_MS} minutes, though events wait`,
      ]),
    metrics: () => [
      metric('events_waiting', 'Events to deliver', ({ backlog }) => backlog),
      metric('events_parked', 'Events that have failed', ({ parked }) => parked),
      metric(
        'events_stalled_seconds',
        'How long events have waited with no result',
        ({ name }) => site.stalledMs(name) / 1000,
      ),
      metric('receiver_attached', '1 while a Receiver has the lease', ({ receiver }) => Number(receiver !== null)),
    ],
  };
}

/** What the database last said of the whole site. It is empty while the database does not answer. */
class SiteReading {
  status: SiteStatus | undefined;
  trawl: Trawl | undefined;
  readonly #model: Model;
  readonly #clock: Clock;
  /** By platform with a backlog: since when it has been seen with the same last delivery. */
  #stalls = new Map<string, { readonly deliveredAt: number | null; readonly since: number }>();
  #reading: Promise<void> | undefined;
  #restsUntil = -Infinity;

  constructor({ model, clock }: CoreConcernSources) {
    this.#model = model;
    this.#clock = clock;
  }

  async refresh(): Promise<void> {
    if (this.#clock.monotonic() < this.#restsUntil) return;
    await (this.#reading ??= this.#read().finally(() => (this.#reading = undefined)));
  }

  stalledMs(platform: string): number {
    const stall = this.#stalls.get(platform);
    return stall ? this.#clock.monotonic() - stall.since : 0;
  }

  async #read(): Promise<void> {
    try {
      this.status = await this.#model.status();
      // One that is under way says nothing yet of whether the last one's fault is over.
      this.trawl = (await this.#model.trawls.list()).find(({ state }) => state !== 'requested' && state !== 'running');
    } catch (error) {
      this.status = this.trawl = undefined;
      throw error;
    }
    const now = this.#clock.monotonic();
    const waiting = this.status.platforms.filter(({ backlog }) => backlog > 0);
    this.#stalls = new Map(
      waiting.map(({ name, deliveredAt }) => {
        const earlier = this.#stalls.get(name);
        return [name, earlier?.deliveredAt === deliveredAt ? earlier : { deliveredAt, since: now }];
      }),
    );
    this.#restsUntil = now + 1000 * Math.floor(this.status.users / USERS_PER_SECOND_OF_REST);
  }
}
