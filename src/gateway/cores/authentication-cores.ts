// The cores that the AUTHENTICATION statements name: their pool, AUTH LOCAL, and the console messages about them.
import { unreachable } from '../../client/no-answer.js';
import {
  ServerPool,
  type PoolAnswer,
  type RequestSender,
  type ServerPoolOptions,
  type ServerStatus,
} from '../../client/pool.js';
import type { MemberSettings } from '../../config/settings.js';
import type { Request } from '../../protocol/messages.js';
import type { Log } from '../../support/log.js';
import type { Clock } from '../../support/time.js';
import type { TlsCredentials } from '../../transport/credentials.js';
import type { Handler } from '../../transport/session.js';

const AUTH_LOCAL = unreachable('The operator has ordered AUTH LOCAL');
const IDLE_PING_MS = 1000;

export class AuthenticationCores implements RequestSender {
  /** Whether the operator has ordered AUTH LOCAL. */
  isOff = false;
  /** False while the last verdict on a user did not say whom it was about. */
  sendIds = true;
  readonly pool: ServerPool;
  readonly #log: Log;
  readonly #clock: Clock;
  readonly #handle: Handler | undefined;
  #hasWarnedOfIds = false;

  /** `handle` answers the cores' questions. */
  constructor(settings: MemberSettings, credentials: TlsCredentials, log: Log, clock: Clock, handle?: Handler) {
    this.#handle = handle;
    this.#clock = clock;
    this.#log = log;
    this.pool = new ServerPool({ ...poolOptions(settings, credentials, clock), handle }, (status) =>
      logChange(log, status),
    );
  }

  configure(settings: MemberSettings, credentials: TlsCredentials): void {
    this.pool.configure({ ...poolOptions(settings, credentials, this.#clock), handle: this.#handle });
  }

  /** False under AUTH LOCAL, and while no core is connected. */
  get canBeAsked(): boolean {
    return !this.isOff && this.isAnyUp;
  }

  get isAnyUp(): boolean {
    return this.pool.status().some(({ state }) => state === 'up' || state === 'slow');
  }

  noteVerdict(isIdentified: boolean): void {
    this.sendIds = isIdentified;
    if (isIdentified || this.#hasWarnedOfIds) return;
    this.#hasWarnedOfIds = true;
    const text = 'A core sends no object ids, so a logon is matched to its logonid by name. Every other rule holds';
    this.#log.warn({ id: 'FOG025W' }, `${text}. Upgrade the core`);
  }

  ask<R extends Request>(request: R): Promise<PoolAnswer<R>> {
    return this.isOff ? Promise.resolve(AUTH_LOCAL) : this.pool.ask(request);
  }
}

function poolOptions(settings: MemberSettings, credentials: TlsCredentials, clock: Clock): ServerPoolOptions {
  return {
    servers: settings.authentication,
    credentials,
    // A member with no KEY has no cores either.
    key: settings.key ?? new Uint8Array(),
    previousKey: settings.previousKey,
    codePage: settings.codePage,
    timeoutMs: settings.authTimeoutMs,
    probeMs: settings.authProbeMs,
    idlePingMs: IDLE_PING_MS,
    deadlineMs: settings.authDeadlineMs,
    clock,
  };
}

function logChange(log: Log, { name: core, state, trouble }: ServerStatus): void {
  switch (state) {
    case 'up':
      return log.info({ id: 'FOG010I', core }, `Core ${core} is up`);
    case 'connecting':
      return log.info({ id: 'FOG011I', core }, `Dialling again: ${trouble}`);
    case 'slow':
      return log.warn({ id: 'FOG012W', core }, `A core is slow, and is tried last: ${trouble}`);
    case 'down':
      return log.warn({ id: 'FOG013W', core }, `A core is down: ${trouble}`);
    case 'rejected':
      return log.error({ id: 'FOG014E', core }, `A CORE REFUSES THIS PLATFORM: ${trouble}`);
  }
}
