// The operational log and the audit trail of one part of a site, and their way to syslog.
import type { HealthConcern } from '../health.js';
import type { Log } from '../log.js';
import type { Site, SitePart } from '../site.js';
import { systemClock } from '../time.js';
import type { ChainFiles } from './chain.js';
import { LogFile } from './log-file.js';
import type { LogSettings, SyslogSettings } from './settings.js';
import { SyslogForwarder } from './syslog.js';

/** What a server does with its logs, besides writing to them. Its problems are the places that entries do not reach. */
export interface LogControl extends HealthConcern {
  configure(settings: LogSettings): void;
}

export function chainFilesOf(site: Site, part: SitePart): ChainFiles {
  return {
    key: site.path('data', 'audit.key'),
    head: site.path('data', `${part}-audit.head`),
    lock: site.path('run', `${part}-audit.lock`),
    keyLock: site.path('run', 'audit-key.lock'),
  };
}

export class SiteLogs implements LogControl {
  readonly name = 'logs';
  readonly log: Log;
  readonly audit: Log;
  readonly #site: Site;
  readonly #operational: LogFile;
  readonly #trail: LogFile;
  #syslog: SyslogForwarder | undefined;

  /** `echo` sees each entry of the operational log. */
  constructor(site: Site, part: SitePart, echo?: (line: string) => void) {
    const forwardAs = (appName: string) => (line: string) => this.#syslog?.add(appName, line);
    this.#site = site;
    this.#operational = new LogFile(site.log(part), { echo, forward: forwardAs(`fanout-${part}`) });
    this.log = this.#operational.log;
    this.#trail = new LogFile(site.log(`${part}-audit`), {
      forward: forwardAs(`fanout-${part}-audit`),
      chain: chainFilesOf(site, part),
      notices: this.log,
    });
    this.audit = this.#trail.log;
  }

  configure({ syslog, auditKeepDays, auditKeepMegabytes, ...limits }: LogSettings): void {
    this.forwardTo(syslog);
    this.#operational.useLimits(limits);
    this.#trail.useLimits({ ...limits, keepDays: auditKeepDays, keepMegabytes: auditKeepMegabytes });
  }

  /** All that a command needs. It leaves rotation to the server, which may run under other settings. */
  forwardTo(settings: SyslogSettings | undefined): void {
    if (!settings) void this.#closeSyslog();
    else if (this.#syslog) this.#syslog.use(settings);
    else this.#syslog = new SyslogForwarder(this.#site, settings, this.log, systemClock);
  }

  problems(): string[] {
    const sources = { 'Audit trail': this.#trail, Log: this.#operational, Syslog: this.#syslog };
    return Object.entries(sources).flatMap(([name, source]) => (source?.problem ? `${name}: ${source.problem}` : []));
  }

  reopen(): void {
    this.#trail.reopen();
    this.#operational.reopen();
    this.log.info({ id: 'FOT053I' }, 'The logs are reopened');
  }

  /** The files are complete before this first waits, which is for syslog, and for two seconds at most. */
  async close(): Promise<void> {
    this.#trail.close();
    this.log.flush();
    await this.#closeSyslog();
    this.#operational.close();
  }

  async #closeSyslog(): Promise<void> {
    const syslog = this.#syslog;
    this.#syslog = undefined;
    await syslog?.close();
  }
}
