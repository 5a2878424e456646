// The ESLint rule behind layers.js.
import { posix, relative, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { LAYERS, TOP_LEVEL } from './layers.js';

const SOURCE = fileURLToPath(new URL('../src', import.meta.url));

/** Why one file may not import another, or undefined if it may. Both paths start inside src/. */
export function objectionToImport(from, to) {
  const [own, other] = [from, to].map((path) => path.split('/').slice(0, -1));
  let depth = 0;
  while (depth < own.length && own[depth] === other[depth]) depth++;
  const [importer, imported] = [own[depth] ?? '.', other[depth] ?? '.'];
  if (importer === imported) return undefined;
  if (depth === 0) {
    const allowed = TOP_LEVEL[importer] ?? [];
    return allowed.includes(imported)
      ? undefined
      : `src/${importer} may import only: ${allowed.join(', ') || 'nothing'}.`;
  }
  const folder = own.slice(0, depth).join('/');
  const rankOf = (part) => (LAYERS[folder] ?? []).findIndex((layer) => [layer].flat().includes(part));
  const unlisted = [importer, imported].find((part) => rankOf(part) < 0);
  if (unlisted !== undefined)
    return `Give '${unlisted}' its place among the layers of ${folder}, in scripts/layers.js.`;
  if (rankOf(imported) < rankOf(importer)) return undefined;
  return `In src/${folder}, '${importer}' may not import '${imported}': see scripts/layers.js.`;
}

export const layersRule = {
  meta: { type: 'problem', schema: [] },
  create(context) {
    const from = relative(SOURCE, context.filename).replaceAll(sep, '/');
    const check = ({ source }) => {
      const path = source?.value ?? source?.quasis?.[0].value.cooked;
      if (typeof path !== 'string' || !path.startsWith('.')) return;
      const message = objectionToImport(
        from,
        posix.join(posix.dirname(from), path.endsWith('/') ? `${path}any` : path),
      );
      if (message !== undefined) context.report({ node: source, message });
    };
    return {
      ImportDeclaration: check,
      ImportExpression: check,
      ExportNamedDeclaration: check,
      ExportAllDeclaration: check,
    };
  },
};
