import { FanoutError } from '../../support/errors.js';
import { decodeQuietly, decodeText } from '../../support/text.js';
import type { Fixture } from '../fixture/format.js';
import { parseFixture } from '../fixture/read.js';
import { parseHexDump } from './hex-dump.js';

export const SOURCE_FORMATS = ['fixture', 'raw', 'hex'] as const;
export type SourceFormat = (typeof SOURCE_FORMATS)[number];

/** The first bytes of pcap, in either byte order and both resolutions, and of pcapng. */
const PACKET_CAPTURES = ['a1b2c3d4', 'd4c3b2a1', 'a1b23c4d', '4d3cb2a1', '0a0d0d0a'];

export function readSource(bytes: Buffer, name: string, format = formatOf(bytes, name)): Fixture | Buffer {
  if (format === 'fixture') return parseFixture(bytes, name);
  const stream = format === 'hex' ? parseHexDump(decodeText(bytes, name), name) : bytes;
  if (stream.length === 0) throw new FanoutError(`${name} holds no bytes.`);
  return stream;
}

function formatOf(bytes: Buffer, name: string): SourceFormat {
  if (PACKET_CAPTURES.includes(bytes.toString('hex', 0, 4)) && bytes.includes(0)) {
    throw new FanoutError(`${name} is a packet capture.`, {
      mend: 'Open it in Wireshark with contrib/wireshark/fanout.lua, or save its TLS stream as raw bytes and decode that.',
    });
  }
  // The zeros of UTF-16 and a byte-order mark aside. This also knows a fixture that is cut inside a character.
  const start = bytes.toString('latin1', 0, 200).replaceAll('\0', '');
  if (/^(\xef\xbb\xbf|\xff\xfe|\xfe\xff)?\s*\{/.test(start)) return 'fixture';
  try {
    const { text, guessedLines } = decodeQuietly(bytes, name);
    return guessedLines.length > 0 || /[^\P{Cc}\s]/u.test(text) ? 'raw' : 'hex';
  } catch (error) {
    if (error instanceof FanoutError) return 'raw';
    throw error;
  }
}
