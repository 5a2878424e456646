// The core's side of PUT_ADOPTIONS.
import { MAX_ADOPTIONS } from '../../protocol/adoptions.js';
import type { Message } from '../../protocol/messages.js';
import { ReturnCode } from '../../protocol/return-codes.js';
import { SerialQueues } from '../../support/async.js';
import type { Log } from '../../support/log.js';
import type { ReportedAdoptions, ReportedAdoption } from '../model/adoptions.js';
import type { Platform } from '../model/platforms.js';

type ReportPage = Message<'putAdoptions'>;

/** What a report that is under way has added to the list that it replaces. */
interface ReportComparison {
  readonly earlier: ReadonlySet<string>;
  gained: number;
  example: ReportedAdoption | undefined;
}

export class AdoptionService {
  readonly #adoptions: ReportedAdoptions;
  readonly #log: Log;
  /** By platform. */
  readonly #comparisons = new Map<number, ReportComparison>();
  readonly #queues = new SerialQueues<number>();

  constructor(adoptions: ReportedAdoptions, log: Log) {
    this.#adoptions = adoptions;
    this.#log = log;
  }

  /** A platform's pages are taken one at a time, so that they cannot crowd its logons out of the store. */
  serve(platform: Platform, page: ReportPage): Promise<Message<'result'>> {
    return this.#queues.run(platform.id, () => this.#storePage(platform, page));
  }

  async #storePage(platform: Platform, { first, total, held }: ReportPage): Promise<Message<'result'>> {
    if (total > MAX_ADOPTIONS) return invalid(`A list may have ${MAX_ADOPTIONS} held adoptions at most`);
    if (first + held.length > total) return invalid('The page goes past the total');
    if (first === 0) await this.#beginComparison(platform);
    const stored = await this.#adoptions.put(platform.id, first, held);
    if (!stored) return invalid('The page does not follow on from the one before');
    this.#compare(platform, stored, first + held.length === total, total);
    return { type: 'result', code: ReturnCode.AS_OK };
  }

  /** After a report that was cut short, the store has only a part of the list, so the comparison keeps its base. */
  async #beginComparison({ id, name }: Platform): Promise<void> {
    const earlier = this.#comparisons.get(id)?.earlier ?? new Set((await this.#adoptions.list(name)).map(key));
    this.#comparisons.set(id, { earlier, gained: 0, example: undefined });
  }

  #compare({ id, name }: Platform, entries: readonly ReportedAdoption[], isLast: boolean, total: number): void {
    const comparison = this.#comparisons.get(id);
    if (!comparison) return;
    const added = entries.filter((entry) => !comparison.earlier.has(key(entry)));
    comparison.gained += added.length;
    comparison.example ??= added[0];
    if (!isLast) return;
    this.#comparisons.delete(id);
    const { gained, example } = comparison;
    if (!example) return;
    const record = `the ${example.kind === 'user' ? 'logonid' : 'role'} ${example.record}`;
    const others = gained > 1 ? ` (and ${gained - 1} more)` : '';
    this.#log.warn(
      { id: 'FOC050W', platform: name, gained, held: total },
      `${name} has held the adoption of ${record} by the ${example.kind} ${example.name}${others}. ` +
        'See "fanout admin adoptions"',
    );
  }
}

function key({ object, record }: ReportedAdoption): string {
  return JSON.stringify([object, record]);
}

function invalid(reason: string): Message<'result'> {
  return { type: 'result', code: ReturnCode.AS_INVALIDARGS, reason };
}
