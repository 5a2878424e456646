// Plays the core's or gateway's side of a fixture. Its connections run side by side, since a platform opens and uses
// them as it likes.
//
// Nothing says which recorded connection a live one stands for, and all greetings look alike. So each recorded
// connection is cut in two at its WELCOME. Live connections get the greeting scripts in order of arrival. Once
// greeted, a connection waits for its first request, and takes the first main script that:
//
// 1. begins with a request that matches it, else
// 2. begins with a request of the same type, else
// 3. begins with any request, so that the difference is reported.
//
// It does not wait if only one script is left, or if none of them begins with a request.
import { within } from '../../support/async.js';
import { systemClock } from '../../support/time.js';
import type { StartListener, AdmittedConnection } from '../connections/verified.js';
import { isFrame, type Fixture, type Numbered } from '../fixture/format.js';
import { BytePlayer } from './byte-player.js';
import { FramePlayer } from './frame-player.js';
import { fits, isSameType } from './match-frame.js';
import { byConnection, isRefusal, isRecordedToTheEnd, Pacer, scriptOf } from './script.js';
import { ReplayContext, type ConnectionPlayer, type PlayOptions } from './replay-context.js';

type ConnectionScript = readonly Numbered[];

/** Resolves when every connection of the fixture has been played, or has failed to come. */
export async function playAsAcceptor(
  fixture: Fixture,
  startListener: StartListener,
  options: PlayOptions,
  onListening: (port: number) => void,
): Promise<ReplayContext> {
  const context = new ReplayContext(fixture, 'acceptor', options);
  await new AcceptorReplay(context).run(startListener, onListening);
  return context;
}

class AcceptorReplay {
  readonly #context: ReplayContext;
  /** Taken in order of arrival: each connection's steps up to its WELCOME, or all of them if it has none. */
  readonly #greetingScripts: ConnectionScript[] = [];
  /** Each connection's steps after its WELCOME. */
  readonly #mainScripts: ConnectionScript[] = [];
  readonly #undecided = new Set<FramePlayer>();
  readonly #plays: Promise<void>[] = [];
  #onArrival: () => void = () => undefined;

  constructor(context: ReplayContext) {
    this.#context = context;
    for (const script of byConnection(scriptOf(context)).values()) {
      const welcome = script.findIndex((step) => 'message' in step && step.message.type === 'welcome');
      this.#greetingScripts.push(welcome < 0 ? script : script.slice(0, welcome + 1));
      if (welcome >= 0) this.#mainScripts.push(script.slice(welcome + 1));
    }
  }

  async run(startListener: StartListener, onListening: (port: number) => void): Promise<void> {
    const listener = await startListener((accepted) => this.#receive(accepted));
    try {
      onListening(listener.port);
      let lastMs = 0;
      for (let next = this.#greetingScripts[0]?.[0]; next; next = this.#greetingScripts[0]?.[0]) {
        const timeoutMs = this.#context.options.timeoutMs + Math.max(0, next.ms - lastMs);
        lastMs = next.ms;
        if (await this.#arrival(timeoutMs)) continue;
        this.#context.report('missing', next, `Nobody connected within ${timeoutMs} ms`);
        this.#greetingScripts.length = 0;
      }
    } finally {
      // A platform dials again when its connection ends. That is beyond the fixture, and no fault.
      listener.close();
    }
    await Promise.all(this.#plays);
  }

  #arrival(timeoutMs: number): Promise<boolean> {
    const arrived = new Promise<boolean>((resolve) => (this.#onArrival = () => resolve(true)));
    return within(systemClock, timeoutMs, arrived, () => false);
  }

  #receive({ socket, keys }: AdmittedConnection): void {
    const greetingScript = this.#greetingScripts.shift();
    this.#onArrival();
    if (!greetingScript || greetingScript.some(isRefusal)) return void socket.destroy();
    const context = this.#context;
    const player =
      context.fixture.heading.opaque || !keys
        ? new BytePlayer(context, socket)
        : new FramePlayer(context, socket, keys);
    this.#plays.push(this.#play(player, greetingScript));
  }

  async #play(player: ConnectionPlayer, greetingScript: ConnectionScript): Promise<void> {
    const pacer = new Pacer(this.#context);
    const playAll = async (script: ConnectionScript): Promise<boolean> => {
      if (player instanceof FramePlayer) player.script = script;
      for (const step of script) if (!(await player.play(step, await pacer.before(step)))) return false;
      return true;
    };
    let script = greetingScript;
    let whole = await playAll(script);
    const last = greetingScript.at(-1)!;
    if (whole && player instanceof FramePlayer && 'message' in last && last.message.type === 'welcome') {
      script = await this.#mainScriptFor(player);
      whole = await playAll(script);
    }
    const first = script[0] ?? last;
    const reportUnused = isRecordedToTheEnd(this.#context, script) && (whole || player instanceof FramePlayer);
    await player.finish('conn' in first ? first.conn : undefined, reportUnused);
  }

  async #mainScriptFor(player: FramePlayer): Promise<ConnectionScript> {
    const extraMs = this.#mainScripts.reduce((longest, [first]) => Math.max(longest, first?.ms ?? 0), 0);
    this.#undecided.add(player);
    let mainScript: ConnectionScript | undefined;
    // The script is taken as soon as it is found, so that two connections cannot both get the same one.
    const find = (): ConnectionScript | undefined => (mainScript ??= this.#take(this.#choose(player)));
    await player.connection.until(find, this.#context.options.timeoutMs + extraMs);
    this.#undecided.delete(player);
    mainScript ??= this.#take(this.#mainScripts.find((script) => !awaitsFrame(script)) ?? this.#mainScripts[0]);
    for (const other of this.#undecided) other.connection.wake();
    return mainScript ?? [];
  }

  #choose({ inbox }: FramePlayer): ConnectionScript | undefined {
    const mainScripts = this.#mainScripts;
    const [arrived] = inbox;
    if (!arrived) return mainScripts.length === 1 || !mainScripts.some(awaitsFrame) ? mainScripts[0] : undefined;
    const starting = (test: (step: Numbered) => boolean): ConnectionScript | undefined =>
      mainScripts.find((script) => firstBurst(script).some(test));
    return (
      starting((step) => isFrame(step) && fits(this.#context, step, arrived)) ??
      starting((step) => isFrame(step) && isSameType(step, arrived)) ??
      mainScripts.find(awaitsFrame) ??
      mainScripts[0]
    );
  }

  #take(mainScript: ConnectionScript | undefined): ConnectionScript | undefined {
    if (mainScript) this.#mainScripts.splice(this.#mainScripts.indexOf(mainScript), 1);
    return mainScript;
  }
}

/** The frames that the dialer sends before it has had any answer. */
function firstBurst(script: ConnectionScript): ConnectionScript {
  const end = script.findIndex((step) => !isFrame(step) || step.from !== 'dialer');
  return end < 0 ? script : script.slice(0, end);
}

function awaitsFrame(script: ConnectionScript): boolean {
  return firstBurst(script).length > 0;
}
