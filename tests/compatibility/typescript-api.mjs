// What a TypeScript package exports, as its sources declare it.

import { createRequire } from 'node:module';
import { join } from 'node:path';

import { repository } from '../support/index.mjs';
import { Snapshot } from './snapshot.mjs';

const ts = createRequire(join(repository, 'packages/client/'))('typescript');
const printer = ts.createPrinter({ removeComments: true });
const textOf = (node) => printer.printNode(ts.EmitHint.Unspecified, node, node.getSourceFile()).replaceAll(/\s+/g, ' ').trim();

export function typescriptApi(entry) {
  const program = ts.createProgram([entry], { module: ts.ModuleKind.NodeNext, noLib: true, types: [] });
  const checker = program.getTypeChecker();
  const exported = checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(entry)));
  const declarations = new Map(
    exported.map((symbol) => {
      const target = symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
      return [symbol.name, target.declarations[0]];
    }),
  );
  const snapshot = new Snapshot();
  const inputs = new Set();

  // Callers make the inputs, so a new required member burdens them; they read the rest, so null does.
  function describe(subject, node, isInput) {
    if (ts.isFunctionLike(node)) return describeCall(subject, node);
    if (node.members) return describeMembers(subject, node, isInput);
    if (ts.isParenthesizedTypeNode(node) || ts.isTypeAliasDeclaration(node)) return describe(subject, node.type, isInput);
    if (ts.isVariableDeclaration(node)) return describe(subject, declaredType(subject, node), isInput);
    if (!node.types) {
      const text = textOf(node);
      if (isInput) for (const name of text.match(/\w+/g) ?? []) inputs.add(name);
      return snapshot.add(subject, !isInput && /^(null|undefined)$/.test(text) ? `!${text}` : text);
    }
    snapshot.add(subject);
    for (const part of node.types) {
      const isVariant = ts.isUnionTypeNode(node) && part.members?.length > 0;
      describe(isVariant ? `${subject}(${textOf(part.members[0].name)})` : subject, part, isInput);
    }
  }

  function describeMembers(subject, node, isInput) {
    snapshot.add(subject, ...(node.heritageClauses ?? []).map(textOf));
    for (const member of node.members.filter(isPublic)) {
      const name = member.name ? textOf(member.name) : 'constructor';
      const inner = `${subject}.${name}`;
      describe(inner, ts.isFunctionLike(member) ? member : declaredType(inner, member), isInput);
      if (member.questionToken) snapshot.add(inner, isInput ? 'optional' : '!optional');
      else if (isInput) snapshot.add(subject, `!${name}`);
    }
  }

  function describeCall(subject, node) {
    snapshot.add(subject, 'function');
    for (const [index, parameter] of node.parameters.entries()) {
      const name = `$${index + 1}`;
      describe(`${subject} ${name}`, declaredType(subject, parameter), true);
      if (!parameter.questionToken && !parameter.initializer) snapshot.add(subject, `!${name}`);
    }
    if (!ts.isConstructorDeclaration(node)) describe(`${subject} returns`, declaredType(subject, node), false);
  }

  // Only a call's parameters say which types are inputs, and a set's loop also visits what is added to it.
  for (const [name, node] of declarations) describe(name, node, false);
  for (const name of inputs) {
    const node = declarations.get(name);
    if (node && !ts.isClassDeclaration(node)) describe(`input ${name}`, node, true);
  }
  return snapshot;
}

const isPublic = (member) =>
  !(member.name && ts.isPrivateIdentifier(member.name)) && !(ts.getCombinedModifierFlags(member) & ts.ModifierFlags.Private);

function declaredType(subject, node) {
  if (!node.type) throw new Error(`${subject} is exported, so its type must be written out`);
  return node.type;
}
