//! A method for each route about people and meetings.

use lanyard_protocol::{
    ApiResult, MeetingCosts, MeetingQuery, People, PeopleImport, PeopleImportReport, PeopleQuery, Person, PersonInput,
};

use crate::reply::parse;
use crate::routes::{field, with_query};
use crate::{Client, NO_BODY};

impl Client {
    pub fn people(&self, query: &PeopleQuery) -> ApiResult<People> {
        parse(self.get(&with_query("/api/people", query)?)?)
    }

    pub fn add_person(&self, input: &PersonInput) -> ApiResult<Person> {
        field(self.post("/api/people", input)?, "person")
    }

    pub fn change_person(&self, id: i64, input: &PersonInput) -> ApiResult<Person> {
        field(self.call("PATCH", &format!("/api/people/{id}"), Some(input))?, "person")
    }

    pub fn remove_person(&self, id: i64) -> ApiResult<Person> {
        field(self.call("DELETE", &format!("/api/people/{id}"), NO_BODY)?, "person")
    }

    /// Wrong cells are no error here: the report names them, and says whether anything was imported.
    pub fn import_people(&self, request: &PeopleImport) -> ApiResult<PeopleImportReport> {
        parse(self.post("/api/people/import", request)?)
    }

    pub fn meeting_costs(&self, query: &MeetingQuery) -> ApiResult<MeetingCosts> {
        parse(self.get(&with_query("/api/meetings", query)?)?)
    }
}
