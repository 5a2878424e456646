// What enrolment needs to know. An option comes first, then the site's members, then a question at the terminal.
import { existsSync } from 'node:fs';
import { isIPv6 } from 'node:net';
import { createInterface } from 'node:readline/promises';
import type { HostAndPort } from '../../config/settings.js';
import type { EnrolmentRequest } from '../../core/admin/enrolment/messages.js';
import type { EnrolmentInputs } from '../../site/enrol/enrol.js';
import type { PlatformSite } from '../../site/enrol/platform-site.js';
import { FanoutError, printable, UsageError } from '../../support/errors.js';
import { CORE_PORT } from '../../support/ports.js';
import { limitLineLength, readSecrets } from '../terminal/input.js';

export interface EnrolmentFlags {
  readonly core?: string;
  readonly webPort?: number;
  readonly fingerprint?: string;
  readonly platform?: string;
  readonly admin?: string;
  readonly token?: boolean;
}

const WEB_PORT_OFFSET = 2;

export async function gatherInputs(target: PlatformSite, flags: EnrolmentFlags): Promise<EnrolmentInputs> {
  const cores = await coresFor(target, flags);
  const fingerprint = await fingerprintFor(target, flags);
  const named = target.setting('platformName');
  if (named !== undefined && named.toUpperCase() !== (flags.platform ?? named).toUpperCase()) {
    throw new UsageError(`The members give PLATFORMNAME ${printable(named)}, and --platform gives another name.`);
  }
  const platform = flags.platform ?? named;
  if (flags.token) return { cores, fingerprint, platform, proof: { token: await secret('Token') } };
  return {
    cores,
    fingerprint,
    platform: platform ?? (await ask('Platform name', 'Give --platform NAME, or PLATFORMNAME in ASAMCONF.')),
    proof: await credentialsFor(target, flags),
  };
}

async function coresFor(target: PlatformSite, { core, webPort }: EnrolmentFlags): Promise<HostAndPort[]> {
  const cores =
    core === undefined && target.cores.length > 0
      ? target.cores
      : [parseCore(core ?? (await ask("Core's host", 'Give --core HOST, or PROVISIONING in ASAMCONF.')))];
  return cores.map(({ host, port }) => ({ host, port: webPort ?? Math.min(port + WEB_PORT_OFFSET, 65_535) }));
}

function parseCore(text: string): HostAndPort {
  if (isIPv6(text)) return { host: text, port: CORE_PORT };
  const [, bracketed, name, port = CORE_PORT] = /^(?:\[([\da-f:.]+)\]|([\w.-]+))(?::(\d{1,5}))?$/i.exec(text) ?? [];
  const host = bracketed ?? name;
  if (host !== undefined && Number(port) >= 1 && Number(port) <= 65_535) return { host, port: Number(port) };
  throw new UsageError(`"${printable(text)}" is not HOST or HOST:PORT.`, { mend: 'Write it as PROVISIONING has it.' });
}

async function fingerprintFor(target: PlatformSite, flags: EnrolmentFlags): Promise<string> {
  const where = '"fanout admin certificates fingerprint" prints it on the core.';
  const known = target.fingerprints;
  const text = flags.fingerprint ?? known[0] ?? (await ask("CA's fingerprint", `Give --fingerprint. ${where}`));
  const fingerprint = text.replace(/^sha-?256( fingerprint=)?|[\s:]/gi, '').toUpperCase();
  if (!/^[0-9A-F]{64}$/.test(fingerprint)) {
    throw new UsageError('A fingerprint is 64 hexadecimal digits, with or without colons.', { mend: where });
  }
  if (known.length > 0 && !known.includes(fingerprint) && existsSync(target.site.coreSettings)) {
    throw new FanoutError(
      { id: 'FOW026E', text: `${target.site.root} has a core of its own, which another CA would cut off.` },
      { mend: 'Name a new folder with --site DIR.' },
    );
  }
  return fingerprint;
}

async function credentialsFor(target: PlatformSite, { admin }: EnrolmentFlags): Promise<EnrolmentRequest['proof']> {
  const user = target.setting('adminUser');
  const administrator =
    admin ?? user ?? (await ask('Administrator', 'Give --admin NAME or --token, or ADMINUSER in ASAMCONF.'));
  // ADMINPASSWORD is not sent for any administrator but ADMINUSER.
  const stored = administrator === (user ?? administrator) ? target.setting('adminPassword') : undefined;
  return { administrator, password: stored ?? (await secret('Password')) };
}

async function ask(what: string, mend: string): Promise<string> {
  const answer = process.stdin.isTTY && (await askAtTerminal(`${what}: `)).trim();
  if (answer) return answer;
  throw new UsageError({ id: 'CRT003E', text: `${what}: none was given.` }, { mend });
}

async function askAtTerminal(prompt: string): Promise<string> {
  const terminal = createInterface({ input: process.stdin, output: process.stderr });
  const signal = limitLineLength(terminal);
  try {
    return await terminal.question(prompt, { signal });
  } finally {
    terminal.close();
    signal.throwIfAborted();
  }
}

async function secret(what: string): Promise<string> {
  const [given] = await readSecrets(what);
  if (given) return given;
  throw new UsageError(
    { id: 'CRT003E', text: `${what}: none was given.` },
    { mend: 'Type it, or put it on standard input.' },
  );
}
