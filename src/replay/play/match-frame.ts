// Holds a frame that arrived against the step that expects it.
import type { Bag } from '../../protocol/fields.js';
import type { Message } from '../../protocol/messages.js';
import type { FrameStep, MessageStep, Numbered, MessagePattern } from '../fixture/format.js';
import { fieldsOf, leavesOf } from '../fixture/walk.js';
import { isTyped, ownerOf } from '../masking/password-meaning.js';
import type { CapturedFrame } from '../frames/passive-reader.js';
import { MessageComparison, type Difference, type MessageComparisonOptions } from './compare.js';
import { describeUndecoded, typeOfStep, type ReplayContext } from './replay-context.js';

export interface MatchFrameOptions {
  /** For a reply. */
  readonly request: Message | undefined;
  readonly ignoreErrorText: boolean;
}

/** Whether the frame would match. Nothing is bound or reported. */
export function fits(stage: ReplayContext, step: FrameStep, sighting: CapturedFrame): boolean {
  if (!isSameType(step, sighting)) return false;
  if (!('message' in step) || !sighting.message) return true;
  const comparison = new MessageComparison({
    heading: stage.fixture.heading,
    bindings: stage.bindings.trial(),
    mask: () => '',
  });
  comparison.fields(fieldsOf(step.message.type), step.message, sighting.message, step.message.type);
  return comparison.differences.length === 0;
}

export function isSameType(step: FrameStep, sighting: CapturedFrame): boolean {
  return typeOfStep(step) === typeOfCaptured(sighting);
}

/** Binds the step's variables, and reports each difference. Says whether there was none. */
export function matchFrame(
  stage: ReplayContext,
  step: Numbered<FrameStep>,
  sighting: CapturedFrame,
  given: MatchFrameOptions,
): boolean {
  const { message, header, outOfSequence } = sighting;
  const differences: Difference[] = [];
  let corrected: MessagePattern | undefined;
  if (!isSameType(step, sighting)) {
    corrected = message && maskWhole(stage, message, given.request);
    const actual = corrected ? JSON.stringify(corrected) : summarise(stage, sighting);
    differences.push({ field: 'type', expected: typeOfStep(step), actual });
  } else if ('message' in step && message) {
    corrected = compare(stage, step, message, given, differences);
  }
  if ((outOfSequence ?? false) !== (step.sequence !== undefined)) {
    differences.push({
      field: 'sequence',
      expected: String(step.sequence ?? 'the next'),
      actual: String(header?.sequence),
    });
    corrected = undefined;
  }
  for (const difference of differences) {
    const { field, expected, actual } = difference;
    stage.report('different', step, `${field}: expected ${expected}, got ${actual}`, difference);
  }
  if (differences.length > 0 && corrected && 'message' in step) {
    const { line, conn, ms, from, id, sequence, key, unknownFields, note } = step;
    stage.corrections.set(line, { conn, ms, from, id, sequence, key, message: corrected, unknownFields, note });
  }
  return differences.length === 0;
}

/** The frame in a line, with no secret. */
export function summarise(stage: ReplayContext, sighting: CapturedFrame): string {
  const { message, fault } = sighting;
  if (message) return JSON.stringify(maskWhole(stage, message, undefined));
  return `a ${typeOfCaptured(sighting)}${fault ? ` (${fault.message})` : ''}`;
}

function compare(
  stage: ReplayContext,
  step: MessageStep,
  message: Message,
  given: MatchFrameOptions,
  differences: Difference[],
): MessagePattern {
  const { type } = message;
  const mask: MessageComparisonOptions['mask'] = (place, fieldType, value) => {
    markNamesUnproven(stage, message);
    if (fieldType.kind === 'group')
      return stage.masker.maskFields(fieldType.fields, value as Bag, place.path, given.request);
    return stage.masker.maskLeaf({ ...place, type: fieldType, value }, given.request);
  };
  const comparison = new MessageComparison({ heading: stage.fixture.heading, bindings: stage.bindings, mask });
  const merged = comparison.fields(fieldsOf(type), step.message, message, type);
  const ignored = type === 'error' && given.ignoreErrorText ? 'text' : undefined;
  differences.push(...comparison.differences.filter(({ field }) => field !== ignored));
  return { type, ...merged };
}

function maskWhole(stage: ReplayContext, message: Message, request: Message | undefined): MessagePattern {
  stage.shareBindings();
  return stage.masker.mask(message, request);
}

function markNamesUnproven(stage: ReplayContext, message: Message): void {
  stage.shareBindings();
  for (const leaf of leavesOf(message).filter(isTyped)) stage.masker.judgeName(ownerOf(leaf), undefined);
}

function typeOfCaptured({ message, fault, header }: CapturedFrame): string {
  return message?.type ?? describeUndecoded(fault?.rule, header?.type);
}
