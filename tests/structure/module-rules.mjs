// What may depend on what inside a crate. Each rule gives its breaches, as text.

import { resolve } from './rust-crate.mjs';

/** One `{ from, to, item }` for each item that a module takes from another file. */
function dependencies(modules) {
  return modules.flatMap((from) => {
    const imported = from.uses.filter((use) => !use.isExport).map((use) => use.path);
    return [...imported, ...from.mentions].flatMap((path) => {
      const place = path[0].endsWith('!') ? findMacro(modules, path[0]) : resolve(from, path);
      const isElsewhere = place?.item && place.module.file !== from.file;
      return isElsewhere ? [{ from, to: place.module, item: place.item }] : [];
    });
  });
}

function findMacro(modules, item) {
  const owners = modules.filter((module) => module.macros.includes(item.slice(0, -1)));
  return owners.length === 1 ? { module: owners[0], item } : undefined;
}

const describe = ({ from, to, item }) => `${from.file} uses ${item} of ${to.file}`;

/** Circles among files, and among sibling modules with all that is in them; shortest first. */
export function circles(modules) {
  const all = dependencies(modules);
  const files = all.map((edge) => ({ edge, start: edge.from.file, end: edge.to.file }));
  const siblings = all.flatMap((edge) => {
    const fork = edge.from.path.findIndex((name, index) => name !== edge.to.path[index]);
    if (fork < 0 || fork >= edge.to.path.length) return [];
    const [start, end] = [edge.from, edge.to].map(({ path }) => path.slice(0, fork + 1).join('::'));
    return [{ edge, start, end }];
  });
  const found = [...shortestCircles(files), ...shortestCircles(siblings)];
  const texts = found
    .sort((a, b) => a.length - b.length)
    .map((circle) => circle.map(({ edge }) => describe(edge)).sort().join('; '));
  return [...new Set(texts)];
}

// A breadth-first search from each node back to itself.
function shortestCircles(arrows) {
  const leaving = new Map(arrows.map(({ start }) => [start, []]));
  for (const arrow of arrows) leaving.get(arrow.start).push(arrow);
  return [...leaving.keys()].flatMap((origin) => {
    const ways = new Map([[origin, []]]);
    for (const [node, way] of ways) {
      for (const arrow of leaving.get(node) ?? []) {
        if (arrow.end === origin) return [[...way, arrow]];
        if (!ways.has(arrow.end)) ways.set(arrow.end, [...way, arrow]);
      }
    }
    return [];
  });
}

/**
 * Imports from a higher layer. Each of `layers`, lowest first, is a list of module names with
 * spaces between. A name covers the modules inside it; `crate` is the root file alone.
 */
export function upwardImports(modules, layers) {
  const ranks = new Map(layers.flatMap((row, rank) => row.split(' ').map((name) => [name, rank])));
  const nameOf = (path) => path.join('::') || 'crate';
  const rankOf = (path) =>
    ranks.get(nameOf(path)) ?? (path.length > 1 ? rankOf(path.slice(0, -1)) : undefined);
  const names = modules.map(({ path }) => nameOf(path));
  const unplaced = modules.filter(({ path }) => path.length < 2 && rankOf(path) === undefined);
  const upward = dependencies(modules).filter(({ from, to }) => rankOf(from.path) < rankOf(to.path));
  return [
    ...[...ranks.keys()].filter((name) => !names.includes(name)).map((name) => `${name} is no module`),
    ...unplaced.map(({ path }) => `${nameOf(path)} is in no layer`),
    ...new Set(upward.map(describe)),
  ];
}

/** The crate's types that have `impl` blocks in more than `limit` files. */
export function scatteredTypes(modules, limit) {
  const files = new Map();
  for (const module of modules) {
    for (const place of module.impls.map((path) => resolve(module, path))) {
      if (!place?.item) continue;
      const type = `${place.item} of ${place.module.file}`;
      files.set(type, (files.get(type) ?? new Set()).add(module.file));
    }
  }
  return [...files]
    .filter(([, places]) => places.size > limit)
    .map(([type, places]) => `${type} has impl blocks in ${[...places].join(', ')}`);
}
