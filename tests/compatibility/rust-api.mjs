// The public items of a crate, by the paths that other crates use. They are read from the sources,
// because rustdoc's JSON needs a nightly compiler and a build of its own.

import { resolve } from '../structure/rust-crate.mjs';
import { isName, skip, skipGenerics } from '../structure/rust-source.mjs';
import { Snapshot } from './snapshot.mjs';

const KINDS = ['fn', 'struct', 'enum', 'trait', 'type', 'impl', 'mod', 'use', 'static', 'const'];

/** `modules` is what `readCrate` gives. */
export function rustApi(modules) {
  const snapshot = new Snapshot();
  const items = new Map(modules.map((module) => [module, itemsIn(expandWordEnums(module.tokens, modules))]));
  const impls = modules.flatMap((module) =>
    items.get(module).filter(({ kind }) => kind === 'impl').map((item) => ({ ...item, ...readImpl(module, item) })),
  );

  function describeModule(prefix, module) {
    for (const item of items.get(module).filter((it) => it.isPublic && it.kind !== 'use')) {
      if (item.kind === 'mod') describeModule(`${prefix}${item.name}::`, module.children.get(item.name));
      else describeItem(prefix + item.name, module, item);
    }
    for (const { name, path } of module.uses.filter((use) => use.isPublic)) {
      const place = resolve(module, path);
      if (!place) snapshot.add(prefix + name, `use ${path.join('::')}`);
      else if (!place.item) describeModule(name === '*' ? prefix : `${prefix}${name}::`, place.module);
      else describeItem(prefix + name, place.module, items.get(place.module).find((it) => it.name === place.item));
    }
  }

  function describeItem(subject, module, item) {
    snapshot.add(subject, signature(item), ...item.derives, item.isNonExhaustive && '!non_exhaustive');
    if (item.kind === 'struct') {
      for (const [index, field] of fieldsIn(item.body).entries()) {
        if (field[0] !== 'pub' || field[1] === '(') snapshot.add(subject, '!private fields');
        else if (field[2] === ':') snapshot.add(`${subject}.${field[1]}`, spell(field.slice(3)));
        else snapshot.add(`${subject}.${index}`, spell(field.slice(1)));
      }
    }
    if (item.kind === 'enum') snapshot.add(subject, ...fieldsIn(item.body).flatMap(variantFacts));
    if (item.kind === 'trait') describeMembers(subject, itemsIn(item.body));
    for (const impl of impls.filter(({ target }) => target?.module === module && target.item === item.name)) {
      if (impl.trait) snapshot.add(subject, impl.trait);
      else describeMembers(subject, itemsIn(impl.body).filter((it) => it.isPublic));
    }
  }

  function describeMembers(subject, members) {
    for (const member of members) snapshot.add(`${subject}::${member.name}`, signature(member));
  }

  describeModule('', modules[0]);
  return snapshot;
}

function itemsIn(tokens) {
  const items = [];
  for (let at = 0; at < tokens.length; ) {
    const start = at;
    while (tokens[at] === '#') at = skip(tokens, tokens.indexOf('[', at));
    const attributes = spell(tokens.slice(start, at));
    let end = at;
    while (end < tokens.length && tokens[end] !== '{' && tokens[end] !== ';') end = skip(tokens, end);
    const head = tokens.slice(at, end);
    at = skip(tokens, end);
    const first = head.findIndex((token, index) => KINDS.includes(token) && head[index + 1] !== 'fn');
    if (first < 0) continue;
    const kind = head[first];
    const isTuple = kind === 'struct' && head.at(-1) === ')';
    items.push({
      kind,
      name: kind === 'impl' || kind === 'use' ? undefined : head[first + 1],
      isPublic: head[0] === 'pub' && head[1] !== '(',
      isNonExhaustive: attributes.includes('non_exhaustive'),
      derives: [...attributes.matchAll(/derive\((.*?)\)/g)].flatMap(([, list]) => list.split(',')),
      qualifiers: head.slice(0, first).filter((token) => token !== 'pub'),
      rest: head.slice(first + 1, isTuple ? head.indexOf('(') : undefined),
      body: isTuple ? head.slice(head.indexOf('(') + 1, -1) : tokens.slice(end + 1, at - 1),
    });
  }
  return items;
}

