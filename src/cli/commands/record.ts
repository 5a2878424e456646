import { Option, type Command } from 'commander';
import type { ReplayEndpoint } from '../../replay/connections/verified.js';
import { LINKS, type FixtureHeading, type LinkName } from '../../replay/fixture/format.js';
import { LineFile } from '../../replay/fixture/line-file.js';
import { startRecorder, warningFor } from '../../replay/record/recorder.js';
import { DEFAULT_HOLD_MS } from '../../replay/record/step-writer.js';
import { untilAborted } from '../../support/async.js';
import { messageOf, UsageError } from '../../support/errors.js';
import { endpoint } from '../../support/ports.js';
import { openSite } from '../arguments/site.js';
import { connectionsFor } from '../fixtures/connections.js';
import { addTrustFlags, endpointOption, RECORDER_PORT, secondsOption, type TrustFlags } from '../fixtures/flags.js';
import { print, warn } from '../terminal/output.js';
import { stopSignal } from '../terminal/signals.js';

interface RecordFlags extends TrustFlags {
  readonly link: LinkName;
  readonly listen: ReplayEndpoint;
  readonly target?: ReplayEndpoint;
  readonly title?: string;
  readonly force?: boolean;
  readonly keepUndecodable?: boolean;
  readonly keepUnknownNames?: boolean;
  readonly hold: number;
  readonly keyLog?: string;
  readonly opaque?: boolean;
  readonly plain?: boolean;
}

export function define(command: Command): void {
  command
    .argument('<file>', 'the fixture to write, such as logon.jsonl')
    .addOption(new Option('--link <link>', 'whom the recorder stands in front of').choices(LINKS).default('core'))
    .addOption(
      new Option('--listen <[host:]port>', 'where the dialer is to connect')
        .argParser(endpointOption)
        .default({ host: '127.0.0.1', port: RECORDER_PORT }, `127.0.0.1:${RECORDER_PORT}`),
    )
    .option('--target <[host:]port>', 'the real acceptor (default: as in ASCPRM00)', endpointOption)
    .option('--title <text>', 'what the conversation shows')
    .option('--force', 'replace the file if it exists')
    .option('--keep-undecodable', 'keep the bytes of frames and fields that cannot be decoded; they may hold secrets')
    .option('--keep-unknown-names', "keep names that prove to be no user's; one may be a mistyped password")
    .addOption(
      new Option('--hold <seconds>', 'how long a line with a password may wait for its reply')
        .argParser(secondsOption)
        .default(DEFAULT_HOLD_MS, String(DEFAULT_HOLD_MS / 1000)),
    )
    .addOption(new Option('--key-log <file>', 'append the TLS secrets, for Wireshark').conflicts('plain'))
    .option('--opaque', 'capture any dialect as raw bytes, secrets included')
    .addOption(
      new Option('--plain', 'with --opaque: plain TCP, not TLS').conflicts(['ca', 'clientCert', 'serverCert']),
    );
  addTrustFlags(command).action((file: string, flags: RecordFlags) => record(file, flags, command));
}

async function record(path: string, flags: RecordFlags, command: Command): Promise<void> {
  if (flags.plain && !flags.opaque)
    throw new UsageError('--plain needs --opaque: our own protocol runs only inside TLS.');
  const heading = headingOf(flags);
  const files: { fixture?: LineFile; keyLog?: LineFile } = {};
  const onKeyLog = (line: Buffer): void => {
    try {
      files.keyLog?.write(line.toString().trimEnd());
    } catch (error) {
      warn({ id: 'FOX005E', text: messageOf(error) });
    }
  };
  const connections = connectionsFor(
    heading,
    () => openSite(command),
    flags,
    flags.keyLog === undefined ? undefined : onKeyLog,
  );
  const target = flags.target ?? connections.address();
  if (target.port === flags.listen.port && [target.host, '0.0.0.0', '::'].includes(flags.listen.host)) {
    throw new UsageError(`The recorder would connect to itself, at ${endpoint(target.host, target.port)}.`, {
      mend: 'Name the real acceptor with --target.',
    });
  }

  const stopped = stopSignal();
  const recorder = await startRecorder({
    ...flags,
    heading,
    holdMs: flags.hold,
    startListener: connections.listener(flags.listen, true),
    connect: connections.connector(target),
    openFile: () => {
      if (flags.keyLog !== undefined) files.keyLog = new LineFile(flags.keyLog, 'append');
      const fixture = (files.fixture = new LineFile(path, flags.force ? 'replace' : 'refuse'));
      return (line) => fixture.write(line);
    },
    onTrouble: (kind, text) =>
      warn(
        kind === 'target'
          ? { id: 'FOX004W', text: `No connection to the target. ${text}` }
          : { id: 'FOX005E', text: `${text} The recording stops here; traffic goes on.` },
      ),
  });
  const warning = warningFor({ ...flags, heading });
  if (warning) warn({ id: 'FOX006W', text: `${path}: ${warning}` });
  if (flags.keyLog !== undefined) {
    warn({
      id: 'FOX007W',
      text: `TLS secrets go to ${flags.keyLog}. With it and a packet capture, anyone can read the passwords.`,
    });
  }
  const route = `${endpoint(flags.listen.host, recorder.port)} for ${endpoint(target.host, target.port)}`;
  print({ id: 'FOX001I', text: `Listening on ${route}, recording to ${path}. Stop with Ctrl-C.` });

  await untilAborted(stopped);
  const { connections: count, lines, whole } = await recorder.stop();
  files.fixture?.close();
  files.keyLog?.close();
  print({ id: 'FOX002I', text: `${path}: ${count} connections, ${lines} lines${whole ? '' : ', cut short'}.` });
  if (!whole) process.exitCode = 1;
}

function headingOf({ link, opaque, plain, ca, title }: RecordFlags): Pick<FixtureHeading, 'link' | 'opaque' | 'title'> {
  if (!opaque) return { link, title };
  return { link: plain || ca !== undefined ? undefined : link, opaque: plain ? 'tcp' : 'tls', title };
}
