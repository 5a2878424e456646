// A core that conforms, and that chooses otherwise than ours wherever the spec lets it. The suite and the fixtures must
// pass it, or they ask for more than the spec does. It has the reference implementation's frames, with their window of 32
// and no texts.
import type { ConformanceTarget } from '../../../../src/conformance/target/target-file.js';
import type { MessageName } from '../../../../src/conformance/wire/messages.js';
import { ReferenceAcceptor } from '../reference/acceptor.js';
import type { ParsedFields } from '../reference/codec.js';
import { PROVISIONING } from '../reference/journal.js';
import { answerAbout } from './answers.js';
import { LdifDirectory } from './directory.js';
import { OtherJournal, populationOf } from './journal.js';

/** Comes between a request and its answer, to make the core busy or wrong. */
export type Interference = (
  name: MessageName,
  fields: ParsedFields,
  answer: (fields?: ParsedFields) => Promise<ParsedFields>,
) => Promise<ParsedFields>;

export class OtherCore {
  readonly acceptor: ReferenceAcceptor;
  interfere: Interference = (_name, _fields, answer) => answer();
  isDirectoryDown = false;
  #directory: LdifDirectory;
  #population: ParsedFields[];
  #journals: Map<string | undefined, OtherJournal>;

  /** `kit` gives the certificates and the platforms. */
  constructor(
    kit: ConformanceTarget,
    readonly options: { ldif: string; base: string; leaseSeconds: number },
  ) {
    this.load();
    this.acceptor = new ReferenceAcceptor(
      kit,
      'core',
      () => false,
      (name, sent, peer) =>
        this.interfere(name, sent, async (fields = sent) => {
          if (PROVISIONING.includes(name))
            return this.#journalOf(this.acceptor.peers.get(peer)?.name).answer(name, fields, peer);
          return this.isDirectoryDown ? { code: 3 } : answerAbout(this.#directory, name, fields);
        }),
    );
  }

  /** Forgets all that has happened. */
  load() {
    this.#directory = new LdifDirectory(this.options.base);
    this.#journals = new Map();
    this.change(this.options.ldif);
  }

  change(ldif: string) {
    const users = this.#directory.inSet('isUser');
    const before = users.map(({ name, isDisabled }) => ({ name, isDisabled }));
    this.#directory.apply(ldif);
    this.#population = populationOf(this.#directory);
    const events = users.flatMap(({ id: object, name, isDisabled }, at) => [
      ...(name === before[at].name ? [] : [{ kind: 'renameUser', object, name, oldName: before[at].name }]),
      ...(isDisabled === before[at].isDisabled
        ? []
        : [{ kind: isDisabled ? 'disableUser' : 'enableUser', object, name }]),
    ]);
    for (const journal of this.#journals.values()) journal.append(events);
  }

  #journalOf(platform: string | undefined) {
    if (!this.#journals.has(platform))
      this.#journals.set(platform, new OtherJournal(() => this.#population, this.options.leaseSeconds));
    return this.#journals.get(platform)!;
  }
}
