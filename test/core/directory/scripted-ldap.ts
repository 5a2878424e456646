// Stands in for servers that cannot be run here. It proves what we send and how we read an answer, not what they do.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createServer } from 'node:tls';
import { Attribute, BerReader, BerWriter, Change } from 'ldapts';
import { onTestFinished } from 'vitest';
import { bind } from '../../../src/support/ports.js';
import { foreignPki } from '../../harness/pki.js';
import { scratch } from '../../harness/scratch.js';
import { ldap } from './support.js';

export const CORE_DN = 'cn=core,o=acme';
const [BIND, SEARCH, MODIFY, EXTENDED] = [0x60, 0x63, 0x66, 0x77];

type Entries = Record<string, Record<string, (string | Buffer)[]>>;
export type Result = { status?: number; text?: string; entries?: Entries; cookie?: string; value?: Buffer } | 'hang up';

export interface Script {
  bind?: (dn: string, password: string) => Result;
  search: (base: string, attributes: string[]) => Result;
  modify?: (boundAs: string, changes: [string, string, Buffer][]) => Result;
  extended?: (oid: string, value: Buffer) => Result;
}

function sequence(writer: BerWriter, tag: number, content: () => void) {
  writer.startSequence(tag);
  content();
  writer.endSequence();
}

function encode(
  id: number,
  request: number,
  { status = 0, text = '', entries = {}, cookie, value }: Exclude<Result, string>,
) {
  const writer = new BerWriter();
  const message = (tag: number, content: () => void, controls = () => {}) =>
    sequence(writer, 0x30, () => {
      writer.writeInt(id);
      sequence(writer, tag, content);
      controls();
    });
  for (const [dn, attributes] of Object.entries(entries)) {
    message(0x64, () => {
      writer.writeString(dn);
      sequence(writer, 0x30, () => {
        for (const [type, values] of Object.entries(attributes)) {
          new Attribute({ type, values: values.map((one) => Buffer.from(one)) }).write(writer);
        }
      });
    });
  }
  const result = () => {
    writer.writeEnumeration(status);
    writer.writeString('');
    writer.writeString(text);
    if (value) writer.writeBuffer(value, 0x8b);
  };
  const paging = () =>
    sequence(writer, 0x30, () => {
      writer.writeString('1.2.840.113556.1.4.319');
      writer.writeBuffer(
        Buffer.from([0x30, 5 + cookie!.length, 2, 1, 0, 4, cookie!.length, ...Buffer.from(cookie!)]),
        4,
      );
    });
  message(request === SEARCH ? 0x65 : request + 1, result, () => cookie && sequence(writer, 0xa0, paging));
  return writer.buffer;
}

function itemsOf<T>(reader: BerReader, item: () => T) {
  reader.readSequence();
  const items = [];
  for (const end = reader.offset + reader.length; reader.offset < end;) items.push(item());
  return items;
}

function answer(script: Script, session: { dn: string }, operation: number, reader: BerReader): Result {
  if (operation === EXTENDED) return script.extended!(reader.readString(0x80)!, reader.readString(0x81, true)!);
  if (operation === BIND) reader.readInt();
  const dn = reader.readString()!;
  if (operation === BIND) {
    session.dn = dn;
    return dn === CORE_DN ? {} : (script.bind?.(dn, reader.readString(0x80)!) ?? {});
  }
  if (operation === MODIFY) {
    const changes = itemsOf(reader, (): [string, string, Buffer] => {
      const change = new Change();
      change.parse(reader);
      return [change.operation, change.modification.type, change.modification.parsedBuffers[0]];
    });
    return script.modify!(session.dn, changes);
  }
  // The scope, aliases, two limits, typesOnly and the filter.
  for (let field = 0; field < 6; field++) {
    reader.readSequence();
    reader.offset += reader.length;
  }
  return script.search(
    dn,
    itemsOf(reader, () => reader.readString()!),
  );
}

export async function scriptedDirectory(preset: string, script: Script) {
  const folder = scratch();
  const { ca, cert, key } = foreignPki.core;
  const server = createServer({ cert, key }, (socket) => {
    const session = { dn: '' };
    socket.on('error', () => socket.destroy());
    // A batch of requests fits in one TLS record. It is answered last first, as a server may.
    socket.on('data', (data) => {
      const replies: Buffer[] = [];
      for (const reader = new BerReader(data); reader.readSequence() !== null;) {
        const end = reader.offset + reader.length;
        const [id, operation] = [reader.readInt()!, reader.readSequence()!];
        const result = answer(script, session, operation, reader);
        if (result === 'hang up') return void socket.destroy();
        replies.unshift(encode(id, operation, result));
        reader.offset = end;
      }
      socket.write(Buffer.concat(replies));
    });
  });
  const urls = [`ldaps://127.0.0.1:${await bind(server, '127.0.0.1', 0)}`];
  onTestFinished(() => void server.close());
  const [bindPasswordFile, caFile] = [join(folder, 'password'), join(folder, 'ca.pem')];
  writeFileSync(caFile, ca);
  writeFileSync(bindPasswordFile, 'sample');
  return ldap({ type: 'ldap', preset, urls, baseDn: 'o=acme', bindDn: CORE_DN, bindPasswordFile, caFile });
}
