//! Finding columns by their usual headings.

use lanyard_protocol::pay::{Period, letters};
use lanyard_protocol::{ImportColumn, text};

use super::pay_heading::PayHeading;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Field {
    Name,
    FirstName,
    LastName,
    Email,
    Role,
    Department,
    Status,
    Type,
    Currency,
    /// The period that an amount is for.
    Unit,
    /// Hourly or salaried.
    PayType,
    /// How often someone is paid.
    Frequency,
}

/// Each field in words, and its headings with the better one first.
const HEADINGS: &[(Field, &str, &str)] = &[
    (Field::Name, "name", "name fullname employeename displayname staffname legalname employee"),
    (Field::FirstName, "first name", "firstname givenname forename legalfirstname first"),
    (Field::LastName, "last name", "lastname surname familyname legallastname last"),
    (
        Field::Email,
        "email",
        "workemail workemailaddress businessemail companyemail employeeemail primaryemail email emailaddress mail",
    ),
    (Field::Role, "role", "role jobtitle jobrole position title designation"),
    (Field::Department, "department", "department dept departmentname team"),
    (Field::Status, "status", "status employeestatus"),
    (Field::Type, "status", "employmentstatus employmenttype employeetype workertype contracttype"),
    (Field::Currency, "currency", "currency currencycode paycurrency salarycurrency ccy"),
    (Field::Unit, "pay period", "payper paidper salaryper payunit rateunit salaryunit unit per"),
    (Field::PayType, "pay period", "paytype paybasis ratetype salarytype salarybasis wagetype compensationtype"),
    (
        Field::Frequency,
        "pay period",
        "payfrequency paymentfrequency salaryfrequency payperiod salaryperiod payschedule paycycle frequency period",
    ),
];
const HONORIFICS: [&str; 14] =
    ["mr", "mrs", "ms", "miss", "mx", "dr", "prof", "sir", "dame", "rev", "herr", "frau", "m", "mme"];

pub(super) struct Columns {
    headings: Vec<String>,
    found: Vec<(Field, usize)>,
    /// At most one for each period.
    pub pay: Vec<(PayHeading, usize)>,
    /// Two columns that have the same heading.
    pub doubled: Option<(usize, usize)>,
}

/// "E-mail (work)" is "workemail", and "Name (required)" is "name".
fn plain(heading: &str) -> String {
    let (main, aside) = heading.split_once(['(', '[']).unwrap_or((heading, ""));
    match (letters(main), letters(aside)) {
        (main, aside) if main == "email" && matches!(aside.as_str(), "work" | "home" | "personal") => aside + &main,
        // "Employee #" is a number.
        (plain, _) if main.contains('#') => plain + "number",
        (plain, _) => plain,
    }
}

/// Whether a cell shows that its heading has another of its meanings.
fn belies(heading: &str, cell: &str) -> bool {
    match heading {
        "employee" => cell.contains(|c: char| c.is_ascii_digit()),
        "title" => HONORIFICS.contains(&letters(cell).as_str()),
        "unit" | "per" | "frequency" | "period" => Period::from_text(cell).is_none(),
        _ => false,
    }
}

impl Columns {
    /// By the headings alone.
    pub(super) fn find<'a>(cells: impl IntoIterator<Item = &'a str>) -> Self {
        Self::among(cells.into_iter().map(|heading| text::excerpt(heading, 60)).collect(), |_, _| true)
    }

    /// Looks again, without the columns whose cells are mostly something else.
    pub(super) fn checked<'a>(self, cells_of: impl Fn(usize) -> Vec<&'a str>) -> Self {
        Self::among(self.headings, |heading, index| {
            let cells = cells_of(index);
            cells.iter().filter(|cell| belies(heading, cell)).count() * 2 <= cells.len()
        })
    }

    fn among(headings: Vec<String>, fits: impl Fn(&str, usize) -> bool) -> Self {
        let plain: Vec<String> = headings.iter().map(|heading| plain(heading)).collect();
        let mut columns = Self { headings, found: Vec::new(), pay: Vec::new(), doubled: None };
        for (field, _, known) in HEADINGS {
            for known in known.split(' ') {
                let mut places = (0..plain.len()).filter(|index| plain[*index] == known && fits(known, *index));
                if let Some(first) = places.next() {
                    columns.doubled = columns.doubled.or(places.next().map(|other| (first, other)));
                    columns.found.push((*field, first));
                    break;
                }
            }
        }
        let unused = (0..plain.len()).filter(|index| columns.found.iter().all(|(_, used)| used != index));
        let mut pay: Vec<_> =
            unused.filter_map(|index| Some((PayHeading::read(&columns.headings[index])?, index))).collect();
        pay.sort_by_key(|(heading, _)| heading.rank());
        for (heading, index) in pay {
            match columns.pay.iter().find(|(better, _)| better.period == heading.period) {
                Some((better, other)) if better.rank() == heading.rank() => {
                    columns.doubled = columns.doubled.or(Some((*other, index)));
                }
                Some(_) => {}
                None => columns.pay.push((heading, index)),
            }
        }
        columns.pay.sort_by_key(|(_, index)| *index);
        columns
    }

    /// Every column that has a heading, and what it is read as.
    pub(super) fn uses(&self) -> Vec<ImportColumn> {
        let needs_period = self.pay.iter().any(|(heading, _)| heading.period.is_none());
        let use_of = |index: usize| {
            if let Some((heading, _)) = self.pay.iter().find(|(_, at)| *at == index) {
                let has_period = [Field::Unit, Field::PayType, Field::Frequency].into_iter().any(|it| self.has(it));
                return Some(heading.in_words(has_period));
            }
            let (field, _) = self.found.iter().find(|(_, at)| *at == index)?;
            let (_, words, _) = HEADINGS.iter().find(|(known, ..)| known == field)?;
            (needs_period || !matches!(field, Field::Unit | Field::PayType | Field::Frequency))
                .then(|| (*words).to_owned())
        };
        let headed = (0..self.width()).filter(|index| !self.heading(*index).is_empty());
        headed.map(|index| ImportColumn { column: self.label(index), used_as: use_of(index) }).collect()
    }

    /// How much the row looks like a header.
    pub(super) fn count(&self) -> usize {
        self.found.len() + self.pay.len()
    }

    pub(super) fn width(&self) -> usize {
        self.headings.len()
    }

    /// What a header cannot do without.
    pub(super) fn lacks(&self) -> Option<&'static str> {
        let has_name = self.has(Field::Name) || (self.has(Field::FirstName) && self.has(Field::LastName));
        (!self.has(Field::Email)).then_some("Email").or((!has_name).then_some("Name (or First name and Last name)"))
    }

    pub(super) fn index(&self, wanted: Field) -> Option<usize> {
        self.found.iter().find(|(field, _)| *field == wanted).map(|(_, index)| *index)
    }

    pub(super) fn has(&self, field: Field) -> bool {
        self.index(field).is_some()
    }

    fn heading(&self, index: usize) -> &str {
        self.headings.get(index).map_or("", String::as_str)
    }

    /// "E (Hourly rate)".
    pub(super) fn label(&self, index: usize) -> String {
        let places = std::iter::successors(Some(index), |rest| (rest / 26).checked_sub(1));
        let letters: String =
            places.map(|rest| char::from(b'A' + (rest % 26) as u8)).collect::<Vec<_>>().into_iter().rev().collect();
        if self.heading(index).is_empty() { letters } else { format!("{letters} ({})", self.heading(index)) }
    }
}
