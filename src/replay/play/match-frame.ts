// Compares a frame that arrived with the step that expects it.
import type { Bag } from '../../protocol/fields.js';
import type { Message } from '../../protocol/messages.js';
import type { FrameStep, MessageStep, Numbered, MessagePattern } from '../fixture/format.js';
import { fieldsOf, leavesOf } from '../fixture/walk.js';
import { isTyped, ownerOf } from '../masking/password-meaning.js';
import type { CapturedFrame } from '../frames/passive-reader.js';
import type { Difference } from '../judge/findings.js';
import { MessageComparison, type MessageComparisonOptions } from './compare.js';
import { describeUndecoded, typeOfStep, type ReplayContext } from './replay-context.js';

export interface MatchFrameOptions {
  /** For a reply. */
  readonly request: Message | undefined;
  readonly ignoreErrorText: boolean;
}

/** Whether the frame would match. Nothing is bound or reported. */
export function fits(context: ReplayContext, step: FrameStep, captured: CapturedFrame): boolean {
  if (!isSameType(step, captured)) return false;
  if (!('message' in step) || !captured.message) return true;
  const comparison = new MessageComparison({
    heading: context.fixture.heading,
    bindings: context.bindings.tentative(),
    mask: () => '',
  });
  comparison.fields(fieldsOf(step.message.type), step.message, captured.message, step.message.type);
  return comparison.differences.length === 0;
}

export function isSameType(step: FrameStep, captured: CapturedFrame): boolean {
  return typeOfStep(step) === typeOfCaptured(captured);
}

/** Binds the step's variables, and reports each difference. Says whether there was none. */
export function matchFrame(
  context: ReplayContext,
  step: Numbered<FrameStep>,
  captured: CapturedFrame,
  given: MatchFrameOptions,
): boolean {
  const { message, header, outOfSequence } = captured;
  const differences: Difference[] = [];
  let corrected: MessagePattern | undefined;
  if (message && 'message' in step && context.judge?.allowsInstead(step.message, message, given.request)) return true;
  if (!isSameType(step, captured)) {
    corrected = message && maskWhole(context, message, given.request);
    const actual = corrected ? JSON.stringify(corrected) : summarise(context, captured);
    differences.push({ field: 'type', expected: typeOfStep(step), actual });
  } else if ('message' in step && message) {
    corrected = compare(context, step, message, given, differences);
  }
  if ((outOfSequence ?? false) !== (step.sequence !== undefined)) {
    differences.push({
      field: 'sequence',
      expected: String(step.sequence ?? 'the next'),
      actual: String(header?.sequence),
    });
    corrected = undefined;
  }
  context.reportDifferences(step, differences);
  if (differences.length > 0 && corrected && 'message' in step) {
    const { line, conn, ms, from, id, sequence, key, unknownFields, note } = step;
    context.corrections.set(line, { conn, ms, from, id, sequence, key, message: corrected, unknownFields, note });
  }
  return differences.length === 0;
}

/** The frame in a line, with no secret. */
export function summarise(context: ReplayContext, captured: CapturedFrame): string {
  const { message, fault } = captured;
  if (message) return JSON.stringify(maskWhole(context, message, undefined));
  return `a ${typeOfCaptured(captured)}${fault ? ` (${fault.message})` : ''}`;
}

function compare(
  context: ReplayContext,
  step: MessageStep,
  message: Message,
  given: MatchFrameOptions,
  differences: Difference[],
): MessagePattern {
  const { type } = message;
  const mask: MessageComparisonOptions['mask'] = (place, fieldType, value) => {
    markNamesUnproven(context, message);
    if (fieldType.kind === 'group')
      return context.masker.maskFields(fieldType.fields, value as Bag, place.path, given.request);
    return context.masker.maskLeaf({ ...place, type: fieldType, value }, given.request);
  };
  const comparison = new MessageComparison({ heading: context.fixture.heading, bindings: context.bindings, mask });
  const findings = context.judge?.judge(step.message, message, given.request);
  differences.push(...context.withoutSecrets(findings?.differences ?? []));
  const unjudged = Object.entries(fieldsOf(type)).filter(([name]) => !findings?.judged.has(name));
  const merged = comparison.fields(Object.fromEntries(unjudged), step.message, message, type);
  // A replay asks no questions, so it is all one whether the dialer would take them.
  const ignored = type === 'hello' ? 'takesQuestions' : type === 'error' && given.ignoreErrorText ? 'text' : undefined;
  differences.push(...comparison.differences.filter(({ field }) => field !== ignored));
  return { type, ...merged };
}

function maskWhole(context: ReplayContext, message: Message, request: Message | undefined): MessagePattern {
  context.shareBindings();
  return context.masker.mask(message, request);
}

function markNamesUnproven(context: ReplayContext, message: Message): void {
  context.shareBindings();
  for (const leaf of leavesOf(message).filter(isTyped)) context.masker.noteWhetherUser(ownerOf(leaf), undefined);
}

function typeOfCaptured({ message, fault, header }: CapturedFrame): string {
  return message?.type ?? describeUndecoded(fault?.rule, header?.type);
}
