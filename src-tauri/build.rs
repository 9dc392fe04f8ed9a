//! Builds `ui/` when it is out of date, so that cargo alone is enough to build the app.

use std::error::Error;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::SystemTime;

const SOURCES: &[&str] = &["src", "index.html", "package-lock.json", "vite.config.ts", "../icons/app.svg"];

fn main() {
    if let Err(error) = build() {
        println!("cargo::error={error}");
    }
}

fn build() -> Result<(), Box<dyn Error>> {
    build_ui(Path::new("../ui"))?;
    Ok(tauri_build::try_build(tauri_build::Attributes::new())?)
}

fn build_ui(ui: &Path) -> Result<(), Box<dyn Error>> {
    let page = ui.join("dist/index.html");
    let sources: Vec<PathBuf> = SOURCES.iter().map(|source| ui.join(source)).collect();
    for path in sources.iter().chain([&page]) {
        println!("cargo::rerun-if-changed={}", path.display());
    }

    let edited = sources.iter().filter_map(|source| last_change(source)).max().ok_or("The ui folder is missing.")?;
    if last_change(&page) >= Some(edited) {
        return Ok(());
    }
    if last_change(&ui.join("node_modules/.package-lock.json")) < last_change(&ui.join("package-lock.json")) {
        npm(ui, &["ci", "--include=dev", "--no-audit", "--no-fund"])?;
    }
    npm(ui, &["run", "build"])?;
    // A page newer than this run's start would make cargo run this script once more.
    Ok(File::options().write(true).open(&page)?.set_modified(edited)?)
}

/// The newest change at or under `path`. A folder's own time covers deleted files.
fn last_change(path: &Path) -> Option<SystemTime> {
    let own = fs::metadata(path).and_then(|metadata| metadata.modified()).ok()?;
    let children = fs::read_dir(path).into_iter().flatten().flatten();
    children.filter_map(|child| last_change(&child.path())).chain([own]).max()
}

fn npm(ui: &Path, arguments: &[&str]) -> Result<(), String> {
    let status = Command::new(if cfg!(windows) { "npm.cmd" } else { "npm" })
        .args(arguments)
        .current_dir(ui)
        // Cargo reads this script's stdout as instructions.
        .stdout(std::io::stderr())
        .status()
        .map_err(|error| format!("Cannot run npm ({error}). Install Node.js 20.19 or later to build the window."))?;
    let command = arguments.join(" ");
    status.success().then_some(()).ok_or(format!("`npm {command}` failed in ui/. Run it there to see why."))
}
