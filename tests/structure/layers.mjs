// The layers of each crate, lowest first. A module may use its own row and the rows before it.
// A name covers the modules inside it, unless one has a place of its own, as in `api::routes`.
// `crate` is lib.rs or main.rs. A crate with a table must place every top-level module.

export const LAYERS = {
  'crates/sandbox': ['grants page samples', 'store', 'api authorize token', 'crate'],
};
