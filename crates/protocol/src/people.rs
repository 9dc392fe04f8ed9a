//! The people directory, and what meetings cost.

use jiff::Timestamp;
use jiff::civil::Date;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use ts_rs::TS;

use crate::Secret;

pub const MAX_PEOPLE_ROWS: usize = 250_000;
pub const MAX_PEOPLE_PER_PAGE: u32 = 10_000;

crate::word_enum! {
    /// Of two that apply, the later one says more.
    EmploymentStatus {
        FullTime = "fullTime",
        PartTime = "partTime",
        Contractor = "contractor",
        Inactive = "inactive",
    }
}

impl EmploymentStatus {
    /// From the words that HR systems and their staff use.
    pub fn from_text(text: &str) -> Option<Self> {
        let word = crate::pay::letters(text);
        let has = |parts: &[&str]| parts.iter().any(|part| word.contains(part));
        Some(match word.as_str() {
            _ if has(&["inactive", "notactive", "terminated", "former", "resigned", "retired"]) => Self::Inactive,
            _ if has(&["deactivated", "suspended", "disabled", "offboarded", "dismissed", "archived"]) => {
                Self::Inactive
            }
            "left" | "leaver" | "departed" | "separated" | "deleted" | "laidoff" | "exemployee" => Self::Inactive,
            _ if has(&["contractor", "freelanc", "consultant", "temp", "seasonal"]) => Self::Contractor,
            // Employees have contracts too, so that word counts only where no other says more.
            _ if has(&["parttime"]) => Self::PartTime,
            _ if has(&["fulltime", "permanent"]) => Self::FullTime,
            _ if has(&["contract"]) => Self::Contractor,
            "pt" | "intern" | "internship" | "casual" => Self::PartTime,
            "ft" | "active" | "employee" | "employed" | "onleave" => Self::FullTime,
            _ => return None,
        })
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema, TS)]
#[serde(rename_all = "camelCase")]
pub struct Person {
    pub id: i64,
    pub name: String,
    pub email: Option<String>,
    pub role: Option<String>,
    pub department: Option<String>,
    /// Null when it is unknown, and for a caller who is not an admin.
    pub hourly_rate_cents: Option<u64>,
    pub currency: Option<String>,
    pub employment_status: EmploymentStatus,
    /// `manual`, `csv`, or an HR system such as `bamboohr` or `finch`.
    pub source_type: String,
    /// Their id in that HR system.
    pub source_id: Option<String>,
    pub created_at: Timestamp,
    pub updated_at: Timestamp,
    pub last_synced_at: Option<Timestamp>,
}

/// The query of `GET /api/people`. People come by name.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, TS)]
#[serde(default)]
#[ts(optional_fields)]
pub struct PeopleQuery {
    /// Part of a name or an email address, or their words in any order, whatever the case and accents.
    pub q: Option<String>,
    pub role: Option<String>,
    pub department: Option<String>,
    pub status: Option<EmploymentStatus>,
    pub offset: Option<u32>,
    pub limit: Option<u32>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, TS)]
#[serde(rename_all = "camelCase")]
pub struct People {
    pub people: Vec<Person>,
    /// How many match, on all pages.
    pub total: u64,
    /// The distinct values in the whole directory, to filter by. Only the first page has them.
    pub roles: Vec<String>,
    pub departments: Vec<String>,
    pub shows_rates: bool,
}

/// The body of `POST /api/people`, which needs all but the last two, and of `PATCH /api/people/{id}`.
#[derive(Clone, Default, Serialize, Deserialize, JsonSchema, TS)]
#[serde(default, rename_all = "camelCase", deny_unknown_fields)]
#[ts(optional_fields)]
pub struct PersonInput {
    pub name: Option<String>,
    pub email: Option<String>,
    pub role: Option<String>,
    pub department: Option<String>,
    pub hourly_rate_cents: Option<u64>,
    pub currency: Option<String>,
    pub employment_status: Option<EmploymentStatus>,
}

