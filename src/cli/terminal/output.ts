import { createInterface } from 'node:readline';
import { Writable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { InvalidArgumentError, type Command } from 'commander';
import { FanoutError, UsageError } from '../../support/errors.js';
import { formatMessage, type CodedMessage } from '../../support/message-ids.js';
import { Site } from '../../support/site.js';

export function print(...lines: (string | CodedMessage)[]): void {
  if (lines.length > 0) process.stdout.write(`${lines.map(textOf).join('\n')}\n`);
}

/** For notices and progress, which must stay out of a pipe's data. */
export function warn(line: string | CodedMessage): void {
  process.stderr.write(`${textOf(line)}\n`);
}

function textOf(line: string | CodedMessage): string {
  return typeof line === 'string' ? line : formatMessage(line);
}

export function printJson(value: unknown): void {
  print(JSON.stringify(value, null, 2));
}

export function siteFolder(command: Command): string {
  return command.optsWithGlobals<{ site?: string }>().site ?? (process.env.FANOUT_SITE || 'site');
}

export function openSite(command: Command): Site {
  return Site.open(siteFolder(command));
}

/** A parser for an option that takes a whole number. */
export function wholeNumber(min: number, max: number): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= min && Number(text) <= max) return Number(text);
    throw new InvalidArgumentError(`It takes a whole number from ${min} to ${max}.`);
  };
}

export function readStandardInput(): Promise<Buffer> {
  return buffer(process.stdin);
}

/** One secret for each prompt: asked without echo at a terminal, else a line each from standard input. */
export async function readSecrets(...prompts: string[]): Promise<string[]> {
  const terminal = process.stdin.isTTY === true;
  const mute = new Writable({ write: (_chunk, _encoding, done) => done() });
  const input = createInterface({ input: process.stdin, output: mute, terminal, historySize: 0, crlfDelay: Infinity });
  let interrupted = false;
  input.on('SIGINT', () => {
    interrupted = true;
    input.close();
  });
  const lines = input[Symbol.asyncIterator]();
  const secrets: string[] = [];
  for (const prompt of prompts) {
    if (terminal) process.stderr.write(`${prompt}: `);
    const line = await lines.next();
    if (terminal) process.stderr.write('\n');
    if (line.done) break;
    // PowerShell puts a byte-order mark before what it pipes.
    secrets.push(secrets.length === 0 ? line.value.replace(/^\uFEFF/, '') : line.value);
  }
  input.close();
  if (interrupted) throw new FanoutError('Interrupted.');
  return secrets;
}

/** At a terminal, where nobody sees a slip of the finger. */
export async function askNewPassword(): Promise<string> {
  const [first, second] = await readSecrets('New password', 'New password again');
  if (first !== undefined && first === second) return first;
  throw new UsageError('The two new passwords differ. Nothing was changed.');
}

/** Aborts at the first SIGINT or SIGTERM. Later ones are ignored, since npm passes on a Ctrl-C that we also got. */
export function stopSignal(): AbortSignal {
  const controller = new AbortController();
  for (const name of ['SIGINT', 'SIGTERM']) process.on(name, () => controller.abort());
  return controller.signal;
}

export function untilAborted(signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    if (signal.aborted) resolve();
    else signal.addEventListener('abort', () => resolve(), { once: true });
  });
}
