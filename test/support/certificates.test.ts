import { createPrivateKey, generateKeyPairSync, X509Certificate } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { PostgresClient } from '../../src/core/store/postgres-client.js';
import { asPem, certificatesAsPem, keysAsPem, parseCertificates } from '../../src/support/certificates.js';
import { loadCredentials } from '../../src/transport/credentials.js';
import { pki } from '../harness/pki.js';
import { scratch } from '../harness/scratch.js';
import { TEXT_FORMS } from '../harness/text-forms.js';

const { platform } = pki;
const bodyOf = (pem: string) => pem.replace(/-----[A-Z ]+-----/g, '');
const FORMS: Record<string, (pem: string) => Buffer | string> = {
  ...TEXT_FORMS,
  DER: (pem) => Buffer.from(bodyOf(pem), 'base64'),
  'bare base64': bodyOf,
  'one line': (pem) => pem.replaceAll('\n', ' '),
  'a paste, indented and with no-break spaces': (pem) => pem.replace(/^/gm, '  ').replaceAll(' ', '\u00a0'),
  'Windows-1252 around it': (pem) => Buffer.from(`Ren\xe9\x92s\r\n${pem}`, 'latin1'),
};

function filesIn(form: (pem: string) => Buffer | string) {
  const folder = scratch();
  const files = { ca: join(folder, 'ca'), cert: join(folder, 'cert'), key: join(folder, 'key') };
  for (const [part, path] of Object.entries(files)) writeFileSync(path, form(platform[part]));
  return files;
}

const same = ({ ca, cert, key }) => [
  ...[ca, cert].map((pem) => new X509Certificate(pem).fingerprint256),
  createPrivateKey(key).export({ format: 'jwk' }),
];

it.each(Object.entries(FORMS))("a site's CA, certificate and key may be %s", (_, form) => {
  expect(same(loadCredentials(filesIn(form)))).toEqual(same(platform));
});

it('so may those in the URL of a PostgreSQL database', () => {
  const { ca, cert, key } = filesIn(FORMS.DER);
  const connectionString = `postgres://127.0.0.1/x?sslmode=verify-full&sslrootcert=${ca}&sslcert=${cert}&sslkey=${key}`;
  expect(same(new PostgresClient({ connectionString }).connection.ssl)).toEqual(same(platform));
});

it('sound PEM stays as it is, and two blocks with no line between them are two', () => {
  for (const pem of [platform.ca, platform.ca.trimEnd(), platform.cert + platform.ca])
    expect(asPem(Buffer.from(pem), 'CERTIFICATE')).toBe(pem);
  expect(parseCertificates(platform.cert.trimEnd() + platform.ca)).toHaveLength(2);
});

it('a key in DER may be in the form of its own algorithm', () => {
  const { privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  expect(createPrivateKey(keysAsPem(privateKey.export({ type: 'sec1', format: 'der' }))).equals(privateKey)).toBe(true);
});

it('a bundle is named as one', () => {
  const signedData = Buffer.from('3082000f06092a864886f70d010702a0023000', 'hex');
  expect(() => certificatesAsPem(signedData, 'f')).toThrow(
    expect.objectContaining({ mend: expect.stringContaining('PKCS #7') }),
  );
});
