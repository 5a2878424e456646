import { setMaxListeners } from 'node:events';
import type { Socket } from 'node:net';
import type { Side } from '../../protocol/states.js';
import { messageOf } from '../../support/errors.js';
import type { StartListener, TargetConnector, AdmittedConnection } from '../connections/verified.js';
import { REVISION } from '../../protocol/messages.js';
import { END_LINE, FIXTURE_VERSION, formatLine, type FixtureHeading, type FixtureStep } from '../fixture/format.js';
import { FrameStepWriter, opaqueStepWriter } from './step-writer.js';
import type { StepWriter, StepWriterOptions, ConnectionRecording } from './step-writer.js';

export const OPAQUE_WARNING = 'This file holds secrets: every byte that went by, passwords included.';
export const UNDECODABLE_WARNING = 'This file may hold secrets: bytes that could not be decoded are kept in it.';

/** After one end has closed, how long the other may stay silent and open. */
const HALF_OPEN_MS = 30_000;

export interface TrafficRecorderOptions extends StepWriterOptions {
  readonly startListener: StartListener;
  readonly connect: TargetConnector;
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
  // Each open connection listens for it.
  setMaxListeners(0, stopping.signal);
  const relays = new Set<Promise<void>>();
  const totals = { connections: 0, lines: 0, whole: true };
  const writeStep = (step: FixtureStep): void => write(formatLine(step));
  const stepWriter = options.heading.opaque ? opaqueStepWriter(writeStep) : new FrameStepWriter(writeStep, options);

  const listener = await options.startListener((accepted) => {
    totals.connections++;
    const relay = relayOne(accepted, stepWriter, options, stopping.signal);
    relays.add(relay);
    void relay.then(() => relays.delete(relay));
  });
  let writeLine: (line: string) => void;
  try {
    writeLine = options.openFile();
  } catch (error) {
    listener.close();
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
    port: listener.port,
    stop: async () => {
      listener.close();
      stopping.abort();
      await Promise.all(relays);
      stepWriter.flush();
      write(END_LINE);
      return totals;
    },
  };
}

async function relayOne(
  accepted: AdmittedConnection,
  stepWriter: StepWriter,
  options: TrafficRecorderOptions,
  stopping: AbortSignal,
): Promise<void> {
  const dialer = accepted.socket;
  const recording = firstCloseOnly(stepWriter.open(accepted.name, accepted.keys));
  dialer.allowHalfOpen = true;
  let acceptor: Socket;
  try {
    acceptor = await options.connect();
  } catch (error) {
    options.onTrouble('target', messageOf(error));
    recording.close('acceptor', 'refused');
    dialer.destroy();
    return;
  }
  const cut = (): void => {
    recording.close('recorder', 'reset');
    dialer.destroy();
    acceptor.destroy();
  };
  const done = Promise.all([
    pump('dialer', dialer, acceptor, recording),
    pump('acceptor', acceptor, dialer, recording),
  ]);
  stopping.addEventListener('abort', cut);
  if (stopping.aborted) cut();
  await done;
  stopping.removeEventListener('abort', cut);
  recording.finish();
}

/** Resolves when the source has closed. */
function pump(from: Side, source: Socket, sink: Socket, recording: ConnectionRecording): Promise<void> {
  source.allowHalfOpen = true;
  source.on('data', (chunk: Buffer) => recording.data(from, chunk));
  source.once('end', () => {
    recording.close(from, 'end');
    sink.setTimeout(HALF_OPEN_MS, () => sink.destroy());
  });
  source.pipe(sink);
  return new Promise((resolve) => {
    const closed = (): void => {
      recording.close(from, 'reset');
      // What the source sent before it broke, such as an ERROR frame, is still delivered.
      sink.resume().destroySoon();
      resolve();
    };
    if (source.closed) closed();
    else source.once('close', closed);
  });
}

function firstCloseOnly(recording: ConnectionRecording): ConnectionRecording {
  let closed = false;
  return {
    ...recording,
    close: (from, how) => {
      if (!closed) recording.close(from, how);
      closed = true;
    },
  };
}
