// What one case has to work with: the target, its connections, and the transcript of them.
import type { SecureVersion } from 'node:tls';
import { Closers } from '../../support/async.js';
import { messageOf } from '../../support/errors.js';
import type { SuiteContext } from './suite-context.js';
import { CouldNotRun, NotApplicable, prepare, type TargetRole } from './case.js';
import type { CertificateAndKey } from '../target/certificates.js';
import { CaseDoubts } from './doubts.js';
import { receiveHello, helloFields, sendHello, sendWelcome } from './greet.js';
import { certificateFault, dialLink } from './sockets.js';
import type { FakeCoreName, FakeCores } from './fake-cores.js';
import type {
  TargetGroup,
  TargetHolder,
  HolderPurpose,
  Hook,
  Placeholders,
  ConformanceTarget,
  TargetUser,
  UserPurpose,
} from '../target/target-file.js';
import type { WireValues } from '../wire/fields.js';
import type { SuiteLink } from '../wire/link.js';
import { describe, type Observation } from '../wire/observation.js';
import { CaseTranscript } from '../wire/transcript.js';

export interface CaseConnectOptions {
  readonly holder?: TargetHolder;
  /** In place of the right ones. */
  readonly credentials?: CertificateAndKey | 'none';
  readonly from?: string;
  readonly key?: Buffer;
  readonly version?: SecureVersion;
  readonly plain?: boolean;
  readonly ccsid?: number;
  /** Which of the fake cores a platform is to have dialled. */
  readonly coreName?: FakeCoreName;
}

/** A name that no directory of a target has. */
export const NOBODY = 'CFNOBODY';
/** The user in a request whose only purpose is to make a platform dial. */
export const DIAL_PROMPT_USER = 'CFNUDGE';

export class CaseContext {
  readonly transcript = new CaseTranscript();
  readonly target: ConformanceTarget;
  readonly role: TargetRole;
  readonly times: ConformanceTarget['times'];
  readonly doubts: CaseDoubts;
  /** Set by a generated case. */
  seed: number | undefined;
  readonly #links: SuiteLink[] = [];
  readonly #closers = new Closers();
  #abandoned = false;

  constructor(
    readonly suite: SuiteContext,
    /** Only when the target is a platform. */
    readonly fakeCores: FakeCores | undefined,
  ) {
    this.target = suite.target;
    this.role = suite.role;
    this.times = suite.target.times;
    this.doubts = new CaseDoubts(suite.stalls, fakeCores !== undefined);
  }

  given<Value>(value: Value | undefined, name: string): Value {
    if (value === undefined) throw new NotApplicable(`The target file has no ${name}.`);
    return value;
  }

  holder(purpose: HolderPurpose): TargetHolder {
    return this.given(this.target.holders[purpose], `holders.${purpose}`);
  }

  user(purpose: UserPurpose): TargetUser {
    return this.given(this.target.users[purpose], `users.${purpose}`);
  }

  group(purpose: keyof ConformanceTarget['groups']): TargetGroup {
    return this.given(this.target.groups[purpose], `groups.${purpose}`);
  }

  hook(name: Hook): () => Promise<void> {
    this.given(this.target.hooks[name], `hooks.${name}`);
    return async () => void (await this.askHook(name));
  }

  /** Runs a hook with these placeholders and a platform's ports, and gives what it has printed. */
  async askHook(name: Hook, values: Placeholders = {}): Promise<unknown> {
    const run = this.given(this.target.hooks[name], `hooks.${name}`);
    this.note(`the hook ${name} runs`);
    return run({ host: this.target.host, ...this.fakeCores?.ports, ...values }).catch((error: unknown) => {
      throw new CouldNotRun(`The hook ${name} failed: ${messageOf(error)}`);
    });
  }

  /** Requires that the platform under test does this part of the protocol. */
  requirePlatform(...abilities: ('authenticates' | 'receives' | 'listens')[]): FakeCores {
    const lacking = abilities.find((ability) => !this.target.platform[ability]);
    if (lacking) throw new NotApplicable(`The target file has platform.${lacking} false.`);
    return this.given(this.fakeCores, 'platform');
  }

  note(text: string): void {
    this.transcript.add(undefined, 'note', text);
  }

  /** One of these resources, which no other case gets until this one ends. */
  async borrow<Resource extends object>(resources: readonly Resource[], name = 'such thing'): Promise<Resource> {
    this.given(resources[0], name);
    const resource = await this.suite.resources.borrow(resources);
    this.onFinish(() => this.suite.resources.giveBack(resource));
    return resource;
  }

  /** Runs when the case has ended, in reverse order, and while its connections are still open. */
  onFinish(undo: () => unknown): void {
    this.#closers.add(undo);
  }

