import { DEFAULT_CODE_PAGE, type CodePage } from '../../protocol/ebcdic.js';
import { FanoutError } from '../../support/errors.js';
import { fixedRecords, recordFormat, type RecordFormat } from '../formats/record-format.js';
import { transferDamage, hasSignature, lineEndDamage, MalformedXmitError, TRANSFER_ADVICE } from './damage.js';
import { netdataRecords, TextUnits, type UnitName } from './netdata.js';
import { readUnload, type LibraryMember } from './unload.js';

interface Described {
  /** A sender need not give it. */
  readonly name: string | undefined;
  readonly format: RecordFormat;
}

export interface SequentialDataSet extends Described {
  readonly organization: 'PS';
  readonly records: readonly Buffer[];
}

export interface Library extends Described {
  readonly organization: 'PDS' | 'PDSE';
  readonly members: readonly LibraryMember[];
}

export type DataSet = SequentialDataSet | Library;

/** What TSO TRANSMIT sent. Records are untranslated, and have no block or record descriptors. */
export interface Transmission {
  /** As NODE.USER. */
  readonly from: string;
  readonly to: string;
  /** As the sender gave it, such as 2021-03-09T04:53:18. */
  readonly sent: string | undefined;
  readonly message: SequentialDataSet | undefined;
  readonly dataSets: readonly DataSet[];
}

export class XmitError extends FanoutError {}

/** One file of the transmission, before its records are taken apart. */
interface Parcel {
  /** An INMR02 for each utility that handled it. The first describes the data set itself. */
  readonly descriptions: TextUnits[];
  readonly records: Buffer[];
}

const FILE_NUMBER_BYTES = 4;
const PDSE_TYPES = 0xc0;

/** Whether the bytes are an XMIT file, or were one before a transfer damaged them. */
export function isXmit(bytes: Buffer): boolean {
  return hasSignature(bytes) || transferDamage(bytes) !== undefined;
}

/** `name` is for errors. `page` is that of the names in the file. */
export function readXmit(bytes: Buffer, name: string, page: CodePage = DEFAULT_CODE_PAGE): Transmission {
  const damaged = (cause: string): XmitError =>
    new XmitError(`${name} is a damaged XMIT file: ${cause}.`, { mend: TRANSFER_ADVICE });
  if (!hasSignature(bytes)) {
    const cause = transferDamage(bytes);
    if (cause) throw damaged(cause);
    const why = bytes.length === 0 ? 'it is empty' : 'it does not begin with an INMR01 record';
    throw new XmitError(`${name} is not an XMIT file: ${why}.`, {
      mend: `Make one on the host with TRANSMIT and OUTDSN. If this was one: ${TRANSFER_ADVICE}`,
    });
  }
  try {
    return readTransmission(bytes, name, page);
  } catch (error) {
    if (!(error instanceof MalformedXmitError)) throw error;
    const cause = lineEndDamage(bytes);
    throw damaged(cause ? `${error.message}; it looks as if ${cause}` : error.message);
  }
}

function readTransmission(bytes: Buffer, name: string, page: CodePage): Transmission {
  const { header, parcels } = unpack(bytes);
  let message: SequentialDataSet | undefined;
  const dataSets: DataSet[] = [];
  for (const parcel of parcels) {
    const dataSet = readDataSet(parcel, name, page);
    const isMessage = parcel.descriptions.some((units) => units.has('message'));
    if (isMessage && !message && dataSet.organization === 'PS') message = dataSet;
    else dataSets.push(dataSet);
  }
  const address = (...units: UnitName[]): string => units.flatMap((unit) => textOf(header, unit, page) ?? []).join('.');
  const time = /^(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)/.exec(textOf(header, 'time', page) ?? '');
  return {
    from: address('originNode', 'originUser'),
    to: address('targetNode', 'targetUser'),
    sent: time ? `${time.slice(1, 4).join('-')}T${time.slice(4).join(':')}` : undefined,
    message,
    dataSets,
  };
}

/** Every INMR02 comes first, with the number of its file. Then each INMR03 begins the data of the next file. */
function unpack(bytes: Buffer): { header: TextUnits; parcels: Parcel[] } {
  let header: TextUnits | undefined;
  const described = new Map<number, Parcel>();
  const parcels: Parcel[] = [];
  for (const record of netdataRecords(bytes)) {
    if (record.type === 'data') {
      const parcel = parcels.at(-1);
      if (!parcel) throw new MalformedXmitError('data comes before any INMR03 record');
      parcel.records.push(record.bytes);
    } else if (record.name === 'INMR01') {
      header ??= new TextUnits(record.bytes);
    } else if (record.name === 'INMR02') {
      if (record.bytes.length < FILE_NUMBER_BYTES) throw new MalformedXmitError('an INMR02 record has no file number');
      const number = record.bytes.readUInt32BE();
      const parcel = described.get(number) ?? { descriptions: [], records: [] };
      parcel.descriptions.push(new TextUnits(record.bytes.subarray(FILE_NUMBER_BYTES)));
      described.set(number, parcel);
    } else if (record.name === 'INMR03') {
      const parcel = described.get(parcels.length + 1);
      if (!parcel) throw new MalformedXmitError(`no INMR02 record describes file ${parcels.length + 1}`);
      parcels.push(parcel);
    } else if (!/^INMR0[457]$/.test(record.name)) {
      throw new MalformedXmitError('a control record has an unknown name');
    }
  }
  if (!header) throw new MalformedXmitError('it has no INMR01 record');
  if (parcels.length < described.size) throw new MalformedXmitError('it describes a file whose data is missing');
  return { header, parcels };
}

function readDataSet({ descriptions, records }: Parcel, fileName: string, page: CodePage): DataSet {
  const utilities = descriptions.map((units) => textOf(units, 'utility', page));
  if (utilities.includes('AMSCIPHR')) {
    throw new XmitError(`${fileName} is enciphered, and only TSO RECEIVE can decipher it.`, {
      mend: 'Transmit the data set again without ENCIPHER.',
    });
  }
  const units = descriptions[0]!;
  const name = descriptions.map((each) => textOf(each, 'dataSetName', page)).find(Boolean);
  const format = recordFormat(units.firstByte('recfm'), units.number('lrecl'), units.number('blksize'));
  if (!format) throw new MalformedXmitError('an INMR02 record gives no usable RECFM and LRECL');
  if (utilities.includes('IEBCOPY')) {
    const { pdse, members } = readUnload(records, format, page);
    const organization = pdse || units.firstByte('libraryType') & PDSE_TYPES ? 'PDSE' : 'PDS';
    return { organization, name, format, members };
  }
  // Variable and undefined records travel one by one. Fixed ones may be joined or split in any way.
  const cut = format.kind === 'F' ? fixedRecords(Buffer.concat(records), format.lrecl) : records;
  if (!cut) throw new MalformedXmitError(`the data is not a whole number of ${format.lrecl}-byte records`);
  return { organization: 'PS', name, format, records: cut };
}

/** A data set name has a value for each qualifier. */
function textOf(units: TextUnits, name: UnitName, page: CodePage): string | undefined {
  const values = units.values(name).map((value) => page.decode(value).trimEnd());
  return values.join('.') || undefined;
}
