// The first entry of a backup, which lists all the others.
import { z } from 'zod';
import { FanoutError, printable } from '../../support/errors.js';
import { SITE_FORMAT } from '../../support/site.js';

export const BACKUP_FORMAT = 1;
export const MANIFEST_NAME = 'backup.json';
/** The site's files lie under this folder of the archive. */
export const CONTENT_FOLDER = 'site';

/** Whether it stays inside the folder that it is joined to, on any system. */
export function isInnerPath(path: string): boolean {
  return !/[\\\p{Cc}]|^[a-z]:/iu.test(path) && path.split('/').every((part) => !['', '.', '..'].includes(part));
}

const innerPath = z.string().refine(isInnerPath, 'leads out of the site');
const fileSchema = z.object({
  path: innerPath,
  bytes: z.number().int().min(0),
  sha256: z.string().regex(/^[0-9a-f]{64}$/),
  executable: z.boolean(),
});
const manifestSchema = z.object({
  fanoutBackup: z.literal(BACKUP_FORMAT),
  siteFormat: z.literal(SITE_FORMAT),
  made: z.iso.datetime(),
  folders: z.array(innerPath),
  files: z.array(fileSchema),
});

export type BackupManifest = z.output<typeof manifestSchema>;
export type ManifestFile = z.output<typeof fileSchema>;

export function damaged(backup: string, fault: string): FanoutError {
  return new FanoutError(`${backup} is damaged: ${printable(fault)}.`, {
    mend: 'Copy it again, in binary mode, or use another backup.',
  });
}

export function parseManifest(bytes: Buffer, backup: string): BackupManifest {
  let content: unknown;
  try {
    content = JSON.parse(bytes.toString());
  } catch {
    throw damaged(backup, `${MANIFEST_NAME} is not JSON`);
  }
  for (const [key, what, known] of [
    ['fanoutBackup', 'backup', BACKUP_FORMAT],
    ['siteFormat', 'site', SITE_FORMAT],
  ] as const) {
    const format = z.object({ [key]: z.number() }).safeParse(content).data?.[key] ?? known;
    if (format <= known) continue;
    throw new FanoutError(`${backup} has ${what} format ${format}; this release knows ${known}.`, {
      mend: 'Restore it with the release that made it, or a later one.',
    });
  }
  const { data, error } = manifestSchema.safeParse(content);
  if (data) return data;
  const { path, message } = error.issues[0]!;
  throw damaged(backup, `in ${MANIFEST_NAME}, ${path.join('.')}: ${message}`);
}
