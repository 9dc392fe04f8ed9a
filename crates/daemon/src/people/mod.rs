//! The people directory: changes by hand, imports, and what an HR system's sync brings.

mod currency;
mod import;
mod meetings;

use std::sync::Arc;

use derive_new::new;
use lanyard_protocol::pay::{MAX_HOURLY_CENTS, Rate};
use lanyard_protocol::record::PersonFacts;
use lanyard_protocol::{
    Ability, ApiError, ApiResult, EmploymentStatus, Event, MAX_PEOPLE_PER_PAGE, People, PeopleQuery, Person,
    PersonInput,
};
use lanyard_vault::{Matcher, Mirror, UserRef, Vault, VaultError};

use crate::access::{Access, forbidden};
use crate::events::{Audience, Events};
use crate::input::tidy;
use crate::runtime::{WalScrubber, blocking};
use crate::settings::SettingsStore;

pub(super) fn is_email(text: &str) -> bool {
    let is_part = |part: &str| {
        !part.is_empty() && !part.contains(|character: char| character.is_whitespace() || "@,;<>…".contains(character))
    };
    text.split_once('@').is_some_and(|(name, domain)| is_part(name) && is_part(domain))
}

#[derive(new)]
pub(crate) struct Directory {
    vault: Arc<Vault>,
    mirror: Arc<Mirror>,
    settings: Arc<SettingsStore>,
    events: Arc<Events>,
    scrubber: Arc<WalScrubber>,
}

impl Directory {
    pub(crate) fn list(&self, access: &Access, query: &PeopleQuery) -> ApiResult<People> {
        if !access.is_in_directory_audience() {
            return Err(forbidden("The directory is for the organisation's people, with a key for all accounts."));
        }
        let limit = query.limit.unwrap_or(1_000);
        if limit > MAX_PEOPLE_PER_PAGE {
            return Err(ApiError::invalid(format!(
                "A page holds at most {MAX_PEOPLE_PER_PAGE} people. Use `offset` for more."
            )));
        }
        let matches = query.q.as_deref().map(|typed| {
            let (part, matcher) = (typed.trim().to_lowercase(), Matcher::new(typed));
            // The words of an address, in any order, would also find other people's.
            move |name: &str, email: &str| {
                email.contains(&part)
                    || name.to_lowercase().contains(&part)
                    || (!part.contains('@') && matcher.matches(&[name, email]))
            }
        });
        let shows_rates = access.is_admin() && access.has(Ability::Administer);
        Ok(blocking(|| self.vault.people(access.scope, query, matches, limit, shows_rates))?)
    }

    pub(crate) fn save_person(&self, scope: UserRef, id: Option<i64>, input: &PersonInput) -> ApiResult<Person> {
        let config = &self.settings.current().config.people;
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
                .map_err(str::to_owned)
                .and_then(currency::existing)
                .map_err(|cause| refuse(&cause))?;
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
        let person = blocking(|| self.vault.save_person(scope, id, change))?;
        self.people_changed(scope);
        Ok(person)
    }

    pub(crate) fn remove_person(&self, scope: UserRef, id: i64) -> ApiResult<Person> {
        let person = blocking(|| self.vault.remove_person(scope, id))?;
        self.people_changed(scope);
        Ok(person)
    }

    fn people_changed(&self, scope: UserRef) {
        self.scrubber.soon();
        self.events.publish(Audience::Organization(scope), Event::PeopleChanged);
    }
}
