// All that RemoteHost needs of a way to reach a real ACF2. To add another way, implement HostAdapter and pass it to
// RemoteHost.open. Planning, batches, the reading of LIST output, the mirror, locking and recovery come with that.
import { FanoutError } from '../../support/errors.js';
import type { AcfMessage } from '../model/host.js';

export interface HostAdapter {
  /** What messages call it. */
  readonly name: string;
  /** What the administrator should hear about its settings when the gateway starts. */
  readonly startupWarnings?: readonly AcfMessage[];

  /**
   * Runs these cards under TSO's ACF command, as the service's logonid. Resolves to the lines that were printed, with
   * the echo of each card, and without carriage control or trailing blanks. Calls never overlap, even among the
   * processes of a site. If it rejects, the job may have run in whole or in part, but it must not run after a later one.
   */
  runJob(cards: readonly string[], options: RunJobOptions): Promise<string[]>;
  /** The host's verdict on a user's password. With no verdict it rejects: false means only that the host said no. */
  checkPassword(logonid: string, password: string, signal: AbortSignal): Promise<boolean>;
  /** Resolves to undefined once it is changed, or to the host's codes if the host refuses. Users see those codes. */
  changePassword(
    logonid: string,
    password: string,
    newPassword: string,
    signal: AbortSignal,
  ): Promise<string | undefined>;

  /** For an adapter whose jobs can outlive a crash: whether any may still be on the host. */
  hasLeftoverJobs?(): boolean;
  /** Waits for those jobs to end, and purges them. It never overlaps with `runJob`. */
  purgeLeftoverJobs?(signal: AbortSignal): Promise<void>;
  close?(): void;
}

export interface RunJobOptions {
  readonly signal: AbortSignal;
  /** The adapter awaits it just before it submits the job. It rejects if the Receiver has lost its lease. */
  readonly beforeSubmit?: (() => Promise<unknown>) | undefined;
  /** What is not understood in the job's output, if anything. An adapter may then keep the job for the administrator. */
  readonly problemIn?: ((lines: readonly string[]) => string | undefined) | undefined;
  /** The adapter awaits it once the host has given the job an id, which goes into the record of changes. */
  readonly onSubmitted?: ((jobId: string) => Promise<void>) | undefined;
}

/** The host, or the way to it, has failed. It is never a verdict on an event or a password. */
export class RemoteHostError extends FanoutError {}

/** The request had no effect on the host, so the next try need not wait. */
export class UnsentError extends RemoteHostError {}
