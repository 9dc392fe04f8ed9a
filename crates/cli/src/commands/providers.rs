use clap::builder::NonEmptyStringValueParser;
use lanyard_client::Client;
use lanyard_protocol::text::one_line;
use lanyard_protocol::{MethodGuide, Provider, SignInMethod};

use crate::args::examples;
use crate::failure::Outcome;
use crate::output::account::{MAY_DO_MORE, permission};
use crate::output::{BAD, COMMAND, Cell, Format, GOOD, STRONG, Table, paint, say, shell_word, warn};
use crate::sign_in::guide;

/// List the providers, or show how to connect one
#[derive(clap::Args)]
#[command(after_help = examples!["lanyard providers", "lanyard providers github"])]
pub struct Args {
    /// Show this provider's guide
    #[arg(value_parser = NonEmptyStringValueParser::new())]
    id: Option<String>,
    #[command(flatten)]
    format: Format,
}

pub fn run(Args { id, format }: Args, client: &Client) -> Outcome {
    match id {
        Some(id) => format.print(&client.provider(&id)?, |provider| print_guide(provider, client)),
        None => format.print(&client.providers()?, |providers| print_list(providers)),
    }
}

fn print_list(providers: &[Provider]) -> Outcome {
    let mut table = Table::listing(&["ID", "NAME", "ENABLED", "DESCRIPTION"]);
    for provider in providers {
        table.row([
            Cell::styled(STRONG, &provider.id),
            Cell::plain(&provider.name),
            match (provider.enabled, provider.hosted) {
                (true, _) => Cell::styled(GOOD, "yes"),
                (false, true) => Cell::faint("not set up"),
                (false, false) => Cell::styled(BAD, "no"),
            },
            Cell::plain(&provider.description),
        ]);
    }
    table.print()?;
    providers.iter().filter_map(|provider| provider.problem.as_deref()).for_each(warn);
    Ok(())
}

fn print_guide(provider: &Provider, client: &Client) -> Outcome {
    say(paint(STRONG, &provider.name))?;
    let mut table = Table::details(2);
    table.fields("About", (!provider.description.is_empty()).then(|| Cell::plain(&provider.description)));
    table.fields("Disabled", provider.problem.iter().map(|problem| Cell::styled(BAD, problem)));
    let caveat = (!provider.permissions.is_empty() && !provider.permissions_complete).then(|| Cell::plain(MAY_DO_MORE));
    table.fields("Asks for", provider.permissions.iter().map(permission).chain(caveat));
    table.fields("Syncs", provider.syncs.iter().map(Cell::plain));
    let fields = provider.fields.iter().map(|field| Cell::plain(format!("{}: {}", field.name, guide::explain(field))));
    table.fields("Fields", fields);
    table.print()?;

    if provider.hosted {
        say(format!("  $ {}", paint(COMMAND, &format!("lanyard service list {}", provider.id))))?;
    }
    for method in &provider.methods {
        say(format!("\n{}", paint(STRONG, guide::title(method))))?;
        guide::steps(method).iter().try_for_each(say)?;
        say(format!("  $ {}", paint(COMMAND, &command_for(provider, method))))?;
    }
    // Whoever may not ask has no lender.
    if let Some(lender) =
        client.remote_address().is_none().then(|| client.lender(&provider.id).ok()).flatten().flatten()
    {
        say(format!("\n{}", paint(STRONG, &format!("The login of {}", lender.program))))?;
        say(format!("  Lanyard borrows its token for {}, and never revokes it.", one_line(&lender.host)))?;
        say(format!("  $ {}", paint(COMMAND, &format!("lanyard connect {} --from-gh", shell_word(&provider.id)))))?;
    }
    if let Some(request) = provider.methods.iter().find_map(|method| method.admin_request.as_ref()) {
        say(format!("\n{}", paint(STRONG, "If an administrator must register the app, send them this")))?;
        request.lines().try_for_each(|line| say(format!("  {}", line.replace(char::is_control, "")).trim_end()))?;
    }
    Ok(())
}

fn command_for(provider: &Provider, method: &MethodGuide) -> String {
    let mut command = format!("lanyard connect {}", shell_word(&provider.id));
    command += match method.method {
        SignInMethod::Browser => " --browser",
        SignInMethod::Device => " --device",
        SignInMethod::Token => " --token-stdin",
        SignInMethod::ClientCredentials => " --client-credentials",
    };
    if method.needs_client_id {
        command += " --client-id ID";
    }
    if method.needs_client_secret {
        command += " --client-secret-stdin";
    }
    for field in guide::fields_for(provider, method.method) {
        let flag = format!("--field {}=VALUE", field.name);
        command += &if field.optional { format!(" [{flag}]") } else { format!(" {flag}") };
    }
    command
}
