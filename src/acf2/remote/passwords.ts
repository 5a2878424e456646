// To a host, a password and a phrase are separate secrets, and either opens the logonid. A directory user has one, so
// setting either kind must end the other: a phrase is deleted, and a password is replaced by one that nobody knows.
import type { CodedMessage } from '../../support/message-ids.js';
import { kindOf } from '../model/password-rules.js';
import { randomPassword } from '../model/random-password.js';
import type { HostStep } from './effects.js';
import type { CardGroup } from './job-output.js';
import { listSections, type ListedRecords, type RecordId } from './listed-records.js';
import { passwordStep } from './tasks.js';

export type SecretStep = Extract<HostStep, { kind: 'storePassword' }>;

export function isPhraseStep(step: HostStep): boolean {
  return step.kind === 'storePassword' && kindOf(step.password.reveal()) === 'phrase';
}

export function phraseRecordOf({ logonid }: SecretStep): RecordId {
  return `PWPHRASE ${logonid}`;
}

/** A step that ends the password, for each that sets a phrase. It leads back to that step. */
export function scramblesFor(steps: readonly SecretStep[]): Map<HostStep, HostStep> {
  return new Map(steps.filter(isPhraseStep).map((step) => [passwordStep(step.logonid, randomPassword()), step]));
}

/** The steps that set a password where the host lists a phrase. */
export function withOldPhrase(steps: readonly SecretStep[], listed: ListedRecords): SecretStep[] {
  return steps.filter((step) => !isPhraseStep(step) && listed.fields(phraseRecordOf(step)));
}

/** Under SET LID this DELETE would remove the logonid, so send it only where this SET has just listed a phrase. */
export function phraseDeletion(step: SecretStep): CardGroup {
  return [...listSections(phraseRecordOf(step))[0], `DELETE ${step.logonid}`];
}

/** The steps after which a secret of the other kind may still work, each with the reason. */
export function* oldSecretsLeft(
  steps: readonly SecretStep[],
  scrambles: ReadonlyMap<HostStep, HostStep>,
  failures: ReadonlyMap<HostStep, CodedMessage>,
  listed: ListedRecords,
): Generator<readonly [HostStep, string]> {
  for (const [scramble, step] of scrambles) {
    const failure = failures.get(scramble);
    if (failure) yield [step, `Its old password may still work. ${failure.text}`];
  }
  for (const step of steps.filter((each) => !isPhraseStep(each))) {
    const record = phraseRecordOf(step);
    const why = listed.fields(record) ? 'The host has not deleted it.' : listed.problem(record);
    if (why !== undefined) yield [step, `An old phrase of ${step.logonid} may still work. ${why}`];
  }
}

/** Each of the step's two subcommands prints a record: the logonid's, or for a phrase one of its own. */
export function printsSecretRecords(step: SecretStep, output: readonly string[]): boolean {
  const headers = [`${step.logonid}    `, ...(isPhraseStep(step) ? [`PWPHRASE / ${step.logonid} `] : [])];
  return output.filter((line) => headers.some((header) => line.trimStart().startsWith(header))).length >= 2;
}
