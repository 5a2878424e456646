// Runs a site's Receiver scripts, each within its time limit.
import type { AcfCommand } from '../../../acf2/model/commands.js';
import type { HostView } from '../../../acf2/model/host.js';
import type { ScriptSettings, MemberSettings } from '../../../config/settings.js';
import type { ProvisioningEvent } from '../../../protocol/messages.js';
import { messageOf } from '../../../support/errors.js';
import type { Site } from '../../../support/site.js';
import { systemClock, type Clock } from '../../../support/time.js';
import type { OwnershipPolicy } from '../../ownership/policy.js';
import { obstacleTo } from '../../ownership/standing.js';
import { scriptVariables, type ScriptInput } from './input.js';
import { ScriptModule } from './module.js';
import { runProgram } from './program.js';

export interface ScriptAnswer {
  readonly commands: readonly AcfCommand[];
  readonly warnings: readonly string[];
  readonly failure?: string;
}

export interface ScriptRunner {
  /** Runs them in turn, up to the first that fails. It never rejects. */
  run(scripts: readonly ScriptSettings[], input: ScriptInput, signal: AbortSignal): Promise<ScriptAnswer>;
}

export function scriptsFor({ scripts }: MemberSettings, { kind }: Pick<ProvisioningEvent, 'kind'>): ScriptSettings[] {
  return scripts.filter(({ event }) => event === '*' || event === kind);
}

export function isModule({ path }: ScriptSettings): boolean {
  return /\.[cm]?js$/i.test(path);
}

export class Scripts implements ScriptRunner {
  readonly #policy: OwnershipPolicy;
  readonly #site: Site;
  readonly #view: HostView;
  readonly #clock: Clock;
  readonly #modules = new Map<ScriptSettings, ScriptModule>();

  constructor(policy: OwnershipPolicy, site: Site, view: HostView, clock: Clock = systemClock) {
    this.#clock = clock;
    this.#policy = policy;
    this.#site = site;
    this.#view = view;
  }

  async run(scripts: readonly ScriptSettings[], input: ScriptInput, signal: AbortSignal): Promise<ScriptAnswer> {
    const commands: AcfCommand[] = [];
    const warnings: string[] = [];
    for (const script of scripts) {
      const seesPassword = script.event === 'replicatePassword';
      const limit = new AbortController();
      const stop = (): void => limit.abort();
      const timer = this.#clock.after(script.timeoutMs, stop);
      signal.addEventListener('abort', stop);
      try {
        signal.throwIfAborted();
        const output = await this.#call(script, seesPassword ? input : { ...input, password: undefined }, limit.signal);
        // Whatever such a script says could hold the password, in any spelling.
        if (seesPassword) continue;
        // The schema library is slow to load, and most sites have no scripts.
        const answer = (await import('./answer.js')).parseAnswer(output);
        for (const command of answer.commands) this.#check(command);
        commands.push(...answer.commands);
        if (answer.warning !== undefined) warnings.push(`${script.path}: ${answer.warning}`);
      } catch (error) {
        const said = seesPassword ? 'its words are withheld, since it had the password' : messageOf(error);
        const why = limit.signal.aborted ? `it did not end within ${script.timeoutMs / 1000} s` : said;
        return { commands: [], warnings: [], failure: `The script ${script.path} failed: ${why}` };
      } finally {
        timer.cancel();
        signal.removeEventListener('abort', stop);
      }
    }
    return { commands, warnings };
  }

  close(): void {
    for (const module of this.#modules.values()) module.close();
  }

  #call(script: ScriptSettings, input: ScriptInput, signal: AbortSignal): Promise<string> {
    const path = this.#site.path(script.path);
    if (!isModule(script)) {
      const variables = { ...scriptVariables(input), FANOUT_SITE: this.#site.root };
      return runProgram({ path, cwd: this.#site.root, variables, input: `${JSON.stringify(input)}\n`, signal });
    }
    const module = this.#modules.get(script) ?? new ScriptModule(path);
    this.#modules.set(script, module);
    return module.call(input, signal);
  }

  /** A script's commands are provisioning too, and may not reach what it may not. */
  #check(command: AcfCommand): void {
    const key = 'key' in command && command.type === 'USER' ? command.key : undefined;
    const logonid = 'logonid' in command ? command.logonid : key;
    const obstacle = logonid === undefined ? undefined : obstacleTo(this.#policy, this.#view, 'logonid', logonid);
    if (obstacle) throw new Error(obstacle.text);
  }
}
