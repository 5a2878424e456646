// Notices changes in the store, whichever process made them, by comparing its revision numbers with the last ones read.
import { EventEmitter } from 'node:events';
import { SerialQueue } from '../../support/async.js';
import { messageOf } from '../../support/errors.js';
import { LastingFault } from '../../support/log-throttle.js';
import type { Log } from '../../support/log.js';
import { AccessList } from '../../transport/access.js';
import type { Model } from './model.js';
import { toHolder, type Platform } from './platforms.js';
import type { StateRow } from '../store/schema.js';

export class ModelWatcher extends EventEmitter<{ platforms: []; names: []; journal: []; inquiries: [] }> {
  readonly #model: Model;
  readonly #log: Log;
  #state: StateRow | undefined;
  #platforms = new Map<string, Platform>();
  readonly #reads = new SerialQueue();
  /** A read that has been asked for and has not begun. Callers that come meanwhile share it. */
  #nextRead: Promise<void> | undefined;
  readonly #outage = new LastingFault();

  constructor(model: Model, log: Log) {
    super();
    this.#model = model;
    this.#log = log;
  }

  get access(): AccessList {
    return new AccessList('platform', [...this.#platforms.values()].map(toHolder));
  }

  /** Why the last read failed, if it did. */
  get fault(): string | undefined {
    return this.#outage.text;
  }

  get anyReplicates(): boolean {
    return [...this.#platforms.values()].some((platform) => platform.replicatePasswords);
  }

  platform(name: string): Platform | undefined {
    return this.#platforms.get(name.toUpperCase());
  }

  /** Resolves once what was committed before the call has been taken up. Never rejects. */
  refresh(): Promise<void> {
    return (this.#nextRead ??= this.#reads.run(async () => {
      // Lets the caller go on first, and the assignment above happen before it is undone.
      await Promise.resolve();
      this.#nextRead = undefined;
      const { description } = this.#model.store;
      try {
        await this.read();
        if (this.#outage.end()) this.#log.info({ id: 'FOC011I' }, `${description} answers again`);
      } catch (error) {
        const text = `${description} does not answer: ${messageOf(error)}`;
        if (this.fault === undefined) this.#log.error({ id: 'FOC010E' }, text);
        this.#outage.begin(text);
      }
    }));
  }

  async read(): Promise<void> {
    const [old, state] = [this.#state, await this.#model.store.state()];
    if (state.platform_revision !== old?.platform_revision) {
      this.#platforms = new Map(
        (await this.#model.platforms.list()).map((platform) => [platform.name.toUpperCase(), platform]),
      );
      this.emit('platforms');
    }
    if (state.name_revision !== old?.name_revision) this.emit('names');
    if (state.journal_revision !== old?.journal_revision) this.emit('journal');
    if (state.inquiry_revision !== old?.inquiry_revision) this.emit('inquiries');
    this.#state = state;
  }
}
