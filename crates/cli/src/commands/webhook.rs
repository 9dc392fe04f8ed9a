use std::thread;
use std::time::{Duration, Instant};

use lanyard_client::Client;
use lanyard_protocol::text::counted;
use lanyard_protocol::{
    AddedSubscriptions, NewSubscription, RefusedDeliveries, Subscription, SubscriptionState, WebhookEvent,
    WebhookEventQuery, WebhookEventState, WebhookRetry,
};

use crate::args::examples;
use crate::failure::{Failure, Outcome};
use crate::input;
use crate::output::time::{relative, relative_or};
use crate::output::{Cell, Format, PLAIN, STRONG, Table, done, note, paint, say, shell_word, warn};

/// As long as the daemon expects a greeting.
const GREETING_TIME: Duration = Duration::from_secs(15 * 60);

/// Have providers announce their changes, so that they arrive in seconds
#[derive(clap::Args)]
#[command(after_help = examples![
    "lanyard webhook add slack --secret-stdin < signing-secret",
    "lanyard webhook add github --target acme/app",
    "lanyard webhook events --state failed",
])]
pub struct Args {
    #[command(subcommand)]
    action: Action,
    #[command(flatten)]
    format: Format,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Subscribe at the provider, or print the URL for a hook that you make there
    Add {
        account: String,
        /// Read the hook's signing secret from the first line of stdin
        #[arg(long)]
        secret_stdin: bool,
        /// Watch something that Lanyard does not pick by itself, such as a repository
        #[arg(long, conflicts_with = "secret_stdin")]
        target: Option<String>,
        /// Give the secret to the hook with this id, which keeps its URL, and make no new one
        #[arg(long, value_name = "ID", requires = "secret_stdin")]
        replace: Option<String>,
    },
    /// List the subscriptions
    List,
    /// List the events of the last 7 days, newest first
    Events {
        #[arg(long)]
        account: Option<String>,
        /// pending, processing, completed or failed
        #[arg(long, value_parser = |word: &str| WebhookEventState::from_word(word).ok_or("choose pending, processing, completed or failed"))]
        state: Option<WebhookEventState>,
        /// At most this many [default: 100]
        #[arg(long, value_name = "N")]
        limit: Option<u32>,
    },
    /// Queue failed events again: one, an account's, or all
    Retry {
        id: Option<i64>,
        #[arg(long)]
        account: Option<String>,
    },
    /// End a subscription, or all of an account's
    Remove {
        #[arg(value_name = "ID_OR_ACCOUNT")]
        which: String,
    },
}

pub fn run(Args { action, format }: Args, client: &Client) -> Outcome {
    match action {
        Action::Add { account, secret_stdin, target, replace } => {
            let secret = secret_stdin.then(|| input::read_secret("signing secret")).transpose()?;
            let added = client.add_subscriptions(&account, &NewSubscription { secret, target, replace })?;
            format.print(&added, print_added)?;
            let awaits_greeting = added.instructions.is_some()
                && added.subscriptions.iter().any(|hook| hook.state == SubscriptionState::Pending);
            if awaits_greeting { await_greeting(client, &account) } else { Ok(()) }
        }
        Action::List => {
            let listed = client.subscriptions()?;
            if listed.public_url.is_none() {
                note(
                    "Webhooks are off. Switch them on in the window, or set `listen` and `public_url` under [webhooks] in config.toml.",
                );
            }
            format.print(&listed.subscriptions, |subscriptions| print_subscriptions(subscriptions))
        }
        Action::Events { account, state, limit } => format
            .print(&client.webhook_events(&WebhookEventQuery { account, state, limit })?, |events| {
                print_events(events)
            }),
        Action::Retry { id, account } => {
            let count = client.retry_webhook_events(&WebhookRetry { id, account })?;
            format.print(&serde_json::json!({"count": count}), |_| match count {
                0 => done("No event has failed."),
                _ => done(format!("Queued {} again.", counted(count, "event"))),
            })
        }
        Action::Remove { which } => format.print(&remove(client, &which)?, |removed| match removed.len() {
            0 => done("It has no subscription to remove."),
            count => done(format!("Removed {}.", counted(count, "subscription"))),
        }),
    }
}

