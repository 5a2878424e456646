// OpenLDAP lists only the classes that an entry was given, so a site's own subclass of inetOrgPerson may stand alone.
import { firstValue, type EntrySchema } from '../model/attributes.js';
import type { LdapSearcher } from './searcher.js';

/** The schema with every subclass of its user and group classes that the server publishes. */
export async function withSubclasses(
  schema: EntrySchema,
  searcher: LdapSearcher,
  baseDn: string,
): Promise<EntrySchema | undefined> {
  const definitions = await readSchema(searcher, baseDn, 'objectclasses');
  if (definitions === undefined) return undefined;
  const classes = definitions.map((definition) => ({
    names: wordsAfter('NAME', definition),
    superclasses: wordsAfter('SUP', definition.replace(/ DESC '[^']*'/, '')),
  }));
  const family = (roots: readonly string[]): string[] => {
    const found = new Set(roots.map((name) => name.toLowerCase()));
    // A set's iterator also visits what is added on the way.
    for (const parent of found) {
      for (const { names, superclasses } of classes) {
        if (superclasses.includes(parent) || names.includes(parent)) names.forEach((name) => found.add(name));
      }
    }
    return [...found];
  };
  return { ...schema, userClasses: family(schema.userClasses), groupClasses: family(schema.groupClasses) };
}

/** The names of the attributes in the server's schema, in lower case. None if the core may not read that. */
export async function publishedAttributes(searcher: LdapSearcher, baseDn: string): Promise<string[]> {
  return (await readSchema(searcher, baseDn, 'attributetypes'))?.flatMap((type) => wordsAfter('NAME', type)) ?? [];
}

/** Undefined if the server does not show `baseDn`. */
async function readSchema(
  searcher: LdapSearcher,
  baseDn: string,
  part: 'objectclasses' | 'attributetypes',
): Promise<readonly string[] | undefined> {
  const base = await searcher.read(baseDn, ['subschemaSubentry']);
  if (base === undefined) return undefined;
  const subschemaDn = firstValue(base.attributes, 'subschemaSubentry');
  const subschema = subschemaDn === undefined ? undefined : await searcher.read(subschemaDn, [part]);
  return subschema?.attributes.get(part) ?? [];
}

/** One word, or a list of them in brackets (RFC 4512). */
function wordsAfter(keyword: string, definition: string): string[] {
  const words = new RegExp(` ${keyword} (\\([^)]*\\)|\\S+)`).exec(definition)?.[1] ?? '';
  return words.toLowerCase().match(/[\w.-]+/g) ?? [];
}
