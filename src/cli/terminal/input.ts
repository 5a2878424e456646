// Standard input, and the prompts for secrets.
import { createInterface } from 'node:readline';
import { Writable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { FanoutError, UsageError } from '../../support/errors.js';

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

/**
 * A terminal asks twice, since a typing mistake cannot be seen. With `mayBeEmpty`, an empty answer is passed on, for the
 * host's or the directory's own rules to judge.
 */
export async function readNewPassword({ mayBeEmpty = false } = {}): Promise<string> {
  const terminal = process.stdin.isTTY === true;
  const [password, again] = await readSecrets('New password', ...(terminal ? ['New password again'] : []));
  if (password === undefined || (password === '' && !mayBeEmpty)) {
    throw new UsageError('No password was given.', { mend: 'Type it, or put it on standard input.' });
  }
  if (terminal && password !== again) throw new UsageError('The two new passwords differ. Nothing was changed.');
  return password;
}
