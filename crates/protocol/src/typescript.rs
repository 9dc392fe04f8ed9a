//! Keeps the window's types in step with this crate. `make types` rewrites the file.

use std::collections::BTreeMap;
use std::{env, fs};

use ts_rs::{Config, TS, TypeVisitor};

use crate::*;

const FILE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../ui/src/lib/protocol.generated.ts");

struct Declarations {
    config: Config,
    by_name: BTreeMap<String, String>,
}

impl TypeVisitor for Declarations {
    fn visit<T: TS + 'static + ?Sized>(&mut self) {
        if T::output_path().is_none() {
            return;
        }
        let declaration = format!("{}export {}\n", T::docs().unwrap_or_default(), T::decl(&self.config));
        if self.by_name.insert(T::ident(&self.config), declaration).is_none() {
            T::visit_dependencies(self);
        }
    }
}

fn generate() -> String {
    let mut all = Declarations { config: Config::new().with_large_int("number"), by_name: BTreeMap::new() };
    all.visit::<AccountChange>();
    all.visit::<AgendaEntry>();
    all.visit::<AgendaQuery>();
    all.visit::<BackupRequest>();
    all.visit::<History>();
    all.visit::<NewProvider>();
    all.visit::<Settings>();
    all.visit::<Check>();
    all.visit::<ImportReport>();
    all.visit::<ImportRequest>();
    all.visit::<LogQuery>();
    all.visit::<MailPassword>();
    all.visit::<MoveKey>();
    all.visit::<ResetReport>();
    all.visit::<ResetRequest>();
    all.visit::<RestoreRequest>();
    all.visit::<Rotation>();
    all.visit::<TransferReport>();
    all.visit::<UnlockRequest>();
    all.visit::<Disconnect>();
    all.visit::<Disconnected>();
    all.visit::<Event>();
    all.visit::<ItemPage>();
    all.visit::<ItemQuery>();
    all.visit::<PastedRedirect>();
    all.visit::<Provider>();
    all.visit::<SignInRequest>();
    all.visit::<SyncReport>();
    let declarations: Vec<String> = all.by_name.into_values().collect();
    format!("// Generated from crates/protocol by `make types`. Do not edit.\n\n{}", declarations.join("\n"))
}

#[test]
fn the_generated_types_are_current() {
    let generated = generate();
    if env::var_os("LANYARD_WRITE_TYPES").is_some() {
        fs::write(FILE, &generated).unwrap();
    }
    assert!(fs::read_to_string(FILE).unwrap() == generated, "run `make types`");
}
