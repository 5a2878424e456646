// A real Active Directory domain: Samba's domain controller, serving LDAP alone, on loopback.
//
// Samba's ports cannot be moved. So it needs root, and each server has a loopback address of its own. Making a domain
// is slow, so one is made for each version of Samba and kept in the user's cache folder. A server gets a copy of it.
import { hash, randomInt } from 'node:crypto';
import { chmodSync, cpSync, existsSync, mkdirSync, mkdtempSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { homedir, tmpdir } from 'node:os';
import { join } from 'node:path';
import { makeServerCertificate, run, startLdapServer } from './ldap-server.js';
import { ldifRecord } from './ldif.js';
import { findProgram } from './programs.js';

export const BASE = 'DC=example,DC=org';
export const PEOPLE = `OU=people,${BASE}`;
export const GROUPS = `OU=groups,${BASE}`;
export const ROOT = { dn: `CN=Administrator,CN=Users,${BASE}`, password: 'Sample-root-1' };
/** The core's account: an ordinary user of the domain. */
export const SERVICE = { dn: `CN=fanout,CN=Users,${BASE}`, password: 'Sample-service-1' };
/** Bits of userAccountControl. */
export const CONTROL = { normal: 0x200, disabled: 0x2, neverExpires: 0x1_0000 };

/** Why Samba cannot be run here, for `describeUnless`. */
export const SAMBA_MISSING = (() => {
  const missing = ['samba', 'samba-tool', 'ldapmodify', 'openssl'].filter((program) => !findProgram(program));
  if (!existsSync('/usr/share/samba/setup/ad-schema')) missing.push('samba-ad-provision');
  if (missing.length > 0) return `not installed: ${missing.join(', ')}`;
  return process.getuid?.() === 0 ? undefined : 'Samba needs root, for ports 389 and 636';
})();

export interface SambaOptions {
  /** Entries to add once it runs. PEOPLE and GROUPS exist. */
  ldif?: string;
  /** Attributes of the domain, over its policy: 42 days, 7 characters of three kinds, 3 tries, no least age. */
  policy?: Record<string, string | number>;
}

/** The LDIF line that sets a password. */
export const unicodePwd = (password: string) =>
  `unicodePwd:: ${Buffer.from(`"${password}"`, 'utf16le').toString('base64')}`;

export const userDn = (name: string) => `CN=${name},${PEOPLE}`;
export const groupDn = (name: string) => `CN=${name},${GROUPS}`;

/** An enabled user. A password costs Samba far more than the rest of the entry. */
export function personLdif(name: string, password?: string, more = '') {
  const PASSWORD_NOT_REQUIRED = 0x20;
  const control = CONTROL.normal | (password === undefined ? PASSWORD_NOT_REQUIRED : 0);
  const lines = ['objectClass: user', `sAMAccountName: ${name}`, `sn: ${name}`, `userAccountControl: ${control}`];
  return ldifRecord(userDn(name), ...lines, ...(password === undefined ? [] : [unicodePwd(password)]), more);
}

/** A global security group. A member is a user's name or a DN. */
export function groupLdif(name: string, members: string[], more = '') {
  const lines = members.map((member) => `member: ${member.includes('=') ? member : userDn(member)}`);
  return ldifRecord(groupDn(name), 'objectClass: group', `sAMAccountName: ${name}`, ...lines, more);
}

function configuration(folder: string, address: string) {
  return `[global]
netbios name = DC1
realm = EXAMPLE.ORG
workgroup = EXAMPLE
server role = active directory domain controller
server services = ldap
interfaces = ${address}/8
bind interfaces only = yes
disable netbios = yes
multicast dns register = no
private dir = ${folder}/private
binddns dir = ${folder}/state
state directory = ${folder}/state
cache directory = ${folder}/run
lock directory = ${folder}/run
pid directory = ${folder}/run
ncalrpc dir = ${folder}/run/ncalrpc
winbindd socket directory = ${folder}/run/winbindd
ntp signd socket directory = ${folder}/run/ntp
log file = ${folder}/run/log
tls cafile = ${folder}/ldap.pem
tls certfile = ${folder}/ldap.pem
tls keyfile = ${folder}/ldap.key
vfs objects = dfs_samba4 acl_xattr xattr_tdb
xattr_tdb:file = ${folder}/state/xattr.tdb
ldb:nosync = yes
[sysvol]
path = ${folder}/state/sysvol
[netlogon]
path = ${folder}/state/sysvol/example.org/scripts
`;
}

function layOut(folder: string, address: string) {
  for (const name of ['private', 'state', 'run']) mkdirSync(join(folder, name), { recursive: true });
  writeFileSync(join(folder, 'smb.conf'), configuration(folder, address));
  return join(folder, 'smb.conf');
}

/** The `private` folder of an empty domain. */
async function emptyDomain() {
  const provision = [
    ...['domain', 'provision', '--realm=EXAMPLE.ORG', '--domain=EXAMPLE', '--host-name=dc1', '--host-ip=127.0.0.1'],
    ...['--server-role=dc', '--dns-backend=NONE', `--adminpass=${ROOT.password}`],
  ];
  const cache = join(process.env.XDG_CACHE_HOME ?? join(homedir(), '.cache'), 'fanout');
  const kept = join(cache, `samba-${hash('sha256', `${await run('samba', ['-V'])}${provision}`).slice(0, 12)}`);
  if (existsSync(kept)) return kept;
  mkdirSync(cache, { recursive: true });
  const folder = mkdtempSync(join(cache, 'new-'));
  try {
    const config = layOut(folder, '127.0.0.1');
    await run('samba-tool', [...provision, '-s', config]);
    await run('samba-tool', ['user', 'setexpiry', 'Administrator', '--noexpiry', '-s', config]);
    // Another run may have made one meanwhile.
    if (!existsSync(kept)) renameSync(join(folder, 'private'), kept);
    return kept;
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

function baseEntries(options: SambaOptions) {
  const policy = Object.entries({ minPwdAge: 0, lockoutThreshold: 3, ...options.policy });
  const control = `userAccountControl: ${CONTROL.normal | CONTROL.neverExpires}`;
  return [
    ldifRecord(BASE, 'changetype: modify', ...policy.map(([name, value]) => `replace: ${name}\n${name}: ${value}\n-`)),
    ...[PEOPLE, GROUPS].map((dn) => ldifRecord(dn, 'objectClass: organizationalUnit')),
    ldifRecord(SERVICE.dn, 'objectClass: user', 'sAMAccountName: fanout', control, unicodePwd(SERVICE.password)),
    options.ldif ?? '',
  ].join('');
}

export async function startSamba(options: SambaOptions = {}) {
  const domain = await emptyDomain();
  const folder = mkdtempSync(join(tmpdir(), 'fanout-samba-'));
  const address = `127.${randomInt(1, 255)}.${randomInt(256)}.${randomInt(1, 255)}`;
  const [config, passwordFile] = [layOut(folder, address), join(folder, 'service.password')];
  const { cert: caFile, key } = await makeServerCertificate(folder, address);
  chmodSync(key, 0o600);
  cpSync(domain, join(folder, 'private'), { recursive: true });
  writeFileSync(passwordFile, `${SERVICE.password}\n`);
  const server = await startLdapServer({
    folder,
    command: ['samba', '-s', config, '--interactive', '--no-process-group', '--model=single'],
    ldapsUrl: `ldaps://${address}`,
    caFile,
    root: ROOT,
  });
  await server.apply(baseEntries(options));
  return {
    ...server,
    address,
    startTlsUrl: `ldap://${address}`,
    /** The `directory` part of a core.json. */
    settings: {
      type: 'ldap' as const,
      preset: 'active-directory' as const,
      urls: [server.ldapsUrl],
      baseDn: BASE,
      bindDn: SERVICE.dn,
      bindPasswordFile: passwordFile,
      caFile,
    },
    /** samba-tool, on this server's files. Each call costs a start of Python. */
    sambaTool: (...args: string[]) => run('samba-tool', [...args, '-s', config]),
  };
}

export type Samba = Awaited<ReturnType<typeof startSamba>>;

/** Gives or denies the core's account "Replicating Directory Changes". */
export function setDirSyncRight(samba: Samba, action: 'allow' | 'deny') {
  const right = ['--car=get-changes', `--action=${action}`, `--objectdn=${BASE}`, `--trusteedn=${SERVICE.dn}`];
  return samba.sambaTool('dsacl', 'set', ...right);
}

/** Gives every account "List contents" and "Read property" on the deleted objects, which samba-tool cannot reach. */
export function showDeletedObjects(samba: Samba) {
  const script = `
import sys
from samba import auth, param, samdb
settings = param.LoadParm()
settings.load(sys.argv[1])
samdb.SamDB(lp=settings, session_info=auth.system_session()).modify_ldif("""dn: CN=Deleted Objects,${BASE}
changetype: modify
replace: nTSecurityDescriptor
nTSecurityDescriptor: O:SYG:SYD:P(A;;GA;;;SY)(A;;RPLC;;;AU)
""", controls=["show_deleted:1"])`;
  return run('/usr/bin/python3', ['-c', script, join(samba.folder, 'smb.conf')]);
}
