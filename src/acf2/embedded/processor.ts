// Runs a deck of ACF subcommands, bare or inside a batch job.
import type { EmbeddedAcf2 } from './embedded-acf2.js';
import { syntaxError, UnsupportedError } from '../model/messages.js';
import { AcfSession, refusal, type SubcommandResult } from './session.js';
import { isJob, partsOfJob, type JobPart } from './syntax/jcl.js';
import { statementsOf } from './syntax/statements.js';

export interface DeckReport {
  readonly lines: readonly string[];
  readonly failed: number;
  readonly skipped: number;
}

/** Gives each statement's result as it ends. As in a real job, one that fails does not stop the rest. */
export async function* runDeck(
  host: EmbeddedAcf2,
  lines: readonly string[],
  { byHand = false } = {},
): AsyncGenerator<SubcommandResult> {
  const cards = lines.map((text, index) => ({ text, line: index + 1 }));
  const parts: JobPart[] = isJob(cards) ? partsOfJob(cards) : [{ kind: 'input', tso: false, cards }];
  if (parts.length === 0)
    yield refusal(1, syntaxError('The job has no step. It needs an EXEC of IKJEFT01 or ACFBATCH.'));
  for (const part of parts) {
    if (part.kind === 'unsupported') yield refusal(part.line, new UnsupportedError(part.what));
    else if (part.kind === 'stray')
      yield refusal(part.line, syntaxError('These cards are neither JCL nor the input of a step.'));
    else {
      const session = new AcfSession(host, { active: !part.tso, byHand });
      for (const statement of statementsOf(part.cards)) yield await session.run(statement);
    }
  }
}

/** Runs a deck that is already text, and gathers its output. */
export async function runAcf(host: EmbeddedAcf2, deck: string): Promise<DeckReport> {
  const results: SubcommandResult[] = [];
  for await (const result of runDeck(host, deck.split(/\r?\n/))) results.push(result);
  return {
    lines: results.flatMap(({ output }) => output),
    failed: results.filter(({ status }) => status === 'failed').length,
    skipped: results.filter(({ status }) => status === 'skipped').length,
  };
}
