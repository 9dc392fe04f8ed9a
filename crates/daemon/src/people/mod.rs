//! The people directory: changes by hand, imports, and what an HR system's sync brings.

mod import;
mod meetings;

use std::num::NonZeroU16;

use lanyard_protocol::pay::{MAX_HOURLY_CENTS, Rate, currency_code};
use lanyard_protocol::record::{NewItem, PersonFacts};
use lanyard_protocol::{
    Ability, ApiError, ApiResult, EmploymentStatus, Event, MAX_PEOPLE_PER_PAGE, People, PeopleQuery, Person,
    PersonInput, text,
};
use lanyard_vault::{Scope, VaultError};
use serde::Deserialize;

use crate::access::{Access, forbidden};
use crate::daemon::Daemon;
use crate::events::Audience;

const LONGEST_TEXT: usize = 200;

#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct PeopleConfig {
    hours_per_year: Option<NonZeroU16>,
    currency: Option<Currency>,
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(try_from = "String")]
struct Currency(String);

const CURRENCY_RULE: &str = "a currency is three letters, such as EUR";

impl TryFrom<String> for Currency {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        currency_code(&text).map(Self).ok_or(CURRENCY_RULE)
    }
}

impl PeopleConfig {
    fn hours_per_year(&self) -> u16 {
        self.hours_per_year.map_or(2080, NonZeroU16::get)
    }

    /// The one that is named, or else the config's.
    fn currency(&self, named: Option<&str>) -> Result<String, &'static str> {
        currency_code(named.or(self.currency.as_ref().map(|Currency(code)| code.as_str())).unwrap_or("USD"))
            .ok_or(CURRENCY_RULE)
    }

    /// Turns an employee's pay into a rate, and drops the provider's record, which holds the pay.
    pub(crate) fn prepare(&self, item: &mut NewItem) {
        let Some(employee) = &mut item.employee else { return };
        item.raw = serde_json::Value::Null;
        // A system that hides pay may send it as nothing.
        let pay = employee.pay.take().filter(|pay| !pay.amount.is_zero());
        let facts = &mut employee.facts;
        facts.rate = pay.and_then(|pay| pay.hourly(self.hours_per_year(), &self.currency(None).ok()?));
        facts.name = text::excerpt(&facts.name, LONGEST_TEXT);
        for word in [&mut facts.email, &mut facts.role, &mut facts.department] {
            *word = word.as_deref().and_then(tidy);
        }
    }
}

/// One line of bounded length, or nothing.
fn tidy(word: &str) -> Option<String> {
    Some(text::excerpt(word, LONGEST_TEXT)).filter(|word| !word.is_empty())
}

fn is_email(text: &str) -> bool {
    let is_part = |part: &str| {
        !part.is_empty() && !part.contains(|character: char| character.is_whitespace() || "@,;<>…".contains(character))
    };
    text.split_once('@').is_some_and(|(name, domain)| is_part(name) && is_part(domain))
}

impl Daemon {
    pub(crate) fn people(&self, access: &Access, query: &PeopleQuery) -> ApiResult<People> {
        if !access.is_in_directory_audience() {
            return Err(forbidden("The directory is for the organisation's people, with a key for all accounts."));
        }
        let limit = query.limit.unwrap_or(1_000);
        if limit > MAX_PEOPLE_PER_PAGE {
            return Err(ApiError::invalid(format!(
                "A page holds at most {MAX_PEOPLE_PER_PAGE} people. Use `offset` for more."
            )));
        }
        Ok(self.on_disk(|vault| {
            vault.people(access.scope, query, limit, access.is_admin() && access.has(Ability::Administer))
        })?)
    }

    pub(crate) fn save_person(&self, scope: Scope, id: Option<i64>, input: &PersonInput) -> ApiResult<Person> {
        let config = &self.current_settings().config.people;
        let refuse = |cause: &str| VaultError::Refused(format!("That cannot be saved: {cause}."));
        let change = |present: Option<&Person>| {
            let before = present.map(PersonFacts::from);
            let required = |new: &Option<String>, old: Option<&String>, what: &str| match new {
                None if before.is_some() => Ok(old.cloned()),
                _ => new.as_deref().and_then(tidy).map(Some).ok_or_else(|| refuse(&format!("a person needs {what}"))),
            };
            let (old, old_rate) = (before.as_ref(), before.as_ref().and_then(|before| before.rate.as_ref()));
            let currency = config
                .currency(input.currency.as_deref().or(old_rate.map(|rate| rate.currency.as_str())))
                .map_err(refuse)?;
            let facts = PersonFacts {
                name: required(&input.name, old.map(|old| &old.name), "a name")?.unwrap_or_default(),
                email: required(&input.email, old.and_then(|old| old.email.as_ref()), "an email address")?,
                role: required(&input.role, old.and_then(|old| old.role.as_ref()), "a role")?,
                department: required(&input.department, old.and_then(|old| old.department.as_ref()), "a department")?,
                status: input.employment_status.or(old.map(|old| old.status)).unwrap_or(EmploymentStatus::FullTime),
                rate: input.hourly_rate_cents.or(old_rate.map(|rate| rate.cents)).map(|cents| Rate { cents, currency }),
            };
            match &facts.rate {
                _ if !facts.email.as_deref().is_some_and(is_email) => {
                    Err(refuse("the email address must be like name@example.com"))
                }
                None if old.is_none() => Err(refuse("a person needs an hourly rate")),
                Some(rate) if rate.cents > MAX_HOURLY_CENTS => Err(refuse("the rate is over a million an hour")),
                _ => Ok(facts),
            }
        };
        let person = self.on_disk(|vault| vault.save_person(scope, id, change))?;
        self.people_changed(scope);
        Ok(person)
    }

    pub(crate) fn remove_person(&self, scope: Scope, id: i64) -> ApiResult<Person> {
        let person = self.on_disk(|vault| vault.remove_person(scope, id))?;
        self.people_changed(scope);
        Ok(person)
    }

    fn people_changed(&self, scope: Scope) {
        self.upkeep.note_replaced_secret();
        self.publish(Audience::Organization(scope), Event::PeopleChanged);
    }
}
