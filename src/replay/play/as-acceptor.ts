// A stand-in core or gateway. Its connections run side by side, since a platform opens and uses them as it likes.
import type { StartListener, AcceptedConnection } from '../connections/verified.js';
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
  entrance: StartListener,
  options: PlayOptions,
  onListening: (port: number) => void,
): Promise<ReplayContext> {
  const stage = new ReplayContext(fixture, 'acceptor', options);
  await new AcceptorReplay(stage).run(entrance, onListening);
  return stage;
}

class AcceptorReplay {
  readonly #stage: ReplayContext;
  /** Taken in order of arrival: each connection's steps up to its WELCOME, or all of them if it has none. */
  readonly #openings: ConnectionScript[] = [];
  /** What follows the greetings. Greetings look alike, so a connection gets the one that fits its first request. */
  readonly #sequels: ConnectionScript[] = [];
  readonly #undecided = new Set<FramePlayer>();
  readonly #plays: Promise<void>[] = [];
  #onArrival: () => void = () => undefined;

  constructor(stage: ReplayContext) {
    this.#stage = stage;
    for (const script of byConnection(scriptOf(stage)).values()) {
      const welcome = script.findIndex((step) => 'message' in step && step.message.type === 'welcome');
      this.#openings.push(welcome < 0 ? script : script.slice(0, welcome + 1));
      if (welcome >= 0) this.#sequels.push(script.slice(welcome + 1));
    }
  }

  async run(entrance: StartListener, onListening: (port: number) => void): Promise<void> {
    const door = await entrance((visitor) => this.#receive(visitor));
    try {
      onListening(door.port);
      let lastMs = 0;
      for (let next = this.#openings[0]?.[0]; next; next = this.#openings[0]?.[0]) {
        const timeoutMs = this.#stage.options.timeoutMs + Math.max(0, next.ms - lastMs);
        lastMs = next.ms;
        if (await this.#arrival(timeoutMs)) continue;
        this.#stage.report('missing', next, `Nobody connected within ${timeoutMs} ms`);
        this.#openings.length = 0;
      }
    } finally {
      // A platform dials again when its connection ends. That is beyond the fixture, and no fault.
      door.close();
    }
    await Promise.all(this.#plays);
  }

  #arrival(timeoutMs: number): Promise<boolean> {
    return new Promise((resolve) => {
      const timer = setTimeout(() => resolve(false), Math.min(timeoutMs, 2 ** 31 - 1));
      this.#onArrival = () => {
        clearTimeout(timer);
        resolve(true);
      };
    });
  }

  #receive({ socket, keys }: AcceptedConnection): void {
    const opening = this.#openings.shift();
    this.#onArrival();
    if (!opening || opening.some(isRefusal)) return void socket.destroy();
    const stage = this.#stage;
    const actor =
      stage.fixture.heading.opaque || !keys ? new BytePlayer(stage, socket) : new FramePlayer(stage, socket, keys);
    this.#plays.push(this.#play(actor, opening));
  }

  async #play(actor: ConnectionPlayer, opening: ConnectionScript): Promise<void> {
    const pacer = new Pacer(this.#stage);
    const playAll = async (script: ConnectionScript): Promise<boolean> => {
      if (actor instanceof FramePlayer) actor.script = script;
      for (const step of script) if (!(await actor.play(step, await pacer.before(step)))) return false;
      return true;
    };
    let script = opening;
    let whole = await playAll(script);
    const last = opening.at(-1)!;
    if (whole && actor instanceof FramePlayer && 'message' in last && last.message.type === 'welcome') {
      script = await this.#sequelFor(actor);
      whole = await playAll(script);
    }
    const first = script[0] ?? last;
    const reportUnused = isRecordedToTheEnd(this.#stage, script) && (whole || actor instanceof FramePlayer);
    await actor.finish('conn' in first ? first.conn : undefined, reportUnused);
  }

  async #sequelFor(actor: FramePlayer): Promise<ConnectionScript> {
    const patience = this.#sequels.reduce((longest, [first]) => Math.max(longest, first?.ms ?? 0), 0);
    this.#undecided.add(actor);
    let sequel: ConnectionScript | undefined;
    // Taken inside the look, so that two connections cannot both find the same one.
    const look = (): ConnectionScript | undefined => (sequel ??= this.#take(this.#choose(actor)));
    await actor.wire.until(look, this.#stage.options.timeoutMs + patience);
    this.#undecided.delete(actor);
    sequel ??= this.#take(this.#sequels.find((script) => !awaitsFrame(script)) ?? this.#sequels[0]);
    for (const other of this.#undecided) other.wire.wake();
    return sequel ?? [];
  }

  #choose({ inbox }: FramePlayer): ConnectionScript | undefined {
    const sequels = this.#sequels;
    const [arrived] = inbox;
    if (!arrived) return sequels.length === 1 || !sequels.some(awaitsFrame) ? sequels[0] : undefined;
    const starting = (test: (step: Numbered) => boolean): ConnectionScript | undefined =>
      sequels.find((script) => firstBurst(script).some(test));
    return (
      starting((step) => isFrame(step) && fits(this.#stage, step, arrived)) ??
      starting((step) => isFrame(step) && isSameType(step, arrived)) ??
      sequels.find(awaitsFrame) ??
      sequels[0]
    );
  }

  #take(sequel: ConnectionScript | undefined): ConnectionScript | undefined {
    if (sequel) this.#sequels.splice(this.#sequels.indexOf(sequel), 1);
    return sequel;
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
