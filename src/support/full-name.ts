// A person's name, from a directory entry. The core and the Receiver must come to the same one.

type AttributeValues = readonly { readonly name: string; readonly value: string }[];

/** `attribute` is in lower case. */
export function valuesOf(attributes: AttributeValues, attribute: string): string[] {
  return attributes.filter(({ name }) => name.toLowerCase() === attribute).map(({ value }) => value);
}

export function fullNameOf(userName: string, attributes: AttributeValues): string | undefined {
  const first = (attribute: string): string | undefined => valuesOf(attributes, attribute)[0];
  return (
    first('fullname') ??
    first('displayname') ??
    // In eDirectory the cn is the logon name.
    valuesOf(attributes, 'cn').find((cn) => cn.toLowerCase() !== userName.toLowerCase()) ??
    ([first('givenname'), first('sn') ?? first('surname')].filter(Boolean).join(' ') || first('cn'))
  );
}
