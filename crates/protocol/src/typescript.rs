//! Keeps the types of the window and the client package in step with this crate. `make types`
//! rewrites the files.

use std::collections::BTreeMap;
use std::{env, fs};

use ts_rs::{Config, TS, TypeVisitor};

use crate::*;

const REPOSITORY: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../..");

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

fn for_the_window(all: &mut Declarations) {
    all.visit::<AccountChange>();
    all.visit::<AddressQuery>();
    all.visit::<Discovery>();
    all.visit::<ChooseParts>();
    all.visit::<MirrorEncryption>();
    all.visit::<MirrorChange>();
    all.visit::<MeetingCosts>();
    all.visit::<MeetingQuery>();
    all.visit::<People>();
    all.visit::<PeopleImport>();
    all.visit::<PeopleImportReport>();
    all.visit::<PeopleQuery>();
    all.visit::<PersonInput>();
    all.visit::<AddedSubscriptions>();
    all.visit::<NewSubscription>();
    all.visit::<Subscriptions>();
    all.visit::<WebhookEvent>();
    all.visit::<WebhookEventQuery>();
    all.visit::<WebhookRetry>();
    all.visit::<AgendaEntry>();
    all.visit::<AgendaQuery>();
    all.visit::<AuditEntry>();
    all.visit::<AuditQuery>();
    all.visit::<BackupRequest>();
    all.visit::<Check>();
    all.visit::<Disconnect>();
    all.visit::<Disconnected>();
    all.visit::<Event>();
    all.visit::<History>();
    all.visit::<ImportReport>();
    all.visit::<ImportRequest>();
    all.visit::<IssuedKey>();
    all.visit::<ItemPage>();
    all.visit::<ItemQuery>();
    all.visit::<LogQuery>();
    all.visit::<MailPassword>();
    all.visit::<MoveKey>();
    all.visit::<NewGrant>();
    all.visit::<NewPairing>();
    all.visit::<NewProvider>();
    all.visit::<Pairing>();
    all.visit::<PastedRedirect>();
    all.visit::<Provider>();
    all.visit::<Removal>();
    all.visit::<ResetReport>();
    all.visit::<ResetRequest>();
    all.visit::<RestoreRequest>();
    all.visit::<Rotation>();
    all.visit::<AccountPatch>();
    all.visit::<IdentifierQuery>();
    all.visit::<IdentifierVerdict>();
    all.visit::<Service>();
    all.visit::<ServiceSetup>();
    all.visit::<Settings>();
    all.visit::<SignInRequest>();
    all.visit::<SyncReport>();
    all.visit::<TransferReport>();
    all.visit::<UnlockRequest>();
    all.visit::<User>();
}

fn for_the_client(all: &mut Declarations) {
    all.visit::<AccessToken>();
    all.visit::<AccountPatch>();
    all.visit::<AccountTokens>();
    all.visit::<ApiError>();
    all.visit::<Integration>();
    all.visit::<IntegrationAccounts>();
}

fn generate(add_roots: fn(&mut Declarations)) -> String {
    let mut all = Declarations { config: Config::new().with_large_int("number"), by_name: BTreeMap::new() };
    add_roots(&mut all);
    let declarations: Vec<String> = all.by_name.into_values().collect();
    format!("// Generated from crates/protocol by `make types`. Do not edit.\n\n{}", declarations.join("\n"))
}

#[test]
fn the_generated_types_are_current() {
    for (folder, generated) in
        [("ui/src/lib", generate(for_the_window)), ("packages/client/src", generate(for_the_client))]
    {
        let file = format!("{REPOSITORY}/{folder}/protocol.generated.ts");
        if env::var_os("LANYARD_WRITE_TYPES").is_some() {
            fs::write(&file, &generated).unwrap();
        }
        assert!(fs::read_to_string(file).unwrap() == generated, "run `make types`");
    }
}
