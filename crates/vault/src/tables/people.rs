//! The people directory. An HR system has the last word on anyone whom it lists.

use lanyard_protocol::pay::Rate;
use lanyard_protocol::record::PersonFacts;
use lanyard_protocol::{EmploymentStatus, People, PeopleQuery, Person, Secret};
use rusqlite::{Connection, Params, params};

use crate::crypto::envelope::Binding;
use crate::db::{Columns, now, to_json};
use crate::keys::DataKeys;
use crate::{Result, UserRef, Vault, VaultError};

/// A synced item's account, collection and external id.
pub(super) type ItemName<'a> = (i64, &'a str, &'a str);

fn binding(scope: UserRef, row: i64) -> Binding<'static> {
    Binding::new("people", "rate_sealed", scope.organization, row)
}

/// Rates are read only with `keys`. The values start with the organisation.
pub(super) fn select(
    connection: &Connection,
    keys: Option<&DataKeys>,
    scope: UserRef,
    condition: &str,
    values: impl Params,
) -> Result<Vec<Person>> {
    let mut query = connection.prepare_cached(&format!(
        "SELECT people.id, people.name, email, role, department, people.status, source_type, external_id, people.created_at,
            people.updated_at, last_sync_at, rate_sealed
         FROM people LEFT JOIN accounts ON accounts.id = account_id
         WHERE people.organization_id = ?1 AND {condition}"
    ))?;
    let rows = query.query_map(values, |row| {
        let mut columns = Columns::of(row);
        let mut person = Person {
            id: columns.value()?,
            name: columns.value()?,
            email: columns.value()?,
            role: columns.value()?,
            department: columns.value()?,
            employment_status: columns.word(EmploymentStatus::from_word)?.unwrap_or(EmploymentStatus::FullTime),
            source_type: columns.value()?,
            source_id: columns.value()?,
            created_at: columns.time()?.unwrap_or_default(),
            updated_at: columns.time()?.unwrap_or_default(),
            last_synced_at: columns.time()?,
            hourly_rate_cents: None,
            currency: None,
        };
        let rate = keys
            .zip(columns.value::<Option<Vec<u8>>>()?)
            .and_then(|(keys, sealed)| keys.open(binding(scope, person.id), &sealed).ok());
        if let Some((cents, currency)) = rate.as_ref().and_then(|rate| rate.expose().split_once(' ')) {
            (person.hourly_rate_cents, person.currency) = (cents.parse().ok(), Some(currency.to_owned()));
        }
        Ok(person)
    })?;
    Ok(rows.collect::<rusqlite::Result<_>>()?)
}

/// Of two with one address, such as someone who was hired again, the one who works here now.
fn with_email(connection: &Connection, keys: &DataKeys, scope: UserRef, email: &str) -> Result<Option<Person>> {
    let condition = "email_key = ?2 ORDER BY people.status = 'inactive', rate_sealed IS NULL, people.id DESC";
    Ok(select(connection, Some(keys), scope, condition, params![scope.organization, email.to_lowercase()])?
        .into_iter()
        .next())
}

/// Gives the row, unless `present` already said the same.
pub(super) fn put(
    connection: &Connection,
    keys: &DataKeys,
    scope: UserRef,
    present: Option<&Person>,
    facts: &PersonFacts,
    (source, item): (&str, Option<ItemName<'_>>),
) -> Result<Option<i64>> {
    if present.is_some_and(|present| PersonFacts::from(present) == *facts) {
        return Ok(None);
    }
    let id = match present {
        Some(person) => person.id,
        None => connection
            .prepare_cached("SELECT coalesce(max(seq), 0) + 1 FROM sqlite_sequence WHERE name = 'people'")?
            .query_row([], |row| row.get(0))?,
    };
    // Padded, so that a ciphertext's length does not tell a high rate from a low one.
    let rate = facts
        .rate
        .as_ref()
        .map(|Rate { cents, currency }| keys.seal(binding(scope, id), &Secret::new(format!("{cents:012} {currency}"))));
    let PersonFacts { name, email, role, department, status, .. } = facts;
    connection
        .prepare_cached(
            "INSERT INTO people (id, organization_id, created_at, updated_at, source_type, name, email, email_key, role, department, status, rate_sealed, account_id, collection, external_id)
             VALUES (?1, ?2, ?3, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10, ?11, ?12, ?13, ?14)
             ON CONFLICT (id) DO UPDATE SET (updated_at, source_type, name, email, email_key, role, department, status, rate_sealed)
                = (?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10, ?11)",
        )?
        .execute(params![id, scope.organization, now(), source, name, email, email.as_ref().map(|email| email.to_lowercase()), role, department, status.as_str(), rate, item.map(|item| item.0), item.map(|item| item.1), item.map(|item| item.2)])?;
    Ok(Some(id))
}

fn editable(connection: &Connection, keys: &DataKeys, scope: UserRef, id: i64) -> Result<Person> {
    let person = select(connection, Some(keys), scope, "people.id = ?2", [scope.organization, id])?
        .pop()
        .ok_or(VaultError::NoPerson)?;
    match person.source_id {
        Some(_) => Err(VaultError::Refused(format!(
            "{} comes from {}. Make the change there.",
            person.name, person.source_type
        ))),
        None => Ok(person),
    }
}

/// The directory, within an import's transaction.
pub struct PeopleWriter<'a> {
    connection: &'a Connection,
    keys: &'a DataKeys,
    scope: UserRef,
}

