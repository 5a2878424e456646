// The servers that are measured, each in a process of its own, and the load that is put on them.
import { appendFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { freePorts } from '../dist/support/ports.js';
import { startProcess, type RunningProcess } from '../test/harness/processes.js';
import { findProgram } from '../test/harness/programs.js';
import { scratch } from '../test/harness/scratch.js';
import { writeRadiusFiles } from './freeradius.js';
import type { Job, Result } from './load-process.js';
import { fanout, worker } from './processes.js';

export const CONNECTIONS = 16;

export interface BenchSite {
  readonly site: string;
  /** The gateway's. */
  readonly port: number;
}

export interface Rig extends BenchSite {
  readonly core: RunningProcess;
  readonly gateway: RunningProcess;
  readonly stop: () => Promise<unknown>;
}

/** A site as `fanout init` makes it, but for room for a thousand peers. */
export async function initSite(ldif: string, command = fanout): Promise<BenchSite> {
  const folder = scratch();
  const [site, users] = [join(folder, 'site'), join(folder, 'users.ldif')];
  const port = await freePorts();
  writeFileSync(users, ldif);
  await command(site, 'init', '--port', `${port}`, '--users', users).succeeds();
  appendFileSync(join(site, 'ASCPARMS', 'ASCPRM00'), 'PEER LOCAL ADDRESS 127.0.0.1 MAXCONN 2000\n');
  return { site, port: port + 1 };
}

/** Resolves once the first sync is done. */
export async function startRig(made: BenchSite, command = fanout): Promise<Rig> {
  const core = command(made.site, 'core');
  await core.waitFor(/OBJ010I/);
  const gateway = command(made.site, 'gateway');
  await gateway.waitFor(/FOR004I/);
  return { ...made, core, gateway, stop: () => gateway.stop().then(() => core.stop()) };
}

export async function startFreeRadius(site: string): Promise<{ port: number; stop: () => void }> {
  const folder = scratch();
  const port = await freePorts(2);
  writeRadiusFiles(folder, site, port);
  const servers = ['home', 'proxy'].map((name) =>
    startProcess(findProgram('freeradius') ?? 'freeradius', ['-f', '-d', folder, '-n', name]),
  );
  await Promise.all(servers.map((server) => server.waitFor(/Ready to process requests/))).catch((cause: Error) => {
    throw new Error(`FreeRADIUS did not start. It is Debian's package freeradius. ${cause.message}`, { cause });
  });
  return { port, stop: () => servers.forEach((server) => void server.stop()) };
}

export async function startRelay(site: string): Promise<{ port: number; stop: () => void }> {
  const [echo, relay] = [worker('relay-process.ts'), worker('relay-process.ts')];
  const port = await relay.ask<number>({ site, upstream: await echo.ask<number>({ site }) });
  return { port, stop: () => [relay, echo].forEach((each) => each.stop()) };
}

export interface Load {
  readonly run: (job: Partial<Job> & Pick<Job, 'seconds'>) => Promise<Result>;
  readonly stop: () => void;
}

export function startLoad(kind: Job['kind'], { site, port }: BenchSite): Load {
  const { ask, stop } = worker('load-process.ts');
  return { run: (job) => ask<Result>({ kind, site, port, connections: CONNECTIONS, ...job }), stop };
}
