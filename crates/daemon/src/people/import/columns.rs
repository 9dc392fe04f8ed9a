//! Finding columns by their usual headings.

use lanyard_protocol::pay::{Period, letters};
use lanyard_protocol::text;

use super::amount::currency_in;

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
    /// With no period of its own, `Unit` gives it.
    Pay(Option<Period>),
    Unit,
}

/// For each field, the better heading first.
const HEADINGS: &[(Field, &str)] = &[
    (Field::Name, "name fullname employeename displayname employee"),
    (Field::FirstName, "firstname givenname forename first"),
    (Field::LastName, "lastname surname familyname last"),
    (Field::Email, "workemail workemailaddress businessemail companyemail email emailaddress mail"),
    (Field::Role, "role jobtitle jobrole position title"),
    (Field::Department, "department dept departmentname team"),
    (Field::Status, "status employeestatus"),
    (Field::Type, "employmentstatus employmenttype employeetype workertype"),
    (Field::Currency, "currency currencycode paycurrency"),
    (Field::Pay(Some(Period::Hour)), "hourlyrate hourlypay hourlywage rateperhour ratehour ratehr hourly"),
    (Field::Pay(Some(Period::Day)), "dailyrate dayrate"),
    (Field::Pay(Some(Period::Month)), "monthlysalary monthlypay salarypermonth"),
    (Field::Pay(Some(Period::Year)), "annualsalary yearlysalary annualpay annualbasesalary salaryperyear salaryannual"),
    (Field::Pay(None), "payrate rate pay wage compensation basesalary salary"),
    (Field::Unit, "payper paidper payunit rateunit unit per"),
];

pub(super) struct Columns {
    headings: Vec<String>,
    found: Vec<(Field, usize)>,
    /// Two columns that have the same heading.
    pub doubled: Option<(usize, usize)>,
}

/// "Annual salary (EUR)" is "annualsalary", and "Salary (monthly)" is "monthlysalary".
fn plain(heading: &str) -> String {
    let (main, aside) = heading.split_once(['(', '[']).unwrap_or((heading, ""));
    let words =
        main.split_whitespace().filter(|word| currency_in(word, "").is_none() && !word.eq_ignore_ascii_case("in"));
    let main = letters(&words.collect::<String>());
    let is_pay =
        HEADINGS.iter().any(|(field, known)| *field == Field::Pay(None) && known.split(' ').any(|known| known == main));
    match aside.split([',', '/', ' ']).find_map(Period::from_text).filter(|_| is_pay) {
        Some(Period::Hour) => "hourlyrate".into(),
        Some(Period::Day) => "dailyrate".into(),
        Some(Period::Month) => "monthlysalary".into(),
        Some(Period::Year) => "annualsalary".into(),
        // An unusual period must not pass for a year's salary.
        Some(_) => "pay".into(),
        None if main == "email" && matches!(letters(aside).as_str(), "work" | "home" | "personal") => {
            letters(aside) + "email"
        }
        None => main,
    }
}

impl Columns {
    pub(super) fn find<'a>(cells: impl IntoIterator<Item = &'a str>) -> Self {
        let headings: Vec<String> = cells.into_iter().map(|heading| text::excerpt(heading, 60)).collect();
        let plain: Vec<String> = headings.iter().map(|heading| plain(heading)).collect();
        let (mut found, mut doubled) = (Vec::new(), None);
        for (field, known) in HEADINGS {
            let Some(first) = known.split(' ').find_map(|known| plain.iter().position(|heading| heading == known))
            else {
                continue;
            };
            doubled = doubled
                .or((first + 1..plain.len()).find(|other| plain[*other] == plain[first]).map(|other| (first, other)));
            found.push((*field, first));
        }
        let mut columns = Self { headings, found, doubled };
        // A salary is for a year, unless a column says otherwise.
        if let Some(index) = columns
            .index(Field::Pay(None))
            .filter(|index| plain[*index].ends_with("salary") && !columns.has(Field::Unit))
        {
            columns
                .found
                .iter_mut()
                .filter(|(_, at)| *at == index)
                .for_each(|(field, _)| *field = Field::Pay(Some(Period::Year)));
        }
        columns
    }

    /// How much the row looks like a header.
    pub(super) fn count(&self) -> usize {
        self.found.len()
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

    pub(super) fn pay(&self) -> impl Iterator<Item = (Option<Period>, usize)> {
        self.found
            .iter()
            .filter_map(|(field, index)| if let Field::Pay(period) = field { Some((*period, *index)) } else { None })
    }

    pub(super) fn heading(&self, index: usize) -> &str {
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
