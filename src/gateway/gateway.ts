// The gateway (ASCLIENT): puts its parts together, and carries out the operator's commands.
import type { Acf2Host } from '../acf2/model/host.js';
import { upperCase } from '../acf2/model/names.js';
import { canonicalForm } from '../config/members/canonical.js';
import { quote } from '../config/syntax/words.js';
import { formatNotice } from '../datasets/notices.js';
import { formatKey } from '../protocol/keys.js';
import { FanoutError, messageOf } from '../support/errors.js';
import type { Log } from '../support/log.js';
import { formatMessage, type MessageId } from '../support/message-ids.js';
import { endpoint } from '../support/ports.js';
import type { Site } from '../support/site.js';
import { loadCredentials, watchCredentials, type TlsCredentials } from '../transport/credentials.js';
import { AdoptionReport, type ReportTarget } from './cores/adoption-report.js';
import { adoptionSource } from './cores/adoption-source.js';
import { AuthenticationCores } from './cores/authentication-cores.js';
import { addOne, GatewayCounts } from './peers/counts.js';
import { FallbackLog } from './logon/fallback-log.js';
import type { LogonPolicy } from './logon/context.js';
import { logHostWarnings, SystemEntry } from './logon/system-entry.js';
import { loadGatewayMember, logNotices, type LoadedMember } from './setup/member.js';
import { parseOperatorCommand } from './operator/commands.js';
import {
  serveControls,
  type GatewayControls,
  type ExclusionTest,
  type PeerConnectionDetails,
  type OperatorResponse,
} from './operator/control.js';
import { lockSite } from './operator/site-lock.js';
import { statusLines, statusOf, type GatewayStatus } from './operator/status.js';
import { isKeptLocal } from './ownership/standing.js';
import { GatewayPorts } from './ports.js';
import { BuiltInReceiver } from './built-in-receiver.js';
import { withCore } from './cores/connection.js';
import { PeerRouter } from './peers/router.js';
import { openSecurityHost } from './setup/security-host.js';

export interface GatewayOptions {
  readonly site: Site;
  readonly log: Log;
  readonly audit: Log;
  /** The xx of ASCPRMxx. Default: 00. */
  readonly member?: string | undefined;
  /** Whether to run the Platform Receiver from ASAMCONF. Default: yes. */
  readonly receiver?: boolean | undefined;
  /** In place of the site's security database. The caller closes it. */
  readonly host?: Acf2Host | undefined;
}

/** Resolves once peers are served, with or without a core. */
export async function startGateway(options: GatewayOptions): Promise<Gateway> {
  const { site, log } = options;
  const cleanups: Cleanup[] = [lockSite(site)];
  try {
    const credentials = loadPlatformCredentials(site);
    const host = options.host ?? openSecurityHost(site, log);
    if (!options.host) cleanups.push(() => host.close());
    const member = await loadGatewayMember(site, options.member ?? '00', log);
    const gateway = new Gateway(options, { credentials, host, member, cleanups });
    await gateway.open();
    return gateway;
  } catch (error) {
    await cleanUp(cleanups);
    throw error;
  }
}

type Cleanup = () => void | Promise<void>;

interface GatewayResources {
  readonly credentials: TlsCredentials;
  readonly host: Acf2Host;
  readonly member: LoadedMember;
  /** Run in reverse order. */
  readonly cleanups: Cleanup[];
}

export class Gateway implements GatewayControls {
  readonly #options: GatewayOptions;
  readonly #host: Acf2Host;
  readonly #cleanups: Cleanup[];
  readonly #cores: AuthenticationCores;
  readonly #router: PeerRouter;
  readonly #ports: GatewayPorts;
  readonly #provisioning: BuiltInReceiver;
  readonly #counts = new GatewayCounts();
  readonly #startedAt = new Date();
  #credentials: TlsCredentials;
  #member: LoadedMember;
  /** Operator commands take effect one after another. */
  #commands: Promise<unknown> = Promise.resolve();
  #closed: Promise<void> | undefined;

