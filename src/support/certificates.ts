// The one reader of certificates, private keys and requests. z/OS and Windows export DER as readily as PEM, and Node would
// pass over DER, or PEM in UTF-16, in a list of authorities without a word.
import { createPrivateKey, X509Certificate } from 'node:crypto';
import { FanoutError } from './errors.js';
import { readFileOrExplain, readSecretFile } from './files.js';
import type { MessageId } from './message-ids.js';
import { decodeQuietly, plainBlanks } from './text.js';

const PEM_BLOCK = /-----BEGIN ((?:TRUSTED |X509 )?CERTIFICATE)-----[^]*?-----END \1-----/g;
const ANY_BLOCK = /-----BEGIN ([A-Z\d ]+)-----([A-Za-z\d+/=\s]*)-----END \1-----(?: *\n)?/g;
const ASN1_SEQUENCE = 0x30;
/** The object identifiers of PKCS #7 begin so. A PKCS #12 file has one near its start too. */
const PKCS7_OID = Buffer.from('06092a864886f70d0107', 'hex');

/** Each certificate in PEM text, or the one in DER. Empty if there is none, or if any of them is damaged. */
export function parseCertificates(content: Uint8Array | string): X509Certificate[] {
  try {
    return (asPem(content, 'CERTIFICATE').match(PEM_BLOCK) ?? []).map((each) => new X509Certificate(each));
  } catch {
    return [];
  }
}

/** The same as PEM text, which is what TLS takes. `name` is what the error calls the content. */
export function certificatesAsPem(content: Uint8Array | string, name: string, id?: MessageId): string {
  const certificates = parseCertificates(content);
  if (certificates.length > 0) return certificates.map((certificate) => certificate.toString()).join('');
  const text = `${name} is not a certificate in PEM or DER form.`;
  const bytes = Buffer.from(content);
  const isBundle = bytes.subarray(0, 64).includes(PKCS7_OID) || bytes.includes('BEGIN PKCS7');
  const mend = 'It is PKCS #7 or #12. Take the certificates out with "openssl pkcs7 -print_certs" or "openssl pkcs12".';
  throw new FanoutError(id === undefined ? text : { id, text }, isBundle ? { mend } : {});
}

export function readCertificateFile(path: string, id?: MessageId): string {
  return certificatesAsPem(readFileOrExplain(path), path, id);
}

export function readKeyFile(path: string): string {
  return keysAsPem(readSecretFile(path));
}

/** Whoever uses the result says what is wrong with one that holds no key. */
export function keysAsPem(content: Uint8Array | string): string {
  const key = derOf(content);
  if (!key) return asPem(content, 'PRIVATE KEY');
  for (const type of ['pkcs8', 'sec1', 'pkcs1'] as const) {
    try {
      return createPrivateKey({ key, format: 'der', type }).export({ type: 'pkcs8', format: 'pem' }).toString();
    } catch {
      // DER does not say which of the three it is.
    }
  }
  return '';
}

/**
 * PEM that OpenSSL reads, from DER, from bare base64, or from PEM as editors, mail and Windows leave it. `label` is for
 * the first two, which have none. Nothing is parsed, so this is cheap, and it never throws.
 */
export function asPem(content: Uint8Array | string, label: string): string {
  const der = derOf(content);
  if (der) return pemBlock(label, der.toString('base64'));
  const text = textOf(content)
    .replace(/\r\n?/g, '\n')
    .replace(/^[ \t\uFEFF]+/gm, '');
  const mended = text.replace(ANY_BLOCK, (_, own: string, body: string) => pemBlock(own, body.replace(/\s/g, '')));
  // Sets of credentials are compared as text, so what is sound stays as it is.
  return mended === `${text}\n` ? text : mended;
}

function derOf(content: Uint8Array | string): Buffer | undefined {
  if (typeof content !== 'string' && isDer(content)) return Buffer.from(content);
  const text = textOf(content);
  const bytes = /^[A-Za-z\d+/=\s]+$/.test(text) ? Buffer.from(text, 'base64') : undefined;
  return bytes && isDer(bytes) ? bytes : undefined;
}

/** A SEQUENCE with a long length, which no text begins with, or with a short one that is the length of the rest. */
function isDer(bytes: Uint8Array): boolean {
  const [tag, length = 0] = bytes;
  return tag === ASN1_SEQUENCE && (length > 0x80 ? length <= 0x83 : length + 2 === bytes.length);
}

/** What stands around the blocks has no meaning, so a guess at its encoding needs no notice. */
function textOf(content: Uint8Array | string): string {
  try {
    return plainBlanks(typeof content === 'string' ? content : decodeQuietly(content, 'PEM').text);
  } catch {
    return Buffer.from(content).toString('latin1');
  }
}

function pemBlock(label: string, base64: string): string {
  return `-----BEGIN ${label}-----\n${base64.replace(/.{1,64}/g, '$&\n')}-----END ${label}-----\n`;
}
