// What must work wherever the package is installed. It needs nothing from the test runner.
import { execFile } from 'node:child_process';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { freePorts } from '../../../src/support/ports.js';

export const ROOT = fileURLToPath(new URL('../../..', import.meta.url));
export const NAME = 'fanout-acf2';
const TSC = createRequire(import.meta.url).resolve('typescript/bin/tsc');

/** `npm run` describes its own project in the environment, which would steer the npm that we start. */
const OURS = /^(?:FANOUT_SITE|npm_(?:package|lifecycle|config_(?:local_prefix|prefix|global_prefix|loglevel)))/;

/** Gives its standard output. A failure's message has all its output. */
export async function run(cwd: string, program: string, ...args: string[]) {
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !OURS.test(name)));
  try {
    return (await promisify(execFile)(program, args, { cwd, env, maxBuffer: 1 << 26 })).stdout;
  } catch (error) {
    throw new Error(`${error.message}\n${error.stdout ?? ''}`, { cause: error });
  }
}

export function expectIn(output: string, pattern: RegExp) {
  if (!pattern.test(output)) throw new Error(`Expected ${pattern} in:\n${output}`);
}

/** With `quick`, a few cases and one fixture stand for them all. Gives each command's last line. */
export async function tryCommands(cwd: string, bin: string, installed: string, { quick = false } = {}) {
  const fixtures = join(installed, 'fixtures');
  const steps: [string[], RegExp][] = [
    [['init', '--port', `${await freePorts()}`], /^Made the site/],
    [['up', '--once'], /FOG201I/],
    [['conform', 'core', ...(quick ? ['--run', 'FRM-2'] : [])], /^\d+ cases: [1-9]\d* pass/m],
    [['replay', quick ? join(fixtures, 'logon-right.jsonl') : fixtures], /\b[1-9]\d* passed/],
  ];
  const lines: string[] = [];
  for (const [args, expected] of steps) {
    const output = await run(cwd, bin, ...args);
    expectIn(output, expected);
    lines.push(`${args[0]}: ${output.split('\n').findLast((line) => expected.test(line))}`);
  }
  return lines;
}

const PROGRAM = `import { days, openClient, returnCodeName, type CheckResult, type Client } from '${NAME}';
import { codePage, decodeFrame, DesCipher, encodeFrame, FrameReader, parseKey } from '${NAME}/protocol';

export const check = (client: Client): Promise<CheckResult> => client.checkPassword('ALICE', 'sample');
// @ts-expect-error A client needs its servers. If the types were missing, this would pass.
export const wrong = () => openClient({});

const [cipher, page] = [new DesCipher(parseKey('0123456789ABCDEF')), codePage(1047)];
const bytes = encodeFrame({ type: 'ping', echo: 'hello' }, { requestId: 1, sequence: 1, iv: new Uint8Array(8) }, cipher, page);
// @ts-expect-error It is a Buffer. If Node's types were missing, this would pass.
export const text: string = bytes;
new FrameReader().read(bytes, (frame) => {
  const message = decodeFrame(frame, cipher, page);
  console.log(message?.type === 'ping' && message.echo, bytes.length, returnCodeName(0), typeof days);
});
`;

/** Compiles and runs a strict program that uses both exports, and names no types of its own. */
export async function tryExports(project: string) {
  const compilerOptions = {
    ...{ module: 'NodeNext', target: 'ES2022', lib: ['ES2022'], types: [], skipLibCheck: false },
    ...{ strict: true, exactOptionalPropertyTypes: true, noUncheckedIndexedAccess: true },
  };
  writeFileSync(join(project, 'tsconfig.json'), JSON.stringify({ compilerOptions, files: ['main.mts'] }));
  writeFileSync(join(project, 'main.mts'), PROGRAM);
  await run(project, process.execPath, TSC);
  expectIn(await run(project, process.execPath, 'main.mjs'), /^hello 160 AS_OK function$/m);
}

export function filesIn(folder: string) {
  return readdirSync(folder, { recursive: true, encoding: 'utf8' });
}

export function manifestOf(folder: string) {
  return JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
}
