// Reads a backup, and checks each entry against the manifest. Only what the manifest lists reaches the caller.
import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { createGunzip } from 'node:zlib';
import { Parser, type ReadEntry } from 'tar';
import { codeOf, FanoutError, messageOf } from '../../support/errors.js';
import { fileError } from '../../support/files.js';
import {
  CONTENT_FOLDER,
  damaged,
  MANIFEST_NAME,
  parseManifest,
  type ManifestFile,
  type BackupManifest,
} from './manifest.js';

export interface BackupSink {
  readonly begin: (manifest: BackupManifest) => void;
  /** Gets each file in pieces, which are not to be trusted until the whole backup has been read. */
  readonly append: (file: ManifestFile, bytes: Buffer) => void;
}

const MAX_MANIFEST_BYTES = 64 << 20;

/** With no sink it only checks. */
export async function readBackup(backup: string, sink?: BackupSink, signal?: AbortSignal): Promise<BackupManifest> {
  const reader = new BackupReader(backup, sink);
  const parser = new Parser({ strict: true, onReadEntry: (entry) => reader.take(entry) });
  let fault: Error | undefined;
  parser.on('error', (error: Error) => (fault ??= error));
  const parse = async (chunks: AsyncIterable<Buffer>): Promise<void> => {
    try {
      for await (const chunk of chunks) {
        parser.write(chunk);
        if (fault) return;
      }
      parser.end();
    } catch (error) {
      fault ??= error as Error;
    }
  };
  await pipeline(createReadStream(backup), createGunzip(), parse, { signal }).catch(
    (error: Error) => (fault ??= error),
  );
  if (fault) throw reader.explain(fault);
  return reader.end();
}

class BackupReader {
  #manifest: BackupManifest | undefined;
  #unread = new Map<string, ManifestFile>();

  constructor(
    private readonly backup: string,
    private readonly sink: BackupSink | undefined,
  ) {}

  take(entry: ReadEntry): void {
    if (this.#manifest) this.#takeFile(entry);
    else this.#takeManifest(entry);
  }

  end(): BackupManifest {
    if (!this.#manifest) throw this.#notABackup();
    const [missing] = this.#unread.values();
    if (missing) throw damaged(this.backup, `${missing.path} is missing`);
    if (!this.#manifest.files.some(({ path }) => path === 'site.json'))
      throw damaged(this.backup, 'it has no site.json');
    return this.#manifest;
  }

  explain(error: Error): Error {
    if (error instanceof FanoutError) return error;
    const code = codeOf(error) ?? '';
    if (!/^(?:Z|TAR)_/.test(code)) return fileError('read', this.backup, error);
    if (code === 'Z_BUF_ERROR') return damaged(this.backup, 'it is cut short');
    return this.#manifest ? damaged(this.backup, messageOf(error)) : this.#notABackup();
  }

  #takeManifest(entry: ReadEntry): void {
    if (entry.path !== MANIFEST_NAME || entry.size > MAX_MANIFEST_BYTES) throw this.#notABackup();
    const chunks: Buffer[] = [];
    entry.on('end', () => {
      this.#manifest = parseManifest(Buffer.concat(chunks), this.backup);
      this.#unread = new Map(this.#manifest.files.map((file) => [`${CONTENT_FOLDER}/${file.path}`, file]));
      this.sink?.begin(this.#manifest);
    });
    entry.on('data', (chunk) => chunks.push(chunk));
  }

  #takeFile(entry: ReadEntry): void {
    if (entry.type === 'Directory') return void entry.resume();
    const file = this.#unread.get(entry.path);
    if (!file || entry.type !== 'File') throw damaged(this.backup, `${entry.path} is not a file that it should have`);
    if (entry.size !== file.bytes)
      throw damaged(this.backup, `${file.path} has ${entry.size} bytes, not ${file.bytes}`);
    const hash = createHash('sha256');
    entry.on('end', () => {
      if (hash.digest('hex') !== file.sha256) throw damaged(this.backup, `${file.path} does not match its checksum`);
      this.#unread.delete(entry.path);
    });
    entry.on('data', (chunk) => {
      hash.update(chunk);
      this.sink?.append(file, chunk);
    });
  }

  #notABackup(): FanoutError {
    return new FanoutError(`${this.backup} is not a backup of a site, or its start is damaged.`, {
      mend: 'Name a file that "fanout backup" made.',
    });
  }
}
