//! What meetings cost: their length times the rates of those who did not decline.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::mem::take;
use std::ops::RangeInclusive;
use std::sync::Arc;

use jiff::civil::Date;
use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp, ToSpan};
use lanyard_protocol::pay::Spend;
use lanyard_protocol::record::PersonFacts;
use lanyard_protocol::{Ability, ApiError, ApiResult, Item, Meeting, MeetingQuery, Moment, Money, WeekCost, clock};
use lanyard_vault::{Batches, Span, Times, UserRef, Vault};
use serde::Serialize;
use serde_json::{Value, json};

use super::Directory;
use crate::access::Access;
use crate::agenda::time_zone;
use crate::runtime::{LongList, blocking};

const MOST_DAYS: i32 = 400;
/// What lasts a whole day is an absence, a trip or a shift on call.
const TOO_LONG: SignedDuration = SignedDuration::from_hours(24);
/// How far ahead calendars are synced.
const DAYS_AHEAD: i64 = 365;
/// Of the people who have been looked up.
const MOST_REMEMBERED: usize = 50_000;

struct Gathering {
    item: Item,
    start: Timestamp,
    end: Timestamp,
    /// Everyone invited, in lower case, and whether they are coming.
    invited: BTreeMap<String, bool>,
    /// Google does not list an organiser who only invites someone else.
    has_unlisted_host: bool,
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
        // Google gives addresses to rooms and shared calendars, and its feeds do not mark them.
        invited.retain(|email, _| !email.ends_with(".calendar.google.com"));
        let is_host =
            |guest: &Value| item.author.as_deref().is_some_and(|host| guest["email"] == host || guest["name"] == host);
        let has_unlisted_host =
            !item.fields.contains_key("organizer") && matches!(&attendees[..], [guest] if !is_host(guest));
        Some(Self { item, start, end, invited, has_unlisted_host })
    }

    fn is_meeting(&self) -> bool {
        self.invited.len() + usize::from(self.has_unlisted_host) > 1
            && self.end.duration_since(self.start) < TOO_LONG
            && self.item.fields.get("free").is_none_or(|free| *free != true)
            && self.item.state.as_deref() != Some("cancelled")
    }
}

/// Each meeting once, as its newest copy has it. Two providers may give one meeting different
/// ids, so the same time, title and people count as the same too.
fn distinct(mut items: Vec<Item>) -> Vec<Gathering> {
    items.sort_by_key(|item| std::cmp::Reverse(item.updated_at));
    let (mut ids, mut likenesses) = (HashSet::new(), HashSet::new());
    let mut gatherings: Vec<Gathering> = items.into_iter().filter_map(Gathering::of).collect();
    gatherings.retain(|Gathering { item, start, end, invited, .. }| {
        let is_new_id = item.fields.get("iCalUid").is_none_or(|uid| ids.insert((uid.to_string(), *start)));
        let is_new_likeness = likenesses.insert((
            *start,
            *end,
            item.title.to_lowercase(),
            invited.keys().cloned().collect::<BTreeSet<_>>(),
        ));
        is_new_id && is_new_likeness
    });
    gatherings.retain(Gathering::is_meeting);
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
    /// The days that all of the caller's calendars hold in full.
    fn synced_days(&self, access: &Access, zone: &TimeZone) -> ApiResult<Option<RangeInclusive<Date>>> {
        let usual_days = self.settings.current().config.sync.history_days();
        let mut accounts = self.vault.accounts(access.scope)?;
        if access.item_reach().with_shared {
            accounts.extend(self.vault.accounts(access.scope.shared())?);
        }
        let mut synced: Option<RangeInclusive<Date>> = None;
        for account in accounts.iter().filter(|account| access.may(Ability::Items, account.key)) {
            if self.mirror.item_counts(account)?.contains_key("event") {
                let day = account.last_sync_at.unwrap_or_else(clock::now).to_zoned(zone.clone()).date();
                let days_back = i64::from(account.history_days.unwrap_or(usual_days)) - 1;
                let (first, last) = (day.saturating_sub(days_back.days()), day.saturating_add(DAYS_AHEAD.days()));
                synced = Some(synced.map_or(first..=last, |all| first.max(*all.start())..=last.min(*all.end())));
            }
        }
        Ok(synced)
    }

    /// From the calendars whose items the caller may read.
    pub(crate) fn meeting_costs(&self, access: &Access, query: &MeetingQuery) -> ApiResult<impl LongList + use<>> {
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

        let start_of = |times: Times| if let Some(Moment::At(start)) = times.starts { Some(start) } else { None };
        let events =
            blocking(|| self.mirror.in_order(access.item_reach(), None, Span::Starting(start, end), start_of))?;
        let synced = blocking(|| self.synced_days(access, &zone))?;
        let (vault, scope) = (self.vault.clone(), access.scope);
        Ok(Costs {
            vault,
            scope,
            zone,
            from,
            to,
            synced,
            events,
            people: HashMap::new(),
            totals: BTreeMap::new(),
            weeks: BTreeMap::new(),
        })
    }
}

