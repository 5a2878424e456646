// The gateway's cores: the pool, the operator's switch, and the console messages about both.
import { unreachable } from '../client/miss.js';
import { Pool, type Answer, type PoolOptions, type ServerStatus } from '../client/pool.js';
import type { Settings } from '../config/settings.js';
import type { Request } from '../protocol/messages.js';
import type { Log } from '../support/log.js';
import type { Credentials } from '../transport/credentials.js';
import type { Directory } from './logon/context.js';

const AUTH_LOCAL = unreachable('The operator has ordered AUTH LOCAL');

export class Cores implements Directory {
  isOff = false;
  /** False while the last verdict on a user did not say whom it was about. */
  sendIds = true;
  readonly pool: Pool;
  readonly #log: Log;
  #hasWarnedOfIds = false;

  constructor(settings: Settings, credentials: Credentials, log: Log) {
    this.#log = log;
    this.pool = new Pool(poolOptions(settings, credentials), (status) => logChange(log, status));
  }

  configure(settings: Settings, credentials: Credentials): void {
    this.pool.configure(poolOptions(settings, credentials));
  }

  noteVerdict(isIdentified: boolean): void {
    this.sendIds = isIdentified;
    if (isIdentified || this.#hasWarnedOfIds) return;
    this.#hasWarnedOfIds = true;
    const text = 'A core sends no object ids, so a logon is matched to its logonid by name. Every other rule holds';
    this.#log.warn({ id: 'FOG025W' }, `${text}. Upgrade the core`);
  }

  ask<R extends Request>(request: R): Promise<Answer<R>> {
    return this.isOff ? Promise.resolve(AUTH_LOCAL) : this.pool.ask(request);
  }
}

function poolOptions(settings: Settings, credentials: Credentials): PoolOptions {
  return {
    servers: settings.authentication,
    credentials,
    // A member with no KEY has no cores either.
    key: settings.key ?? new Uint8Array(),
    previousKey: settings.previousKey,
    codePage: settings.codePage,
    timeoutMs: settings.authTimeoutMs,
    probeMs: settings.authProbeMs,
    deadlineMs: settings.authDeadlineMs,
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
