// Reads JSON that a person has edited. JSON.parse often gives no place for a fault, and quotes the text around it, which
// may hold a password. So the syntax is checked here first, and the line of each value noted for later messages.
import { CURLY_QUOTES, plainBlanks } from './text.js';

export interface LocatedJson {
  readonly value: unknown;
  /** The line of the value at this path, or of the nearest one above it that is there. */
  readonly lineOf: (path: readonly PropertyKey[]) => number;
  /** Each name that its object gives again later, which makes it void. */
  readonly overridden: readonly { readonly path: string; readonly line: number }[];
  /** The lines on which text in quotes has a no-break space, which is kept. */
  readonly noBreakLines: readonly number[];
}

export class JsonSyntaxError extends Error {
  constructor(
    readonly line: number,
    message: string,
  ) {
    super(message);
  }
}

interface JsonToken {
  readonly text: string;
  readonly line: number;
}

const MAX_DEPTH = 100;
/** Blanks of any kind, a string to its end or its line's, a word, or one character. */
const TOKEN = /\s+|"[^"\\\r\n]*(?:\\.[^"\\\r\n]*)*"?|[\w.+-]+|[^]/gu;
const LITERAL = /^(?:true|false|null|-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?)$/;

/** No-break spaces between the values count as blanks. Throws JsonSyntaxError. */
export function parseLocatedJson(text: string): LocatedJson {
  const tokens = tokensOf(text);
  const lines = new Map<string, number>();
  const overridden: { path: string; line: number }[] = [];
  let at = 0;
  const next = (): JsonToken => tokens[at] ?? { text: '', line: tokens.at(-1)?.line ?? 1 };
  const take = (wanted: string): boolean => next().text === wanted && ++at > 0;

  const readItems = (close: string, readItem: (index: number) => void): void => {
    for (let index = 0; !take(close); index++) {
      const { line } = tokens[at - 1]!;
      if (index > 0 && !take(',')) throw fault(next(), `a comma or a ${close} is missing after it`, line);
      if (index > 0 && next().text === close) throw new JsonSyntaxError(line, 'a comma follows the last item');
      readItem(index);
    }
  };

  const readValue = (path: readonly PropertyKey[]): void => {
    const token = next();
    if (path.length > MAX_DEPTH) throw new JsonSyntaxError(token.line, 'it is nested too deeply');
    lines.set(keyOf(path), token.line);
    if (take('[')) return readItems(']', (index) => readValue([...path, index]));
    if (take('{')) {
      const seen = new Map<string, number>();
      return readItems('}', () => {
        const { line } = next();
        const name = stringOf(next(), 'a name in double quotes is wanted');
        at++;
        if (seen.has(name)) overridden.push({ path: [...path, name].join('.'), line: seen.get(name)! });
        seen.set(name, line);
        if (!take(':')) throw fault(next(), 'a colon must follow the name', line);
        readValue([...path, name]);
      });
    }
    if (!LITERAL.test(token.text)) stringOf(token, 'a number, true, false, or text in double quotes is wanted');
    at++;
  };

  if (tokens.length === 0) throw new JsonSyntaxError(1, 'it is empty');
  readValue([]);
  if (at < tokens.length) throw fault(next(), 'text follows the closing bracket');
  const lineOf = (path: readonly PropertyKey[]): number => lines.get(keyOf(path)) ?? lineOf(path.slice(0, -1));
  const noBreakLines = tokens.filter((token) => plainBlanks(token.text) !== token.text).map(({ line }) => line);
  return { value: JSON.parse(tokens.map((token) => token.text).join('')), lineOf, overridden, noBreakLines };
}

function tokensOf(source: string): JsonToken[] {
  const tokens: JsonToken[] = [];
  let line = 1;
  for (const [text] of source.matchAll(TOKEN)) {
    if (text.trim() === '') line += text.match(/\r*\n|\r/g)?.length ?? 0;
    else tokens.push({ text, line });
  }
  return tokens;
}

function keyOf(path: readonly PropertyKey[]): string {
  return JSON.stringify(path.map(String));
}

function stringOf(token: JsonToken, otherwise: string): string {
  const { text, line } = token;
  if (!text.startsWith('"')) throw fault(token, otherwise);
  try {
    return JSON.parse(text) as string;
  } catch {
    if (text.includes('\\')) throw new JsonSyntaxError(line, 'a backslash in text must be doubled');
    if (text.length > 1 && text.endsWith('"')) throw new JsonSyntaxError(line, 'text has a tab or control character');
    const curly = new RegExp(`[${CURLY_QUOTES}]`).test(text) ? ': a curly quote does not close it' : '';
    throw new JsonSyntaxError(line, `a quote is not closed on its line${curly}`);
  }
}

/** Names the habit of another syntax, if the token shows one. `line` is where the fault lies otherwise. */
function fault({ text, line: own }: JsonToken, otherwise: string, line = own): JsonSyntaxError {
  if (text === '') return new JsonSyntaxError(own, 'it ends before its last bracket is closed');
  if (text === '/' || text === '#') return new JsonSyntaxError(own, 'JSON has no comments');
  if (CURLY_QUOTES.includes(text)) return new JsonSyntaxError(own, 'it has curly quotes, and JSON needs straight ones');
  if (text === "'") return new JsonSyntaxError(own, 'it has single quotes, and JSON needs double ones');
  return new JsonSyntaxError(line, otherwise);
}
