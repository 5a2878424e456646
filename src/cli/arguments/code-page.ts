import { InvalidArgumentError } from 'commander';
import { CODE_PAGE_NAMES, findCodePage, type CodePage } from '../../protocol/ebcdic.js';

/** The parser of a --codepage option. */
export function codePageOption(name: string): CodePage {
  const page = findCodePage(name);
  if (!page) throw new InvalidArgumentError(`It takes one of ${CODE_PAGE_NAMES.join(', ')}.`);
  return page;
}
