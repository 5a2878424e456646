// Runs the Platform Receiver inside the gateway, with its reconciliations. Whatever happens to them, logons go on.
import { existsSync } from 'node:fs';
import type { ProvisioningHost } from '../acf2/model/host.js';
import type { SnapshotSource } from '../acf2/model/snapshot.js';
import type { Configuration } from '../config/members/load.js';
import type { MemberSettings } from '../config/settings.js';
import { messageOf } from '../support/errors.js';
import type { Log } from '../support/log.js';
import { formatMessage } from '../support/message-ids.js';
import type { Site } from '../support/site.js';
import type { Clock } from '../support/time.js';
import type { TlsCredentials } from '../transport/credentials.js';
import { loadAsamconf, logNotices } from './setup/member.js';
import { ownershipPolicy } from './ownership/policy.js';
import { startReceiver, type Receiver, type ReceiverStatus } from './receiver/receiver.js';
import { startReconciling } from './receiver/reconcile/schedule.js';

export interface BuiltInReceiverOptions {
  readonly site: Site;
  readonly host: ProvisioningHost & SnapshotSource;
  readonly credentials: () => TlsCredentials;
  readonly log: Log;
  readonly audit: Log;
  readonly clock: Clock;
  readonly logons: () => number;
}

export class BuiltInReceiver {
  readonly #options: BuiltInReceiverOptions;
  #receiver: Receiver | undefined;
  #stopReconciling: (() => Promise<void>) | undefined;
  #failure: string | undefined;

  constructor(options: BuiltInReceiverOptions) {
    this.#options = options;
  }

  /** True once the present Receiver has emptied the journal. False if there is none, or it ends first. */
  get drained(): Promise<boolean> {
    return this.#receiver?.drained ?? Promise.resolve(false);
  }

  get status(): ReceiverStatus | undefined {
    return this.#receiver?.status();
  }

  /** Why events are not being applied, if they should be and nobody else does it. */
  get problem(): string | undefined {
    const { status } = this;
    return this.#failure ?? (status?.state === 'connecting' ? status.problem : undefined);
  }

  /** Whether the Receiver has the lease. */
  get isActive(): boolean {
    return this.#receiver?.status().state === 'active';
  }

  get summary(): string {
    if (!this.#receiver) return 'not running';
    const { mode, state, core, pending } = this.#receiver.status();
    return `${mode}, ${state}${core === undefined ? '' : ` at ${core}`}, ${pending} pending`;
  }

  /**
   * Starts a Receiver from ASAMCONF as it is now. If that has errors, the one that is running goes on.
   * Resolves to the console message about a fault, if there is one.
   */
  async restart(member: MemberSettings): Promise<string | undefined> {
    const { site, log } = this.#options;
    try {
      const configuration = existsSync(site.asamconf) ? loadAsamconf(site, member) : undefined;
      if (configuration) logNotices(configuration, log);
      await this.close();
      this.#failure = undefined;
      if (configuration && configuration.settings.provisioning.length > 0) this.#start(configuration, member);
      else log.info({ id: 'FOG004I' }, 'No ASAMCONF names a PROVISIONING core, so the gateway runs no Receiver');
      return undefined;
    } catch (error) {
      return this.#fail(error);
    }
  }

  async close(): Promise<void> {
    const receiver = this.#receiver;
    this.#receiver = undefined;
    await Promise.all([receiver?.close(), this.#stopReconciling?.()]);
  }

  #start({ settings }: Configuration, member: MemberSettings): void {
    const policy = ownershipPolicy(member, settings);
    const reportsAdoptions = member.authentication.length === 0;
    const receiver = startReceiver({ ...this.#options, settings, policy, reportsAdoptions, program: 'fanout gateway' });
    this.#receiver = receiver;
    this.#stopReconciling =
      settings.reconcile && startReconciling({ ...this.#options, settings, policy }, settings.reconcile);
    void receiver.done.then(({ failure }) => {
      if (failure && receiver === this.#receiver) this.#fail(failure);
    });
  }

  #fail(error: unknown): string {
    const text = `The Receiver has a fault; logons go on. ${messageOf(error)}`;
    this.#failure = messageOf(error).split('\n')[0];
    for (const line of text.split('\n')) this.#options.log.error({ id: 'FOG005E' }, line);
    return formatMessage({ id: 'FOG005E', text });
  }
}
