import type { CodePage } from '../../protocol/ebcdic.js';
import { RECORD_BYTES } from '../../protocol/records.js';
import { printable } from '../../support/errors.js';
import type { Annotation, AnnotatedBlock } from './annotate.js';

const ROW_BYTES = 20;
const OFFSET_WIDTH = 8;
const MAX_VALUE_LENGTH = 200;

/** A row never spans two fields or two records. Offsets are decimal, as in the spec. */
export function renderBlock(block: AnnotatedBlock): string[] {
  const { title, offset, bytes, damage } = block;
  const lines = [printable(title)];
  const pointer = (column: number): string =>
    `${' '.repeat(OFFSET_WIDTH + 2 + column * 2)}^^ byte ${offset + damage!.offset} (${damage!.offset} of the frame): ${printable(damage!.text)} (${printable(damage!.rule)})`;
  let pointed = false;
  for (const annotation of block.annotations) {
    for (let at = annotation.start; at < annotation.end;) {
      const end = Math.min(annotation.end, at + ROW_BYTES, at - (at % RECORD_BYTES) + RECORD_BYTES);
      if (at % RECORD_BYTES === 0) lines.push(`  record ${at / RECORD_BYTES + 1}`);
      lines.push(row(block, annotation, at, end));
      if (damage && damage.offset >= at && damage.offset < end) {
        lines.push(pointer(damage.offset - at));
        pointed = true;
      }
      at = end;
    }
  }
  if (damage && !pointed) lines.push(pointer(0));
  return bytes.length > 0 || damage ? [...lines, ''] : lines;
}

function row({ offset, bytes, page }: AnnotatedBlock, annotation: Annotation, start: number, end: number): string {
  const { name, value = annotation.hidden ? 'hidden' : undefined, hidden } = annotation;
  const hex = hidden ? '**'.repeat(end - start) : bytes.toString('hex', start, end).toUpperCase();
  const text = hidden ? '*'.repeat(end - start) : ebcdicText(bytes.subarray(start, end), page);
  const short = value && value.length > MAX_VALUE_LENGTH ? `${value.slice(0, MAX_VALUE_LENGTH)}…` : value;
  const label = start > annotation.start ? '' : printable(short === undefined ? name : `${name} = ${short}`);
  const columns = [
    String(offset + start).padStart(OFFSET_WIDTH),
    hex.padEnd(ROW_BYTES * 2),
    `|${text}|`.padEnd(ROW_BYTES + 2),
  ];
  return [...columns, label].join('  ').trimEnd();
}

function ebcdicText(bytes: Buffer, page: CodePage): string {
  return page.decode(bytes, 0, bytes.length).replace(/[\p{Cc}\p{Cf}]/gu, '.');
}

export function blockAsJson({ title, offset, bytes, annotations, damage }: AnnotatedBlock): unknown {
  return {
    title,
    offset,
    parts: annotations.map(({ start, end, name, value, hidden }) => ({
      offset: offset + start,
      length: end - start,
      name,
      value,
      hex: hidden ? undefined : bytes.toString('hex', start, end).toUpperCase(),
    })),
    damage: damage && { ...damage, offset: offset + damage.offset },
  };
}