/// The meetings in order of time, summed while they are read.
struct Costs {
    vault: Arc<Vault>,
    scope: UserRef,
    zone: TimeZone,
    from: Date,
    to: Date,
    synced: Option<RangeInclusive<Date>>,
    /// By their start, so all copies of a meeting are in one batch.
    events: Batches<Timestamp>,
    /// By email address.
    people: HashMap<String, Option<PersonFacts>>,
    /// By currency.
    totals: BTreeMap<String, Spend>,
    /// By Monday, department and currency.
    weeks: BTreeMap<(Date, Option<String>, String), Spend>,
}

impl Costs {
    fn add(&mut self, Gathering { item, start, end, invited, .. }: Gathering) -> ApiResult<Meeting> {
        let seconds = end.duration_since(start).as_secs().unsigned_abs();
        let week = monday_of(start.to_zoned(self.zone.clone()).date());
        let (mut costs, mut counted, mut unknown_rate, mut unmatched) =
            (BTreeMap::<_, Spend>::new(), Vec::new(), Vec::new(), Vec::new());
        for (email, _) in invited.into_iter().filter(|(_, is_coming)| *is_coming) {
            if !self.people.contains_key(&email) {
                let person = self.vault.person_with_email(self.scope, &email)?;
                self.people.insert(email.clone(), person.as_ref().map(PersonFacts::from));
            }
            match &self.people[&email] {
                Some(PersonFacts { rate: Some(rate), department, .. }) => {
                    costs.entry(rate.currency.clone()).or_default().add(rate, seconds);
                    self.totals.entry(rate.currency.clone()).or_default().add(rate, seconds);
                    self.weeks.entry((week, department.clone(), rate.currency.clone())).or_default().add(rate, seconds);
                    counted.push(email);
                }
                Some(_) => unknown_rate.push(email),
                None => unmatched.push(email),
            }
        }
        let Item { title, account, url, .. } = item;
        Ok(Meeting {
            title,
            account,
            url,
            starts_at: start,
            ends_at: end,
            costs: money(costs),
            counted,
            unknown_rate,
            unmatched,
        })
    }
}

impl LongList for Costs {
    fn next_batch(&mut self) -> ApiResult<Vec<impl Serialize>> {
        if self.people.len() > MOST_REMEMBERED {
            self.people.clear();
        }
        let events = self.events.next_batch()?.into_iter().map(|(_, item)| item).collect();
        distinct(events).into_iter().map(|gathering| self.add(gathering)).collect::<ApiResult<Vec<_>>>()
    }

    fn is_done(&self) -> bool {
        self.events.is_done()
    }

    /// The rest of a [`MeetingCosts`](lanyard_protocol::MeetingCosts).
    fn summary(&mut self) -> impl Serialize {
        let is_synced =
            |day: Date| self.synced.as_ref().is_some_and(|synced| synced.contains(&day.clamp(self.from, self.to)));
        let weeks = take(&mut self.weeks).into_iter().map(|((week, department, currency), spend)| WeekCost {
            week,
            department,
            cost: Money { cents: spend.cents(), currency },
            partly_synced: !is_synced(week) || !is_synced(week.saturating_add(6.days())),
        });
        json!({
            "from": self.from,
            "to": self.to,
            "weeks": weeks.collect::<Vec<_>>(),
            "totals": money(take(&mut self.totals)),
            "syncedFrom": self.synced.as_ref().map(RangeInclusive::start),
            "syncedTo": self.synced.as_ref().map(RangeInclusive::end),
        })
    }
}
