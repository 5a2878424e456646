// How each platform's last connection to this core was received. It goes to the store with the heartbeat, so a flood of
// refusals costs no writes, and administrators see it through any core.
import { AddressList } from '../../support/addresses.js';
import { DAY_MS, type Clock } from '../../support/time.js';
import type { RefusedConnection } from '../../transport/refusal-log.js';
import type { ConnectedPeer } from '../../transport/session.js';
import type { ModelWatcher } from '../model/watcher.js';
import type { PlatformArrival } from '../store/presence.js';

const KEEP_MS = DAY_MS;
const MAX_STRANGERS = 20;
const MAX_TEXT_LENGTH = 300;

export class PlatformArrivals {
  readonly #platforms = new Map<string, PlatformArrival>();
  /** Apart from the platforms', so that they cannot push those out. The oldest is first. */
  readonly #strangers = new Map<string, PlatformArrival>();

  constructor(
    private readonly watch: Pick<ModelWatcher, 'platform'>,
    private readonly clock: Clock,
  ) {}

  admitted({ name, address }: Pick<ConnectedPeer, 'name' | 'address'>): void {
    this.#note({ at: this.clock.now(), name, address });
  }

  refused({ cause, code, text, address, holder, claimedName, wasGreeted }: RefusedConnection): void {
    // A connection that was let in, and then fell silent or broke a rule, was not turned away.
    if (wasGreeted && (cause === 'limit' || cause === 'protocol')) return;
    const name = holder ?? this.#nameIfAt(claimedName, address);
    this.#note({ at: this.clock.now(), name, address, refusal: { cause, code, text: text.slice(0, MAX_TEXT_LENGTH) } });
  }

  recent(): PlatformArrival[] {
    const oldest = this.clock.now() - KEEP_MS;
    for (const arrivals of [this.#platforms, this.#strangers])
      for (const [key, { at }] of arrivals) if (at < oldest) arrivals.delete(key);
    return [...this.#platforms.values(), ...this.#strangers.values()];
  }

  /** Anybody can write a name in a certificate that does not verify, so it counts only from that platform's addresses. */
  #nameIfAt(claimedName: string | undefined, address: string): string | undefined {
    const platform = claimedName === undefined ? undefined : this.watch.platform(claimedName);
    return platform && new AddressList(platform.addresses).has(address) ? platform.name : undefined;
  }

  #note(arrival: PlatformArrival): void {
    const platform = arrival.name === undefined ? undefined : this.watch.platform(arrival.name);
    if (platform) return void this.#platforms.set(platform.name, arrival);
    const key = `${arrival.address} ${arrival.name ?? ''}`;
    this.#strangers.delete(key);
    this.#strangers.set(key, arrival);
    for (const oldest of this.#strangers.keys()) {
      if (this.#strangers.size <= MAX_STRANGERS) break;
      this.#strangers.delete(oldest);
    }
  }
}
