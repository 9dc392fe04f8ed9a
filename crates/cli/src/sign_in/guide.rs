//! On a terminal: shows a provider's set-up steps and asks for what the flags left out.

use lanyard_client::Client;
use lanyard_protocol::text::one_line;
use lanyard_protocol::{
    Account, ApiError, ErrorCode, Field, MethodGuide, Provider, SecretKind, SetupStep, SignInMethod, SignInRequest,
};

use super::conflict::agrees;
use crate::failure::{Failure, Outcome};
use crate::input::ask;
use crate::output::account::method_name;
use crate::output::{COMMAND, FAINT, STRONG, note, paint, shell_word};

/// The provider that a request is for, and the account that it reconnects.
fn subject(client: &Client, request: &SignInRequest) -> Outcome<(Provider, Option<Account>)> {
    let account = request.account.as_deref().map(|name| client.account(name)).transpose()?;
    let id = account.as_ref().map(|account| &account.provider).or(request.provider.as_ref());
    Ok((client.provider(id.map_or("", String::as_str))?, account))
}

pub fn secret_kind(client: &Client, request: &SignInRequest) -> Outcome<SecretKind> {
    match subject(client, request) {
        Ok((provider, _)) => Ok(provider.methods.first().map(|guide| guide.secret_kind).unwrap_or_default()),
        // A key may be allowed to sign in but not to look. The daemon trims what is no password.
        Err(Failure::Api(error)) if error.code == ErrorCode::Forbidden => Ok(SecretKind::Password),
        Err(failure) => Err(failure),
    }
}

pub fn title(guide: &MethodGuide) -> &'static str {
    method_name(guide.method, guide.secret_kind)
}

/// Offers `gh`'s login, where it is installed and the user has not chosen another way.
pub fn agrees_to_borrow(client: &Client, request: &SignInRequest) -> Outcome<bool> {
    let has_chosen = request.method.is_some() || request.client_id.is_some() || request.shared == Some(true);
    if has_chosen || client.remote_address().is_some() {
        return Ok(false);
    }
    let (provider, account) = subject(client, request)?;
    let is_by_token = account.is_none_or(|account| account.method == Some(SignInMethod::Token));
    // Whoever may not ask has no lender.
    let Some(lender) = client.lender(&provider.id).ok().flatten().filter(|_| is_by_token) else { return Ok(false) };
    note(one_line(&format!(
        "{0} is installed here. Lanyard can borrow its token for {1}, which allows all that {0} may do.",
        lender.program, lender.host
    )));
    agrees(&format!("Borrow the login of {}?", lender.program))
}

/// Whether a sign-in failed because the server would not let Lanyard register itself.
pub fn now_needs_client_id(client: &Client, request: &SignInRequest, refusal: &ApiError) -> bool {
    let needs_one = |guide: &MethodGuide| Some(guide.method) == request.method && guide.needs_client_id;
    refusal.code == ErrorCode::ProviderSetup
        && request.client_id.is_none()
        && subject(client, request).is_ok_and(|(provider, _)| provider.methods.iter().any(needs_one))
}

