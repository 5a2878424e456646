// Carries out the operator's MODIFY commands, and words the responses.
import { statementsInForce } from '../../config/members/canonical.js';
import { formatNotice } from '../../datasets/notices.js';
import { SerialQueue } from '../../support/async.js';
import { FanoutError, messageOf } from '../../support/errors.js';
import type { Log, LogLevel } from '../../support/log.js';
import { formatMessage, type MessageId } from '../../support/message-ids.js';
import type { LoadedMember } from '../setup/member.js';
import { parseOperatorCommand } from './commands.js';
import type { OperatorResponse } from './control.js';
import { statusLines, type GatewayStatus } from './status.js';

export interface ModifyCommandsOptions {
  readonly log: Log;
  readonly audit: Log;
  readonly status: () => Promise<GatewayStatus>;
  /** The ASCPRMxx in force. */
  readonly member: () => LoadedMember;
  readonly isStopping: () => boolean;
  readonly setAuthLocal: (isLocal: boolean) => void;
  /** Puts ASCPRMxx in force. If it rejects, the old member stays. */
  readonly useMember: (suffix: string) => Promise<void>;
  /** Resolves to the console message about a fault, if there is one. */
  readonly restartReceiver: () => Promise<string | undefined>;
}

export class ModifyCommands {
  readonly #options: ModifyCommandsOptions;
  readonly #reloads = new SerialQueue();

  constructor(options: ModifyCommandsOptions) {
    this.#options = options;
  }

  async run(text: string): Promise<OperatorResponse> {
    const command = parseOperatorCommand(text);
    if (command.verb === 'DISPLAY') return this.#display();
    if (this.#options.isStopping()) throw new FanoutError('The gateway is stopping.');
    if (command.verb === 'AUTH') return this.#setAuth(command.mode);
    return this.#reloads.run(() => this.#reload(command.suffix));
  }

  /** Resolves once the commands given so far have taken effect. */
  settled(): Promise<void> {
    return this.#reloads.settled();
  }

  async #display(): Promise<OperatorResponse> {
    const { status, member } = this.#options;
    const heading = formatMessage({ id: 'FOG041I', text: 'Statements in force:' });
    const statements = statementsInForce(member()).map((line) => `  ${line}`);
    return { ok: true, lines: [...statusLines(await status()), heading, ...statements] };
  }

  #setAuth(mode: 'LOCAL' | 'REMOTE'): OperatorResponse {
    this.#options.setAuthLocal(mode === 'LOCAL');
    const line =
      mode === 'LOCAL'
        ? this.#announce('warn', 'FOG042W', 'AUTH LOCAL is in force: ACF2 checks its own stored passwords')
        : this.#announce('info', 'FOG043I', 'AUTH REMOTE is in force: the directory checks passwords');
    return { ok: true, lines: [line] };
  }

  async #reload(suffix: string): Promise<OperatorResponse> {
    const { log, member, useMember, restartReceiver } = this.#options;
    try {
      await useMember(suffix);
    } catch (error) {
      const details = messageOf(error).split('\n');
      const text = `ASCPRM${suffix} is not loaded, and ${member().member} stays in force`;
      const line = this.#announce('error', 'FOG045E', text);
      for (const detail of details) log.error({ id: 'FOG045E' }, detail);
      const advice = error instanceof FanoutError && error.mend ? [error.mend] : [];
      return { ok: false, lines: [line, ...details, ...advice] };
    }
    const { notices, member: name } = member();
    const lines = [...notices.map(formatNotice), this.#announce('info', 'FOG044I', `${name} is in force`)];
    const fault = await restartReceiver();
    return { ok: true, lines: fault === undefined ? lines : [...lines, ...fault.split('\n')] };
  }

  /** Writes to the console and the audit trail, and gives the line for the operator. */
  #announce(level: LogLevel, id: MessageId, text: string): string {
    for (const log of [this.#options.log, this.#options.audit]) log[level]({ id }, text);
    this.#options.audit.flush();
    return formatMessage({ id, text });
  }
}
