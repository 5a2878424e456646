// Follows a page of docs/guides as its reader would. Commands, files and expected output are all read from the page.
//
// A block's first line says what it is:
//   ```console              Commands follow "$ ", and go on in lines that follow "> ". Each other line must be among those
//                           that the command prints, with "…" for any text.
//   ```LANGUAGE file=PATH   The reader writes this file. With append=PATH, adds it to the file.
//   ```json merge=PATH      The reader puts these settings in the file.
//   ```text host            Typed on z/OS, so it cannot be run here.
//   ```text                 A drawing.
import { appendFileSync, readFileSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect } from 'vitest';
import { shellWord } from '../../src/cli/terminal/output.js';
import { startProcess, type RunningProcess } from './processes.js';
import { scratch } from './scratch.js';
import { eventually } from './wait.js';

const MAIN = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url));
/** These run until they are stopped. One is ready when it has printed the last line that the page shows. */
const SERVER = /^(fanout (up|core|gateway)( --site \S+)?|node \S+)$/;
/** These change nothing, and show what a server may still be doing, so they are repeated as a reader would. */
const QUESTION = /^(fanout (status|links(?! adopt)|admin (status|user|audit|exceptions))|grep)\b/;

export interface GuideOptions {
  /** All that differs from the page, such as addresses and ports. */
  adapt?: (page: string) => string;
  /** Fills in what the reader copies from an earlier command's output. */
  complete?: (command: string) => string;
  /** What the reader types at a command's prompt. */
  typed?: (command: string) => string;
  /** A command must end with status 1 if the output on the page matches this, and otherwise with 0. */
  failure?: RegExp;
  /** By heading: what has happened by then, outside the page's commands. */
  before?: Record<string, () => unknown>;
}

function commandsIn(block: string) {
  return block
    .split(/^\$ /m)
    .slice(1)
    .map((text) => {
      const [first, ...rest] = text.trimEnd().split('\n');
      const more = rest.filter((line) => line.startsWith('> '));
      const shown = rest.slice(more.length).filter((line) => line !== '');
      return { command: [first, ...more.map((line) => line.slice(2))].join('\n'), shown };
    });
}

const linePattern = (line: string) =>
  new RegExp(
    `^ *${line
      .trim()
      .replace(/[$()*+.?[\\\]^{|}]/g, '\\$&')
      .replace(/ *… */g, '.*')
      .replace(/ +/g, ' +')} *$`,
    'm',
  );

/** Moves the default ports of a page's site to `port` and the next two. */
export const onPorts = (page: string, port: number) =>
  page
    .replace(/\b345([123])\b/g, (_, last) => String(port + Number(last) - 1))
    .replace(/^\$ fanout (conform )?init/gm, `$& --port ${port}`);

/** Somebody with an empty folder, and with `fanout` on the path. */
export class GuideReader {
  readonly folder = scratch();
  /** What each command printed when it last ran. */
  readonly printed = new Map<string, string>();
  #servers = new Map<string, RunningProcess>();
  #bin = scratch();

  constructor() {
    for (const [name, words] of Object.entries({ fanout: [process.execPath, MAIN], node: [process.execPath] })) {
      writeFileSync(join(this.#bin, name), `#!/bin/sh\nexec ${words.map(shellWord).join(' ')} "$@"\n`, { mode: 0o700 });
    }
  }

  path(name: string) {
    return join(this.folder, name);
  }

  shell(command: string, typed = '') {
    const env = { PATH: this.#bin + delimiter + process.env.PATH, FANOUT_SITE: 'site', NODE_EXTRA_CA_CERTS: '' };
    return startProcess('bash', ['-eo', 'pipefail', '-c', command], { cwd: this.folder, env, input: `${typed}\n` });
  }

  async start(command: string, ready: string | RegExp) {
    const server = this.shell(`exec ${command}`);
    this.#servers.set(command, server);
    await server.waitFor(ready);
    return server;
  }

  /** Stops the server that this command started, or all of them. */
  async stop(command?: string) {
    for (const one of command ? [command] : [...this.#servers.keys()].reverse()) {
      await this.#servers.get(one)!.stop();
      this.#servers.delete(one);
    }
  }

  async follow(name: string, options: GuideOptions = {}) {
    const { adapt = (page) => page, before = {} } = options;
    const page = readFileSync(new URL(`../../docs/guides/${name}`, import.meta.url), 'utf8');
    const headings: string[] = [];
    let commands = 0;
    for (const [, heading, kind, block] of adapt(page).matchAll(/^#+ ([^\n]*)$|^```([^\n]*)\n(.*?)^```$/gms)) {
      if (heading) {
        headings.push(heading);
        await before[heading]?.();
      } else if (kind === 'console') {
        for (const { command, shown } of commandsIn(block)) {
          await this.#run(command, shown, options);
          commands++;
        }
      } else if (kind !== 'text' && kind !== 'text host') this.#write(kind, block);
    }
    expect(headings).toEqual(expect.arrayContaining(Object.keys(before)));
    expect(commands).toBe(page.match(/^ *\$ /gm)!.length);
  }

  #write(kind: string, block: string) {
    const [, how, name] = /^\w+ (file|append|merge)=(\S+)$/.exec(kind) ?? expect.unreachable(`a block of "${kind}"`);
    const path = this.path(name);
    if (how === 'file') writeFileSync(path, block);
    else if (how === 'append') appendFileSync(path, block);
    else writeFileSync(path, JSON.stringify({ ...JSON.parse(readFileSync(path, 'utf8')), ...JSON.parse(block) }));
  }

  async #run(command: string, shown: string[], { complete, typed, failure }: GuideOptions) {
    const check = (output: string) => {
      this.printed.set(command, output);
      for (const line of shown) expect(output, command).toMatch(linePattern(line));
    };
    if (SERVER.test(command)) {
      const server = await this.start(command, linePattern(shown.at(-1)!));
      return eventually(() => check(server.output()));
    }
    const attempt = async () => {
      const running = this.shell(complete?.(command) ?? command, typed?.(command));
      const { status } = await running.done;
      expect(status, `${command}\n${running.output()}`).toBe(failure?.test(shown.join('\n')) ? 1 : 0);
      check(running.output());
    };
    await (QUESTION.test(command) ? eventually(attempt) : attempt());
  }
}
