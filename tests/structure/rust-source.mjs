// Reads Rust source as tokens, without comments, literals or test-only code.

const TOKEN =
  /\/\/.*|\/\*|[bc]?r(#*)"[^]*?"\1|[bc]?"(?:\\[^]|[^"\\])*"|b?'(?:\\.[^']*|[^'\\])'|'?(?:r#)?\w+|::|->|=>|\S/gu;
const CLOSERS = { '(': ')', '[': ']', '{': '}' };

/** The tokens of `source`. Every string and character becomes `""`. */
export function tokenize(source) {
  const tokens = [];
  const pattern = new RegExp(TOKEN);
  for (let match; (match = pattern.exec(source)); ) {
    const [text] = match;
    if (text === '/*') pattern.lastIndex = endOfComment(source, pattern.lastIndex);
    else if (!text.startsWith('//')) tokens.push(/["']#*$/.test(text) ? '""' : text);
  }
  return withoutTests(tokens);
}

// Block comments nest in Rust.
function endOfComment(source, from) {
  let depth = 1;
  for (const mark of source.slice(from).matchAll(/\/\*|\*\//g)) {
    depth += mark[0] === '/*' ? 1 : -1;
    if (depth === 0) return from + mark.index + 2;
  }
  return source.length;
}

/** The index after the token at `at`, or after the whole group if it opens one. */
export function skip(tokens, at) {
  if (!Object.hasOwn(CLOSERS, tokens[at])) return at + 1;
  let next = at + 1;
  while (next < tokens.length && tokens[next] !== CLOSERS[tokens[at]]) next = skip(tokens, next);
  return next + 1;
}

/** The index after the `<…>` at `at`, or `at` if there is none. */
export function skipGenerics(tokens, at) {
  if (tokens[at] !== '<') return at;
  let next = at + 1;
  while (next < tokens.length && tokens[next] !== '>') {
    next = tokens[next] === '<' ? skipGenerics(tokens, next) : skip(tokens, next);
  }
  return next + 1;
}

function withoutTests(tokens) {
  const kept = [];
  for (let at = 0; at < tokens.length; ) {
    const isTestOnly =
      tokens[at] === '#' && /^#\[cfg\((all\()?test[,)]/.test(tokens.slice(at, at + 8).join(''));
    if (isTestOnly) at = endOfItem(tokens, skip(tokens, at + 1));
    else kept.push(tokens[at++]);
  }
  return kept;
}

// A comma ends a field or a variant, but not a function's `where` clause.
function endOfItem(tokens, from) {
  let commaEnds = true;
  for (let at = from; at < tokens.length; at = skip(tokens, at)) {
    const token = tokens[at];
    if (/^(fn|impl|struct|enum|trait|type|const|static|let)$/.test(token)) commaEnds = false;
    if (token === '}') return at;
    if (token === '{' || token === ';' || (token === ',' && commaEnds)) return skip(tokens, at);
  }
  return tokens.length;
}

export const isName = (token = '') => /^(r#)?[A-Za-z_]\w*$/.test(token);

/** The path `a::b::c` that starts at `at`. */
export function pathAt(tokens, at) {
  const path = [tokens[at]];
  for (let next = at + 1; tokens[next] === '::' && isName(tokens[next + 1]); next += 2) {
    path.push(tokens[next + 1]);
  }
  return path;
}

/** Flattens what stands between `use` and `;` to `{ path, name }`. A glob's name is `*`. */
export function useTree(tokens, prefix = []) {
  const leaves = [];
  for (let start = 0, end = 0; start < tokens.length; start = ++end) {
    while (end < tokens.length && tokens[end] !== ',') end = skip(tokens, end);
    const branch = tokens.slice(start, end).filter((token) => token !== '::');
    const stop = branch.findIndex((token) => ['{', '*', 'as'].includes(token));
    const path = [...prefix, ...(stop < 0 ? branch : branch.slice(0, stop))];
    if (path.length > 1 && path.at(-1) === 'self') path.pop();
    if (branch[stop] === '{') leaves.push(...useTree(branch.slice(stop + 1, -1), path));
    else leaves.push({ path, name: stop < 0 ? path.at(-1) : branch.at(-1) });
  }
  return leaves;
}
