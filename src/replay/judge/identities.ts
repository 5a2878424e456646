import type { Bindings } from '../fixture/bindings.js';
import { soleVariable } from '../fixture/template.js';
import type { SpecFindings } from './findings.js';

/** A target's ids are its own. Each user and group must keep one, and share it with nobody (AUT-19, AUT-20). */
export class ObjectIdentities {
  /** By the target's id, the variable that the fixture has for it. */
  readonly #variables = new Map<string, string>();

  constructor(private readonly bindings: Bindings) {}

  judge(findings: SpecFindings, field: string, template: unknown, id: string): void {
    const variable = soleVariable(template)?.name;
    const other = this.#variables.get(id) ?? variable;
    if (other !== variable && variable !== undefined)
      return findings.require(field, false, `an id of its own (${variable}), not that of ${other}`, id);
    const expected = variable === undefined ? template : this.bindings.get(variable);
    const matches = this.bindings.match(template, id);
    findings.require(field, matches, expected === undefined ? 'an id' : `${JSON.stringify(expected)}, as before`, id);
    if (matches && variable !== undefined) this.#variables.set(id, variable);
  }
}
