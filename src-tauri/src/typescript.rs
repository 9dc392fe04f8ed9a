//! Keeps the page's types in step with the shell's. `make types` rewrites the file.

use std::{env, fs};

use ts_rs::{Config, TS};

use crate::allow_list::Target;
use crate::files::Purpose;
use crate::link::{Daemon, Destination, Update};

const FILE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../ui/src/lib/shell.generated.ts");
const HEAD: &str = "// Generated from src-tauri by `make types`. Do not edit.

import type { Event } from './protocol.generated';
";

fn declare<T: TS>() -> String {
    format!("{}export {}\n", T::docs().unwrap_or_default(), T::decl(&Config::new()))
}

#[test]
fn the_generated_types_are_current() {
    let types =
        [declare::<Daemon>(), declare::<Destination>(), declare::<Purpose>(), declare::<Target>(), declare::<Update>()];
    let generated = format!("{HEAD}\n{}", types.join("\n"));
    if env::var_os("LANYARD_WRITE_TYPES").is_some() {
        fs::write(FILE, &generated).unwrap();
    }
    assert!(fs::read_to_string(FILE).unwrap() == generated, "run `make types`");
}
