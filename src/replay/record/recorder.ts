import type { Socket } from 'node:net';
import type { Side } from '../../protocol/states.js';
import { messageOf } from '../../support/errors.js';
import type { StartListener, TargetConnector, AcceptedConnection } from '../connections/verified.js';
import { REVISION } from '../../protocol/messages.js';
import { END_LINE, FIXTURE_VERSION, formatLine, type FixtureHeading, type FixtureStep } from '../fixture/format.js';
import { FrameStepWriter, opaqueStepWriter } from './step-writer.js';
import type { StepWriter, StepWriterOptions, ConnectionRecording } from './step-writer.js';

export const OPAQUE_WARNING = 'This file holds secrets: every byte that went by, passwords included.';
export const UNDECODABLE_WARNING = 'This file may hold secrets: bytes that could not be decoded are kept in it.';

/** After one end has closed, how long the other may stay silent and open. */
const HALF_OPEN_MS = 30_000;

export interface TrafficRecorderOptions extends StepWriterOptions {
  readonly entrance: StartListener;
  readonly exit: TargetConnector;
  readonly heading: Pick<FixtureHeading, 'link' | 'opaque' | 'title'>;
  /** Gives the function that writes a line. Called once the port is ours, so a failure to listen costs no file. */
  readonly openFile: () => (line: string) => void;
  /** A connection to the target failed, or the file cannot be written. Traffic goes on. */
  readonly onTrouble: (kind: 'target' | 'file', text: string) => void;
}

export interface TrafficRecorder {
  readonly port: number;
  /** Closes every connection and ends the file. `whole` is false if some lines could not be written. */
  readonly stop: () => Promise<{ readonly connections: number; readonly lines: number; readonly whole: boolean }>;
}

export function warningFor({
  heading,
  keepUndecodable,
}: Pick<TrafficRecorderOptions, 'heading' | 'keepUndecodable'>): string | undefined {
  if (heading.opaque) return OPAQUE_WARNING;
  return keepUndecodable ? UNDECODABLE_WARNING : undefined;
}

/** Passes bytes through unchanged, and writes down what they say. */
export async function startRecorder(options: TrafficRecorderOptions): Promise<TrafficRecorder> {
  const stopping = new AbortController();
  const relays = new Set<Promise<void>>();
  const stoppers = new Set<() => void>();
  const totals = { connections: 0, lines: 0, whole: true };
  const writeStep = (step: FixtureStep): void => write(formatLine(step));
  const transcript = options.heading.opaque ? opaqueStepWriter(writeStep) : new FrameStepWriter(writeStep, options);

  const entrance = await options.entrance((visitor) => {
    totals.connections++;
    const relay = relayOne(visitor, transcript, options, { stoppers, stopping: stopping.signal });
    relays.add(relay);
    void relay.then(() => relays.delete(relay));
  });
  let writeLine: (line: string) => void;
  try {
    writeLine = options.openFile();
  } catch (error) {
    entrance.close();
    throw error;
  }

  // A full disk must not stop logons. Nothing is written after a gap, so the file reads as cut short.
  function write(line: string): void {
    if (!totals.whole) return;
    try {
      writeLine(line);
      totals.lines++;
    } catch (error) {
      totals.whole = false;
      options.onTrouble('file', messageOf(error));
    }
  }

  const recorded = new Date().toISOString();
  const revision = options.heading.opaque ? undefined : REVISION;
  write(
    formatLine({
      fanoutFixture: FIXTURE_VERSION,
      revision,
      ...options.heading,
      recorded,
      warning: warningFor(options),
    }),
  );
  return {
    port: entrance.port,
    stop: async () => {
      entrance.close();
      stopping.abort();
      for (const stop of stoppers) stop();
      await Promise.all(relays);
      transcript.flush();
      write(END_LINE);
      return totals;
    },
  };
}

interface Stop {
  readonly stoppers: Set<() => void>;
  readonly stopping: AbortSignal;
}

async function relayOne(
  visitor: AcceptedConnection,
  transcript: StepWriter,
  options: TrafficRecorderOptions,
  stop: Stop,
): Promise<void> {
  const dialer = visitor.socket;
  const witness = firstCloseOnly(transcript.open(visitor.name, visitor.keys));
  dialer.allowHalfOpen = true;
  let acceptor: Socket;
  try {
    acceptor = await options.exit();
  } catch (error) {
    options.onTrouble('target', messageOf(error));
    witness.close('acceptor', 'refused');
    dialer.destroy();
    return;
  }
  const cut = (): void => {
    witness.close('recorder', 'reset');
    dialer.destroy();
    acceptor.destroy();
  };
  const done = Promise.all([pump('dialer', dialer, acceptor, witness), pump('acceptor', acceptor, dialer, witness)]);
  stop.stoppers.add(cut);
  if (stop.stopping.aborted) cut();
  await done;
  stop.stoppers.delete(cut);
  witness.finish();
}

/** Resolves when the source has closed. */
function pump(from: Side, source: Socket, sink: Socket, witness: ConnectionRecording): Promise<void> {
  source.allowHalfOpen = true;
  source.on('data', (chunk: Buffer) => witness.data(from, chunk));
  source.once('end', () => {
    witness.close(from, 'end');
    sink.setTimeout(HALF_OPEN_MS, () => sink.destroy());
  });
  source.pipe(sink);
  return new Promise((resolve) => {
    const closed = (): void => {
      witness.close(from, 'reset');
      // What the source sent before it broke, such as an ERROR frame, is still delivered.
      sink.resume().destroySoon();
      resolve();
    };
    if (source.closed) closed();
    else source.once('close', closed);
  });
}

function firstCloseOnly(witness: ConnectionRecording): ConnectionRecording {
  let closed = false;
  return {
    ...witness,
    close: (from, how) => {
      if (!closed) witness.close(from, how);
      closed = true;
    },
  };
}
