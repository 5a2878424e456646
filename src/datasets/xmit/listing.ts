import type { CodePage } from '../../protocol/ebcdic.js';
import { printable } from '../../support/errors.js';
import { isText, linesOf } from './extract.js';
import type { IspfStatistics } from './ispf-statistics.js';
import type { LibraryMember } from './unload.js';
import type { DataSet, Transmission } from './xmit.js';

interface RecordSummary {
  readonly records: number;
  /** Without descriptors. */
  readonly bytes: number;
  readonly text: boolean;
}

interface MemberListing extends RecordSummary {
  readonly name: string;
  readonly standardName: boolean;
  readonly ttr: string;
  readonly alias: boolean;
  /** Null also for an alias whose member was not sent. */
  readonly aliasOf: string | null;
  readonly ispf: IspfStatistics | null;
}

interface DataSetListing {
  readonly name: string | null;
  readonly organization: DataSet['organization'];
  readonly recfm: string;
  readonly lrecl: number;
  readonly blksize: number;
  readonly data?: RecordSummary;
  readonly members?: readonly MemberListing[];
}

/** What an XMIT file holds, as `fanout receive --json` prints it. */
export interface XmitListing {
  readonly from: string;
  readonly to: string;
  readonly sent: string | null;
  readonly message: readonly string[] | null;
  readonly dataSets: readonly DataSetListing[];
}

export function listingOf({ from, to, sent, message, dataSets }: Transmission, page: CodePage): XmitListing {
  return {
    from,
    to,
    sent: sent ?? null,
    message: message ? linesOf(message.records, message.format, page).map((line) => line.trimEnd()) : null,
    dataSets: dataSets.map((dataSet) => {
      const { recfm, lrecl, blksize } = dataSet.format;
      const held =
        dataSet.organization === 'PS'
          ? { data: contentsOf(dataSet.records) }
          : { members: listMembers(dataSet.members) };
      return { name: dataSet.name ?? null, organization: dataSet.organization, recfm, lrecl, blksize, ...held };
    }),
  };
}

export function formatListing({ from, to, sent, message, dataSets }: XmitListing): string[] {
  const lines = [
    `From ${from} to ${to}${sent ? `, sent ${sent.replace('T', ' ')}` : ''}`,
    ...(message ? ['', 'Message:', ...message.map((line) => `  ${line}`)] : []),
    ...dataSets.flatMap((dataSet) => ['', ...formatDataSet(dataSet)]),
  ];
  return lines.map((line) => printable(line.trimEnd()));
}

function contentsOf(records: readonly Buffer[]): RecordSummary {
  const bytes = records.reduce((sum, record) => sum + record.length, 0);
  return { records: records.length, bytes, text: isText(records) };
}

function listMembers(members: readonly LibraryMember[]): MemberListing[] {
  const nameAt = new Map(members.filter((member) => !member.alias).map((member) => [member.ttr, member.name]));
  const contentsAt = new Map<number, RecordSummary>();
  return members.map(({ name, standardName, ttr, alias, statistics, records }) => {
    const contents = contentsAt.get(ttr) ?? contentsOf(records);
    contentsAt.set(ttr, contents);
    return {
      name,
      standardName,
      ttr: ttr.toString(16).toUpperCase().padStart(6, '0'),
      alias,
      aliasOf: (alias ? nameAt.get(ttr) : undefined) ?? null,
      ...contents,
      ispf: statistics ?? null,
    };
  });
}

function formatDataSet({ name, organization, recfm, lrecl, blksize, data, members = [] }: DataSetListing): string[] {
  const heading = `${name ?? '(no name)'}  ${organization}  RECFM=${recfm} LRECL=${lrecl} BLKSIZE=${blksize}`;
  if (data) return [heading, `  ${data.records} records, ${data.bytes} bytes, ${data.text ? 'text' : 'binary'}`];
  if (members.length === 0) return [heading, '  no members'];
  return [heading, row('Name', 'Records', 'VV.MM', 'Created', 'Changed', 'ID', ''), ...members.map(formatMember)];
}

function formatMember({ name, standardName, records, text, alias, aliasOf, ispf }: MemberListing): string {
  const remarks = [
    alias && (aliasOf === null ? 'alias' : `alias of ${aliasOf}`),
    !text && 'binary',
    !standardName && 'not a standard name',
  ];
  const { version = '', created = '', changed = '', user = '' } = ispf ?? {};
  return row(
    name,
    String(records),
    version,
    created,
    changed.replace('T', ' '),
    user,
    remarks.filter(Boolean).join(', '),
  );
}

/** Columns as in an ISPF member list. The count of records is set to the right. */
function row(...cells: string[]): string {
  const widths = [8, 7, 5, 10, 19, 8, 0];
  const padded = cells.map((cell, index) =>
    index === 1 ? cell.padStart(widths[index]!) : cell.padEnd(widths[index]!),
  );
  return `  ${padded.join('  ')}`;
}