  constructor(options: GatewayOptions, { credentials, host, member, cleanups }: GatewayResources) {
    const { site, log, audit } = options;
    const counts = this.#counts;
    const policy = (): LogonPolicy => this.#member;
    const fallbackLog = new FallbackLog(log);
    this.#options = options;
    this.#host = host;
    this.#cleanups = cleanups;
    this.#credentials = credentials;
    this.#member = member;
    this.#cores = new AuthenticationCores(member.settings, credentials, log);
    const systemEntry = new SystemEntry({
      host,
      directory: this.#cores,
      policy,
      log,
      audit,
      now: () => Date.now(),
      onVerdict: (isIdentified) => this.#cores.noteVerdict(isIdentified),
      onFallback: (cause, logonid, why) => {
        addOne(counts.fallbacks, cause);
        fallbackLog.add(cause, logonid, why);
      },
    });
    this.#router = new PeerRouter({ directory: this.#cores, systemEntry, policy, counts, log, audit });
    this.#ports = new GatewayPorts(
      { handle: this.#router.handle, log, audit, onRefusal: (cause) => addOne(counts.refusedConnections, cause) },
      () => this.#credentials,
      { status: () => this.status(), counts },
    );
    this.#provisioning = new BuiltInReceiver({ site, host, credentials: () => this.#credentials, log, audit });
    cleanups.push(() => this.#drain());
  }

  get port(): number {
    return this.#ports.port;
  }

  /** True once the Receiver has emptied the journal. False if none runs, or it ends first. */
  get firstSync(): Promise<boolean> {
    return this.#provisioning.drained;
  }

  get isProvisioning(): boolean {
    return this.#provisioning.isActive;
  }

  /** Its fault, if it has one, else what it is doing. */
  get receiverState(): string {
    return this.#provisioning.problem ?? this.#provisioning.summary;
  }

  async open(): Promise<void> {
    const { site, log, audit, receiver = true } = this.#options;
    logNotices(this.#member, log);
    logHostWarnings(this.#host, log);
    await this.#ports.configure(this.#member.settings);
    if (receiver) await this.#provisioning.restart(this.#member.settings);
    // The socket goes last of all, so that `logon` takes the gateway for running as long as it may be.
    this.#cleanups.splice(-1, 0, await serveControls(site, this));
    this.#cleanups.push(watchCredentials(site.credentials('platform'), this.#credentials, log, (c) => this.#renew(c)));
    this.#cleanups.push(this.#reportAdoptions());
    audit.info({ id: 'AUDG001I', member: this.#member.member }, 'The gateway has started');
  }

  /** Logs the message that automation waits for. */
  announce(): void {
    const at = endpoint(this.#member.settings.listen.host, this.port);
    this.#options.log.info({ id: 'ASC0001I' }, `ASCLIENT is ready on ${at}, with ${this.#member.member}`);
  }

  status(): GatewayStatus {
    return statusOf({
      startedAt: this.#startedAt,
      member: this.#member,
      identity: this.#credentials.identity,
      exits: this.#host.exits(),
      heldAdoptions: this.#host.view.countHeldAdoptions(),
      cores: this.#cores,
      ports: this.#ports,
      provisioning: this.#provisioning,
      counts: this.#counts,
    });
  }

  exctest(user: string): ExclusionTest {
    const { settings, ownership } = this.#member;
    const logonid = upperCase(user);
    const verdict = settings.asUsers.test(user);
    const privileged = verdict !== 'AS_EXCLUDED' && isKeptLocal(ownership, logonid, this.#host.entryState(logonid));
    return { verdict, privileged };
  }

  peerTerms(name: string): PeerConnectionDetails {
    const { member, settings } = this.#member;
    const peer = settings.peers.find((listed) => listed.name === name.toUpperCase());
    if (!peer) {
      const lacking = settings.key ? `PEER ${quote(name)} ADDRESS 127.0.0.1` : 'KEY';
      throw new FanoutError(`${member}, which is in force, does not serve ${name}, the holder of certs/client.pem.`, {
        mend: `Add the statement ${lacking}, then load it with "fanout modify CONFIG ${member.slice(-2)}".`,
      });
    }
    const { listen, codePage, authDeadlineMs: deadlineMs } = settings;
    return { host: listen.host, port: this.port, key: formatKey(peer.key), codePage: codePage.name, deadlineMs };
  }

  async modify(text: string): Promise<OperatorResponse> {
    const command = parseOperatorCommand(text);
    if (command.verb === 'DISPLAY') {
      const statements = canonicalForm(this.#member.settings).map((line) => `  ${line}`);
      return {
        ok: true,
        lines: [
          ...statusLines(this.status()),
          formatMessage({ id: 'FOG041I', text: 'Statements in force:' }),
          ...statements,
        ],
      };
    }
    if (this.#closed) throw new FanoutError('The gateway is stopping.');
    if (command.verb === 'AUTH') return this.#setAuth(command.mode);
    const reloaded = this.#commands.then(() => this.#reload(command.suffix));
    this.#commands = reloaded.catch(() => undefined);
    return reloaded;
  }

  /** Takes no new request, and lets those under way finish. */
  close(): Promise<void> {
    if (!this.#closed) this.#options.log.info({ id: 'FOG001I' }, 'ASCLIENT is stopping');
    return (this.#closed ??= cleanUp(this.#cleanups).then(() => {
      this.#options.audit.info({ id: 'AUDG002I' }, 'The gateway has ended');
      this.#options.log.info({ id: 'FOG002I' }, 'ASCLIENT has ended');
    }));
  }

  async #drain(): Promise<void> {
    await this.#commands;
    await Promise.all([this.#ports.close(), this.#provisioning.close()]);
    await this.#router.idle();
    await this.#cores.pool.close();
    this.#member.siteExits.close();
  }

  /**
   * A report has a connection of its own, to a core that the pool finds up. So no logon waits behind it, and whatever
   * becomes of it says nothing to the pool about that core's health. Gives the function that stops the reports.
   */
  #reportAdoptions(): Cleanup {
    const { site, log } = this.#options;
    const stop = new AbortController();
    const targets = (): ReportTarget[] => {
      const { settings } = this.#member;
      const access = { settings, credentials: () => this.#credentials, log };
      return this.#cores.pool.status().flatMap(({ name, state }): ReportTarget[] => {
        const core = settings.authentication.find(({ host, port }) => endpoint(host, port) === name);
        return core && state === 'up'
          ? [{ name, withSession: (send) => withCore(access, core, stop.signal, send) }]
          : [];
      });
    };
    const watching = new AdoptionReport({ source: adoptionSource(this.#host.view), site, log }).watch(
      targets,
      stop.signal,
    );
    return () => {
      stop.abort();
      return watching;
    };
  }

  #renew(credentials: TlsCredentials): void {
    this.#credentials = credentials;
    this.#ports.useCredentials(credentials);
    this.#cores.configure(this.#member.settings, credentials);
  }

  #setAuth(mode: 'LOCAL' | 'REMOTE'): OperatorResponse {
    this.#cores.isOff = mode === 'LOCAL';
    const line =
      mode === 'LOCAL'
        ? this.#say('warn', 'FOG042W', 'AUTH LOCAL is in force: ACF2 checks its own stored passwords')
        : this.#say('info', 'FOG043I', 'AUTH REMOTE is in force: the directory checks passwords');
    return { ok: true, lines: [line] };
  }

  async #reload(suffix: string): Promise<OperatorResponse> {
    const { site, log, receiver = true } = this.#options;
    const old = this.#member;
    let loaded: LoadedMember | undefined;
    try {
      loaded = await loadGatewayMember(site, suffix, log);
      await this.#ports.configure(loaded.settings);
    } catch (error) {
      loaded?.siteExits.close();
      const details = messageOf(error).split('\n');
      const line = this.#say('error', 'FOG045E', `ASCPRM${suffix} is not loaded, and ${old.member} stays in force`);
      for (const detail of details) log.error({ id: 'FOG045E' }, detail);
      return {
        ok: false,
        lines: [line, ...details, ...(error instanceof FanoutError && error.mend ? [error.mend] : [])],
      };
    }
    this.#member = loaded;
    this.#cores.configure(loaded.settings, this.#credentials);
    old.siteExits.close();
    logNotices(loaded, log);
    const lines = [...loaded.notices.map(formatNotice), this.#say('info', 'FOG044I', `${loaded.member} is in force`)];
    const fault = receiver ? await this.#provisioning.restart(loaded.settings) : undefined;
    return { ok: true, lines: fault === undefined ? lines : [...lines, ...fault.split('\n')] };
  }

  /** To the console and the audit trail. Gives the line for the operator. */
  #say(level: 'info' | 'warn' | 'error', id: MessageId, text: string): string {
    for (const log of [this.#options.log, this.#options.audit]) log[level]({ id }, text);
    return `${id} ${text}`;
  }
}

async function cleanUp(cleanups: Cleanup[]): Promise<void> {
  while (cleanups.length > 0) await cleanups.pop()?.();
}

function loadPlatformCredentials(site: Site): TlsCredentials {
  const files = site.credentials('platform');
  const credentials = loadCredentials(files);
  if (credentials.identity.role === 'platform') return credentials;
  throw new FanoutError(`${files.cert} is a ${credentials.identity.role}'s certificate, not a platform's.`, {
    mend: 'Get this platform its own with "fanout setcert".',
  });
}
