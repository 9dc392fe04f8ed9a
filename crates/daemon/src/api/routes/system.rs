use lanyard_protocol::{
    Ability, Check, DaemonInfo, LogEntry, LogQuery, MailPassword, NewProvider, Provider, RestartRequest, Settings,
    Status,
};

use super::caller::Caller;
use super::route::{Route, page_route, route};
use super::wire::{Body, Parameters, Reply, Segment, ok, ok_with};
use crate::access::Rule::{AnyKey, Can, Host, Local};
use crate::admin;
use crate::admin::daemon_info;
use crate::runtime::blocking;

pub(super) fn routes() -> Vec<Route> {
    vec![
        route("GET /api/health getHealth", AnyKey, health).gives::<DaemonInfo>(),
        page_route("GET /api/status getStatus", Can(Ability::Status), status).gives::<Status>(),
        route("GET /api/doctor runDoctor", Host, doctor).gives_as::<Vec<Check>>("checks"),
        page_route("GET /api/logs getLogs", Host, logs).query::<LogQuery>().gives_as::<Vec<LogEntry>>("entries"),
        route("POST /api/shutdown shutDown", Local, shutdown),
        route("POST /api/restart restart", Local, restart).body::<RestartRequest>(),
        page_route("GET /api/providers listProviders", Can(Ability::Manage), providers)
            .gives_as::<Vec<Provider>>("providers"),
        page_route("GET /api/providers/{id} getProvider", Can(Ability::Manage), provider)
            .gives_as::<Provider>("provider"),
        page_route("POST /api/providers addProvider", Host, add_provider)
            .body::<NewProvider>()
            .gives_as::<Provider>("provider"),
        page_route("GET /api/providers/{id}/form getProviderForm", Host, provider_form).gives_as::<NewProvider>("form"),
        page_route("POST /api/providers/{id}/form changeProvider", Host, change_provider)
            .body::<NewProvider>()
            .gives_as::<Provider>("provider"),
        page_route("DELETE /api/providers/{id} removeProvider", Host, remove_provider),
        page_route("GET /api/settings getSettings", Host, settings).gives_as::<Settings>("settings"),
        page_route("POST /api/settings changeSettings", Host, change_settings)
            .body::<Settings>()
            .gives_as::<Settings>("settings"),
        page_route("POST /api/alerts/password setMailPassword", Host, set_mail_password).body::<MailPassword>(),
        page_route("POST /api/alerts/test sendTestEmail", Host, send_test_email),
    ]
}

async fn health() -> Reply {
    ok(daemon_info())
}

async fn status(Caller { app, api, access, .. }: Caller) -> Reply {
    app.vault_keys.try_unlock_quietly().await;
    ok(admin::status(&app, &access, api.listeners.problems())?)
}

async fn doctor(Caller { app, api, access, .. }: Caller) -> Reply {
    app.vault_keys.try_unlock_quietly().await;
    ok_with("checks", admin::doctor(&app, access.scope, api.listeners.problems()).await)
}

async fn shutdown(caller: Caller) -> Reply {
    caller.api.shutdown.request_stop()?;
    ok(())
}

async fn restart(caller: Caller, Body(request): Body<RestartRequest>) -> Reply {
    ok(caller.api.shutdown.request_restart(request)?)
}

async fn providers(caller: Caller) -> Reply {
    caller.app.sign_ins.discover_offers(None).await;
    ok_with("providers", caller.app.accounts.provider_guides(caller.access.scope)?)
}

async fn provider(caller: Caller, Segment(id): Segment) -> Reply {
    caller.app.sign_ins.discover_offers(Some(&id)).await;
    ok_with("provider", caller.app.accounts.provider_guide(caller.access.scope, &id)?)
}

async fn logs(Caller { app, access, .. }: Caller, Parameters(mut query): Parameters<LogQuery>) -> Reply {
    // The log outlives an account, so a name that is no longer known is still looked for.
    query.account = query
        .account
        .map(|name| app.access_control.find_visible(&access, &name).map_or(name, |account| account.name.clone()));
    ok_with("entries", blocking(|| app.request_log.read(&query)))
}

async fn set_mail_password(caller: Caller, Body(request): Body<MailPassword>) -> Reply {
    caller.app.vault_keys.require_unlocked().await?;
    ok(caller.app.notifier.set_mail_password(request.password.as_ref())?)
}

async fn send_test_email(caller: Caller) -> Reply {
    ok(caller.app.notifier.send_test_email().await?)
}

async fn add_provider(caller: Caller, Body(new): Body<NewProvider>) -> Reply {
    ok_with("provider", admin::add_provider(&caller.app, caller.access.scope, &new)?)
}

async fn provider_form(caller: Caller, Segment(id): Segment) -> Reply {
    ok_with("form", admin::provider_form(&caller.app, &id)?)
}

async fn change_provider(caller: Caller, Segment(id): Segment, Body(new): Body<NewProvider>) -> Reply {
    ok_with("provider", admin::change_provider(&caller.app, caller.access.scope, &id, &new)?)
}

async fn remove_provider(caller: Caller, Segment(id): Segment) -> Reply {
    ok(admin::remove_provider(&caller.app, &id)?)
}

fn settings_reply(caller: &Caller, mut settings: Settings) -> Reply {
    if let Some(api) = &mut settings.api {
        api.url = caller.api.listeners.api_url().map(|(url, _)| url);
    }
    ok_with("settings", settings)
}

async fn settings(caller: Caller) -> Reply {
    settings_reply(&caller, admin::editable_settings(&caller.app))
}

async fn change_settings(caller: Caller, Body(new): Body<Settings>) -> Reply {
    // A proxy and an authority together could read every token of every user, and a listener lets others in.
    let old = admin::editable_settings(&caller.app);
    if (new.network.is_some() && new.network != old.network)
        || (new.webhooks.is_some() && new.webhooks != old.webhooks)
        || new.api.as_ref().zip(old.api).is_some_and(|(new, old)| new.listen != old.listen)
    {
        caller.access.check(Local)?;
    }
    settings_reply(&caller, admin::change_settings(&caller.app, &new)?)
}
