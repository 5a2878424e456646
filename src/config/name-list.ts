import { foldCase, isLiteral, isWildcard, parseMask, wildcardsFor, type Mask } from './masks.js';
import { STANDARD_EXCLUDES } from './standard-excludes.js';

/** The names of return codes 18, 19 and 20. A name that matches no mask is included. */
export type NameListResult = 'AS_INCLUDED' | 'AS_EXCLUDED' | 'AS_NOMATCH';

export interface NameListMasks {
  readonly include?: readonly string[];
  readonly exclude?: readonly string[];
  /** Whether the standard exclude list applies. Default: it does. */
  readonly standardExcludes?: boolean;
}

/** A place in the tree of all masks, reached by the elements that some of them begin with. */
interface Branch {
  readonly literals: Map<string, Branch>;
  readonly wildcards: Map<string, Branch>;
  /** Of the mask that ends here. */
  end?: NameListResult;
  /** Of the mask that has its `*` here. */
  rest?: NameListResult;
}

/** The INCLUDE and EXCLUDE masks of one type. The most specific mask decides, and EXCLUDE wins a tie. */
export class IncludeExcludeList {
  /** In canonical spelling and order, without the standard list. */
  readonly include: readonly string[];
  readonly exclude: readonly string[];
  readonly #root = newBranch();
  readonly #named: ReadonlySet<string>;

  constructor({ include = [], exclude = [], standardExcludes = true }: NameListMasks = {}) {
    const included = include.map(parseMask);
    const excluded = exclude.map(parseMask);
    this.include = spellings(included);
    this.exclude = spellings(excluded);
    this.#named = new Set(spellings(included.filter(isLiteral)));
    // Later masks overwrite equal ones, which settles ties.
    for (const mask of included) this.#add(mask, 'AS_INCLUDED');
    for (const mask of excluded) this.#add(mask, 'AS_EXCLUDED');
    if (standardExcludes) for (const name of STANDARD_EXCLUDES) this.#add(parseMask(name), 'AS_EXCLUDED');
  }

  /** One walk down a tree, so the cost follows the length of the name, not of the list. */
  test(name: string): NameListResult {
    return search(this.#root, [...foldCase(name)], 0) ?? 'AS_NOMATCH';
  }

  excludes(name: string): boolean {
    return this.test(name) === 'AS_EXCLUDED';
  }

  /** Whether an INCLUDE with no wildcard names it, and is in force. */
  namesExactly(name: string): boolean {
    return this.#named.has(foldCase(name)) && !this.excludes(name);
  }

  #add(mask: Mask, verdict: NameListResult): void {
    let branch = this.#root;
    for (const element of mask.elements) {
      const children = isWildcard(element) ? branch.wildcards : branch.literals;
      branch = children.get(element) ?? newBranch();
      children.set(element, branch);
    }
    branch[mask.open ? 'rest' : 'end'] = verdict;
  }
}

function newBranch(): Branch {
  return { literals: new Map(), wildcards: new Map() };
}

function spellings(masks: readonly Mask[]): string[] {
  return [...new Set(masks.map((mask) => mask.text))].sort();
}

/** Tries the more specific way first at each character, so the first mask found is the most specific. */
function search(branch: Branch | undefined, name: readonly string[], index: number): NameListResult | undefined {
  if (!branch) return undefined;
  const character = name[index];
  if (character === undefined) return branch.end ?? branch.rest;
  let verdict = search(branch.literals.get(character), name, index + 1);
  for (const wildcard of wildcardsFor(character)) verdict ??= search(branch.wildcards.get(wildcard), name, index + 1);
  return verdict ?? branch.rest;
}
