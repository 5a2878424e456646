// Standard input, and the prompts for secrets.
import { createInterface } from 'node:readline';
import { Writable } from 'node:stream';
import { FanoutError, UsageError } from '../../support/errors.js';
import { MAX_STREAM_BYTES, streamTooLong } from '../../support/files.js';
import { decodeText, isBlank, splitLines, textEncodingOf } from '../../support/text.js';

/** Far more than a password, a key or a subcommand has, so that their own rules can say what is wrong with one. */
const MAX_LINE_BYTES = 4096;
const [CR, LF] = [0x0d, 0x0a];

export async function readStandardInput(): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let bytes = 0;
  for await (const chunk of process.stdin as AsyncIterable<Buffer>) {
    if ((bytes += chunk.length) > MAX_STREAM_BYTES) throw streamTooLong('Standard input');
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

/** Closes a reader of standard input's lines at one that does not end. The signal then aborts, with the error to throw. */
export function limitLineLength(reader: NodeJS.EventEmitter & { close(): void }): AbortSignal {
  const tooLong = new AbortController();
  let unfinished = 0;
  const count = (chunk: Buffer): void => {
    const lastEnd = Math.max(chunk.lastIndexOf('\n'), chunk.lastIndexOf('\r'));
    unfinished = lastEnd < 0 ? unfinished + chunk.length : chunk.length - lastEnd - 1;
    if (unfinished <= MAX_LINE_BYTES) return;
    tooLong.abort(lineTooLong());
    reader.close();
  };
  process.stdin.on('data', count);
  reader.once('close', () => process.stdin.off('data', count));
  return tooLong.signal;
}

function lineTooLong(): FanoutError {
  return new FanoutError(`A line of standard input has more than ${MAX_LINE_BYTES} bytes. The rest was not read.`, {
    mend: 'Check what is piped or pasted into the command.',
  });
}

/** One secret for each prompt: asked without echo at a terminal, else a line each from standard input. */
export function readSecrets(...prompts: string[]): Promise<string[]> {
  return process.stdin.isTTY ? askSecrets(prompts) : readFirstLines(process.stdin, prompts.length);
}

/** It does not wait for the end of the input, since a program may keep the pipe open. */
export async function readFirstLines(input: AsyncIterable<Buffer>, count: number): Promise<string[]> {
  let bytes = Buffer.alloc(0);
  for await (const chunk of input) {
    bytes = Buffer.concat([bytes, chunk]);
    const end = endOfLines(bytes, count);
    if (end === undefined) continue;
    bytes = bytes.subarray(0, end);
    break;
  }
  return splitLines(decodeText(bytes, 'Standard input')).slice(0, count);
}

/** The offset after so many lines, if they have all come. */
function endOfLines(bytes: Buffer, count: number): number | undefined {
  const encoding = textEncodingOf(bytes);
  const width = encoding === 'UTF-8' ? 1 : 2;
  const unitAt = (at: number): number =>
    encoding === 'UTF-16BE' ? bytes.readUInt16BE(at) : bytes.readUIntLE(at, width);
  for (let at = 0, start = 0, lines = 0; at + width <= bytes.length; at += width) {
    const unit = unitAt(at);
    if (unit === CR || unit === LF) {
      const endsCrLf = unit === LF && at > 0 && unitAt(at - width) === CR;
      start = at + width;
      if (!endsCrLf && ++lines === count) return start;
    } else if (at - start >= MAX_LINE_BYTES) throw lineTooLong();
  }
  return undefined;
}

async function askSecrets(prompts: readonly string[]): Promise<string[]> {
  const output = new Writable({ write: (_chunk, _encoding, done) => done() });
  const input = createInterface({ input: process.stdin, output, terminal: true, historySize: 0, crlfDelay: Infinity });
  let interrupted = false;
  input.on('SIGINT', () => {
    interrupted = true;
    input.close();
  });
  const tooLong = limitLineLength(input);
  const lines = input[Symbol.asyncIterator]();
  const secrets: string[] = [];
  for (const prompt of prompts) {
    process.stderr.write(`${prompt}: `);
    const line = await lines.next();
    process.stderr.write('\n');
    if (line.done) break;
    secrets.push(line.value);
  }
  input.close();
  if (interrupted) throw new FanoutError('Interrupted.');
  if (secrets.length < prompts.length) tooLong.throwIfAborted();
  if (secrets.some((secret) => Buffer.byteLength(secret) > MAX_LINE_BYTES)) throw lineTooLong();
  return secrets;
}

/**
 * A terminal asks twice, since a typing mistake cannot be seen. With `mayBeEmpty`, a blank answer is passed on, for the
 * host's or the directory's own rules to judge.
 */
export async function readNewPassword({ mayBeEmpty = false } = {}): Promise<string> {
  const terminal = process.stdin.isTTY === true;
  const [password, again] = await readSecrets('New password', ...(terminal ? ['New password again'] : []));
  if (password === undefined || (isBlank(password) && !mayBeEmpty)) {
    throw new UsageError('No password was given.', { mend: 'Type it, or put it on standard input.' });
  }
  if (terminal && password !== again) throw new UsageError('The two new passwords differ. Nothing was changed.');
  return password;
}
