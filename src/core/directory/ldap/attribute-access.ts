// Who may read or write an attribute in Active Directory. It answers a search as if an attribute that the caller may not
// read had no value, so only the entry's access list tells "hidden" from "absent".
import { Ber, BerWriter, Control, PresenceFilter, SearchRequest, type Filter } from 'ldapts';
import { describeLdapResult } from './connection.js';
import type { LdapPool } from './pool.js';
import { idFromValue } from './presets/ids.js';
import { RESULT } from './presets/operations.js';
import { anyOf, incompleteSearch } from './searcher.js';
import { AD_RIGHTS, formatSid, grants, readAccessList, type AccessControlEntry } from './security-descriptor.js';

/** By attribute, in lower case. */
type BinaryAttributes = ReadonlyMap<string, readonly Buffer[]>;

interface AttributeDefinition {
  readonly name: string;
  /** Its own GUID and its property set's. */
  readonly guids: readonly string[];
  readonly confidential: boolean;
}

interface GuardedEntry {
  readonly id: string;
  readonly attributes: BinaryAttributes;
  /** Undefined if the core may not read it. */
  readonly accessList: readonly AccessControlEntry[] | undefined;
}

const CONFIDENTIAL = 0x80;
const EVERYBODY = ['S-1-1-0', 'S-1-5-11'];
/** SELF, Users and Domain Users. */
const EVERY_USER = /^S-1-5-(?:10|32-545|21-.*-513)$/;

/** Asks for a descriptor's access list alone. The whole of it is only for those who may read its audit list. */
class AccessListControl extends Control {
  constructor() {
    super('1.2.840.113556.1.4.801');
  }

  protected override writeControl(writer: BerWriter): void {
    const value = new BerWriter();
    value.startSequence();
    value.writeInt(4);
    value.endSequence();
    writer.writeBuffer(value.buffer, Ber.OctetString);
  }
}

export class AttributeAccess {
  constructor(
    private readonly pool: LdapPool,
    private readonly baseDn: string,
    private readonly idAttribute: string,
  ) {}

  async isDefined(attribute: string): Promise<boolean> {
    return (await this.#schema([attribute])).definitions.length > 0;
  }

  /** Of the entries that `which` finds. One whose access list cannot be read is taken at the server's word. */
  async readable(attributes: readonly string[], which: Filter): Promise<string[]> {
    const { definitions, ownSids } = await this.#schema(attributes);
    const isCore = (sid: string): boolean => ownSids.includes(sid) || EVERYBODY.includes(sid);
    const mayRead = ({ attributes: held, accessList }: GuardedEntry, definition: AttributeDefinition): boolean => {
      if (held.has(definition.name) || accessList === undefined || ownSids.length === 0) return true;
      const needed = [AD_RIGHTS.readProperty, ...(definition.confidential ? [AD_RIGHTS.controlAccess] : [])];
      return needed.every((right) => grants(accessList, right, definition.guids, isCore));
    };
    const entries = await this.#entries(which, attributes);
    return entries.filter((entry) => definitions.every((one) => mayRead(entry, one))).map(({ id }) => id);
  }

  /** Undefined if no access list can be read. */
  async writableBySelf(attribute: string, which: Filter): Promise<boolean | undefined> {
    const [definition] = (await this.#schema([attribute])).definitions;
    if (definition === undefined) return false;
    const answers = (await this.#entries(which, ['objectSid'])).flatMap(({ attributes, accessList }) => {
      const ownSids = [...EVERYBODY, ...(attributes.get('objectsid') ?? []).map(formatSid)];
      const isUser = (sid: string): boolean => ownSids.includes(sid) || EVERY_USER.test(sid);
      return accessList ? [grants(accessList, AD_RIGHTS.writeProperty, definition.guids, isUser)] : [];
    });
    return answers.length > 0 ? answers.includes(true) : undefined;
  }

  async #schema(attributes: readonly string[]): Promise<{ definitions: AttributeDefinition[]; ownSids: string[] }> {
    const anything = new PresenceFilter({ attribute: 'objectClass' });
    const [root] = await this.#search('', 'base', anything, ['schemaNamingContext', 'tokenGroups']);
    const schemaDn = root?.get('schemanamingcontext')?.[0]?.toString();
    if (schemaDn === undefined) throw incompleteSearch('', 'no schemaNamingContext');
    const wanted = ['lDAPDisplayName', 'schemaIDGUID', 'attributeSecurityGUID', 'searchFlags'];
    const found = await this.#search(schemaDn, 'one', anyOf('lDAPDisplayName', attributes), wanted);
    const definitions = found.map((entry) => ({
      name: String(entry.get('ldapdisplayname')).toLowerCase(),
      guids: ['schemaidguid', 'attributesecurityguid'].flatMap((name) => entry.get(name)?.[0]?.toString('hex') ?? []),
      confidential: (Number(entry.get('searchflags')?.[0]?.toString()) & CONFIDENTIAL) !== 0,
    }));
    return { definitions, ownSids: (root?.get('tokengroups') ?? []).map(formatSid) };
  }

  async #entries(which: Filter, attributes: readonly string[]): Promise<GuardedEntry[]> {
    const wanted = [this.idAttribute, 'nTSecurityDescriptor', ...attributes];
    const found = await this.#search(this.baseDn, 'sub', which, wanted, [new AccessListControl()]);
    return found.flatMap((held) => {
      const id = idFromValue(this.idAttribute, held.get(this.idAttribute.toLowerCase())?.[0] ?? '');
      const descriptor = held.get('ntsecuritydescriptor')?.[0];
      return id === undefined ? [] : [{ id, attributes: held, accessList: descriptor && readAccessList(descriptor) }];
    });
  }

  /** For a few entries. The searcher gives only text, and sends no controls. */
  async #search(
    baseDN: string,
    scope: 'base' | 'one' | 'sub',
    filter: Filter,
    attributes: string[],
    controls?: Control[],
  ): Promise<BinaryAttributes[]> {
    const request = new SearchRequest({ messageId: 0, baseDN, scope, filter, attributes, controls });
    const { answer, entries } = await this.pool.use((connection) => connection.send(request));
    if (answer.status !== RESULT.success) throw incompleteSearch(baseDN, describeLdapResult(answer));
    return entries.map((entry) => {
      const held = entry.attributes.filter(({ parsedBuffers }) => parsedBuffers.length > 0);
      return new Map(held.map(({ type, parsedBuffers }) => [type.toLowerCase(), parsedBuffers]));
    });
  }
}