  /** Dials the target, which for a platform is its gateway side. The link has ended if the handshake failed. */
  async dial(options: CaseConnectOptions = {}): Promise<SuiteLink> {
    const { holder = this.target.holders.main, version } = options;
    const localAddress = options.from ?? holder.from;
    const port = this.fakeCores?.ports.listen ?? this.target.ports[this.role];
    const chosen = options.credentials ?? (await this.suite.credentialsOf(holder));
    const context = options.plain ? undefined : this.suite.contextFor(chosen === 'none' ? undefined : chosen, version);
    const link = await dialLink({ host: this.target.host, port, localAddress }, context, {
      key: options.key ?? Buffer.from(holder.key, 'hex'),
      patienceMs: this.times.patienceMs,
      transcript: this.transcript,
    });
    if (link.ending?.kind === 'no-connection' && link.ending.why === 'EADDRNOTAVAIL' && localAddress !== undefined) {
      throw new NotApplicable(`This machine cannot dial from ${localAddress}. Add that address to an interface.`);
    }
    link.observer = this.doubts;
    link.note(`dialled as ${holder.name}${localAddress === undefined ? '' : ` from ${localAddress}`}`);
    return this.#track(link);
  }

  /** A new connection in the direction that the role calls for. The link has ended if the handshake failed. */
  async handshake(options: CaseConnectOptions = {}): Promise<SuiteLink> {
    if (!this.fakeCores) return this.dial(options);
    const coreName = options.coreName ?? this.#defaultCoreName;
    const socket = await this.fakeCores.nextSocket(coreName, () => this.#promptDial(coreName));
    const credentials = options.credentials === 'none' ? undefined : options.credentials;
    return this.#track(await this.fakeCores.secure(socket, this.transcript, { credentials, version: options.version }));
  }

  /** A connection with TLS up, on which it is the suite's turn to greet. */
  async connect(options: CaseConnectOptions = {}): Promise<SuiteLink> {
    const link = this.requireTrust(await this.handshake(options));
    if (this.fakeCores) await prepare('get a HELLO', () => receiveHello(link));
    return link;
  }

  /** A greeted connection. */
  async open(options: CaseConnectOptions = {}): Promise<SuiteLink> {
    if (!this.fakeCores) return this.openByDialling(options);
    const link = await this.greetedAt(options.coreName ?? this.#defaultCoreName);
    link.transcript = this.transcript;
    link.note('greeted');
    return this.#track(link);
  }

  async openByDialling(options: CaseConnectOptions = {}): Promise<SuiteLink> {
    const link = this.requireTrust(await this.dial(options));
    await prepare('greet', () => sendHello(link, this.hello({ ccsid: options.ccsid ?? 1047 })));
    return link;
  }

  /** A connection that the platform has greeted on, and that outlives the case. */
  greetedAt(coreName = this.#defaultCoreName, ms?: number): Promise<SuiteLink> {
    return this.requirePlatform().greeted(coreName, () => this.#promptDial(coreName), ms);
  }

  hello(changes: WireValues = {}): WireValues {
    return helloFields(this.suite.dialerRole, changes);
  }

  /** Does the suite's part of the greeting on a link from `connect`. */
  async greet(link: SuiteLink, changes: WireValues = {}): Promise<void> {
    if (link.side === 'dialer') await sendHello(link, this.hello(changes));
    else sendWelcome(link, changes);
  }

  /** The target file may hold real passwords, so no frame goes to a server whose certificate is not from the CA. */
  requireTrust(link: SuiteLink): SuiteLink {
    if (link.ending) throw new CouldNotRun(`Could not finish a TLS handshake: ${describe(link.ending)}.`);
    const fault =
      link.side === 'dialer' ? certificateFault(link, this.role === 'core' ? 'core' : 'platform') : undefined;
    if (fault !== undefined) throw new CouldNotRun(`The suite sends no frame to a target with ${fault}.`);
    return link;
  }

  /** Ends every wait of the case at once. */
  abandon(): void {
    this.#abandoned = true;
    for (const link of this.#links) link.close();
  }

  async finish(): Promise<void> {
    // The case has its verdict, which a failure to tidy up does not change.
    await this.#closers.close(() => undefined);
    this.abandon();
  }

  /** The connection on which this wait ran out. */
  linkOf(timeOut: Observation): SuiteLink | undefined {
    return this.#links.find((link) => link.timeOut === timeOut);
  }

  /** Whether a handshake or a wait has run out of time. */
  get hasTimedOut(): boolean {
    return this.#links.some(({ timeOut, ending }) => timeOut ?? (ending?.kind === 'no-connection' && ending.late));
  }

  get #defaultCoreName(): FakeCoreName {
    return this.target.platform.authenticates ? 'core1' : 'provisioning';
  }

  #track(link: SuiteLink): SuiteLink {
    this.#links.push(link);
    if (this.#abandoned) link.close();
    return link;
  }

  /** Sends the platform a request as its client, since it may not dial a core until it has something to ask. */
  #promptDial(coreName: FakeCoreName): void {
    if (coreName === 'provisioning' || !this.target.platform.listens) return;
    const helper = new CaseContext(this.suite, this.fakeCores);
    this.onFinish(() => helper.abandon());
    helper.openByDialling().then(
      (link) => link.send('GET_CONTEXT', { user: DIAL_PROMPT_USER }),
      () => helper.abandon(),
    );
  }
}
