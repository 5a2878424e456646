// The rules, read from the spec that ships in the package, so that a failure quotes the very words.
import { readdirSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { readFileOrExplain } from '../../support/files.js';

export interface SpecRule {
  readonly id: string;
  readonly level: 'MUST' | 'SHOULD' | 'MAY';
  readonly text: string;
  /** The title of its part of the spec, such as "2. Frames". */
  readonly part: string;
  readonly heading: string;
  readonly file: string;
}

export type SpecRules = ReadonlyMap<string, SpecRule>;

/** The rules that no case can judge, and why. */
export const UNOBSERVABLE: Readonly<Record<string, string>> = {
  'TLS-13': 'It only permits: a dialer conforms whether or not it checks a name.',
  'TRU-3': 'A case would change for good which CA the platform trusts.',
};

const SPEC = new URL('../../../spec/', import.meta.url);
const RULE = /^- \*\*([A-Z]+-\d+)\*\* (MUST|SHOULD|MAY), _\w+_\. (.*)$/;

export function readRules(): SpecRules {
  const rules = new Map<string, SpecRule>();
  for (const file of readdirSync(SPEC)
    .filter((name) => /^\d.*\.md$/.test(name))
    .sort()) {
    const markdown = readFileOrExplain(fileURLToPath(new URL(file, SPEC))).toString();
    let [part, heading] = ['', ''];
    for (const line of markdown.replace(/\r?\n {2}(?=\S)/g, ' ').split(/\r?\n/)) {
      if (line.startsWith('# ')) part = heading = line.slice(2);
      if (line.startsWith('## ')) heading = line.slice(3);
      const [, id, level, text] = RULE.exec(line) ?? [];
      if (id === undefined || text === undefined) continue;
      const plain = text.replace(/\[([^\]]*)\]\([^)]*\)/g, '$1').replaceAll('`', '');
      rules.set(id, { id, level: level as SpecRule['level'], text: plain, part, heading, file: `spec/${file}` });
    }
  }
  return rules;
}
