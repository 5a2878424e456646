// Real listeners, recorders and players on loopback, with a handler in place of a core.
import { onTestFinished } from 'vitest';
import { DEFAULT_CODE_PAGE } from '../../src/protocol/ebcdic.js';
import { verifiedListener, verifiedConnector } from '../../src/replay/connections/verified.js';
import { parseFixture } from '../../src/replay/fixture/read.js';
import { playAsAcceptor } from '../../src/replay/play/as-acceptor.js';
import { playAsDialer } from '../../src/replay/play/as-dialer.js';
import { describeProblem } from '../../src/replay/play/outcome.js';
import { startRecorder } from '../../src/replay/record/recorder.js';
import { silentLog } from '../../src/support/log.js';
import { AccessList } from '../../src/transport/access.js';
import { dial } from '../../src/transport/dial.js';
import { listen } from '../../src/transport/listener.js';
import type { Handler } from '../../src/transport/session.js';
import { pki } from '../harness/pki.js';

export const host = '127.0.0.1';
export const holder = { name: 'SYSA', addresses: [host], key: pki.key };
export const SLOW = { timeout: 20_000 };

const cleanups: (() => unknown)[] = [];

/** A test's cleanups run together when it ends, since one may wait for a connection that another closes. */
export function later(cleanup: () => unknown) {
  if (cleanups.push(cleanup) > 1) return;
  onTestFinished(async () => void (await Promise.all(cleanups.splice(0).map((each) => each()))));
}

export async function serve(handle: Handler, holders = [holder]) {
  const access = new AccessList('platform', holders);
  const listener = await listen({ host, port: 0, credentials: pki.core, access, handle, log: silentLog });
  later(() => listener.close());
  return listener;
}

/** Accepts "Right-1" for anyone but NOBODY and names with a digit. */
export const checker: Handler = (request) => {
  if (request.type !== 'checkPassword') return { type: 'result', code: 0 };
  if (/NOBODY|\d/i.test(request.user)) return { type: 'verdict', code: 2 };
  return { type: 'verdict', code: request.password === 'Right-1' ? 0 : 1 };
};

export const destination = (port: number) => ({ host, port, credentials: pki.platform, peerRole: 'core' as const });
export const connect = (port: number, options = {}) =>
  dial({ ...destination(port), key: pki.key, codePage: DEFAULT_CODE_PAGE, ...options });
export const listener = (options = {}) =>
  verifiedListener({
    host,
    port: 0,
    credentials: pki.core,
    access: () => new AccessList('platform', [holder]),
    onRefusal: () => {},
    ...options,
  });

export async function recorderFor(port: number, options = {}) {
  const lines: string[] = [];
  const troubles: string[] = [];
  const recorder = await startRecorder({
    startListener: listener(),
    connect: verifiedConnector(destination(port)),
    heading: { link: 'core' },
    holdMs: 60_000,
    openFile: () => (line) => lines.push(line),
    onTrouble: (_kind, text) => troubles.push(text),
    ...options,
  });
  let stopped;
  const stop = async () => {
    await (stopped ??= recorder.stop());
    return `${lines.join('\n')}\n`;
  };
  later(stop);
  return { port: recorder.port, lines, troubles, stop };
}

/** Records one connection to a listener with this handler. */
export async function record(handle: Handler, talk: (session) => Promise<unknown>, options = {}, dialing = {}) {
  const recorder = await recorderFor((await serve(handle)).port, options);
  const session = await connect(recorder.port, dialing);
  await talk(session);
  await session.close();
  return recorder.stop();
}

export const parse = (text: string) => parseFixture(Buffer.from(text), 'test.jsonl');
export const messagesIn = (text: string) =>
  parse(text).steps.flatMap((step) => ('message' in step ? [step.message] : []));

const playOptions = ({ values = {}, ...rest }) => ({
  timeScale: 0,
  timeoutMs: 20_000,
  ...rest,
  values: new Map(Object.entries<string>(values)),
});
const withReport = (context) => Object.assign(context, { report: context.problems.map(describeProblem) });

export async function replay(text: string, handle: Handler, options = {}) {
  const { port } = await serve(handle);
  return replayTo(text, { connect: verifiedConnector(destination(port)), keys: { key: pki.key } }, options);
}

export async function replayTo(text: string, target, options = {}) {
  return withReport(await playAsDialer(parse(text), target, playOptions(options)));
}

export async function standIn(text: string, options = {}, startListener = listener()) {
  let done;
  const port = await new Promise<number>((resolve) => {
    done = playAsAcceptor(parse(text), startListener, playOptions(options), resolve).then(withReport);
  });
  return { port, done };
}

const greeting = (conn: number) => [
  { conn, open: 'SYSA' },
  { conn, from: 'dialer', message: { type: 'hello', minVersion: 1, maxVersion: 1, role: 'platform', ccsid: 1047 } },
  {
    conn,
    from: 'acceptor',
    message: { type: 'welcome', version: 1, role: 'core', ccsid: 1047, sessionKey: `\${key${conn}}`, maxInFlight: 256 },
  },
];

/** A fixture as a person would write it: a greeted connection for each list of steps. The first step is line 5. */
export function handWritten(...connections: object[][]) {
  const steps = connections.flatMap((own, index) => [
    ...greeting(index + 1),
    ...own.map((step) => ({ conn: index + 1, ...step })),
  ]);
  return [{ fanoutFixture: 1, link: 'core' }, ...steps, { end: true }]
    .map((line) => `${JSON.stringify(line)}\n`)
    .join('');
}

export const ask = (id: number, message: object, rest = {}) => ({ from: 'dialer', id, message, ...rest });
export const answer = (id: number, message: object, rest = {}) => ({ from: 'acceptor', id, message, ...rest });
export const check = (user: string, password: string) => ({ type: 'checkPassword' as const, user, password });
