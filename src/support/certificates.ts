// The one reader of certificate files. z/OS and Windows export DER as readily as PEM, and Node would pass over DER in
// a list of authorities without a word.
import { X509Certificate } from 'node:crypto';
import { FanoutError } from './errors.js';
import { readFileOrExplain } from './files.js';
import type { MessageId } from './message-ids.js';

const PEM_BLOCK = /-----BEGIN ((?:TRUSTED |X509 )?CERTIFICATE)-----[^]*?-----END \1-----/g;

/** Each certificate in PEM text, or the one in DER. Empty if there is none, or if any of them is damaged. */
export function parseCertificates(content: Uint8Array | string): X509Certificate[] {
  const bytes = Buffer.from(content);
  try {
    return (bytes.toString('latin1').match(PEM_BLOCK) ?? [bytes]).map((each) => new X509Certificate(each));
  } catch {
    return [];
  }
}

/** The same as PEM text, which is what TLS takes. `name` is what the error calls the content. */
export function certificatesAsPem(content: Uint8Array | string, name: string, id?: MessageId): string {
  const certificates = parseCertificates(content);
  if (certificates.length > 0) return certificates.map((certificate) => certificate.toString()).join('');
  const text = `${name} is not a certificate in PEM or DER form.`;
  throw new FanoutError(id === undefined ? text : { id, text });
}

export function readCertificateFile(path: string, id?: MessageId): string {
  return certificatesAsPem(readFileOrExplain(path), path, id);
}
