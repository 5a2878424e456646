// A real PostgreSQL on loopback, in a folder of its own.
import { execFile, execFileSync, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { chownSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import pg from 'pg';
import { freePorts } from '../../src/support/ports.js';
import { findProgram } from './programs.js';

export const POSTGRES_PROGRAMS = ['initdb', 'postgres'];

/** PostgreSQL refuses to run as root. */
function unprivileged() {
  if (process.getuid?.() !== 0) return undefined;
  const id = (option: string) => Number(execFileSync('id', [option, 'nobody']));
  return { uid: id('-u'), gid: id('-g') };
}

function childrenOf(parent: number) {
  const parentOf = (pid: string) => {
    try {
      return Number(/^PPid:\s*(\d+)/m.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1]);
    } catch {
      return undefined;
    }
  };
  return readdirSync('/proc')
    .filter((pid) => /^\d+$/.test(pid) && parentOf(pid) === parent)
    .map(Number);
}

/** With `durable`, each commit waits for the disk. Without, it still survives the death of the server. */
export async function startPostgres({ durable = false } = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'fanout-postgres-'));
  const [data, passwordFile] = [join(folder, 'data'), join(folder, 'password')];
  const password = randomBytes(12).toString('hex');
  const owner = unprivileged();
  const options = { ...owner, cwd: folder };
  writeFileSync(passwordFile, password);
  if (owner) for (const path of [folder, passwordFile]) chownSync(path, owner.uid, owner.gid);
  const setup = [
    '-D',
    data,
    '-U',
    'fanout',
    '--pwfile',
    passwordFile,
    '-A',
    'scram-sha-256',
    '-E',
    'UTF8',
    '--no-locale',
    '-N',
  ];
  await promisify(execFile)(findProgram('initdb')!, setup, options);

  const port = await freePorts(1);
  const urlOf = (database: string) => `postgres://fanout:${password}@127.0.0.1:${port}/${database}`;
  let server: ReturnType<typeof spawn> | undefined;
  let databases = 0;
  const abandon = () => server?.kill('SIGQUIT');
  process.on('exit', abandon);

  function start() {
    const child = spawn(
      findProgram('postgres')!,
      ['-D', data, '-h', '127.0.0.1', '-p', `${port}`, '-k', '', '-c', `fsync=${durable}`],
      options,
    );
    server = child;
    return new Promise<void>((resolve, reject) => {
      let log = '';
      child.stderr.on('data', (chunk) => {
        log = log.slice(-2000) + chunk;
        if (log.includes('ready to accept connections')) resolve();
      });
      child.on('error', reject).on('exit', () => reject(new Error(`postgres ended:\n${log}`)));
    });
  }

  /** As in a crash: connections break, and the next start recovers from the write-ahead log. */
  async function stop() {
    const child = server;
    server = undefined;
    if (child?.kill('SIGQUIT')) await once(child, 'exit');
  }

  async function query(url: string, text: string) {
    const client = new pg.Client(url);
    await client.connect();
    return client.query(text).finally(() => client.end());
  }

  await start();
  return {
    folder,
    port,
    password,
    start,
    stop,
    query,
    /** Stops the server with all its processes, or lets them go on. It keeps its connections open, and answers nothing. */
    freeze(frozen: boolean) {
      const signal = frozen ? 'SIGSTOP' : 'SIGCONT';
      // While the parent is stopped, no child is started or reaped.
      if (!server?.kill('SIGSTOP')) return;
      for (const pid of childrenOf(server.pid!)) process.kill(pid, signal);
      server.kill(signal);
    },
    /** An empty database, as `database` in core.json. */
    async createDatabase() {
      const name = `site${++databases}`;
      await query(urlOf('postgres'), `CREATE DATABASE ${name}`);
      return { type: 'postgres', url: urlOf(name) } as const;
    },
    /** The same for a fraction of the cost: an empty schema, which the URL selects. */
    async createSchema() {
      const name = `site${++databases}`;
      await query(urlOf('postgres'), `CREATE SCHEMA ${name}`);
      return { type: 'postgres', url: `${urlOf('postgres')}?options=-csearch_path%3D${name}` } as const;
    },
    async close() {
      await stop();
      process.off('exit', abandon);
      rmSync(folder, { recursive: true, force: true });
    },
  };
}

export type Postgres = Awaited<ReturnType<typeof startPostgres>>;
