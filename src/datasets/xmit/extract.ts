import { lstatSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { EBCDIC_BLANK, EBCDIC_LF, EBCDIC_NL, type CodePage } from '../../protocol/ebcdic.js';
import { endOfText } from '../../protocol/records.js';
import { FanoutError } from '../../support/errors.js';
import { fileError, readFileOrExplain } from '../../support/files.js';
import { joinRecords, type RecordFormat } from '../formats/record-format.js';
import type { Transmission } from './xmit.js';

export interface ExtractOptions {
  readonly page: CodePage;
  /** Leave text untranslated too. */
  readonly raw: boolean;
  /** Overwrite files that are there and differ. */
  readonly replace: boolean;
  /** For a sequential data set that was sent without its name. */
  readonly defaultName: string;
}

export interface ExtractedFile {
  readonly path: string;
  readonly translated: boolean;
}

interface FileToExtract {
  readonly path: string;
  readonly records: readonly Buffer[];
  readonly format: RecordFormat;
}

/** No member can have this name, which is longer than eight characters. */
const MESSAGE_FILE = 'message.txt';
const EBCDIC_TAB = 0x05;
const EBCDIC_CR = 0x0d;
/** Source text has the odd control byte, as an attribute in a panel or a constant. Other data is full of them. */
const MAX_CONTROL_SHARE = 0.02;
const WINDOWS_DEVICE = /^(?:CON|PRN|AUX|NUL|COM\d|LPT\d)(?:\.|$)/i;

/** Whether the records can be lines: no line end inside one, and hardly a control byte. */
export function isText(records: readonly Buffer[]): boolean {
  let [controls, others] = [0, 0];
  for (const record of records) {
    for (const byte of record) {
      if (byte === EBCDIC_NL || byte === EBCDIC_LF || byte === EBCDIC_CR) return false;
      if (byte < EBCDIC_BLANK && byte !== EBCDIC_TAB) controls++;
      else others++;
    }
  }
  return controls <= (controls + others) * MAX_CONTROL_SHARE;
}

/** Blanks at the end of a fixed record are padding. In any other they are data. */
export function linesOf(records: readonly Buffer[], format: RecordFormat, page: CodePage): string[] {
  return records.map((record) =>
    page.decode(record, 0, format.kind === 'F' ? endOfText(record, 0, record.length) : record.length),
  );
}

/** A name that stays inside its folder, and differs for different names: what is unusual becomes %XX. */
export function fileNameOf(name: string, platform: string = process.platform): string {
  const escape = (character: string): string =>
    Buffer.from(character).toString('hex').toUpperCase().replace(/../g, '%$&');
  const safe = (name || ' ').replace(/[^\p{L}\p{N}\p{Sc}#@§_.-]|^[.-]|\.$/gu, escape);
  return platform === 'win32' && WINDOWS_DEVICE.test(safe) ? escape(safe.charAt(0)) + safe.slice(1) : safe;
}

/** Writes a file for each member, sequential data set and message. If one would be overwritten, none is written. */
export function extract(transmission: Transmission, folder: string, options: ExtractOptions): ExtractedFile[] {
  const items = itemsOf(transmission, folder, options.defaultName);
  // Contents are made twice rather than kept, since any number of aliases may share one large member.
  const contentOf = ({ records, format }: FileToExtract): { bytes: Buffer; translated: boolean } => {
    if (options.raw || !isText(records)) return { bytes: joinRecords(records, format), translated: false };
    const lines = linesOf(records, format, options.page);
    return { bytes: Buffer.from(lines.map((line) => `${line}\n`).join('')), translated: true };
  };
  makeFolder(folder);
  const present = new Set(items.filter((item) => exists(item.path)));
  const inTheWay = options.replace ? undefined : [...present].find((item) => !holds(item.path, contentOf(item).bytes));
  if (inTheWay) {
    throw new FanoutError(`${inTheWay.path} is there already, and differs. Nothing was written.`, {
      mend: 'Name another folder with --out, or give --replace.',
    });
  }
  return items.map((item) => {
    const { bytes, translated } = contentOf(item);
    if (options.replace || !present.has(item)) write(item.path, bytes, present.has(item));
    return { path: item.path, translated };
  });
}

function itemsOf({ message, dataSets }: Transmission, folder: string, defaultName: string): FileToExtract[] {
  const items = dataSets.flatMap((dataSet, index): FileToExtract[] => {
    const name = fileNameOf(dataSet.name ?? defaultName);
    const { format } = dataSet;
    // TRANSMIT sends one data set. Should a file hold more, their names must not clash.
    const prefix = dataSets.length > 1 ? `${index + 1}.` : '';
    if (dataSet.organization === 'PS') return [{ path: join(folder, prefix + name), records: dataSet.records, format }];
    return dataSet.members.map((member) => ({
      path: join(folder, prefix + fileNameOf(member.name)),
      records: member.records,
      format,
    }));
  });
  if (message) items.push({ path: join(folder, MESSAGE_FILE), records: message.records, format: message.format });
  return items;
}

function makeFolder(path: string): void {
  try {
    mkdirSync(path, { recursive: true, mode: 0o700 });
  } catch (cause) {
    throw fileError('make the folder', path, cause);
  }
}

function exists(path: string): boolean {
  try {
    return lstatSync(path, { throwIfNoEntry: false }) !== undefined;
  } catch (cause) {
    throw fileError('write', path, cause);
  }
}

function holds(path: string, bytes: Buffer): boolean {
  return lstatSync(path).isFile() && readFileOrExplain(path).equals(bytes);
}

/** Removing and then creating never writes through a link. Members may hold keys, so only the owner can read them. */
function write(path: string, bytes: Buffer, replace: boolean): void {
  try {
    if (replace) rmSync(path);
    writeFileSync(path, bytes, { flag: 'wx', mode: 0o600 });
  } catch (cause) {
    throw fileError('write', path, cause);
  }
}
