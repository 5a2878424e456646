// This project's own core, gateway or platform as a target: loaded from a fresh kit, and run as child processes.
import { cpSync, existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { allHolders, writeKit } from '../../conformance/kit/kit.js';
import type { TargetRole } from '../../conformance/run/case.js';
import { startProgram, type ChildProgram } from '../../conformance/target/programs.js';
import { readTarget, type PlatformPorts, type ConformanceTarget } from '../../conformance/target/target-file.js';
import { askRunningGateway } from '../../gateway/operator/control.js';
import { within } from '../../support/async.js';
import { FanoutError } from '../../support/errors.js';
import { freePorts } from '../../support/ports.js';
import { Site } from '../../support/site.js';
import { systemClock } from '../../support/time.js';
import { setDisabled, showUser, siteFromKit, swapNames, withModel, writeMembers } from './own-site.js';

const SERVER = fileURLToPath(new URL('../conform-server.js', import.meta.url));
const INSTANCES = 6;
const POLL_MS = 20;
const START_TIMEOUT_MS = 60_000;

/** What each part prints once it serves. A new core has its users only when its first Trawl is done. */
const READY = { newCore: /OBJ010I/, core: /AUDG001I/, gateway: /ASC0001I/ };

const start = (site: Site, part: string): ChildProgram =>
  startProgram([process.execPath, SERVER, part, site.root], site.root, { mayWrap: false });

export class OwnTarget {
  readonly #folder = mkdtempSync(join(tmpdir(), 'fanout-conform-'));
  readonly #running = new Map<'core' | 'gateway', ChildProgram>();
  readonly #signal: AbortSignal;
  #closed = false;

  constructor(signal: AbortSignal) {
    this.#signal = signal;
  }

  /** `port` is where the role's own part is to listen. */
  async start(role: TargetRole, port: number | undefined): Promise<ConformanceTarget> {
    const kit = readTarget(await writeKit(join(this.#folder, 'kit')));
    const free = await freePorts(2);
    const ports = { core: free, gateway: free + 1, platform: 0, ...(port !== undefined && { [role]: port }) };
    const site = await siteFromKit(join(this.#folder, 'site'), kit, ports.core);
    if (role === 'platform') {
      const platform = { ...kit.platform, instances: INSTANCES };
      const hooks: ConformanceTarget['hooks'] = {
        showUser: ({ listen = '', name = '' } = {}) =>
          Promise.resolve(showUser(this.#platformSite(listen), String(name))),
      };
      return { ...kit, ports, platform, hooks, launch: (own) => this.#launchPlatform(site, kit, own) };
    }
    await this.#run(site, 'core', READY.newCore);
    const hooks = role === 'core' ? this.#coreHooks(site, kit) : await this.#startGateway(site, { ...kit, ports });
    return { ...kit, ports, hooks: { ...hooks, swapNames: () => swapNames(site, kit) } };
  }

  async close(): Promise<void> {
    this.#closed = true;
    await Promise.all([this.#stop('gateway'), this.#stop('core')]);
    rmSync(this.#folder, { recursive: true, force: true });
  }

  #coreHooks(site: Site, { holders: { ending }, users: { unmatched } }: ConformanceTarget): ConformanceTarget['hooks'] {
    return {
      restart: () => this.#stop('core').then(() => this.#run(site, 'core')),
      disableUser: () => setDisabled(site, unmatched?.name ?? '', true),
      enableUser: () => setDisabled(site, unmatched?.name ?? '', false),
      endGrace: () =>
        withModel(site, async ({ platforms }) => {
          const { name, previousKey } = await platforms.get(ending?.name ?? '');
          await platforms.update(name, { previousKey: previousKey && { ...previousKey, until: systemClock.now() } });
        }),
    };
  }

  async #startGateway(site: Site, kit: ConformanceTarget): Promise<ConformanceTarget['hooks']> {
    const peers = allHolders(kit);
    const ports = { cores: [kit.ports.core], listen: kit.ports.gateway };
    writeMembers(site, kit, peers, ports);
    await this.#run(site, 'gateway');
    return {
      restart: () => this.#stop('gateway').then(() => this.#run(site, 'gateway')),
      stopCore: () => this.#stop('core'),
      startCore: () => this.#run(site, 'core'),
      endGrace: async () => {
        const until = new Date(systemClock.now()).toISOString().replace(/\.\d+/, '');
        const changed = peers.map((peer) =>
          peer === kit.holders.ending && peer.previousKey
            ? { ...peer, previousKey: { ...peer.previousKey, until } }
            : peer,
        );
        writeMembers(site, kit, changed, ports);
        const { ok, lines } = await askRunningGateway(site, 'modify', 'CONFIG 00');
        if (!ok) throw new FanoutError(lines.join(' '));
      },
    };
  }

  /** Each platform has a site of its own, which it finds again if it is started anew. */
  #platformSite(listen: number | string): Site {
    return new Site(join(this.#folder, `platform-${listen}`));
  }

  #launchPlatform(
    template: Site,
    kit: ConformanceTarget,
    { core1, core2, provisioning, listen }: PlatformPorts,
  ): ChildProgram {
    const site = this.#platformSite(listen);
    if (!existsSync(site.root)) cpSync(template.root, site.root, { recursive: true });
    writeMembers(site, kit, [kit.holders.main], { cores: [core1, core2], provisioning, listen });
    return start(site, 'gateway');
  }

  async #run(site: Site, part: 'core' | 'gateway', ready = READY[part]): Promise<void> {
    if (this.#closed || this.#signal.aborted) throw new FanoutError('The run was cut short.');
    const program = start(site, part);
    this.#running.set(part, program);
    for (const deadline = systemClock.monotonic() + START_TIMEOUT_MS; !ready.test(program.output());) {
      const ended = await within(systemClock, POLL_MS, program.ended, () => undefined);
      if (this.#signal.aborted) throw new FanoutError('The run was cut short.');
      if (ended !== undefined || systemClock.monotonic() > deadline) {
        throw new FanoutError(`This project's own ${part} did not start: ${ended ?? program.output()}`);
      }
    }
  }

  async #stop(part: 'core' | 'gateway'): Promise<void> {
    await this.#running.get(part)?.stop();
  }
}