// Neither a constant's value nor a parameter's name is part of a signature.
function signature({ kind, qualifiers, rest: [, ...rest] }) {
  if (kind === 'const' || kind === 'static') return spell([kind, ...rest.slice(0, rest.indexOf('='))]);
  if (kind !== 'fn') return spell([kind, ...rest]);
  const open = skipGenerics(rest, 0);
  const close = skip(rest, open);
  const types = fieldsIn(rest.slice(open + 1, close - 1)).map((it) => spell(it.slice(it.indexOf(':') + 1)));
  const result = spell(rest.slice(close));
  return `${spell([...qualifiers, kind, ...rest.slice(0, open)])}(${types.join(',').replace(/^mut self/, 'self')})${result}`;
}

function readImpl(module, { rest }) {
  const head = rest.slice(skipGenerics(rest, 0));
  const split = head.indexOf('for');
  const name = head.slice(split + 1).find((token, index, all) => isName(token) && all[index + 1] !== '::');
  // An enum that a macro declares is unknown to `resolve`.
  const target = resolve(module, [name]) ?? { module, item: name };
  return { target, trait: split < 0 ? undefined : spell(head.slice(0, split)) };
}

function variantFacts([name, opener, ...inner]) {
  if (opener === '(') return [`${name}(${spell(inner)}`];
  return opener === '{' ? fieldsIn(inner.slice(0, -1)).map((field) => `${name}.${spell(field)}`) : [name];
}

/** Splits at commas, and drops attributes. */
function fieldsIn(tokens) {
  const fields = [];
  for (let start = 0, end = 0; start < tokens.length; start = ++end) {
    while (tokens[start] === '#') end = start = skip(tokens, start + 1);
    while (end < tokens.length && tokens[end] !== ',') end = Math.max(skipGenerics(tokens, end), skip(tokens, end));
    fields.push(tokens.slice(start, end));
  }
  return fields;
}

// Without module paths, which change when a type is imported in another way.
function spell(tokens) {
  const isModule = (index) => tokens[index + 1] === '::' && /^[a-z]/.test(tokens[index]);
  return tokens
    .filter((_, index) => !isModule(index) && !isModule(index - 1))
    .join(' ')
    .replaceAll(/ (?!\w)|(?<!\w) /g, '')
    .replaceAll(/,(?=[)>]|$)/g, '');
}

// `word_enum!` is the one macro that declares public items. This fills its body in.
function expandWordEnums(tokens, modules) {
  const at = tokens.findIndex((token, index) => token === 'word_enum' && tokens[index + 1] === '!');
  if (at < 0) return tokens;
  const source = modules.find(({ macros }) => macros.includes('word_enum')).tokens;
  const open = source.indexOf('=>', source.indexOf('macro_rules')) + 1;
  const template = source.slice(open + 1, skip(source, open) - 1);
  const end = skip(tokens, at + 2);
  const given = tokens.slice(at + 3, end - 1);
  const variants = given.indexOf('{');

  const filled = [];
  for (let next = 0; next < template.length; next++) {
    if (template[next] !== '$') filled.push(template[next]);
    else if (template[++next] === 'name') filled.push(given[variants - 1]);
    else {
      if (filled.at(-3) === 'enum') filled.push(...given.slice(variants + 1, -1));
      next = skip(template, next);
    }
  }
  const start = tokens[at - 1] === '::' ? at - 2 : at;
  return [...tokens.slice(0, start), ...filled, ...expandWordEnums(tokens.slice(end), modules)];
}
