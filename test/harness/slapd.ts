// A real OpenLDAP on loopback, with TLS, StartTLS, a password policy and a small size limit.
// It needs slapd, ldap-utils and openssl, and nothing from the test runner, so that a benchmark can use it too.
import { existsSync, mkdirSync, mkdtempSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { freePorts } from '../../src/support/ports.js';
import { makeServerCertificate, run, startLdapServer } from './ldap-server.js';
import { ldifRecord } from './ldif.js';

export { makeServerCertificate };

export const SLAPD_PROGRAMS = ['slapd', 'slapadd', 'ldapmodify', 'ldapsearch', 'openssl'];

export const BASE = 'dc=example,dc=org';
export const PEOPLE = `ou=people,${BASE}`;
export const GROUPS = `ou=groups,${BASE}`;
export const POLICY = `cn=default,ou=system,${BASE}`;
export const ROOT = { dn: `cn=root,${BASE}`, password: 'sample-root' };
/** The core's account. It reads everything but passwords. */
export const SERVICE = { dn: `cn=fanout,ou=system,${BASE}`, password: 'sample-service' };
/** May reset anybody's password. */
export const HELPDESK = { dn: `cn=helpdesk,ou=system,${BASE}`, password: 'sample-helpdesk' };
/** The most entries in a page, or in a search without paging. */
export const SIZE_LIMIT = 50;

export interface SlapdOptions {
  /** Entries to load before it starts. PEOPLE and GROUPS exist. */
  ldif?: string;
  /** Overrides the default policy: 90 days, 8 characters, 3 remembered, 3 tries, 5 grace logins. */
  policy?: Record<string, string | number>;
  /** Whether each write waits for the disk. */
  durable?: boolean;
  /** Lets the core's account change a password whose owner can no longer bind. */
  serviceMayChangePasswords?: boolean;
  /** In place of SIZE_LIMIT. */
  sizeLimit?: number;
  /** The most entries in all the pages of a search. */
  totalLimit?: number;
  /** Makes groups follow a member's rename or deletion. */
  refint?: boolean;
  /** Access rules, which come before the usual ones. */
  access?: string;
  /** Offers content synchronisation. */
  syncprov?: boolean;
  /** Computes the members of a groupOfURLs. */
  dynlist?: boolean;
  /** With `syncprov`: both it and the server at `url` take writes, and follow each other. All but number 1 start empty. */
  mirror?: { id: number; url: string };
}

export function personLdif(uid: string, password?: string, more = '') {
  const lines = ['objectClass: inetOrgPerson', `uid: ${uid}`, `cn: Sample ${uid}`, `sn: ${uid}`];
  if (password !== undefined) lines.push(`userPassword: ${password}`);
  return ldifRecord(`uid=${uid},${PEOPLE}`, ...lines, more);
}

export function groupLdif(cn: string, uids: string[]) {
  const members = uids.map((uid) => `member: uid=${uid},${PEOPLE}`).join('\n');
  return ldifRecord(`cn=${cn},${GROUPS}`, 'objectClass: groupOfNames', `cn: ${cn}`, members);
}

// There is no session log. With one, slapd 2.5.13 catches up without the changes that came before a deletion.
const syncrepl = (url: string) => `syncrepl rid=1 provider=${url} tls_reqcert=never searchbase="${BASE}"
  bindmethod=simple binddn="${ROOT.dn}" credentials=${ROOT.password} type=refreshAndPersist retry="1 +"
multiprovider on`;

function configuration(folder: string, options: SlapdOptions) {
  const { sizeLimit = SIZE_LIMIT, mirror } = options;
  const schemas = ['/etc/ldap/schema', '/etc/openldap/schema'].find((path) => existsSync(path));
  const modules = ['/usr/lib/ldap', '/usr/lib64/openldap', '/usr/lib/openldap'].find((path) => existsSync(path));
  return `${['core', 'cosine', 'nis', 'inetorgperson', 'openldap', 'dyngroup'].map((name) => `include ${schemas}/${name}.schema`).join('\n')}
modulepath ${modules}
moduleload back_mdb
moduleload ppolicy
moduleload refint
moduleload syncprov
moduleload dynlist
pidfile "${folder}/slapd.pid"
loglevel 0
${mirror ? `serverID ${mirror.id}` : ''}
TLSCertificateFile "${folder}/ldap.pem"
TLSCertificateKeyFile "${folder}/ldap.key"
security tls=1
sizelimit size.soft=${sizeLimit} size.hard=${sizeLimit} size.pr=${sizeLimit} size.prtotal=${options.totalLimit ?? 'unlimited'}
database mdb
suffix "${BASE}"
rootdn "${ROOT.dn}"
rootpw ${ROOT.password}
directory "${folder}/data"
maxsize 2147483648
${options.durable ? '' : 'dbnosync'}
index objectClass,uid,cn,member,entryUUID,entryCSN eq
${options.access ?? ''}
access to attrs=userPassword by self write by dn.exact="${HELPDESK.dn}" write
  ${options.serviceMayChangePasswords ? `by dn.exact="${SERVICE.dn}" write` : ''} by * auth
access to attrs=pwdReset by dn.exact="${HELPDESK.dn}" write by users read
access to * by users read by * auth
${mirror ? syncrepl(mirror.url) : ''}
overlay ppolicy
ppolicy_default "${POLICY}"
${options.refint ? 'overlay refint\nrefint_attributes member' : ''}
${options.syncprov ? 'overlay syncprov' : ''}
${mirror ? 'syncprov-checkpoint 1 1' : ''}
${options.dynlist ? 'overlay dynlist\ndynlist-attrset groupOfURLs memberURL member' : ''}
`;
}

function baseEntries(options: SlapdOptions) {
  const policy = {
    ...{ pwdAttribute: '2.5.4.35', pwdMaxAge: 90 * 86_400, pwdMinLength: 8, pwdCheckQuality: 1, pwdInHistory: 3 },
    ...{ pwdLockout: 'TRUE', pwdMaxFailure: 3, pwdLockoutDuration: 900, pwdGraceAuthNLimit: 5, pwdMustChange: 'TRUE' },
    ...options.policy,
  };
  const settings = Object.entries(policy).map(([name, value]) => `${name}: ${value}\n`);
  const account = ({ dn, password }: typeof ROOT) =>
    `dn: ${dn}\nobjectClass: device\nobjectClass: simpleSecurityObject\nuserPassword: ${password}\n`;
  return [
    `dn: ${BASE}\nobjectClass: dcObject\nobjectClass: organization\no: Sample\ndc: example\n`,
    ...['people', 'groups', 'system'].map((ou) => `dn: ou=${ou},${BASE}\nobjectClass: organizationalUnit\nou: ${ou}\n`),
    `dn: ${POLICY}\nobjectClass: device\nobjectClass: pwdPolicy\ncn: default\n${settings.join('')}`,
    account(SERVICE),
    account(HELPDESK),
    options.ldif ?? '',
  ].join('\n');
}

export async function startSlapd(options: SlapdOptions = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'fanout-slapd-'));
  const [config, passwordFile] = [join(folder, 'slapd.conf'), join(folder, 'service.password')];
  const port = await freePorts(2);
  const [ldapsUrl, startTlsUrl] = [`ldaps://127.0.0.1:${port}`, `ldap://127.0.0.1:${port + 1}`];
  const { cert: caFile } = await makeServerCertificate(folder);
  mkdirSync(join(folder, 'data'));
  writeFileSync(config, configuration(folder, options));
  writeFileSync(passwordFile, `${SERVICE.password}\n`);
  const { mirror } = options;
  const stamping = mirror ? ['-w', '-S', `${mirror.id}`] : [];
  if (!mirror || mirror.id === 1) await run('slapadd', ['-q', ...stamping, '-f', config], baseEntries(options));

  const server = await startLdapServer({
    folder,
    command: ['slapd', '-d', 'none', '-f', config, '-h', `${ldapsUrl} ${startTlsUrl}`],
    ldapsUrl,
    caFile,
    root: ROOT,
  });
  return {
    ...server,
    startTlsUrl,
    /** The `directory` part of a core.json. */
    settings: {
      type: 'ldap' as const,
      preset: 'openldap' as const,
      urls: [ldapsUrl],
      baseDn: BASE,
      bindDn: SERVICE.dn,
      bindPasswordFile: passwordFile,
      caFile,
      defaultPolicyDn: POLICY,
      pageSize: options.sizeLimit ?? SIZE_LIMIT,
    },
    slapcat: () => run('slapcat', ['-f', config]),
  };
}

export type Slapd = Awaited<ReturnType<typeof startSlapd>>;
