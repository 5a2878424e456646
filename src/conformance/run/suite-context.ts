import { X509Certificate } from 'node:crypto';
import { createSecureContext, type SecureContext, type SecureVersion } from 'node:tls';
import { FanoutError } from '../../support/errors.js';
import { NotApplicable, type TargetRole } from './case.js';
import { TestAuthority, type TestCertificateOptions, type CertificateAndKey } from '../target/certificates.js';
import { ResourcePool } from './resource-pool.js';
import { contextOf } from './sockets.js';
import { readNamedFile, type TargetHolder, type ConformanceTarget } from '../target/target-file.js';
import type { NotedBreach } from '../wire/transcript.js';

/** What is known not to work, each with the reason. The first that is set implies the later ones. */
export interface TargetHealth {
  readonly unreachable?: string;
  readonly noTls?: string;
  readonly noGreeting?: string;
}

/** What all the cases of one run share. */
export class SuiteContext {
  readonly shelf = new ResourcePool();
  /** The first lapse under each rule, from whichever case saw it. */
  readonly lapses = new Map<string, NotedBreach>();
  health: TargetHealth = {};
  readonly #contexts = new Map<string, SecureContext>();
  readonly #credentials = new Map<string, Promise<CertificateAndKey>>();

  private constructor(
    readonly target: ConformanceTarget,
    readonly role: TargetRole,
    readonly seed: number,
    readonly ca: string,
    private readonly authority: TestAuthority | undefined,
  ) {}

  static async create(target: ConformanceTarget, role: TargetRole, seed: number): Promise<SuiteContext> {
    const cert = readNamedFile(target, target.ca);
    try {
      new X509Certificate(cert);
    } catch (cause) {
      throw new FanoutError(`The target's ca, ${target.ca}, is not a certificate in PEM.`, { cause });
    }
    const { caKey } = target;
    if (caKey === undefined && role === 'platform') {
      throw new FanoutError('To play a core, the suite needs caKey in the target file.');
    }
    const authority =
      caKey === undefined ? undefined : await TestAuthority.load({ cert, key: readNamedFile(target, caKey) });
    return new SuiteContext(target, role, seed, cert, authority);
  }

  /** The role that the suite has when it dials. A platform under test is dialled as a gateway. */
  get dialerRole(): 'platform' | 'client' {
    return this.role === 'core' ? 'platform' : 'client';
  }

  issue(order: TestCertificateOptions): Promise<CertificateAndKey> {
    if (this.authority) return this.authority.issue(order);
    return Promise.reject(new NotApplicable('The target file has no caKey to make this certificate with.'));
  }

  credentialsOf({ name, certificate }: TargetHolder): Promise<CertificateAndKey> {
    if (!certificate) return this.#issueOnce(`OU=${this.dialerRole}, CN=${name}`);
    const { cert, key } = certificate;
    return Promise.resolve({ cert: readNamedFile(this.target, cert), key: readNamedFile(this.target, key) });
  }

  /** Making a context costs more than a handshake, and most cases use the same one. */
  contextFor(credentials: CertificateAndKey | undefined, version: SecureVersion | undefined): SecureContext {
    const name = `${version} ${credentials?.cert}`;
    const context = this.#contexts.get(name) ?? createSecureContext(contextOf({ ca: this.ca, credentials, version }));
    this.#contexts.set(name, context);
    return context;
  }

  coreCredentials(): Promise<CertificateAndKey> {
    return this.#issueOnce('OU=core, CN=CORE');
  }

  keepLapses(lapses: readonly NotedBreach[], where: string): void {
    for (const { rule, what } of lapses) {
      if (!this.lapses.has(rule)) this.lapses.set(rule, { rule, what: `${what}, in ${where}` });
    }
  }

  #issueOnce(subject: string): Promise<CertificateAndKey> {
    const credentials = this.#credentials.get(subject) ?? this.issue({ subject });
    this.#credentials.set(subject, credentials);
    return credentials;
  }
}
