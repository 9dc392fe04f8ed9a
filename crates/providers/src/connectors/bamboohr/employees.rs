//! All employees, read in bulk each time. The change feed would miss pay that is dated ahead.

use lanyard_protocol::EmploymentStatus;
use lanyard_protocol::pay::{Amount, Pay, Period, currency_code};
use lanyard_protocol::record::{Employee, PersonFacts};

use crate::connectors::directory::full_name;
use crate::connectors::prelude::*;

const PAGE_SIZE: usize = 1_000;
const FIELDS: [&str; 11] = [
    "eeid",
    "firstName",
    "lastName",
    "email",
    "jobInformationJobTitle",
    "jobInformationDepartment",
    "employmentStatus",
    "status",
    "compensationPayRate",
    "compensationPayRateCurrencyCode",
    "compensationPaidPer",
];

pub(super) async fn fetch(api: &Api<'_>, request: &PageRequest<'_>) -> Outcome<Page> {
    let number = request.page.and_then(Value::as_u64).unwrap_or(1);
    // Datasets are in version 2 of the API, beside the base's version 1.
    let mut reply = api
        .post("/../v2/datasets/employee/data", json!({"fields": FIELDS, "page": number, "pageSize": PAGE_SIZE}))
        .send()
        .await?
        .json;
    let rows = reply.take_list("/data")?;
    let next = match reply.number("/meta/totalPages") {
        None => {
            return Err(ProviderError::no_answer("BambooHR did not say how many pages there are. Try again later."));
        }
        Some(pages) if (number as f64) < pages => Next::Page((number + 1).into()),
        Some(_) => Next::Done(Cursor::None),
    };
    Ok(Page::read(rows, "/fields/eeid", next, |row| read_employee(&row["fields"])))
}

fn read_employee(row: &Value) -> Result<Reading, String> {
    // Each company words its own kinds of employment, so an unknown one is not an error.
    let status = |pointer| row.text(pointer).and_then(|word| EmploymentStatus::from_text(&word));
    let facts = PersonFacts {
        name: full_name(row.text("/firstName"), row.text("/lastName"))?,
        email: row.text("/email"),
        role: row.text("/jobInformationJobTitle"),
        department: row.text("/jobInformationDepartment"),
        status: status("/status").max(status("/employmentStatus")).unwrap_or(EmploymentStatus::FullTime),
        rate: None,
    };
    Ok(Employee { source: "bamboohr", facts, pay: read_pay(row) }.into())
}

fn read_pay(row: &Value) -> Option<Pay> {
    // The amount may come with its currency: "52000.00 USD".
    let text = row.text("/compensationPayRate")?;
    let mut parts = text.split_whitespace();
    let amount = Amount::parse(parts.next()?)?;
    let currency = row.text("/compensationPayRateCurrencyCode").as_deref().or(parts.next()).and_then(currency_code);
    Some(Pay { amount, period: Period::from_text(&row.text("/compensationPaidPer")?)?, currency })
}
