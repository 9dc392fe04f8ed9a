//! All that the page can ask of this process.

use lanyard_client::Client;
use lanyard_protocol::{
    Account, ApiError, ApiKey, ApiResult, BackupRequest, ErrorCode, NewGrant, NewHostedAccount, TransferReport,
};
use serde_json::Value;
use tauri::ipc::Channel;
use tauri::{AppHandle, Manager, State, Webview, Window};
use tauri_plugin_autostart::ManagerExt;

use crate::allow_list::Target;
use crate::files::{self, Purpose, Replaceable};
use crate::link::{Starter, Update};
use crate::page::Page;
use crate::{consent, issue, password};

#[tauri::command]
pub async fn call(window: Window, target: Target, body: Option<Value>) -> ApiResult<Value> {
    let (method, path) = target.resolve()?;
    blocking(move || {
        let client = window.state::<Client>();
        window.state::<Page>().require_shown(&client)?;
        body.iter().try_for_each(|body| consent::before_call(&window, &client, (method, &path), body))?;
        client.for_window().call(method, &path, body.as_ref())
    })
    .await
}

#[tauri::command]
pub async fn back_up(app: AppHandle, request: BackupRequest) -> ApiResult<TransferReport> {
    blocking(move || app.state::<Replaceable>().back_up(request, |request| app.state::<Client>().backup(request))).await
}

#[tauri::command]
pub async fn choose_file(window: Window, purpose: Purpose) -> ApiResult<Option<String>> {
    blocking(move || {
        let path = files::ask(&window, purpose)?;
        if purpose == Purpose::NewBackup && path.is_some() {
            window.state::<Replaceable>().set(path.clone());
        }
        Ok(path)
    })
    .await
}

/// The reply describes the key and does not hold it.
#[tauri::command]
pub async fn create_key(window: Window, grant: NewGrant) -> ApiResult<Option<ApiKey>> {
    blocking(move || issue::grant(&window, &grant)).await
}

#[tauri::command]
pub async fn pair_device(window: Window) -> ApiResult<bool> {
    blocking(move || issue::pairing(&window)).await
}

/// The reply describes the account and does not hold its password.
#[tauri::command]
pub async fn create_hosted_account(window: Window, service: String, wish: NewHostedAccount) -> ApiResult<Account> {
    blocking(move || password::create_account(&window, &service, &wish)).await
}

#[tauri::command]
pub async fn replace_password(window: Window, id: String) -> ApiResult<Account> {
    blocking(move || password::replace(&window, &id)).await
}

/// Sets it when `wanted` is given, and says how it stands.
#[tauri::command]
pub async fn start_at_login(app: AppHandle, wanted: Option<bool>) -> ApiResult<bool> {
    blocking(move || {
        let login = app.autolaunch();
        let changed = wanted.map_or(Ok(()), |wanted| if wanted { login.enable() } else { login.disable() });
        changed.and_then(|()| login.is_enabled()).map_err(|error| {
            let message = format!("The login item cannot be reached: {error}. Set it in your system's settings.");
            ApiError::new(ErrorCode::Storage, message)
        })
    })
    .await
}

#[tauri::command]
pub fn close_window(window: Window) -> tauri::Result<()> {
    window.close()
}

#[tauri::command]
pub fn quit(app: AppHandle) {
    app.exit(0);
}

#[tauri::command]
pub fn zoom(webview: Webview, factor: f64) -> tauri::Result<()> {
    webview.set_zoom(factor.clamp(0.5, 2.0))
}

#[tauri::command]
pub fn follow(page: State<'_, Page>, updates: Channel<Update>) {
    page.attach(updates);
}

#[tauri::command]
pub async fn open_link(url: String) -> ApiResult<()> {
    blocking(move || lanyard_client::open_in_browser(&url)).await
}

#[tauri::command]
pub fn start_daemon(starter: State<'_, Starter>) {
    starter.start();
}

async fn blocking<T: Send + 'static>(work: impl FnOnce() -> ApiResult<T> + Send + 'static) -> ApiResult<T> {
    tauri::async_runtime::spawn_blocking(work)
        .await
        .map_err(|_| ApiError::new(ErrorCode::Internal, "The request broke off. Try again."))?
}