/// Fills in all of `request` but its secrets, and gives the guide to the method that it settled on.
pub fn complete(client: &Client, request: &mut SignInRequest) -> Outcome<MethodGuide> {
    let (provider, account) = subject(client, request)?;
    // Nobody should fetch a token only to hear that it cannot be stored.
    let vault = client.status()?.vault;
    if let Some(reason) = vault.reason.filter(|_| vault.locked) {
        return Err(ApiError::new(ErrorCode::VaultLocked, reason).into());
    }
    if provider.hosted {
        return Err(ApiError::invalid(format!(
            "Accounts there are made, not connected: `lanyard service create {}`.",
            provider.id
        ))
        .into());
    }
    if let Some(problem) = &provider.problem {
        return Err(ApiError::new(ErrorCode::ProviderSetup, problem).into());
    }

    let guide = choose(&provider, request, account.as_ref().and_then(|account| account.method))?;
    request.method = Some(guide.method);
    let lacks_client_id = guide.needs_client_id && request.client_id.is_none();
    if lacks_client_id || guide.method == SignInMethod::Token || guide.secret_kind == SecretKind::Password {
        note(paint(STRONG, &format!("{}: {}", provider.name, title(guide).to_lowercase())));
        steps(guide).iter().for_each(note);
        note("");
    }
    if lacks_client_id {
        if guide.admin_request.is_some() {
            let command = format!("lanyard providers {}", shell_word(&provider.id));
            note(paint(
                FAINT,
                &format!("If an administrator must register it, `{command}` has a request to send them."),
            ));
        }
        request.client_id = Some(ask("Client id", None)?);
    }
    // An account remembers its fields. Beside a password, an optional one is for unusual servers, and left to its flag.
    let is_asked = |field: &&Field| match &account {
        Some(account) => !field.optional && !account.metadata.contains_key(&field.name),
        None => !field.optional || guide.secret_kind == SecretKind::Token,
    };
    for field in fields_for(&provider, guide.method).filter(is_asked) {
        if !request.fields.contains_key(&field.name) {
            note(paint(FAINT, &explain(field)));
            request.fields.insert(field.name.clone(), ask(&field.label, field.optional.then_some(""))?);
        }
    }
    let keeps_secret =
        account.is_some_and(|it| it.has_client_secret) && request.fields.is_empty() && request.client_id.is_none();
    Ok(MethodGuide { needs_client_secret: guide.needs_client_secret && !keeps_secret, ..guide.clone() })
}

fn choose<'a>(provider: &'a Provider, request: &SignInRequest, last: Option<SignInMethod>) -> Outcome<&'a MethodGuide> {
    let by_method = |method| provider.methods.iter().find(|guide| guide.method == method);
    if let Some(method) = request.method {
        return by_method(method).ok_or_else(|| not_offered(provider).into());
    }
    let has_client_id = request.client_id.is_some();
    let uses_app = |guide: &&MethodGuide| guide.method != SignInMethod::Token;
    let is_ready = |guide: &&MethodGuide| has_client_id || !(guide.needs_client_id || guide.needs_client_secret);
    let last = last.and_then(by_method).filter(|guide| !has_client_id || uses_app(guide));
    match (last.or_else(|| provider.methods.iter().filter(uses_app).find(is_ready)), &provider.methods[..]) {
        (Some(guide), _) | (None, [guide]) => Ok(guide),
        (None, []) => Err(not_offered(provider).into()),
        (None, guides) => pick(&provider.name, guides),
    }
}

fn pick<'a>(provider: &str, guides: &'a [MethodGuide]) -> Outcome<&'a MethodGuide> {
    note(paint(STRONG, &format!("How do you want to sign in to {provider}?")));
    for (guide, number) in guides.iter().zip(1..) {
        let effort = if guide.needs_client_id { " (you register an app first)" } else { "" };
        note(format!("  {number}. {}{effort}", title(guide)));
    }
    loop {
        let number = ask(&format!("Choose 1 to {}", guides.len()), Some("1"))?.parse::<usize>().ok();
        if let Some(guide) = number.and_then(|number| guides.get(number.checked_sub(1)?)) {
            note("");
            return Ok(guide);
        }
    }
}

fn not_offered(provider: &Provider) -> ApiError {
    ApiError::invalid(format!(
        "{} does not offer this way to sign in. See `lanyard providers {}`.",
        provider.name, provider.id
    ))
}

pub fn fields_for(provider: &Provider, method: SignInMethod) -> impl Iterator<Item = &Field> {
    provider.fields.iter().filter(move |field| field.methods.is_empty() || field.methods.contains(&method))
}

pub fn explain(field: &Field) -> String {
    if field.example.is_empty() { field.help.clone() } else { format!("{} For example: {}", field.help, field.example) }
}

pub fn numbered(steps: &[SetupStep]) -> Vec<String> {
    let mut lines = Vec::new();
    for (step, number) in steps.iter().zip(1..) {
        lines.push(format!("  {number}. {}", one_line(&step.text)));
        lines.extend(step.url.iter().map(|url| format!("     {}", paint(COMMAND, url))));
    }
    lines
}

/// The numbered steps, ready to print.
pub fn steps(guide: &MethodGuide) -> Vec<String> {
    let mut lines = numbered(&guide.steps);
    let to_register = guide.redirect_uri.iter();
    lines.extend(to_register.map(|uri| format!("  Redirect URI: {}", paint(COMMAND, uri))));
    lines
}
