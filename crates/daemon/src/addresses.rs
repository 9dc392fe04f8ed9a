//! What an address leads to for one user: which ways are easiest for them, and what the accounts would be called.

use std::sync::Arc;

use derive_new::new;
use lanyard_protocol::{ApiResult, Content, Discovery, FoundAccount, MethodGuide, Secret, SignInMethod, Way, WayKind};
use lanyard_providers::Http;
use lanyard_providers::discovery::{DiscoveryOptions, discover};
use lanyard_vault::{UserRef, Vault};

use crate::input::LONGEST_NAME;
use crate::settings::SettingsStore;
use crate::sign_in::SignIns;

/// Leaves room for " calendar" and a number.
const LONGEST_STEM: usize = LONGEST_NAME - 14;

#[derive(new)]
pub(crate) struct Addresses {
    vault: Arc<Vault>,
    settings: Arc<SettingsStore>,
    http: Arc<Http>,
    sign_ins: Arc<SignIns>,
}

/// In the order in which ways are offered.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Effort {
    /// A sign-in on the provider's own page, with nothing to set up.
    Consent,
    Secret,
    RegisterApp,
}

impl Addresses {
    pub(crate) async fn discover(&self, scope: UserRef, address: &Secret) -> ApiResult<Discovery> {
        let network = &self.settings.current().config.network;
        let options = DiscoveryOptions {
            dns_server: network.dns_server,
            asks_thunderbird: network.thunderbird_database.unwrap_or(true),
        };
        let mut found = discover(&self.http, options, address).await?;

        let mut ways = Vec::new();
        for mut way in std::mem::take(&mut found.ways) {
            for account in &mut way.accounts {
                account.name = self.free_name(scope, &wanted_name(&found.address, way.kind, account))?;
            }
            let effort = if way.kind == WayKind::Provider { self.describe(scope, &mut way)? } else { Effort::Secret };
            ways.push((effort, way));
        }
        // A mail provider's own connector comes last unless it is ready, and a Nextcloud found beside mail stays there.
        let has_mail_server = found.provider_name.is_none() && found.address.contains('@');
        if !has_mail_server {
            ways.sort_by_key(|(effort, _)| *effort);
        }
        let mut covered: Vec<Content> = Vec::new();
        for (effort, way) in &mut ways {
            let brings: Vec<Content> = way.accounts.iter().flat_map(|account| account.brings.clone()).collect();
            let is_new = brings.iter().all(|content| !covered.contains(content));
            way.recommended = brings.is_empty() || (is_new && *effort != Effort::RegisterApp);
            covered.extend(brings.into_iter().filter(|_| way.recommended));
        }
        if let Some(name) = found.provider_name.as_ref().filter(|_| !covered.contains(&Content::Mail)) {
            found.notes.push(format!(
                "There is no easy way to connect {name}'s mail: it takes no password, only an app that you or your administrator register first. Its calendar needs no app."
            ));
        }
        Ok(Discovery { ways: ways.into_iter().map(|(_, way)| way).collect(), ..found })
    }

    /// Words a way through a provider's own sign-in.
    fn describe(&self, scope: UserRef, way: &mut Way) -> ApiResult<Effort> {
        let (settings, id) = (self.settings.get(), &way.accounts[0].provider);
        let Some(entry) = settings.providers.entry(id) else { return Ok(Effort::RegisterApp) };
        let guide = self.sign_ins.guide(scope, id, entry)?;
        let is_ready = |method: &&MethodGuide| !method.needs_client_id && !method.needs_client_secret;
        let ready: Vec<SignInMethod> = guide.methods.iter().filter(is_ready).map(|method| method.method).collect();
        let (effort, about) = match ready[..] {
            [] => (Effort::RegisterApp, "It needs an app that you or your administrator register first."),
            [SignInMethod::Token] => (Effort::Secret, "You paste a token that you make there."),
            _ => (Effort::Consent, "You sign in on the provider's own page. Lanyard never sees your password."),
        };
        (way.title, way.about) = (guide.name, guide.problem.unwrap_or_else(|| about.into()));
        Ok(effort)
    }

    fn free_name(&self, scope: UserRef, wanted: &str) -> ApiResult<String> {
        let (mut name, mut number) = (wanted.to_owned(), 1);
        while self.vault.account_named(scope, &name)?.is_some() {
            number += 1;
            name = format!("{wanted} {number}");
        }
        Ok(name)
    }
}

/// Mail is called by its address, as in any mail program.
fn wanted_name(address: &str, kind: WayKind, account: &FoundAccount) -> String {
    let is_allowed = |character: &char| character.is_alphanumeric() || "-_.@+".contains(*character);
    let stem = address.trim_start_matches("www.").chars().skip_while(|character| !character.is_alphanumeric());
    let stem: String = stem.filter(is_allowed).take(LONGEST_STEM).collect();
    match account.brings[..] {
        [] if account.fields.is_empty() => account.provider.clone(),
        [Content::Calendar] if kind != WayKind::GivenFeed || !stem.contains("calendar") => format!("{stem} calendar"),
        _ => stem,
    }
}
