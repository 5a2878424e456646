// A throw-away CA. The suite holds its key, and so can make every kind of wrong certificate when a case needs it.
import 'reflect-metadata';
import * as x509 from '@peculiar/x509';
import { createPrivateKey, KeyObject, randomBytes, webcrypto, X509Certificate } from 'node:crypto';
import { FanoutError } from '../../support/errors.js';
import { DAY_MS, systemClock } from '../../support/time.js';

export interface CertificateAndKey {
  readonly cert: string;
  readonly key: string;
}

export interface TestCertificateOptions {
  /** Such as "OU=platform, CN=MAIN". */
  readonly subject: string;
  readonly notBefore?: Date;
  readonly notAfter?: Date;
  readonly serial?: string;
  readonly selfSigned?: boolean;
}

interface CertificateIssuer {
  readonly name: x509.Name;
  readonly key: webcrypto.CryptoKey;
}

const ALGORITHM = { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' };
const CA_SUBJECT = 'CN=fanout conformance test CA';
const LIFE_MS = 3650 * DAY_MS;

export class TestAuthority {
  readonly #issuer: CertificateIssuer;

  private constructor(
    readonly credentials: CertificateAndKey,
    key: webcrypto.CryptoKey,
  ) {
    this.#issuer = { name: new x509.X509Certificate(credentials.cert).subjectName, key };
  }

  /** All have the same name, so that only the signature tells one's certificates from another's. */
  static async create(): Promise<TestAuthority> {
    const usage = x509.KeyUsageFlags.keyCertSign | x509.KeyUsageFlags.cRLSign;
    const extensions = [new x509.BasicConstraintsExtension(true, 0, true), new x509.KeyUsagesExtension(usage, true)];
    return TestAuthority.load(await sign({ subject: CA_SUBJECT }, extensions));
  }

  static async load(credentials: CertificateAndKey): Promise<TestAuthority> {
    try {
      const key = createPrivateKey(credentials.key);
      if (!new X509Certificate(credentials.cert).checkPrivateKey(key)) throw new Error('They do not match');
      const der = key.export({ type: 'pkcs8', format: 'der' });
      return new TestAuthority(credentials, await webcrypto.subtle.importKey('pkcs8', der, ALGORITHM, false, ['sign']));
    } catch (cause) {
      throw new FanoutError("The target's ca and caKey are not a certificate and its P-256 key in PEM.", {
        mend: 'Use the pair from "fanout conform init", or leave out caKey and give each holder a certificate.',
        cause,
      });
    }
  }

  issue(order: TestCertificateOptions): Promise<CertificateAndKey> {
    const extensions = [
      new x509.BasicConstraintsExtension(false, undefined, true),
      new x509.KeyUsagesExtension(x509.KeyUsageFlags.digitalSignature, true),
      new x509.ExtendedKeyUsageExtension([x509.ExtendedKeyUsage.serverAuth, x509.ExtendedKeyUsage.clientAuth]),
      new x509.SubjectAlternativeNameExtension([
        { type: 'dns', value: 'localhost' },
        { type: 'ip', value: '127.0.0.1' },
      ]),
    ];
    return sign(order, extensions, order.selfSigned ? undefined : this.#issuer);
  }
}

async function sign(
  order: TestCertificateOptions,
  extensions: x509.Extension[],
  issuer?: CertificateIssuer,
): Promise<CertificateAndKey> {
  const keys = await webcrypto.subtle.generateKey(ALGORITHM, true, ['sign', 'verify']);
  const certificate = await x509.X509CertificateGenerator.create({
    serialNumber: order.serial ?? `01${randomBytes(12).toString('hex')}`,
    subject: order.subject,
    issuer: issuer?.name ?? order.subject,
    notBefore: order.notBefore ?? new Date(systemClock.now() - DAY_MS),
    notAfter: order.notAfter ?? new Date(systemClock.now() + LIFE_MS),
    signingAlgorithm: ALGORITHM,
    publicKey: keys.publicKey,
    signingKey: issuer?.key ?? keys.privateKey,
    extensions,
  });
  const key = KeyObject.from(keys.privateKey).export({ type: 'pkcs8', format: 'pem' }).toString();
  return { cert: `${certificate.toString('pem')}\n`, key };
}
