import { DefaultReporter } from 'vitest/node';

/** Vitest's own reporter without the tests that passed: failures in full, each skip with its reason, and the summary. */
export class BriefReporter extends DefaultReporter {
  printTestModule(file) {
    for (const test of file.children.allTests()) {
      const { state, note } = test.result();
      const name = `${file.relativeModuleId} > ${test.fullName}`;
      if (state === 'failed') this.log(` × ${name}`);
      // A test that -t left out has no note.
      else if (state === 'skipped' && note) this.log(` ↓ ${name}${name.includes(note) ? '' : ` (${note})`}`);
    }
  }
}
