// Reads the manual's tables of messages, which the package has too. So "fanout explain" and the manual cannot differ.
//
// A row is about each id that has a cell to itself. Its fix is the column headed Fix. In a table with no
// such column, a paragraph of its section that begins with "Fix:" serves for all warnings and errors.
import { readdirSync } from 'node:fs';
import { join, posix } from 'node:path';
import { fileURLToPath } from 'node:url';
import { fileError } from './files.js';
import { readTextFile, splitLines } from './text.js';

/** From the root of the package. */
export const MESSAGE_PAGES = 'docs/messages';

export interface ExplainedMessage {
  readonly id: string;
  /** The heading above its table. */
  readonly topic: string;
  readonly cause: string;
  /** Empty if there is nothing to do. */
  readonly fix: string;
  /** From the root of the package. */
  readonly page: string;
}

const ID = /^(?:[A-Z]{3,4}\d{3,4}[IWE]|ACF0[\dA]{4})$/;
const FIX_HEADING = /^Fix$/;
const CAUSE_HEADING = /^(?:Cause|Meaning|For$|Records$)/;

export function readMessagePages(): ExplainedMessage[] {
  const folder = fileURLToPath(new URL(`../../${MESSAGE_PAGES}`, import.meta.url));
  let names: string[];
  try {
    names = readdirSync(folder).filter((name) => name.endsWith('.md'));
  } catch (cause) {
    throw fileError('read', folder, cause);
  }
  return names.sort().flatMap((name) => rowsOfPage(readTextFile(join(folder, name)), `${MESSAGE_PAGES}/${name}`));
}

export function rowsOfPage(markdown: string, page: string): ExplainedMessage[] {
  return markdown.split(/^(?=#+ )/m).flatMap((section) => {
    const [heading = '', ...paragraphs] = section.split(/(?:\r?\n){2,}/);
    const topic = plainText(heading.replace(/^#+ /, ''), page);
    const sharedFix = plainText(paragraphs.find((text) => text.startsWith('Fix:'))?.slice(4) ?? '', page);
    return paragraphs
      .filter((text) => text.startsWith('|'))
      .flatMap((table) => rowsOfTable(table, page, sharedFix))
      .map((row) => ({ ...row, topic, page }));
  });
}

function rowsOfTable(table: string, page: string, sharedFix: string): Omit<ExplainedMessage, 'topic' | 'page'>[] {
  const cellsOf = (line: string): string[] =>
    line
      .split(/(?<!\\)\|/)
      .slice(1, -1)
      .map((cell) => plainText(cell, page));
  const [headings = [], , ...rows] = splitLines(table).map(cellsOf);
  const fixColumn = headings.findIndex((heading) => FIX_HEADING.test(heading));
  return rows.flatMap((cells) => {
    const facts = cells.flatMap((cell, column) => {
      if (column === fixColumn || cell === '' || ID.test(cell)) return [];
      return CAUSE_HEADING.test(headings[column]!) ? cell : `${headings[column]}: ${cell}`;
    });
    return cells.flatMap((id, column) => {
      if (column === fixColumn || !ID.test(id)) return [];
      // Where ids stand in several columns, the heading of each tells what sets it apart.
      const cause = [...facts, ...(column > 0 ? [headings[column]] : [])].join('. ');
      return { id, cause, fix: cells[fixColumn] ?? (id.endsWith('I') ? '' : sharedFix) };
    });
  });
}

/** A link keeps its target, as a path from the root of the package. */
function plainText(markdown: string, page: string): string {
  const link = (_: string, text: string, target: string): string =>
    `${text} (${target.startsWith('#') ? page : posix.join(posix.dirname(page), target.replace(/#.*/, ''))})`;
  return markdown
    .replace(/\[([^\]]+)\]\(([^):]+)\)/g, link)
    .replace(/\\([|*_])/g, '$1')
    .replace(/\s+/g, ' ')
    .trim();
}
