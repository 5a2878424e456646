// Hears of changes in the store, whichever process made them.
import { EventEmitter } from 'node:events';
import { messageOf } from '../../support/errors.js';
import type { Log } from '../../support/log.js';
import { AccessList } from '../../transport/access.js';
import type { Model } from './model.js';
import { toHolder, type Platform } from './platforms.js';
import type { StateRow } from '../store/schema.js';

export class ModelWatcher extends EventEmitter<{ platforms: []; names: []; journal: [] }> {
  readonly #model: Model;
  readonly #log: Log;
  #state: StateRow | undefined;
  #platforms = new Map<string, Platform>();
  #reading: Promise<void> = Promise.resolve();
  #queued = false;
  #down = false;

  constructor(model: Model, log: Log) {
    super();
    this.#model = model;
    this.#log = log;
  }

  get access(): AccessList {
    return new AccessList('platform', [...this.#platforms.values()].map(toHolder));
  }

  get anyReplicates(): boolean {
    return [...this.#platforms.values()].some((platform) => platform.replicatePasswords);
  }

  platform(name: string): Platform | undefined {
    return this.#platforms.get(name.toUpperCase());
  }

  /** Resolves once what was committed before the call has been taken up. Never rejects. */
  refresh(): Promise<void> {
    if (this.#queued) return this.#reading;
    this.#queued = true;
    this.#reading = this.#reading.then(async () => {
      this.#queued = false;
      try {
        await this.read();
        if (this.#down) this.#log.info({ id: 'FOC011I' }, `${this.#model.store.description} answers again`);
        this.#down = false;
      } catch (error) {
        if (!this.#down)
          this.#log.error({ id: 'FOC010E' }, `${this.#model.store.description} does not answer: ${messageOf(error)}`);
        this.#down = true;
      }
    });
    return this.#reading;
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
    this.#state = state;
  }
}
