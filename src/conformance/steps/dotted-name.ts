/** The dotted form of an LDAP DN whose only escapes are a backslash before a character. */
export function dottedName(dn: string): string {
  const parts = dn.match(/(?:\\.|[^,\\])+/g) ?? [];
  const valueOf = (part: string): string => part.slice(part.indexOf('=') + 1).replace(/\\(.)/g, '$1');
  return parts
    .map(
      (part) =>
        `.${valueOf(part)
          .trim()
          .replace(/[.\\+=]/g, '\\$&')}`,
    )
    .join('');
}
