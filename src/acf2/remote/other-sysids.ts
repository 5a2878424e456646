// It is not known whether LIST keeps to the SYSID that is set. Another system's role must not pass for ours.

const HEADER = /^ {0,3}(\S+) +\/ \S+ +LAST CHANGED BY /;
const FIELDS = /^ {10}/;

/** A listing of roles without those of other SYSIDs. A line that is not understood stays, for the parser to object to. */
export function underSysid(lines: readonly string[], sysid: string | undefined): readonly string[] {
  if (sysid === undefined) return lines;
  let isForeign = false;
  const own = lines.filter((line) => {
    if (!FIELDS.test(line)) isForeign = (HEADER.exec(line)?.[1] ?? sysid) !== sysid;
    return !isForeign;
  });
  return own.length === 0 && lines.length > 0 ? ['ACF0A005 RECORD(S) NOT FOUND'] : own;
}
