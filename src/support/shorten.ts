/** Well-formed, and of at most `length` characters. A text that was cut ends in an ellipsis. */
export function shortened(text: string, length: number): string {
  return (text.length > length ? `${text.slice(0, length - 1)}…` : text).replace(/\p{Cs}/gu, '\ufffd');
}
