//! What meetings cost: their length times the rates of those who did not decline.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use jiff::civil::Date;
use jiff::{Timestamp, ToSpan};
use lanyard_protocol::pay::Spend;
use lanyard_protocol::record::PersonFacts;
use lanyard_protocol::{
    ApiError, ApiResult, Item, Meeting, MeetingCosts, MeetingQuery, Moment, Money, WeekCost, clock,
};
use serde_json::Value;

use super::Directory;
use crate::access::Access;
use crate::agenda::time_zone;
use crate::runtime::blocking;

const MOST_DAYS: i32 = 400;

struct Gathering {
    item: Item,
    start: Timestamp,
    end: Timestamp,
    /// Everyone invited, in lower case, and whether they are coming.
    invited: BTreeMap<String, bool>,
}

impl Gathering {
    /// `None` for a whole day, and for an appointment that nobody is invited to.
    fn of(item: Item) -> Option<Self> {
        let (Some(Moment::At(start)), Some(Moment::At(end))) = (item.starts_at, item.ends_at) else { return None };
        let attendees =
            item.fields.get("attendees")?.as_array().filter(|attendees| !attendees.is_empty() && start < end)?;
        let address = |email: &Value| email.as_str().map(|email| email.trim().to_lowercase());
        // Outlook leaves the organiser out of the attendees.
        let mut invited: BTreeMap<String, bool> =
            item.fields.get("organizer").and_then(address).map(|email| (email, true)).into_iter().collect();
        for attendee in attendees {
            match address(&attendee["email"]) {
                Some(email) if attendee["resource"] == true => drop(invited.remove(&email)),
                email => invited.extend(email.map(|email| (email, attendee["response"] != "declined"))),
            }
        }
        Some(Self { item, start, end, invited })
    }
}

/// Each meeting once, as its newest copy has it. Two providers may give one meeting different
/// ids, so the same time, title and people count as the same too.
fn distinct(mut items: Vec<Item>) -> Vec<Gathering> {
    items.sort_by_key(|item| std::cmp::Reverse(item.updated_at));
    let (mut ids, mut likenesses) = (HashSet::new(), HashSet::new());
    let mut gatherings: Vec<Gathering> = items.into_iter().filter_map(Gathering::of).collect();
    gatherings.retain(|Gathering { item, start, end, invited }| {
        let is_new_id = item.fields.get("iCalUid").is_none_or(|uid| ids.insert((uid.to_string(), *start)));
        let is_new_likeness = likenesses.insert((
            *start,
            *end,
            item.title.to_lowercase(),
            invited.keys().cloned().collect::<BTreeSet<_>>(),
        ));
        is_new_id && is_new_likeness && item.state.as_deref() != Some("cancelled")
    });
    gatherings.sort_by_key(|gathering| gathering.start);
    gatherings
}

fn monday_of(day: Date) -> Date {
    day.saturating_sub(day.weekday().to_monday_zero_offset().days())
}

fn money(spends: BTreeMap<String, Spend>) -> Vec<Money> {
    spends.into_iter().map(|(currency, spend)| Money { cents: spend.cents(), currency }).collect()
}

impl Directory {
    /// From the calendars whose items the caller may read.
    pub(crate) fn meeting_costs(&self, access: &Access, query: &MeetingQuery) -> ApiResult<MeetingCosts> {
        let zone = time_zone(query.time_zone.as_deref())?;
        let day_of = |time: Timestamp| time.to_zoned(zone.clone()).date();
        let to = query
            .to
            .unwrap_or(monday_of(day_of(clock::now()).max(query.from.unwrap_or(Date::MIN))).saturating_add(6.days()));
        let from = query.from.unwrap_or(monday_of(to).saturating_sub(3.weeks()));
        let start_of = |day: Date| Some(day.to_zoned(zone.clone()).ok()?.timestamp());
        let span = start_of(from)
            .zip(start_of(to.saturating_add(1.day())))
            .filter(|_| (0..MOST_DAYS).contains(&(to - from).get_days()));
        let (start, end) = span.ok_or_else(|| {
            ApiError::invalid(format!("Choose from 1 to {MOST_DAYS} days, with the first before the last."))
        })?;

        let gatherings = distinct(blocking(|| self.vault.events_between(access.item_reach(), start, end))?);
        let emails: BTreeSet<&String> = gatherings.iter().flat_map(|gathering| gathering.invited.keys()).collect();
        let look_up = |email: &String| {
            Ok((email.clone(), self.vault.person_with_email(access.scope, email)?.as_ref().map(PersonFacts::from)))
        };
        let directory: HashMap<String, Option<PersonFacts>> =
            blocking(|| emails.into_iter().map(look_up).collect::<ApiResult<_>>())?;

        let (mut meetings, mut totals, mut weeks) =
            (Vec::new(), BTreeMap::<_, Spend>::new(), BTreeMap::<_, Spend>::new());
        for Gathering { item, start, end, invited } in gatherings {
            let (seconds, week) = (end.duration_since(start).as_secs().unsigned_abs(), monday_of(day_of(start)));
            let (mut costs, mut counted, mut unknown_rate, mut unmatched) =
                (BTreeMap::<_, Spend>::new(), Vec::new(), Vec::new(), Vec::new());
            for (email, _) in invited.into_iter().filter(|(_, is_coming)| *is_coming) {
                match &directory[&email] {
                    Some(PersonFacts { rate: Some(rate), department, .. }) => {
                        costs.entry(rate.currency.clone()).or_default().add(rate, seconds);
                        totals.entry(rate.currency.clone()).or_default().add(rate, seconds);
                        weeks.entry((week, department.clone(), rate.currency.clone())).or_default().add(rate, seconds);
                        counted.push(email);
                    }
                    Some(_) => unknown_rate.push(email),
                    None => unmatched.push(email),
                }
            }
            let Item { title, account, url, .. } = item;
            meetings.push(Meeting {
                title,
                account,
                url,
                starts_at: start,
                ends_at: end,
                costs: money(costs),
                counted,
                unknown_rate,
                unmatched,
            });
        }
        let weeks = weeks.into_iter().map(|((week, department, currency), spend)| WeekCost {
            week,
            department,
            cost: Money { cents: spend.cents(), currency },
        });
        Ok(MeetingCosts { from, to, meetings, weeks: weeks.collect(), totals: money(totals) })
    }
}
