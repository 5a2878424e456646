// The gateway (ASCLIENT): puts its parts together, starts them and stops them.
import type { Acf2Host } from '../acf2/model/host.js';
import type { MemberSettings } from '../config/settings.js';
import type { Reply } from '../protocol/messages.js';
import { Closers, within } from '../support/async.js';
import { freeStartingRoom } from '../support/disk-space.js';
import { FanoutError } from '../support/errors.js';
import { Health } from '../support/health.js';
import type { Log } from '../support/log.js';
import type { LogControl } from '../support/logs/site-logs.js';
import type { PasswordHasher } from '../support/passwords.js';
import { endpoint } from '../support/ports.js';
import type { Site } from '../support/site.js';
import { systemClock, type Clock } from '../support/time.js';
import type { TlsCredentials } from '../transport/credentials.js';
import { LiveCredentials } from '../transport/live-credentials.js';
import { AdoptionReport } from './cores/adoption-report.js';
import { adoptionSource } from './cores/adoption-source.js';
import { AuthenticationCores } from './cores/authentication-cores.js';
import { PlatformRenewal } from './cores/renewal.js';
import { reportTargets } from './cores/report-targets.js';
import { gatewayConcerns } from './operator/health.js';
import { connectionDetails, testExclusion } from './operator/member-queries.js';
import { StoredPasswordCount } from './operator/stored-password-count.js';
import { ModifyCommands } from './operator/modify.js';
import { addOne, GatewayCounts } from './peers/counts.js';
import { FallbackLog } from './logon/fallback-log.js';
import type { LogonPolicy } from './logon/context.js';
import { logHostWarnings, SystemEntry } from './logon/system-entry.js';
import { UnwrittenChanges } from './logon/unwritten-changes.js';
import { WriteRecovery } from './logon/write-recovery.js';
import { loadPlatformCredentials } from './setup/credentials.js';
import { loadGatewayMember, logNotices, type LoadedMember } from './setup/member.js';
import {
  serveControls,
  type ConsoleLogon,
  type GatewayControls,
  type ExclusionTest,
  type PeerConnectionDetails,
  type OperatorResponse,
} from './operator/control.js';
import { lockSite } from './operator/site-lock.js';
import { statusOf, type GatewayStatus } from './operator/status.js';
import { GatewayPorts } from './ports.js';
import { answerQuestions } from './questions/answer.js';
import type { RadiusConnectionDetails } from './radius/ask.js';
import { RadiusService } from './radius/service.js';
import { BuiltInReceiver } from './built-in-receiver.js';
import { PeerRouter } from './peers/router.js';
import { openSecurityHost } from './setup/security-host.js';

/** How long a stop goes on hashing the passwords that wait. Service managers kill after 10 seconds or more. */
const STOP_HASHING_MS = 5000;
/** How long a start waits for renewals that are due, so that a client.pem that has expired works when it is done. */
const START_RENEWAL_MS = 5000;

export interface GatewayOptions {
  readonly site: Site;
  readonly log: Log;
  readonly audit: Log;
  /** Gets the member's settings for those two, and says what is wrong with them. */
  readonly logs?: LogControl | undefined;
  /** The xx of ASCPRMxx. Default: 00. */
  readonly member?: string | undefined;
  /** Whether to run the Platform Receiver from ASAMCONF. Default: yes. */
  readonly receiver?: boolean | undefined;
  /** In place of the site's security database. The caller closes it. */
  readonly host?: Acf2Host | undefined;
  /** For the passwords in the site's security database. */
  readonly hasher?: PasswordHasher | undefined;
  /** Default: the system's. */
  readonly clock?: Clock | undefined;
}

/** Resolves once peers are served, with or without a core. */
export async function startGateway(options: GatewayOptions): Promise<Gateway> {
  const { site, log, clock } = options;
  const closers = new Closers();
  closers.add(lockSite(site));
  closers.add(freeStartingRoom(site, 'gateway'));
  try {
    const credentials = new LiveCredentials(site, loadPlatformCredentials(site), log, clock);
    closers.add(() => credentials.close());
    const host = options.host ?? openSecurityHost(site, log, undefined, options.hasher);
    if (!options.host) closers.add(() => host.close());
    const member = await loadGatewayMember(site, options.member ?? '00', log, clock);
    const gateway = new Gateway(options, { credentials, host, member, closers });
    await gateway.open();
    return gateway;
  } catch (error) {
    await closers.close();
    throw error;
  }
}

interface GatewayResources {
  readonly credentials: LiveCredentials;
  readonly host: Acf2Host;
  readonly member: LoadedMember;
  readonly closers: Closers;
}

