import type { Socket } from 'node:net';
import { text as textType } from '../../protocol/schema.js';
import { FanoutError, messageOf } from '../../support/errors.js';
import type { TargetConnector } from '../connections/verified.js';
import { ACTIONS, type ActionStep, type Fixture, type Numbered } from '../fixture/format.js';
import type { HolderKeys } from '../frames/passive-reader.js';
import { BytePlayer } from './byte-player.js';
import { FramePlayer } from './frame-player.js';
import { JournalReading, journalSeriesAt } from './journal-reading.js';
import { byConnection, isRefusal, isRecordedToTheEnd, Pacer, scriptOf } from './script.js';
import { ReplayContext, type ConnectionPlayer, type PlayOptions } from './replay-context.js';
import { joinPages } from './whole-reply.js';

export interface ReplayTarget {
  readonly connect: TargetConnector;
  /** An opaque capture needs none. */
  readonly keys?: HolderKeys | undefined;
  /** Resolves once the action is in force. `text` has the values of its variables. */
  readonly act?: ((action: ActionStep['action'], text: string) => Promise<unknown>) | undefined;
}

/** Plays the dialers of a fixture against a live server: all connections together, in the order of the file. */
export async function playAsDialer(
  fixture: Fixture,
  target: ReplayTarget,
  options: PlayOptions,
): Promise<ReplayContext> {
  const context = new ReplayContext(fixture, 'dialer', options);
  const { judge } = context;
  const steps = judge ? joinPages(scriptOf(context)) : scriptOf(context);
  const scripts = byConnection(steps);
  const players = new Map<number, ConnectionPlayer>();
  const pacer = new Pacer(context);

  const open = async (step: Numbered, conn: number): Promise<boolean> => {
    const script = scripts.get(conn)!;
    const refusal = script.find(isRefusal);
    let socket: Socket;
    try {
      socket = await target.connect();
    } catch (error) {
      if (!refusal) context.report('error', step, `No connection. ${messageOf(error)}`);
      return refusal !== undefined;
    }
    if (refusal) {
      socket.destroy();
      context.report('different', refusal, 'The connection was accepted, and in the fixture it was refused');
    } else if (fixture.heading.opaque || !target.keys) players.set(conn, new BytePlayer(context, socket));
    else players.set(conn, Object.assign(new FramePlayer(context, socket, target.keys), { script }));
    return !refusal;
  };
  const play = async (step: Numbered): Promise<boolean> => {
    const timeoutMs = await pacer.before(step);
    if ('open' in step) return open(step, step.conn);
    if (!('action' in step)) return (await players.get(step.conn)?.play(step, timeoutMs)) ?? true;
    try {
      await target.act?.(step.action, 'text' in step ? String(context.bindings.fillValue(textType, step.text)) : '');
      return true;
    } catch (error) {
      if (!(error instanceof FanoutError)) throw error;
      const cause = context.masker.secrets.appearIn(error.message) ? 'Its message holds a secret' : error.message;
      context.report('error', step, `The action ${step.action} failed. ${cause}`);
      return false;
    }
  };
  const playAll = async (): Promise<boolean> => {
    for (let at = 0; at < steps.length;) {
      const series = judge ? journalSeriesAt(steps, at) : [];
      const player = series[0] && players.get(series[0].request.conn);
      if (judge && player instanceof FramePlayer) {
        if (!(await new JournalReading(context, judge, series, (request) => player.ask(request)).play())) return false;
        at += 2 * series.length;
      } else if (!(await play(steps[at++]!))) return false;
    }
    return true;
  };

  const action = steps.find((step) => 'action' in step);
  if (action && !target.act) {
    const text = `The fixture ${ACTIONS[action.action]}, which is done only to a temporary site, or through --hook`;
    if (judge) context.skipped = text;
    else context.report('error', action, text);
    return context;
  }
  let whole = true;
  try {
    whole = await playAll();
  } finally {
    // After a difference in a stream of bytes, the unused rest is not worth reporting.
    const reportUnused = (conn: number): boolean =>
      context.skipped === undefined &&
      isRecordedToTheEnd(context, scripts.get(conn)!) &&
      (whole || !fixture.heading.opaque);
    await Promise.all([...players].map(([conn, player]) => player.finish(conn, reportUnused(conn))));
  }
  return context;
}
