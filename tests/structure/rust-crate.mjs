// A crate's modules, and which file each name in them comes from.

import { existsSync, readFileSync } from 'node:fs';
import { join, posix } from 'node:path';

import { isName, pathAt, skip, skipGenerics, tokenize, useTree } from './rust-source.mjs';

const DEFINES = /^(fn|struct|enum|union|trait|type|const|static)$/;

/** The modules of the crate whose `src/` is in `folder`. */
export function readCrate(folder) {
  return parseCrate((file) => {
    const path = join(folder, 'src', file);
    return existsSync(path) ? readFileSync(path, 'utf8') : undefined;
  });
}

/** Every module, the root first. `read` gives the text of a file under `src/`, if it exists. */
export function parseCrate(read) {
  const modules = [];

  function load(candidates, parent, path) {
    const file = candidates.find((candidate) => read(candidate) !== undefined);
    if (!file) throw new Error(`found neither ${candidates.join(' nor ')}`);
    return add(file, tokenize(read(file)), parent, path);
  }

  function add(file, tokens, parent, path) {
    const module = { file, tokens, parent, path, children: new Map(), ...scan(tokens) };
    modules.push(module);
    for (const { name, body } of module.declared) {
      const inner = [...path, name];
      const stem = posix.join(...inner);
      const child = body
        ? add(file, body, module, inner)
        : load([`${stem}.rs`, `${stem}/mod.rs`], module, inner);
      module.children.set(name, child);
    }
    return module;
  }

  load(['lib.rs', 'main.rs'], undefined, []);
  return modules;
}

function scan(tokens) {
  const found = { declared: [], defined: new Set(), macros: [], uses: [], mentions: [], impls: [] };
  let depth = 0;
  for (let at = 0; at < tokens.length; at++) {
    const [before, token, after] = [tokens[at - 1], tokens[at], tokens[at + 1]];
    if (token === '{') depth++;
    else if (token === '}') depth--;
    else if (token === 'mod') {
      const end = skip(tokens, at + 2);
      const body = tokens[at + 2] === '{' ? tokens.slice(at + 3, end - 1) : undefined;
      found.declared.push({ name: after, body });
      at = end - 1;
    } else if (token === 'use' && after !== '<') {
      const end = tokens.indexOf(';', at);
      const isExport = before === 'pub' || before === ')';
      for (const leaf of useTree(tokens.slice(at + 1, end))) {
        found.uses.push({ ...leaf, isExport, isPublic: before === 'pub' });
      }
      at = end;
    } else if (token === 'macro_rules') found.macros.push(tokens[(at += 2)]);
    else if (token === 'impl' && depth === 0 && [undefined, '}', ';', ']'].includes(before)) {
      found.impls.push(implTarget(tokens, at));
    } else if (isName(token) && before !== '::' && (before !== '.' || tokens[at - 2] === '.')) {
      if (DEFINES.test(before) && depth === 0) found.defined.add(token);
      else if (after === '!') found.mentions.push([`${token}!`]);
      // A bare lowercase word is a variable or a field, unless it is called.
      else if (after === '::' || /^[A-Z]/.test(token) || (after === '(' && before !== 'fn')) {
        found.mentions.push(pathAt(tokens, at));
      }
    }
  }
  return found;
}

function implTarget(tokens, at) {
  const header = tokens.slice(skipGenerics(tokens, at + 1), tokens.indexOf('{', at));
  const start = header.findIndex((token, index) => token === 'for' && header[index + 1] !== '<');
  const name = header.findIndex((token, index) => index > start && isName(token));
  return pathAt(header, name);
}

/**
 * Follows `path` from `module` through every re-export. Gives `{ module, item }` for an item,
 * `{ module }` for a module, and nothing for what lies outside the crate.
 */
export function resolve(module, path, seen = []) {
  let place = { module };
  for (const [index, name] of path.entries()) {
    const within = place.module;
    if (name === 'crate') while (place.module.parent) place = { module: place.module.parent };
    else if (name === 'super') place = { module: within.parent };
    else if (name !== 'self') {
      place = lookUp(within, name, index < path.length - 1, seen);
      const isForeign = index === 0 || within.uses.some((use) => use.name === name);
      // What a macro defines cannot be seen, so it counts for the module that the path names.
      if (!place) return isForeign ? undefined : { module: within, item: name };
      if (place.item) return place;
    }
  }
  return place;
}

// A module and a function may share a name; only the module can have more path after it.
function lookUp(module, name, hasMore, seen) {
  const child = module.children.has(name) ? { module: module.children.get(name) } : undefined;
  if (child && hasMore) return child;
  const own = module.defined.has(name) ? { module, item: name } : undefined;
  if (own && !(hasMore && /^[a-z]/.test(name))) return own;
  for (const use of module.uses.filter((use) => use.name === name && !seen.includes(use))) {
    const place = resolve(module, use.path, [...seen, use]);
    if (place) return place;
  }
  if (child) return child;
  for (const use of module.uses.filter((use) => use.name === '*' && !seen.includes(use))) {
    const source = resolve(module, use.path, [...seen, use]);
    const place = source && !source.item && lookUp(source.module, name, hasMore, [...seen, use]);
    if (place) return place;
  }
  return undefined;
}
