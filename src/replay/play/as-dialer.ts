import type { Socket } from 'node:net';
import { messageOf } from '../../support/errors.js';
import type { TargetConnector } from '../connections/verified.js';
import type { Fixture, Numbered } from '../fixture/format.js';
import type { HolderKeys } from '../frames/passive-reader.js';
import { BytePlayer } from './byte-player.js';
import { FramePlayer } from './frame-player.js';
import { byConnection, isRefusal, isRecordedToTheEnd, Pacer, scriptOf } from './script.js';
import { ReplayContext, type ConnectionPlayer, type PlayOptions } from './replay-context.js';

export interface ReplayTarget {
  readonly connect: TargetConnector;
  /** An opaque capture needs none. */
  readonly keys?: HolderKeys | undefined;
  /** Only a temporary site offers this. */
  readonly stopCore?: (() => Promise<void>) | undefined;
}

/** Plays the dialers of a fixture against a live server: all connections together, in the order of the file. */
export async function playAsDialer(
  fixture: Fixture,
  target: ReplayTarget,
  options: PlayOptions,
): Promise<ReplayContext> {
  const context = new ReplayContext(fixture, 'dialer', options);
  const steps = scriptOf(context);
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
    await target.stopCore?.();
    return true;
  };

  const action = steps.find((step) => 'action' in step);
  if (action && !target.stopCore) {
    context.report('error', action, 'The fixture stops the core, which is done only to a temporary site');
    return context;
  }
  let whole = true;
  try {
    for (const step of steps) if (!(whole = await play(step))) break;
  } finally {
    // After a difference in a stream of bytes, the unused rest is not worth reporting.
    const reportUnused = (conn: number): boolean =>
      isRecordedToTheEnd(context, scripts.get(conn)!) && (whole || !fixture.heading.opaque);
    await Promise.all([...players].map(([conn, player]) => player.finish(conn, reportUnused(conn))));
  }
  return context;
}
