// Tells which lines of a job's output answer which subcommand, by the echo of each.

/** Cards whose output belongs together. The first is a whole subcommand of ours, which holds no directory value. */
export type CardGroup = readonly string[];

/** As the host printed it. Its id may be any of ACF2's or TSO's. */
export interface PrintedMessage {
  readonly id: string;
  readonly text: string;
}

/** The prompts of TSO and of the ACF command. */
const PROMPT = /^ {0,2}(?:READY|ACF|\?|LID|XREF|PROFILE|CONTROL)?$/;
const ECHO_MARGIN = /^ {0,2}(?:\? +)?/;
const MESSAGE = /^ {0,2}((?:ACF|IKJ|CAS)\d[\dA-Z]{4,5})(?: {1,3}(\S.*))?$/;
/** Logonid attributes have replaced TSO's defaults. */
const HARMLESS = ['ACF0C038'];

/**
 * Each section's lines. Unless both its own echo and the next one are there, it is undefined: the output might have
 * been cut short just before the word SECURITY.
 */
export function splitOutput(lines: readonly string[], sections: readonly CardGroup[]): (string[] | undefined)[] {
  const echoes = [...sections.map(([echoed]) => echoed), 'END'];
  const parts: string[][] = [];
  for (const line of lines) {
    if (line.replace(ECHO_MARGIN, '') === echoes[parts.length]) parts.push([]);
    else if (!PROMPT.test(line) && !HARMLESS.includes(messageIn(line)?.id ?? '')) parts.at(-1)?.push(line);
  }
  return sections.map((_, index) => (index + 1 < parts.length ? parts[index] : undefined));
}

export function messageIn(line: string): PrintedMessage | undefined {
  const [, id, text = ''] = MESSAGE.exec(line) ?? [];
  return id === undefined ? undefined : { id, text };
}

export function messagesIn(lines: readonly string[]): PrintedMessage[] {
  return lines.flatMap((line) => messageIn(line) ?? []);
}

/** Whether a card, of JCL or of a subcommand, may hold a password. Nothing of such a job is quoted or kept. */
export function holdsPassword(cards: readonly string[]): boolean {
  return cards.some((card) => /(?:PASSWORD|PWPHRASE) *[(=]/i.test(card));
}
