// Ends what the harness has started. setup.ts calls cleanUp after each test file; outside vitest it happens at exit.
const steps: (() => unknown)[] = [];

/** Steps run newest first. At exit nothing is awaited, so a step should do what matters before its first `await`. */
export function atEnd(step: () => unknown) {
  // Ahead of other listeners, which may remove a folder that one of our processes still writes to.
  if (steps.push(step) === 1) process.prependListener('exit', cleanUpAtExit);
}

export async function cleanUp() {
  while (steps.length > 0) await steps.pop()!();
  process.off('exit', cleanUpAtExit);
}

function cleanUpAtExit() {
  while (steps.length > 0) steps.pop()!();
}
