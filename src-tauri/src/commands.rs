//! All that the page can ask of this process.

use lanyard_client::Client;
use lanyard_protocol::{ApiError, ApiResult, ErrorCode};
use serde_json::Value;
use tauri::ipc::Channel;
use tauri::{State, Window};

use crate::allow_list::Target;
use crate::link::{Starter, Update};
use crate::page::Page;

#[tauri::command]
pub async fn call(client: State<'_, Client>, target: Target, body: Option<Value>) -> ApiResult<Value> {
    let (method, path) = target.resolve()?;
    let client = client.inner().clone();
    blocking(move || client.call(method, &path, body.as_ref())).await
}

#[tauri::command]
pub fn close_window(window: Window) -> tauri::Result<()> {
    window.close()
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
