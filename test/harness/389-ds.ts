// A real 389 Directory Server on loopback, with TLS and a password policy. Its tree and accounts are those of slapd.ts.
import { cpSync, mkdirSync, mkdtempSync, readFileSync, writeFileSync } from 'node:fs';
import { tmpdir, userInfo } from 'node:os';
import { join } from 'node:path';
import { freePorts } from '../../src/support/ports.js';
import { makeServerCertificate, run, startLdapServer } from './ldap-server.js';
import { cheapHash, ldifRecord } from './ldif.js';
import { BASE, HELPDESK, SERVICE } from './slapd.js';

export { BASE, GROUPS, groupLdif, HELPDESK, PEOPLE, personLdif, SERVICE } from './slapd.js';

export const DS389_PROGRAMS = ['ns-slapd', 'certutil', 'pk12util', 'ldapmodify', 'openssl'];
export const ROOT = { dn: 'cn=Directory Manager', password: 'sample-root' };

export interface Ds389Options {
  /** Entries to add once it runs. PEOPLE and GROUPS exist. Their passwords have not expired. */
  ldif?: string;
  /** Attributes of cn=config, over the policy: 90 days, 8 characters, 3 remembered, 3 tries, no grace login. */
  policy?: Record<string, string | number>;
  /** Lets the core's account change a password whose owner can no longer bind. */
  serviceMayChangePasswords?: boolean;
  /** Changes the text of dse.ldif before the first start, such as to turn a plug-in on. */
  configure?: (dse: string) => string;
}

const FOLDERS = ['lock', 'tmp', 'ldif', 'bak', 'run', 'log', 'db'];

function configuration(folder: string, port: number) {
  const config = join(folder, 'slapd-sample');
  const listeners = [
    ...['nsslapd-listenhost: 127.0.0.1', 'nsslapd-securelistenhost: 127.0.0.1', `nsslapd-secureport: ${port}`],
    ...['nsslapd-security: on', 'nsslapd-threadnumber: 8', 'passwordStorageScheme: SSHA'],
  ];
  const values: Record<string, string> = {
    ...Object.fromEntries(FOLDERS.map((name) => [`${name}_dir`, join(folder, name)])),
    ...{ config_dir: config, cert_dir: config, schema_dir: join(config, 'schema'), inst_dir: folder },
    ...{ db_home_dir: join(folder, 'db'), db_lib: 'bdb', fqdn: 'localhost', ds_user: userInfo().username },
    ...{
      ds_suffix: BASE,
      rootdn: ROOT.dn,
      ds_passwd: cheapHash(ROOT.password),
      ds_port: [port + 1, ...listeners].join('\n'),
    },
    ...{ ldapi_enabled: 'off', ldapi_autobind: 'off', ldapi: join(folder, 'run', 'ldapi') },
  };
  const template = readFileSync('/usr/share/dirsrv/data/template-dse.ldif', 'utf8');
  return template.replace(/%(\w+)%/g, (text, name) => values[name] ?? text);
}

/** An access rule, as a line of LDIF. */
export const aci = (attributes: string, rule: string, who: string) =>
  `aci: (targetattr="${attributes}")(version 3.0; acl "sample"; ${rule} userdn="ldap:///${who}";)`;

