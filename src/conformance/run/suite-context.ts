import { resolve } from 'node:path';
import { createSecureContext, type SecureContext, type SecureVersion } from 'node:tls';
import { certificatesAsPem } from '../../support/certificates.js';
import { FanoutError } from '../../support/errors.js';
import { readFileOrExplain } from '../../support/files.js';
import { NotApplicable, type TargetRole } from './case.js';
import { TestAuthority, type TestCertificateOptions, type CertificateAndKey } from '../target/certificates.js';
import { StallMeter } from './doubts.js';
import { ResourcePool } from './resource-pool.js';
import { contextOf, LinkAcceptor } from './sockets.js';
import { readNamedKey, readNamedPair, type TargetHolder, type ConformanceTarget } from '../target/target-file.js';
import type { NotedBreach } from '../wire/transcript.js';

/** What is known not to work, each with the reason. Without TCP there is no TLS, and without TLS no greeting. */
export interface TargetHealth {
  readonly unreachable?: string;
  readonly noTls?: string;
  readonly noGreeting?: string;
  /** Whether the probe only ran out of time, as it may at a sound target on a starved machine. */
  readonly timedOut?: boolean;
}

/** What all the cases of one run share. */
export class SuiteContext {
  readonly resources = new ResourcePool();
  readonly acceptor = new LinkAcceptor();
  readonly stalls: StallMeter;
  /** The first breach of each rule that was noted in passing, by whichever case. */
  readonly breaches = new Map<string, NotedBreach>();
  health: TargetHealth = {};
  readonly #contexts = new Map<string, SecureContext>();
  readonly #credentials = new Map<string, Promise<CertificateAndKey>>();
  readonly #findings = new Map<string, Promise<unknown>>();

  private constructor(
    readonly target: ConformanceTarget,
    readonly role: TargetRole,
    readonly seed: number,
    readonly ca: string,
    private readonly authority: TestAuthority | undefined,
  ) {
    this.stalls = new StallMeter(target.times.starvedMs);
  }

  static async create(target: ConformanceTarget, role: TargetRole, seed: number): Promise<SuiteContext> {
    const path = resolve(target.folder, target.ca);
    const cert = certificatesAsPem(readFileOrExplain(path), `The target's ca, ${target.ca},`);
    const { caKey } = target;
    if (caKey === undefined && role === 'platform') {
      throw new FanoutError('To play a core, the suite needs caKey in the target file.');
    }
    const authority =
      caKey === undefined ? undefined : await TestAuthority.load({ cert, key: readNamedKey(target, caKey) });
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
    return Promise.resolve(readNamedPair(this.target, { cert, key }));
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

  /** For what is costly to find out, and judged by several cases: the first of them does the work. */
  once<Finding>(name: string, find: () => Promise<Finding>): Promise<Finding> {
    if (!this.#findings.has(name)) this.#findings.set(name, find());
    return this.#findings.get(name) as Promise<Finding>;
  }

  keepBreaches(breaches: readonly NotedBreach[], where: string): void {
    for (const { rule, what } of breaches) {
      if (!this.breaches.has(rule)) this.breaches.set(rule, { rule, what: `${what}, in ${where}` });
    }
  }

  #issueOnce(subject: string): Promise<CertificateAndKey> {
    const credentials = this.#credentials.get(subject) ?? this.issue({ subject });
    this.#credentials.set(subject, credentials);
    return credentials;
  }
}