/// The body of `POST /api/people/import`: a CSV, TSV or xlsx file.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, TS)]
#[serde(default, rename_all = "camelCase")]
#[ts(optional_fields)]
pub struct PeopleImport {
    /// The file's bytes in base64.
    pub content: Option<Secret>,
    /// In its place, for the owner on the socket: an absolute path.
    pub path: Option<String>,
    /// For amounts that name none. The default is the config's.
    pub currency: Option<String>,
    /// Of a text file, such as `windows-1251`. The default is to detect it.
    pub encoding: Option<String>,
    pub dry_run: bool,
    /// A dry run's `previewId`. The import is refused as a `conflict` if the file or its effect has changed since.
    pub previewed: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema, TS)]
pub struct PersonChange {
    /// Null for someone new.
    pub before: Option<Person>,
    pub after: Person,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema, TS)]
#[serde(rename_all = "camelCase")]
pub struct ImportColumn {
    /// Its letter and its heading.
    pub column: String,
    /// In words. Null for a column that is ignored.
    pub used_as: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema, TS)]
pub struct CellProblem {
    /// As a spreadsheet numbers it.
    pub row: u64,
    /// Its letter and its heading.
    pub column: String,
    pub problem: String,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, TS)]
#[serde(rename_all = "camelCase")]
pub struct PeopleImportReport {
    /// False after a dry run, and while there is any problem. The counts are then what would be.
    pub imported: bool,
    pub created: u64,
    pub updated: u64,
    /// Those who were the same already, or whom an HR system has the say over.
    pub unchanged: u64,
    /// The first rows, as they would be stored.
    pub preview: Vec<Person>,
    /// The first thousand who are updated, and then the first thousand who are new.
    #[serde(default)]
    pub changes: Vec<PersonChange>,
    #[serde(default)]
    pub columns: Vec<ImportColumn>,
    /// Stands for this file and what it changes.
    #[serde(default)]
    pub preview_id: String,
    /// The first hundred.
    pub problems: Vec<CellProblem>,
    pub problem_count: u64,
    pub warnings: Vec<String>,
}

/// The query of `GET /api/meetings`.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema, TS)]
#[serde(default, rename_all = "camelCase")]
#[ts(optional_fields)]
pub struct MeetingQuery {
    /// The first day. The default is the Monday three weeks before this week's.
    pub from: Option<Date>,
    /// The last day. The default is this week's Sunday.
    pub to: Option<Date>,
    pub time_zone: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema, TS)]
pub struct Money {
    pub cents: u64,
    pub currency: String,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema, TS)]
#[serde(rename_all = "camelCase")]
pub struct Meeting {
    pub title: String,
    pub account: String,
    pub url: Option<String>,
    pub starts_at: Timestamp,
    pub ends_at: Timestamp,
    /// One for each currency. They are never added together.
    pub costs: Vec<Money>,
    /// The email addresses of those whose rates are in the cost.
    pub counted: Vec<String>,
    /// Of those who are in the directory, with no known rate.
    pub unknown_rate: Vec<String>,
    /// Of those who are not in the directory.
    pub unmatched: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema, TS)]
#[serde(rename_all = "camelCase")]
pub struct WeekCost {
    /// Its Monday.
    pub week: Date,
    pub department: Option<String>,
    #[serde(flatten)]
    pub cost: Money,
    /// Some of its days are not synced, so it may have cost more.
    #[serde(default)]
    pub partly_synced: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema, TS)]
#[serde(rename_all = "camelCase")]
pub struct MeetingCosts {
    pub from: Date,
    pub to: Date,
    /// In order of time.
    pub meetings: Vec<Meeting>,
    pub weeks: Vec<WeekCost>,
    pub totals: Vec<Money>,
    /// The first and last day that every calendar holds in full. Null while no calendar has an event.
    pub synced_from: Option<Date>,
    pub synced_to: Option<Date>,
}
