import { existsSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { Option, type Command } from 'commander';
import { describeAuthority, type AuthorityStatus } from '../../core/admin/operations/authority.js';
import type { Certificate } from '../../core/admin/operations/certificates.js';
import { ROLES, type Role } from '../../protocol/messages.js';
import { asPem } from '../../support/certificates.js';
import { FanoutError, UsageError } from '../../support/errors.js';
import { fileError, readFileOrExplain, writeFileDurably } from '../../support/files.js';
import { repeated } from '../arguments/parsers.js';
import { table, time } from '../terminal/table.js';
import { adminAction, addListCommand, printReport, type AdminContext, type AdminReport } from './subcommand.js';

interface CertificateFlags {
  readonly role: Role;
  readonly out: string;
  readonly host?: string[];
  readonly request?: string;
}

const HOST = ['--host <name>', 'a host name or address that it is good for; repeatable', repeated] as const;
/** The first byte of a request in DER form. */

export function defineCertificates(group: Command): void {
  adminAction(addListCommand(group, 'list what the CA has issued'), async ({ admin }) =>
    reportOn(await admin.certificates.list()),
  );

  adminAction(group.command('fingerprint').description('print what "setcert --fingerprint" takes'), ({ admin }) => {
    const fingerprint = admin.certificates.fingerprint();
    return Promise.resolve({ json: { fingerprint }, lines: [fingerprint] });
  });

  const revoke = group
    .command('revoke [serial]')
    .description("revoke a platform's or a core's certificate and its renewals, and close their connections")
    .option('--platform <name>', 'every certificate of this platform')
    .option('--core <name>', 'every certificate of this core');
  adminAction(revoke, revokeCertificates);

  defineRollover(group.command('rollover').description('replace the CA, with no outage'));

  const request = group.command('request <name>').description("on the holder's machine: make a key and a request");
  withCertificateFlags(request).action(async (name: string, flags: CertificateFlags) =>
    printReport(request, await makeRequest(name, flags)),
  );

  const issue = withCertificateFlags(group.command('issue <name>').description('issue a certificate'))
    .option('--request <file>', 'a PKCS #10 request; without it, the key is made here')
    .option(...HOST);
  adminAction(issue, issueCertificate);

  const renew = group.command('renew-core').description("renew this core's certificate; it needs no restart");
  adminAction<{ host?: string[] }>(renew.option(...HOST), async ({ admin, flags }) => {
    const renewed = await admin.certificates.renewCore(flags.host ?? []);
    const others = (['platform', 'client'] as const)
      .map((role) => admin.site.credentials(role).cert)
      .filter(existsSync);
    const left = others.map((file) => `${file} is left as it is. Its gateway renews it, and so does "fanout setcert".`);
    const lines = [...certificateTable([renewed]), `It is good for ${renewed.hosts.join(', ')}.`, ...left];
    return { json: renewed, lines };
  });
}

async function revokeCertificates(call: AdminContext<{ platform?: string; core?: string }>): Promise<AdminReport> {
  const { certificates } = call.admin;
  const { platform, core } = call.flags;
  if ([platform, core, call.args[0]].filter((given) => given !== undefined).length !== 1) {
    throw new UsageError('Give either a serial number or --platform or --core.');
  }
  if (platform !== undefined) return reportOn(await certificates.revokeAll(platform));
  if (core !== undefined) return reportOn(await certificates.revokeCore(core));
  const { renewals, ...revoked } = await certificates.revoke(call.name);
  return reportOn([revoked, ...renewals]);
}

function defineRollover(group: Command): void {
  const report = (status: AuthorityStatus, ...more: string[]): AdminReport => ({
    json: status,
    lines: [`Fingerprint: ${status.fingerprint}`, ...describeAuthority(status), ...more],
  });
  adminAction(addListCommand(group, 'show the CA, and how far a roll-over has come'), async ({ admin }) =>
    report(await admin.certificates.authority.status()),
  );
  adminAction(group.command('begin').description('make the next CA; both are trusted meanwhile'), async ({ admin }) =>
    report(await admin.certificates.authority.beginRollover(), "Make a backup: earlier ones lack the new CA's key."),
  );
  const finish = group.command('finish').description('stop trusting the old CA');
  adminAction<{ force?: boolean }>(
    finish.option('--force', 'even if that cuts off holders who are still under it'),
    async ({ admin, flags }) => report(await admin.certificates.authority.finishRollover(flags)),
  );
}

function withCertificateFlags(command: Command): Command {
  return command
    .allowExcessArguments(false)
    .addOption(new Option('--role <role>', 'a client is a peer of a gateway').choices(ROLES).default('client'))
    .requiredOption('--out <dir>', 'where the files go, each named for the role');
}

async function makeRequest(name: string, { role, out }: CertificateFlags): Promise<AdminReport> {
  const files = { key: newFile(out, `${role}.key`), request: newFile(out, `${role}.csr`) };
  const { key, request } = await newKey(name);
  writeFileDurably(files.key, key);
  writeFileDurably(files.request, request);
  const next = `Keep the key here. Take the request to "fanout admin certificates issue --role ${role} --request".`;
  return { json: files, lines: [`Wrote ${files.key} and ${files.request}`, next] };
}

async function issueCertificate({ admin, name, flags }: AdminContext<CertificateFlags>): Promise<AdminReport> {
  const { role, out, host: hosts = [] } = flags;
  const ca = admin.certificates.ca();
  const [certFile, caFile] = [newFile(out, `${role}.pem`), join(out, 'ca.pem')];
  if (!existsSync(caFile) || asPem(readFileOrExplain(caFile), 'CERTIFICATE') !== ca) newFile(out, 'ca.pem');
  const own = flags.request === undefined ? { file: newFile(out, `${role}.key`), ...(await newKey(name)) } : undefined;
  const issued = await admin.certificates.issue(own?.request ?? readRequest(flags.request!), { role, name, hosts });
  if (own) writeFileDurably(own.file, own.key);
  writeFileDurably(certFile, issued.pem);
  writeFileDurably(caFile, ca);
  const files = [certFile, ...(own ? [own.file] : []), caFile];
  const admit = role === 'client' ? [`A gateway admits it once its member has: PEER ${name} ADDRESS ...`] : [];
  return { json: { ...issued, files }, lines: [...certificateTable([issued]), `Wrote ${files.join(', ')}`, ...admit] };
}

async function newKey(name: string): Promise<{ readonly key: string; readonly request: string }> {
  return (await import('../../transport/authority.js')).createRequest(name);
}

/** PEM, with or without text around it, or DER. */
function readRequest(path: string): string {
  const pem = /-----BEGIN (?:NEW )?CERTIFICATE REQUEST-----([^-]+)-----END/;
  const body = pem.exec(asPem(readFileOrExplain(path), 'CERTIFICATE REQUEST'))?.[1]?.replace(/\s/g, '');
  if (body) return `-----BEGIN CERTIFICATE REQUEST-----\n${body}\n-----END CERTIFICATE REQUEST-----\n`;
  throw new FanoutError(`${path} holds no certificate request.`, { mend: 'Give a PKCS #10 request, as PEM or DER.' });
}

/** The path of a file that can be written with nothing lost. */
function newFile(folder: string, name: string): string {
  const path = join(folder, name);
  if (existsSync(path)) throw new FanoutError(`${path} exists, and is left as it is.`, { mend: 'Name another --out.' });
  try {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
  } catch (cause) {
    throw fileError('make', folder, cause);
  }
  return path;
}

function reportOn(certificates: readonly Certificate[]): AdminReport {
  return { json: certificates, lines: certificateTable(certificates) };
}

function certificateTable(certificates: readonly Certificate[]): string[] {
  return table(certificates, 'There are no such certificates.', {
    HOLDER: ({ name }) => name,
    ROLE: ({ role }) => role,
    STATE: ({ state }) => state,
    SERIAL: ({ serial }) => serial,
    'EXPIRES (UTC)': ({ expiresAt }) => time(expiresAt),
    'ISSUED BY': ({ issuedBy }) => issuedBy,
  });
}
