// System entry: decides which exits see a logon, and in what order.
import type { Exits, LogonHost } from '../../acf2/model/host.js';
import { NEWPXIT_MODULE, SEVPRE_MODULE } from '../../acf2/embedded/database/new-database.js';
import type { Message } from '../../protocol/messages.js';
import { messageOf } from '../../support/errors.js';
import type { Log } from '../../support/log.js';
import { HasherBusyError } from '../../support/passwords.js';
import { isBlank } from '../../support/text.js';
import { concernsDirectory } from '../ownership/logon-claim.js';
import { catchUp } from './catch-up.js';
import type { LogonAttempt, LogonContext } from './context.js';
import {
  EMPTY_NEW_PASSWORD,
  FAILED,
  NO_DIRECTORY,
  NO_PASSWORD,
  refused,
  TOO_BUSY,
  type LogonReply,
} from './replies.js';
import { LogonidQueues } from './logonid-queue.js';
import { StoredPasswords } from './stored-passwords.js';
import { localEntry } from './local-entry.js';
import { changeWithoutSevpre, passChangeOn } from './newpxit.js';
import { sevpre } from './sevpre.js';

export type SystemEntryOptions = Omit<LogonContext, 'queues' | 'storedPasswords'>;

export class SystemEntry {
  readonly #context: LogonContext;

  constructor(options: SystemEntryOptions) {
    this.#context = {
      ...options,
      queues: new LogonidQueues(),
      storedPasswords: new StoredPasswords(options),
    };
  }

  /** Never rejects: whatever goes wrong refuses the logon. */
  async logon(attempt: LogonAttempt): Promise<LogonReply> {
    const context = this.#context;
    const { logonid, password, newPassword } = attempt;
    if (logonid === '' || password === '') return refused('local', NO_PASSWORD);
    if (newPassword !== undefined && isBlank(newPassword)) return refused('local', EMPTY_NEW_PASSWORD);
    try {
      const { ownership, siteExits } = context.policy();
      const state = context.host.entryState(logonid);
      const sevpreIsOn = state.exits.SEVPRE === SEVPRE_MODULE;
      if (attempt.directoryOnly && !sevpreIsOn) return refused('local', NO_DIRECTORY);
      const veto = sevpreIsOn && siteExits.has('SEVPRE') && (await siteExits.call('SEVPRE', attempt));
      if (veto) return refused('local', veto);
      if (!concernsDirectory(ownership, context.host.view, logonid, state)) return await localEntry(context, attempt);
      if (sevpreIsOn) return await sevpre(context, attempt, state);
      return await this.#withoutSevpre(attempt, state.exits);
    } catch (error) {
      if (error instanceof HasherBusyError) return refused('local', TOO_BUSY);
      context.log.error({ id: 'FOG020E', logonid }, `A system entry failed. ${messageOf(error)}`);
      return refused('local', FAILED);
    }
  }

  /** For RADIUS: the same decision, but no password is checked here or on the host. Never rejects. */
  logonByDirectory({ logonid, password, source, address }: Omit<LogonAttempt, 'newPassword'>): Promise<LogonReply> {
    return this.logon({ logonid, password, newPassword: undefined, source, address, directoryOnly: true });
  }

  /** A change or reset through the API. It keeps the local copy in step. */
  change(request: Message<'changePassword' | 'resetPassword'>): ReturnType<typeof passChangeOn> {
    return passChangeOn(this.#context, request);
  }

  /** Writes what logons could not. Rejects while the database still takes no write. */
  catchUp(): Promise<void> {
    return catchUp(this.#context);
  }

  /** ACF2 checks its own password. NEWPXIT, if it is in force, still takes a new one to the directory. */
  async #withoutSevpre(attempt: LogonAttempt, exits: Exits): Promise<LogonReply> {
    const context = this.#context;
    if (attempt.newPassword === undefined || exits.NEWPXIT !== NEWPXIT_MODULE) return localEntry(context, attempt);
    const queue = context.queues.join(attempt.logonid);
    try {
      const change = (newPassword: string): ReturnType<typeof changeWithoutSevpre> =>
        changeWithoutSevpre(context, queue, attempt, newPassword);
      return await queue.run(() => localEntry(context, attempt, { change }));
    } finally {
      context.queues.leave(attempt.logonid, queue);
    }
  }
}

/** Says what in ACF2's options keeps the directory from deciding logons. */
export function logHostWarnings(host: LogonHost, log: Log): void {
  const exits = host.exits();
  for (const [point, module] of Object.entries({ SEVPRE: SEVPRE_MODULE, NEWPXIT: NEWPXIT_MODULE })) {
    if (exits[point] === module) continue;
    const mend = `SET CONTROL(GSO), CHANGE EXITS ${point}(${module}), F ACF2,REFRESH(EXITS)`;
    log.warn({ id: 'FOG003W' }, `GSO EXITS does not name ${module}, so ${point} does not run. To turn it on: ${mend}.`);
  }
  for (const { id, text } of host.startupWarnings()) log.warn({ id }, text);
}
