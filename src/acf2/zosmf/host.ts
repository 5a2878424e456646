// A real ACF2, reached through z/OSMF. The site's embedded database mirrors its records, and keeps the gateway's state.
import { setMaxListeners } from 'node:events';
import { FanoutError } from '../../support/errors.js';
import type { PreparedPassword } from '../model/commands.js';
import type { EmbeddedAcf2 } from '../embedded/embedded-acf2.js';
import type { Acf2Host, Fence, UnitOutcome, UnitPlan, ProvisioningHost, Unit } from '../model/host.js';
import { HostBatch, type HostBatchOptions } from '../remote/batch.js';
import { PendingChangeQueue } from '../remote/pending-changes.js';
import { BackgroundSync, type ErrandParts } from '../remote/background-sync.js';
import { JobRunner, namedJob } from './job-runner.js';
import { RemoteLogons, type LogonParts } from '../remote/logons.js';
import { Mirror } from '../remote/mirror.js';
import type { ZosmfOptions } from './options.js';
import { inSlices, preview } from '../remote/planning.js';
import { RemoteRehearsal } from '../remote/rehearsal.js';
import { AuthenticateService } from './authenticate.js';
import { RestClient } from './https.js';
import { JobsService } from './jobs.js';
import { readPasswordFile, ServiceLogonid } from './service-logonid.js';
import { HostLock } from '../remote/host-lock.js';
import { cardProblem, renderOptions, HostSession } from '../remote/host-session.js';

type Parts = HostBatchOptions &
  ErrandParts &
  LogonParts & { readonly https: RestClient; readonly closing: AbortController };

export class ZosmfHost extends RemoteLogons implements Acf2Host {
  readonly #parts: Parts;

  private constructor(parts: Parts) {
    super(parts);
    this.#parts = parts;
  }

  /** Sends nothing yet, and throws if the settings cannot work. Closing the host closes `database`. */
  static open(database: EmbeddedAcf2, options: ZosmfOptions): ZosmfHost {
    readPasswordFile(options.passwordFile);
    namedJob([], options.jobCards);
    const mirror = new Mirror(database.store, options.user);
    mirror.notes.checkFormat();
    const closing = new AbortController();
    // Every request under way listens to it.
    setMaxListeners(0, closing.signal);
    const https = new RestClient(options);
    const service = new ServiceLogonid(options, https, mirror.notes, database.services.hasher);
    const runner = new JobRunner(options, new JobsService(service.send.bind(service), options), mirror.notes);
    const queue = new PendingChangeQueue(mirror.notes, options.keyFile);
    const shared = { options, database, mirror, queue, runner, turns: new HostLock(options), closed: closing.signal };
    const authenticator = new AuthenticateService(options, https, closing.signal);
    return new ZosmfHost({ ...shared, errands: new BackgroundSync(shared), authenticator, https, closing });
  }

  async preparePassword(text: string): Promise<PreparedPassword> {
    const { options, database, mirror } = this.#parts;
    const password = await database.preparePassword(text);
    const command = { kind: 'storePassword', logonid: options.user, password } as const;
    const problem = cardProblem(command, renderOptions(options, mirror));
    if (problem !== undefined) throw new FanoutError(problem);
    return password;
  }

  async apply<P extends UnitPlan>(
    fence: Fence,
    units: readonly Unit<P>[],
    stop?: AbortSignal,
  ): Promise<UnitOutcome<P>[]> {
    const { database, mirror, turns, closed } = this.#parts;
    const signal = stop ? AbortSignal.any([closed, stop]) : closed;
    // Raised before waiting for the turn, so that a former holder of the lease stops at its next job.
    await database.apply(fence, []);
    const outcomes: UnitOutcome<P>[] = [];
    for (const slice of inSlices(units)) {
      const drafts = await preview(database, fence, slice);
      const needsHost = mirror.notes.get('tasks', '') || drafts.some(({ footprint }) => footprint.records.size > 0);
      const applied = needsHost
        ? turns.take(signal, () => this.#applyAtHost(fence, slice, signal))
        : database.apply(fence, slice);
      outcomes.push(...(await applied));
    }
    return outcomes;
  }

  rehearsal(): ProvisioningHost & { close(): void } {
    return new RemoteRehearsal(this.#parts);
  }

  /** A job that is under way stays noted, and whoever comes next clears it up. */
  close(): void {
    const { closing, https, database } = this.#parts;
    closing.abort(new FanoutError('The connection to z/OSMF has been closed.'));
    https.close();
    database.close();
  }

  async #applyAtHost<P extends UnitPlan>(
    fence: Fence,
    units: readonly Unit<P>[],
    signal: AbortSignal,
  ): Promise<UnitOutcome<P>[]> {
    const { options, database, mirror, runner, errands } = this.#parts;
    const visit = new HostSession(options, runner, mirror, { signal, beforeSubmit: () => database.apply(fence, []) });
    const batch = new HostBatch(this.#parts, visit, fence);
    await batch.resume();
    // They are older than these events, and so must not land after them.
    await errands.run(visit);
    return batch.apply(units);
  }
}