impl PeopleWriter<'_> {
    pub fn with_email(&self, email: &str) -> Result<Option<Person>> {
        with_email(self.connection, self.keys, self.scope, email)
    }

    /// Whether that changed anything.
    pub fn put(&self, present: Option<&Person>, facts: &PersonFacts) -> Result<bool> {
        Ok(put(self.connection, self.keys, self.scope, present, facts, ("csv", None))?.is_some())
    }
}

/// As a JSON array.
fn ids_matching(connection: &Connection, scope: UserRef, matches: impl Fn(&str, &str) -> bool) -> Result<String> {
    let mut query = connection.prepare_cached("SELECT id, name, email_key FROM people WHERE organization_id = ?")?;
    let (mut rows, mut ids) = (query.query([scope.organization])?, Vec::<i64>::new());
    while let Some(row) = rows.next()? {
        if matches(row.get_ref(1)?.as_str().unwrap_or_default(), row.get_ref(2)?.as_str().unwrap_or_default()) {
            ids.push(row.get(0)?);
        }
    }
    Ok(to_json(&ids)?)
}

impl Vault {
    /// `matches` stands in for the query's text. It gets a name, and an address in lower case.
    pub fn people(
        &self,
        scope: UserRef,
        query: &PeopleQuery,
        matches: Option<impl Fn(&str, &str) -> bool>,
        limit: u32,
        shows_rates: bool,
    ) -> Result<People> {
        const FILTER: &str = "(?2 IS NULL OR people.id IN (SELECT value FROM json_each(?2)))
            AND (?3 IS NULL OR role = ?3) AND (?4 IS NULL OR department = ?4) AND (?5 IS NULL OR people.status = ?5)";
        let keys = self.keys.read();
        let keys = shows_rates.then(|| keys.data_keys()).transpose()?;
        let (reader, offset) = (self.list_reader.lock(), query.offset.unwrap_or(0));
        let ids = matches.map(|matches| ids_matching(&reader, scope, matches)).transpose()?;
        let filter =
            params![scope.organization, ids, query.role, query.department, query.status.map(EmploymentStatus::as_str)];
        let page = format!("people.id IN (SELECT id FROM people WHERE organization_id = ?1 AND {FILTER} ORDER BY name COLLATE NOCASE, id LIMIT ?6 OFFSET ?7)
            ORDER BY people.name COLLATE NOCASE, people.id");
        let distinct = |column: &str| -> Result<Vec<String>> {
            let mut values = reader.prepare(&format!("SELECT DISTINCT {column} FROM people WHERE organization_id = ? AND {column} IS NOT NULL AND ? = 0 ORDER BY 1 COLLATE NOCASE LIMIT 1000"))?;
            Ok(values
                .query_map(params![scope.organization, offset], |row| row.get(0))?
                .collect::<rusqlite::Result<_>>()?)
        };
        Ok(People {
            people: select(&reader, keys, scope, &page, &*[filter, params![limit, offset]].concat())?,
            total: reader.query_row(
                &format!("SELECT count(*) FROM people WHERE organization_id = ?1 AND {FILTER}"),
                filter,
                |row| Columns::of(row).count(),
            )?,
            roles: distinct("role")?,
            departments: distinct("department")?,
            shows_rates,
        })
    }

    pub fn person_with_email(&self, scope: UserRef, email: &str) -> Result<Option<Person>> {
        let keys = self.keys.read();
        with_email(&self.list_reader.lock(), keys.data_keys()?, scope, email)
    }

    /// Adds someone by hand, or with an `id` changes them. `change` gets what is stored.
    pub fn save_person(
        &self,
        scope: UserRef,
        id: Option<i64>,
        change: impl FnOnce(Option<&Person>) -> Result<PersonFacts>,
    ) -> Result<Person> {
        self.write(|transaction, keys| {
            let present = id.map(|id| editable(transaction, keys, scope, id)).transpose()?;
            let facts = change(present.as_ref())?;
            let email = facts.email.as_deref().unwrap_or_default();
            if let Some(other) = with_email(transaction, keys, scope, email)?.filter(|other| Some(other.id) != id) {
                return Err(VaultError::Exists(format!(
                    "{} already has the address {email}. Edit that entry.",
                    other.name
                )));
            }
            let source = present.as_ref().map_or("manual", |present| &present.source_type);
            let id = put(transaction, keys, scope, present.as_ref(), &facts, (source, None))?.or(id);
            select(transaction, Some(keys), scope, "people.id = ?2", params![scope.organization, id])?
                .pop()
                .ok_or(VaultError::NoPerson)
        })
    }

    pub fn remove_person(&self, scope: UserRef, id: i64) -> Result<Person> {
        self.write(|transaction, keys| {
            let person = editable(transaction, keys, scope, id)?;
            transaction.execute("DELETE FROM people WHERE id = ?", [id])?;
            Ok(person)
        })
    }

    /// Runs `work` in one transaction, which is kept only if `keeps` says so of its result.
    pub fn import_people<T>(
        &self,
        scope: UserRef,
        work: impl FnOnce(&PeopleWriter<'_>) -> Result<T>,
        keeps: impl FnOnce(&T) -> bool,
    ) -> Result<T> {
        let (mut writer, keys) = (self.writer.lock(), self.keys.read());
        let (keys, transaction) = (keys.data_keys()?, writer.transaction()?);
        let result = work(&PeopleWriter { connection: &transaction, keys, scope })?;
        if keeps(&result) { transaction.commit() } else { transaction.rollback() }?;
        Ok(result)
    }
}
