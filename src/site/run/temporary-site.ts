// A site in a temporary folder, with its core and gateway in this process: for replays, scripts and tests.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { startCore, type Core } from '../../core/core.js';
import { startGateway, type Gateway } from '../../gateway/gateway.js';
import { Closers } from '../../support/async.js';
import { codeOf, FanoutError } from '../../support/errors.js';
import { silentLog, type Log } from '../../support/log.js';
import { freePorts } from '../../support/ports.js';
import type { Clock } from '../../support/time.js';
import { createSite, type NewSite, type SiteOptions } from '../create/create-site.js';

export interface TemporarySiteOptions extends Pick<SiteOptions, 'users' | 'samplePassword' | 'hasher'> {
  /** With false the core runs alone, and the platform's journal stays full. */
  readonly gateway?: boolean | undefined;
  /** With true the core has its web interface, on the port after the gateway's. */
  readonly web?: boolean | undefined;
  /** Changes the new site's files before anything starts. */
  readonly prepare?: ((made: NewSite) => void | Promise<void>) | undefined;
  /** Gets the log and the audit trail of both. */
  readonly log?: Log | undefined;
  readonly clock?: Clock | undefined;
}

export interface TemporarySite extends NewSite {
  /** The core's port. The gateway has the next. */
  readonly port: number;
  readonly core: Core;
  readonly gateway: Gateway | undefined;
  stopCore(): Promise<void>;
  /** Stops what runs, and removes the site. */
  stop(): Promise<void>;
}

const MAX_ATTEMPTS = 3;

/** A new site that runs in this process, with its first sync done. */
export async function startTemporarySite(options: TemporarySiteOptions = {}): Promise<TemporarySite> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await start(options);
    } catch (error) {
      // Another program can take a port between our finding it free and our listening on it.
      if (attempt === MAX_ATTEMPTS || !(error instanceof Error) || codeOf(error.cause) !== 'EADDRINUSE') throw error;
    }
  }
}

async function start(options: TemporarySiteOptions): Promise<TemporarySite> {
  const { users, samplePassword, hasher, clock, log = silentLog } = options;
  const folder = mkdtempSync(join(tmpdir(), 'fanout-'));
  const closers = new Closers();
  closers.add(() => rmSync(folder, { recursive: true, force: true }));
  const stop = (): Promise<void> => closers.close();
  try {
    const port = await freePorts();
    const made = await createSite({ folder, port, users, samplePassword, hasher });
    await options.prepare?.(made);
    const shared = { site: made.site, log, audit: log, clock, hasher };
    const core = await startCore({ ...shared, web: options.web ?? false });
    const stopCore = (): Promise<void> => core.close();
    closers.add(stopCore);
    await core.ready;
    const gateway = options.gateway === false ? undefined : await startGateway(shared);
    if (gateway) {
      closers.add(() => gateway.close());
      if (!(await gateway.firstSync)) throw new FanoutError('The first sync of the temporary site did not finish.');
    }
    return { ...made, port, core, gateway, stopCore, stop };
  } catch (error) {
    await stop();
    throw error;
  }
}
