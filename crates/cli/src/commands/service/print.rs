use lanyard_protocol::{Account, AccountReply, Field, Service};
use serde_json::Value;

use crate::failure::Outcome;
use crate::output::account::status;
use crate::output::time::relative;
use crate::output::{Cell, FAINT, GOOD, STRONG, Table, WARY, done, note, paint, say, warn};
use crate::sign_in::guide::{explain, numbered};

pub fn services(services: &[Service]) -> Outcome {
    let mut table = Table::listing(&["ID", "NAME", "SET UP", "DESCRIPTION"]);
    for service in services {
        let state = if service.enabled { Cell::styled(GOOD, "yes") } else { Cell::styled(FAINT, "no") };
        table.row([
            Cell::styled(STRONG, &service.id),
            Cell::plain(&service.name),
            state,
            Cell::plain(&service.description),
        ]);
    }
    table.print()?;
    services
        .iter()
        .filter_map(|service| Some(format!("{}: {}", service.id, service.warning.as_ref()?)))
        .for_each(|text| warn(&text));
    Ok(())
}

pub fn guide(service: &Service) -> Outcome {
    let fields = |heading: &str, fields: &[Field]| {
        say(format!("\n{}", paint(STRONG, heading)))?;
        let mut table = Table::details(2);
        for field in fields {
            let optional = if field.optional { "Optional. " } else { "" };
            let stored =
                service.values.get(&field.name).map(|value| format!("Now: {}", value.as_deref().unwrap_or("(stored)")));
            table.fields(
                &field.name,
                [Cell::plain(format!("{optional}{}", explain(field)))].into_iter().chain(stored.map(Cell::faint)),
            );
        }
        table.print()
    };
    say(paint(STRONG, &service.name))?;
    numbered(&service.steps).iter().try_for_each(say)?;
    fields("Settings", &service.settings)?;
    fields("An account", &service.inputs)?;
    service.operations.iter().try_for_each(|operation| {
        fields(&format!("Operation {}: {}", operation.name, operation.label), &operation.inputs)
    })
}

fn standing(account: &Account) -> Cell {
    match account.hosting.as_ref().and_then(|hosting| hosting.pending) {
        Some(pending) => Cell::styled(WARY, format!("{} (to be {pending})", account.status)),
        None => status(account),
    }
}

pub fn accounts(accounts: &[Account]) -> Outcome {
    if accounts.is_empty() {
        note("There are no accounts. `lanyard service create SERVICE` makes one.");
        return Ok(());
    }
    let mut table = Table::listing(&["SERVICE", "NAME", "USER", "STATUS", "MADE"]);
    for account in accounts {
        let [service, made] = [&account.provider, &relative(account.created_at)].map(Cell::plain);
        table.row([
            service,
            Cell::styled(STRONG, &account.name),
            Cell::optional(account.owner.as_ref()),
            standing(account),
            made,
        ]);
    }
    table.print()
}

fn instructions(account: &Account) -> Table {
    let mut table = Table::details(2);
    let instructions = account.hosting.iter().flat_map(|hosting| &hosting.instructions);
    instructions.for_each(|instruction| table.field(&instruction.label, Cell::plain(&instruction.value)));
    table
}

pub fn account(account: &Account) -> Outcome {
    say(paint(STRONG, &format!("{} on {}", account.name, account.provider_name)))?;
    let mut table = instructions(account);
    table.field("Status", standing(account));
    table.fields("Note", account.last_error.iter().map(|note| Cell::styled(WARY, note)));
    table.field("User", Cell::optional(account.owner.as_ref()));
    table.field("Made", Cell::plain(relative(account.created_at)));
    account.metadata.iter().for_each(|(name, value)| table.field(name, Cell::plain(words(value))));
    table.print()
}

pub fn with_password(verb: &str, AccountReply { account, password }: &AccountReply) -> Outcome {
    done(format!("{verb} {} on {}.", account.name, account.provider_name))?;
    instructions(account).print()?;
    let Some(password) = password else { return Ok(()) };
    // Outside the table, which would cut it to fit a narrow terminal.
    say(format!("\nPassword: {}", paint(STRONG, password.expose())))?;
    note("Save it now: Lanyard does not store it.");
    Ok(())
}

fn words(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        Value::Array(all) => all.iter().map(words).collect::<Vec<_>>().join(" "),
        other => other.to_string(),
    }
}

/// "realName" as "REAL NAME".
fn heading(column: &str) -> String {
    column
        .chars()
        .flat_map(|letter| letter.is_uppercase().then_some(' ').into_iter().chain(letter.to_uppercase()))
        .collect()
}

pub fn rows(columns: &[String], rows: &[Value]) -> Outcome {
    let headings: Vec<String> = columns.iter().map(|column| heading(column)).collect();
    let mut table = Table::listing(&headings.iter().map(String::as_str).collect::<Vec<_>>());
    rows.iter().for_each(|row| table.row(columns.iter().map(|column| Cell::plain(words(&row[column])))));
    table.print()
}
