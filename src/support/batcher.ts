/**
 * Gathers the questions of one turn of the event loop, and asks them together. Nothing waits for a batch to fill, and no
 * question joins a batch that has begun, so an answer is never older than its question.
 */
export class Batcher<Question, Answer> {
  readonly #maxSize: number;
  readonly #askAll: (questions: readonly Question[]) => Promise<readonly Answer[]>;
  #open: { readonly questions: Question[]; readonly answers: Promise<readonly Answer[]> } | undefined;

  /** `askAll` answers in the order of the questions. If it rejects, so does each `ask` of that batch. */
  constructor(maxSize: number, askAll: (questions: readonly Question[]) => Promise<readonly Answer[]>) {
    this.#maxSize = maxSize;
    this.#askAll = askAll;
  }

  ask(question: Question): Promise<Answer> {
    if (this.#open === undefined || this.#open.questions.length >= this.#maxSize) {
      const questions: Question[] = [];
      const answers = new Promise((resolve) => setImmediate(resolve)).then(() => {
        if (this.#open?.questions === questions) this.#open = undefined;
        return this.#askAll(questions);
      });
      this.#open = { questions, answers };
    }
    const index = this.#open.questions.push(question) - 1;
    return this.#open.answers.then((answers) => answers[index]!);
  }
}
