//! The sign-in that `connect` and `reconnect` share.

pub mod address;
mod conflict;
pub mod guide;
mod secret;
mod wait;

use lanyard_client::Client;
use lanyard_protocol::{OnConflict, SecretKind, SignIn, SignInMethod, SignInRequest, SignInState};

use crate::args::Parts;
use crate::failure::{Failure, Outcome};
use crate::input;
use crate::output::{Format, account, done, warn};

#[derive(clap::Args)]
#[command(next_help_heading = "Sign-in")]
pub struct Flags {
    /// Open the consent page, also when another way would come first
    #[arg(long, group = "way")]
    browser: bool,
    /// Print the link, then wait for the callback or for the redirect URL on stdin
    #[arg(long, group = "way")]
    no_browser: bool,
    /// Type a short code on another device
    #[arg(long, group = "way")]
    device: bool,
    /// Read a personal token, password or calendar address from the first line of stdin
    #[arg(long, group = "way", conflicts_with_all = ["client_id", "client_secret_stdin"])]
    token_stdin: bool,
    /// Borrow the token of GitHub's gh on this computer, and ask gh again when it stops working
    #[arg(long, group = "way", conflicts_with_all = ["client_id", "client_secret_stdin"])]
    from_gh: bool,
    /// Sign in as the app itself, with its client id and secret
    #[arg(long, group = "way")]
    client_credentials: bool,
    /// The id of the app that you registered with the provider
    #[arg(long, value_name = "ID")]
    client_id: Option<String>,
    /// Read that app's secret from the first line of stdin
    #[arg(long)]
    client_secret_stdin: bool,
    /// Have the provider ask who is signing in, also when someone is logged in there
    #[arg(long)]
    select_account: bool,
    /// Give a second personal token of one person an account of its own
    #[arg(long)]
    keep_both: bool,
    /// A value that the provider needs, such as a site's name (repeatable)
    #[arg(long = "field", value_name = "NAME=VALUE", value_parser = parse_field)]
    fields: Vec<(String, String)>,
    /// A scope to ask for on top of the usual ones (repeatable)
    #[arg(long = "scope", value_name = "SCOPE")]
    scopes: Vec<String>,
    #[command(flatten)]
    parts: Parts,
}

fn parse_field(text: &str) -> Result<(String, String), &'static str> {
    let (name, value) = text.split_once('=').filter(|(name, _)| !name.is_empty()).ok_or("write it as NAME=VALUE")?;
    Ok((name.to_owned(), value.to_owned()))
}

impl Flags {
    fn method(&self) -> Option<SignInMethod> {
        [
            (self.browser || self.no_browser, SignInMethod::Browser),
            (self.device, SignInMethod::Device),
            (self.token_stdin, SignInMethod::Token),
            (self.client_credentials, SignInMethod::ClientCredentials),
        ]
        .into_iter()
        .find_map(|(chosen, method)| chosen.then_some(method))
    }
}

/// Signs in to the provider or account that `target` names.
pub fn run(client: &Client, target: SignInRequest, flags: Flags, format: Format) -> Outcome {
    let may_open_browser = !flags.no_browser && !flags.device;
    let mut request = SignInRequest {
        method: flags.method(),
        client_id: flags.client_id,
        fields: flags.fields.into_iter().collect(),
        scopes: flags.scopes.iter().flat_map(|scopes| scopes.split_whitespace()).map(str::to_owned).collect(),
        sync: flags.parts.sync,
        select_account: Some(flags.select_account),
        can_paste: Some(flags.no_browser),
        on_conflict: if flags.keep_both {
            Some(OnConflict::KeepBoth)
        } else {
            input::is_interactive().then_some(OnConflict::Ask)
        },
        ..target
    };
    if request.on_conflict.is_some() {
        // An older daemon would replace the account all the same.
        client.replace_older_daemon()?;
    }
    let (mut wants_client_secret, mut borrows) = (flags.client_secret_stdin, flags.from_gh);
    if input::is_interactive() {
        conflict::settle_name(client, &mut request)?;
        borrows = borrows || guide::agrees_to_borrow(client, &request)?;
        wants_client_secret |= !borrows && guide::complete(client, &mut request)?.needs_client_secret;
    }
    let mut kind = SecretKind::Token;
    if request.method == Some(SignInMethod::Token) && request.token.is_none() {
        kind = guide::secret_kind(client, &request)?;
        request.token = Some(secret::read(kind)?);
    } else if wants_client_secret {
        request.client_secret = Some(input::read_secret("client secret")?);
    }

    let start = if borrows { Client::borrow_sign_in } else { Client::start_sign_in };
    let started = match start(client, &request) {
        Err(refusal) if input::is_interactive() && guide::now_needs_client_id(client, &request, &refusal) => {
            warn(&refusal.message);
            if guide::complete(client, &mut request)?.needs_client_secret {
                request.client_secret = Some(input::read_secret("client secret")?);
            }
            start(client, &request)
        }
        started => started,
    };
    let mut sign_in = follow(client, started?, may_open_browser)?;
    while input::is_interactive() && conflict::wants_another_try(&sign_in, kind, &mut request)? {
        sign_in = follow(client, start(client, &request)?, may_open_browser)?;
    }
    let verb = match sign_in.unchecked {
        true => "Saved, not checked:",
        false if request.account.is_some() || sign_in.already_connected_as.is_some() => "Reconnected",
        false => "Connected",
    };
    match (sign_in.account, sign_in.error) {
        (_, Some(error)) => Err(error.into()),
        (Some(connected), None) => {
            format.print(&connected, |it| done(format!("{verb} {}.", account::introduction(it))))
        }
        (None, None) => Err(Failure::other("The sign-in ended with no account. Run `lanyard doctor`.")),
    }
}

/// Gives the sign-in once it has connected or failed.
fn follow(client: &Client, mut sign_in: SignIn, may_open_browser: bool) -> Outcome<SignIn> {
    let early_warnings = std::mem::take(&mut sign_in.warnings);
    early_warnings.iter().for_each(|warning| warn(warning));
    if sign_in.state == SignInState::Waiting {
        sign_in = wait::until_over(client, &sign_in, may_open_browser)?;
    }
    sign_in.warnings.iter().filter(|warning| !early_warnings.contains(warning)).for_each(|warning| warn(warning));
    Ok(sign_in)
}