function baseEntries(options: Ds389Options) {
  const policy = {
    ...{ passwordExp: 'on', passwordMaxAge: 90 * 86_400, passwordMustChange: 'on', passwordGraceLimit: 0 },
    ...{ passwordCheckSyntax: 'on', passwordMinLength: 8, passwordMinCategories: 1, passwordMinTokenLength: 64 },
    ...{ passwordHistory: 'on', passwordInHistory: 3, passwordLockout: 'on', passwordMaxFailure: 3 },
    ...options.policy,
  };
  const operational = 'nsUniqueId || nsAccountLock || modifyTimestamp || entryUSN || passwordExpirationTime';
  const account = ({ dn, password }: typeof ROOT) =>
    ldifRecord(dn, 'objectClass: device', 'objectClass: simpleSecurityObject', `userPassword: ${password}`);
  const backend = ['objectClass: extensibleObject', 'objectClass: nsBackendInstance', `nsslapd-suffix: ${BASE}`];
  const mapping = ['objectClass: extensibleObject', 'objectClass: nsMappingTree', `cn: ${BASE}`];
  return [
    ldifRecord('cn=userRoot,cn=ldbm database,cn=plugins,cn=config', ...backend),
    ldifRecord(
      `cn="${BASE}",cn=mapping tree,cn=config`,
      ...mapping,
      'nsslapd-state: backend',
      'nsslapd-backend: userRoot',
    ),
    ldifRecord(
      BASE,
      'objectClass: domain',
      aci('userPassword', 'allow (read, search, compare)', 'all').replace('targetattr=', 'targetattr!='),
      aci(`${operational} || accountUnlockTime`, 'allow (read, search, compare)', SERVICE.dn),
      aci('userPassword', 'allow (write)', 'self'),
      aci('userPassword || accountUnlockTime || passwordRetryCount', 'allow (write)', HELPDESK.dn),
      options.serviceMayChangePasswords ? aci('userPassword', 'allow (write)', SERVICE.dn) : '',
    ),
    ...['people', 'groups', 'system'].map((ou) => ldifRecord(`ou=${ou},${BASE}`, 'objectClass: organizationalUnit')),
    account(SERVICE),
    account(HELPDESK),
    options.ldif ?? '',
    // Last, or each password above would count as reset.
    '\n',
    ldifRecord(
      'cn=config',
      'changetype: modify',
      ...Object.entries(policy).map(([name, value]) => `replace: ${name}\n${name}: ${value}\n-`),
    ),
  ].join('');
}

export async function startDs389(options: Ds389Options = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'fanout-389-'));
  const [config, passwordFile] = [join(folder, 'slapd-sample'), join(folder, 'service.password')];
  const port = await freePorts(2);
  for (const name of [...FOLDERS, 'slapd-sample/schema']) mkdirSync(join(folder, name), { recursive: true });
  for (const name of ['certmap.conf', 'slapd-collations.conf'])
    cpSync(`/etc/dirsrv/config/${name}`, join(config, name));
  cpSync('/etc/dirsrv/schema/99user.ldif', join(config, 'schema', '99user.ldif'));
  const dse = configuration(folder, port);
  writeFileSync(join(config, 'dse.ldif'), options.configure?.(dse) ?? dse);
  writeFileSync(passwordFile, `${SERVICE.password}\n`);

  const { cert: caFile, key } = await makeServerCertificate(folder);
  const bundle = join(folder, 'ldap.p12');
  const exporting = ['pkcs12', '-export', '-name', 'Server-Cert', '-passout', 'pass:'];
  await run('openssl', [...exporting, '-in', caFile, '-inkey', key, '-out', bundle]);
  await run('certutil', ['-N', '-d', config, '--empty-password']);
  await run('pk12util', ['-i', bundle, '-d', config, '-W', '']);

  const server = await startLdapServer({
    folder,
    command: ['ns-slapd', '-D', config, '-i', join(folder, 'run', 'pid'), '-d', '0'],
    ldapsUrl: `ldaps://127.0.0.1:${port}`,
    caFile,
    root: ROOT,
  });
  await server.apply(baseEntries(options));
  return {
    ...server,
    startTlsUrl: `ldap://127.0.0.1:${port + 1}`,
    /** The `directory` part of a core.json. */
    settings: {
      type: 'ldap' as const,
      preset: '389-ds' as const,
      urls: [server.ldapsUrl],
      baseDn: BASE,
      bindDn: SERVICE.dn,
      bindPasswordFile: passwordFile,
      caFile,
    },
  };
}

export type Ds389 = Awaited<ReturnType<typeof startDs389>>;
