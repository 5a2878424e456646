// The core's side of PUT_RECONCILIATION.
import type { Message } from '../../protocol/messages.js';
import { ReturnCode } from '../../protocol/return-codes.js';
import type { Log } from '../../support/log.js';
import type { Platform } from '../model/platforms.js';
import { countDifferences, putReconciliation } from '../model/reconciliations.js';
import type { CoreStore } from '../store/store.js';

export async function takeReconciliation(
  { store, audit }: { readonly store: CoreStore; readonly audit: Log },
  { id, name }: Platform,
  { type, ...counts }: Message<'putReconciliation'>,
): Promise<Message<'result'>> {
  await putReconciliation(store, id, counts);
  const text = `${name} has reconciled. Differences: ${countDifferences(counts)}`;
  audit.info({ id: 'FOC060I', platform: name, request: type, ...counts }, text);
  return { type: 'result', code: ReturnCode.AS_OK };
}
