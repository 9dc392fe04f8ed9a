use lanyard_protocol::{
    Ability, MAX_IMPORT_BYTES, MeetingCosts, MeetingQuery, People, PeopleImport, PeopleImportReport, PeopleQuery,
    Person, PersonInput,
};

use super::caller::Caller;
use super::route::{Route, page_route};
use super::wire::{Body, Parameters, Reply, Segment, ok, ok_with, ok_with_list};
use crate::access::Rule::{Admin, Can};

/// A file of the largest size, in base64.
const MAX_IMPORT_REQUEST_BYTES: usize = MAX_IMPORT_BYTES / 3 * 4 + (1 << 20);

pub(super) fn routes() -> Vec<Route> {
    vec![
        page_route("GET /api/people listPeople", Can(Ability::Items), list).query::<PeopleQuery>().gives::<People>(),
        page_route("POST /api/people addPerson", Admin, add).body::<PersonInput>().gives_as::<Person>("person"),
        page_route("PATCH /api/people/{id} changePerson", Admin, change)
            .body::<PersonInput>()
            .gives_as::<Person>("person"),
        page_route("DELETE /api/people/{id} removePerson", Admin, remove).gives_as::<Person>("person"),
        page_route("POST /api/people/import importPeople", Admin, import)
            .body::<PeopleImport>()
            .gives::<PeopleImportReport>(),
        // From the cost of a meeting of two, either could work out the other's rate.
        page_route("GET /api/meetings getMeetingCosts", Admin, meetings)
            .query::<MeetingQuery>()
            .gives::<MeetingCosts>(),
    ]
}

async fn list(caller: Caller, Parameters(query): Parameters<PeopleQuery>) -> Reply {
    let Caller { app, access, .. } = caller.audited_and_unlocked().await?;
    ok(app.directory.list(&access, &query)?)
}

async fn add(caller: Caller, Body(input): Body<PersonInput>) -> Reply {
    let Caller { app, access, .. } = caller.audited_and_unlocked().await?;
    ok_with("person", app.directory.save_person(access.scope, None, &input)?)
}

async fn change(caller: Caller, Segment(id): Segment<i64>, Body(input): Body<PersonInput>) -> Reply {
    let Caller { app, access, .. } = caller.audited_and_unlocked().await?;
    ok_with("person", app.directory.save_person(access.scope, Some(id), &input)?)
}

async fn remove(caller: Caller, Segment(id): Segment<i64>) -> Reply {
    let Caller { app, access, .. } = caller.audited_and_unlocked().await?;
    ok_with("person", app.directory.remove_person(access.scope, id)?)
}

async fn import(caller: Caller, Body(request): Body<PeopleImport, MAX_IMPORT_REQUEST_BYTES>) -> Reply {
    let Caller { app, access, trail, .. } = caller.audited_and_unlocked().await?;
    if request.dry_run {
        trail.leave_out();
    }
    let report = app.directory.import(&access, request)?;
    if !report.imported {
        trail.fail();
    }
    ok(report)
}

async fn meetings(caller: Caller, Parameters(query): Parameters<MeetingQuery>) -> Reply {
    caller.access.check(Can(Ability::Items))?;
    let Caller { app, access, .. } = caller.audited_and_unlocked().await?;
    ok_with_list("meetings", app.directory.meeting_costs(&access, &query)?)
}
