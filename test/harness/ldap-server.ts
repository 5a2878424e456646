// What slapd.ts, samba.ts and 389-ds.ts share: a server as a child process, and OpenLDAP's client programs for it.
import { execFile, spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { rmSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

export interface LdapLogin {
  dn: string;
  password: string;
}

const env = { ...process.env, PATH: `${process.env.PATH}${delimiter}/usr/sbin` };

export function run(program: string, args: string[], input = '', extraEnv = {}) {
  return new Promise<string>((resolve, reject) => {
    const options = { env: { ...env, ...extraEnv }, maxBuffer: 1 << 28 };
    const child = execFile(program, args, options, (error, stdout, stderr) =>
      error
        ? reject(Object.assign(new Error(`${program}: ${stderr || error.message}`), { code: error.code }))
        : resolve(stdout),
    );
    // A program that ends without reading its input is judged by its exit status.
    child.stdin?.on('error', () => {}).end(input);
  });
}

/** A self-signed certificate for a loopback address. */
export async function makeServerCertificate(folder: string, address = '127.0.0.1') {
  const files = { cert: join(folder, 'ldap.pem'), key: join(folder, 'ldap.key') };
  const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=sample-ldap';
  const names = ['-addext', `subjectAltName=IP:${address}`];
  await run('openssl', [...request.split(' '), ...names, '-keyout', files.key, '-out', files.cert]);
  return files;
}

interface LdapServerOptions {
  /** Removed by `close`. */
  folder: string;
  /** It must stay in the foreground. */
  command: [program: string, ...args: string[]];
  ldapsUrl: string;
  caFile: string;
  root: LdapLogin;
}

export async function startLdapServer({ folder, command, ldapsUrl, caFile, root }: LdapServerOptions) {
  const [program, ...args] = command;
  let child: ChildProcess | undefined;
  const killOnExit = () => child?.kill('SIGKILL');
  const isRunning = () => child?.exitCode === null && child.signalCode === null;
  /** One of OpenLDAP's own client programs. */
  const tool = (name: string, more: string[] = [], input = '', as = root) =>
    run(name, ['-x', '-H', ldapsUrl, '-D', as.dn, '-w', as.password, ...more], input, { LDAPTLS_CACERT: caFile });
  // Samba has no "Who am I?" operation.
  const bind = (as: LdapLogin) => tool('ldapsearch', ['-s', 'base', '-b', '', '1.1'], '', as);

  async function start() {
    child = spawn(program, args, { env });
    let output = '';
    for (const stream of [child.stdout, child.stderr])
      stream?.on('data', (data) => (output = (output + data).slice(-4000)));
    process.once('exit', killOnExit);
    for (let attempt = 0; attempt < 1200 && isRunning(); attempt++) {
      if (await bind(root).catch(() => undefined)) return;
      await sleep(Math.min(50 * (attempt + 1), 250));
    }
    await stop('SIGKILL');
    throw new Error(`${program} did not start: ${output}`);
  }

  async function stop(signal: NodeJS.Signals = 'SIGTERM') {
    process.off('exit', killOnExit);
    if (!child || !isRunning()) return;
    const ended = once(child, 'exit');
    child.kill(signal);
    child.kill('SIGCONT');
    await ended;
  }

  await start();
  return {
    folder,
    ldapsUrl,
    caFile,
    tool,
    pid: () => child!.pid!,
    /** Applies content records and change records. On slapd, `relax` allows writes to operational attributes. */
    apply: (ldif: string, { relax = false } = {}) =>
      tool('ldapmodify', ['-a', ...(relax ? ['-e', 'relax'] : [])], ldif),
    /** Whether a bind with the password succeeds. */
    accepts: (dn: string, password: string) =>
      // The bind of a user who must choose a new password succeeds, and the search is then refused.
      bind({ dn, password }).then(
        () => true,
        (error) => (error.code === 49 ? false : !/ldap_\w*bind/.test(error.message) || Promise.reject(error)),
      ),
    /** A frozen server keeps its connections open and answers nothing. */
    freeze: (frozen: boolean) => child?.kill(frozen ? 'SIGSTOP' : 'SIGCONT'),
    /** `start` after `stop` brings it back at the same address, with the same data. */
    start,
    stop,
    async close() {
      await stop('SIGKILL');
      rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
    },
  };
}
