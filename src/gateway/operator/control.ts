// The operator's way in: one JSON question and one JSON answer on a socket in the site's own folder.
import { once } from 'node:events';
import { chmodSync, rmSync } from 'node:fs';
import { connect, createServer, type Socket } from 'node:net';
import type { NameListResult } from '../../config/name-list.js';
import type { Message, Reply } from '../../protocol/messages.js';
import { codeOf, FanoutError, messageOf } from '../../support/errors.js';
import { fileError } from '../../support/files.js';
import { formatMessage } from '../../support/message-ids.js';
import type { Site } from '../../support/site.js';
import type { RadiusConnectionDetails } from '../radius/ask.js';
import { socketPath, withSocketPath } from './control-path.js';
import type { GatewayStatus } from './status.js';

export interface OperatorResponse {
  readonly ok: boolean;
  /** Console messages. */
  readonly lines: readonly string[];
}

export interface ExclusionTest {
  readonly verdict: NameListResult;
  /** Whether the logonid stays local although the lists include it. */
  readonly privileged: boolean;
}

/** What one peer needs to connect. The key is no secret from the site's owner, who can read the member. */
export interface PeerConnectionDetails {
  readonly host: string;
  readonly port: number;
  readonly key: string;
  readonly codePage: string;
  readonly deadlineMs: number;
}

export type ConsoleLogon = Omit<Message<'logon'>, 'type'>;

/** What can be asked of a running gateway. */
export interface GatewayControls {
  status(): GatewayStatus;
  freshStatus(): Promise<GatewayStatus>;
  modify(text: string): Promise<OperatorResponse>;
  exctest(user: string): ExclusionTest;
  peerTerms(name: string): PeerConnectionDetails;
  /** Null if RADIUS on UDP is off, or no client has this machine's address. */
  radiusTerms(): RadiusConnectionDetails | null;
  /** A logon that needs no certificate. `argument` is a ConsoleLogon, as JSON. */
  logon(argument: string): Promise<Reply>;
}

interface ControlReply<Value> {
  readonly value: Value;
  readonly error?: string;
  readonly mend?: string;
}

export const NOT_ACTIVE = formatMessage({
  id: 'FOG046E',
  text: 'ASCLIENT is not active: no gateway is running on this site.',
});

/** As the argument of `status`, asks for `freshStatus`. A gateway of the first release ignores it. */
export const FRESH_STATUS = 'fresh';

const VERSION = 1;
const QUESTIONS: readonly (keyof GatewayControls)[] = [
  'status',
  'modify',
  'exctest',
  'peerTerms',
  'radiusTerms',
  'logon',
];
const MAX_QUESTION_LENGTH = 4096;
const ANSWER_MS = 30_000;

/** The caller must hold the site's lock: a socket that is already there is then a dead gateway's. */
export async function serveControls(site: Site, controls: GatewayControls): Promise<() => void> {
  const sockets = new Set<Socket>();
  const server = createServer({ allowHalfOpen: true }, (socket) => {
    sockets.add(socket);
    socket.on('close', () => sockets.delete(socket)).on('error', () => socket.destroy());
    socket.setTimeout(ANSWER_MS, () => socket.destroy());
    void answer(socket, controls);
  });
  const close = (): void => {
    server.close();
    for (const socket of sockets) socket.destroy();
    rmSync(socketPath(site), { force: true });
  };
  try {
    rmSync(socketPath(site), { force: true });
    await withSocketPath(site, (path) => once(server.listen(path), 'listening'));
    chmodSync(socketPath(site), 0o600);
  } catch (cause) {
    server.close();
    throw fileError('listen on', socketPath(site), cause);
  }
  // Running out of descriptors fails one accept, and must not end the process.
  server.on('error', () => undefined);
  return close;
}

/** Resolves to undefined if no gateway is running on the site. */
export async function askGateway<Name extends keyof GatewayControls>(
  site: Site,
  name: Name,
  argument = '',
): Promise<Awaited<ReturnType<GatewayControls[Name]>> | undefined> {
  let text: string;
  try {
    text = await withSocketPath(site, (path) => exchange(path, JSON.stringify({ version: VERSION, name, argument })));
  } catch (cause) {
    if (codeOf(cause) === 'ENOENT' || codeOf(cause) === 'ECONNREFUSED') return undefined;
    throw fileError('reach the gateway through', socketPath(site), cause);
  }
  const { value, error, mend } = JSON.parse(text) as ControlReply<Awaited<ReturnType<GatewayControls[Name]>>>;
  if (error !== undefined) throw new FanoutError(error, { mend });
  return value;
}

export async function askRunningGateway<Name extends keyof GatewayControls>(
  site: Site,
  name: Name,
  argument = '',
): Promise<Awaited<ReturnType<GatewayControls[Name]>>> {
  const value = await askGateway(site, name, argument);
  if (value === undefined) throw notActiveError();
  return value;
}

export function notActiveError(): FanoutError {
  return new FanoutError(NOT_ACTIVE, { mend: 'Start it with "fanout gateway" or "fanout up".' });
}

async function exchange(path: string, question: string): Promise<string> {
  const socket = connect(path).end(question);
  socket.setTimeout(ANSWER_MS, () => socket.destroy(new Error(`no answer came within ${ANSWER_MS / 1000} seconds`)));
  const text = await readToEnd(socket, Infinity);
  if (text === '') throw new Error('it closed the connection without an answer');
  return text;
}

async function answer(socket: Socket, controls: GatewayControls): Promise<void> {
  try {
    const { version, name, argument } = JSON.parse(await readToEnd(socket, MAX_QUESTION_LENGTH)) as Record<
      string,
      unknown
    >;
    const question = QUESTIONS.find((known) => known === name);
    if (version !== VERSION || !question) {
      throw new Error('The running gateway is of another release than this command. Restart it.');
    }
    const method = question === 'status' && argument === FRESH_STATUS ? 'freshStatus' : question;
    socket.end(JSON.stringify({ value: await controls[method](String(argument)) }));
  } catch (error) {
    socket.end(
      JSON.stringify({ error: messageOf(error), mend: error instanceof FanoutError ? error.mend : undefined }),
    );
  }
}

function readToEnd(socket: Socket, maxLength: number): Promise<string> {
  return new Promise((resolve, reject) => {
    let text = '';
    socket.setEncoding('utf8').on('data', (chunk: string) => {
      if (text.length + chunk.length > maxLength) reject(new Error('The command is too long.'));
      else text += chunk;
    });
    socket.on('end', () => resolve(text)).on('error', reject);
  });
}