export class Gateway implements GatewayControls {
  readonly health: Health;
  readonly #options: GatewayOptions;
  readonly #host: Acf2Host;
  readonly #closers: Closers;
  readonly #cores: AuthenticationCores;
  readonly #recovery: WriteRecovery;
  readonly #router: PeerRouter;
  readonly #radius: RadiusService;
  readonly #ports: GatewayPorts;
  readonly #receiver: BuiltInReceiver;
  readonly #counts: GatewayCounts;
  readonly #storedPasswords: StoredPasswordCount;
  readonly #clock: Clock;
  readonly #startedAt: Date;
  readonly #commands: ModifyCommands;
  readonly #credentials: LiveCredentials;
  #member: LoadedMember;
  #closeControls: (() => void) | undefined;
  #closed: Promise<void> | undefined;

  constructor(options: GatewayOptions, { credentials, host, member, closers }: GatewayResources) {
    const { site, log, audit, clock = systemClock } = options;
    const counts = (this.#counts = new GatewayCounts(clock));
    const policy = (): LogonPolicy => this.#member;
    const fallbackLog = new FallbackLog(log, clock);
    this.#clock = clock;
    this.health = new Health(clock);
    this.#startedAt = new Date(clock.now());
    this.#options = options;
    this.#host = host;
    this.#closers = closers;
    this.#credentials = credentials;
    this.#member = member;
    const unwritten = new UnwrittenChanges(site);
    const isOff = (): boolean => this.#cores.isOff;
    const answers = answerQuestions(counts.report, { host, unwritten, policy, isOff, log, clock });
    counts.report.load(site, log);
    closers.add(() => counts.report.save(site, log));
    this.#cores = new AuthenticationCores(member.settings, credentials.current, log, clock, answers);
    const systemEntry = new SystemEntry({
      host,
      unwritten,
      directory: this.#cores,
      policy,
      log,
      audit,
      clock,
      onVerdict: (isIdentified) => this.#cores.noteVerdict(isIdentified),
      onFallback: (cause, logonid, why) => {
        counts.fallback(cause);
        counts.report.noteFallback(logonid);
        fallbackLog.add(cause, logonid, why);
      },
    });
    this.#recovery = new WriteRecovery(host, systemEntry, clock);
    closers.add(() => this.#recovery.close());
    this.#router = new PeerRouter({ directory: this.#cores, systemEntry, policy, counts, log, audit, clock });
    const logon = systemEntry.logonByDirectory.bind(systemEntry);
    this.#radius = new RadiusService({ logon, hasCore: () => this.#cores.canBeAsked, counts, log, audit, clock });
    this.#ports = new GatewayPorts(
      {
        handle: this.#router.handle,
        log,
        audit,
        clock,
        onRefusal: ({ cause }) => addOne(counts.refusedConnections, cause),
      },
      () => credentials.current,
      { health: this.health, status: () => this.status(), counts },
      { service: this.#radius, site },
    );
    this.#receiver = new BuiltInReceiver({
      site,
      host,
      credentials: () => credentials.current,
      log,
      audit,
      clock,
      logons: () => counts.served,
    });
    this.#commands = new ModifyCommands({
      log,
      audit,
      status: () => this.freshStatus(),
      member: () => this.#member,
      isStopping: () => this.#closed !== undefined,
      setAuthLocal: (isLocal) => (this.#cores.isOff = isLocal),
      useMember: (suffix) => this.#useMember(suffix),
      restartReceiver: () => this.#restartReceiver(),
    });
    if (options.logs) this.health.add(options.logs);
    this.#storedPasswords = new StoredPasswordCount({ host, unwritten, policy: () => policy().ownership, clock });
    this.health.add(
      ...gatewayConcerns({
        site,
        clock,
        host,
        counts,
        unwritten,
        credentials,
        cores: this.#cores,
        receiver: this.#receiver,
        storedPasswords: this.#storedPasswords,
        peers: () => this.#ports.peers,
        settings: () => this.#member.settings,
      }),
    );
    credentials.onChange((renewed) => this.#renew(renewed));
    // The control socket closes after the drain, so that `logon` takes the gateway for running as long as it may be.
    closers.add(() => this.#closeControls?.());
    closers.add(() => this.#drain());
  }

  get port(): number {
    return this.#ports.port;
  }

  /** True once the Receiver has emptied the journal. False if none runs, or it ends first. */
  get firstSync(): Promise<boolean> {
    return this.#receiver.drained;
  }

  get isProvisioning(): boolean {
    return this.#receiver.isActive;
  }

  /** Its fault, if it has one, else what it is doing. */
  get receiverState(): string {
    return this.#receiver.problem ?? this.#receiver.summary;
  }

  async open(): Promise<void> {
    const { site, log, audit } = this.#options;
    this.#options.logs?.configure(this.#member.settings.logs);
    logNotices(this.#member, log);
    logHostWarnings(this.#host, log);
    await this.catchUp();
    await this.#ports.configure(this.#member.settings);
    await this.#restartReceiver();
    this.#closeControls = await serveControls(site, this);
    this.#closers.add(this.#reportAdoptions());
    await this.#startRenewing();
    audit.info({ id: 'AUDG001I', member: this.#member.member }, 'The gateway has started');
  }

  /** Writes now what a full disk has kept logons from writing, rather than within seconds. Never rejects. */
  catchUp(): Promise<void> {
    return this.#recovery.run();
  }

  /** Ends provisioning, and goes on serving logons. */
  async stopReceiver(): Promise<void> {
    await this.#receiver.close();
  }

  /** Logs the message that automation waits for. */
  announce(): void {
    const at = endpoint(this.#member.settings.listen.host, this.port);
    this.#options.log.info({ id: 'ASC0001I' }, `ASCLIENT is ready on ${at}, with ${this.#member.member}`);
  }

  /** After a trial request, and a count of the stored passwords. */
  async freshStatus(): Promise<GatewayStatus> {
    await this.health.refresh();
    return this.status();
  }

  status(): GatewayStatus {
    return statusOf({
      startedAt: this.#startedAt,
      member: this.#member,
      identity: this.#credentials.current.identity,
      exits: this.#host.exits(),
      health: this.health.report(),
      heldAdoptions: this.#host.view.countHeldAdoptions(),
      passwords: this.#host.hashBacklog(),
      storedPasswords: this.#storedPasswords.counts,
      cores: this.#cores,
      ports: this.#ports,
      receiver: this.#receiver,
      now: this.#clock.now(),
      counts: this.#counts,
    });
  }

  exctest(user: string): ExclusionTest {
    return testExclusion(this.#member, this.#host, user);
  }

  peerTerms(name: string): PeerConnectionDetails {
    return connectionDetails(this.#member, this.port, name);
  }

  radiusTerms(): RadiusConnectionDetails | null {
    return this.#ports.ownRadiusClient ?? null;
  }

  logon(argument: string): Promise<Reply> {
    const { user, password, newPassword } = JSON.parse(argument) as ConsoleLogon;
    if (this.#closed) throw new FanoutError('ASCLIENT is stopping.');
    return this.#router.serveConsole({ type: 'logon', user, password, newPassword });
  }

  modify(text: string): Promise<OperatorResponse> {
    return this.#commands.run(text);
  }

  /** Takes no new request, and lets those under way finish. */
  close(): Promise<void> {
    if (!this.#closed) this.#options.log.info({ id: 'FOG001I' }, 'ASCLIENT is stopping');
    return (this.#closed ??= this.#closers.close().then(() => {
      this.#options.audit.info({ id: 'AUDG002I' }, 'The gateway has ended');
      this.#options.log.info({ id: 'FOG002I' }, 'ASCLIENT has ended');
    }));
  }

  async #drain(): Promise<void> {
    await this.#commands.settled();
    await Promise.all([this.#ports.close(), this.#receiver.close()]);
    await this.#router.idle();
    this.#radius.flush();
    await this.#host.finishHashing(STOP_HASHING_MS);
    await this.#cores.pool.close();
    this.#member.siteExits.close();
  }

  /** Gives the function that stops the reports. */
  #reportAdoptions(): () => Promise<void> {
    const { site, log, clock } = this.#options;
    const stop = new AbortController();
    const credentials = (): TlsCredentials => this.#credentials.current;
    const report = new AdoptionReport({ source: adoptionSource(this.#host.view), site, log, clock });
    const watching = report.watch(
      () => reportTargets(this.#cores.pool, { settings: this.#member.settings, credentials, log, clock }, stop.signal),
      stop.signal,
    );
    return () => {
      stop.abort();
      return watching;
    };
  }

  #startRenewing(): Promise<void> {
    const settings = (): MemberSettings => this.#member.settings;
    const { log, clock } = this.#options;
    const renewal = new PlatformRenewal({ credentials: this.#credentials, settings, member: settings, log, clock });
    this.#closers.add(() => renewal.close());
    return within(this.#clock, START_RENEWAL_MS, renewal.renewIfDue(), () => undefined);
  }

  #renew(credentials: TlsCredentials): void {
    if (this.#closed) return;
    this.#ports.useCredentials(credentials);
    this.#cores.configure(this.#member.settings, credentials);
  }

  async #useMember(suffix: string): Promise<void> {
    const { site, log, clock } = this.#options;
    const loaded = await loadGatewayMember(site, suffix, log, clock);
    try {
      await this.#ports.configure(loaded.settings);
    } catch (error) {
      loaded.siteExits.close();
      throw error;
    }
    const old = this.#member;
    this.#member = loaded;
    this.#cores.configure(loaded.settings, this.#credentials.current);
    old.siteExits.close();
    this.#options.logs?.configure(loaded.settings.logs);
    logNotices(loaded, log);
  }

  async #restartReceiver(): Promise<string | undefined> {
    return this.#options.receiver === false ? undefined : this.#receiver.restart(this.#member.settings);
  }
}
