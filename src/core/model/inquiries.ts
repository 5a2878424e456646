// Questions about a user's logon, which only a running core can put to a gateway.
//
// The asker may be a command, or a core that the gateway is not connected to, so the question goes through the store:
// one row for each living core. A core notices it at its next look at the revisions, and writes its answer into the row.
// The asker takes the first whole answer, or else the best of them, and removes the rows.
import type { LogonForecast } from '../../protocol/messages.js';
import { within } from '../../support/async.js';
import { MINUTE_MS } from '../../support/time.js';
import type { InquiryRow } from '../store/logon-rows.js';
import { liveCores } from '../store/presence.js';
import type { CoreRow } from '../store/schema.js';
import type { CoreStore } from '../store/store.js';
import type { AccountForecast } from './account-forecast.js';

/** Why there is no forecast. `older`: the platform is connected, and has not offered to answer. */
export type InquiryGap = (typeof GAPS)[number];

export interface InquiryAnswer {
  /** The code of the core's own verdict, and what the directory said if the name is a user's. */
  readonly code?: number | undefined;
  readonly account?: AccountForecast | undefined;
  readonly forecast?: LogonForecast | undefined;
  readonly gap?: InquiryGap | undefined;
  readonly fault?: string | undefined;
}

/** Longer than a core waits for the directory and the gateway together. */
const WAIT_MS = 12_000;
const POLL_MS = 50;
/** An asker that was killed has left its rows behind. */
const ABANDONED_MS = 5 * MINUTE_MS;
/** Of several cores' answers, a later one says more. */
const GAPS = ['no core', 'unwritable', 'not connected', 'older', 'no answer', 'busy'] as const;

export async function inquire(store: CoreStore, platform: number, name: string): Promise<InquiryAnswer> {
  const cores = await liveCores(store);
  if (cores.length === 0) return { gap: 'no core' };
  // On a full disk the rest of a user's report is still worth having.
  const ids = await putInquiries(store, cores, platform, name).catch(() => undefined);
  if (!ids) return { gap: 'unwritable' };
  try {
    return await awaitAnswer(store, ids);
  } finally {
    await store.write((tx) => tx.db.deleteFrom('inquiries').where(tx.among('id', ids)).execute());
  }
}

function putInquiries(store: CoreStore, cores: readonly CoreRow[], platform: number, name: string): Promise<number[]> {
  return store.write(async (tx) => {
    const [first, now] = [await tx.takeIds(cores.length), await tx.now()];
    const rows = cores.map(({ id: core }, at) => ({
      id: first + at,
      core,
      platform,
      name,
      asked_at: now,
      answer: null,
    }));
    await tx.db
      .deleteFrom('inquiries')
      .where('asked_at', '<', now - ABANDONED_MS)
      .execute();
    await tx.put('inquiries', rows);
    await tx.announce('inquiry_revision');
    return rows.map(({ id }) => id);
  });
}

export function openInquiries({ db }: CoreStore, core: string): Promise<InquiryRow[]> {
  return db.selectFrom('inquiries').selectAll().where('core', '=', core).where('answer', 'is', null).execute();
}

export async function answerInquiry(store: CoreStore, id: number, answer: InquiryAnswer): Promise<void> {
  await store.write(({ db }) =>
    db
      .updateTable('inquiries')
      .set({ answer: JSON.stringify(answer) })
      .where('id', '=', id)
      .execute(),
  );
}

async function awaitAnswer(store: CoreStore, ids: readonly number[]): Promise<InquiryAnswer> {
  const { clock } = store;
  const deadline = clock.monotonic() + WAIT_MS;
  let wake = (): void => undefined;
  const stopListening = store.onCommit(() => wake());
  try {
    for (;;) {
      const committed = new Promise<void>((resolve) => (wake = resolve));
      const rows = await store.db.selectFrom('inquiries').select('answer').where(store.among('id', ids)).execute();
      const answers = rows.flatMap(({ answer }) => (answer === null ? [] : (JSON.parse(answer) as InquiryAnswer)));
      const [best] = answers.sort((a, b) => rankOf(b) - rankOf(a));
      if (best && (isWhole(best) || answers.length === rows.length)) return best;
      if (clock.monotonic() >= deadline) return best?.forecast ? best : { ...best, gap: 'no answer' };
      await within(clock, POLL_MS, committed, () => undefined);
    }
  } finally {
    stopListening();
  }
}

/** A gateway passes over a core that has lost the directory, so the answer of one that has it counts. */
function isWhole({ forecast, fault }: InquiryAnswer): boolean {
  return forecast !== undefined && fault === undefined;
}

function rankOf(answer: InquiryAnswer): number {
  return answer.gap ? GAPS.indexOf(answer.gap) : GAPS.length + Number(isWhole(answer));
}