fn print_added(added: &AddedSubscriptions) -> Outcome {
    let Some(instructions) = &added.instructions else { return print_subscriptions(&added.subscriptions) };
    note(paint(PLAIN, instructions));
    say(paint(PLAIN, &added.url))
}

fn await_greeting(client: &Client, account: &str) -> Outcome {
    note("Waiting for the provider to call that address.");
    let started = Instant::now();
    while started.elapsed() < GREETING_TIME {
        if let Some(secret) = client.greeting_secret(account)? {
            note(format!(
                "It has called. Paste this back to it as the verification token:\n\n  {}",
                paint(STRONG, secret.expose())
            ));
            return Ok(());
        }
        thread::sleep(Duration::from_millis(500));
    }
    Err(Failure::other("The provider did not call. Check `public_url` and the tunnel, and run this again."))
}

fn remove(client: &Client, which: &str) -> Outcome<Vec<Subscription>> {
    let mut chosen = client.subscriptions()?.subscriptions;
    let account = if chosen.iter().any(|hook| hook.id == which) { None } else { Some(client.account(which)?.name) };
    chosen.retain(|hook| {
        account.as_ref().map_or(hook.id == which, |name| hook.account == *name && hook.state != SubscriptionState::Off)
    });
    for hook in &chosen {
        client.remove_subscription(&hook.account, &hook.id)?.inspect(|warning| warn(warning));
    }
    Ok(chosen)
}

fn print_subscriptions(subscriptions: &[Subscription]) -> Outcome {
    if subscriptions.is_empty() {
        note("There are no subscriptions. `lanyard webhook add ACCOUNT` makes one.");
        return Ok(());
    }
    let mut table = Table::listing(&["ID", "ACCOUNT", "WATCHES", "STATE", "EXPIRES", "LAST EVENT"]);
    for hook in subscriptions {
        let (expires, last) = (relative_or(hook.expires_at, "never"), relative_or(hook.last_event_at, "none"));
        table.row(
            [
                &hook.id,
                &hook.account,
                hook.target.as_deref().unwrap_or("(made by hand)"),
                state_of(hook),
                &expires,
                &last,
            ]
            .map(Cell::plain),
        );
    }
    table.print()?;
    subscriptions
        .iter()
        .filter_map(|hook| Some(format!("{}: {}", hook.account, hook.last_error.as_ref()?)))
        .chain(subscriptions.iter().filter_map(refusals_of))
        .for_each(|trouble| warn(&trouble));
    Ok(())
}

fn state_of(hook: &Subscription) -> &'static str {
    match hook.state {
        _ if hook.not_listening => "not listening",
        SubscriptionState::Active if hook.refused.is_some() => "refusing",
        state => state.as_str(),
    }
}

fn refusals_of(Subscription { id, account, target, refused, .. }: &Subscription) -> Option<String> {
    let RefusedDeliveries { count, last_at, reason } = refused.as_ref()?;
    let were = if *count == 1 { "delivery was" } else { "deliveries were" };
    let mend = format!(
        " If its secret is mistyped, run `lanyard webhook add {} --secret-stdin --replace {id}`.",
        shell_word(account)
    );
    let mend = if target.is_none() { mend.as_str() } else { "" };
    Some(format!("{account}: {count} {were} refused, the last {}. {reason}{mend}", relative(*last_at)))
}

fn print_events(events: &[WebhookEvent]) -> Outcome {
    if events.is_empty() {
        note("No event matches.");
        return Ok(());
    }
    let mut table = Table::listing(&["ID", "RECEIVED", "ACCOUNT", "STATE", "TRIES", "ERROR"]);
    for event in events {
        let cells = [
            &event.id.to_string(),
            &relative(event.received_at),
            &event.account,
            event.state.as_str(),
            &event.attempts.to_string(),
        ];
        table.row(cells.map(Cell::plain).into_iter().chain([Cell::optional(event.error.as_ref())]));
    }
    table.print()
}
